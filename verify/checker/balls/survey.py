"""What `analyze` may call complete or certified."""

from __future__ import annotations

import numpy as np

from epiproof.analytic.model.precision import ball_precision
from epiproof.verify.checker.balls.enclosure import as_table
from epiproof.verify.checker.balls.point import CheckedPoint


@ball_precision()
def complete_list(point: CheckedPoint, kind: str) -> list[np.ndarray]:
    """Every feasible equilibrium of a kind, as the midpoints of its enclosure; or Refused."""
    return [as_table(point.system, list(each.values())).astype(float) for each in point.every(kind)]


@ball_precision()
def unstable_roots(point: CheckedPoint, position: int) -> int:
    """How many roots of a hinted equilibrium lie on the right, with none on the axis; or Refused."""
    return point.count(point.hinted(position)).right_of(0.0)
