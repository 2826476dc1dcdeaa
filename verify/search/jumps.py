"""A disease-free state at which a rate jumps, as a constant treatment does, has no linearisation.

It is stable if any small infection falls at a speed that does not shrink with it, so that it ends
in a finite time, and if the other compartments then return.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from epiproof.analytic.model.errors import ComputationError
from epiproof.numeric.equilibria import SteadyState
from epiproof.numeric.histories import compatible
from epiproof.numeric.reference import reference_states
from epiproof.numeric.simulation.run import simulate
from epiproof.verify.search.fates import natural_horizon
from epiproof.verify.study import Study

_SMALL = 1e-7  # of the state's size


def is_swept_clean(study: Study, point: SteadyState) -> bool:
    """By the rates beside the state, and a simulation without infection."""
    if point.kind != "disease_free" or not _infected_rows(study):
        return False
    rows = _infected_rows(study)
    for row in rows:
        near, nearer = (
            study.instance.rates(_seeded(study, point, [row], size))[rows].sum(axis=0)
            for size in (_SMALL, _SMALL / 1000)
        )
        if not (near < 0).all() or not np.allclose(nearer, near, 0.01, 0):
            return False

    def integrate(times: np.ndarray, start: np.ndarray) -> np.ndarray | None:
        try:
            return simulate(
                study.instance, times[-1], times, 1e-9, None, True, start, 50_000
            ).states
        except ComputationError:
            return None

    return _returns(study, point, integrate)


def confirm_swept_clean(study: Study, point: SteadyState) -> str | None:
    """By a second integrator, which also follows a small infection until it is nearly gone."""
    instance, rows = study.instance, _infected_rows(study)
    start = _seeded(study, point, rows, 10 * _SMALL)
    lasting = (start[rows] / np.abs(instance.rates(start)[rows])).min(axis=0)
    states = reference_states(instance, np.array([0.99 * lasting.min()]), start)
    if states is None or (states[0, rows] / start[rows]).min() > 0.02:
        return None
    if not _returns(study, point, lambda times, state: reference_states(instance, times, state)):
        return None
    return "in a second integrator a small infection ends in a finite time, and the rest returns"


def _infected_rows(study: Study) -> list[int]:
    return [study.model.compartments.index(var) for var in study.balance.core.infected]


def _seeded(study: Study, point: SteadyState, rows: list[int], size: float) -> np.ndarray:
    state = study.whole_state(point.state)
    state[rows] = size * (np.abs(point.state).max() or 1.0)
    return state


def _returns(
    study: Study,
    point: SteadyState,
    integrate: Callable[[np.ndarray, np.ndarray], np.ndarray | None],
) -> bool:
    size = np.abs(point.state).max() or 1.0
    is_free = [[var not in study.balance.core.infected] for var in study.balance.core.compartments]
    push = 1e-3 * size * np.random.default_rng(0).uniform(0.2, 1, point.state.shape) * is_free
    start = compatible(study.balance, point.state + push, at_limit=False, is_bounded=False)
    if start is None:
        return False
    states = integrate(np.array([10 * natural_horizon(study.instance)]), study.whole_state(start))
    if states is None:
        return False
    return bool(np.abs(states[-1, study.balance.rows] - point.state).max() < 1e-5 * size)
