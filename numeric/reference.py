"""A slow second integrator, which shares no code with the compiled one: scipy, by steps."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp

from epiproof.numeric.instance import Instance

_MAX_EVALUATIONS = 150_000


class _TooSlow(Exception):
    """The budget of evaluations is spent."""


def reference_states(
    instance: Instance, times: np.ndarray, history: np.ndarray | None = None, rtol: float = 1e-8
) -> np.ndarray | None:
    """The states at rising `times`, from [initial] or a constant history; None if it fails."""
    start = instance.history() if history is None else history
    ends: list[float] = []
    pieces: list[Callable[[float], np.ndarray]] = []
    evaluations = 0

    def state_at(time: float) -> np.ndarray:
        if time <= 0 or not pieces:
            return instance.history(min(time, 0.0)) if history is None else history
        return pieces[min(bisect_left(ends, time), len(ends) - 1)](time).reshape(start.shape)

    def rates(time: float, flat: np.ndarray) -> np.ndarray:
        nonlocal evaluations
        if (evaluations := evaluations + 1) > _MAX_EVALUATIONS:
            raise _TooSlow
        state = flat.reshape(start.shape)
        past = {d: state_at(time - lag) if lag else state for d, lag in instance.delays.items()}
        return instance.rates(state, past, np.float64(time)).ravel()

    stride = min(filter(None, instance.delays.values()), default=np.inf)
    time, flat, atol = 0.0, start.ravel(), 1e-6 * rtol * (np.abs(start).max() or 1)
    try:
        while time < times[-1]:
            end = min(time + stride, times[-1])
            run = solve_ivp(rates, (time, end), flat, "LSODA", None, True, rtol=rtol, atol=atol)
            if not run.success or not np.isfinite(run.y).all():
                return None
            ends.append(end)
            pieces.append(run.sol)
            time, flat = end, run.y[:, -1]
    except _TooSlow:
        return None
    return np.array([state_at(time) for time in times])
