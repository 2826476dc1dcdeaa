"""A certificate for an equilibrium's stability."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from flint import arb

from epiproof.numeric.backends import BALL
from epiproof.numeric.balance import Balance
from epiproof.numeric.equilibria import RestPoint
from epiproof.verify.certificates.enclosure import enclose
from epiproof.verify.certificates.expansion import Expansion, TooLong
from epiproof.verify.certificates.winding import rigorous_count
from epiproof.verify.roots.bounds import excludes
from epiproof.verify.roots.contours import Box, box_around
from epiproof.verify.roots.function import CharacteristicFunction, characteristic_function
from epiproof.verify.roots.search import Root
from epiproof.verify.roots.spectrum import Spectrum

MAX_CERTIFIED_CLASSES = 2000
_WORK = 2_000_000  # balls on the contour times classes
_MAX_ENCLOSED_ROOTS = 5


@dataclass(frozen=True, eq=False)
class Certificate:
    """`state` holds one equilibrium. Apart from the zeros of conserved quantities, exactly
    `unstable` roots lie on the right there, and none on the imaginary axis. Each of `enclosures`
    is a root's approximate value, and half the side of a square round it that holds the root."""

    state: np.ndarray
    unstable: int
    enclosures: tuple[tuple[complex, float], ...]

    @property
    def radius(self) -> float:
        return max(float(arb(ball).rad()) for ball in self.state.ravel())


def certify(
    balance: Balance, point: RestPoint, function: CharacteristicFunction, found: Spectrum
) -> Certificate | str:
    """A certificate, or the reason that there is none. `found` only guides the proof."""
    if balance.instance.is_discretised:
        return "continuous classes are discretised"
    if balance.instance.class_count > MAX_CERTIFIED_CLASSES:
        return f"there are more than {MAX_CERTIFIED_CLASSES:,} classes"
    if found.stability in ("marginal", "inconclusive") or function.shared_zeros:
        return "a root lies on or near the imaginary axis"
    state = enclose(balance, point)
    if state is None:
        return "the equilibrium is not isolated, or the equations are not smooth there"
    rows = [balance.core.compartments.index(x) for x in balance.core.infected if x not in point.absent]
    if not all((state[row] > 0).any() for row in rows):
        return "the equilibrium is too near a disease-free one"
    exact = characteristic_function(balance, state, backend=BALL)
    box = Box(0.0, function.right, 0, function.height(0.0))
    rates = exact.law_rates.ravel()
    is_closed = excludes(exact.full, arb(0), arb(box.top), BALL)
    is_closed = is_closed and excludes(exact.full, arb(box.right), 0, BALL)
    if not is_closed or not ((rates > 0) | (rates < 0) | (rates == 0)).all():
        return "no bound on the roots was proved"
    pencil = exact.reduced
    max_balls = _WORK // (pencil.classes + 40 + int(pencil.offsets[-1]) ** 3 // 10)
    try:
        with BALL.context():
            expansion = Expansion(pencil)
        unstable = rigorous_count(expansion, box, max_balls) + int((rates < 0).sum())
    except TooLong:
        return "the count needs too many balls, or a root lies on the imaginary axis"
    on_right = [root for root in found.moving if root.value.real > 0][:_MAX_ENCLOSED_ROOTS]
    squares = (_square(expansion, root, function.scale, max_balls // 10) for root in on_right)
    return Certificate(state, unstable, tuple(square for square in squares if square))


def _square(
    expansion: Expansion, root: Root, scale: float, max_balls: int
) -> tuple[complex, float] | None:
    for size in (1e-12, 1e-6):
        radius = min(size * (abs(root.value) + scale), root.value.real / 2)
        with suppress(TooLong):
            if rigorous_count(expansion, box_around(root.value, radius), max_balls) > 0:
                return root.value, radius
    return None
