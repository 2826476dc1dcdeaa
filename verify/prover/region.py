"""Finds the shares that belong to the feasible region, and bounds on totals from above and
below."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.terms import monomials
from epiproof.analytic.model.symbols import Var, has_state, shifted, states, steady
from epiproof.verify.checker.boundedness import bounded_at_once, with_ceiling
from epiproof.verify.checker.certificate import Refused
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.region import floor_subject
from epiproof.verify.checker.setting import Setting
from epiproof.verify.checker.signs import NOT_MINUS, NOT_PLUS, PLUS
from epiproof.verify.checker.smoothness import selections

_ZERO, _ONE = sp.S.Zero, sp.S.One


def terms_of(expr: Expr, facts: Facts) -> dict[Expr, Expr]:
    """The coefficient of each product of states, without those that cancel."""
    found = {m: facts.simplified(c) for m, c in monomials(expr).items()}
    return {m: c for m, c in found.items() if c != 0}


def written_shares(setting: Setting) -> list[Expr]:
    """Sums such as 1 − I − R."""
    found = []
    for total in sorted(sp.Tuple(*setting.rates.values()).atoms(sp.Add), key=sp.default_sort_key):
        terms = dict(monomials(steady(total)))
        limit = terms.pop(_ONE, _ZERO)
        is_linear = bool(terms) and all(x in setting.rates for x in terms)
        sizes = (limit, *(-weight for weight in terms.values()))
        if is_linear and all(setting.facts.holds(size, PLUS) for size in sizes):
            found += [] if total in setting.rates.values() else [steady(total)]
    return list(dict.fromkeys(found))


def implied_shares(setting: Setting) -> list[Expr]:
    """The written ones, and each c − x at which a gain of x from another quantity ends."""
    found = written_shares(setting)
    for x in setting.infected:
        terms = terms_of(next(selections(setting.field[x])), setting.facts)
        for monomial, gain in terms.items():
            crowding = -terms.get(monomial * x, _ZERO)
            if not monomial.has(x) and setting.facts.holds(crowding * gain, PLUS):
                found.append(setting.facts.simplified(gain / crowding) - x)
    return list(dict.fromkeys(found))


def share_choices(setting: Setting) -> Iterator[list[Expr]]:
    shares = written_shares(setting)
    yield []
    if shares:
        yield shares
    if len(shares) > 1:
        yield from ([share] for share in shares)
    linear = (linear_ceiling(setting, total, set()) for total in population_sums(setting)[:1])
    for total, loss, gain, _ in filter(None, linear):
        if gain != 0:
            yield [setting.facts.simplified(gain / loss) - total]


def _parts(coefficient: Expr, facts: Facts) -> tuple[Expr, Expr]:
    """Two expressions that are not negative, and whose difference it is."""
    if facts.holds(coefficient, NOT_MINUS):
        return coefficient, _ZERO
    if facts.holds(coefficient, NOT_PLUS):
        return _ZERO, -coefficient
    terms = sp.Add.make_args(sp.expand_mul(coefficient))
    gain = sp.Add(*(term for term in terms if not facts.holds(term, NOT_PLUS)))
    return gain, gain - sp.Add(*terms)


def floors(setting: Setting) -> list[list[Expr]]:
    """For each denominator D, an a and a b for which D' ≥ b − aD is likely."""
    found = []
    for divisor in setting.divisors:
        total = floor_subject(setting, divisor)
        if all(x in setting.rates for x in states(total)):
            terms = terms_of(next(selections(setting.change(total))), setting.facts)
            losses = [
                _parts(c, setting.facts)[1]
                / next((total.diff(x) for x in states(m) if total.has(x)), 1)
                for m, c in terms.items()
                if m != 1
            ]
            found.append(
                [total, sp.Add(*(e for e in losses if not has_state(e))), terms.get(_ONE, _ZERO)]
            )
    return found


def ceilings(setting: Setting, facts: Facts, shares: list[Expr]) -> list[list[Expr]]:
    """Totals that bound every compartment, one after another."""
    bounded, found = bounded_at_once(setting, facts, {"shares": shares}), []
    while free := [x for x in setting.rates if x not in bounded]:
        for ceiling in _candidates(setting, facts, bounded, free):
            try:
                bounded = with_ceiling(setting, facts, bounded, *ceiling)
            except Refused:
                continue
            found.append(ceiling)
            break
        else:
            raise Refused(f"it was not shown that {free[0]} stays bounded")
    return found


