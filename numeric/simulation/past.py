"""Delayed values: from the history, from earlier steps, or from the step being taken."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from epiproof.numeric.simulation.native import inner
from epiproof.numeric.simulation.polynomial import blend, copy, lagrange
from epiproof.numeric.simulation.tableau import FROM_PAIRS, NODES, PAIRS, POINTS, STAGES, TO_PAIRS


class Past(NamedTuple):
    """A lag is one compartment at one delay. Steps `clock.oldest` to `clock.stored` lie in a
    ring, which holds only the compartments that are delayed."""

    delays: np.ndarray  # for each lag
    places: np.ndarray  # for each lag, its position in `kept`
    kept: np.ndarray
    before: np.ndarray  # (lag, point, class): the history; one point if it is constant
    spans: np.ndarray  # (step, start and length)
    polynomials: np.ndarray  # (step, row, kept · class)
    weights: np.ndarray  # scratch


def enlarged(past: Past, oldest: int, stored: int) -> Past:
    """The same steps in a ring twice as long."""
    size, steps = len(past.spans), np.arange(oldest, stored)
    spans, polynomials = np.empty((2 * size, 2)), np.empty((2 * size, *past.polynomials.shape[1:]))
    spans[steps % (2 * size)] = past.spans[steps % size]
    for step in steps:
        polynomials[step % (2 * size)] = past.polynomials[step % size]
    return past._replace(spans=spans, polynomials=polynomials)


@inner
def remember(past: Past, clock: Any, polynomial: np.ndarray) -> None:
    """Stores the step just taken, and forgets those that no delay reaches any more."""
    n, mask = past.before.shape[2], len(past.spans) - 1
    slot = clock.stored & mask
    past.spans[slot, 0], past.spans[slot, 1] = clock.t, clock.h
    for row in range(STAGES + 1):
        for place in range(len(past.kept)):
            start = past.kept[place] * n
            copy(past.polynomials[slot, row][place * n :], polynomial[row][start : start + n])
    clock.stored += 1
    while clock.oldest + 1 < clock.stored:
        if past.spans[(clock.oldest + 1) & mask, 0] >= clock.t - clock.memory:
            break
        clock.oldest += 1


@inner
def _slot_at(spans: np.ndarray, clock: Any, time: float) -> int:
    low, high, mask = clock.oldest, clock.stored - 1, len(spans) - 1
    while low < high:
        middle = (low + high + 1) >> 1
        if spans[middle & mask, 0] <= time:
            low = middle
        else:
            high = middle - 1
    return low & mask


@inner
def look_back(
    past: Past,
    clock: Any,
    polynomial: np.ndarray,
    point: int,
    side: float,
    out: np.ndarray,
    is_first: bool,
) -> None:
    """Every lag at one of POINTS, as the limit from clock.t + side. After the first time, only
    those inside the present step change."""
    n, ahead = past.before.shape[2], POINTS[point] * clock.h
    for lag in range(len(past.delays)):
        delay, place, target = past.delays[lag], past.places[lag], out[lag * n :]
        if side >= delay:
            rows, start, theta = polynomial, past.kept[place] * n, (ahead - delay) / clock.h
        elif not is_first:
            continue
        elif (clock.t - delay) + side < 0:
            copy(target, past.before[lag, min(point, past.before.shape[1] - 1)])
            continue
        else:
            slot = _slot_at(past.spans, clock, (clock.t - delay) + ahead)
            rows, start = past.polynomials[slot], place * n
            theta = (clock.t - past.spans[slot, 0] - delay + ahead) / past.spans[slot, 1]
        lagrange(min(max(theta, 0.0), 1.0), past.weights)
        blend(target, rows[STAGES][start : start + n], past.weights, rows, start)


@inner
def weigh_lags(past: Past, h: float, lag_weights: np.ndarray) -> None:
    """How much of each lag lies in the present step, for each pair: the diagonal, in Newton's
    basis, of the matrix that takes the stages to their delayed values."""
    for lag in range(len(past.delays)):
        for pair in range(PAIRS):
            lag_weights[lag, pair] = 0
        for i in range(STAGES):
            theta = NODES[i] - past.delays[lag] / h
            if theta <= 0:
                continue
            lagrange(theta, past.weights)
            for pair in range(PAIRS):
                right = 0j
                for j in range(STAGES):
                    mode = complex(FROM_PAIRS[j, 2 * pair], -FROM_PAIRS[j, 2 * pair + 1])
                    right += past.weights[j] * mode
                left = complex(TO_PAIRS[2 * pair, i], TO_PAIRS[2 * pair + 1, i])
                lag_weights[lag, pair] += 0.5 * left * right
