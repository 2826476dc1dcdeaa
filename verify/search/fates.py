"""Where solutions from varied feasible histories end up."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from epiproof.analytic.model.errors import ComputationError
from epiproof.numeric.histories import feasible_state
from epiproof.numeric.instance import Instance
from epiproof.numeric.simulation.run import simulate
from epiproof.verify.study import Study

HISTORIES = 3
_SAMPLES = 1200
_MAX_STEPS = 20_000


@dataclass(frozen=True, eq=False)
class Fate:
    """`means` has a row for each time, and `last` is the final state, both of the core."""

    history: np.ndarray
    times: np.ndarray
    means: np.ndarray
    last: np.ndarray


def natural_horizon(instance: Instance) -> float:
    """Several delays, and many times the time in which a typical rate acts."""
    start, typical = instance.history(), int(instance.floats.probability.argmax())
    size = np.abs(start[:, typical]).max() or 1.0
    rates = []
    for row in range(len(start)):
        pushed = start.copy()
        pushed[row] += 1e-3 * size
        rates.append(
            abs(instance.rates(pushed) - instance.rates(start))[row, typical] / (1e-3 * size)
        )
    middle = float(np.median([rate for rate in rates if 0 < rate < np.inf] or [1.0]))
    return 6 * max(instance.delays.values(), default=0.0) + 40 / middle


def horizon_for(study: Study, rate: float, scale: float) -> float:
    """Long enough for a decay at `rate` to finish, unless that is very slow."""
    delay = max(study.instance.delays.values(), default=0.0)
    return min(40 / max(abs(rate), 1e-300), 3000 / scale + 30 * delay) + 4 * delay


def fates(
    study: Study, around: np.ndarray, horizon: float, floor: float | None = None
) -> Iterator[Fate | None]:
    """None for a run that failed or took too long. Values below `floor` need not be accurate."""
    draw, found = np.random.default_rng(1), 0
    for _ in range(8 * HISTORIES):
        history = feasible_state(study.balance, around, draw)
        if history is not None:
            yield follow(study, history, horizon, floor)
            if (found := found + 1) == HISTORIES:
                return


def follow(study: Study, history: np.ndarray, horizon: float, floor: float | None) -> Fate | None:
    is_small = history.size <= 3000
    times = np.linspace(0, horizon, _SAMPLES if is_small else 8)
    whole = study.whole_state(history)
    try:
        run = simulate(study.instance, horizon, times, 1e-6, floor, True, whole, _MAX_STEPS)
    except ComputationError:
        return None
    assert run.states is not None
    states = run.states[:, study.balance.rows]
    return Fate(history, times, states @ study.instance.floats.probability, states[-1])


def dies_out_everywhere(study: Study) -> bool:
    free = study.equilibria.of_kind("disease_free")
    if not free or not (roots := study.spectrum(free[0]).roots):
        return False
    horizon = horizon_for(study, roots[0].value.real, study.function(free[0]).scale)
    core = study.balance.core
    infected = [core.compartments.index(var) for var in core.infected]
    runs = list(fates(study, free[0].state, horizon))
    levels = [fate.means[:, infected].sum(axis=1) for fate in runs if fate]
    return len(levels) == HISTORIES and all(level[-1] < 1e-4 * level.max() for level in levels)
