"""Rational-function algebra on sympy expressions."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp
from flint import fmpq
from sympy import Expr

from epiproof.analytic.algebra.budget import spend, within_calls
from epiproof.analytic.algebra.fractions import MAX_TERMS as MAX_TERMS
from epiproof.analytic.algebra.fractions import RationalFunctions as RationalFunctions
from epiproof.analytic.algebra.fractions import TooLarge as TooLarge
from epiproof.analytic.algebra.fractions import generators as generators
from epiproof.analytic.algebra.linear import Rows, echelon_form, null_vectors
from epiproof.analytic.model.symbols import Var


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
    return field.factor_list(*field.fraction(sp.S(expr)))


def tidy(expr: Expr) -> Expr:
    """One fraction with cancelled, collected factors; or the expression, if that is too large."""
    try:
        return sp.Mul(*(base**power for base, power in factor_list(expr)))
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


def linear_symbols(expr: Expr, candidates: list[Var]) -> list[Var]:
    """Those in which the expression's numerator has degree 1."""
    field = RationalFunctions([expr])
    degrees = dict(zip(field.generators, field.fraction(expr)[0].degrees()))
    return [var for var in candidates if degrees.get(var) == 1]


def coefficients(expr: Expr, var: Var) -> list[Expr] | None:
    """The coefficients of the expression's numerator in `var`, the constant first; None if `var`
    also sits inside a function."""
    field = RationalFunctions([expr, var])
    if any(g != var and g.has(var) for g in field.generators):
        return None
    top, _ = field.fraction(sp.S(expr))
    slot = field.generators.index(var)
    groups: dict[int, dict[tuple[int, ...], fmpq]] = {}
    for powers, number in top.terms():
        groups.setdefault(int(powers[slot]), {})[(*powers[:slot], 0, *powers[slot + 1 :])] = number
    return [
        field.expression(field.context.from_dict(groups.get(degree, {})))
        for degree in range(max(groups, default=0) + 1)
    ]


def null_space(rows: Rows, width: int) -> list[list[Expr]]:
    return null_vectors(echelon_form(rows), width)


def solve_linear(matrix: sp.Matrix, right: sp.Matrix) -> sp.Matrix | None:
    """matrix⁻¹ · right, or None if the matrix is singular."""
    reduced = echelon_form(matrix.row_join(right).tolist())
    if list(reduced) != list(range(matrix.cols)):
        return None
    return sp.Matrix(matrix.cols, right.cols, lambda i, j: reduced[i].get(matrix.cols + j, 0))


def determinant(matrix: sp.Matrix) -> Expr:
    """By cofactors and not expanded, which suits the sparse matrices of compartment models."""
    minors: dict[tuple[int, ...], Expr] = {(): sp.S.One}

    def minor(columns: tuple[int, ...]) -> Expr:
        if columns not in minors:
            spend(len(columns))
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


def substituted(expr: Expr, values: Mapping[sp.Symbol, Expr]) -> Expr:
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
        limit = within_calls(lambda: sp.limit(moving, symbol, value))
    except (NotImplementedError, ValueError, TypeError, sp.PoleError):
        return plain
    return plain if limit is None else others * limit


def is_finite(expr: sp.Basic) -> bool:
    return not expr.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.Limit, sp.AccumBounds)
