"""Locates the rightmost roots: boxes with known counts are split, the rightmost box first."""

from __future__ import annotations

import heapq
from dataclasses import dataclass, field, replace

import numpy as np

from epiproof.verify.roots.contours import Blocked, Contours, Exhausted, Rectangle, box_around
from epiproof.verify.roots.polish import centroid, simple_root

RESOLUTION = 1e-10  # roots nearer than this, relative to their size, count as one
_CUTS = (0.4871, 0.5637, 0.3719)  # round numbers would hit roots
_NOISY_SIZE = 1e-2
_STRIP_EVALUATIONS = 4000


@dataclass(frozen=True)
class Root:
    """A conjugate pair stands once, with its positive imaginary part."""

    value: complex
    multiplicity: int

    @property
    def count(self) -> int:
        return self.multiplicity * (2 if self.value.imag else 1)

    def to_dict(self) -> dict[str, float]:
        return {
            "re": self.value.real,
            "im": self.value.imag + 0.0,
            "multiplicity": self.multiplicity,
        }


@dataclass(order=True)
class _Cell:
    key: float
    box: Rectangle = field(compare=False)
    count: int = field(compare=False)
    isolation: Rectangle = field(compare=False)  # the largest box known to hold no other root
    stalls: int = field(compare=False, default=0)  # cuts since one separated any roots


class RootSearch:
    """`roots` holds every root to the right of `frontier`. The first box has all roots with real
    parts above its left edge."""

    def __init__(self, contours: Contours, first: Rectangle, count: int) -> None:
        self.contours, self.function = contours, contours.function
        self.roots: list[Root] = []
        self._cells: list[_Cell] = []
        self._strip, self._counted = first, count
        delay = self.function.reduced.longest_delay
        self._widest = 1 / delay if delay else np.inf
        self._width = min(self.function.scale / 4, self._widest) * _CUTS[0]
        self._add(first, count)

    @property
    def frontier(self) -> float:
        unexplored = -np.inf if self._counted == self.function.degree else self._strip.left
        return max(unexplored, -self._cells[0].key) if self._cells else unexplored

    def advance(self, limit: float = -np.inf) -> None:
        """Moves the frontier left, but little past `limit`. May raise Blocked or Exhausted."""
        if self._cells and -self._cells[0].key == self.frontier:
            cell = self._cells[0]
            parts = [] if self._resolved(cell) else self._split(cell)
            heapq.heappop(self._cells)
            for part in parts:
                heapq.heappush(self._cells, part)
        else:
            self._extend(limit)

    def _add(self, box: Rectangle, count: int) -> None:
        if count:
            heapq.heappush(self._cells, _Cell(-box.right, box, count, box))

    def _extend(self, limit: float) -> None:
        edge = self._strip.left
        width = min(self._width, (edge - limit) * 1.0137 + 1e-6 * self.function.scale)
        for attempt in range(8):
            top = self.function.height(edge - width, self._strip.top / 1.05)
            if not np.isfinite(top):
                raise Exhausted
            strip = Rectangle(edge - width, edge, 0, top)
            try:
                count = self.contours.count(strip, allowance=_STRIP_EVALUATIONS * (1 + attempt))
            except (Blocked, Exhausted):
                width *= _CUTS[0]
                continue
            self._strip, self._counted = strip, self._counted + count
            self._width = min(width * 2.31, self._widest * (1.5 if count else 3))
            return self._add(strip, count)
        raise Exhausted

    def _size(self, box: Rectangle) -> float:
        return max(box.width, box.height) / (abs(box.centre) + 1e-2 * self.function.scale)

    def _resolved(self, cell: _Cell) -> bool:
        box, reach = cell.box, max(cell.box.width, cell.box.height) / 2
        if cell.count == 1:
            reach = box.width / 2 if box.is_symmetric else reach
            root = simple_root(self.function, box.centre, reach)
            if root is not None and box.clearance(root) > 0:
                self.roots.append(Root(complex(root), 1))
                return True
        elif self.function.reduced.classes > 1 and cell.stalls % 3 == 2:
            root = simple_root(self.function, box.centre, reach, of_one_class=True)
            if root is not None and box.clearance(root) > 0 and self._holds_all(root, cell):
                self.roots.append(Root(complex(root), cell.count))
                return True
        if self._size(box) < RESOLUTION:
            self._add_cluster(cell)
            return True
        return False

    def _holds_all(self, root: complex, cell: _Cell) -> bool:
        radius = RESOLUTION * (abs(root) + 1e-2 * self.function.scale)
        try:
            return self.contours.count(box_around(root, radius)) == cell.count
        except Blocked:
            return False

    def _add_cluster(self, cell: _Cell) -> None:
        box = cell.box
        extent, root = max(box.width, box.height), box.centre
        radius = min(cell.isolation.clearance(root) / 4, self._widest, self.function.scale / 8)
        while radius > 4 * extent:
            refined = centroid(self.function, root, radius, cell.count)
            if abs(refined - root) <= extent:
                root = complex(refined.real, 0 if box.is_symmetric else refined.imag)
                break
            radius /= 16
        self.roots.append(Root(complex(root), cell.count))

    def _split(self, cell: _Cell) -> list[_Cell]:
        box = cell.box
        is_lone_real = box.is_symmetric and cell.count == 1
        across = is_lone_real or box.width >= box.height or (cell.count > 8 and cell.stalls < 2)
        for cut in _CUTS:
            if across:
                middle = box.left + cut * box.width
                first, second = replace(box, left=middle), replace(box, right=middle)
            else:
                # A tall box on the axis mostly holds real roots, so it is cut low.
                low = box.is_symmetric and box.top > 8 * box.width and cell.stalls > 0
                middle = box.bottom + cut * (box.top - box.bottom) / (8 if low else 1)
                first, second = replace(box, bottom=middle), replace(box, top=middle)
            try:
                inside = self.contours.count(first)
            except Blocked:
                continue
            rest = cell.count - inside * (2 if box.is_symmetric and not across else 1)
            if rest >= 0:
                return [
                    self._part(cell, *pair) for pair in ((first, inside), (second, rest)) if pair[1]
                ]
        if is_lone_real:  # its height says nothing about where the root lies
            cell = replace(cell, box=replace(box, top=box.width / 2))
        if self._size(cell.box) > _NOISY_SIZE:
            raise Blocked
        self._add_cluster(cell)  # rounding hides the inside of a multiple root
        return []

    @staticmethod
    def _part(parent: _Cell, box: Rectangle, count: int) -> _Cell:
        if count == parent.count:
            return _Cell(-box.right, box, count, parent.isolation, parent.stalls + 1)
        return _Cell(-box.right, box, count, box)
