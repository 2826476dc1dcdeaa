"""The solutions of the steady equations for any number of classes.

Given which couplings are 0, one representative class is solved in terms of the others. That leaves
u = H(u), whose roots are found by exclusion with balls, or counted by this theorem.

Theorem (Krasnoselskii 1964; Hethcote and Thieme 1985). Let H be increasing and irreducible, and let
H(su) ≥ sH(u) for 0 < s < 1, strictly somewhere. Then u = H(u) has at most one solution other than
0, and none if H(0) = 0 and ρ(H'(0)) ≤ 1. A single equation need not be increasing.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import sympy as sp
from flint import arb
from sympy import Expr

from epiproof.analytic.model.symbols import Var, states, steady
from epiproof.verify.checker.balls.blocks import Blocks, dense_blocks, reachable
from epiproof.verify.checker.balls.cases import CaseSplitter, SolutionCase, fractions, substituted
from epiproof.verify.checker.balls.exclusion import BoxExclusion, SummedEquation
from epiproof.verify.checker.balls.numbers import (
    ZERO,
    is_empty,
    reciprocals,
    row_of,
    shortened,
)
from epiproof.verify.checker.balls.polynomial_form import Point, PolynomialForm
from epiproof.verify.checker.balls.rest import RestSystem, State
from epiproof.verify.checker.balls.written_out import Candidate, Continuum
from epiproof.verify.checker.certificate import Refused
from epiproof.verify.checker.polynomials import Fraction

_MAX_COUPLINGS = 5


def by_couplings(
    system: RestSystem, equations: Sequence[Expr], is_endemic: bool, known: Sequence[State]
) -> Iterator[Candidate]:
    """As `written_out`. The `known` states have been shown to be solutions."""
    used = set(states(*equations))
    for u in reversed(system.couplings):
        if u in used:
            used |= set(states(steady(system.summands[u])))
    couplings = [u for u in system.couplings if u in used]
    if len(couplings) > _MAX_COUPLINGS:
        raise Refused("the classes are coupled in too many ways")
    choices = [(False, True) if u in system.region.nonnegative else (False,) for u in couplings]
    for pattern in product(*choices):
        zero = [u for u, is_zero in zip(couplings, pattern) if is_zero]
        active = [u for u in couplings if u not in zero]
        matching = [
            state
            for state, inputs in zip(known, map(system.inputs, known))
            if is_empty(*(inputs[u] for u in zero)) and all(any(inputs[u] > 0) for u in active)
        ]
        yield from _CouplingPattern(system, equations, zero, active).candidates(
            is_endemic, matching
        )


class _CouplingPattern:
    def __init__(
        self, system: RestSystem, equations: Sequence[Expr], zero: list[Var], active: list[Var]
    ) -> None:
        self.system, self.zero, self.active = system, zero, active
        self.weights = {u: system.values.weights(total) for u, total in system.couplings.items()}
        # A sum of terms that are not negative vanishes only where each of them does.
        forced = [
            steady(system.summands[u]) for u in zero if (self.weights[u] > 0).any(axis=0).all()
        ]
        zeros = dict.fromkeys(zero, sp.S.Zero)
        self.exprs = [e.xreplace(zeros) for e in (*equations, *forced)]
        self.summands = [steady(system.summands[u]).xreplace(zeros) for u in active]

    def candidates(self, is_endemic: bool, known: Sequence[State]) -> Iterator[Candidate]:
        if undefined := [e for e in (*self.exprs, *self.summands) if e.has(sp.zoo, sp.nan)]:
            if any(e.has(sp.Piecewise) for e in undefined):
                raise Refused("an `if` divides by a coupling that may be 0")
            return  # a denominator is 0
        system, count = self.system, len(self.active)
        form = self.form = PolynomialForm(system, self.exprs, None, [*self.summands, *self.active])
        positive = [
            form.variables[form.couplings[u]]
            for u in self.active
            if u in system.region.nonnegative and not u.per_class
        ]
        cases = list(CaseSplitter(form).cases(SolutionCase(tuple(form.equations), tuple(positive))))
        solved = [fractions(case, form) for case in cases]
        infected = [form.state[x, None] for x in system.infected]
        is_free = (slot in each and each[slot][0].is_zero() for each in solved for slot in infected)
        if not cases or (is_endemic and all(is_free)):
            return
        if len(cases) > 1 or not all(step.is_linear for step in cases[0].steps):
            raise Refused("a class may have several states for the same couplings")
        one = form.ring.one
        self.values = {
            x: substituted((form.variables[slot], one), solved[0], form)
            for (x, _), slot in form.state.items()
        }
        if moving := {
            x for x, value in self.values.items() if not self._unknowns(value) <= form.kept
        }:
            raise Continuum(moving)
        responses = (substituted((p, one), solved[0], form) for p in form.carried[:count])
        self.responses = dict(zip(self.active, responses))
        if not self._settle_constant_couplings():
            return
        if not self.responses:
            is_open = self.zero or cases[0].equations or form.has_switch or form.meanings
            yield Candidate(self._state({}), not is_open)
        elif (has_one := self._has_one_root(known)) is None:
            yield from (Candidate(self._state(point), False) for point in self._by_exclusion())
        elif has_one:
            yield Candidate(known[0], True)

    def _unknowns(self, fraction: Fraction) -> set[int]:
        return {slot for side in fraction for slot in self.form.unknowns(side)}

    def _value(self, fraction: Fraction, point: Point) -> np.ndarray:
        top, bottom = (self.form.value(side, point) for side in fraction)
        return top * reciprocals(bottom)

    def _state(self, point: Point) -> State:
        form = self.form
        rows = self.system.values.rows(
            list(form.meanings.values()), form.symbols(form.constants | point)
        )
        point = point | dict(zip(form.meanings, rows))
        return {x: self._value(fraction, point) for x, fraction in self.values.items()}

    def _settle_constant_couplings(self) -> bool:
        """False if one of them contradicts the pattern."""
        while ready := [u for u, h in self.responses.items() if not self._unknowns(h)]:
            u = ready[0]
            summand = self.system.values.spread(self._value(self.responses.pop(u), {}))
            row = row_of(*map(shortened, self.weights[u] @ summand))
            if u in self.system.region.nonnegative and (is_empty(row) or any(row < 0)):
                return False
            self.form.constants[self.form.couplings[u]] = row
        return True

    def _has_one_root(self, known: Sequence[State]) -> bool | None:
        """None where the theorem does not say."""
        form, names = self.form, list(self.responses)
        slots = [form.couplings[u] for u in names]
        is_single = len(names) == 1 and not names[0].per_class
        if form.meanings or not self.system.region.nonnegative.issuperset(names):
            return None
        origin = dict.fromkeys(slots, row_of(ZERO))
        slopes = np.full((self.system.classes, len(names), len(names)), ZERO, dtype=object)
        is_strict = False
        for i, (u, (top, bottom)) in enumerate(self.responses.items()):
            below = form.sign(bottom, ())
            if below is None or not below.is_strict.all():
                return None
            defect = top * bottom  # of Euler's identity, times the denominator squared
            for j, slot in enumerate(slots):
                slope = top.derivative(slot) * bottom - top * bottom.derivative(slot)
                rise = form.sign(slope, ())
                if not is_single and (rise is None or any(rise.direction < 0)):
                    return None
                defect -= form.variables[slot] * slope
                slopes[:, i, j] = self._value((slope, bottom * bottom), origin)
            bend = form.sign(defect, slots)
            if bend is None or any(bend.direction < 0):
                return None
            is_strict |= bool(((self.weights[u] > 0) & bend.is_strict).any())
        shape = Blocks(0, self.system.classes, {}, tuple(self.weights[u] for u in names))
        matrix = -shape.coupling_matrix(slopes)  # H'(0) − I
        links = [place for place, x in np.ndenumerate(matrix) if x > 0]
        if not is_strict or not reachable(links, len(matrix)).all():
            return None
        if known:
            return True
        starts_at_zero = is_empty(*(self._value(h, origin) for h in self.responses.values()))
        return False if starts_at_zero and dense_blocks(matrix).growth() in (-1, 0) else None

    def _by_exclusion(self) -> list[Point]:
        form, system = self.form, self.system
        if any(u.per_class for u in self.responses):
            raise Refused(
                "the mixing is reducible, or its self-consistency equation is not concave"
            )
        slots = [form.couplings[u] for u in self.responses]
        equations = []
        for slot, (u, (top, bottom)) in zip(slots, self.responses.items()):
            left = form.variables[slot]
            if u in system.region.nonnegative and divmod(top, left)[1].is_zero():
                left, top = form.ring.one, top / left
            summand = form.expression(top) / form.expression(bottom)
            weights = self.weights[u][0]
            equations.append(SummedEquation(form.expression(left), summand, weights))
        unknowns = list(map(form.symbol, slots))
        exclusion = BoxExclusion(system.values, equations, unknowns, form.symbols(form.constants))
        roots = exclusion.roots([arb(system.bounds[u][0]) for u in self.responses])
        return [
            {slot: row_of(x) for slot, x in zip(slots, root)}
            for root in roots
            if not any(x <= 0 for slot, x in zip(slots, root) if slot in form.nonnegative)
        ]
