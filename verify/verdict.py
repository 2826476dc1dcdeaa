"""The outcome of checking a claim, with its evidence."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import sympy as sp

from epiproof.analytic.model.display import Displayed
from epiproof.verify.checker.judgement import Step

Outcome = Literal["proved", "certified", "supported", "refuted", "inconclusive"]


@dataclass(frozen=True)
class Witness:
    """Where a claim fails. `parameters` are short decimals, exact as printed."""

    parameters: dict[str, float]
    confirmations: tuple[str, ...] = ()
    command: str = ""


@dataclass(frozen=True)
class Verdict(Displayed):
    name: str
    statement: str
    verdict: Outcome
    reason: str
    witness: Witness | None = None
    steps: tuple[Step, ...] = ()
    assumptions: tuple[sp.Basic, ...] = ()
    measured: dict[str, Any] = field(default_factory=dict)  # numbers for results.json
    evidence: Literal["checked", "numerical", "statistical"] | None = None

    def to_dict(self) -> dict[str, Any]:
        witness = self.witness and {
            "parameters": self.witness.parameters,
            "confirmations": list(self.witness.confirmations),
            "command": self.witness.command,
        }
        return {
            "name": self.name,
            "statement": self.statement,
            "verdict": self.verdict,
            "evidence": self.evidence,
            "reason": self.reason,
            "witness": witness,
            "measured": self.measured,
        }


@dataclass(frozen=True)
class Verdicts(Displayed):
    """A verdict for each claim. Iterate over it, or look one up by its position or its name."""

    claims: tuple[Verdict, ...]
    index: str = field(default="k", repr=False)  # the subscript of per-class quantities

    @property
    def passed(self) -> bool:
        """Whether none is refuted or inconclusive."""
        return all(each.verdict not in ("refuted", "inconclusive") for each in self.claims)

    def __iter__(self) -> Iterator[Verdict]:
        return iter(self.claims)

    def __len__(self) -> int:
        return len(self.claims)

    def __getitem__(self, key: int | str) -> Verdict:
        return {c.name: c for c in self.claims}[key] if isinstance(key, str) else self.claims[key]

    def to_dict(self) -> dict[str, Any]:
        return {"claims": [verdict.to_dict() for verdict in self.claims]}
