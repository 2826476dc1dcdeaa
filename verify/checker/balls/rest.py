"""The equations of an equilibrium at one point of parameter space.

Conserved totals take their values from [initial], and a stage of fixed length is its integral.
Counters, on which nothing depends, are left out.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np
import sympy as sp
from sympy import Expr

from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import TIME, Absolute, Var, has_state, states, steady
from epiproof.verify.checker.balls.blocks import Blocks
from epiproof.verify.checker.balls.bookkeeping import Bookkeeping
from epiproof.verify.checker.balls.evaluate import Enclosures
from epiproof.verify.checker.balls.numbers import ZERO, is_empty, is_nonzero, row_of
from epiproof.verify.checker.balls.region import Region
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.equations import Equations
from epiproof.verify.checker.totals import CheckedTotal, checked_totals

State: TypeAlias = dict[Var, np.ndarray]  # a row for each compartment
MAX_CERTIFIED_CLASSES = 2000


class RestSystem:
    """The hints name `counters` and `totals`, and the parameters that are `fixed` at their values
    before the totals are checked, as μ = 0 must be."""

    def __init__(self, model: Model, hints: Hints) -> None:
        self.model, self.values = model, Enclosures(model)
        self.classes = len(self.values.index)
        self.equations = Equations(model, _fixed(model, hints.get("fixed", ())))
        self.equations.require_autonomous()
        counters = hints.get("counters", ())
        self.compartments = [x for x in model.compartments if x.label not in counters]
        self.infected = [x for x in model.infected if x in self.compartments]
        rates = {x: self.equations.rates[x] for x in self.compartments}
        used = {var.present for var in states(*rates.values())}
        for u, total in reversed(self.equations.couplings.items()):
            if u in used:
                used |= {var.present for var in states(total)}
        self.couplings = {u: total for u, total in self.equations.couplings.items() if u in used}
        self.columns = [*self.compartments, *self.couplings]
        if not used <= set(self.columns) or (model.infected and not self.infected):
            raise Refused("a compartment that was left out as a counter acts on the others")
        self.start = {x: self.equations.history[x].xreplace({TIME: sp.S.Zero}) for x in rates}
        self.region = Region(
            self.values,
            {x: steady(rate) for x, rate in rates.items()},
            self.couplings,
            self.infected,
            dict(zip(rates, self.values.rows(list(self.start.values())))),
        )
        self._decided_gaps: set[Expr] = set()
        self.rates = {x: self.opened(rate) for x, rate in rates.items()}
        self.summands = {u: self.opened(total.summand) for u, total in self.couplings.items()}
        self.totals = checked_totals(self.equations, hints.get("totals", ()))
        if not set(states(*(each.at_rest for each in self.totals))) <= set(self.columns):
            raise Refused("a total holds a compartment that was left out")
        self.books = Bookkeeping(self.equations, self.values)
        self.books.require_counters(self.compartments, self.conserved)
        for each in self.conserved:
            self.books.require_level(each)
        self.books.require_all(self.conserved)

    def opened(self, expr: Expr) -> Expr:
        """Every switch as an `if`, less those that go one way in the whole region."""
        if not expr.args or not has_state(expr):
            return expr
        parts = [self.opened(part) for part in expr.args]
        if isinstance(expr, Absolute | sp.Abs):
            return self._choice(parts[0], -parts[0], parts[0])
        if isinstance(expr, sp.Max | sp.Min):
            best, direction = parts[0], 1 if isinstance(expr, sp.Max) else -1
            for part in parts[1:]:
                best = self._choice(best, part, direction * (best - part))
            return best
        if isinstance(expr, sp.Piecewise) and len(parts) == 2 and parts[1][1] is sp.true:
            (first, condition), (second, _) = parts
            if isinstance(condition, sp.Le | sp.Ge):
                return self._choice(first, second, condition.gts - condition.lts)
            if isinstance(condition, sp.Lt | sp.Gt):
                return self._choice(second, first, condition.lts - condition.gts)
        return expr if tuple(parts) == expr.args else expr.func(*parts)

    def _choice(self, first: Expr, second: Expr, gap: Expr) -> Expr:
        """`first` where gap ≥ 0, and else `second`."""
        if (decided := self._in_region(first, second, gap)) is None:
            return sp.Piecewise((first, gap >= 0), (second, True))
        self._decided_gaps.add(gap)
        return decided

    def _in_region(self, first: Expr, second: Expr, gap: Expr) -> Expr | None:
        if self.region.is_nonnegative(gap):
            return first
        if not self.region.is_nonnegative(-gap):
            return None
        # `first` holds only where the gap is 0.
        if sp.expand(first - second) in (sp.expand(multiple * gap) for multiple in (-2, -1, 1, 2)):
            return second
        edge = {-gap: sp.S.Zero}
        if not (-gap).is_Symbol or first.xreplace(edge) - second.xreplace(edge) != 0:
            return None
        poles = self.region.poles(second)
        if not all(pole.is_polynomial() and self.region.is_nonnegative(pole) for pole in poles):
            return None
        if not poles:
            return second
        return sp.Piecewise((first, gap - sp.Mul(*poles) >= 0), (second, True))  # it guards a 0/0

    def inputs(self, state: State) -> State:
        """With the couplings."""
        found = dict(state)
        for u, total in self.couplings.items():
            summed = total.func(*total.args[:-1], steady(self.summands[u]), evaluate=False)
            found[u] = self.values.row(summed, found)
        return found

    def at(self, exprs: Sequence[Expr], state: State) -> list[np.ndarray]:
        return self.values.rows([steady(expr) for expr in exprs], self.inputs(state))

    def pivots(
        self, totals: Sequence[CheckedTotal], order: Sequence[Var]
    ) -> dict[Var, CheckedTotal]:
        """For each total a compartment, early in `order`, such that the total's equation can
        replace that compartment's. A total for which there is none is left out."""
        chosen: dict[Var, CheckedTotal] = {}
        reduced: dict[Var, State] = {}
        for total in totals:
            row = dict(zip(total.weights, self.values.rows(list(total.weights.values()))))
            for pivot, earlier in reduced.items():
                if pivot in row:
                    multiple = row.pop(pivot) / earlier[pivot]
                    for x in earlier.keys() - {pivot}:
                        row[x] = row.get(x, row_of(ZERO)) - multiple * earlier[x]
            if fits := [x for x in order if x in row and is_nonzero(row[x])]:
                chosen[fits[0]], reduced[fits[0]] = total, row
        return chosen

    @cached_property
    def conserved(self) -> list[CheckedTotal]:
        """The totals whose value the rates leave open, in some class."""
        found = []
        for total in self.totals:
            rate, source = map(self.values.spread, self.values.rows([total.rate, total.source]))
            still = rate == 0
            if still.any() and is_nonzero(rate[~still]) and is_empty(source[still]):
                found.append(total)
        return found

    def balance(self, order: Sequence[Var] = ()) -> dict[Var, Expr]:
        """One expression for each compartment. They all vanish just at an equilibrium."""
        pivots = self.pivots(self.conserved, order or self.compartments[::-1])
        if len(pivots) < len(self.conserved):
            raise Refused("the conserved totals are not independent in every class")
        return {
            x: self._level(pivots[x]) - self.opened(pivots[x].at_rest)
            if x in pivots
            else steady(rate)
            for x, rate in self.rates.items()
        }

    @cached_property
    def bounds(self) -> State:
        return self.region.bounds(self.balance().values())

    def _level(self, total: CheckedTotal) -> Expr:
        if self.books.is_stage(total):
            return sp.S.Zero
        level = total.present.xreplace(self.start)
        for length, inflow in total.memory:
            level += _integral(self.equations.on_history(inflow), length)
        if is_empty(self.values.row(total.rate)):
            return level
        return sp.Piecewise((level, sp.Eq(total.rate, 0)), (total.source / total.rate, True))

    def slopes(self, exprs: Sequence[Expr], state: State) -> list[tuple[int, int, Var, np.ndarray]]:
        """(row, column, the term that is varied, derivative) for each one that is not 0."""
        place = {var: column for column, var in enumerate(self.columns)}
        found = [(row, *pair) for row, expr in enumerate(exprs) for pair in _gradient(expr)]
        values = self.values.rows([slope for _, _, slope in found], self.inputs(state))
        return [
            (row, place[var.present], var, value)
            for (row, var, _), value in zip(found, values)
            if not is_empty(value)
        ]

    def jacobian(self, exprs: Sequence[Expr], state: State) -> Blocks:
        """Of one expression for each compartment, without regard to delays."""
        sources = [steady(expr) for expr in (*exprs, *self.summands.values())]
        return self.blocks({(i, j): value for i, j, _, value in self.slopes(sources, state)})

    def blocks(self, entries: dict[tuple[int, int], np.ndarray]) -> Blocks:
        weights = tuple(map(self.values.weights, self.couplings.values()))
        return Blocks(len(self.compartments), self.classes, entries, weights)

    def require_smooth(self, exprs: Sequence[Expr], state: State) -> None:
        """Each switch goes one way on a neighbourhood of the state."""
        gaps = [r.lhs - r.rhs for expr in exprs for r in expr.atoms(sp.Rel) if has_state(r)]
        if not all(map(is_nonzero, self.at(gaps, state))):
            raise Refused("an `if`, `min`, `max` or `abs` switches at the equilibrium")

    def require_inside(self, state: State) -> None:
        """Where the region decides a switch at this state, the solutions nearby stay in it. To
        first order, a population that is empty loses only by its own present value."""
        gaps, inputs = list(self._decided_gaps), self.inputs(state)
        touched = [gap for gap, row in zip(gaps, self.at(gaps, state)) if not is_nonzero(row)]
        pending = {x.present for x in states(*touched)}
        seen: set[Var] = set()
        while pending := (pending & self.region.nonnegative) - seen:
            seen.add(x := pending.pop())
            is_low = self.values.spread(~(inputs[x] > 0))
            if x in self.couplings:
                is_low = np.full(self.classes, is_low.any())
            for _, _, var, slope in self.slopes([(self.rates | self.summands)[x]], state):
                if var != x and not is_empty(slope := self.values.spread(slope)[is_low]):
                    if not all(slope >= 0):
                        raise Refused(f"{x} may fall below 0, where a rate switches")
                    pending.add(var.present)


