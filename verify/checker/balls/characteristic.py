"""The characteristic function at an equilibrium, as a product of small factors.

    det Δ(z) = Π (z + a) · Π_k det A_k(z) · det(I − the couplings' feedback)

There is a factor z + a for each total and each class, and that total's row in A_k is divided by
it. The small determinants are multiplied out once, as polynomials in z, e^(−zτ) and Sojourn, so
that terms cancel before a wide ball goes in.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from flint import acb, acb_mat, arb
from sympy import Expr

from epiproof.analytic.model.symbols import Z, states, varies_by_class
from epiproof.verify.checker.balls.blocks import Entries, reachable
from epiproof.verify.checker.balls.numbers import (
    ONE,
    as_balls,
    is_finite,
    row_of,
    sign,
    sojourn,
)
from epiproof.verify.checker.balls.rest import RestSystem, State
from epiproof.verify.checker.certificate import Refused

Polynomial = dict[tuple[int, ...], np.ndarray]  # from sorted positions in the bases to coefficients
Matrix = dict[tuple[int, int], Polynomial]
_MAX_PRODUCTS = 3_000_000


class CharacteristicFactors:
    """`fixed_roots` are the roots −a, without the zeros of conserved totals."""

    def __init__(self, system: RestSystem, state: State) -> None:
        self.system, self.shape = system, system.blocks({})
        self._bases: dict[object, Callable[[acb], acb]] = {Z: lambda z: z}
        sources = [*system.rates.values(), *system.summands.values()]
        system.require_smooth(sources, state)
        system.require_inside(state)
        slopes = system.slopes(sources, state)
        if not is_finite(*system.at(sources, state), *(slope[-1] for slope in slopes)):
            raise Refused("the equations have no finite derivative at the equilibrium")
        reach = reachable([slope[:2] for slope in slopes], self.shape.order)
        self._on_loops = [
            (i, j, self._length(var.lag), as_balls(x)) for i, j, var, x in slopes if reach[j, i]
        ]
        matrix: Matrix = {(i, i): {(0,): row_of(ONE)} for i in range(self.shape.size)}
        for i, j, var, values in slopes:
            _add(matrix, (i, j), self._delay(var.lag), -values)
        self.fixed_roots = self._take_out_totals(matrix, state)
        self._multiply_out(matrix)

    def _length(self, lag: Expr) -> arb:
        length = self.system.values.ball(lag)
        if not length >= 0:
            raise Refused(f"the delay `{lag}` is negative")
        return length

    def _position(self, key: object, basis: Callable[[acb], acb]) -> tuple[int]:
        self._bases.setdefault(key, basis)
        return (list(self._bases).index(key),)

    def _delay(self, lag: Expr) -> tuple[int, ...]:
        length = self._length(lag)
        return () if length == 0 else self._position((lag,), lambda z: (-z * length).exp())

    def _stay(self, rate: Expr, lag: Expr) -> tuple[int, ...]:
        loss, length = self.system.values.ball(rate), self._length(lag)
        return self._position((rate, lag), lambda z: sojourn(z + loss, length))

    def _take_out_totals(self, matrix: Matrix, state: State) -> list[arb]:
        system, roots = self.system, []
        usable = [
            total
            for total in system.totals
            if not (total.memory and varies_by_class(total.rate))
            and not any(x.is_delayed for _, inflow in total.memory for x in states(inflow))
        ]
        order = [*(total.pivot for total in usable), *system.compartments]
        pivots = system.pivots(usable, order)
        if not all(total in pivots.values() for total in system.conserved):
            raise Refused("the zero root of a conserved total was not taken out")
        for pivot, total in pivots.items():
            row = system.columns.index(pivot)
            for place in [place for place in matrix if place[0] == row]:
                del matrix[place]
            for x, weight in total.weights.items():
                _add(matrix, (row, system.columns.index(x)), (), system.values.row(weight))
            for lag, inflow in total.memory:
                system.require_smooth([opened := system.opened(inflow)], state)
                for _, j, _, values in system.slopes([opened], state):
                    _add(matrix, (row, j), self._stay(total.rate, lag), values)
            rates = system.values.spread(system.values.row(total.rate))
            if None in map(sign, rates):
                raise Refused("a total's rate is too near 0")
            roots += [-arb(rate) for rate in rates if rate != 0]
        return roots

    def _multiply_out(self, matrix: Matrix) -> None:
        reach = reachable(list(matrix), self.shape.order)
        minor = _minors({at: x for at, x in matrix.items() if reach[at[::-1]]}, self.shape.classes)
        own, couplings = tuple(range(self.shape.size)), range(self.shape.size, self.shape.order)
        polynomials = [minor(own, own)]
        polynomials += [minor((*own, i), (*own, j)) for i in couplings for j in couplings]
        self._monomials = sorted({monomial for p in polynomials for monomial in p}) or [()]
        self.products = sum(map(len, self._monomials))  # in one evaluation
        zeros = np.zeros(self.shape.classes, dtype=object)
        columns = [
            np.concatenate([p.get(m, 0) + zeros for p in polynomials]) for m in self._monomials
        ]
        self._coefficients = acb_mat(np.transpose(columns).tolist())

    def class_factors(self, z: acb) -> tuple[np.ndarray, np.ndarray]:
        """det A_k for each class, and the bordered determinants."""
        bases, column = [basis(z) for basis in self._bases.values()], []
        for monomial in self._monomials:
            value = acb(1)
            for position in monomial:
                value *= bases[position]
            column.append([value])
        values = np.array((self._coefficients * acb_mat(column)).entries(), dtype=object)
        return values[: self.shape.classes], values[self.shape.classes :]

    def coupling_factor(self, own: np.ndarray, bordered: np.ndarray) -> acb:
        rank = len(self.shape.weights)
        if not rank:
            return acb(1)
        feedback = bordered.reshape(rank, rank, -1) * (-1 / own)
        return acb_mat(self.shape.coupling_matrix(feedback.transpose(2, 0, 1)).tolist()).det()

    def excludes(self, left: float, height: float) -> bool:
        """Whether no root has both Re z ≥ left and |Im z| ≥ height.

        There each diagonal entry of Δ(z) is at least |z + d| less its delayed terms, and every
        other entry is at most the sum of its terms' sizes. If that comparison matrix is a
        nonsingular M-matrix, Δ(z) is regular (Ostrowski).
        """
        sizes: Entries = {}
        shifts = [row_of(arb(left)) for _ in range(self.shape.size)]
        for i, j, length, values in self._on_loops:
            if i == j < self.shape.size and length == 0:
                shifts[i] = shifts[i] - values
            else:
                sizes[i, j] = sizes.get((i, j), 0) + np.abs(values) * (-left * length).exp()
        for i, shift in enumerate(shifts):
            least = (x.lower().max(arb(0)) for x in shift)
            distances = row_of(*((x * x + arb(height) ** 2).sqrt() for x in least))
            sizes[i, i] = sizes.get((i, i), 0) - distances
        weights = tuple(map(np.abs, self.shape.weights))
        return replace(self.shape, entries=sizes, weights=weights).growth() == -1


def _add(
    matrix: Matrix, place: tuple[int, int], monomial: tuple[int, ...], values: np.ndarray
) -> None:
    entry = matrix.setdefault(place, {})
    entry[monomial] = entry.get(monomial, 0) + as_balls(values)


def _minors(matrix: Matrix, classes: int) -> Callable[..., Polynomial]:
    work = 0

    @cache
    def minor(rows: tuple[int, ...], columns: tuple[int, ...]) -> Polynomial:
        nonlocal work
        if not rows:
            return {(): row_of(arb(1))}
        total: Polynomial = {}
        for position, column in enumerate(columns):
            if entry := matrix.get((rows[0], column)):
                rest = minor(rows[1:], columns[:position] + columns[position + 1 :])
                if (work := work + (1 + len(rest) * len(entry)) * (classes + 10)) > _MAX_PRODUCTS:
                    raise Refused("the characteristic determinant has too many terms")
                for first, a in entry.items():
                    for second, b in rest.items():
                        monomial = tuple(sorted(first + second))
                        total[monomial] = total.get(monomial, 0) + (-a if position % 2 else a) * b
        return total

    return minor
