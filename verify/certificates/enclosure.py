"""Encloses an equilibrium by the interval Newton method."""

from __future__ import annotations

import numpy as np
from flint import arb

from epiproof.numeric.backends import BALL
from epiproof.numeric.balance import Balance
from epiproof.numeric.equilibria import SteadyState

_exactly = np.frompyfunc(arb, 1, 1)


def enclose(balance: Balance, point: SteadyState) -> np.ndarray | None:
    """Balls that hold exactly one equilibrium with the same absent compartments, or None.

    If the Newton image of a box lies inside the box, with the Jacobian taken over the whole box,
    then the box holds one zero, and that lies in the image.
    """
    is_present = np.array([[int(x not in point.absent)] for x in balance.core.compartments])
    with BALL.context():
        centre = _exactly(point.state)
        residual = balance.residual(centre, BALL) * is_present

        def step(box: np.ndarray) -> np.ndarray:
            pencil = balance.jacobian(box, point.absent, BALL)
            return pencil.solve(pencil.blocks(), residual) * is_present

        try:
            sizes = np.abs(step(centre)).astype(float) + np.abs(point.state).max(axis=0) * 1e-30
            radii = np.where(is_present, 4 * sizes + 1e-20 * np.abs(point.state) + 1e-200, 0)
            if not np.isfinite(radii).all():
                return None
            box = centre + np.frompyfunc(lambda radius: arb(0, radius), 1, 1)(radii)
            move = step(box)
        except ZeroDivisionError:
            return None
        inside = (np.abs(move) < radii) | (is_present == 0)
        return centre + move if inside.all() else None