def _fixed(model: Model, names: Sequence[str]) -> dict[sp.Symbol, Expr]:
    scalars = {p: value for p, value in model.parameters if not isinstance(value, tuple)}
    fixed = {}
    for symbol, value in model.parameters:
        entries = set(value) if isinstance(value, tuple) else {value}
        if symbol.name in names and len(entries) == 1 and getattr(symbol, "role", "") != "matrix":
            fixed[symbol] = sp.S(entries.pop()).xreplace(scalars)
    return fixed


def _integral(history: Expr, length: Expr) -> Expr:
    """Over the last `length` before 0."""
    if not history.has(TIME):
        return length * history
    if not history.is_polynomial(TIME):
        raise Refused("a conserved total holds the integral of a history that is no polynomial")
    return -sp.Poly(history, TIME).integrate().as_expr().xreplace({TIME: -length})


@lru_cache(maxsize=4096)
def _gradient(expr: Expr) -> tuple[tuple[Var, Expr], ...]:
    found = []
    for var in states(expr):
        slope = expr.diff(var)
        if any(not p.exp.is_number and p.base.has(var) for p in slope.atoms(sp.Pow)):
            slope = sp.powsimp(slope, combine="exp")  # p·xᵖ/x is finite at 0
        found.append((var, steady(slope)))
    return tuple(found)
