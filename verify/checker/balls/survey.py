"""What `analyze` may call complete or certified."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from epiproof.analytic.model.precision import ball_precision
from epiproof.verify.checker.balls.enclosure import as_table
from epiproof.verify.checker.balls.point import CheckedPoint
from epiproof.verify.checker.balls.winding import RootCount
from epiproof.verify.checker.certificate import Hints, Refused

_NEAR = 1e-6  # Newton's method may go on to another equilibrium than the one that is reported


def complete_list(point: CheckedPoint, kind: str) -> list[np.ndarray]:
    """Every feasible equilibrium of a kind, as the midpoints of its enclosure."""
    with refusing_misfits():
        states = point.every(kind)
        return [as_table(point.system, list(state.values())).astype(float) for state in states]


def unstable_roots(point: CheckedPoint, hint: Hints, kind: str) -> int:
    """How many roots of a hinted equilibrium lie on the right, with none on the axis."""
    with refusing_misfits():
        state = point.near(hint)
        table = as_table(point.system, list(state.values())).astype(float)
        if np.abs(table.ravel() - np.ravel(hint["state"])).max() > _NEAR * (1 + abs(table).max()):
            raise Refused("no equilibrium was enclosed at that state")
        if point.kind(state) != kind:
            raise Refused("the equilibrium is not of that kind")
        return RootCount(point.system, state, hint).right_of(0.0)


@contextmanager
def refusing_misfits() -> Iterator[None]:
    """Works on balls. What cannot be computed is a reason to refuse, never a crash."""
    try:
        with ball_precision():
            yield
    except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise Refused(f"the equations could not be enclosed ({error!r})") from error
