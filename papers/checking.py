"""What the papers' recipes share: verdicts on their models."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

from sympy import Expr

import epiproof
from epiproof import Model
from epiproof.analytic.algebra.rational import is_zero
from epiproof.analytic.derivations.quantities import distributed
from epiproof.analytic.reading.toml.written_claims import written_claim
from epiproof.numeric.progress import Progress
from epiproof.verify.claims.check import check_claim
from epiproof.verify.claims.registry import read_claim
from epiproof.verify.search.witness import command_for
from epiproof.verify.study import decimal
from epiproof.verify.verdict import Step, Verdict

_STRENGTH = ("refuted", "inconclusive", "supported", "certified", "proved")


@dataclass(frozen=True)
class Referee:
    """Gives verdicts, with one progress bar and one set of workers."""

    progress: Progress
    executor: Executor | None

    def own(self, model: Model) -> list[Verdict]:
        """On the claims in the model's file."""
        return list(epiproof.check(model, executor=self.executor, progress=self.progress))

    def __call__(self, model: Model, name: str, holds: str, **table: Any) -> Verdict:
        """On a claim with the keys of [[claims]]."""
        written = written_claim({"name": name, "holds": holds, **table}, model.source)
        claim = read_claim(written, model)
        verdict = check_claim(model, claim, 0, self.progress, self.executor)
        if verdict.witness is None:
            return verdict
        # The file does not hold this claim, and a variant has no file at all.
        command = verdict.witness.command
        if model.source == "model":
            command = ""
        elif "--claim" in command:
            found = {s: decimal(verdict.witness.parameters[str(s)]) for s, _, _ in claim.over}
            command = command_for("analyze", model, dict(claim.settings) | found)
        return replace(verdict, witness=replace(verdict.witness, command=command))


def all_of(name: str, statement: str, parts: Sequence[Verdict]) -> Verdict:
    """The weakest of several verdicts, with the reason of each that shares it."""
    weakest = min(parts, key=lambda part: _STRENGTH.index(part.verdict))
    reasons = (f"{part.name}: {part.reason}" for part in parts if part.verdict == weakest.verdict)
    return replace(weakest, name=name, statement=statement, reason=" ".join(reasons))


def same_formulas(name: str, statement: str, triples: Sequence[tuple[Any, Expr, Expr]]) -> Verdict:
    """Each triple is a quantity, its derived formula and its printed one."""
    steps = (
        Step("The derivation gives", tuple((left, "=", derived) for left, derived, _ in triples)),
        Step("The paper has", tuple((left, "=", printed) for left, _, printed in triples)),
    )
    if all(is_zero(distributed(derived - printed)) for _, derived, printed in triples):
        reason = "Over a common denominator, the derived and the printed formulas are the same."
        return Verdict(name, statement, "proved", reason, steps=steps)
    return Verdict(
        name, statement, "inconclusive", "The formulas do not reduce to one another.", steps=steps
    )
