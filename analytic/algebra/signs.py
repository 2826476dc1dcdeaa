"""Proves the sign of an expression over a Domain, also under sums over classes.

The answer is the set of signs that the expression may take, so a failed proof gives all three.
Sums of mixed sign are factored, and each factor is tested by its Bernstein coefficients: with
x = (low + high·y)/(1 + y) for each bounded quantity, all coefficients in y ≥ 0 have one sign.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, reduce

import sympy as sp
from flint import fmpq, fmpq_mpoly
from sympy import Expr

from epiproof.analytic.algebra.budget import within_terms
from epiproof.analytic.algebra.domain import NONNEGATIVE, POSITIVE, Domain, Fact, Range
from epiproof.analytic.algebra.rational import MAX_TERMS, RationalFunctions, TooLarge, tidy
from epiproof.analytic.model.model import expand_definitions
from epiproof.analytic.model.symbols import (
    Absolute,
    Mean,
    Mix,
    Radius,
    Reduction,
    Sojourn,
    Var,
    has_state,
    reserved,
    varies_by_class,
    with_exponentials,
)

Signs = frozenset[int]
ANY: Signs = frozenset({-1, 0, 1})
ZERO: Signs = frozenset({0})
PLUS: Signs = frozenset({1})
MINUS: Signs = frozenset({-1})
NOT_MINUS, NOT_PLUS = PLUS | ZERO, MINUS | ZERO


@lru_cache(maxsize=16384)
def signs(expr: Expr, domain: Domain) -> Signs:
    # The result is cached, so a budget that paid for it would depend on earlier calls.
    return within_terms(lambda: _signs(expr, domain), math.inf) or ANY


def _signs(expr: Expr, domain: Domain) -> Signs:
    found = _by_structure(expr, domain)
    if len(found) == 1 or not expr.is_Add:
        return found
    try:
        for attempt in _attempts(expr, domain):
            if len(found := found & attempt) == 1:
                break
    except (TooLarge, ZeroDivisionError):
        pass
    return found or ANY  # assumptions that contradict one another prove nothing


def _times(a: Signs, b: Signs) -> Signs:
    return frozenset(x * y for x in a for y in b)


def _plus(a: Signs, b: Signs) -> Signs:
    return frozenset(s for x in a for y in b for s in (ANY if x * y < 0 else {x or y}))


def _by_structure(expr: Expr, domain: Domain) -> Signs:
    def of(part: Expr) -> Signs:
        return signs(part, domain)

    if (span := dict(domain.ranges).get(expr)) is not None:
        return span.signs
    if expr.is_number and not expr.has(Reduction):
        known = ((PLUS, expr.is_positive), (MINUS, expr.is_negative), (ZERO, expr.is_zero))
        return next((found for found, holds in known if holds), ANY)
    if isinstance(expr, Var) and expr.is_state:
        return dict(domain.ranges).get(expr.present, NONNEGATIVE).signs
    if expr in dict(domain.definitions):
        return of(dict(domain.definitions)[expr])
    if expr.is_Add or expr.is_Mul:
        return reduce(_plus if expr.is_Add else _times, map(of, expr.args))
    if expr.is_Pow:
        return _of_power(expr, domain)
    if isinstance(expr, Mix | Radius):
        matrix, summand = map(of, expr.args)
        if isinstance(expr, Radius):
            return PLUS if matrix == summand == PLUS else NOT_MINUS
        return _plus(*[_times(matrix, summand)] * 2)
    if isinstance(expr, Reduction):
        return _plus(of(expr.summand), of(expr.summand))
    if isinstance(expr, sp.Max | sp.Min):
        pick = max if isinstance(expr, sp.Max) else min
        return reduce(lambda a, b: frozenset(pick(x, y) for x in a for y in b), map(of, expr.args))
    if isinstance(expr, sp.Piecewise):
        return frozenset().union(*(of(value) for value, _ in expr.args))
    if isinstance(expr, Sojourn | sp.tanh):
        return of(expr.args[-1])
    if isinstance(expr, sp.log):
        return of(expr.args[0] - 1) if of(expr.args[0]) == PLUS else ANY
    if isinstance(expr, Absolute | sp.Abs):
        return frozenset(map(abs, of(expr.args[0])))
    return PLUS if isinstance(expr, sp.exp) else ANY


def _of_power(power: sp.Pow, domain: Domain) -> Signs:
    base, grows = signs(power.base, domain), signs(power.exp, domain) == PLUS
    if not grows and 0 in base:
        if not (domain.where_defined and has_state(power.base)) or base == ZERO:
            return ANY
        base -= ZERO
    if power.exp.is_Integer:
        return base if power.exp % 2 else frozenset(map(abs, base))
    return base if base <= NOT_MINUS else ANY


def _attempts(total: Expr, domain: Domain) -> Iterator[Signs]:
    """Each result is true of the sum, so they can be intersected."""
    yield _by_factors(total, domain)
    plain = replace(domain, facts=())
    for fact in domain.facts:
        gap = fact.larger - fact.smaller
        yield _times(signs(tidy(total / gap), plain), PLUS if fact.is_strict else NOT_MINUS)
        if solved := _solved_for_parameter(fact, plain):
            values, narrower = solved
            yield signs(total.xreplace(values), narrower)
    if (inside := _under_one_mean(total)) is not None:
        yield _plus(*[signs(inside, domain)] * 2)
    rates = [part.args[0] for part in total.atoms(Sojourn)]
    if rates and all(0 not in signs(rate, domain) for rate in rates):
        yield signs(with_exponentials(total), domain)
    if (expanded := expand_definitions(total, domain.definitions)) != total:
        yield signs(expanded, domain)


def _by_factors(total: Expr, domain: Domain) -> Signs:
    field = RationalFunctions([total])
    if field.fraction(total)[0].is_zero():
        return ZERO
    found = PLUS
    for polynomial, is_divisor in zip(field.fraction(total), (False, True)):
        number, parts = polynomial.factor()
        found = _times(found, PLUS if number > 0 else MINUS)
        for part, power in parts:
            own = _by_coefficients(part, field, domain)
            if is_divisor and 0 in own:
                if not (domain.where_defined and has_state(field.expression(part))):
                    return ANY
                own -= ZERO
            if len(own) > 1 and domain.facts and len(parts) > 1:
                own &= signs(field.expression(part), domain)
            found = _times(found, own if power % 2 else frozenset(map(abs, own)))
    return found


def range_of(expr: Expr, domain: Domain) -> Range:
    if (span := dict(domain.ranges).get(expr)) is not None:
        return span
    if isinstance(expr, sp.exp):
        exponent = signs(expr.args[0], domain)
        if exponent <= NOT_PLUS:
            return Range(sp.S.Zero, sp.S.One, False, 0 in exponent)
        if exponent <= NOT_MINUS:
            return Range(sp.S.One, has_low=0 in exponent)
    if isinstance(expr, sp.sin | sp.cos | sp.tanh):
        low = sp.S.Zero if signs(expr, domain) <= NOT_MINUS else -sp.S.One
        return Range(low, sp.S.One, True, True)
    found = signs(expr, domain)
    low, high = (-sp.oo if -1 in found else sp.S.Zero), (sp.oo if 1 in found else sp.S.Zero)
    return Range(low, high, low == 0 and 0 in found, high == 0 and 0 in found)


def _by_coefficients(polynomial: fmpq_mpoly, field: RationalFunctions, domain: Domain) -> Signs:
    closed_ends: list[tuple[int, int]] = []  # (slot, the power that alone survives at that end)
    for slot, generator in enumerate(field.generators):
        degree, span = int(polynomial.degrees()[slot]), range_of(generator, domain)
        if degree <= 0:
            continue
        if span.low.is_infinite and span.high.is_infinite:
            if any(powers[slot] % 2 for powers in polynomial.monoms()):
                return ANY
            span = NONNEGATIVE
        polynomial = _mapped(polynomial, field, slot, span)
        if polynomial.is_zero():
            return ZERO
        if span.low.is_infinite or span.high.is_infinite:
            if span.has_low or span.has_high:
                closed_ends.append((slot, 0))
        elif span.low != span.high:
            if span.has_low:
                closed_ends.append((slot, 0))
            if span.has_high:
                closed_ends.append((slot, degree))
    found = frozenset(1 if number > 0 else -1 for number in polynomial.coeffs())
    if len(found) > 1:
        return ANY
    return found if _never_vanishes(polynomial.monoms(), closed_ends) else found | ZERO


def _mapped(polynomial: fmpq_mpoly, field: RationalFunctions, slot: int, span: Range) -> fmpq_mpoly:
    """The polynomial in y ≥ 0, where the generator at `slot` runs through `span`."""
    if span.low == 0 and span.high.is_infinite:
        return polynomial
    y, one = field.context.gens()[slot], field.one
    low, high = (None if e.is_infinite else fmpq(int(e.p), int(e.q)) for e in (span.low, span.high))
    if low is None or high is None:
        top, bottom = (high - y if low is None else low + y), one
    else:
        top, bottom = (one * low, one) if low == high else (low + high * y, 1 + y)
    degree = int(polynomial.degrees()[slot])
    groups: dict[int, dict[tuple[int, ...], fmpq]] = {}
    for powers, number in polynomial.terms():
        groups.setdefault(int(powers[slot]), {})[(*powers[:slot], 0, *powers[slot + 1 :])] = number
    if len(polynomial) * (degree + 1) > 10 * MAX_TERMS:
        raise TooLarge
    parts = (
        field.context.from_dict(g) * top**p * bottom ** (degree - p) for p, g in groups.items()
    )
    return sum(parts, 0 * one)


def _never_vanishes(monomials: list[tuple[int, ...]], closed_ends: list[tuple[int, int]]) -> bool:
    """Whether a term survives at each corner of the box."""
    if not monomials or not closed_ends:
        return bool(monomials)
    slot = closed_ends[0][0]
    rest = [end for end in closed_ends if end[0] != slot]
    return all(
        _never_vanishes([m for m in monomials if m[slot] == power], rest)
        for other, power in closed_ends
        if other == slot
    )


def _under_one_mean(total: Expr) -> Expr | None:
    """x such that the sum is mean(x), if its terms hold at least two means or a mean and 1."""
    inside = []
    for term in sp.Add.make_args(total):
        means = [factor for factor in sp.Mul.make_args(term) if isinstance(factor, Mean)]
        chosen = max(means, key=lambda mean: (has_state(mean), sp.count_ops(mean)), default=None)
        inside.append(term if chosen is None else term / chosen * chosen.summand)
    return None if varies_by_class(total) or sp.Add(*inside) == total else sp.Add(*inside)


_SLACK = reserved("slack")


@lru_cache(maxsize=1024)
def _solved_for_parameter(fact: Fact, domain: Domain) -> tuple[dict[Expr, Expr], Domain] | None:
    """Writes the fact as larger = (1 + slack)·smaller, solved for a parameter that scales it."""
    if signs(fact.smaller, domain) != PLUS:
        return None
    ratio = tidy(fact.larger / fact.smaller)
    for factor in sp.Mul.make_args(ratio):
        parameter, power = factor.as_base_exp()
        rest = ratio / factor
        is_free = parameter.is_Symbol and not isinstance(parameter, Var) and power in (1, -1)
        hidden = expand_definitions(rest, domain.definitions).has(parameter)
        if is_free and not hidden and signs(rest, domain) == PLUS:
            narrower = domain.assuming({_SLACK: POSITIVE if fact.is_strict else NONNEGATIVE})
            return {parameter: ((1 + _SLACK) / rest) ** power}, narrower
    return None
