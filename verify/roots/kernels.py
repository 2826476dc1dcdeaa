"""Compiled evaluation of the characteristic function, and phase tracing along a line.

The function is kept as its n + 1 factors: det A_k for each class, and the coupling determinant.
Each factor's phase is traced on its own, so a root of the last one that lies next to one of its
poles is not stepped over.
"""

from __future__ import annotations

import cmath
import math

import numpy as np

from epiproof.numeric.cache import kernel
from epiproof.numeric.pencil import CONSTANT, DELAYED, LINEAR

DONE, BLOCKED, FULL = range(3)
_MAX_CHANGE = 0.6  # of any factor in one step, relative to its size
_AIMED_CHANGE = 0.42
_MAX_GROWTH = 1.7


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


@kernel(error_model="numpy", fastmath={"contract"}, inline="always")
def _eliminate(matrix: np.ndarray, size: int) -> complex:
    """The determinant of the leading block. Its Schur complement is left in the rest."""
    order, determinant = len(matrix), 1 + 0j
    for step in range(size):
        best, largest = step, 0.0
        for row in range(step, size):
            magnitude = abs(matrix[row, step].real) + abs(matrix[row, step].imag)
            if magnitude > largest:
                best, largest = row, magnitude
        if best != step:
            determinant = -determinant
            for column in range(step, order):
                matrix[step, column], matrix[best, column] = (
                    matrix[best, column],
                    matrix[step, column],
                )
        pivot = matrix[step, step] if largest > 1e-100 else 1e-100 + 0j
        determinant *= pivot
        norm = 1 / (pivot.real * pivot.real + pivot.imag * pivot.imag)
        inverse = complex(pivot.real * norm, -pivot.imag * norm)
        for row in range(step + 1, order):
            if matrix[row, step] != 0:
                multiple = matrix[row, step] * inverse
                for column in range(step + 1, order):
                    matrix[row, column] -= multiple * matrix[step, column]
    return determinant


@kernel(error_model="numpy", fastmath={"contract"})
def evaluate(data: tuple, z: complex, factors: np.ndarray) -> None:
    size, places, scalars, values, weights, offsets = data
    rank = len(offsets) - 1
    bases = np.empty(len(places), np.complex128)
    for term in range(len(places)):
        bases[term] = _basis(places[term, 2], scalars[term, 0], scalars[term, 1], z)
    block = np.empty((size + rank, size + rank), np.complex128)
    coupling = np.zeros((offsets[rank], offsets[rank]), np.complex128)
    for k in range(len(values)):
        for row in range(size + rank):
            for column in range(size + rank):
                block[row, column] = 0
        for term in range(len(places)):
            value, basis = values[k, term], bases[term]
            block[places[term, 0], places[term, 1]] += complex(
                value * basis.real, value * basis.imag
            )
        factors[k] = _eliminate(block, size)
        for j in range(rank):
            column = offsets[j] + (k if offsets[j + 1] - offsets[j] > 1 else 0)
            for i in range(rank):
                for row in range(offsets[i], offsets[i + 1]):
                    coupling[row, column] += weights[k, row] * block[size + i, size + j]
    for row in range(len(coupling)):
        coupling[row, row] += 1
    factors[len(values)] = _eliminate(coupling, len(coupling))


@kernel(error_model="numpy")
def _compare(old: np.ndarray, new: np.ndarray) -> tuple[float, int]:
    """The largest relative change, and the net crossings of the negative axis, anticlockwise."""
    worst, crossings = 0.0, 0
    for k in range(len(old)):
        a, b = old[k], new[k]
        unit = 1 / (abs(a.real) + abs(a.imag))
        x, y, u, v = a.real * unit, a.imag * unit, b.real * unit, b.imag * unit
        change = ((u - x) ** 2 + (v - y) ** 2) / min(x * x + y * y, u * u + v * v)
        if not change < 1e300:
            return 1e3, 0
        worst = max(worst, change)
        if a.real < 0 and (a.imag >= 0) != (b.imag >= 0):
            crossings += 1 if a.imag >= 0 else -1
    return math.sqrt(worst), crossings


@kernel(error_model="numpy")
def trace(
    data: tuple, is_vertical: bool, level: float, ends: tuple, steps: tuple, samples: np.ndarray
) -> tuple[int, int, int]:
    """Walks up a line from ends[0] to ends[1], and fills `samples` with positions and half turns.

    `steps` holds the first step, the least one, and the most that a delay allows. Half turns are
    counted so that they add up exactly round a closed contour, or a half contour whose ends are
    real. Returns the status, and the numbers of samples and of evaluations.
    """
    position, end = ends
    step, least, most = steps
    old, new = np.empty(len(data[3]) + 1, np.complex128), np.empty(len(data[3]) + 1, np.complex128)
    evaluate(data, complex(level, position) if is_vertical else complex(position, level), old)
    samples[0, 0], samples[0, 1] = position, 0
    count, evaluations, turns = 1, 1, 0
    if is_vertical and position == 0:
        for value in old:
            turns -= value.real < 0
    while position < end:
        if evaluations == len(samples):
            return FULL, count, evaluations
        step = min(step, max(most, 0.01 * abs(position)))
        target = min(position + step, end)
        evaluate(data, complex(level, target) if is_vertical else complex(target, level), new)
        evaluations += 1
        change, crossings = _compare(old, new)
        step = (target - position) * max(0.05, min(_MAX_GROWTH, _AIMED_CHANGE / (change + 1e-9)))
        if change <= _MAX_CHANGE:
            position, turns = target, turns + 2 * crossings
            old, new = new, old
            samples[count, 0], samples[count, 1] = position, turns
            count += 1
        if position < end and step < least + 2e-15 * (abs(position) + abs(level)):
            return BLOCKED, count, evaluations
    return DONE, count, evaluations
