"""The solutions of the steady equations, with every class written out.

Each case of the elimination is solved from its last step to its first, with the real roots of each
polynomial isolated exactly or in balls.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from math import prod
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import acb_poly, arb, fmpq, fmpq_poly
from sympy import Expr

from epiproof.analytic.model.symbols import Var
from epiproof.verify.checker.balls.cases import CaseSplitter, EliminationStep, SolutionCase
from epiproof.verify.checker.balls.exclusion import BoxExclusion, SummedEquation
from epiproof.verify.checker.balls.numbers import (
    UNDEFINED,
    Number,
    elementary,
    interval_around,
    is_defined,
    is_empty,
    is_nonzero,
    row_of,
    sign,
)
from epiproof.verify.checker.balls.polynomial_form import Point, PolynomialForm
from epiproof.verify.checker.balls.rest import RestSystem, State
from epiproof.verify.checker.certificate import Refused
from epiproof.verify.checker.polynomials import by_power
from epiproof.verify.checker.signs import Interval, by_coefficients

_MAX_TAIL_STEPS = 12
_LIMITS = {sp.exp: (fmpq(0), None), sp.log: (None, None), sp.tanh: (fmpq(-1), fmpq(1))}


class Candidate(NamedTuple):
    state: State
    is_solution: bool  # else it is only not ruled out


class Continuum(Refused):
    """The equations leave some compartments open."""

    def __init__(self, moving: set[Var]) -> None:
        super().__init__("the equilibria are not isolated, as where they form a line")
        self.moving = moving


def written_out(
    system: RestSystem, equations: Sequence[Expr], classes: Sequence[int], is_endemic: bool
) -> Iterator[Candidate]:
    """Every feasible solution is among them; if `is_endemic`, every one with infection."""
    form = PolynomialForm(system, equations, classes)
    infected = [form.state[x, k] for k in classes for x in system.infected]
    for case in CaseSplitter(form, infected).cases(SolutionCase(tuple(form.equations))):
        empty = {step.slot for step in case.steps if len(step.equations[0]) == 1}
        if is_endemic and empty.issuperset(infected):
            continue
        is_plain = not (form.has_switch or form.kept or case.equations)
        is_plain = is_plain and all(step.is_linear for step in case.steps)
        for point in _points(form, case):
            if is_endemic and all(slot in point and is_empty(point[slot]) for slot in infected):
                continue
            if moving := {x for (x, _), slot in form.state.items() if slot not in point}:
                raise Continuum(moving)
            rows = {x: [point[form.state[x, k]] for k in classes] for x in system.compartments}
            state = {x: np.concatenate(row) for x, row in rows.items()}
            yield Candidate(state, is_plain and len(point) == len(case.steps))


def _points(form: PolynomialForm, case: SolutionCase) -> list[Point]:
    """Without the unknowns that stay open, and those that depend on them."""
    points = _kept_unknowns(form, case)
    for step in reversed(case.steps):
        needed = {slot for p in step.equations for slot in form.unknowns(p)} - {step.slot}
        if points and needed <= points[0].keys():
            points = [
                point | {step.slot: row_of(root)}
                for point in points
                for root in _roots(form, step, point)
                if not (step.slot in form.nonnegative and root < 0)
            ]
        points = [point for point in points if not _breaks_case(form, case, point, step.slot)]
    return points


def _breaks_case(form: PolynomialForm, case: SolutionCase, point: Point, slot: int) -> bool:
    return any(
        p.degrees()[slot] > 0
        and point.keys() >= set(form.unknowns(p))
        and is_empty(form.value(p, point))
        for p in (*case.nonzero, *case.passed)
    )


def _kept_unknowns(form: PolynomialForm, case: SolutionCase) -> list[Point]:
    """The functions' arguments and values."""
    if not form.kept:
        return [{}]
    system, slots = form.system, sorted(form.arguments)
    whole = [_range(form, case, slot) for slot in slots]
    if any(side is None for side in whole):
        return []
    by_functions = sorted(
        case.equations, key=lambda p: len(form.meanings.keys() & form.unknowns(p))
    )
    equations = [SummedEquation(form.expression(p)) for p in by_functions]
    constants = form.symbols(form.constants)
    unknowns = list(map(form.symbol, slots))
    points = []
    for root in BoxExclusion(system.values, equations, unknowns, constants).roots(whole):
        point = {slot: row_of(x) for slot, x in zip(slots, root)}
        rows = system.values.rows(list(form.meanings.values()), constants | form.symbols(point))
        point |= zip(form.meanings, rows)
        is_root = not any(is_nonzero(form.value(p, point)) for p in case.equations)
        if is_root and not any(_breaks_case(form, case, point, slot) for slot in point):
            points.append(point)
    return points


