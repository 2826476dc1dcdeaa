"""Compiled evaluation of the characteristic function, as its n + 1 factors: det A_k for each
class, and the coupling determinant.

A batch of matrices has the axes part (real or imaginary), row, column and class. The class is
last, so that each step of the elimination is a loop that the processor vectorises.
"""

from __future__ import annotations

import cmath

import numpy as np

from epiproof.numeric.compile.kernels import kernel
from epiproof.numeric.pencil import CONSTANT, DELAYED, LINEAR

_BATCH = 64
_fast = kernel(error_model="numpy", fastmath={"contract", "reassoc", "nsz"})


@kernel(error_model="numpy")
def _basis(kind: int, rate: float, length: float, z: complex) -> complex:
    if kind == CONSTANT:
        return 1 + 0j
    if kind == LINEAR:
        return z
    if kind == DELAYED:
        return cmath.exp(-z * length)
    w = (z + rate) * length
    if abs(w) > 0.25:
        return length * (1 - cmath.exp(-w)) / w
    total = 1 + 0j
    for order in range(14, 1, -1):
        total = 1 - w * total / order
    return length * total


@_fast
def _pivot(
    a: np.ndarray, used: np.ndarray, step: int, size: int, count: int, work: np.ndarray
) -> None:
    """Brings each matrix's largest entry of a column to the diagonal."""
    for row in range(step + 1, size):
        if not used[row, step]:
            continue
        swaps = 0.0
        for k in range(count):
            own = abs(a[0, step, step, k]) + abs(a[1, step, step, k])
            work[2, k] = 1.0 if abs(a[0, row, step, k]) + abs(a[1, row, step, k]) > own else 0.0
            swaps += work[2, k]
        for column in range(step, len(used) if swaps else 0):
            upper, lower = used[step, column], used[row, column]
            is_mixed = swaps < count and (upper or lower)
            used[step, column], used[row, column] = lower or is_mixed, upper or is_mixed
            for part in range(2 if upper or lower else 0):
                for k in range(count):  # one row changes its sign, which keeps the determinant
                    x, y = a[part, step, column, k], a[part, row, column, k]
                    a[part, step, column, k] = y if work[2, k] else x
                    a[part, row, column, k] = -x if work[2, k] else y


@_fast
def _eliminate(a: np.ndarray, used: np.ndarray, size: int, count: int, work: np.ndarray) -> None:
    """Leaves the determinants of the leading blocks in work[:2], and their Schur complements in
    the rest of `a`. `used` marks the entries that may differ from 0."""
    for k in range(count):
        work[0, k], work[1, k] = 1.0, 0.0
    for step in range(size):
        _pivot(a, used, step, size, count, work)
        for k in range(count):
            x, y = a[0, step, step, k], a[1, step, step, k]
            x = 1e-100 if abs(x) + abs(y) < 1e-100 else x
            u, v, norm = work[0, k], work[1, k], 1 / (x * x + y * y)
            work[0, k], work[1, k] = u * x - v * y, u * y + v * x
            work[2, k], work[3, k] = x * norm, -y * norm
        for row in range(step + 1, len(used)):
            if not used[row, step]:
                continue
            for k in range(count):
                x, y, u, v = a[0, row, step, k], a[1, row, step, k], work[2, k], work[3, k]
                work[4, k], work[5, k] = x * u - y * v, x * v + y * u
            for column in range(step + 1, len(used)):
                if used[step, column]:
                    used[row, column] = True
                    for k in range(count):
                        x, y = a[0, step, column, k], a[1, step, column, k]
                        a[0, row, column, k] -= work[4, k] * x - work[5, k] * y
                        a[1, row, column, k] -= work[4, k] * y + work[5, k] * x


@_fast
def evaluate(data: tuple, z: complex, factors: np.ndarray) -> None:
    """Fills the rows of `factors` with the real and the imaginary parts and, where there is one
    coupling, with the size of each class's term in the last factor."""
    size, places, scalars, values, weights, offsets, batch, coupling, marks, work = data
    classes, rank, last = values.shape[1], len(offsets) - 1, len(coupling[0])
    used = marks[: size + rank, : size + rank]
    coupling[:] = 0
    for term in range(len(places)):
        basis = _basis(places[term, 2], scalars[term, 0], scalars[term, 1], z)
        scalars[term, 2], scalars[term, 3] = basis.real, basis.imag
    for first in range(0, classes, batch.shape[3]):
        count = min(batch.shape[3], classes - first)
        batch.fill(0.0)
        used[:] = False
        for term in range(len(places)):
            row, column, x, y = places[term, 0], places[term, 1], scalars[term, 2], scalars[term, 3]
            used[row, column], own = True, values[term, first:]
            for k in range(count):
                batch[0, row, column, k] += own[k] * x
                batch[1, row, column, k] += own[k] * y
        _eliminate(batch, used, size, count, work)
        for part in range(2):
            out = factors[part, first:]
            for k in range(count):
                out[k] = work[part, k]
        _gather(batch, size, weights, offsets, first, count, coupling, factors[2, first:])
    for row in range(last):
        coupling[0, row, row, 0] += 1
    used = marks[:last, :last]
    used[:] = True
    _eliminate(coupling, used, last, 1, work)
    factors[0, classes], factors[1, classes] = work[0, 0], work[1, 0]


@_fast
def _gather(
    batch: np.ndarray,
    size: int,
    weights: np.ndarray,
    offsets: np.ndarray,
    first: int,
    count: int,
    coupling: np.ndarray,
    sizes: np.ndarray,
) -> None:
    """Adds the Schur complements, with their weights, to the coupling matrix."""
    for i in range(len(offsets) - 1):
        for j in range(len(offsets) - 1):
            x, y = batch[0, size + i, size + j], batch[1, size + i, size + j]
            for row in range(offsets[i], offsets[i + 1]):
                weight, column = weights[row, first:], offsets[j]
                if offsets[j + 1] - column > 1:
                    for k in range(count):
                        coupling[0, row, column + first + k, 0] += weight[k] * x[k]
                        coupling[1, row, column + first + k, 0] += weight[k] * y[k]
                    continue
                real = imaginary = 0.0
                for k in range(count):
                    real += weight[k] * x[k]
                    imaginary += weight[k] * y[k]
                    sizes[k] = abs(weight[k]) * (abs(x[k]) + abs(y[k]))
                coupling[0, row, column, 0] += real
                coupling[1, row, column, 0] += imaginary


def scratch(order: int, classes: int, unknowns: int) -> tuple[np.ndarray, ...]:
    """The arrays that end `data`; `unknowns` is the coupling matrix's order."""
    width, most = min(classes, _BATCH), max(order, unknowns)
    matrices = np.zeros((2, order, order, width)), np.zeros((2, unknowns, unknowns, 1))
    return *matrices, np.zeros((most, most), dtype=bool), np.zeros((6, width))
