"""Closes the contour: a radius beyond which there is no root with Re z ≥ σ.

Each diagonal entry of Δ(z) is at least |z + d| less its delayed terms, and every other entry is
at most the sum of its terms' sizes. If that comparison matrix is an M-matrix, Δ(z) is regular.
Unlike a norm, the test ignores the units of the compartments, and a hub's fast rate, which sits
on the diagonal, does not enlarge the radius.
"""

from __future__ import annotations

import numpy as np

from epiproof.numeric.pencil import CONSTANT, LINEAR, Pencil

_MARGIN = 1.05  # keeps the contour off the roots, and rounding out of the test


def excludes(full: Pencil, left: float, height: float) -> bool:
    """Whether no root has both Re z ≥ left and |Im z| ≥ height."""
    with np.errstate(all="ignore"):
        sizes, diagonal = _comparison(full, left, height)
        feedback: np.ndarray = np.zeros((full.classes, *[len(full.weights)] * 2))
        for step in range(full.size):
            pivot = diagonal[step] - sizes.pop((step, step), 0)
            if not np.all(pivot > 0):
                return False
            below = [(i, sizes.pop((i, j)) / pivot) for i, j in list(sizes) if j == step]
            beside = [(j, sizes.pop((i, j))) for i, j in list(sizes) if i == step]
            for i, multiple in below:
                for j, size in beside:
                    sizes[i, j] = sizes.get((i, j), 0) + multiple * size
        for (i, j), size in sizes.items():
            feedback[:, i - full.size, j - full.size] = size
        if not full.weights:
            return True
        positive = Pencil(full.size, full.classes, (), tuple(map(np.abs, full.weights)))
        matrix = positive.coupling_matrix(feedback)
        while len(matrix) > 1 and matrix[0, 0] > 0:
            matrix = matrix[1:, 1:] - np.outer(matrix[1:, 0] / matrix[0, 0], matrix[0, 1:])
        return bool(matrix[0, 0] > 0)


def _comparison(
    full: Pencil, left: float, height: float
) -> tuple[dict[tuple[int, int], np.ndarray], list[np.ndarray]]:
    sizes: dict[tuple[int, int], np.ndarray] = {}
    shifts = [np.array(left)] * full.size
    for term in full.terms:
        if term.kind == CONSTANT and term.row == term.column < full.size:
            shifts[term.row] = shifts[term.row] + term.values
        elif term.kind != LINEAR:
            place = (term.row, term.column)
            sizes[place] = sizes.get(place, 0) + np.abs(term.values) * np.exp(-left * term.length)
    reaches = [np.maximum(shift, 0) for shift in shifts]
    return sizes, [np.hypot(x, height) for x in reaches]


def height_bound(full: Pencil, left: float, guess: float) -> float:
    """Roots with Re z ≥ left have |Im z| below this; infinite if no bound can be had."""
    height = guess
    while not excludes(full, left, height):
        height *= 2 if height < 64 * guess else 32
        if height > 1e18 * guess:
            return np.inf
    return _MARGIN * height


def right_bound(full: Pencil, guess: float) -> float:
    """All roots have Re z below this."""
    right = guess
    while not excludes(full, right, 0):
        right *= 4
        if right > 1e30 * guess:
            return np.inf
    return _MARGIN * right
