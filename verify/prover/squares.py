"""A quadratic form in totals and compartments, and one Volterra term in the infection.

In suitable coordinates y, measured from the equilibrium, the weights cancel every term of V' that
is not divisible by some y². Where immunity is lost, no sum of Volterra terms does as much.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, combinations_with_replacement, islice

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.terms import monomials
from epiproof.analytic.model.symbols import Mix, Var, has_state, states
from epiproof.verify.checker.certificate import Hints
from epiproof.verify.checker.limit_set import LimitSet
from epiproof.verify.checker.polynomials import factors
from epiproof.verify.checker.rules.lyapunov import LEVEL
from epiproof.verify.checker.smoothness import at
from epiproof.verify.prover.attempt import SampleValues
from epiproof.verify.prover.region import population_sums
from epiproof.verify.prover.weights import Form, added, solve_weights, weighed

_MAX_BASES = 12
_MAX_SIZE = 5


def squares(known: LimitSet, core: list[Var], sample: SampleValues) -> Iterator[Hints]:
    setting, facts = known.setting, known.facts
    free = [x for x in core if x in setting.rates]
    couplings = [u for u in core if u not in free]
    rates = {x: facts.simplified(known.reduced(known.rate(x))) for x in free}
    if (
        len(free) > _MAX_SIZE
        or len(couplings) > 1
        or any(y.is_delayed for y in states(*rates.values()))
    ):
        return
    if couplings and isinstance(setting.couplings[couplings[0]], Mix):
        return
    growing = [x for x in free if x in setting.infected and (x, 1) in factors(rates[x])]
    if not couplings and len(growing) != 1:
        return
    pool = [
        *(sp.Add(*(x for x in states(total) if x in free)) for total in population_sums(setting)),
        *known.tied,
        *free,
    ]
    pool = [
        q
        for q in dict.fromkeys(pool)
        if q not in growing
        and set(states(known.reduced(q))) <= set(free)
        and has_state(known.reduced(q))
    ]
    infection = couplings[0] if couplings else growing[0]
    for basis in islice(
        combinations(pool, len(free) - len(growing[:1] if not couplings else [])), _MAX_BASES
    ):
        if found := _function(known, free, [*basis], infection, sample):
            yield found


def _function(
    known: LimitSet, free: list[Var], basis: list[Expr], infection: Var, sample: SampleValues
) -> Hints | None:
    facts, target = known.facts, known.target
    coordinates = [*basis, infection]
    deviations = [Var(f"y#{i}", "compartment", True) for i in range(len(coordinates))]
    unknowns = list(dict.fromkeys([*free, infection]))
    matrix = sp.Matrix([[known.reduced(q).diff(x) for x in unknowns] for q in coordinates])
    if facts.is_zero(matrix.det()):
        return None
    shifts = matrix.inv() * sp.Matrix(deviations)
    moved = {x: known.reduced(target[x]) + shift for x, shift in zip(unknowns, shifts)}

    def gap(x: Var) -> Expr:
        return known.rate(x) - at(known.rate(x), target)

    quantities = [a if a == b else a + b for a, b in combinations_with_replacement(basis, 2)]
    slopes = [(q - at(q, target)) * sum(q.diff(x) * gap(x) for x in states(q)) for q in quantities]
    last, extra = _infection_term(known, infection)
    slopes.append(last)
    diagonal: dict[Var, Form] = defaultdict(dict)
    crossing: dict[Expr, Form] = defaultdict(dict)
    fractions = [sp.fraction(facts.simplified(known.reduced(slope))) for slope in slopes]
    common = sp.Mul(
        *{
            base**-power
            for _, bottom in fractions
            for base, power in factors(1 / bottom)
            if power < 0 and has_state(base)
        }
    )
    for place, (top, bottom) in enumerate(fractions):
        cleared = facts.simplified(top / bottom * common).xreplace(moved)
        for product, coefficient in monomials(
            sp.expand_mul(cleared) if cleared.is_Add else cleared
        ).items():
            square = (
                next((y for y in deviations if sp.degree(product, y) >= 2), None)
                if product.is_polynomial()
                else None
            )
            if square is not None:
                diagonal[square] = added(
                    diagonal[square], {place: coefficient * product / square**2}
                )
            else:
                crossing[product] = added(crossing[product], {place: coefficient})
    zero = [_tidied(form, known) for form in crossing.values()]
    origin = dict.fromkeys(deviations, sp.S.Zero)
    negative = [
        _tidied({j: e.xreplace(origin) for j, e in form.items()}, known)
        for form in diagonal.values()
    ]
    weights = solve_weights(
        len(slopes),
        [*filter(None, zero)],
        [*filter(None, negative)],
        len(slopes) - 1,
        sample,
        facts,
    )
    if weights is None:
        return None
    back = {y: known.reduced(q - at(q, target)) for y, q in zip(deviations, coordinates)}
    signed = [
        facts.simplified(-weighed(form, weights, facts).xreplace(back) / common) * back[y] ** 2
        for y, form in diagonal.items()
    ]
    used = [(q, weight) for q, weight in zip(quantities, weights) if weight != 0]
    steady = [
        [x, weight * (q - at(q, target)) * q.diff(x)] for q, weight in used for x in states(q)
    ]
    return {
        "move": "lyapunov",
        "potentials": [
            *([q, weight * (LEVEL - at(q, target))] for q, weight in used),
            *extra["potentials"],
        ],
        "memories": [],
        "volterra": [],
        "signed": [term for term in signed if term != 0],
        "steady": [*steady, *extra["steady"]],
        "classes": extra["classes"],
    }


def _tidied(form: Form, known: LimitSet) -> Form:
    return {j: e for j, c in form.items() if (e := known.facts.simplified(c)) != 0}


def _infection_term(known: LimitSet, infection: Var) -> tuple[Expr, Hints]:
    """Its derivative by the steady equations, and its hints."""
    target, ratio = known.target, infection / known.target[infection]
    if infection in known.setting.rates:
        rate = known.rate(infection)
        divisors = [
            b**-p for b, p in factors(known.reduced(rate)) if p < 0 and states(b) == [infection]
        ]
        multiplier = (1 - 1 / ratio) * sp.Mul(*divisors)
        hints = {
            "potentials": [[infection, multiplier.xreplace({infection: LEVEL})]],
            "steady": [[infection, multiplier * ratio]],
            "classes": None,
        }
        return multiplier * (rate - ratio * at(rate, target)), hints
    summand = known.rate(infection)
    level, change = at(summand, target), known.change(summand)
    x = states(summand)[0]
    loss = -change.diff(x).xreplace({infection: sp.S.Zero}) / summand.diff(x)
    exchange = -loss * (1 - 1 / ratio)
    steady = [[y, (ratio - 1) * summand.diff(y) / level] for y in states(summand)]
    slope = (1 - 1 / ratio) * (change - ratio * at(change, target)) / level - exchange * (
        summand / level - ratio
    )
    classes = {"coupling": infection, "jensen": sp.S.Zero, "own": sp.S.One, "exchange": exchange}
    return slope, {"potentials": [], "steady": steady, "classes": classes}