def _range(form: PolynomialForm, case: SolutionCase, slot: int) -> arb | None:
    """Holds every value that a function's argument takes; None if there is none."""
    if own := tuple(p for p in case.equations if form.unknowns(p) == [slot]):
        roots = [arb(x) for x in _roots(form, EliminationStep(slot, own), {})]
        return reduce(arb.union, roots) if roots else None
    system, (expr, k) = form.system, form.arguments[slot]
    bound = arb(system.values.spread(system.values.row(expr, system.bounds))[k])
    if bound.is_finite():
        return bound
    ends = []
    for side in (-1, 1):
        sizes = (fmpq(side * 4**n) for n in range(_MAX_TAIL_STEPS))
        if system.region.is_nonnegative(-side * expr):
            ends.append(arb(0))
        else:
            ends.append(next((arb(x) for x in sizes if _is_last(form, case, slot, x)), UNDEFINED))
    return ends[0].union(ends[1])


def _is_last(form: PolynomialForm, case: SolutionCase, slot: int, end: fmpq) -> bool:
    """Whether an equation keeps one sign while the argument is further from 0 than `end`."""
    intervals = [Interval() for _ in form.variables]
    intervals[slot] = Interval(end, None, True) if end > 0 else Interval(None, end, False, True)
    for position, row in form.constants.items():
        intervals[position] = interval_around(row)
    for position, meaning in form.meanings.items():
        if isinstance(meaning, sp.sin | sp.cos):
            intervals[position] = Interval(fmpq(-1), fmpq(1), True, True)
        elif meaning.func in _LIMITS and meaning.args == (form.symbol(slot),):
            value = elementary(meaning.func.__name__, end)  # these functions increase
            if is_defined(value) and abs(end) < 100:
                near, (lowest, highest) = interval_around(row_of(value)), _LIMITS[meaning.func]
                limits = (near.low, highest) if end > 0 else (lowest, near.high)
                intervals[position] = Interval(*limits, end > 0, end < 0)
            else:
                intervals[position] = Interval(*_LIMITS[meaning.func])
    return any(0 not in by_coefficients(p, intervals) for p in case.equations)


def _roots(form: PolynomialForm, step: EliminationStep, point: Point) -> list[Number]:
    for equation in step.equations:
        parts = [form.value(part, point)[0] for part in by_power(equation, step.slot)]
        if step.is_linear and parts[1] == 0:
            return []  # another case has it
        while parts and parts[-1] == 0:
            parts.pop()
        if parts and sign(parts[-1]) and (roots := _real_roots(parts)) is not None:
            others = [p for p in step.equations if p is not equation]
            values = (
                [form.value(p, point | {step.slot: row_of(x)}) for p in others] for x in roots
            )
            return [x for x, rows in zip(roots, values) if not any(map(is_nonzero, rows))]
    raise Refused("the roots of a polynomial were not isolated")


def _real_roots(coefficients: list[Number]) -> list[Number] | None:
    """Every real root is in one of them. The constant coefficient comes first."""
    if len(coefficients) <= 2:
        return [-coefficients[0] / coefficients[1]] if len(coefficients) == 2 else []
    if all(isinstance(x, fmpq) for x in coefficients):
        found: list[Number] = []
        for factor, _ in fmpq_poly(coefficients).factor()[1]:
            if factor.degree() == 1:
                found.append(-factor[0] / factor[1])
            else:
                found += [root.real for root, _ in factor.complex_roots() if root.imag == 0]
        return found
    if coefficients[0] == 0:
        rest = _real_roots(coefficients[1:])
        return rest if rest is None or coefficients[1] == 0 else [fmpq(0), *rest]
    # For any distinct z_i, the roots lie in the discs |z − z_i| ≤ n |p(z_i) / (a_n Π (z_i − z_j))|
    # (Braess and Hadeler 1973). Unlike isolation, that also holds at a multiple root.
    balls = list(map(arb, coefficients))
    middle = fmpq_poly([x.mid().fmpq() for x in balls])
    centres, degree = [root.mid() for root, _ in middle.complex_roots()], len(balls) - 1
    if len(centres) < degree:
        return None
    found = []
    for i, z in enumerate(centres):
        spread = prod(z - other for j, other in enumerate(centres) if j != i)
        radius = degree * abs(acb_poly(balls)(z) / (balls[-1] * spread))
        if not abs(z.imag) > radius:
            found.append(z.real + arb(0, radius.upper()))
    return found if all(map(is_defined, found)) else None
