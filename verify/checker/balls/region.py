"""The feasible region: which compartments are populations, and so cannot be negative.

They are the infected, those who become infected, and every compartment that starts at 0 or above
and whose rate is not negative when it is empty. In a model without infection there are none.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping
from functools import cached_property, lru_cache
from itertools import product

import numpy as np
import sympy as sp
from flint import arb
from sympy import Expr

from epiproof.analytic.model.symbols import Absolute, Reduction, Var, has_state, steady
from epiproof.verify.checker.balls.evaluate import Enclosures
from epiproof.verify.checker.balls.numbers import UNDEFINED, is_finite, row_of


@lru_cache(maxsize=4096)
def terms(expr: Expr) -> dict[Expr, Expr]:
    """Multiplied out: each product of functions of the state, with its constant coefficient."""
    if not has_state(expr):
        return {sp.S.One: expr}
    if not (expr.is_Add or expr.is_Mul):
        return {expr: sp.S.One}
    found: dict[Expr, Expr] = defaultdict(lambda: sp.S.Zero)
    parts = [terms(part).items() for part in expr.args]
    choices = product(*parts) if expr.is_Mul else ([term] for part in parts for term in part)
    for choice in choices:
        shapes, coefficients = zip(*choice)
        found[sp.Mul(*shapes)] += sp.Mul(*coefficients)
    return dict(found)


class Region:
    """`rates` are those on a constant solution. `nonnegative` also holds couplings."""

    def __init__(
        self,
        values: Enclosures,
        rates: Mapping[Var, Expr],
        couplings: Mapping[Var, Reduction],
        infected: Collection[Var],
        start: Mapping[Var, np.ndarray],
    ) -> None:
        self.values, self.rates, self.couplings, self.infected = values, rates, couplings, infected
        self.signed = {x for x in rates if not infected or any(start[x] < 0)}
        gained = {shape for x in infected for shape, _ in self._moves(x, 1)}
        self.susceptible = [
            x
            for x in rates
            if x not in infected and any(s in gained and s.has(x) for s, _ in self._moves(x, -1))
        ]
        self.nonnegative = (set(rates) - self.signed) | set(couplings)
        unproved = self.nonnegative - {*infected, *self.susceptible}
        while leaving := {x for x in unproved & self.nonnegative if not self._stays(x)}:
            self.nonnegative -= leaving

    def _stays(self, var: Var) -> bool:
        if var not in self.couplings:
            return self.is_nonnegative(self.rates[var].xreplace({var: sp.S.Zero}))
        total = self.couplings[var]
        return self.is_nonnegative(steady(total.summand)) and all(
            self.values.weights(total).ravel() >= 0
        )

    def _moves(self, var: Var, direction: int) -> list[tuple[Expr, Expr]]:
        """The compartment's gains or its losses, term by term."""
        return [
            (shape, part)
            for shape, coefficient in terms(self.rates[var]).items()
            if shape != 1
            for part in sp.Add.make_args(sp.expand_mul(coefficient))
            if any(direction * self.values.row(part) > 0)
        ]

    def is_nonnegative(self, expr: Expr) -> bool:
        """Wherever it is defined in the region."""
        return all(
            all(self.values.row(coefficient) >= 0) and self._is_nonnegative_product(shape)
            for shape, coefficient in terms(expr).items()
        )

    def _is_nonnegative_product(self, shape: Expr) -> bool:
        if shape.is_Mul:
            return all(map(self._is_nonnegative_product, shape.args))
        if shape.is_Pow:
            return bool(shape.exp.is_even) or self.is_nonnegative(shape.base)
        if isinstance(shape, sp.Piecewise):
            return all(self.is_nonnegative(value) for value, _ in shape.args)
        if isinstance(shape, sp.Min | sp.Max | sp.tanh):
            needed = any if isinstance(shape, sp.Max) else all
            return needed(map(self.is_nonnegative, shape.args))
        if isinstance(shape, Var):
            return shape.present in self.nonnegative
        return shape == 1 or isinstance(shape, sp.exp | Absolute)

    def poles(self, expr: Expr) -> list[Expr]:
        """The bases and the arguments of logarithms that may leave the expression undefined."""
        found = []
        for part in sorted(expr.atoms(sp.Pow, sp.log), key=sp.default_sort_key):
            base, exponent = part.args if part.is_Pow else (part.args[0], sp.S.Zero)
            if not has_state(base) or (exponent.is_Integer and exponent > 0):
                continue
            # A root is defined at 0. Anything else needs a constant term that keeps it from 0.
            reasons = [exponent, terms(base).get(sp.S.One, sp.S.Zero)]
            is_safe = any(not has_state(e) and all(self.values.row(e) > 0) for e in reasons)
            if not is_safe or not self.is_nonnegative(base):
                found.append(base)
        return found

    @cached_property
    def populations(self) -> list[set[Var]]:
        """The compartments, joined where one gains all or a share of what another loses."""
        gains = defaultdict(list)
        for x in self.rates:
            for shape, gain in self._moves(x, 1):
                gains[shape].append((x, gain))
        groups = {x: {x} for x in self.rates}
        for x in self.rates:
            for shape, loss in self._moves(x, -1):
                for y, gain in gains[shape]:
                    if not (gain / loss).free_symbols & loss.free_symbols:
                        joined = groups[x] | groups[y]
                        groups |= dict.fromkeys(joined, joined)
        return list({id(group): group for group in groups.values()}.values())

    def bounds(self, balance: Collection[Expr]) -> dict[Var, np.ndarray]:
        """Balls that hold every feasible equilibrium, from its equations and from sums of rates."""
        sums = [sp.Add(*(self.rates[x] for x in group)) for group in self.populations]
        equations = [*sums, sp.Add(*self.rates.values()), *balance]
        box = dict.fromkeys([*self.rates, *self.couplings], row_of(UNDEFINED))
        for _ in range(3):
            for equation, side in product(equations, (1, -1)):
                for x in sorted(
                    equation.free_symbols & self.nonnegative & set(self.rates), key=str
                ):
                    if not is_finite(box[x]):
                        box[x] = self._bound(x, terms(side * equation), box)
            for u, total in self.couplings.items():
                box[u] = self.values.row(steady(total), box)
        return box

    def _bound(self, x: Var, parts: dict[Expr, Expr], box: dict[Var, np.ndarray]) -> np.ndarray:
        """A loss c·xᵈ cannot exceed the gains. With those at most g·xᵈ⁻¹, x ≤ max(1, g/c)."""
        for degree in (3, 2, 1):
            loss = -self.values.row(parts.get(x**degree, sp.S.Zero))
            if all(loss > 0):
                break
        else:
            return row_of(UNDEFINED)
        gains = row_of(arb(0))
        for shape, coefficient in parts.items():
            if not self.is_nonnegative(-coefficient * shape):
                rest, order = shape.as_coeff_exponent(x)
                if not (order.is_Integer and 0 <= order < degree) or rest.has(x):
                    return row_of(UNDEFINED)
                gains = gains + abs(self.values.row(coefficient * rest, box))
        limits = (arb(top).max(arb(degree > 1)) for top in gains / loss)
        return row_of(*(arb(0).union(limit) for limit in limits))
