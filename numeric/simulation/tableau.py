"""Radau IIA collocation, computed from its nodes.

On a step of length h from x, the solution is the polynomial x + Σ ℓ_j(θ) Z_j, with ℓ_j(0) = 0,
whose slope equals the right-hand side at the nodes: DERIVATIVE · Z = h F. With s stages it has
order 2s − 1 at the end of the step, and an error of O(h^(s+1)) inside.

s is even, so the eigenvalues of DERIVATIVE are s/2 complex pairs, and Newton's system splits into
s/2 complex systems (λ/h − J) w = r. Rows 2p and 2p + 1 of a split array are the real and
imaginary parts for pair p.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial import Legendre

STAGES = 8
PAIRS = STAGES // 2


def _nodes() -> np.ndarray:
    radau = Legendre.basis(STAGES, (0, 1)) - Legendre.basis(STAGES - 1, (0, 1))
    roots = np.sort(radau.roots().real)
    roots -= radau(roots) / radau.deriv()(roots)
    return np.append(roots[:-1], 1.0)


NODES = _nodes()
_KNOTS = np.append(NODES, 0.0)
_GAPS = _KNOTS[:, None] - _KNOTS + np.eye(STAGES + 1)
BARYCENTRIC = 1 / _GAPS.prod(axis=1)


def _slopes_at_knots() -> np.ndarray:
    slopes = BARYCENTRIC / BARYCENTRIC[:, None] / _GAPS
    return (slopes - np.diag(slopes.sum(axis=1)))[:, :STAGES]


def _slopes_between_knots(theta: float) -> np.ndarray:
    gaps = theta - _KNOTS
    return (BARYCENTRIC * gaps.prod() / gaps * ((1 / gaps).sum() - 1 / gaps))[:STAGES]


def _split(derivative: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    values, vectors = np.linalg.eig(derivative)
    upper = sorted(np.flatnonzero(values.imag > 0), key=lambda p: values[p].imag)
    back = np.stack([vectors[:, upper].real, -vectors[:, upper].imag], axis=2).reshape(STAGES, -1)
    return values[upper], np.ascontiguousarray(np.linalg.inv(back)), np.ascontiguousarray(back)


DERIVATIVE = np.ascontiguousarray(_slopes_at_knots()[:STAGES])
EIGENVALUES, TO_PAIRS, FROM_PAIRS = _split(DERIVATIVE)


def _probes() -> tuple[np.ndarray, np.ndarray]:
    """Where the defect is measured, and what turns it into the polynomial's largest error.

    The defect has the shape ω = Π(θ − node). A slow component's error is its integral. A stiff
    component's has the shape θω, which only a probe inside the step can see; a switch before the
    first node shows only at θ = 0.
    """
    shape = Legendre.fromroots(NODES, (0, 1))
    grid = np.linspace(0, 1, 1001)
    probes = np.array([0.0, grid[np.argmax(np.abs(grid * shape(grid)))]])
    slow = np.abs(shape.integ(lbnd=0)(grid)).max() / np.abs(shape(probes) / EIGENVALUES[:2])
    return probes, np.maximum(slow, [0, 1])


PROBES, PROBE_FACTORS = _probes()
PROBE_SLOPES = np.array([_slopes_at_knots()[STAGES], _slopes_between_knots(PROBES[1])])
POINTS = np.concatenate([NODES, PROBES])  # every θ at which a step evaluates the model
MIDDLE = int(np.argmin(np.abs(NODES - 0.5)))
