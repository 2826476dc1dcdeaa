"""Plans the Gaussian elimination that every class repeats in Newton's method.

With u the sums over classes and h their summands, one class has the bordered matrix

    [ σ − ∂f/∂x   −∂f/∂u ]
    [   −∂h/∂x    −∂h/∂u ]

Eliminating its compartments leaves a corner whose sum over classes is a small system for u. The
order of the pivots is fixed, to keep fill low and loops over classes free of branches. Rows are
never exchanged: σ is not real, so a pivot does not vanish, and an exchange would spill the
rounding errors of a large compartment into one that is a hundred orders smaller.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

NONE = -1


class EliminationPlan(NamedTuple):
    """Programs act on a pool of complex rows: the unknowns first, and then the matrix.

    An instruction (target, a, b) is target −= a·b; without b, target ·= a; without a either,
    target = 1/target.
    """

    rows: int
    entries: np.ndarray  # (pool row, row of the Jacobian's output, lag or NONE)
    diagonal: np.ndarray  # (pool row, row of the Jacobian's output or NONE) for each compartment
    corner: np.ndarray  # the pool row, or NONE, for each pair of sums
    factor: np.ndarray
    forward: np.ndarray
    backward: np.ndarray


def elimination_plan(
    entries: Mapping[tuple[int, int], int], unknowns: Sequence[int], count: int, sums: int
) -> EliminationPlan:
    """`unknowns` gives the compartment of each input; the first `count` inputs are undelayed."""
    size = count + sums
    column_of = [*unknowns, *range(count, size)]
    pattern = np.diag(np.arange(size) < count)
    for row, column in entries:
        pattern[row, column_of[column]] = True
    pivots = _pivots(pattern, count)
    slot = np.where(pattern, size - 1 + pattern.cumsum().reshape(size, size), NONE)
    factor, forward, backward = [], [], []
    for p, below, right in pivots:
        factor += [_block(slot[p, p], NONE, NONE), _block(slot[p, right], slot[p, p], NONE)]
        factor += [_block(slot[np.ix_(below, right)], slot[below, p, None], slot[p, right])]
        forward += [_block(p, slot[p, p], NONE), _block(below, slot[below, p], p)]
        backward += [_block(p, slot[p, right], right)]
    placed = [
        (slot[row, column_of[column]], output, column - count if is_lag else NONE)
        for (row, column), output in entries.items()
        for is_lag in [count <= column < len(unknowns)]
    ]
    return EliminationPlan(
        size + int(pattern.sum()),
        np.array(placed, dtype=np.intp).reshape(-1, 3),
        np.array([(slot[i, i], entries.get((i, i), NONE)) for i in range(count)], dtype=np.intp),
        slot[count:, count:].astype(np.intp),
        *(np.concatenate(program) for program in (factor, forward, backward[::-1])),
    )


def _pivots(pattern: np.ndarray, count: int) -> list[tuple[int, np.ndarray, np.ndarray]]:
    """Markowitz's order, with the rows below and the columns right of each pivot. Fills in
    `pattern`."""
    remaining = np.ones(len(pattern), dtype=bool)
    pivots = []
    for _ in range(count):
        active = pattern & remaining & remaining[:, None]
        cost = (active.sum(axis=0) - 1) * (active.sum(axis=1) - 1)
        pivot = int(np.argmin(np.where(remaining, cost, np.inf)[:count]))
        remaining[pivot] = False
        below = np.flatnonzero(pattern[:, pivot] & remaining)
        right = np.flatnonzero(pattern[pivot] & remaining)
        pattern[np.ix_(below, right)] = True
        pivots.append((pivot, below, right))
    return pivots


def _block(*columns: np.ndarray | int) -> np.ndarray:
    return np.stack(np.broadcast_arrays(*columns), axis=-1).reshape(-1, 3).astype(np.int32)
