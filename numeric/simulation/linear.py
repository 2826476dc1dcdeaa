"""Factors and solves Newton's systems (σ − J) w = r in O(n), by an elimination.Plan.

All four values of σ go through at once, as complex Lanes. Classes go through a chunk at a time,
so that each stays in the processor's cache from the first instruction of a program to the last.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from epiproof.numeric.compile.lanes import Lanes, filled, get, product, put, reciprocal, zeros
from epiproof.numeric.compile.loops import inner
from epiproof.numeric.simulation.elimination import NONE, EliminationPlan
from epiproof.numeric.simulation.tableau import ONES

CHUNK = 128  # rows of 8 kB: long enough for the processor to fetch ahead


class Border(NamedTuple):
    """The dense system for the sums. Sum q has the unknowns first[q] to first[q + 1]: one, or for
    `mix` one for each class, or none if it is left out. `weights` has a row for each unknown."""

    first: np.ndarray
    weights: np.ndarray
    matrix: np.ndarray
    vector: np.ndarray


def border_of(weights: list[np.ndarray], classes: int) -> Border:
    first = np.cumsum([0, *map(len, weights)], dtype=np.intp)
    rows = np.concatenate([np.zeros((0, classes)), *weights])
    return Border(first, rows, zeros(len(rows), len(rows)), zeros(len(rows)))


class Linear(NamedTuple):
    plan: EliminationPlan
    border: Border
    pool: np.ndarray  # (row, class, lane)


@inner
def chunk_end(first: int, n: int) -> int:
    return first + CHUNK if first + CHUNK < n else n


@inner
def _run(program: np.ndarray, pool: np.ndarray, first: int, last: int) -> None:
    for line in range(program.shape[0]):
        target, a, b = program[line, 0], program[line, 1], program[line, 2]
        for k in range(first, last):
            value = get(pool, target, k)
            if b != NONE:
                value -= product(get(pool, a, k), get(pool, b, k))
            elif a != NONE:
                value = product(get(pool, a, k), value)
            else:
                value = reciprocal(value)
            put(pool, target, k, value)


@inner
def _fill(pool: np.ndarray, row: int, first: int, last: int, value: Lanes) -> None:
    for k in range(first, last):
        put(pool, row, k, value)


@inner
def _weighted(
    weights: np.ndarray, i: int, pool: np.ndarray, row: int, first: int, last: int
) -> Lanes:
    total = filled(0.0)
    for k in range(first, last):
        total += weights[i, k] * get(pool, row, k)
    return total


@inner
def _factor_dense(matrix: np.ndarray) -> None:
    """LU in place, with the reciprocals of the pivots on the diagonal."""
    size = matrix.shape[0]
    for i in range(size):
        for p in range(i):
            multiple = product(get(matrix, i, p), get(matrix, p, p))
            put(matrix, i, p, multiple)
            for j in range(p + 1, size):
                put(matrix, i, j, get(matrix, i, j) - product(multiple, get(matrix, p, j)))
        put(matrix, i, i, reciprocal(get(matrix, i, i)))


@inner
def _factor_border(border: Border, corner: np.ndarray, pool: np.ndarray) -> None:
    first, weights, matrix, _ = border
    for q in range(corner.shape[0]):
        for i in range(first[q], first[q + 1]):
            for r in range(corner.shape[0]):
                slot, width = corner[q, r], first[r + 1] - first[r]
                for k in range(width):
                    entry, last = filled(0.0), pool.shape[1] if width == 1 else k + 1
                    if slot != NONE:
                        entry = _weighted(weights, i, pool, slot, k, last)
                    put(matrix, i, first[r] + k, entry)
            put(matrix, i, i, get(matrix, i, i) + get(ONES))
    _factor_dense(matrix)


@inner
def factor(linear: Linear, shift: Lanes, jacobian: np.ndarray, lag_weights: np.ndarray) -> None:
    """A delayed derivative counts with its weight: the share of it that this step feels."""
    plan, border, pool = linear
    entries, count = plan.entries, plan.diagonal.shape[0]
    for first in range(0, pool.shape[1], CHUNK):
        last = chunk_end(first, pool.shape[1])
        for row in range(count + plan.corner.shape[0], plan.rows):
            _fill(pool, row, first, last, filled(0.0))
        for i in range(count):
            _fill(pool, plan.diagonal[i, 0], first, last, shift)
        for e in range(entries.shape[0]):
            row, output, lag = entries[e, 0], entries[e, 1], entries[e, 2]
            weight = get(ONES) if lag == NONE else get(lag_weights, lag)
            for k in range(first, last):
                put(pool, row, k, get(pool, row, k) - weight * jacobian[output, k])
        _run(plan.factor, pool, first, last)
    _factor_border(border, plan.corner, pool)


@inner
def eliminate(linear: Linear, first: int, last: int) -> None:
    """The first part of a solve, for a chunk whose right-hand side is in the pool's first rows."""
    plan, (starts, weights, _, vector), pool = linear
    count, sums = plan.diagonal.shape[0], plan.corner.shape[0]
    for q in range(sums):
        _fill(pool, count + q, first, last, filled(0.0))
    _run(plan.forward, pool, first, last)
    for q in range(sums):
        for i in range(starts[q], starts[q + 1]):
            earlier = get(vector, i) if first else filled(0.0)
            put(vector, i, earlier + _weighted(weights, i, pool, count + q, first, last))


@inner
def solve_border(matrix: np.ndarray, vector: np.ndarray) -> None:
    """The second part, once every chunk has been eliminated."""
    size = vector.shape[0]
    for i in range(size):
        total = get(vector, i)
        for j in range(i):
            total -= product(get(matrix, i, j), get(vector, j))
        put(vector, i, total)
    for i in range(size - 1, -1, -1):
        total = get(vector, i)
        for j in range(i + 1, size):
            total -= product(get(matrix, i, j), get(vector, j))
        put(vector, i, product(total, get(matrix, i, i)))


@inner
def substitute(linear: Linear, first: int, last: int) -> None:
    """The last part, which leaves a chunk's solution where its right-hand side was."""
    plan, (starts, _, _, vector), pool = linear
    for q in range(plan.corner.shape[0]):
        row, start, width = plan.diagonal.shape[0] + q, starts[q], starts[q + 1] - starts[q]
        for k in range(first, last):
            unknown = start + k if width > 1 else start
            put(pool, row, k, get(vector, unknown) if width else filled(0.0))
    _run(plan.backward, pool, first, last)
