"""One step: Newton's method on the collocation equations, and the estimate of its error."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from epiproof.numeric.compile.functions import Native, call
from epiproof.numeric.compile.lanes import (
    Lanes,
    absolute,
    clamped,
    columns,
    filled,
    get,
    larger,
    largest,
    least,
    most,
    put,
    transform,
)
from epiproof.numeric.compile.loops import inner
from epiproof.numeric.simulation.clock import Clock
from epiproof.numeric.simulation.elimination import NONE
from epiproof.numeric.simulation.linear import (
    CHUNK,
    Linear,
    chunk_end,
    eliminate,
    factor,
    solve_border,
    substitute,
)
from epiproof.numeric.simulation.past import Past, look_back, weigh_lags
from epiproof.numeric.simulation.tableau import (
    AT_NODES,
    AT_PROBES,
    EIGENVALUES,
    FROM_PAIRS,
    POINTS,
    SLOPES,
    STAGES,
    WEIGHINGS,
    lagrange,
)

EPSILON = float(np.finfo(float).eps)
_MAX_ITERATIONS = 12
_NEWTON_SHARE = 0.01  # of the tolerance; unlike the error inside a step, this one accumulates
_UNSETTLED = 0.01  # a relative correction after which sizes are measured again
_ROUNDING = 100 * EPSILON


class StepArrays(NamedTuple):
    """Arrays have the axes compartment, class and lane."""

    start: np.ndarray
    changes: np.ndarray  # the stages Z
    probed: np.ndarray  # the change at the probes
    times: np.ndarray


class Scales(NamedTuple):
    """What errors are measured against."""

    probability: np.ndarray
    shares: np.ndarray  # for each compartment, the part of its mean below which classes are noise
    floors: np.ndarray  # the absolute tolerance of each compartment
    noise: np.ndarray  # (compartment, class): what rounding alone does to a step
    inverse: np.ndarray  # one over the error that each unknown may have


class CompiledEquations(NamedTuple):
    rates: Native
    jacobian: Native
    derivatives: np.ndarray


@inner
def _evaluate(
    function: Native, step: StepArrays, changes: np.ndarray, lagged: np.ndarray, out: np.ndarray
) -> None:
    address, data, work = function
    call(address, changes.shape[1], step.times, step.start, changes, lagged, data, work, out)


@inner
def _measure_noise(
    derivatives: np.ndarray, diagonal: np.ndarray, noise: np.ndarray, clock: Clock
) -> None:
    h, cap = clock.h, 10 * _ROUNDING * most(clock.peak, 1.0)
    for i in range(noise.shape[0]):
        own = diagonal[i, 1]
        damping, row = (0.0, i) if own == NONE else (h, own)
        for k in range(noise.shape[1]):
            size = h * abs(derivatives[i, k]) / (1 + damping * abs(derivatives[row, k]))
            noise[i, k] = least(_ROUNDING * size, cap)


@inner
def _pose(linear: Linear, changes: np.ndarray, clock: Clock) -> bool:
    """Turns the rates in the pool into the polynomial's defect, and starts to solve for it.
    Returns whether the defect is finite."""
    pool, (count, n, _), speed = linear.pool, changes.shape, 1 / clock.h
    slopes, weighing = columns(SLOPES, clock.points), columns(WEIGHINGS, clock.points)
    size = filled(0.0)
    for first in range(0, n, CHUNK):
        last = chunk_end(first, n)
        for i in range(count):
            for k in range(first, last):
                defect = get(pool, i, k) - transform(slopes, get(changes, i, k)) * speed
                size = larger(size, absolute(defect))
                put(pool, i, k, defect)
        for i in range(count):  # a loop of its own: lanes spread fastest from memory
            for k in range(first, last):
                put(pool, i, k, transform(weighing, get(pool, i, k)))
        eliminate(linear, first, last)
    solve_border(linear.border.matrix, linear.border.vector)
    return largest(size) < np.inf


@inner
def _rescale(scales: Scales, step: StepArrays, rtol: float) -> None:
    """A class is measured against its own size, or a share of its compartment's mean."""
    probability, shares, floors, noise, inverse = scales
    for i in range(inverse.shape[0]):
        mean, floor = 0.0, floors[i]
        for k in range(inverse.shape[1]):
            start = step.start[i, k]  # a decay's error is carried on with the value at its end
            inverse[i, k] = size = most(abs(start) / 4, abs(start + step.changes[i, k, STAGES - 1]))
            mean += probability[k] * size
        mean *= shares[i]
        for k in range(inverse.shape[1]):
            inverse[i, k] = 1 / (floor + noise[i, k] + rtol * most(mean, inverse[i, k]))


