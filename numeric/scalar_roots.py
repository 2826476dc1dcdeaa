"""All roots of one equation in one unknown."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from flint import arb, fmpq, fmpq_poly
from scipy.optimize import brentq, minimize_scalar

Function = Callable[[np.ndarray], np.ndarray]

_NOISE = 1e-13
_MAX_BRACKETS = 400
DECADES = 10.0 ** np.arange(-30, 31, 3)
POSITIVE_GRID = 10.0 ** np.concatenate([np.arange(-30, -12, 0.5), np.arange(-12, 15, 1 / 16)])


def polynomial_roots(coefficients: Sequence[fmpq]) -> list[arb]:
    """The distinct real roots, as balls. The constant coefficient comes first."""
    return [
        root.real for root, _ in fmpq_poly(list(coefficients)).complex_roots() if root.imag == 0
    ]


def scanned_roots(function: Function, grid: np.ndarray) -> list[float]:
    """The roots between neighbours of opposite sign, and the pairs that hide in a dip of |f|.

    The function gives its values and their terms' sizes: a value within rounding has no sign.
    """
    values, terms = function(grid)
    usable = np.isfinite(values) & (np.abs(values) > _NOISE * terms)
    grid, values = grid[usable], values[usable]

    def at(x: float) -> float:
        return float(function(np.array([x]))[0, 0])

    changes = np.flatnonzero(np.sign(values[:-1]) != np.sign(values[1:]))
    brackets = [(grid[i], grid[i + 1]) for i in changes]
    sizes = np.abs(values)
    is_dip = (sizes[1:-1] < (1 - 1e-9) * np.minimum(sizes[:-2], sizes[2:])) & (
        np.abs(np.sign(values[:-2]) + np.sign(values[1:-1]) + np.sign(values[2:])) == 3
    )
    for i in np.flatnonzero(is_dip)[:_MAX_BRACKETS] + 1:
        low, high, sign = grid[i - 1], grid[i + 1], np.sign(values[i])
        lowest = minimize_scalar(
            lambda x, sign=sign: sign * at(x),
            bounds=(low, high),
            method="bounded",
            options={"xatol": 1e-12 * (high - low)},
        )
        if lowest.fun < 0:
            brackets += [(low, lowest.x), (lowest.x, high)]
    found = (_bracketed(at, low, high) for low, high in brackets[:_MAX_BRACKETS])
    return sorted({root for root in found if root is not None})


def _bracketed(at: Callable[[float], float], low: float, high: float) -> float | None:
    """None at a pole."""
    try:
        root = brentq(at, low, high, xtol=1e-300, rtol=1e-15, maxiter=300, disp=False)
    except ValueError:
        return None
    return root if abs(at(root)) <= 1e-3 * max(abs(at(low)), abs(at(high))) else None
