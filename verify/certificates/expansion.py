"""The characteristic factors as polynomials in z, e^(−zτ) and Sojourn, with ball coefficients.

Multiplying out a class's small determinants once lets terms cancel before a wide ball goes in, and
leaves one matrix product for each evaluation.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from flint import acb, acb_mat

from epiproof.numeric.backends import ball_sojourn
from epiproof.numeric.pencil import CONSTANT, DELAYED, LINEAR, Pencil, Term

Polynomial = dict[tuple[int, ...], Any]  # from sorted positions in `bases` to coefficients
_MAX_PRODUCTS = 3_000_000


class TooLong(Exception):
    """The determinants have too many terms."""


class Expansion:
    def __init__(self, pencil: Pencil) -> None:
        self.pencil = pencil
        self.bases: list[Term] = []
        entries: dict[tuple[int, int], Polynomial] = {}
        for term in pencil.terms:
            entry = entries.setdefault((term.row, term.column), {})
            monomial = () if term.kind == CONSTANT else (self._position(term),)
            entry[monomial] = entry.get(monomial, 0) + term.values
        minor, own = _minors(entries, pencil.classes), tuple(range(pencil.size))
        couplings = range(pencil.size, pencil.order)
        polynomials = [minor(own, own)]
        polynomials += [minor((*own, i), (*own, j)) for i in couplings for j in couplings]
        self.monomials = sorted({monomial for p in polynomials for monomial in p}) or [()]
        zeros = np.zeros(pencil.classes, dtype=object)
        columns = [
            np.concatenate([p.get(m, 0) + zeros for p in polynomials]) for m in self.monomials
        ]
        self.coefficients = acb_mat(np.transpose(columns).tolist())

    def _position(self, term: Term) -> int:
        """Two terms share a basis only if it came from the same expression."""
        for position, known in enumerate(self.bases):
            if known.kind == term.kind and (term.kind == LINEAR or known.source == term.source):
                return position
        self.bases.append(term)
        return len(self.bases) - 1

    def class_factors(self, z: acb) -> tuple[np.ndarray, np.ndarray]:
        """det A_k for each class, and the bordered determinants."""
        bases = [_basis(term, z) for term in self.bases]
        column = []
        for monomial in self.monomials:
            value = acb(1)
            for position in monomial:
                value *= bases[position]
            column.append([value])
        values = np.array((self.coefficients * acb_mat(column)).entries(), dtype=object)
        return values[: self.pencil.classes], values[self.pencil.classes :]

    def coupling_factor(self, own: np.ndarray, bordered: np.ndarray) -> acb:
        rank = len(self.pencil.weights)
        if not rank:
            return acb(1)
        feedback = bordered.reshape(rank, rank, -1) * (-1 / own)
        return acb_mat(self.pencil.coupling_matrix(feedback.transpose(2, 0, 1)).tolist()).det()


def _basis(term: Term, z: acb) -> acb:
    if term.kind == LINEAR:
        return z
    if term.kind == DELAYED:
        return (-z * term.length).exp()
    return ball_sojourn(z + term.rate, term.length)


def _minors(
    entries: dict[tuple[int, int], Polynomial], classes: int
) -> Callable[[Sequence[int], Sequence[int]], Polynomial]:
    work = 0

    @cache
    def minor(rows: tuple[int, ...], columns: tuple[int, ...]) -> Polynomial:
        nonlocal work
        if not rows:
            return {(): 1}
        total: Polynomial = {}
        for position, column in enumerate(columns):
            if entry := entries.get((rows[0], column)):
                rest = minor(rows[1:], columns[:position] + columns[position + 1 :])
                if (work := work + (1 + len(rest) * len(entry)) * (classes + 10)) > _MAX_PRODUCTS:
                    raise TooLong
                for first, a in entry.items():
                    for second, b in rest.items():
                        monomial = tuple(sorted(first + second))
                        total[monomial] = total.get(monomial, 0) + (-a if position % 2 else a) * b
        return total

    return minor
