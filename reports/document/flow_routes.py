"""Finds free space for a diagram's arrows and labels. Points are complex numbers, in inches."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Points: TypeAlias = NDArray[np.complex128]

_STEPS = np.linspace(0, 1, 121)
_BOWS = (0, *(side * bow for bow in (0.3, 0.5, 0.75, 1.0, 1.3, 1.7) for side in (1, -1)))
_LANE = 0.075  # a straight arrow's distance from the middle, where it has a neighbour
_STUB = 0.42
_NEAR = 0.09


@dataclass(frozen=True)
class NodeBox:
    centre: complex
    size: complex

    def covers(self, points: Points, margin: float = 0.0) -> NDArray[np.bool_]:
        offsets, reach = points - self.centre, self.size / 2 + margin * (1 + 1j)
        return (abs(offsets.real) < reach.real) & (abs(offsets.imag) < reach.imag)

    def meets(self, other: NodeBox, margin: float = 0.0) -> bool:
        joint = NodeBox(self.centre, self.size + other.size)
        return bool(joint.covers(np.array(other.centre), margin))

    def reach(self, direction: complex) -> float:
        """From the centre to the edge."""
        sides = ((self.size.real, direction.real), (self.size.imag, direction.imag))
        return min(side / 2 / abs(part) for side, part in sides if abs(part) > 1e-9)


class Sheet:
    """What has been drawn so far."""

    def __init__(self, boxes: list[NodeBox]) -> None:
        self.boxes = boxes
        self.labels: list[NodeBox] = []
        self.arrows: list[Points] = []

    def connect(self, start: NodeBox, end: NodeBox, has_neighbour: bool) -> Points:
        """The straightest arrow that keeps clear of the rest."""
        chord = end.centre - start.centre
        left = 1j * chord / abs(chord)
        shapes = [(bow, 0.0) for bow in _BOWS if bow or not has_neighbour]
        shapes += [(0, _LANE), (0, -_LANE)] if has_neighbour else []
        options = []
        for bow, lane in shapes:
            offsets = lane + 4 * bow * _STEPS * (1 - _STEPS)
            points = start.centre + chord * _STEPS + left * offsets
            points = points[~start.covers(points, 0.02) & ~end.covers(points, 0.03)]
            is_below = ((bow or lane) * left).imag < 0  # deaths leave downwards
            cost = 2 * abs(bow) + (0.5 if is_below else 0) + self._clutter(points, (start, end))
            options.append((cost, points))
        return self._keep(options)

    def stub(self, box: NodeBox, inward: bool, label: complex) -> Points:
        """A short arrow from or to the outside, with room for its label at the free end."""
        liked = (
            (180, 90, 135, 45, 225, 270, 0, 315) if inward else (270, 315, 225, 0, 90, 45, 135, 180)
        )
        angles = [*liked, *np.arange(22.5, 360, 45)]
        options = []
        for rank, direction in enumerate(np.exp(1j * np.radians(angles))):
            points = box.centre + direction * (box.reach(direction) + 0.03 + _STUB * _STEPS[::5])
            spot = _beyond(points[-1], direction, label)
            cost = 0.3 * rank + self._clutter(points, (box,)) + 10 * self._collisions(spot)
            options.append((cost, points[::-1] if inward else points))
        return self._keep(options)

    def spot(self, arrow: Points, size: complex, free_end: int | None) -> tuple[NodeBox, bool]:
        """The best place for an arrow's label, and whether it is clear of everything else."""
        spots = []
        if free_end is not None:
            outward = arrow[free_end] - arrow[len(arrow) // 2]
            spots.append((0.0, _beyond(arrow[free_end], outward / abs(outward), size)))
        for share in (0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8, 0.12, 0.88):
            at = min(len(arrow) - 2, int(share * len(arrow)))
            normal = 1j * (arrow[at + 1] - arrow[at]) / abs(arrow[at + 1] - arrow[at])
            for side in (normal, -normal):
                depth = (size.real * abs(side.real) + size.imag * abs(side.imag)) / 2
                cost = 0.3 + abs(share - 0.5) - 0.05 * side.imag - 0.02 * side.real
                spots.append((cost, NodeBox(arrow[at] + side * (depth + 0.05), size)))
        others = [other for other in self.arrows if other is not arrow]

        def badness(option: tuple[float, NodeBox]) -> float:
            cost, box = option
            rivals = sum(box.covers(o, near).any() / 2 for o in others for near in (_NEAR, 0.14))
            return cost + rivals + 10 * self._collisions(box)

        best = min(spots, key=badness)[1]
        return best, not self._collisions(best)

    def bounds(self) -> NodeBox:
        corners = [b.centre + s * b.size / 2 for b in self.boxes + self.labels for s in (-1, 1)]
        points = np.concatenate([corners, *self.arrows])
        low = complex(points.real.min(), points.imag.min())
        high = complex(points.real.max(), points.imag.max())
        return NodeBox((low + high) / 2, high - low + 0.16 * (1 + 1j))

    def _keep(self, options: list[tuple[float, Points]]) -> Points:
        self.arrows.append(min(options, key=lambda option: option[0])[1])
        return self.arrows[-1]

    def _clutter(self, points: Points, ends: tuple[NodeBox, ...]) -> float:
        """Passing through a box is worst, then running along an arrow, then crossing one."""
        obstacles = [box for box in self.boxes + self.labels if box not in ends]
        cost = 50.0 * sum(box.covers(points, 0.1).any() for box in obstacles)
        if self.arrows:
            drawn = np.concatenate([arrow[::2] for arrow in self.arrows])
            near = abs(points[:, None] - drawn).min(axis=1) < _NEAR
            cost += 8 * abs(np.diff(points))[near[1:]].sum() + near[0] + near[-1]
        return cost

    def _collisions(self, spot: NodeBox) -> int:
        boxes = sum(spot.meets(box, 0.03) for box in self.boxes + self.labels)
        return boxes + sum(bool(spot.covers(arrow, 0.015).any()) for arrow in self.arrows)


def _beyond(tip: complex, direction: complex, size: complex) -> NodeBox:
    return NodeBox(tip + direction * (NodeBox(0, size).reach(direction) + 0.06), size)
