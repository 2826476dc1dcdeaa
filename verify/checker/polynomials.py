"""Exact arithmetic on expressions, as rational functions of their atoms.

An atom is whatever is not a sum, a product or a whole power. Atoms count as independent, so an
identity that is found is true wherever both sides are defined, but a true one can be missed.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx
from sympy import Expr

from epiproof.analytic.model.symbols import Radius, Reduction, varies_by_class
from epiproof.verify.checker.certificate import Refused

MAX_TERMS = 30_000
_MAX_WRITTEN_TERMS = 1_500  # of a polynomial that goes back to sympy, which is slow
Fraction = tuple[fmpq_mpoly, fmpq_mpoly]


@lru_cache(maxsize=8192)
def _powers(expr: Expr) -> tuple[tuple[Expr, int], ...]:
    """A product or a power as whole powers of simpler parts; nothing for an atom."""
    if expr.is_Mul:
        return tuple((factor, 1) for factor in expr.args)
    base, exponent = expr.as_base_exp()
    if not (expr.is_Pow or isinstance(expr, sp.exp) or expr is sp.E):
        return ()
    if exponent.is_Integer and base is not sp.E:
        return ((base, int(exponent)),)
    parts = []
    for term in sp.Add.make_args(sp.expand_mul(exponent)):
        number, rest = term.as_coeff_Mul(rational=True)
        power = int(number.p) if abs(number.p) <= 64 else int(sp.sign(number))
        if base is sp.E:  # survival factors e^(−aτ) are the natural atoms
            power = -power
        parts.append((base ** (rest * number / power), power))
    return () if parts == [(expr, 1)] else tuple(parts)


@lru_cache(maxsize=8192)
def atoms(expr: Expr) -> frozenset[Expr]:
    if expr.is_Rational:
        return frozenset()
    if not isinstance(expr, Expr) or expr in (sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I) or expr.is_Float:
        raise Refused("an expression is not a finite real number")
    parts = expr.args if expr.is_Add else [base for base, _ in _powers(expr)]
    return frozenset().union(*map(atoms, parts)) if parts else frozenset([expr])


@lru_cache(maxsize=8192)
def _order(atom: Expr) -> tuple[object, ...]:
    return sp.default_sort_key(atom)


class Ring:
    """The polynomials in the atoms of some expressions."""

    def __init__(self, exprs: Iterable[Expr]) -> None:
        self.atoms = sorted(frozenset().union(*map(atoms, exprs)), key=_order)
        self.context = fmpq_mpoly_ctx.get(("x", max(1, len(self.atoms))), "lex")
        self.one = self.context.constant(1)
        self._known = {atom: (x, self.one) for atom, x in zip(self.atoms, self.context.gens())}

    def fraction(self, expr: Expr) -> Fraction:
        """The numerator and the denominator, in lowest terms."""
        if expr not in self._known:
            top, bottom = self._converted(expr)
            if bottom.is_zero():
                raise Refused("a denominator is 0")
            if not bottom.is_one():
                common = top.gcd(bottom)
                top, bottom = top / common, bottom / common
            self._known[expr] = (top, bottom)
        return self._known[expr]

    def _converted(self, expr: Expr) -> Fraction:
        top = bottom = self.one
        if expr.is_Rational:
            return top * exact(expr), bottom
        if expr.is_Add:
            top = 0 * top
            for term_top, term_bottom in map(self.fraction, expr.args):
                if term_bottom == bottom:
                    top += term_top
                    continue
                common = bottom.gcd(term_bottom)
                top = times(top, term_bottom / common) + times(term_top, bottom / common)
                bottom = times(bottom, term_bottom / common)
            return top, bottom
        for base, power in _powers(expr):
            above, below = self.fraction(base) if power > 0 else self.fraction(base)[::-1]
            for _ in range(abs(power)):
                top, bottom = times(top, above), times(bottom, below)
        return top, bottom

    def expression(self, polynomial: fmpq_mpoly) -> Expr:
        if len(polynomial) > _MAX_WRITTEN_TERMS:
            raise Refused("the algebra grows too large")
        terms = []
        for powers, number in polynomial.terms():
            parts = (atom ** int(power) for atom, power in zip(self.atoms, powers) if power)
            terms.append(sp.Mul(sp.Rational(int(number.p), int(number.q)), *parts))
        return sp.Add(*terms)

    def factors(self, polynomial: fmpq_mpoly) -> list[tuple[Expr, int]]:
        """The numerical factor, and the irreducible ones with their powers. Each reads best with
        the sign that it has where survival factors are 1/2, and all else is 1."""
        number, parts = polynomial.factor()
        typical = [fmpq(1, 2) if isinstance(atom, sp.exp) else fmpq(1) for atom in self.atoms]
        found = []
        for part, power in parts:
            if part(*typical) < 0:
                part, number = -part, number * (-1) ** int(power)
            found.append((self.expression(part), int(power)))
        return [(sp.Rational(int(number.p), int(number.q)), 1), *found]


def exact(number: sp.Rational) -> fmpq:
    return fmpq(int(number.p), int(number.q))


def times(a: fmpq_mpoly, b: fmpq_mpoly) -> fmpq_mpoly:
    if len(a) * len(b) > 100 * MAX_TERMS or len(product := a * b) > MAX_TERMS:
        raise Refused("the algebra grows too large")
    return product


def by_power(polynomial: fmpq_mpoly, slot: int) -> list[fmpq_mpoly]:
    """The coefficients in one variable, the constant first."""
    variable, parts = polynomial.context().gens()[slot], []
    while not polynomial.is_zero():
        polynomial, remainder = divmod(polynomial, variable)
        parts.append(remainder)
    return parts


@lru_cache(maxsize=8192)
def factors(expr: Expr) -> tuple[tuple[Expr, int], ...]:
    """The factors of the numerator, then those of the denominator with negative powers."""
    expr = distributed(sp.S(expr))
    ring = Ring([expr])
    top, bottom = ring.fraction(expr)
    return (*ring.factors(top), *((base, -power) for base, power in ring.factors(bottom)))


def simplified(expr: Expr) -> Expr:
    """One fraction, cancelled and factored."""
    return sp.Mul(*(base**power for base, power in factors(expr)))


def is_zero(expr: Expr) -> bool:
    """True only if the expression vanishes wherever it is defined."""
    expr = distributed(sp.S(expr))
    return expr == 0 or bool(Ring([expr]).fraction(expr)[0].is_zero())


def coefficients(expr: Expr, symbol: sp.Symbol) -> list[Expr] | None:
    """Of the numerator, the constant first; None if the symbol also sits inside an atom."""
    ring = Ring([expr, symbol])
    if any(atom != symbol and atom.has(symbol) for atom in ring.atoms):
        return None
    parts = by_power(ring.fraction(expr)[0], ring.atoms.index(symbol))
    return [ring.expression(part) for part in parts]


@lru_cache(maxsize=8192)
def distributed(expr: Expr) -> Expr:
    """Each sum over classes split into sums of single products, so that like terms cancel."""
    if not expr.args or not expr.has(Reduction):
        return expr
    if not isinstance(expr, Reduction):
        return expr.func(*map(distributed, expr.args))
    if isinstance(expr, Radius):
        return expr
    summand = distributed(expr.summand)
    ring = Ring([summand])
    top, bottom = ring.fraction(summand)
    below = sp.Mul(*(base**power for base, power in ring.factors(bottom)))
    groups: dict[Expr, Expr] = {}
    for term in sp.Add.make_args(ring.expression(top)):
        inside = sp.Mul(*filter(varies_by_class, sp.Mul.make_args(term)))
        groups[inside] = groups.get(inside, sp.S.Zero) + term / inside
    return sp.Add(*(outside * expr.of(inside / below) for inside, outside in groups.items()))
