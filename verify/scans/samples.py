"""The equilibria at one value of a parameter, and which of them continue those at another."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from epiproof.numeric.equilibria import SteadyState
from epiproof.verify.roots.spectrum import Spectrum
from epiproof.verify.study import Study

_MOST_ROOTS = 64


@dataclass(eq=False)
class Node:
    """Once it is on a `branch`, `velocity` is the change of its means with the share."""

    study: Study
    point: SteadyState
    means: np.ndarray
    branch: int | None = None
    velocity: np.ndarray | float = 0.0
    unstable_before: int = 0

    @cached_property
    def spectrum(self) -> Spectrum:
        """With every root on the right, and the next ones on the left."""
        spare = 2 if self.study.model.classes else 3
        wanted = self.unstable_before + spare
        while True:
            found = self.study.spectrum(self.point, wanted, with_totals=False)
            on_left = sum(root.value.real < 0 for root in found.moving)
            if on_left or len(found.moving) < wanted or wanted >= _MOST_ROOTS:
                return found
            wanted *= 2

    @property
    def roots(self) -> np.ndarray:
        return np.array([root.value for root in self.spectrum.moving], dtype=complex)


@dataclass(eq=False)
class Sample:
    """`watched` are the nodes whose stability is followed."""

    share: float
    value: float
    study: Study
    watched: list[Node] = field(default_factory=list)

    @cached_property
    def nodes(self) -> list[Node]:
        study, probability = self.study, self.study.instance.floats.probability
        return [
            Node(study, p, study.whole_state(p.state) @ probability)
            for p in study.equilibria.points
        ]


def distance(a: np.ndarray, b: np.ndarray, sizes: np.ndarray) -> float:
    """Relative to each compartment's value, or to a part of its largest on the way."""
    floor = 0.02 * sizes + 1e-6 * sizes.max() + 1e-300
    return float((np.abs(a - b) / (np.maximum(np.abs(a), np.abs(b)) + floor)).max())


def continuations(old: Sample, new: Sample, sizes: np.ndarray) -> list[tuple[float, Node, Node]]:
    """Pairs of a watched node and the new one nearest to its forecast, with that distance."""
    step = new.share - old.share
    options = [
        (distance(a.means + a.velocity * step, b.means, sizes), a, b)
        for a in old.watched
        for b in new.nodes
        if (a.point.kind, a.point.absent) == (b.point.kind, b.point.absent)
    ]
    pairs: list[tuple[float, Node, Node]] = []
    for gap, a, b in sorted(options, key=lambda option: option[0]):
        if all(a is not x and b is not y for _, x, y in pairs):
            b.unstable_before = int((a.roots.real > 0).sum())
            pairs.append((gap, a, b))
    return pairs


def crossing_root(a: Node, b: Node) -> tuple[complex, complex] | None:
    """A root at a and at b, if it changes sides between them."""
    is_rising = (b.spectrum.unstable or 0) > (a.spectrum.unstable or 0)
    more, fewer = (b, a) if is_rising else (a, b)
    right, left = more.roots[more.roots.real > 0], fewer.roots[fewer.roots.real <= 0]
    if not len(right) or not len(left):
        return None
    # A root that stays at 0, as on a continuum of equilibria, is not the one that moves.
    if (more.roots == 0).any() and (left != 0).any():
        zeros = [
            sum(r.multiplicity for r in n.spectrum.moving if r.value == 0) for n in (more, fewer)
        ]
        left = left if zeros[1] > zeros[0] else left[left != 0]
    gaps = np.abs(right[:, None] - left)
    i, j = np.unravel_index(gaps.argmin(), gaps.shape)
    return (left[j], right[i]) if is_rising else (right[i], left[j])
