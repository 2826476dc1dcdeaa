"""The loop over steps, and the choice of their length."""

from __future__ import annotations

import numpy as np

from epiproof.numeric.compile.lanes import (
    absolute,
    filled,
    get,
    larger,
    largest,
    least,
    most,
    put,
    transform,
)
from epiproof.numeric.compile.loops import inner, outer
from epiproof.numeric.simulation.clock import Clock
from epiproof.numeric.simulation.elimination import NONE
from epiproof.numeric.simulation.linear import Linear
from epiproof.numeric.simulation.past import Past, remember
from epiproof.numeric.simulation.record import Record, watch_extremes, write_outputs
from epiproof.numeric.simulation.step import EPSILON, CompiledEquations, Scales, StepArrays, attempt
from epiproof.numeric.simulation.tableau import NODES, STAGES, lagrange

FINISHED, PAUSED, RING_FULL, NEEDS_HISTORY, STUCK = range(5)
_MAX_FORCED = 1000
_MAX_GROWTH = 4.0
_NEAR_MISS = 1e3


@inner
def _guess(changes: np.ndarray, clock: Clock) -> None:
    """Extrapolates the last step, or interpolates a rejected one, where that can be trusted."""
    is_near, is_retry = clock.h <= 1.01 * _MAX_GROWTH * clock.guide_h, clock.failures > 0
    basis = lagrange(get(NODES) * (clock.h / clock.guide_h) + (0.0 if is_retry else 1.0))
    for i in range(changes.shape[0]):
        for k in range(changes.shape[1]):
            origin = 0.0 if is_retry else changes[i, k, STAGES - 1]
            guess = transform(basis, get(changes, i, k)) - origin
            put(changes, i, k, guess if is_near else filled(0.0))


@inner
def _is_harmless(
    derivatives: np.ndarray, diagonal: np.ndarray, changes: np.ndarray, clock: Clock, error: float
) -> bool:
    """Whether a step that misses the tolerance, and that doubles cannot shorten, may stand. It
    may if it changes next to nothing, as at a jump; or if it damps a decay too fast to resolve."""
    sizes = filled(0.0)
    for i in range(changes.shape[0]):
        for k in range(changes.shape[1]):
            sizes = larger(sizes, absolute(get(changes, i, k)))
    change = largest(sizes)
    decay = 0.0
    for i in range(diagonal.shape[0]):
        if diagonal[i, 1] != NONE:
            for k in range(derivatives.shape[1]):
                decay = most(decay, -derivatives[diagonal[i, 1], k])
    is_stiff = error < np.inf and decay * clock.h > 1e-3 and change <= 2 * clock.peak
    return is_stiff or change <= most(clock.rtol, 1e-11) * most(clock.peak, 1e12 * clock.negligible)


@inner
def _next_length(clock: Clock, error: float) -> float:
    """Gustafsson's controller, which also heeds the trend of the error."""
    error = most(error, 1e-10)
    growth = 0.85 * error ** (-1 / (STAGES + 1))
    if clock.last_h > 0:
        trend = clock.h / clock.last_h * (clock.last_error / error) ** (1 / (STAGES + 1))
        growth *= least(most(trend, 0.5), 1.0)
    clock.last_error = most(error, 0.01)
    limit = _MAX_GROWTH if clock.iterations <= 4 else 1.5 if clock.iterations <= 7 else 1.0
    length = clock.h * least(most(growth, 0.2), 1.0 if clock.failures else limit)
    return most(length, clock.wanted) if growth > 1.5 else length


@outer
def march(
    equations: CompiledEquations,
    past: Past,
    linear: Linear,
    step: StepArrays,
    scales: Scales,
    record: Record,
    stops: np.ndarray,
    clocks: np.ndarray,
    attempts: int,
) -> int:
    """Steps onto each of `stops` in turn, and pauses after `attempts`. All state is in the
    arguments, so another call carries on."""
    clock = clocks[0]
    for _ in range(attempts):
        if clock.stored - clock.oldest == past.ring.spans.shape[0]:
            return RING_FULL
        stop, shortest = stops[clock.stop], most(16 * EPSILON * clock.t, 1e-140)
        length = most(least(clock.wanted, clock.max_h), shortest)
        if stop - clock.t <= 1.05 * length:
            end = stop
        else:
            end = clock.t + least(length, (stop - clock.t) / 2)
        clock.h = end - clock.t
        clock.margin = least(128 * EPSILON * (clock.t + clock.longest), clock.h / 4)
        if clock.t < clock.history_end and not clock.has_history:
            return NEEDS_HISTORY
        clock.has_history = 0
        _guess(step.changes, clock)
        error = attempt(equations, past, linear, step, scales, clock)
        clock.struggles += error == np.inf or (clock.iterations > 7 and error < 0.01)
        clock.guide_h = clock.h if error <= 1 or (error < _NEAR_MISS and length > shortest) else 0.0
        if error <= 1:
            clock.forced = 0
        elif length > shortest:
            clock.failures += 1
            if error == np.inf:
                clock.wanted, clock.last_h = clock.h * (0.5 if clock.failures < 3 else 0.1), 0.0
            else:
                shrink = most(0.8 * error ** (-1 / (STAGES + 1)), 0.1)
                clock.wanted = clock.h * (shrink if clock.failures < 2 else least(shrink, 0.3))
            continue
        else:
            clock.forced += 1
            diagonal = linear.plan.diagonal
            is_harmless = _is_harmless(equations.derivatives, diagonal, step.changes, clock, error)
            if clock.forced > _MAX_FORCED or clock.is_undefined or not is_harmless:
                return STUCK
        write_outputs(record, step, scales.probability, clock, end)
        watch_extremes(record, step, scales, clock)
        if clock.memory > 0:
            remember(past.ring, clock, step.start, step.changes)
        for i in range(step.start.shape[0]):
            for k in range(step.start.shape[1]):
                step.start[i, k] += step.changes[i, k, STAGES - 1]
        clock.wanted = _next_length(clock, error) if error <= 1 else 2 * clock.h
        clock.t, clock.last_h, clock.failures = end, clock.h if error <= 1 else 0.0, 0
        clock.steps += 1
        if end == stop:
            clock.stop += 1
            if clock.stop == stops.shape[0]:
                return FINISHED
    return PAUSED
