"""Radau IIA collocation, computed from its nodes.

On a step of length h from x, the solution is the polynomial x + Σ ℓ_j(θ) Z_j, with ℓ_j(0) = 0,
whose slope equals the right-hand side at the nodes: D Z = h F. With s stages it has order 2s − 1
at the end of the step, and an error of O(h^(s+1)) inside.

s is even, so the eigenvalues of D are s/2 complex pairs, and Newton's system splits into s/2
complex systems (λ/h − J) w = r. Lanes 2p and 2p + 1 of a split vector are the real and imaginary
parts for pair p. The matrices that compiled code reads are stored by columns.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial import Legendre

from epiproof.numeric.compile.lanes import WIDTH, lagrange_basis

STAGES = WIDTH


def _nodes() -> np.ndarray:
    radau = Legendre.basis(STAGES, (0, 1)) - Legendre.basis(STAGES - 1, (0, 1))
    roots = np.sort(radau.roots().real)
    roots -= radau(roots) / radau.deriv()(roots)
    return np.append(roots[:-1], 1.0)


NODES = _nodes()
MIDDLE = int(np.argmin(np.abs(NODES - 0.5)))
_KNOTS = np.append(NODES, 0.0)
_GAPS = _KNOTS[:, None] - _KNOTS + np.eye(STAGES + 1)
BARYCENTRIC = 1 / _GAPS.prod(axis=1)
# lagrange(θ) is the matrix that takes a step's stages to its change at each θ.
lagrange = lagrange_basis(NODES, BARYCENTRIC)


def _by_columns(matrix: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(matrix.T)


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
    return values[upper].view(float), _by_columns(np.linalg.inv(back)), _by_columns(back)


_DERIVATIVE = _slopes_at_knots()[:STAGES]
EIGENVALUES, TO_PAIRS, FROM_PAIRS = _split(_DERIVATIVE)
ONES = np.array([1.0, 0.0] * (STAGES // 2))


def _probes() -> tuple[np.ndarray, np.ndarray]:
    """Where the defect is measured, and what turns it into the polynomial's largest error.

    The defect has the shape ω = Π(θ − node), so the probes are its extremes, and θ = 0, where
    alone a switch before the first node shows. A slow component's error is the defect's integral.
    A stiff component's is the defect itself, divided by the rate of decay.
    """
    shape = Legendre.fromroots(NODES, (0, 1))
    probes = np.append(0.0, np.sort(shape.deriv().roots().real))
    integral = np.abs(shape.integ(lbnd=0)(NODES)).max()
    slow = integral * np.abs(EIGENVALUES.view(complex)).repeat(2) / np.abs(shape(probes))
    return probes, np.maximum(slow, probes > 0)


# Each of these has one entry for Newton's method at the nodes, and one for the error at the probes.
AT_NODES, AT_PROBES = range(2)
_PROBES, _FACTORS = _probes()
_PROBE_SLOPES = np.array([_slopes_at_knots()[STAGES], *map(_slopes_between_knots, _PROBES[1:])])
POINTS = np.array([NODES, _PROBES])
SLOPES = np.array([_by_columns(_DERIVATIVE), _by_columns(_PROBE_SLOPES)])
WEIGHINGS = np.array([TO_PAIRS, np.diag(_FACTORS)])
