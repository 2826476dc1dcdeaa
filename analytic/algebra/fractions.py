"""sympy expressions as fractions of FLINT's polynomials.

Whatever is not a sum, a product or an integer power is an opaque generator. FLINT's greatest
common divisors and factorisations are far quicker than sympy's on many variables.
"""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx
from sympy import Expr

from epiproof.analytic.algebra.budget import spend
from epiproof.analytic.model.symbols import Z, has_state, varies_by_class

MAX_TERMS = 20_000


class TooLarge(Exception):
    """An expansion outgrew MAX_TERMS. FLINT cannot be interrupted, so size bounds its time."""


def _as_powers(expr: Expr) -> list[tuple[Expr, int]] | None:
    """x^(2a − b + 1) as [(x^a, 2), (x^b, −1), (x, 1)]; None for a plain generator."""
    base, exponent = expr.as_base_exp()
    if exponent == 1 or not (expr.is_Pow or isinstance(expr, sp.exp)):
        return None
    powers = []
    for term in sp.Add.make_args(sp.expand_mul(exponent)):
        number, rest = term.as_coeff_Mul(rational=True)
        whole = (int(number.p), number.q) if abs(number.p) <= 64 else (1, 1 / number)
        if base is sp.E:  # survival factors e^(−aτ) are the natural generators
            powers.append((sp.exp(-rest / whole[1]), -whole[0]))
        else:
            powers.append((base ** (rest / whole[1]), whole[0]))
    return None if powers == [(expr, 1)] else powers


def generators(exprs: Iterable[Expr]) -> list[Expr]:
    found: set[Expr] = set()

    def visit(expr: Expr) -> None:
        if expr.is_Add or expr.is_Mul:
            for arg in expr.args:
                visit(arg)
        elif expr.is_Pow and expr.exp.is_Integer:
            visit(expr.base)
        elif powers := _as_powers(expr):
            for part, _ in powers:
                if _as_powers(part) is None:
                    visit(part)
                else:
                    found.add(part)
        elif not expr.is_Rational:
            found.add(expr)

    for expr in exprs:
        visit(sp.S(expr))
    return sorted(found, key=sp.default_sort_key)


class RationalFunctions:
    """The rational functions of the generators of some expressions, as (numerator, denominator)."""

    def __init__(self, exprs: Iterable[Expr]) -> None:
        self.generators = generators(exprs)
        spend(len(self.generators) ** 2 / 40)  # each term holds a power of each generator
        self.context = fmpq_mpoly_ctx.get(("x", max(1, len(self.generators))), "lex")
        self.one = self.context.constant(1)
        self._known = {g: (x, self.one) for g, x in zip(self.generators, self.context.gens())}

    def fraction(self, expr: Expr) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        if expr not in self._known:
            self._known[expr] = self._convert(expr)
        return self._known[expr]

    def _convert(self, expr: Expr) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        if expr.is_Rational:
            return self.context.constant(fmpq(int(expr.p), int(expr.q))), self.one
        if expr.is_Add:
            top, bottom = self.one * 0, self.one
            for term_top, term_bottom in map(self.fraction, expr.args):
                common = bottom.gcd(term_bottom)
                top = times(top, term_bottom / common) + times(term_top, bottom / common)
                bottom = times(bottom, term_bottom / common)
        else:
            top = bottom = self.one
            for base, power in self._powers(expr):
                base_top, base_bottom = self.fraction(base)[:: 1 if power > 0 else -1]
                for _ in range(abs(power)):
                    top, bottom = times(top, base_top), times(bottom, base_bottom)
        if bottom.is_zero():
            raise ZeroDivisionError(str(expr))
        common = top.gcd(bottom)
        return top / common, bottom / common

    @staticmethod
    def _powers(expr: Expr) -> list[tuple[Expr, int]]:
        if expr.is_Mul:
            return [(arg, 1) for arg in expr.args]
        if expr.is_Pow and expr.exp.is_Integer:
            return [(expr.base, int(expr.exp))]
        return _as_powers(expr) or []

    def expression(self, polynomial: fmpq_mpoly) -> Expr:
        spend(len(polynomial) * max(1, int(polynomial.total_degree()) / 8))  # long terms cost more
        return sp.Add(
            *(
                sp.Mul(
                    sp.Rational(int(number.p), int(number.q)),
                    *(g ** int(power) for g, power in zip(self.generators, powers) if power),
                )
                for powers, number in polynomial.terms()
            )
        )

    def factored(self, polynomial: fmpq_mpoly) -> list[tuple[Expr, int]]:
        """The irreducible factors with their powers, led by the numerical one."""
        number, parts = polynomial.factor()
        result = []
        for part, power in parts:
            # Survival factors lie in (0, 1], so a factor reads best when it is positive there.
            at = [fmpq(1, 2) if isinstance(g, sp.exp) else fmpq(1) for g in self.generators]
            if part(*at) < 0:
                part, number = -part, number * (-1) ** int(power)
            result.append((self._collected(part), int(power)))
        return [(sp.Rational(int(number.p), int(number.q)), 1), *result]

    def factor_list(self, top: fmpq_mpoly, bottom: fmpq_mpoly) -> list[tuple[Expr, int]]:
        return self.factored(top) + [(base, -power) for base, power in self.factored(bottom)]

    def tidy(self, top: fmpq_mpoly, bottom: fmpq_mpoly) -> Expr:
        return _product(self.factor_list(top, bottom))

    def _collected(self, polynomial: fmpq_mpoly) -> Expr:
        """An irreducible polynomial, grouped by z, or else by its states and class quantities."""
        leading = [has_state(g) or varies_by_class(g) or g.has(Z) for g in self.generators]
        in_z = [g.has(Z) for g in self.generators]
        if len({tuple(p for p, z in zip(m, in_z) if z) for m in polynomial.monoms()}) > 1:
            leading = in_z
        groups: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = {}
        for powers, number in polynomial.terms():
            key = tuple(power if lead else 0 for power, lead in zip(powers, leading))
            groups.setdefault(key, {})[powers] = number
        if len(groups) == 1 or len(polynomial) > 200:
            return self.expression(polynomial)
        return sp.Add(
            *(_product(self.factored(self.context.from_dict(g))) for g in groups.values())
        )


def times(a: fmpq_mpoly, b: fmpq_mpoly) -> fmpq_mpoly:
    if len(a) * len(b) > 100 * MAX_TERMS or len(product := a * b) > MAX_TERMS:
        raise TooLarge
    spend(len(product) / 200)  # FLINT builds a term far faster than sympy
    return product


def _product(factors: Iterable[tuple[Expr, int]]) -> Expr:
    return sp.Mul(*(base**power for base, power in factors))
