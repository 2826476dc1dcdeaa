"""What a prover works from: the checker's own view of the model, and one set of sample values."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.errors import EpiproofError
from epiproof.analytic.model.symbols import Var, variables
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.premises import Premises
from epiproof.verify.checker.setting import Setting
from epiproof.verify.study import Study

Result = TypeVar("Result")
Proposal = tuple[str, Hints]  # a rule, and its hints


@dataclass(frozen=True, eq=False)
class Attempt:
    """`wanted` is false in a search for a refutation. `obstacles` gathers what was not shown."""

    study: Study
    premises: Premises
    wanted: bool
    obstacles: list[str] = field(default_factory=list)

    @property
    def claim(self) -> Claim:
        return self.premises.claim

    @property
    def setting(self) -> Setting:
        return self.premises.setting

    def tried(
        self, step: Callable[..., Result], *arguments: Any, noted: bool = False
    ) -> Result | None:
        """None if the checker refuses the step."""
        try:
            return step(*arguments)
        except Refused as refusal:
            if noted:
                self.obstacles.append(str(refusal))
            return None


Prover = Callable[[Attempt], Iterator[Proposal]]


class SampleValues:
    """Numbers at an endemic state of the study, in its most infected class. They only guide.
    Without a target they are those of the parameters alone."""

    def __init__(self, attempt: Attempt, target: Mapping[Expr, Expr]) -> None:
        study, setting = attempt.study, attempt.setting
        self._floats, self._column = study.instance.floats, 0
        self._known: dict[Expr, sp.Float] = {}
        if not target:
            return
        try:
            point = study.equilibria.of_kind("endemic")[0]
        except (EpiproofError, IndexError):
            raise Refused("no endemic state was found to guide the search") from None
        self._column = int(point.state.min(axis=0).argmax())
        for x, symbol in target.items():
            if isinstance(symbol, Var) and (
                x in study.model.compartments or x in setting.couplings
            ):
                value = study.at_rest((setting.equations.uncoupled(x),), point.state)[0]
                self._known[symbol] = self._known[x] = sp.Float(value[self._column])

    def __call__(self, expr: Expr) -> float:
        expr = sp.S(expr)
        for part in _constant_atoms(expr) - set(self._known):
            self._known[part] = sp.Float(self._floats.table((part,))[0][self._column])
        value = expr.xreplace(self._known)
        if not value.is_number or not value.is_real:
            raise Refused("the sample values are not usable")
        return float(value)


def _constant_atoms(expr: Expr) -> set[Expr]:
    is_constant = not any(x.mark or x.is_state for x in variables(expr))
    if expr.is_number and not expr.atoms(sp.Function):
        return set()
    if is_constant and not (expr.is_Add or expr.is_Mul):
        return {expr}
    return set().union(*map(_constant_atoms, expr.args))
