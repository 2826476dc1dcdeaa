"""Counts roots in rectangles by the argument principle. Traced lines are kept and shared."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from epiproof.verify.roots.function import CharacteristicFunction
from epiproof.verify.roots.tracing import BLOCKED, DONE, trace

_WORK = 60_000_000  # evaluations of one class's block
_MIN_EVALUATIONS, _MAX_EVALUATIONS = 12_000, 600_000
_LEAST_FOR_LOCATING = 2000


class Blocked(Exception):
    """A root lies on the line, or so near that rounding hides its side."""


class Exhausted(Exception):
    """The line needs more evaluations than are left."""


@dataclass(frozen=True)
class Rectangle:
    """With `bottom` = 0 the box includes its mirror image, and so straddles the real axis."""

    left: float
    right: float
    bottom: float
    top: float

    @property
    def is_symmetric(self) -> bool:
        return self.bottom == 0

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return (self.top - self.bottom) * (1 + self.is_symmetric)

    @property
    def centre(self) -> complex:
        middle = 0 if self.is_symmetric else (self.top + self.bottom) / 2
        return complex((self.left + self.right) / 2, middle)

    def clearance(self, z: complex) -> float:
        """How far inside the point lies; negative outside."""
        below = np.inf if self.is_symmetric else z.imag - self.bottom
        return min(z.real - self.left, self.right - z.real, self.top - abs(z.imag), below)


def box_around(z: complex, radius: float) -> Rectangle:
    bottom = 0 if abs(z.imag) <= radius else abs(z.imag) - radius
    return Rectangle(z.real - radius, z.real + radius, bottom, abs(z.imag) + radius)


class Contours:
    def __init__(self, function: CharacteristicFunction) -> None:
        self.function = function
        pencil = function.reduced
        cost = pencil.classes * max(1, pencil.order**3 / 64) + int(pencil.offsets[-1]) ** 3 / 100
        self.remaining = int(np.clip(_WORK / cost, _MIN_EVALUATIONS, _MAX_EVALUATIONS))
        self._for_locating = max(_LEAST_FOR_LOCATING, int(_WORK / 3 / cost))
        self._buffer = np.empty((self.remaining, 2))
        self._lines: dict[tuple[bool, float], list[np.ndarray]] = {}
        self._turns: dict[tuple[bool, float, float, float], int] = {}
        self._longest_step = 1 / pencil.longest_delay if pencil.longest_delay else np.inf

    def ration(self) -> None:
        """Once the verdict stands, a longer list of roots is worth less effort."""
        self.remaining = min(self.remaining, self._for_locating)

    def count(self, box: Rectangle, least_step: float = 0.0, allowance: int | None = None) -> int:
        """The number of roots in the box, with multiplicity."""
        limits = (least_step, allowance)
        turns = -self._along(True, box.left, box.bottom, box.top, *limits)
        turns += self._along(True, box.right, box.bottom, box.top, *limits)
        turns -= self._along(False, box.top, box.left, box.right, *limits)
        if not box.is_symmetric:
            turns = (turns + self._along(False, box.bottom, box.left, box.right, *limits)) // 2
        if turns < 0:
            raise Blocked
        return turns

    def _along(
        self,
        is_vertical: bool,
        level: float,
        start: float,
        end: float,
        least: float,
        most: int | None,
    ) -> int:
        """The half turns along a segment, from the samples of a longer one where there are some."""
        key = (is_vertical, level, start, end)
        if key not in self._turns:
            known = self._lines.setdefault(key[:2], [])
            samples = next((s for s in known if s[0, 0] <= start and end <= s[-1, 0]), None)
            if samples is None:
                first = 1e-3 * min(end - start, self.function.scale)
                known.append(self._trace(*key, first, least, most).copy())
                self._turns[key] = int(known[-1][-1, 1])
            else:
                upper, lower = (self._up_to(*key[:2], samples, x) for x in (end, start))
                self._turns[key] = upper - lower
        return self._turns[key]

    def _up_to(self, is_vertical: bool, level: float, samples: np.ndarray, position: float) -> int:
        key = (is_vertical, level, samples[0, 0], position)
        if key not in self._turns:
            start, turns = samples[samples[:, 0].searchsorted(position, "right") - 1]
            if start < position:
                turns += self._trace(is_vertical, level, start, position, np.inf, 0.0, None)[-1, 1]
            self._turns[key] = int(turns)
        return self._turns[key]

    def _trace(
        self,
        is_vertical: bool,
        level: float,
        start: float,
        end: float,
        first: float,
        least: float,
        allowance: int | None,
    ) -> np.ndarray:
        room = min(self.remaining, allowance or self.remaining)
        if room < 2:
            raise Exhausted
        floor = max(least, 1e-16 * self.function.scale)
        steps = (max(first, 4 * floor), floor, self._longest_step if is_vertical else np.inf)
        ends = (float(start), float(end))
        status, count, evaluations = trace(
            self.function.packed, is_vertical, float(level), ends, steps, self._buffer[:room]
        )
        self.remaining -= evaluations
        if status != DONE:
            raise Blocked if status == BLOCKED else Exhausted
        return self._buffer[:count]
