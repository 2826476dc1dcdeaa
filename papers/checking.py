"""What the papers' recipes share: verdicts on their models."""

from __future__ import annotations

import shlex
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import epiproof
from epiproof import Model
from epiproof.numeric.progress import Progress
from epiproof.papers.variants import Tables, tables_of
from epiproof.verify.verdict import Verdict

_STRENGTH = {"refuted": 0, "inconclusive": 1, "supported": 2, "certified": 3, "proved": 4}


@dataclass(frozen=True)
class Referee:
    """Gives verdicts, with one progress bar and one set of workers."""

    progress: Progress
    executor: Executor | None

    def own(self, model: Model) -> list[Verdict]:
        """On the claims in the model's file."""
        return list(epiproof.check(model, executor=self.executor, progress=self.progress))

    def __call__(
        self,
        source: str | Tables,
        name: str,
        holds: str,
        *,
        given: str | None = None,
        over: Mapping[str, str] | str | None = None,
        set: Mapping[str, float] | None = None,
    ) -> Verdict:
        """On a further claim, with the keys of [[claims]], about a bundled model or a variant."""
        keys = {"name": name, "holds": holds, "given": given, "over": over, "set": set}
        claim = {key: value for key, value in keys.items() if value is not None}
        tables = tables_of(source) if isinstance(source, str) else source
        model = epiproof.load(tables | {"claims": [claim]})
        (verdict,) = self.own(replace(model, source=source) if isinstance(source, str) else model)
        if verdict.witness is None:
            return verdict
        # The file does not hold this claim, and a variant has no file at all.
        command = verdict.witness.command
        if not isinstance(source, str):
            command = ""
        elif "--claim" in command:
            values = {**(set or {}), **(verdict.witness.parameters if over else {})}
            options = [word for p, x in values.items() for word in ("--set", f"{p}={x:.15g}")]
            command = shlex.join(["epiproof", "analyze", source, *options])
        return replace(verdict, witness=replace(verdict.witness, command=command))


def all_of(name: str, statement: str, parts: Sequence[Verdict]) -> Verdict:
    """The weakest of several verdicts, with the reason of each that shares it."""
    weakest = min(parts, key=lambda part: _STRENGTH[part.verdict])
    reasons = (f"{part.name}: {part.reason}" for part in parts if part.verdict == weakest.verdict)
    argued = [weakest] if weakest.witness else parts
    return Verdict(
        name,
        statement,
        weakest.verdict,
        " ".join(reasons),
        weakest.witness,
        tuple(step for part in argued for step in part.steps),
        tuple(dict.fromkeys(condition for part in argued for condition in part.assumptions)),
        evidence=weakest.evidence,
    )
