"""Counts an equilibrium's characteristic roots, by the argument principle.

Theorem (Hale and Verduyn Lunel 1993, ch. 9 and 10). If the equations are smooth there, an
equilibrium is asymptotically stable when all roots have Re z < 0, and unstable when one has
Re z > 0. The zeros of conserved totals do not count, because the totals are held fixed.

A contour is covered by balls on which no factor vanishes. Each image is a rectangle without 0, so
it lies in one of four half planes. Neighbours overlap, so they are at most a quarter turn apart,
and the quarter turns add up to the winding number.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from flint import acb, arb

from epiproof.verify.checker.balls.characteristic import CharacteristicFactors
from epiproof.verify.checker.balls.rest import MAX_CERTIFIED_CLASSES, RestSystem, State
from epiproof.verify.checker.certificate import Hints, Refused

_WORK = 2_000_000  # balls on a contour times classes
_MAX_DOUBLINGS = 80


class RootCount:
    """The hints suggest the `right` and `top` of a contour, and give the rightmost `roots` as
    pairs of numbers."""

    def __init__(self, system: RestSystem, state: State, hints: Hints) -> None:
        if system.classes > MAX_CERTIFIED_CLASSES:
            raise Refused(f"there are more than {MAX_CERTIFIED_CLASSES:,} classes")
        self.factors, self.hints = CharacteristicFactors(system, state), hints
        self.roots = [complex(*pair) for pair in hints.get("roots", ())]

    def right_of(self, left: float) -> int:
        """How many roots have Re z > left. None has Re z = left."""
        fixed = self.factors.fixed_roots
        if not all(root > left or root < left for root in fixed):
            raise Refused("a root lies on the contour")
        right, top = self._corner(left)
        path = [complex(right), complex(right, top), complex(left, top), complex(left)]
        # Each factor is real on the real axis, so half of the contour makes half of the turns.
        return self._quarter_turns(path) // 2 + sum(root > left for root in fixed)

    def within(self, left: float, right: float, bottom: float, top: float) -> int:
        """How many roots, apart from the fixed ones, lie in a rectangle."""
        if not (left < right and bottom < top):
            raise Refused("the contour is empty")
        corners = [(right, bottom), (right, top), (left, top), (left, bottom), (right, bottom)]
        return self._quarter_turns([complex(*corner) for corner in corners], is_closed=True) // 4

    def is_stable(self) -> tuple[bool, str]:
        """With what shows it. Instability is shown also where another root lies on the axis."""
        root = self.roots[0] if self.roots else 0j
        if root.real > 0:
            for share in (1e-10, 1e-5, 0.5):
                half = min(share * abs(root), root.real / 2)
                sides = (root.real - half, root.real + half, root.imag - half, root.imag + half)
                try:
                    if self.within(*sides) > 0:
                        return False, f"a root lies within {2 * half:.0e} of {_text(root)}"
                except Refused:
                    continue
        count = self.right_of(0.0)
        return count == 0, f"the number of roots with Re z ≥ 0 is {count}"

    def leads_with_pair(self) -> bool:
        """Whether the rightmost roots are a complex pair."""
        if not self.roots:
            raise Refused("no root was located")
        left, first = float(self.hints["left"]), self.roots[0]
        count = self.right_of(left)
        fixed = sum(root > left for root in self.factors.fixed_roots)
        if first.imag <= 0:
            if count == 1 or (fixed and count - fixed <= 1):  # a root without a partner is real
                return False
        else:
            right, top = self._corner(left)
            if count == 2 * self.within(left, right, first.imag / 2, top) > 0:
                return True
        raise Refused("the rightmost roots were not told apart from the next")

    def _corner(self, left: float) -> tuple[float, float]:
        """Roots with Re z ≥ left have smaller real and imaginary parts than these."""
        right = max(float(self.hints.get("right", 1)), 2 * left, 1e-300)
        top = max(float(self.hints.get("top", 1)), 1e-300)
        for _ in range(_MAX_DOUBLINGS):
            if not self.factors.excludes(right, 0):
                right *= 2
            elif not self.factors.excludes(left, top):
                top *= 2
            else:
                return right, top
        raise Refused("no bound on the roots was found")

    def _quarter_turns(self, path: list[complex], is_closed: bool = False) -> int:
        shape = self.factors.shape
        cost = shape.classes + 40 + sum(map(len, shape.weights)) ** 3 // 10 + self.factors.products
        balls_left = _WORK // cost
        labels = []
        for start, end in pairwise(path):
            position, step = start, (end - start) / 4
            while position != end:
                target = end if abs(end - position) <= abs(step) else position + step
                balls_left -= 1
                if balls_left < 0 or not abs(step) > 1e-15 * abs(position) + 1e-30:
                    raise Refused("a root lies on or near the contour, or the count is too long")
                if (found := self._half_planes(position, target)) is None:
                    step = (target - position) / 2.5
                else:
                    labels.append(found)
                    position, step = target, step * 1.2
        steps = np.diff([*labels, labels[0]] if is_closed else labels, axis=0)
        return int(((steps + 1) % 4 - 1).sum())

    def _half_planes(self, start: complex, end: complex) -> np.ndarray | None:
        z = acb(arb(start.real).union(end.real), arb(start.imag).union(end.imag))
        own, bordered = self.factors.class_factors(z)
        labels = []
        for ball in own:
            labels.append(_half_plane(ball))
            if labels[-1] is None:
                return None
        labels.append(_half_plane(self.factors.coupling_factor(own, bordered)))
        return None if labels[-1] is None else np.array(labels)


def _half_plane(ball: acb) -> int | None:
    real = ball.real
    if real > 0 or real < 0:
        return 0 if real > 0 else 2
    if ball.imag > 0 or ball.imag < 0:
        return 1 if ball.imag > 0 else 3
    return None


def _text(root: complex) -> str:
    return f"{root.real:.13g} + {root.imag:.13g}i" if root.imag else f"{root.real:.13g}"
