"""Rational-function algebra on sympy expressions, done by FLINT.

Whatever is not a sum, a product or an integer power is an opaque generator. FLINT's greatest
common divisors and factorisations are far quicker than sympy's on many variables.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx
from sympy import Expr

from epiproof.analytic.model.symbols import Var, Z, has_state, varies_by_class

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
        self.context = fmpq_mpoly_ctx.get(("x", max(1, len(self.generators))), "lex")
        self.one = self.context.constant(1)
        self._known = {g: (x, self.one) for g, x in zip(self.generators, self.context.gens())}

    def fraction(self, expr: Expr) -> tuple[Any, Any]:
        if expr not in self._known:
            self._known[expr] = self._convert(expr)
        return self._known[expr]

    def _convert(self, expr: Expr) -> tuple[Any, Any]:
        if expr.is_Rational:
            return self.context.constant(fmpq(int(expr.p), int(expr.q))), self.one
        if expr.is_Add:
            top, bottom = self.one * 0, self.one
            for term_top, term_bottom in map(self.fraction, expr.args):
                common = bottom.gcd(term_bottom)
                top = _times(top, term_bottom / common) + _times(term_top, bottom / common)
                bottom = _times(bottom, term_bottom / common)
        else:
            top = bottom = self.one
            for base, power in self._powers(expr):
                base_top, base_bottom = self.fraction(base)[:: 1 if power > 0 else -1]
                for _ in range(abs(power)):
                    top, bottom = _times(top, base_top), _times(bottom, base_bottom)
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

    def expression(self, polynomial: Any) -> Expr:
        return sp.Add(
            *(
                sp.Mul(
                    sp.Rational(int(number.p), int(number.q)),
                    *(g ** int(power) for g, power in zip(self.generators, powers) if power),
                )
                for powers, number in polynomial.terms()
            )
        )

    def factored(self, polynomial: Any) -> list[tuple[Expr, int]]:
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

    def _collected(self, polynomial: Any) -> Expr:
        """An irreducible polynomial, grouped by z, or else by its states and class quantities."""
        leading = [has_state(g) or varies_by_class(g) or g.has(Z) for g in self.generators]
        in_z = [g.has(Z) for g in self.generators]
        if len({tuple(p for p, z in zip(m, in_z) if z) for m in polynomial.monoms()}) > 1:
            leading = in_z
        groups: dict[tuple[int, ...], dict[tuple[int, ...], Any]] = {}
        for powers, number in polynomial.terms():
            key = tuple(power if lead else 0 for power, lead in zip(powers, leading))
            groups.setdefault(key, {})[powers] = number
        if len(groups) == 1 or len(polynomial) > 200:
            return self.expression(polynomial)
        return sp.Add(
            *(_product(self.factored(self.context.from_dict(g))) for g in groups.values())
        )


def _times(a: Any, b: Any) -> Any:
    if len(a) * len(b) > 100 * MAX_TERMS or len(product := a * b) > MAX_TERMS:
        raise TooLarge
    return product


def _product(factors: Iterable[tuple[Expr, int]]) -> Expr:
    return sp.Mul(*(base**power for base, power in factors))


def without_leading_minus(expr: Expr) -> Expr:
    """−a(b − c) as a(c − b), for display."""
    factors = sp.Mul.make_args(expr)
    if expr.as_coeff_Mul()[0] < 0:
        for position, factor in enumerate(factors):
            if factor.is_Add and any(term.as_coeff_Mul()[0] < 0 for term in factor.args):
                return -sp.Mul(*factors[:position], *factors[position + 1 :]) * -factor
    return expr


def factor_list(expr: Expr) -> list[tuple[Expr, int]]:
    """The factors of the numerator, then those of the denominator with negative powers."""
    field = RationalFunctions([expr])
    top, bottom = field.fraction(sp.S(expr))
    return field.factored(top) + [(base, -power) for base, power in field.factored(bottom)]


def tidy(expr: Expr) -> Expr:
    """One fraction with cancelled, collected factors; or the expression, if that is too large."""
    try:
        return _product(factor_list(expr))
    except TooLarge:
        return expr


def shortest(expr: Expr) -> Expr:
    """The tidy form, unless the expression is clearly shorter as it stands."""
    tidied = tidy(expr)
    return expr if size(expr) < 0.8 * size(tidied) else tidied


def size(expr: sp.Basic) -> int:
    return sum(1 for part in sp.preorder_traversal(expr) if part.is_Symbol) + 1


def is_zero(expr: Expr) -> bool:
    """True only if the expression vanishes identically."""
    if expr == 0:
        return True
    try:
        return bool(RationalFunctions([expr]).fraction(sp.S(expr))[0].is_zero())
    except (TooLarge, ZeroDivisionError):
        return False


def fraction(expr: Expr) -> tuple[Expr, Expr]:
    """The expanded numerator and denominator, in lowest terms."""
    field = RationalFunctions([expr])
    top, bottom = field.fraction(sp.S(expr))
    return field.expression(top), field.expression(bottom)


def coefficients(expr: Expr, var: Var) -> list[Expr] | None:
    """The coefficients of the expression's numerator in `var`, the constant first; None if `var`
    also sits inside a function."""
    field = RationalFunctions([expr, var])
    if any(g != var and g.has(var) for g in field.generators):
        return None
    top, _ = field.fraction(sp.S(expr))
    slot = field.generators.index(var)
    groups: dict[int, dict[tuple[int, ...], Any]] = {}
    for powers, number in top.terms():
        groups.setdefault(int(powers[slot]), {})[(*powers[:slot], 0, *powers[slot + 1 :])] = number
    return [
        field.expression(field.context.from_dict(groups.get(degree, {})))
        for degree in range(max(groups, default=0) + 1)
    ]


def row_reduce(rows: Sequence[Sequence[Expr]]) -> tuple[list[list[Expr]], list[int]]:
    """The nonzero rows of the reduced echelon form, and their pivot columns."""
    remaining = [[tidy(entry) if entry != 0 else sp.S.Zero for entry in row] for row in rows]
    done: list[list[Expr]] = []
    pivots: list[int] = []
    for column in range(len(rows[0]) if rows else 0):
        usable = [row for row in remaining if row[column] != 0]
        if not usable:
            continue
        chosen = min(usable, key=lambda row: sum(size(entry) for entry in row if entry != 0))
        remaining.remove(chosen)
        chosen = [tidy(entry / chosen[column]) if entry != 0 else entry for entry in chosen]
        for row in (*remaining, *done):
            if (multiple := row[column]) != 0:
                row[:] = [tidy(a - multiple * b) if b != 0 else a for a, b in zip(row, chosen)]
        done.append(chosen)
        pivots.append(column)
    return done, pivots


def null_space(rows: Sequence[Sequence[Expr]], width: int) -> list[list[Expr]]:
    reduced, pivots = row_reduce(rows)
    basis = []
    for free in (column for column in range(width) if column not in pivots):
        vector = [sp.S.One if column == free else sp.S.Zero for column in range(width)]
        for row, pivot in zip(reduced, pivots):
            vector[pivot] = -row[free]
        basis.append(vector)
    return basis


def solve_linear(matrix: sp.Matrix, right: sp.Matrix) -> sp.Matrix | None:
    """matrix⁻¹ · right, or None if the matrix is singular."""
    reduced, pivots = row_reduce(matrix.row_join(right).tolist())
    if pivots != list(range(matrix.cols)):
        return None
    return sp.Matrix(matrix.cols, right.cols, [e for row in reduced for e in row[matrix.cols :]])


def determinant(matrix: sp.Matrix) -> Expr:
    """By cofactors and not expanded, which suits the sparse matrices of compartment models."""
    minors: dict[tuple[int, ...], Expr] = {(): sp.S.One}

    def minor(columns: tuple[int, ...]) -> Expr:
        if columns not in minors:
            row = matrix.rows - len(columns)
            minors[columns] = sp.Add(
                *(
                    (-1) ** i * matrix[row, column] * minor(columns[:i] + columns[i + 1 :])
                    for i, column in enumerate(columns)
                    if matrix[row, column] != 0
                )
            )
        return minors[columns]

    return minor(tuple(range(matrix.cols)))


def substituted(expr: Expr, values: dict[Any, Expr]) -> Expr:
    """The expression at the values, by a limit where it is 0/0 there. May hold nan or zoo."""
    result = expr
    for symbol, value in values.items():
        result = _at(result, symbol, value)
    return result


def _at(expr: Expr, symbol: sp.Symbol, value: Expr) -> Expr:
    plain = expr.xreplace({symbol: value})
    if is_finite(plain) or not expr.has(symbol):
        return plain
    if expr.is_Add:
        termwise = sp.Add(*(_at(term, symbol, value) for term in expr.args))
        if is_finite(termwise):
            return termwise
    others, moving = expr.as_independent(symbol, as_Add=False)
    try:
        return others * sp.limit(moving, symbol, value)
    except (NotImplementedError, ValueError, TypeError, sp.PoleError):
        return plain


def is_finite(expr: sp.Basic) -> bool:
    return not expr.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.Limit, sp.AccumBounds)
