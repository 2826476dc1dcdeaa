"""Arithmetic on a step's polynomial: an array whose rows are Z_1 … Z_s and then its start."""

from __future__ import annotations

import numpy as np

from epiproof.numeric.simulation.native import inner
from epiproof.numeric.simulation.tableau import BARYCENTRIC, NODES, STAGES


@inner
def lagrange(theta: float, weights: np.ndarray) -> None:
    """The ℓ_j(θ), each a product of the factors before j and those after it."""
    product = theta
    for j in range(STAGES):
        weights[j] = product * BARYCENTRIC[j]
        product *= theta - NODES[j]
    product = 1.0
    for j in range(STAGES - 1, -1, -1):
        weights[j] *= product
        product *= theta - NODES[j]


@inner
def blend(
    out: np.ndarray, base: np.ndarray, weights: np.ndarray, rows: np.ndarray, start: int
) -> None:
    """out = base + Σ weights[j] · rows[j, start:], for as many columns as `base` has."""
    # In registers, the weights cannot overlap `out`.
    w0, w1, w2, w3 = weights[0], weights[1], weights[2], weights[3]
    w4, w5, w6, w7 = weights[4], weights[5], weights[6], weights[7]
    for k in range(len(base)):
        at = np.uintp(start + k)
        total = w0 * rows[0, at] + w1 * rows[1, at] + w2 * rows[2, at] + w3 * rows[3, at]
        total += w4 * rows[4, at] + w5 * rows[5, at] + w6 * rows[6, at] + w7 * rows[7, at]
        out[k] = base[k] + total


@inner
def copy(out: np.ndarray, values: np.ndarray) -> None:
    for k in range(len(values)):
        out[k] = values[k]


@inner
def largest(values: np.ndarray, scales: np.ndarray) -> float:
    """max |value · scale|, or NaN if there is one. Compared as integers, the loop vectorises."""
    bits = 0
    for k in range(len(scales)):
        bits = max(bits, np.float64(abs(values[k] * scales[k])).view(np.int64))  # type: ignore
    return np.int64(bits).view(np.float64)  # type: ignore
