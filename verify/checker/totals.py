"""Totals that are conserved or that decay at a constant rate, and stages of fixed length.

    C(t) = w·x(t) + Σ ∫₀^τ e^(−as) G(t − s) ds        obeys        C' = b − aC

if w·f + Σ (G(t) − e^(−aτ) G(t − τ)) = b − a w·x. A stage is such a total of one compartment, with
b = 0 and G ≤ 0: a compatible history has C = 0, so the compartment is the integral of its inflow.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import TIME, Sojourn, Var, has_state, shifted, states, steady
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.equations import Equations
from epiproof.verify.checker.polynomials import is_zero


@dataclass(frozen=True)
class CheckedTotal:
    weights: dict[Var, Expr]  # w
    rate: Expr  # a
    source: Expr  # b
    memory: tuple[tuple[Expr, Expr], ...]  # (τ, G)
    pivot: Var  # a compartment that the total can stand in for

    @property
    def present(self) -> Expr:
        return sp.Add(*(weight * var for var, weight in self.weights.items()))

    @property
    def at_rest(self) -> Expr:
        """C on a constant solution."""
        stored = (Sojourn(self.rate, length) * steady(inflow) for length, inflow in self.memory)
        return self.present + sp.Add(*stored)


def checked_totals(equations: Equations, hints: Sequence[Hints]) -> list[CheckedTotal]:
    """Each hint has `present`, `rate`, `source`, `memory` and `pivot`, with sums written out."""
    return [_checked(equations, hint) for hint in hints]


def _checked(equations: Equations, hint: Hints) -> CheckedTotal:
    rate, source = (equations.plain(hint[key]) for key in ("rate", "source"))
    weights = linear_weights(equations.plain(hint["present"]))
    memory = tuple(
        (sp.expand(equations.plain(length)), equations.plain(inflow))
        for length, inflow in hint["memory"]
    )
    constants = sp.Tuple(rate, source, *(length for length, _ in memory))
    if has_state(constants) or constants.has(TIME) or not set(weights) <= set(equations.rates):
        raise Refused("a total is not a weighted sum of compartments")
    gap = rate * sum(w * x for x, w in weights.items()) - source
    gap += sum(weight * equations.rates[x] for x, weight in weights.items())
    for length, inflow in memory:
        gap += inflow - sp.exp(-rate * length) * shifted(inflow, length)
    if not is_zero(equations.uncoupled(gap)):
        raise Refused(f"the total `{hint['present']}` does not obey the equation given for it")
    coupled = tuple((length, equations.coupled(inflow)) for length, inflow in memory)
    return CheckedTotal(weights, rate, source, coupled, hint["pivot"])


def linear_weights(expr: Expr) -> dict[Var, Expr]:
    """The constant w in expr = Σ w·x."""
    weights = {var: expr.diff(var) for var in states(expr)}
    constants = sp.Tuple(*weights.values())
    is_linear = not has_state(constants) and not constants.has(TIME)
    if not weights or not is_linear or not is_zero(expr - sum(w * x for x, w in weights.items())):
        raise Refused(f"`{expr}` is not a weighted sum of compartments")
    return weights
