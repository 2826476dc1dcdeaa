"""One step: Newton's method on the collocation equations, and the estimate of its error."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from epiproof.numeric.simulation.elimination import NONE
from epiproof.numeric.simulation.linear import Linear, factor, solve
from epiproof.numeric.simulation.native import Native, call, inner
from epiproof.numeric.simulation.past import Past, look_back, weigh_lags
from epiproof.numeric.simulation.polynomial import blend, lagrange, largest
from epiproof.numeric.simulation.tableau import (
    DERIVATIVE,
    EIGENVALUES,
    FROM_PAIRS,
    MIDDLE,
    PAIRS,
    POINTS,
    PROBE_FACTORS,
    PROBE_SLOPES,
    STAGES,
    TO_PAIRS,
)

EPSILON = float(np.finfo(float).eps)
MAX_ITERATIONS = 12
_NEWTON_SHARE = 0.01  # of the tolerance; unlike the error inside a step, this one accumulates
_ROUNDING = 100 * EPSILON


class Work(NamedTuple):
    """Rows run over compartments and then classes."""

    polynomial: np.ndarray
    inputs: np.ndarray  # for each of POINTS, the state and then the lags
    slopes: np.ndarray  # for each of POINTS, the right-hand side
    residuals: np.ndarray
    pool: np.ndarray  # Linear.pool, with one row for each part of a pair
    zeros: np.ndarray
    weights: np.ndarray  # scratch


class Scales(NamedTuple):
    probability: np.ndarray
    floors: np.ndarray  # the absolute tolerance of each compartment
    noise: np.ndarray  # (compartment, class): what rounding alone does to a step
    inverse: np.ndarray  # one over the error that each unknown may have


class Equations(NamedTuple):
    rates: Native
    jacobian: Native
    derivatives: np.ndarray
    lag_weights: np.ndarray


@inner
def evaluate(
    rates: Native, past: Past, work: Work, clock: Any, first: int, last: int, is_first: bool
) -> None:
    """The inputs and the right-hand sides at POINTS[first:last]."""
    polynomial, start = work.polynomial, work.polynomial[STAGES]
    for point in range(first, last):
        inputs, ahead = work.inputs[point], POINTS[point] * clock.h
        side = min(max(ahead, clock.margin), clock.h - clock.margin)
        if point < STAGES:
            for k in range(len(start)):
                inputs[k] = start[k] + polynomial[point, k]
        else:
            lagrange(POINTS[point], work.weights)
            blend(inputs, start, work.weights, polynomial, np.intp(0))
        look_back(past, clock, polynomial, point, side, inputs[len(start) :], is_first)
        call(rates, clock.t + ahead, clock.t + side, inputs, work.slopes[point])


@inner
def _measure_noise(
    derivatives: np.ndarray, diagonal: np.ndarray, noise: np.ndarray, clock: Any
) -> None:
    h, cap = clock.h, 10 * _ROUNDING * max(clock.peak, 1.0)
    for row in range(len(derivatives)):
        for k in range(derivatives.shape[1]):
            value = derivatives[row, k]  # √x has no slope at 0, and Newton needs none
            derivatives[row, k] = value if abs(value) < 1e150 else 0.0
    for i in range(len(diagonal)):
        own = diagonal[i, 1]
        damping = 0.0 if own == NONE else h
        for k in range(noise.shape[1]):
            size = h * abs(derivatives[i, k]) / (1 + damping * abs(derivatives[own, k]))
            noise[i, k] = min(_ROUNDING * size, cap)


@inner
def _rescale(scales: Scales, polynomial: np.ndarray, rtol: float) -> None:
    """A class is measured against its own size, or against its compartment's mean if that is
    larger: the nearly empty class of a hub need not be followed to its last digit."""
    n = len(scales.probability)
    for i in range(len(scales.floors)):
        start, change = polynomial[STAGES][i * n :], polynomial[STAGES - 1][i * n :]
        inverse, floor, mean = scales.inverse[i * n :], scales.floors[i], 0.0
        for k in range(n):
            inverse[k] = max(abs(start[k]), abs(start[k] + change[k]))
            mean += scales.probability[k] * inverse[k]
        for k in range(n):
            inverse[k] = 1 / (floor + scales.noise[i, k] + rtol * max(inverse[k], mean))


@inner
def _defect(work: Work, point: int, slopes: np.ndarray, h: float, out: np.ndarray) -> None:
    for j in range(STAGES):
        work.weights[j] = -slopes[j] / h
    blend(out, work.slopes[point], work.weights, work.polynomial, np.intp(0))


@inner
def _correct(linear: Linear, work: Work, scales: Scales, clock: Any) -> float:
    """One iteration. Returns the size of the correction, in tolerances."""
    for i in range(STAGES):
        _defect(work, i, DERIVATIVE[i], clock.h, work.residuals[i])
    for i in range(STAGES):
        blend(work.pool[i], work.zeros, TO_PAIRS[i], work.residuals, np.intp(0))
    for pair in range(PAIRS):
        solve(linear, pair)
    for i in range(STAGES):
        blend(work.residuals[i], work.zeros, FROM_PAIRS[i], work.pool, np.intp(0))
        for k in range(len(work.zeros)):
            work.polynomial[i, k] += work.residuals[i, k]
    _rescale(scales, work.polynomial, clock.rtol)
    size = 0.0
    for i in range(STAGES):
        own = largest(work.residuals[i], scales.inverse)
        if not own < np.inf:
            return np.inf
        size = max(size, own)
    return size


@inner
def _error(linear: Linear, work: Work, scales: Scales, h: float) -> float:
    """The polynomial's largest error, in tolerances: the defect at each probe, passed through
    (σ − J)⁻¹, which integrates a slow component and damps a stiff one."""
    error = 0.0
    for probe in range(2):
        re, im = work.pool[2 * probe], work.pool[2 * probe + 1]
        _defect(work, STAGES + probe, PROBE_SLOPES[probe], h, re)
        for k in range(len(work.zeros)):
            im[k] = 0.0
        solve(linear, probe)
        for k in range(len(work.zeros)):
            re[k] = abs(re[k]) + abs(im[k])
        own = PROBE_FACTORS[probe] * largest(re, scales.inverse)
        if not own < np.inf:
            return np.inf
        error = max(error, own)
    return error


@inner
def attempt(
    equations: Equations, past: Past, linear: Linear, work: Work, scales: Scales, clock: Any
) -> float:
    """Solves for the step's polynomial from the guess in it. Returns the error in tolerances,
    which is infinite if Newton's method fails."""
    previous = np.inf
    for iteration in range(MAX_ITERATIONS):
        evaluate(equations.rates, past, work, clock, np.intp(0), np.intp(STAGES), iteration == 0)
        if iteration == 0:
            time = clock.t + POINTS[MIDDLE] * clock.h
            call(equations.jacobian, time, time, work.inputs[MIDDLE], equations.derivatives)
            _measure_noise(equations.derivatives, linear.plan.diagonal, scales.noise, clock)
            weigh_lags(past, clock.h, equations.lag_weights)
            for pair in range(PAIRS):
                shift = EIGENVALUES[pair] * (1 / clock.h)
                factor(linear, pair, shift, equations.derivatives, equations.lag_weights)
        size = _correct(linear, work, scales, clock)
        clock.iterations = iteration + 1
        clock.total += 1
        rate = max(size / previous, 0.01) if iteration else 0.5
        if size * rate <= _NEWTON_SHARE * (1 - rate) or size <= _NEWTON_SHARE / 10:
            last = np.intp(STAGES + 2)
            evaluate(equations.rates, past, work, clock, np.intp(STAGES), last, iteration >= 0)
            return _error(linear, work, scales, clock.h)
        if size == np.inf or (iteration >= 2 and rate >= 1):
            break
        previous = size
    return np.inf
