"""Exact linear algebra over rational functions: sympy's sparse elimination on FLINT's fractions."""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sympy as sp
from flint import fmpq, fmpq_mpoly, nmod, nmod_mat
from sympy import Expr
from sympy.polys.matrices.sdm import sdm_irref

from epiproof.analytic.algebra.fractions import RationalFunctions, times

Rows = Sequence[Sequence[Expr]]

_PRIME = 2**61 - 1


@dataclass(frozen=True)
class _Quotient:
    """A fraction in lowest terms, with the arithmetic that elimination asks of a field."""

    top: fmpq_mpoly
    bottom: fmpq_mpoly

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __neg__(self) -> _Quotient:
        return _Quotient(-self.top, self.bottom)

    def __sub__(self, other: _Quotient) -> _Quotient:
        common = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / common, other.bottom / common
        top = times(self.top, theirs) - times(other.top, mine)
        shared = top.gcd(common)
        return _Quotient(top / shared, times(mine, other.bottom / shared))

    def __mul__(self, other: _Quotient) -> _Quotient:
        first, second = self.top.gcd(other.bottom), other.top.gcd(self.bottom)
        return _Quotient(
            times(self.top / first, other.top / second),
            times(self.bottom / second, other.bottom / first),
        )

    def __pow__(self, power: int) -> _Quotient:
        assert power == -1
        return _Quotient(self.bottom, self.top)


def _entries(rows: Rows) -> set[Expr]:
    return {sp.S(entry) for row in rows for entry in row}


def echelon_form(rows: Rows) -> dict[int, dict[int, Expr]]:
    """The reduced rows by their pivot columns, each without its zeros."""
    field = RationalFunctions(entries := _entries(rows))
    values = {entry: _Quotient(*field.fraction(entry)) for entry in entries}
    sparse = ({j: values[e] for j, e in enumerate(row) if values[e]} for row in rows)
    reduced, pivots, _ = sdm_irref({i: row for i, row in enumerate(sparse) if row})
    return {
        pivot: {column: field.tidy(x.top, x.bottom) for column, x in reduced[i].items()}
        for i, pivot in enumerate(pivots)
    }


def constant_null_space(rows: Rows, width: int) -> list[list[Expr]]:
    """A basis of the null vectors that are plain numbers, and so serve for all parameters."""
    field = RationalFunctions(_entries(rows))
    equations: list[dict[int, fmpq]] = []
    for row in rows:
        fractions = {j: field.fraction(e) for j, e in enumerate(row) if e is not sp.S.Zero}
        multiple = field.one
        for _, bottom in fractions.values():
            multiple = times(multiple, bottom / multiple.gcd(bottom))
        by_monomial: dict[tuple[int, ...], dict[int, fmpq]] = defaultdict(dict)
        for column, (top, bottom) in fractions.items():
            for monomial, number in times(top, multiple / bottom).terms():
                by_monomial[monomial][column] = number
        equations += by_monomial.values()
    reduced, pivots, _ = sdm_irref(dict(enumerate(equations)))
    echelon = {
        pivot: {column: sp.Rational(int(x.p), int(x.q)) for column, x in reduced[i].items()}
        for i, pivot in enumerate(pivots)
    }
    return null_vectors(echelon, width)


def null_vectors(echelon: dict[int, dict[int, Expr]], width: int) -> list[list[Expr]]:
    basis = []
    for free in (column for column in range(width) if column not in echelon):
        vector: list[Expr] = [sp.S.Zero] * width
        vector[free] = sp.S.One
        for pivot, row in echelon.items():
            vector[pivot] = -row.get(free, sp.S.Zero)
        basis.append(vector)
    return basis


class GenericPoint:
    """Rational functions at one fixed point, modulo a large prime.

    A rank there is at most the true rank, and equals it but for a chance of about 1e-15.
    """

    def __init__(self, exprs: Iterable[Expr]) -> None:
        self._field = RationalFunctions(set(exprs))
        draw = random.Random(0)
        self._point = [fmpq(draw.randrange(_PRIME)) for _ in self._field.context.gens()]
        self._known: dict[Expr, nmod] = {}

    def value(self, expr: Expr) -> nmod:
        if expr not in self._known:
            top, bottom = (part(*self._point) for part in self._field.fraction(expr))
            ratio = top / bottom
            self._known[expr] = nmod(ratio.p, _PRIME) / nmod(ratio.q, _PRIME)
        return self._known[expr]

    def matrix(self, rows: Rows, width: int) -> nmod_mat:
        return nmod_mat(len(rows), width, [self.value(e) for row in rows for e in row], _PRIME)


def independent_columns(rows: Rows) -> list[int]:
    """The first columns that span all; there are as many as the rank."""
    if not rows:
        return []
    width = len(rows[0])
    reduced, rank = GenericPoint(_entries(rows)).matrix(rows, width).rref()
    pivots: list[int] = []
    for column in range(width):
        if len(pivots) < rank and reduced[len(pivots), column] != 0:
            pivots.append(column)
    return pivots