@inner
def _size(pool: np.ndarray, inverse: np.ndarray, first: int, last: int) -> Lanes:
    worst = filled(0.0)
    for i in range(inverse.shape[0]):
        for k in range(first, last):
            worst = larger(worst, absolute(get(pool, i, k) * inverse[i, k]))
    return worst


@inner
def _resolve(
    linear: Linear, changes: np.ndarray, inverse: np.ndarray, is_correction: bool
) -> float:
    """Finishes the solve, and returns the solution's size in tolerances. At the nodes it is
    Newton's correction, and is applied; at the probes it is the error."""
    pool, (count, n), worst = linear.pool, inverse.shape, filled(0.0)
    for first in range(0, n, CHUNK):
        last = chunk_end(first, n)
        substitute(linear, first, last)
        for i in range(count if is_correction else 0):
            for k in range(first, last):
                correction = transform(columns(FROM_PAIRS), get(pool, i, k))
                put(pool, i, k, correction)
                put(changes, i, k, get(changes, i, k) + correction)
        worst = larger(worst, _size(pool, inverse, first, last))
    return largest(worst)


@inner
def _probe(step: StepArrays) -> None:
    basis = lagrange(get(POINTS, AT_PROBES))
    for i in range(step.start.shape[0]):
        for k in range(step.start.shape[1]):
            put(step.probed, i, k, transform(basis, get(step.changes, i, k)))


@inner
def attempt(
    equations: CompiledEquations,
    past: Past,
    linear: Linear,
    step: StepArrays,
    scales: Scales,
    clock: Clock,
) -> float:
    """Solves for the step's polynomial from the guess in it. Returns the error in tolerances,
    which is infinite if Newton's method fails.

    The error is the defect at the probes passed through (σ − J)⁻¹, which integrates a slow
    component and damps a stiff one. So it is found by one more pass of Newton's own loop.
    """
    previous, clock.points, h = np.inf, AT_NODES, clock.h
    for iteration in range(_MAX_ITERATIONS + 1):
        is_probing, ahead = clock.points == AT_PROBES, get(POINTS, clock.points) * h
        sides = clamped(ahead, clock.margin, h - clock.margin)
        put(step.times, 0, clock.t + ahead)
        put(step.times, 1, clock.t + sides)
        look_back(past, clock, step.start, step.changes, sides, iteration == 0 or is_probing)
        changes = step.probed if is_probing else step.changes
        _evaluate(equations.rates, step, changes, past.lagged, linear.pool)
        if iteration == 0:
            _evaluate(equations.jacobian, step, changes, past.lagged, equations.derivatives)
            _measure_noise(equations.derivatives, linear.plan.diagonal, scales.noise, clock)
            weigh_lags(past.delays, h, past.weights)
            factor(linear, get(EIGENVALUES) / h, equations.derivatives, past.weights)
        clock.is_undefined = not _pose(linear, step.changes, clock)
        if clock.is_undefined:
            break
        size = _resolve(linear, step.changes, scales.inverse, not is_probing)
        if not is_probing and previous > _UNSETTLED / clock.rtol:
            _rescale(scales, step, clock.rtol)
            size = largest(_size(linear.pool, scales.inverse, 0, linear.pool.shape[1]))
        if not size < np.inf:
            break
        if is_probing:
            return size
        clock.iterations = iteration + 1
        rate = most(size / previous, 0.01) if iteration else 0.5
        if size * rate <= _NEWTON_SHARE * (1 - rate) or size <= _NEWTON_SHARE / 10:
            _probe(step)
            clock.points = AT_PROBES
        elif iteration >= 2 and rate >= 1:
            break
        previous = size
    return np.inf
