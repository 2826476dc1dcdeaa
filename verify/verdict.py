"""The outcome of checking a claim, with its evidence."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

import sympy as sp

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.display import Displayed
from epiproof.verify.checker.certificate import Certificate
from epiproof.verify.checker.judgement import Step

__all__ = ["Evidence", "Outcome", "Step", "Verdict", "Verdicts", "Witness"]

Outcome = Literal["proved", "certified", "supported", "refuted", "inconclusive"]
Evidence = Literal["checked", "numerical", "statistical"]


@dataclass(frozen=True)
class Witness:
    """Where a claim fails. `parameters` are short decimals where those will do."""

    parameters: dict[str, float]
    confirmations: tuple[str, ...] = ()
    command: str = ""


@dataclass(frozen=True)
class Verdict(Displayed):
    """`claim` is there if a model file could state it, and `certificate` if one was checked."""

    name: str
    statement: str
    verdict: Outcome
    reason: str
    witness: Witness | None = None
    steps: tuple[Step, ...] = ()
    assumptions: tuple[sp.Basic, ...] = ()
    measured: Mapping[str, object] = field(default_factory=dict)  # numbers for results.json
    evidence: Evidence | None = None
    meaning: str = ""  # the statement in plain words
    claim: Claim | None = field(default=None, repr=False)
    certificate: Certificate | None = field(default=None, repr=False)

    @property
    def holds(self) -> str | None:
        return self.claim.holds if self.claim else None

    @property
    def given(self) -> str | None:
        return self.claim.given_text or None if self.claim else None

    def to_dict(self) -> dict[str, object]:
        witness = self.witness and {
            "parameters": self.witness.parameters,
            "confirmations": list(self.witness.confirmations),
            "command": self.witness.command,
        }
        return {
            "name": self.name,
            "statement": self.statement,
            "holds": self.holds,
            "given": self.given,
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
    warnings: tuple[str, ...] = ()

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

    def to_dict(self) -> dict[str, object]:
        claims = [verdict.to_dict() for verdict in self.claims]
        return {"claims": claims, "warnings": list(self.warnings)}
