"""A rigorous count of the roots in a rectangle.

The contour is covered by balls on which no factor vanishes. Each image is a rectangle without 0,
so it lies in one of four half planes; neighbours overlap, so they are at most a quarter turn
apart, and the quarter turns add up to the winding number.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from flint import acb, arb

from epiproof.analytic.model.precision import ball_precision
from epiproof.verify.certificates.expansion import Expansion, TooLong
from epiproof.verify.roots.contours import Rectangle


def _half_plane(ball: acb) -> int:
    real = ball.real
    if real > 0 or real < 0:
        return 0 if real > 0 else 2
    return 1 if ball.imag > 0 else 3 if ball.imag < 0 else -1


def _half_planes(expansion: Expansion, start: complex, end: complex) -> np.ndarray | None:
    z = acb(arb(start.real).union(end.real), arb(start.imag).union(end.imag))
    own, bordered = expansion.class_factors(z)
    labels = []
    for ball in own:
        labels.append(_half_plane(ball))
        if labels[-1] < 0:
            return None
    labels.append(_half_plane(expansion.coupling_factor(own, bordered)))
    return None if labels[-1] < 0 else np.array(labels)


def rigorous_count(expansion: Expansion, box: Rectangle, max_balls: int) -> int:
    """Raises TooLong if `max_balls` do not cover the contour, as when a root lies on it."""
    corners = [
        complex(box.right, box.bottom),
        complex(box.right, box.top),
        complex(box.left, box.top),
        complex(box.left, box.bottom),
    ]
    labels = []
    with ball_precision():
        for start, end in pairwise(corners if box.is_symmetric else [*corners, corners[0]]):
            position, step = start, (end - start) / 4
            while position != end:
                target = end if abs(end - position) <= abs(step) else position + step
                if (max_balls := max_balls - 1) < 0 or abs(step) <= 1e-15 * abs(position) + 1e-30:
                    raise TooLong
                found = _half_planes(expansion, position, target)
                if found is None:
                    step = (target - position) / 2.5
                else:
                    labels.append(found)
                    position, step = target, step * 1.2
    # On the real axis a factor is real, so a half contour starts and ends at 0 or 2.
    steps = np.diff(labels if box.is_symmetric else [*labels, labels[0]], axis=0)
    quarter_turns = int(((steps + 1) % 4 - 1).sum())
    return quarter_turns // (2 if box.is_symmetric else 4)
