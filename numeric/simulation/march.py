"""The loop over steps, and the choice of their length."""

from __future__ import annotations

from typing import Any

import numpy as np

from epiproof.numeric.simulation.elimination import NONE
from epiproof.numeric.simulation.linear import Linear
from epiproof.numeric.simulation.native import inner, outer
from epiproof.numeric.simulation.past import Past, remember
from epiproof.numeric.simulation.polynomial import blend, copy, lagrange
from epiproof.numeric.simulation.record import Record, watch_extremes, write_outputs
from epiproof.numeric.simulation.step import EPSILON, Equations, Scales, Work, attempt
from epiproof.numeric.simulation.tableau import NODES, STAGES

FINISHED, PAUSED, RING_FULL, NEEDS_HISTORY, STUCK = range(5)
_MAX_FORCED = 1000
_MAX_GROWTH = 4.0

CLOCK = np.dtype(
    [
        ("t", float),
        ("h", float),
        ("margin", float),  # keeps points off the ends of the step, where the model may jump
        ("wanted", float),  # the length of the next step, before it is fitted to a stop
        ("last_h", float),  # of the step that can be extrapolated; 0 if there is none
        ("last_error", float),
        ("max_h", float),
        ("rtol", float),
        ("trace", float),  # a size far below every compartment's at the start
        ("peak", float),  # the largest size of any compartment so far
        ("longest", float),  # delay
        ("memory", float),  # the longest delay that reaches a computed step
        ("has_history", np.intp),  # whether Past.before is filled in for this attempt
        ("oldest", np.intp),
        ("stored", np.intp),
        ("stop", np.intp),
        ("output", np.intp),
        ("steps", np.intp),
        ("failures", np.intp),  # since the last accepted step
        ("forced", np.intp),  # steps in a row that were too short to shorten
        ("iterations", np.intp),
        ("total", np.intp),
        ("tries", np.intp),
    ]
)


@inner
def _guess(work: Work, last: np.ndarray, clock: Any) -> None:
    """Extrapolates the last step, where that can be trusted."""
    is_near = clock.h <= 1.01 * _MAX_GROWTH * clock.last_h
    for i in range(STAGES):
        if is_near:
            lagrange(1 + NODES[i] * clock.h / clock.last_h, work.weights)
            work.weights[STAGES - 1] -= 1
            blend(work.polynomial[i], work.zeros, work.weights, last, np.intp(0))
        else:
            copy(work.polynomial[i], work.zeros)


@inner
def _is_harmless(
    derivatives: np.ndarray, diagonal: np.ndarray, work: Work, clock: Any, error: float
) -> bool:
    """Whether a step that misses the tolerance, and that doubles cannot shorten, may stand. It
    may if it changes next to nothing, as at a jump; or if it damps a decay too fast to resolve."""
    change = 0.0
    for i in range(STAGES):
        for k in range(len(work.zeros)):
            if not abs(work.polynomial[i, k]) < np.inf:
                return False
            change = max(change, abs(work.polynomial[i, k]))
    decay = 0.0
    for i in range(len(diagonal)):
        if diagonal[i, 1] != NONE:
            for k in range(derivatives.shape[1]):
                decay = max(decay, -derivatives[diagonal[i, 1], k])
    is_stiff = error < np.inf and decay * clock.h > 1e-3 and change <= 2 * clock.peak
    return is_stiff or change <= max(clock.rtol, 1e-11) * max(clock.peak, 1e12 * clock.trace)


@inner
def _next_length(clock: Any, error: float) -> float:
    """Gustafsson's controller, which also heeds the trend of the error."""
    error = max(error, 1e-10)
    growth = 0.85 * error ** (-1 / (STAGES + 1))
    if clock.last_h > 0:
        trend = clock.h / clock.last_h * (clock.last_error / error) ** (1 / (STAGES + 1))
        growth *= min(max(trend, 0.5), 1.0)
    clock.last_error = max(error, 0.01)
    limit = _MAX_GROWTH if clock.iterations <= 4 else 1.5 if clock.iterations <= 7 else 1.0
    length = clock.h * min(max(growth, 0.2), 1.0 if clock.failures else limit)
    return max(length, clock.wanted) if growth > 1.5 else length


@outer
def march(
    equations: Equations,
    past: Past,
    linear: Linear,
    work: Work,
    scales: Scales,
    record: Record,
    last: np.ndarray,
    stops: np.ndarray,
    clocks: np.ndarray,
    attempts: int,
) -> int:
    """Steps onto each of `stops` in turn, and pauses after `attempts`. All state is in the
    arguments, so another call carries on."""
    clock, polynomial = clocks[0], work.polynomial
    for _ in range(attempts):
        if clock.stored - clock.oldest == len(past.spans):
            return RING_FULL
        stop, shortest = stops[clock.stop], max(16 * EPSILON * clock.t, 1e-140)
        length = max(min(clock.wanted, clock.max_h), shortest)
        if stop - clock.t <= 1.05 * length:
            end = stop
        else:
            end = clock.t + min(length, (stop - clock.t) / 2)
        clock.h = end - clock.t
        clock.margin = min(128 * EPSILON * (clock.t + clock.longest), clock.h / 4)
        if past.before.shape[1] > 1 and clock.t < clock.longest and not clock.has_history:
            return NEEDS_HISTORY
        clock.has_history = 0
        _guess(work, last, clock)
        error = attempt(equations, past, linear, work, scales, clock)
        clock.tries += 1
        if error <= 1:
            clock.forced = 0
        elif length > shortest:
            clock.failures += 1
            if error == np.inf:
                clock.wanted, clock.last_h = clock.h * (0.5 if clock.failures < 3 else 0.1), 0.0
            else:
                shrink = max(0.8 * error ** (-1 / (STAGES + 1)), 0.1)
                clock.wanted = clock.h * (shrink if clock.failures < 2 else min(shrink, 0.3))
            continue
        else:
            clock.forced += 1
            diagonal = linear.plan.diagonal
            is_harmless = _is_harmless(equations.derivatives, diagonal, work, clock, error)
            if clock.forced > _MAX_FORCED or not is_harmless:
                return STUCK
        write_outputs(record, work, scales, clock, end)
        watch_extremes(record, work, scales, clock)
        if clock.memory > 0:
            remember(past, clock, polynomial)
        for i in range(STAGES):
            copy(last[i], polynomial[i])
        for k in range(len(work.zeros)):
            polynomial[STAGES, k] += polynomial[STAGES - 1, k]
        clock.wanted = _next_length(clock, error) if error <= 1 else 2 * clock.h
        clock.t, clock.last_h, clock.failures = end, clock.h if error <= 1 else 0.0, 0
        clock.steps += 1
        if end == stop:
            clock.stop += 1
            if clock.stop == len(stops):
                return FINISHED
    return PAUSED
