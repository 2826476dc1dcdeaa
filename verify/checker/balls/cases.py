"""Elimination that loses no solution.

Each move splits the solutions into cases, or keeps them all: a product vanishes where a factor
does; terms of one sign vanish one by one; a·x + b = 0 gives x, or else a = b = 0; and a common root
of two polynomials is a root of their resultant. Each case ends in steps that give one unknown from
the later ones.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import NamedTuple

from flint import fmpq_mpoly

from epiproof.verify.checker.balls.polynomial_form import PolynomialForm
from epiproof.verify.checker.certificate import Refused
from epiproof.verify.checker.polynomials import Fraction, by_power, times

_MAX_WORK = 100_000  # equations that are looked at, and the length of those that are factored
_MAX_RESULTANT_TERMS = 400_000


class EliminationStep(NamedTuple):
    slot: int
    equations: tuple[fmpq_mpoly, ...]  # the unknown is a root of each

    @property
    def is_linear(self) -> bool:
        return len(self.equations) == 1 and self.equations[0].degrees()[self.slot] == 1


@dataclass(frozen=True, eq=False)
class SolutionCase:
    equations: tuple[fmpq_mpoly, ...]
    nonzero: tuple[fmpq_mpoly, ...] = ()
    steps: tuple[EliminationStep, ...] = ()
    passed: tuple[fmpq_mpoly, ...] = ()  # not 0 either, but in unknowns that are gone

    def assuming(self, *equations: fmpq_mpoly, nonzero: Sequence[fmpq_mpoly] = ()) -> SolutionCase:
        factors = [factor for p in nonzero for factor, _ in p.factor()[1]]
        return replace(
            self, equations=(*self.equations, *equations), nonzero=(*self.nonzero, *factors)
        )


class CaseSplitter:
    """Each unknown in `sorted_by` is made 0, or not 0, early on."""

    def __init__(self, form: PolynomialForm, sorted_by: Sequence[int] = ()) -> None:
        self.form, self.sorted_by, self.work = form, sorted_by, 0
        self._factored: dict[str, list[fmpq_mpoly]] = {}

    def cases(self, start: SolutionCase) -> Iterator[SolutionCase]:
        """Their equations hold only unknowns that must be kept."""
        pending = [start]
        while pending:
            case = pending.pop()
            self._spend(len(case.equations))
            if (following := self._moves(case)) is None:
                yield case
            else:
                pending += following[::-1]

    def _spend(self, work: int) -> None:
        self.work += work
        if self.work > _MAX_WORK:
            raise Refused("the elimination needs too many steps")

    def _factors(self, polynomial: fmpq_mpoly) -> list[fmpq_mpoly]:
        if (key := str(polynomial)) not in self._factored:
            self._spend(len(polynomial) + len(key) // 10)
            self._factored[key] = [factor for factor, _ in polynomial.factor()[1]]
        return self._factored[key]

    def _moves(self, case: SolutionCase) -> list[SolutionCase] | None:
        if any(p.is_zero() for p in case.nonzero):
            return []
        form = self.form
        known = {s for p in case.nonzero if len(p) == 1 for s in form.unknowns(p)}
        products = [
            [f for f in self._factors(p) if not self._is_nonzero(f, case, known)]
            for p in case.equations
            if not p.is_zero()
        ]
        if not all(products):
            return []
        distinct: dict[str, fmpq_mpoly] = {str(p): p for p in map(prod, products)}
        equations = tuple(sorted(distinct.values(), key=len))
        is_changed, case = equations != case.equations, replace(case, equations=equations)
        for factor, *others in products:  # one unknown has a value
            slots = form.unknowns(factor)
            is_alone = not others and len(slots) == 1 and slots[0] not in form.kept
            if is_alone and factor.degrees()[slots[0]] == 1:
                return self._by_linear(case, factor, slots[0], known)
        if factors := min((p for p in products if len(p) > 1), key=len, default=None):
            rest = replace(case, equations=tuple(p for p in equations if p != prod(factors)))
            return [rest.assuming(f, nonzero=factors[:i]) for i, f in enumerate(factors)]
        used = {slot for p in equations for slot in form.unknowns(p)} - form.kept
        signed = (slot for p in equations if form.sign(p, known) for slot in form.unknowns(p))
        for slot in (*signed, *self.sorted_by):
            if slot in used and slot not in known:
                return [case.assuming(x := form.variables[slot]), case.assuming(nonzero=[x])]
        if used:
            return self._eliminating(case, used - form.last or used, known)
        return [case] if is_changed else self._by_inequality(case, known)

    def _is_nonzero(self, factor: fmpq_mpoly, case: SolutionCase, known: set[int]) -> bool:
        found = self.form.sign(factor, known)
        return factor in case.nonzero or (found is not None and bool(found.is_strict.all()))

    def _eliminating(
        self, case: SolutionCase, slots: set[int], known: set[int]
    ) -> list[SolutionCase]:
        """Within classes before across them, and with as few new cases and terms as may be."""
        form, options = self.form, []
        for number, p in enumerate(case.equations):
            unknowns, degrees = form.unknowns(p), p.degrees()
            spans = len({form.home[slot] for slot in unknowns} - {None}) > 1
            for slot in unknowns:
                if slot in slots and degrees[slot] == 1:
                    slope = p.derivative(slot)
                    is_safe = all(self._is_nonzero(f, case, known) for f in self._factors(slope))
                    is_plain = not form.unknowns(slope)
                    cost = (spans, not is_safe, not is_plain, slot in self.sorted_by, len(p))
                    options.append((cost, number, slot))
            if options and not any(min(options)[0][:4]):
                break
        if options:
            _, number, slot = min(options)
            return self._by_linear(case, case.equations[number], slot, known)
        degrees_of = {
            s: [d for p in case.equations if (d := p.degrees()[s])] for s in sorted(slots)
        }
        slot = min(degrees_of, key=lambda s: (len(degrees_of[s]), sum(degrees_of[s])))
        first, *others = sorted(
            (p for p in case.equations if p.degrees()[slot]), key=lambda p: p.degrees()[slot]
        )
        equations = [p for p in case.equations if not p.degrees()[slot]]
        equations += [_resultant(first, p, slot) for p in others]
        nonzero = tuple(p for p in case.nonzero if p.degrees()[slot] < 1)
        steps = (*case.steps, EliminationStep(slot, (first, *others)))
        return [SolutionCase(tuple(equations), nonzero, steps, (*case.passed, *case.nonzero))]

    def _by_linear(
        self, case: SolutionCase, equation: fmpq_mpoly, slot: int, known: set[int]
    ) -> list[SolutionCase]:
        constant, slope = by_power(equation, slot)
        others = tuple(p for p in case.equations if p != equation)
        changed = [_put(p, slot, -constant, slope) for p in case.nonzero if p.degrees()[slot] > 0]
        solved = SolutionCase(
            tuple(_put(p, slot, -constant, slope) for p in others),
            tuple(p for p in case.nonzero if p.degrees()[slot] < 1),
            (*case.steps, EliminationStep(slot, (equation,))),
            case.passed,
        )
        found = []
        if not any(p.is_zero() for p in changed):
            found.append(solved.assuming(nonzero=[slope, *changed]))
        if not all(self._is_nonzero(f, case, known) for f in self._factors(slope)):
            found.append(replace(case, equations=(*others, slope, constant)))
        return found

    def _by_inequality(self, case: SolutionCase, known: set[int]) -> list[SolutionCase] | None:
        """Where unknowns remain: a population whose formula is never positive is 0."""
        form = self.form
        if len(case.steps) + len(form.constants) == len(form.variables):
            return None
        for slot, (top, bottom) in fractions(case, form).items():
            if slot in form.nonnegative and not top.is_zero():
                above, below = form.sign(top, known), form.sign(bottom, known)
                if above and below and (above.direction * below.direction < 0).all():
                    if above.is_strict.all():
                        return []
                    if not case.equations:
                        return [case.assuming(top)]
        return None


def fractions(case: SolutionCase, form: PolynomialForm) -> dict[int, Fraction]:
    """The unknowns that linear steps give, in terms of the others."""
    found: dict[int, Fraction] = {}
    for step in reversed(case.steps):
        if step.is_linear:
            constant, slope = by_power(step.equations[0], step.slot)
            found[step.slot] = substituted((-constant, slope), found, form)
    return found


def substituted(fraction: Fraction, values: dict[int, Fraction], form: PolynomialForm) -> Fraction:
    for slot in sorted({s for side in fraction for s in form.unknowns(side)} & values.keys()):
        degree = int(max(side.degrees()[slot] for side in fraction))
        top, bottom = (_put(side, slot, *values[slot], degree) for side in fraction)
        common = top.gcd(bottom)
        fraction = (top / common, bottom / common)
    return fraction


def _put(
    p: fmpq_mpoly, slot: int, top: fmpq_mpoly, bottom: fmpq_mpoly, degree: int = 0
) -> fmpq_mpoly:
    """With top/bottom for one variable, times bottom to its degree or to a higher one."""
    if p.degrees()[slot] < 1 and not degree:
        return p
    parts = by_power(p, slot)
    parts += [0 * p] * (degree + 1 - len(parts))
    result, scale = 0 * p, bottom**0
    for part in reversed(parts):
        result, scale = times(result, top) + times(part, scale), times(scale, bottom)
    return result


def _resultant(p: fmpq_mpoly, q: fmpq_mpoly, slot: int) -> fmpq_mpoly:
    own, other = p.degrees(), q.degrees()
    degrees = [own[slot] * b + other[slot] * a for a, b in zip(own, other)]
    degrees[slot] = 0
    if prod(d + 1 for d in degrees) > _MAX_RESULTANT_TERMS or max(degrees) > 400:
        raise Refused("the elimination grows too large")
    return p.resultant(q, slot)
