"""What an audit has counted, and each answer that it found wrong."""

import traceback
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass, field

import epiproof


@dataclass
class Tally:
    """A key of `counts` is a heading and a row, with a colon between them."""

    counts: Counter = field(default_factory=Counter)
    faults: list[dict] = field(default_factory=list)

    def count(self, heading, row):
        self.counts[f"{heading}: {row}"] += 1

    def fault(self, cause, model):
        self.faults.append({"cause": cause, "model": model})

    def compare(self, heading, agrees, cause, model):
        """`agrees` is None where the oracle is in doubt."""
        self.count(heading, {True: "agree", False: "WRONG", None: "oracle in doubt"}[agrees])
        if agrees is False:
            self.fault(f"{heading}: {cause}", model)

    @contextmanager
    def guard(self, heading, model):
        """A computation that says it failed gives no answer. Any other exception is a fault."""
        try:
            yield
        except epiproof.ComputationError as error:
            if "bug" in error.remedy:
                self.compare(heading, False, error.cause, model)
            else:
                self.count(heading, "computation failed")
        except Exception:
            self.count(heading, "CRASH")
            self.fault(f"{heading}: {traceback.format_exc(-6)}", model)

    def add(self, other):
        self.counts.update(other.counts)
        self.faults += other.faults

    def summary(self):
        lines, last = [], None
        for key, number in sorted(self.counts.items()):
            heading, row = key.split(": ", 1)
            if heading != last:
                lines.append(heading)
            lines.append(f"{number:9,}  {row}")
            last = heading
        return "\n".join(lines)
