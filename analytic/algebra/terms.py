"""Takes a right-hand side apart into terms."""

from __future__ import annotations

from collections import defaultdict
from functools import lru_cache
from itertools import product

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import Var, has_state, shifted, states

_MAX_EXPANSION = 2_000


def split(term: Expr) -> tuple[Expr, Expr]:
    """A product as (the factors free of the state, the others)."""
    factors = sp.Mul.make_args(term)
    moving = [factor for factor in factors if has_state(factor)]
    return sp.Mul(*(factor for factor in factors if factor not in moving)), sp.Mul(*moving)


@lru_cache(maxsize=4096)
def monomials(expr: Expr) -> dict[Expr, Expr]:
    """The coefficient of each product of states; the key 1 holds the constant term."""
    if not has_state(expr):
        return {sp.S.One: expr} if expr != 0 else {}
    found: dict[Expr, Expr] = defaultdict(lambda: sp.S.Zero)
    if expr.is_Add:
        for term in expr.args:
            for monomial, coefficient in monomials(term).items():
                found[monomial] += coefficient
    else:
        small_power = expr.is_Pow and expr.base.is_Add and expr.exp in (2, 3, 4)
        factors = [expr.base] * int(expr.exp) if small_power else sp.Mul.make_args(expr)
        parts = [list(monomials(f).items()) for f in factors] if len(factors) > 1 else []
        if not parts or sp.prod(map(len, parts)) > _MAX_EXPANSION:
            return {expr: sp.S.One}
        for choice in product(*parts):
            found[sp.Mul(*(m for m, _ in choice))] += sp.Mul(*(c for _, c in choice))
    return {monomial: value for monomial, value in found.items() if value != 0}


def undelayed(monomial: Expr) -> tuple[Expr, Expr]:
    """g(t − τ) as (g(t), τ). A product of states at several times counts as undelayed."""
    delays = {var.lag for var in states(monomial)}
    delay = delays.pop() if len(delays) == 1 else sp.S.Zero
    return shifted(monomial, -delay), delay


def is_loss(term: Expr) -> bool:
    """Whether the term is written with a minus sign. A factor such as 1 − p counts as positive."""
    number, rest = term.as_coeff_Mul()
    negative = bool(number < 0)
    for factor in sp.Mul.make_args(rest):
        if factor.is_Add:
            constant = factor.as_coeff_Add()[0]
            negative ^= bool(constant < 0) or all(map(is_loss, factor.args))
    return negative


def written_terms(expr: Expr, infection: frozenset[Var] = frozenset()) -> list[Expr]:
    """The gains and losses that a modeller would name. A share such as 1 − I − R stays whole, and
    so does a force of infection with a correction, if `infection` names what it is made of."""
    if expr.is_Add:
        return [term for arg in expr.args for term in written_terms(arg, infection)]
    factors = sp.Mul.make_args(expr)
    is_linear = split(expr)[1].is_Symbol
    for position, factor in enumerate(factors):
        if factor.is_Add and (not is_share(factor) if has_state(factor) else is_linear):
            others = sp.Mul(*factors[:position], *factors[position + 1 :])
            is_force = has_state(others) and at_zero(others, infection) != 0 == at_zero(
                factor, infection
            )
            if not (is_force and any(map(is_loss, written_terms(factor)))):
                return [t for arg in factor.args for t in written_terms(others * arg, infection)]
    return [expr] if expr != 0 else []


def is_share(total: Expr) -> bool:
    losses = [term for term in total.args if is_loss(term)]
    gains = [term for term in total.args if term not in losses]
    if not losses or not gains or not all(map(has_state, losses)):
        return False
    sizes = {split(term)[0] for term in gains} | {-split(term)[0] for term in losses}
    return len(sizes) == 1 or not any(map(has_state, gains))


def at_zero(expr: Expr, absent: frozenset[sp.Symbol] | set[sp.Symbol]) -> Expr:
    """The expression where some quantities vanish. A power of 0 is taken to be 0."""
    zeros = {var: sp.S.Zero for var in states(expr) if var.present in absent}
    result = expr.xreplace(zeros)
    return result.replace(lambda part: part.is_Pow and part.base == 0, lambda _: sp.S.Zero)
