"""Takes apart a right-hand side that was put over one denominator.

(βSI − γI(S + I))/(S + I) becomes βSI/(S + I) − γI. Partial fractions in several variables are not
unique, so the form is the one with few terms in which the infected leave at a rate of their own.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.rational import TooLarge, factor_list, tidy
from epiproof.analytic.algebra.terms import monomials
from epiproof.analytic.model.symbols import Var, has_state, states

Polynomial = dict[Expr, Expr]  # the coefficient of each product of states


def is_divisor(factor: sp.Basic) -> bool:
    """Whether it is one over a sum that holds states."""
    if not (factor.is_Pow and factor.base.is_Add and factor.exp.is_Integer and factor.exp < 0):
        return False
    return has_state(factor)


def with_factored_divisors(expr: Expr) -> Expr:
    def factored(divisor: Expr) -> Expr:
        try:
            return sp.Mul(*(b ** (power * divisor.exp) for b, power in factor_list(divisor.base)))
        except (TooLarge, ZeroDivisionError):
            return divisor

    return expr.xreplace({p: factored(p) for p in expr.atoms(sp.Pow) if is_divisor(p)})


def taken_apart(expr: Expr, infection: frozenset[Var]) -> Expr:
    numerators: dict[Expr, Polynomial] = defaultdict(dict)
    for monomial, coefficient in monomials(with_factored_divisors(expr)).items():
        below = sp.Mul(*filter(is_divisor, sp.Mul.make_args(monomial)))
        numerators[1 / below][monomial / below] = coefficient
    pieces = []
    for denominator, numerator in numerators.items():
        if denominator != 1:
            pieces += _divided(numerator, denominator, infection, exactly=False)
        factors = [factor.as_base_exp()[0] for factor in sp.Mul.make_args(denominator)]
        for factor in factors if len(factors) > 1 else ():
            whole = _divided(numerator, factor, infection, exactly=True)
            pieces += [piece * factor / denominator for piece in whole]
        pieces += [c * monomial / denominator for monomial, c in numerator.items()]
    return sp.Add(*pieces)


def with_independent_terms(exprs: Sequence[Expr]) -> list[Polynomial]:
    """Each as a polynomial, and a remainder over the denominator of them all. That form is linear
    and unique, so a combination of the expressions vanishes only if it does term by term."""
    calls = sorted(filter(has_state, sp.Tuple(*exprs).atoms(sp.Function, sp.Min, sp.Max)), key=str)
    calls = [call for call in calls if not any(x.is_delayed for x in states(call))]
    hidden = {call: Var(f"call#{place}", "compartment") for place, call in enumerate(calls)}
    if hidden:  # each switch or function of the state counts as one more unknown
        shown = {name: call for call, name in hidden.items()}
        inner = with_independent_terms([expr.xreplace(hidden) for expr in exprs])
        return [{m.xreplace(shown): c for m, c in terms.items()} for terms in inner]
    plain = [monomials(with_factored_divisors(expr)) for expr in exprs]
    powers: dict[Expr, int] = defaultdict(int)
    for factor in (f for terms in plain for m in terms for f in sp.Mul.make_args(m)):
        if is_divisor(factor):
            powers[factor.base] = max(powers[factor.base], int(-factor.exp))
    common = sp.Mul(*(base**power for base, power in powers.items()))
    numerators = [sp.Add(*(c * m * common for m, c in terms.items())) for terms in plain]
    names = states(*exprs)
    if (
        common == 1
        or any(x.is_delayed for x in names)
        or not all(e.is_polynomial(*names) for e in (common, *numerators))
    ):
        return [monomials(expr) for expr in exprs]
    divisor, found = monomials(sp.expand(common)), []

    def order(monomial: Expr) -> list[int]:
        return [int(monomial.as_powers_dict().get(x, 0)) for x in names]

    leading = max(divisor, key=order)
    for numerator in numerators:
        left, terms = dict(monomials(sp.expand_mul(numerator))), {}
        while left:
            top = max(left, key=order)
            if (coefficient := tidy(left.pop(top))) == 0:
                continue
            if not (top / leading).is_polynomial(*names):
                terms[top / common] = coefficient
                continue
            terms[top / leading] = share = tidy(coefficient / divisor[leading])
            for other in divisor.keys() - {leading}:
                product = other * top / leading
                left[product] = left.get(product, 0) - share * divisor[other]
        found.append(terms)
    return found


def _divided(
    numerator: Polynomial, denominator: Expr, infection: frozenset[Var], exactly: bool
) -> list[Expr]:
    """The terms of the quotient; `numerator` is left as the remainder."""

    def degrees(monomial: Expr) -> tuple[int, int]:
        powers = {x: int(p) for x, p in monomial.as_powers_dict().items() if p.is_Integer}
        infected = sum(p for x, p in powers.items() if x.is_Symbol and x.present in infection)
        return -infected, sum(p for x, p in powers.items() if has_state(x)) - infected

    divisor = monomials(denominator)
    leading = sorted(divisor, key=lambda m: (degrees(m), str(m)))
    if exactly:
        candidates = sorted((m / leading[0] for m in numerator), key=lambda m: (degrees(m), str(m)))
    else:
        candidates = [x for x in states(*numerator) if x.present in infection]
    quotient = []
    for multiple in candidates:
        if not all(multiple * m in numerator for m in leading):
            continue
        # Where terms of infection overlap with it, most of the others still agree on the rate.
        # In a tie the square decides, since no contact has that shape; or else the least infected.
        voters = sorted(leading, key=lambda m: (m != multiple, -leading.index(m)))
        ratios = Counter(tidy(numerator[multiple * m] / divisor[m]) for m in voters)
        if exactly and len(ratios) > 1:
            continue
        rate = ratios.most_common(1)[0][0]
        quotient.append(rate * multiple)
        for m in leading:
            if (rest := tidy(numerator.pop(multiple * m) - rate * divisor[m])) != 0:
                numerator[multiple * m] = rest
    return quotient
