"""A matrix that is block diagonal plus low rank, on which work grows as the number of classes.

Rows and columns are the compartments and then the couplings. A coupling's row is the derivative of
its summand, which that coupling's weights then sum over the classes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from flint import arb_mat

from epiproof.verify.checker.balls.numbers import ONE, ZERO, is_empty, row_of, sign

Entries = dict[tuple[int, int], np.ndarray]


def reachable(places: list[tuple[int, int]], order: int) -> np.ndarray:
    """Entry (i, j) says whether a chain of the places leads from i to j."""
    reach = np.eye(order, dtype=bool)
    for place in places:
        reach[place] = True
    for middle in range(order):
        reach |= reach[:, [middle]] & reach[middle]
    return reach


@dataclass(frozen=True, eq=False)
class Blocks:
    size: int  # the number of compartments
    classes: int
    entries: Entries
    weights: tuple[np.ndarray, ...]  # for each coupling, one row or, for `mix`, a square matrix

    @property
    def order(self) -> int:
        return self.size + len(self.weights)

    def on_loops(self) -> Blocks:
        """Without the entries that lie on no loop, and so do not touch the determinant."""
        reach = reachable(list(self.entries), self.order)
        return replace(self, entries={at: x for at, x in self.entries.items() if reach[at[::-1]]})

    def coupling_matrix(self, feedback: np.ndarray) -> np.ndarray:
        """I less the summed feedback, which has the axes class, coupling and coupling."""
        rows = []
        for i, weights in enumerate(self.weights):
            parts = [
                weights * feedback[:, i, j] if len(other) > 1 else weights @ feedback[:, i, [j]]
                for j, other in enumerate(self.weights)
            ]
            rows.append(np.hstack(parts))
        summed = np.vstack(rows)
        return np.eye(len(summed), dtype=int).astype(object) - summed

    def solve(self, right: np.ndarray) -> np.ndarray:
        """The x, with a row for each compartment, that the matrix takes to `right`.

        Raises ZeroDivisionError unless the matrix and each class's block are shown regular.
        """
        size = self.size
        blocks = np.zeros((self.classes, self.order, self.order), dtype=object)
        for (i, j), values in self.entries.items():
            blocks[:, i, j] = values
        sides = np.concatenate([right.T[:, :, None], -blocks[:, :size, size:]], axis=2)
        response = np.array([_solved(*pair) for pair in zip(blocks[:, :size, :size], sides)])
        if not self.weights:
            return response[:, :, 0].T
        read = blocks[:, size:, :size] @ response
        matrix = self.coupling_matrix(read[:, :, 1:] + blocks[:, size:, size:])
        known = np.concatenate([w @ read[:, i, 0] for i, w in enumerate(self.weights)])
        ends = np.cumsum([len(w) for w in self.weights])
        couplings = np.split(_solved(matrix, known[:, None])[:, 0], ends[:-1])
        return response[:, :, 0].T + sum(
            response[:, :, 1 + j].T * u for j, u in enumerate(couplings)
        )

    def growth(self) -> int | None:
        """The sign of the rightmost eigenvalue, if no entry off the compartments' diagonal and no
        weight is negative. It is −1 just if minus the matrix is a nonsingular M-matrix, that is,
        if Gaussian elimination meets only positive pivots (Berman and Plemmons 1994, ch. 6)."""
        entries, worst = self.on_loops().entries, -1
        for step in range(self.size):
            pivot = entries.pop((step, step), row_of(ZERO))
            below = [(i, entries.pop((i, j))) for i, j in list(entries) if j == step]
            beside = [(j, entries.pop((i, j))) for i, j in list(entries) if i == step]
            signs = {sign(x) for x in pivot}
            if 1 in signs:
                return 1
            if None in signs or (0 in signs and below and beside):
                return None
            if 0 in signs:
                worst = 0
            for i, column in below:
                for j, row in beside:
                    entries[i, j] = entries.get((i, j), ZERO) - column * row / pivot
        if not entries:
            return worst
        feedback = np.full((self.classes, *[len(self.weights)] * 2), ZERO, dtype=object)
        for (i, j), values in entries.items():
            feedback[:, i - self.size, j - self.size] = values
        rest = dense_blocks(-self.coupling_matrix(feedback) * ONE).growth()
        return None if rest is None else max(worst, rest)


def dense_blocks(matrix: np.ndarray) -> Blocks:
    entries = {at: row_of(x) for at, x in np.ndenumerate(matrix) if not is_empty(row_of(x))}
    return Blocks(len(matrix), 1, entries, ())


def _solved(matrix: np.ndarray, sides: np.ndarray) -> np.ndarray:
    return np.array(arb_mat(matrix.tolist()).solve(arb_mat(sides.tolist())).tolist(), dtype=object)