def _candidates(
    setting: Setting, facts: Facts, bounded: set[Var], free: list[Var]
) -> Iterator[list[Expr]]:
    for group in population_sums(setting):
        if set(states(group)) & set(free) and (linear := linear_ceiling(setting, group, bounded)):
            yield linear
    for x in free:
        if linear := linear_ceiling(setting, _with_sources(setting, x, bounded), bounded):
            yield linear
    for x in free:
        yield _saturating(setting, x, bounded)


def population_sums(setting: Setting) -> list[Expr]:
    """Sums of the compartments between which individuals seem to move, the largest first."""
    terms = {x: monomials(setting.field[x]) for x in setting.rates}
    groups = {x: frozenset([x]) for x in setting.rates}
    for source, own in terms.items():
        for monomial, coefficient in own.items():
            lost = _parts(coefficient, setting.facts)[1]
            for target, other in terms.items() if lost != 0 and monomial != 1 else ():
                gained = _parts(other.get(monomial, _ZERO), setting.facts)[0]
                is_shared = gained.free_symbols & lost.free_symbols or gained.is_number
                if gained != 0 and (is_shared or setting.facts.holds(lost - gained, NOT_MINUS)):
                    joined = groups[source] | groups[target]
                    groups |= dict.fromkeys(joined, joined)
    sums = [
        sp.Add(*group) for group in sorted(dict.fromkeys(groups.values()), key=len, reverse=True)
    ]
    return list(dict.fromkeys([*sums, sp.Add(*setting.rates)]))


def _with_sources(setting: Setting, x: Var, bounded: set[Var]) -> Expr:
    """x, and enough of each compartment that loses what x gains, at the time when it loses it."""
    total: Expr = x
    for _ in range(2 * len(setting.rates)):
        for monomial, coefficient in terms_of(setting.change(total), setting.facts).items():
            is_known = monomial.is_polynomial() and all(
                y.present in bounded for y in states(monomial)
            )
            if is_known or setting.facts.holds(coefficient, NOT_PLUS):
                continue
            if (source := _source(setting, monomial, coefficient, total)) is not None:
                total += source
                break
        else:
            break
    return total


def _source(setting: Setting, monomial: Expr, gain: Expr, total: Expr) -> Expr | None:
    for lag in (_ZERO, *setting.lags):
        for y in setting.rates:
            loss = -monomials(shifted(setting.field[y], lag)).get(monomial, _ZERO)
            if setting.facts.holds(loss, PLUS) and not total.has(y.delayed(lag)):
                weight = setting.facts.simplified(_parts(gain, setting.facts)[0] / loss)
                return (2 if monomial.is_Symbol else 1) * weight * y.delayed(lag)
    return None


def linear_ceiling(setting: Setting, total: Expr, bounded: set[Var]) -> list[Expr] | None:
    """N, a, b and 0, for which N' ≤ b − aN is likely."""
    facts = setting.facts
    terms = terms_of(next(selections(setting.change(total))), facts)
    own = [x for x in states(total) if x.present not in bounded]
    losses = list(
        dict.fromkeys(facts.simplified(-terms.get(x, _ZERO) / total.diff(x)) for x in own)
    )
    if not losses or not all(facts.holds(loss, PLUS) for loss in losses):
        return None
    parts = [*losses, *(term for e in losses for term in sp.Add.make_args(sp.expand_mul(e)))]
    least = (
        a
        for a in parts
        if facts.holds(a, PLUS) and all(facts.holds(e - a, NOT_MINUS) for e in losses)
    )
    loss = next(least, None) or 1 / sum(1 / e for e in losses)
    gain = _known_gain(terms, bounded, facts)
    gain += loss * sum(total.diff(x) * x for x in states(total) if x not in own)
    return [total, loss, gain, _ZERO]


def _known_gain(terms: dict[Expr, Expr], bounded: set[Var], facts: Facts) -> Expr:
    known = (m for m in terms if m.is_polynomial() and all(x.present in bounded for x in states(m)))
    return sp.Add(*(_parts(terms[m], facts)[0] * m for m in known))


def _saturating(setting: Setting, x: Var, bounded: set[Var]) -> list[Expr]:
    """As for logistic growth: past some size, each gain m is outweighed by a loss m·x."""
    facts = setting.facts
    terms = terms_of(next(selections(setting.field[x])), facts)
    large = _ZERO
    for monomial, coefficient in terms.items():
        crowding = -terms.get(monomial * x, _ZERO)
        if monomial != 1 and facts.holds(crowding, PLUS):
            large += 2 * _parts(coefficient, facts)[0] / crowding
    loss = sp.Add(*_parts(terms.get(x, _ZERO), facts))
    return [x, loss, _known_gain(terms, bounded, facts), large]
