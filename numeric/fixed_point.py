"""The positive solution of u = C·h(u), where each h_k rises from 0 and is strictly concave.

If C is irreducible there is at most one, and there is one just if ρ(C·diag h'(0)) > 1
(Krasnoselskii). Newton's method falls to it from any u with C·h(u) ≤ u.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import connected_components
from sympy import Expr

from epiproof.analytic.derivations.linearisation import derivative
from epiproof.analytic.structure.system import Coupling
from epiproof.numeric.evaluator import Evaluator

_MAX_ITERATIONS = 200


def concave_fixed_points(
    coupling: Coupling, response: Expr, evaluator: Evaluator
) -> list[np.ndarray] | None:
    """None where the theorem does not apply, or the iteration fails."""
    matrix, unknown = evaluator.matrix(coupling.reduction.args[0]), coupling.symbol
    if connected_components(matrix > 0, connection="strong")[0] > 1:
        return None
    exprs = (response, derivative(response, unknown))

    def at(u: np.ndarray) -> np.ndarray:
        return evaluator.table(exprs, {unknown: u})

    start, slopes = at(np.zeros(len(matrix)))
    if start.any() or not (np.isfinite(slopes) & (slopes > 0)).all():
        return None
    if np.abs(np.linalg.eigvals(matrix * slopes)).max() <= 1:
        return []
    u = matrix @ at(np.full(len(matrix), 1e30))[0]
    for _ in range(_MAX_ITERATIONS):
        values, slopes = at(u)
        try:
            step = np.linalg.solve(np.eye(len(u)) - matrix * slopes, u - matrix @ values)
        except np.linalg.LinAlgError:
            return None
        if not (u - step > 0).all():
            return None
        if (step <= 1e-13 * u).all():
            return [u - step]
        u = u - step
    return None
