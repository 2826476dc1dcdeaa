"""Names what happens between two samples that are very close together."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from epiproof.analytic.model.claims import EquilibriumKind
from epiproof.verify.scans.samples import Node, Sample, crossing_root, distance

Kind = Literal["hopf", "transcritical", "fold", "pitchfork"]
Direction = Literal["destabilising", "stabilising", "appearing", "disappearing"]


@dataclass(frozen=True)
class Crossing:
    """`direction` holds as the parameter `along` rises: roots move right or left, or a pair of
    equilibria appears or disappears. `unstable_roots` counts before and after, where both exist.
    `level` is the equilibrium's prevalence, or else its first compartment."""

    kind: Kind
    at: dict[str, float]
    omega: float | None
    direction: Direction
    equilibrium: EquilibriumKind
    unstable_roots: tuple[int, int] | None
    along: str
    level: float
    backward: bool = False

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))


def of_roots(
    name: str, low: Sample, high: Sample, a: Node, b: Node, scale: float
) -> Crossing | None:
    """Where a root of one branch crosses the axis; None if it jumps. `scale` is a typical rate."""
    pair = crossing_root(a, b)
    if pair is None or abs(pair[0] - pair[1]) > 1e-3 * scale:
        return None
    share = pair[0].real / (pair[0].real - pair[1].real)
    omega = (pair[0] + share * (pair[1] - pair[0])).imag
    counts = (a.spectrum.unstable or 0, b.spectrum.unstable or 0)
    gained = (len(high.nodes) - len(low.nodes)) * (1 if counts[1] > counts[0] else -1)
    has_infection = bool(a.study.model.infected)
    is_hopf = bool(pair[0].imag and pair[1].imag)
    is_pitchfork = abs(gained) == 2 and not has_infection
    return Crossing(
        "hopf" if is_hopf else "pitchfork" if is_pitchfork else "transcritical",
        {name: float(low.value + share * (high.value - low.value))},
        float(omega) if is_hopf else None,
        "destabilising" if counts[1] > counts[0] else "stabilising",
        a.point.kind,
        counts,
        name,
        a.study.level(a.point.state),
        not is_hopf and gained < 0,
    )


def of_ending(
    name: str,
    edge: Sample,
    beyond: Sample,
    node: Node,
    sample_at: Callable[[float, Sample], Sample | None],
    sizes: np.ndarray,
) -> Crossing | None:
    """Where a branch ends with a root at 0. That root falls like the square root of the distance
    at a fold, and like the distance where another branch is met."""
    width = edge.share - beyond.share
    values, roots = [edge.value], [_nearest_real_root(node)]
    for multiple in (10, 40):
        sample = sample_at(edge.share + multiple * width, edge)
        alike = [n for n in sample.nodes if n.point.absent == node.point.absent] if sample else []
        alike = [n for n in alike if distance(n.means, node.means, sizes) < 0.25]
        found = [root for root in map(_nearest_real_root, alike) if root * roots[0] >= 0]
        if sample is None or not found:
            return None
        values.append(sample.value)
        roots.append(min(found, key=abs))
    ratio = roots[1] / (roots[2] or np.nan)
    if not 0.2 < ratio < 0.6:
        return None
    is_fold = ratio > 0.4
    first, second = (abs(root) ** (2 if is_fold else 1) for root in roots[:2])
    return Crossing(
        "fold" if is_fold else "transcritical" if node.study.model.infected else "pitchfork",
        {name: float(values[0] - first * (values[1] - values[0]) / (second - first))},
        None,
        "appearing" if width > 0 else "disappearing",
        node.point.kind,
        None,
        name,
        node.study.level(node.point.state),
    )


def _nearest_real_root(node: Node) -> float:
    return float(min((z.real for z in node.roots if not z.imag), key=abs, default=np.nan))
