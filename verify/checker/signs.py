"""The sign of a polynomial whose variables lie in intervals and obey some relations.

The answer is the set of signs that it may take, so a failure gives all three. There are two moves.

- With each variable written as (low + high·y)/(1 + y) in y ≥ 0, all coefficients have one sign.
- A relation that is linear in a variable is solved for it, and a slack takes that variable's place.

The second move is tried in a fixed order and a fixed number of times, so the answer depends on
nothing but the polynomial and the assumptions.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import cycle
from random import Random
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly

from epiproof.verify.checker.polynomials import by_power, times
from epiproof.verify.checker.work import spend

Signs = frozenset[int]
ANY: Signs = frozenset({-1, 0, 1})
ZERO: Signs = frozenset({0})
PLUS: Signs = frozenset({1})
MINUS: Signs = frozenset({-1})
NOT_MINUS, NOT_PLUS, NOT_ZERO = PLUS | ZERO, MINUS | ZERO, PLUS | MINUS
IMPOSSIBLE: Signs = frozenset()  # the assumptions contradict one another

_MAX_MOVES = 120
_TERMS_IN_A_MOVE = 60  # a move on a long polynomial counts as several
_MAX_MOVED_TERMS = 4_000
_DRAWS = [
    [fmpq(3) ** power for power in Random(seed).choices(range(-7, 8), k=41)] for seed in range(24)
]


class Interval(NamedTuple):
    """An end that is None is infinite."""

    low: fmpq | None = None
    high: fmpq | None = None
    has_low: bool = False
    has_high: bool = False

    @property
    def signs(self) -> Signs:
        found = set()
        if self.low is None or self.low < 0:
            found.add(-1)
        if self.high is None or self.high > 0:
            found.add(1)
        reaches_down = -1 in found or (self.low == 0 and self.has_low)
        if reaches_down and (1 in found or (self.high == 0 and self.has_high)):
            found.add(0)
        return frozenset(found)


def interval_of(signs: Signs) -> Interval:
    low, high = (None if sign in signs else fmpq(0) for sign in (-1, 1))
    if low is not None and high is not None:
        return Interval(low, high, True, True)
    return Interval(low, high, low is not None and 0 in signs, high is not None and 0 in signs)


def product(a: Signs, b: Signs) -> Signs:
    return frozenset(x * y for x in a for y in b)


def addition(a: Signs, b: Signs) -> Signs:
    return frozenset(s for x in a for y in b for s in (ANY if x * y < 0 else {x or y}))


def raised(signs: Signs, power: int) -> Signs:
    return signs if power % 2 else frozenset(map(abs, signs))


def by_coefficients(polynomial: fmpq_mpoly, intervals: Sequence[Interval]) -> Signs:
    if polynomial.is_zero():
        return ZERO
    closed: list[tuple[int, list[int]]] = []  # a variable, and the powers that survive at its ends
    for slot, (degree, span) in enumerate(zip(map(int, polynomial.degrees()), intervals)):
        if degree == 0:
            continue
        if span.low is None and span.high is None:
            if any(powers[slot] % 2 for powers in polynomial.monoms()):
                return ANY
            span = interval_of(NOT_MINUS)
        if not (span.low == 0 and span.high is None):
            if len(polynomial) > _MAX_MOVED_TERMS:
                return ANY
            polynomial = _put(polynomial, slot, *_sweep(polynomial.context().gens()[slot], span))
        if span.low is None or span.high is None:
            ends = [0] if span.has_low or span.has_high else []
        else:
            ends = [end for end, has in ((0, span.has_low), (degree, span.has_high)) if has]
        if ends:
            closed.append((slot, ends))
    found = frozenset(1 if number > 0 else -1 for number in polynomial.coeffs())
    if len(found) > 1:
        return ANY
    return found if _never_vanishes(polynomial.monoms(), closed) else found | ZERO


def _sweep(y: fmpq_mpoly | fmpq, span: Interval) -> tuple[fmpq_mpoly, fmpq_mpoly]:
    """A fraction that runs through the interval as y runs from 0 to infinity."""
    if span.low is None:
        return span.high - y, y**0
    if span.high is None:
        return span.low + y, y**0
    return span.low + span.high * y, 1 + y


def _put(polynomial: fmpq_mpoly, slot: int, top: fmpq_mpoly, bottom: fmpq_mpoly) -> fmpq_mpoly:
    """With top/bottom for one variable, and the positive denominator cleared."""
    result, scale = 0 * top, top**0
    for part in reversed(by_power(polynomial, slot)):
        result, scale = times(result, top) + times(part, scale), times(scale, bottom)
    return result


def _never_vanishes(monomials: list[tuple[int, ...]], closed: list[tuple[int, list[int]]]) -> bool:
    """Whether a term survives at each corner."""
    if not monomials or not closed:
        return bool(monomials)
    (slot, ends), rest = closed[0], closed[1:]
    return all(_never_vanishes([m for m in monomials if m[slot] == end], rest) for end in ends)


Relation = tuple[fmpq_mpoly, Signs]  # the signs are PLUS, NOT_MINUS or ZERO


@dataclass(frozen=True)
class _Question:
    polynomial: fmpq_mpoly
    intervals: tuple[Interval, ...]
    relations: tuple[Relation, ...]


def signs_given(
    polynomial: fmpq_mpoly,
    intervals: Sequence[Interval],
    relations: Sequence[Relation],
    enough: Signs = IMPOSSIBLE,
) -> Signs:
    """It stops at one sign, or at a part of `enough`."""
    found = by_coefficients(polynomial, intervals)
    pending = [(0.0, 0, _Question(polynomial, tuple(intervals), tuple(relations)))]
    moves, taken = 0, IMPOSSIBLE
    while pending and len(found) > 1 and not found <= enough and moves < _MAX_MOVES:
        question = _without_plain_factors(heappop(pending)[2])
        if question is None:
            return IMPOSSIBLE
        taken |= _signs_taken(question)
        if taken >= NOT_ZERO:
            break
        for moved in _moves(question):
            cost = 1 + len(moved.polynomial) // _TERMS_IN_A_MOVE
            moves += cost
            spend(cost)
            found &= _by_factors(moved)
            if len(found) <= 1 or found <= enough or moves > _MAX_MOVES:
                break
            heappush(pending, (_disagreement(moved.polynomial), moves, moved))
    return found


def _signs_taken(question: _Question) -> Signs:
    """At a few fixed points that obey the relations. Seeing both signs saves the remaining
    moves."""
    if any(signs == ZERO for _, signs in question.relations):
        return IMPOSSIBLE
    taken = set()
    for draw in _DRAWS:
        point = []
        for span, y in zip(question.intervals, cycle(draw)):
            top, bottom = (y - 1 / y, 1) if span[:2] == (None, None) else _sweep(y, span)
            point.append(top / bottom)
        if point and all(relation(*point) > 0 for relation, _ in question.relations):
            value = question.polynomial(*point)
            taken.add(int(value > 0) - int(value < 0))
    return frozenset(taken)


def _disagreement(polynomial: fmpq_mpoly) -> float:
    """Questions whose terms nearly agree come first."""
    positive = sum(number > 0 for number in polynomial.coeffs())
    return min(positive, len(polynomial) - positive) + len(polynomial) / 50


def _by_factors(question: _Question) -> Signs:
    found = by_coefficients(question.polynomial, question.intervals)
    if len(found) == 1:
        return found
    number, parts = question.polynomial.factor()
    whole = PLUS if number > 0 else MINUS
    for part, power in parts:
        own = by_coefficients(part, question.intervals)
        for relation, signs in question.relations:
            if part in (relation, -relation):
                own &= signs if part == relation else product(signs, MINUS)
        whole = product(whole, raised(own, int(power)))
    return found & whole


def _without_plain_factors(question: _Question) -> _Question | None:
    """Each relation divided by its factors of known sign. None if one cannot hold."""
    kept = []
    for relation, signs in question.relations:
        own = by_coefficients(relation, question.intervals)
        if not own & signs:
            return None
        if own <= signs:
            continue
        number, parts = relation.factor()
        rest = relation**0 if number > 0 else -(relation**0)
        for part, power in parts:
            own = raised(by_coefficients(part, question.intervals), int(power))
            if signs == PLUS and own in (NOT_MINUS, NOT_PLUS):
                own -= ZERO
                kept.append((max(own) * part**power, PLUS))
            rest *= max(own) if own in (PLUS, MINUS) else part**power
        if not rest.is_constant():
            kept.append((rest, signs))
        elif not by_coefficients(rest, ()) <= signs:
            return None
    return _Question(question.polynomial, question.intervals, tuple(kept))


def _moves(question: _Question) -> Iterator[_Question]:
    yield from _in_lowest_terms(question)
    for position, (relation, signs) in enumerate(question.relations):
        others = question.relations[:position] + question.relations[position + 1 :]
        for slot, degrees in enumerate(zip(relation.degrees(), question.polynomial.degrees())):
            if degrees[0] != 1 or (degrees[1] < 1 and signs != ZERO):
                continue
            if len(question.polynomial) * len(relation) ** int(degrees[1]) > 50 * _MAX_MOVED_TERMS:
                continue
            constant, slope = by_power(relation, slot)
            direction = by_coefficients(slope, question.intervals)
            if direction in (PLUS, MINUS):
                rest = _Question(question.polynomial, question.intervals, others)
                sign = max(direction)
                yield _solved(rest, slot, -sign * constant, sign * slope, sign, signs)


def _in_lowest_terms(question: _Question) -> Iterator[_Question]:
    """The question itself, where a relation is one of its factors."""
    for relation, _ in question.relations:
        if not relation.is_constant() and divmod(question.polynomial, relation)[1].is_zero():
            if len(_by_factors(question)) < 3:
                yield question
            return


def _solved(
    question: _Question, slot: int, edge: fmpq_mpoly, scale: fmpq_mpoly, side: int, signs: Signs
) -> _Question:
    """Where side·(x − edge/scale) has `signs`, for the variable x at `slot`, and scale > 0."""
    span, slack = question.intervals[slot], edge.context().gens()[slot]
    ends = {-1: (span.low, span.has_low), 1: (span.high, span.has_high)}
    far, has_far = ends[side]
    learnt = []
    if signs == ZERO:
        top, slack_span = edge, interval_of(PLUS)
    elif far is None:
        top, slack_span = edge + side * slack, interval_of(signs)
    else:  # the slack is the share of the way from the far end of x's interval to the edge
        top = far * scale + (edge - far * scale) * slack
        slack_span = Interval(fmpq(0), fmpq(1), has_far, 0 in signs)
        learnt.append((side * (far * scale - edge), signs if has_far else PLUS))
        del ends[side]
    for direction, (end, has_end) in ends.items():
        if end is not None:
            learnt.append((direction * (end * scale - top), NOT_MINUS if has_end else PLUS))
    moved = [(_put(relation, slot, top, scale), own) for relation, own in question.relations]
    intervals = (*question.intervals[:slot], slack_span, *question.intervals[slot + 1 :])
    return _Question(_put(question.polynomial, slot, top, scale), intervals, (*moved, *learnt))
