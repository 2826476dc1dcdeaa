"""What the equations say before anything is solved: counters, totals, and the steady equations."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.budget import within_calls
from epiproof.analytic.algebra.domain import Domain
from epiproof.analytic.algebra.rational import factor_list, shortest, tidy
from epiproof.analytic.model.errors import ComputationError
from epiproof.analytic.model.model import Assignments
from epiproof.analytic.model.symbols import TIME, Var, states, steady
from epiproof.analytic.structure.special_values import SpecialValues
from epiproof.analytic.structure.system import System
from epiproof.analytic.structure.totals import LinearTotal
from epiproof.analytic.structure.value_signs import is_negative


@dataclass(frozen=True, eq=False)
class Structure:
    """`core` is the system without its counters: compartments that only count, and on which
    nothing depends. Equal structures are one object, so derivations are cached by identity.

    Of the parameters' values it holds only what decides a formula's form: `special_values`, the
    signs in `domain` and `negative`, `zero_classes` and `reference`.
    """

    core: System
    special_values: SpecialValues
    counters: Assignments  # with their right-hand sides
    totals: tuple[LinearTotal, ...]
    domain: Domain = Domain(())  # noqa: RUF009
    negative: frozenset[Expr] = frozenset()  # the coefficients' factors that are negative
    signed: frozenset[Var] = frozenset()  # the compartments that are no populations
    # A rate that is 0 in some classes only, and the structure of those classes.
    zero_classes: tuple[tuple[Expr, Structure], ...] = ()
    reference: int | None = 0  # which of the disease-free branches R0 refers to

    def is_negative(self, coefficient: Expr) -> bool:
        return is_negative(coefficient, self.negative)

    @cached_property
    def levels(self) -> dict[LinearTotal, Expr]:
        """The value of each total's quantity at an equilibrium."""
        return {total: _level(total, self) for total in self.totals if not total.is_growth}

    @cached_property
    def balance(self) -> tuple[Expr, ...]:
        """One expression for each compartment; all vanish at an equilibrium."""
        replaced = {total.pivot: level - total.at_rest for total, level in self.levels.items()}
        return tuple(replaced.get(var, steady(rate)) for var, rate in self.core.rate.items())

    @property
    def growth(self) -> LinearTotal | None:
        return next((total for total in self.totals if total.is_growth), None)


def on_history(expr: Expr, system: System) -> Expr:
    """An expression of the state, as a function of t ≤ 0."""
    expr, history = system.uncoupled(expr), dict(zip(system.compartments, system.initial))
    return expr.xreplace(
        {x: history[x.present].xreplace({TIME: TIME - x.lag}) for x in states(expr)}
    )


def _level(total: LinearTotal, structure: Structure) -> Expr:
    if total.is_stage:
        return sp.S.Zero
    if total.rate == 0:
        return _initial_level(total, structure.core)
    limit = tidy(total.source / total.rate)
    if not any(rate in dict(factor_list(total.rate)) for rate, _ in structure.zero_classes):
        return limit
    # A class without that loss keeps its total, unless it has a source and so grows for ever.
    is_closed = sp.Eq(total.rate, 0) & sp.Eq(total.source, 0)
    return sp.Piecewise((_initial_level(total, structure.core), is_closed), (limit, True))


def _initial_level(total: LinearTotal, system: System) -> Expr:
    summed = total.present.xreplace(system.start)
    for delay, inflow in total.memory:
        summed += _stored(on_history(inflow, system), delay)
    return shortest(sp.expand_mul(summed))


def _stored(inflow: Expr, delay: Expr) -> Expr:
    if not inflow.has(TIME):
        return delay * inflow
    age = sp.Dummy(positive=True)
    length = sp.Dummy(positive=True)
    integral = within_calls(lambda: sp.integrate(inflow.xreplace({TIME: -age}), (age, 0, length)))
    if integral is None or integral.has(sp.Integral):
        raise ComputationError(
            "a conserved total includes an integral of the history that has no closed form",
            "add the compartment that holds the delayed individuals, or use a constant history",
        )
    return integral.xreplace({length: delay})
