"""The nodes that stand for continuous classes.

Gauss–Legendre panels in u, where k = low + s(e^u − 1), turn a power law into an exponential and
resolve a saturation such as kΘ/(1 + kΘ) at whatever degree it sets in. Panels are halved until
the model's own integrands converge. An infinite range ends at u = 30, and one last node carries
the rest of the tail, with the weight that is exact for the slowest convergent integrand.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

_REACH = 30.0
_PANEL_WIDTH = 2.5
_NODES = 10
_TOLERANCE = 1e-13
_MAX_HALVINGS = 14

Integrands = Callable[[np.ndarray], np.ndarray]  # from degrees to one row for each integrand


def quadrature(
    low: float, high: float, integrands: Integrands, kinks: Iterable[float], refined: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights for ∫ dk. A `refined` rule is finer and reaches further: its difference
    from the plain rule estimates that rule's error."""
    stretch = low if low > 0 else min(1.0, high - low)
    reach = min(_REACH + 5 * refined, np.log1p((high - low) / stretch))
    if np.isfinite(high):
        reach = np.log1p((high - low) / stretch)
    inner = [np.log1p((kink - low) / stretch) for kink in kinks if low < kink < high]
    edges = np.linspace(0, reach, max(4, int(np.ceil(reach / _PANEL_WIDTH))) + 1)
    edges = np.unique([*edges, *(u for u in inner if u < reach)])

    def rule(start: float, end: float, count: int = _NODES) -> tuple[np.ndarray, np.ndarray]:
        x, w = np.polynomial.legendre.leggauss(count)
        u = start + (end - start) * (x + 1) / 2
        return low + stretch * np.expm1(u), w * (end - start) / 2 * stretch * np.exp(u)

    def integral(start: float, end: float, count: int = _NODES) -> np.ndarray:
        nodes, weights = rule(start, end, count)
        return np.nan_to_num(integrands(nodes), posinf=0, neginf=0) @ weights

    sizes = np.array([np.abs(integral(*panel)) for panel in pairwise(edges)])
    allowed = _TOLERANCE * sizes.sum(axis=0)

    def halved(start: float, end: float, depth: int = 0) -> list[tuple[float, float]]:
        error = np.abs(integral(start, end) - integral(start, end, _NODES + 6))
        if depth == _MAX_HALVINGS or np.all(error <= allowed):
            return [(start, end)]
        middle = (start + end) / 2
        return halved(start, middle, depth + 1) + halved(middle, end, depth + 1)

    panels = [panel for wide in pairwise(edges) for panel in halved(*wide)]
    while len(panels) > 1 and np.all(np.abs(integral(*panels[-1])) <= 1e-20 * allowed):
        panels.pop()  # a light tail has ended
    rules = [rule(*panel, _NODES + 4 * refined) for panel in panels]
    if np.isinf(high) and panels[-1][1] == reach:
        last = low + stretch * np.expm1(reach)
        decays = tail_decay(integrands, last)
        if (convergent := decays[decays > 1e-6]).size:
            rules.append((np.array([last]), np.array([last / convergent.min()])))
    return np.concatenate([r[0] for r in rules]), np.concatenate([r[1] for r in rules])


def tail_decay(integrands: Integrands, degree: float) -> np.ndarray:
    """For each integrand the a in k^(−1−a) at a large degree; it converges if a > 0."""
    near, far = np.abs(integrands(np.array([degree, degree * np.e]))).T
    with np.errstate(all="ignore"):
        return np.where(far == 0, np.inf, np.log(near / far) - 1)
