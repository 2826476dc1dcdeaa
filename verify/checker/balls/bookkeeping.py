"""Which compartments only count, and at what levels the totals rest, is the model's to say.

A hint that passes the identity of a total can still name the wrong level: a constant can be added
to what a delay holds, and a total can be cut into others or left out.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

import numpy as np
import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import TIME, Var, shifted, states, steady
from epiproof.verify.checker.balls.evaluate import Enclosures
from epiproof.verify.checker.balls.numbers import ZERO, Number, is_empty, sign
from epiproof.verify.checker.balls.region import terms
from epiproof.verify.checker.certificate import Refused
from epiproof.verify.checker.equations import Equations
from epiproof.verify.checker.polynomials import is_zero
from epiproof.verify.checker.totals import CheckedTotal


class Bookkeeping:
    def __init__(self, equations: Equations, values: Enclosures) -> None:
        self.equations, self.values, self.rates = equations, values, equations.rates

    def _terms(self, expr: Expr) -> dict[Expr, np.ndarray]:
        """With their coefficients, and without those that are 0 at these values."""
        rows = zip(terms(expr), self.values.rows(list(terms(expr).values())))
        return {shape: row for shape, row in rows if not is_empty(row)}

    @cached_property
    def _inputs(self) -> dict[Var, set[Var]]:
        uncoupled = self.equations.uncoupled
        return {
            x: {y.present for y in states(*map(uncoupled, self._terms(rate)))}
            for x, rate in self.rates.items()
        }

    def _idle(self, members: Collection[Var]) -> set[Var]:
        return set(members).difference(*(self._inputs[x] for x in members))

    @cached_property
    def _sinks(self) -> set[Var]:
        """Those that act on no compartment but other sinks."""
        remaining = set(self.rates)
        while idle := self._idle(remaining):
            remaining -= idle
        return set(self.rates) - remaining

    def _releases(self, x: Var) -> set[Var]:
        """The delayed quantities by which the compartment loses."""
        losses = (shape for shape, row in self._terms(self.rates[x]).items() if any(row < 0))
        return {y for y in states(*map(self.equations.uncoupled, losses)) if y.is_delayed}

    def is_stage(self, total: CheckedTotal) -> bool:
        """Whether it says that one compartment holds what entered it during a delay."""
        (x, *others), source = total.weights, self.values.row(total.source)
        return not others and bool(total.memory) and is_empty(source) and bool(self._releases(x))

    def _is_lossless_stage(self, x: Var) -> bool:
        """In some class, all that enters it leaves after a delay."""
        rows = map(self.values.spread, self._terms(steady(self.rates[x])).values())
        return bool(self._releases(x)) and np.all([row == 0 for row in rows], axis=0).any()

    def _vanishes_without(self, expr: Expr, group: Iterable[Var]) -> bool:
        return steady(self.equations.uncoupled(expr)).xreplace(dict.fromkeys(group, sp.S.Zero)) == 0

    def require_counters(self, kept: Sequence[Var], conserved: Sequence[CheckedTotal]) -> None:
        """Just those sinks are left out that no conserved total keeps from growing for ever."""
        counters, infected = [x for x in self.rates if x not in kept], self.equations.model.infected
        for x in counters:
            is_spared = x not in infected or self._vanishes_without(self.rates[x], infected)
            if x not in self._sinks or not is_spared:
                raise Refused(f"{x} was left out, and does more than count")
            if self._is_lossless_stage(x):
                raise Refused(f"{x} was left out, and holds those who are in a delay")
        for sinks in (counters, *([x] for x in counters)) if counters else ():
            moving = [self.rates[x] for x in sinks if self.rates[x] != 0]
            if moving and is_zero(sp.Add(*moving, *(self.rates[x] for x in kept))):
                raise Refused("a compartment that was left out as a counter holds people")
        idle = self._idle(kept).difference(*map(self._held, conserved))
        if idle and len(self._sinks) < len(self.rates):
            raise Refused(f"{min(map(str, idle))} only counts, and was not left out")

    def _held(self, total: CheckedTotal) -> set[Var]:
        sinks = [x for x in total.weights if x in self._sinks]
        table = np.array([self.values.spread(self.values.row(total.weights[x])) for x in sinks])
        is_held = len(sinks) < 2 or (table >= 0).all() or (table <= 0).all()
        return {x for x, row in zip(sinks, table) if is_held and not is_empty(row)}

    def require_level(self, total: CheckedTotal) -> None:
        """A conserved stage is the integral of its inflow, and no other total counts that again."""
        for length, inflow in total.memory:
            written = self.equations.uncoupled(inflow)
            if written.has(TIME) or any(x.is_delayed for x in states(written)):
                raise Refused("what enters a delay is not given by the present state")
            if self.is_stage(total):
                groups = (self.equations.model.infected, self.rates)
                if not any(self._vanishes_without(inflow, group) for group in groups):
                    raise Refused("something enters a delay where there is nobody")
                continue
            for x in self.rates:
                is_shared = self._releases(x).intersection(states(shifted(written, length)))
                if is_shared and self._is_lossless_stage(x):
                    raise Refused(f"what a total holds in a delay is the compartment {x}")

    def require_all(self, conserved: Sequence[CheckedTotal]) -> None:
        """No sum that is conserved in every class is missing, unless it holds a sink."""
        acting = [self._terms(steady(f)) for x, f in self.rates.items() if x not in self._sinks]
        rates = self.values.rows([total.rate for total in conserved])
        in_sinks = [
            {x: self.values.row(w) for x, w in total.weights.items() if x in self._sinks}
            for total in conserved
        ]
        for k in range(len(self.values.index)):
            here = [w for w, rate in zip(in_sinks, rates) if self.values.spread(rate)[k] == 0]
            if len(acting) - self._rank(acting, k) <= len(here) - self._rank(here, k):
                return
        raise Refused("the equations may conserve a total that was not found")

    def _rank(self, vectors: Sequence[dict[Expr, np.ndarray]], k: int) -> int:
        """In class k, as far as Gaussian elimination shows it."""
        rows: list[dict[Expr, Number]] = [
            {key: self.values.spread(row)[k] for key, row in vector.items()} for vector in vectors
        ]
        rank = 0
        while rows:
            row = rows.pop()
            if (pivot := next((key for key in row if sign(row[key])), None)) is not None:
                rank += 1
                for other in (other for other in rows if pivot in other):
                    multiple = other.pop(pivot) / row[pivot]
                    for key in row.keys() - {pivot}:
                        other[key] = other.get(key, ZERO) - multiple * row[key]
        return rank
