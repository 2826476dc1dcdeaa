"""Factors and solves Newton's systems (σ − J) w = r in O(n), by an elimination.Plan."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from epiproof.numeric.simulation.elimination import NONE, Plan
from epiproof.numeric.simulation.native import inner
from epiproof.numeric.simulation.tableau import PAIRS, STAGES


class Border(NamedTuple):
    """The dense system for the sums. Sum q has the unknowns first[q] to first[q + 1]: one, or
    for `mix` one for each class. `weights` has a row for each unknown."""

    first: np.ndarray
    weights: np.ndarray
    matrix: np.ndarray  # (pair, unknown, unknown)
    vector: np.ndarray


class Linear(NamedTuple):
    plan: Plan
    border: Border
    pool: np.ndarray  # (part of a pair, row, class)


def linear_system(plan: Plan, weights: list[np.ndarray], classes: int) -> Linear:
    first = np.cumsum([0, *map(len, weights)], dtype=np.intp)
    size = first[-1]
    border = Border(
        first,
        np.concatenate([np.zeros((0, classes)), *weights]),
        np.zeros((PAIRS, size, size), dtype=complex),
        np.zeros(size, dtype=complex),
    )
    return Linear(plan, border, np.zeros((STAGES, plan.rows, classes)))


@inner
def _run(program: np.ndarray, re: np.ndarray, im: np.ndarray) -> None:
    for line in range(len(program)):
        target, a, b = program[line, 0], program[line, 1], program[line, 2]
        if b != NONE:
            for k in range(re.shape[1]):
                ar, ai, br, bi = re[a, k], im[a, k], re[b, k], im[b, k]
                re[target, k] -= ar * br - ai * bi
                im[target, k] -= ar * bi + ai * br
        elif a != NONE:
            for k in range(re.shape[1]):
                ar, ai, br, bi = re[a, k], im[a, k], re[target, k], im[target, k]
                re[target, k] = ar * br - ai * bi
                im[target, k] = ar * bi + ai * br
        else:
            for k in range(re.shape[1]):
                ar, ai = re[target, k], im[target, k]
                inverse = 1 / (ar * ar + ai * ai)
                re[target, k] = ar * inverse
                im[target, k] = -ai * inverse


@inner
def _weighted(weights: np.ndarray, re: np.ndarray, im: np.ndarray) -> complex:
    real = imaginary = 0.0
    for k in range(len(weights)):
        real += weights[k] * re[k]
        imaginary += weights[k] * im[k]
    return complex(real, imaginary)


@inner
def _factor_dense(matrix: np.ndarray) -> None:
    """LU in place, with the reciprocals of the pivots on the diagonal."""
    size = len(matrix)
    for p in range(size):
        pivot = matrix[p, p]
        matrix[p, p] = pivot.conjugate() * (1 / (pivot.real**2 + pivot.imag**2))
        for i in range(p + 1, size):
            matrix[i, p] *= matrix[p, p]
            multiple = matrix[i, p]
            if multiple != 0:
                for j in range(np.uintp(p + 1), np.uintp(size)):
                    matrix[i, j] -= multiple * matrix[p, j]


@inner
def _factor_border(
    border: Border, corner: np.ndarray, pair: int, re: np.ndarray, im: np.ndarray
) -> None:
    first, weights, matrix = border.first, border.weights, border.matrix[pair]
    for q in range(len(corner)):
        for i in range(first[q], first[q + 1]):
            for r in range(len(corner)):
                slot, width = corner[q, r], first[r + 1] - first[r]
                for k in range(width):
                    if slot == NONE:
                        entry = 0j
                    elif width == 1:
                        entry = _weighted(weights[i], re[slot], im[slot])
                    else:
                        entry = weights[i, k] * complex(re[slot, k], im[slot, k])
                    matrix[i, first[r] + k] = entry
            matrix[i, i] += 1
    _factor_dense(matrix)


@inner
def factor(
    linear: Linear, pair: int, shift: complex, jacobian: np.ndarray, lag_weights: np.ndarray
) -> None:
    """A delayed derivative counts with its weight: the share of it that this step feels."""
    plan, re, im = linear.plan, linear.pool[2 * pair], linear.pool[2 * pair + 1]
    for row in range(plan.rows):
        for k in range(re.shape[1]):
            re[row, k] = im[row, k] = 0.0
    for i in range(len(plan.diagonal)):
        row = plan.diagonal[i, 0]
        for k in range(re.shape[1]):
            re[row, k], im[row, k] = shift.real, shift.imag
    for e in range(len(plan.entries)):
        row, output, lag = plan.entries[e, 0], plan.entries[e, 1], plan.entries[e, 2]
        weight = 1 + 0j if lag == NONE else lag_weights[lag, pair]
        if weight != 0:
            for k in range(re.shape[1]):
                slope = jacobian[output, k]
                re[row, k] -= weight.real * slope
                im[row, k] -= weight.imag * slope
    _run(plan.factor, re, im)
    _factor_border(linear.border, plan.corner, pair, re, im)


@inner
def _solve_dense(matrix: np.ndarray, vector: np.ndarray) -> None:
    size = len(vector)
    for i in range(size):
        total = vector[i]
        for j in range(i):
            total -= matrix[i, j] * vector[j]
        vector[i] = total
    for i in range(size - 1, -1, -1):
        total = vector[i]
        for j in range(i + 1, size):
            total -= matrix[i, j] * vector[j]
        vector[i] = total * matrix[i, i]


@inner
def solve(linear: Linear, pair: int) -> None:
    """Replaces the right-hand side, in the first rows of the pair's pool, by the solution."""
    plan, re, im = linear.plan, linear.pool[2 * pair], linear.pool[2 * pair + 1]
    first, vector, count = linear.border.first, linear.border.vector, len(plan.diagonal)
    for row in range(count, count + len(plan.corner)):
        for k in range(re.shape[1]):
            re[row, k] = im[row, k] = 0.0
    _run(plan.forward, re, im)
    for q in range(len(plan.corner)):
        for i in range(first[q], first[q + 1]):
            vector[i] = _weighted(linear.border.weights[i], re[count + q], im[count + q])
    _solve_dense(linear.border.matrix[pair], vector)
    for q in range(len(plan.corner)):
        value, is_mix = vector[first[q]], first[q + 1] - first[q] > 1
        for k in range(re.shape[1]):
            own = vector[first[q] + k] if is_mix else value
            re[count + q, k], im[count + q, k] = own.real, own.imag
    _run(plan.backward, re, im)
