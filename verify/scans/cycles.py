"""The size of the cycles that take over from an unstable equilibrium, by simulation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epiproof.analytic.model.errors import EpiproofError
from epiproof.analytic.model.model import Model
from epiproof.numeric.histories import compatible
from epiproof.numeric.simulation.run import simulate
from epiproof.verify.scans.axes import Axis
from epiproof.verify.scans.walk import Mark
from epiproof.verify.study import Study

_CYCLES = 12
_MAX_STEPS = 60_000


class Cycle(NamedTuple):
    value: float
    lowest: float
    highest: float


def cycles(model: Model, axis: Axis, marks: Sequence[Mark]) -> tuple[Cycle, ...]:
    """A run that has not settled on a cycle by its end is left out."""
    swinging = [m for m in marks if m.roots and m.roots[0].real > 0 and m.roots[0].imag]
    if not swinging:
        return ()
    shares = np.array([axis.share(mark.value) for mark in swinging])
    wanted = np.linspace(shares.min(), shares.max(), _CYCLES + 1)[1:]
    chosen = sorted({int(np.abs(shares - share).argmin()) for share in wanted})
    found = (_cycle(Study(model).at({axis.symbol: swinging[i].value}), swinging[i]) for i in chosen)
    return tuple(filter(None, found))


def _cycle(study: Study, mark: Mark) -> Cycle | None:
    points = study.equilibria.of_kind(mark.kind)
    if not points:
        return None
    state = min((p.state for p in points), key=lambda x: abs(study.level(x) - mark.level))
    period = 2 * np.pi / mark.roots[0].imag
    horizon = float(np.clip(12 / mark.roots[0].real, 40 * period, 400 * period))
    times = np.linspace(horizon - 12 * period, horizon, 2400)
    pushed = state * (1 + 0.1 * (-1) ** np.arange(len(state)))[:, None]
    if not state.any():
        pushed += 0.01
    history = compatible(study.balance, pushed)
    if history is None:
        return None
    try:
        run = simulate(
            study.instance,
            horizon,
            times,
            1e-7,
            None,
            False,
            study.whole_state(history),
            _MAX_STEPS,
        )
    except EpiproofError:
        return None
    earlier, later = np.split(sum(run.means[var.label] for var in study.levelled), 2)
    swing = np.ptp(later)
    if swing < 1e-4 * np.abs(later).max() or abs(np.ptp(earlier) - swing) > 0.02 * swing:
        return None
    return Cycle(mark.value, float(later.min()), float(later.max()))
