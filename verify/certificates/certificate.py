"""A certificate for an equilibrium's stability."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from flint import arb

from epiproof.numeric.backends import BALL
from epiproof.numeric.balance import Balance
from epiproof.numeric.equilibria import SteadyState
from epiproof.verify.certificates.enclosure import enclose
from epiproof.verify.certificates.expansion import Expansion, TooLong
from epiproof.verify.certificates.winding import rigorous_count
from epiproof.verify.roots.bounds import excludes
from epiproof.verify.roots.contours import Rectangle, box_around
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
    balance: Balance, point: SteadyState, function: CharacteristicFunction, found: Spectrum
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
    rows = [
        balance.core.compartments.index(x) for x in balance.core.infected if x not in point.absent
    ]
    if not all((state[row] > 0).any() for row in rows):
        return "the equilibrium is too near a disease-free one"
    exact = characteristic_function(balance, state, backend=BALL)
    rates = exact.total_rates.ravel()
    if not ((rates > 0) | (rates < 0) | (rates == 0)).all():
        return "a rate is too near 0"
    try:
        count = closed_count(exact, Rectangle(0.0, function.right, 0, function.height(0.0)))
    except TooLong:
        return "the count needs too many balls, or a root lies on the imaginary axis"
    on_right = [root for root in found.moving if root.value.real > 0][:_MAX_ENCLOSED_ROOTS]
    squares = filter(None, (_square(count, root, function.scale) for root in on_right))
    return Certificate(state, count.total + int((rates < 0).sum()), tuple(squares))


@dataclass(frozen=True)
class Count:
    """`total` roots of the reduced function lie to the right of a line, and none on it."""

    total: int
    expansion: Expansion
    max_balls: int

    def within(self, box: Rectangle) -> int:
        return rigorous_count(self.expansion, box, self.max_balls)


def closed_count(exact: CharacteristicFunction, box: Rectangle) -> Count:
    """Proves that the box holds all roots to the right of its left edge, and counts them."""
    pencil = exact.reduced
    is_closed = excludes(exact.full, arb(box.left), arb(box.top), BALL)
    if not is_closed or not excludes(exact.full, arb(box.right), 0, BALL):
        raise TooLong
    max_balls = _WORK // (pencil.classes + 40 + int(pencil.offsets[-1]) ** 3 // 10)
    with BALL.context():
        expansion = Expansion(pencil)
    return Count(rigorous_count(expansion, box, max_balls), expansion, max_balls // 5)


def _square(count: Count, root: Root, scale: float) -> tuple[complex, float] | None:
    for size in (1e-12, 1e-6):
        radius = min(size * (abs(root.value) + scale), root.value.real / 2)
        with suppress(TooLong):
            if count.within(box_around(root.value, radius)) > 0:
                return root.value, radius
    return None
