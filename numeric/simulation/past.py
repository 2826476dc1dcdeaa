"""Delayed values: from the history, from earlier steps, or from the step being taken."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from epiproof.numeric.compile.lanes import (
    Lanes,
    clamped,
    columns,
    filled,
    get,
    lane,
    put,
    spliced,
    transform,
    zeros,
)
from epiproof.numeric.compile.loops import inner
from epiproof.numeric.simulation.clock import Clock
from epiproof.numeric.simulation.tableau import (
    FROM_PAIRS,
    NODES,
    POINTS,
    STAGES,
    TO_PAIRS,
    lagrange,
)

_HISTORY, _PRESENT, _NOWHERE = -1, -2, -3


class PastSteps(NamedTuple):
    """Steps `clock.oldest` to `clock.stored`, modulo a power of two. Each has a row in `starts`
    and `changes` for each compartment that is delayed."""

    kept: np.ndarray
    spans: np.ndarray  # (step, its start and its length)
    starts: np.ndarray
    changes: np.ndarray


class Past(NamedTuple):
    """A lag is one compartment at one delay."""

    delays: np.ndarray  # for each lag
    places: np.ndarray  # for each lag, its position in PastSteps.kept
    history: np.ndarray  # (nodes or probes, lag, class, lane)
    lagged: np.ndarray  # (lag, class, lane)
    weights: np.ndarray  # (lag, lane): see `weigh_lags`
    ring: PastSteps


def empty_ring(kept: np.ndarray, classes: int, size: int) -> PastSteps:
    shape = (size * len(kept), classes)
    return PastSteps(kept, np.zeros((size, 2)), np.zeros(shape), zeros(*shape))


def enlarged(ring: PastSteps, oldest: int) -> PastSteps:
    """The steps of a full ring, in one twice as long."""
    size = len(ring.spans)
    wider = empty_ring(ring.kept, ring.starts.shape[1], 2 * size)
    slots = (oldest + (np.arange(size) - oldest) % size) % (2 * size)
    for old, new in zip(ring[1:], wider[1:]):
        new.reshape(2 * size, -1)[slots] = old.reshape(size, -1)
    return wider


@inner
def remember(ring: PastSteps, clock: Clock, start: np.ndarray, changes: np.ndarray) -> None:
    """Stores the step just taken, and forgets those that no delay reaches any more."""
    count, mask = ring.kept.shape[0], ring.spans.shape[0] - 1
    slot = clock.stored & mask
    ring.spans[slot, 0], ring.spans[slot, 1] = clock.t, clock.h
    for place in range(count):
        row, source = slot * count + place, ring.kept[place]
        for k in range(start.shape[1]):
            ring.starts[row, k] = start[source, k]
            put(ring.changes, row, k, get(changes, source, k))
    clock.stored += 1
    while clock.oldest + 1 < clock.stored:
        if ring.spans[(clock.oldest + 1) & mask, 0] >= clock.t - clock.memory:
            break
        clock.oldest += 1


@inner
def _slot_at(spans: np.ndarray, clock: Clock, time: float) -> int:
    low, high, mask = clock.oldest, clock.stored - 1, spans.shape[0] - 1
    while low < high:
        middle = (low + high + 1) >> 1
        if spans[middle & mask, 0] <= time:
            low = middle
        else:
            high = middle - 1
    return low & mask


@inner
def look_back(
    past: Past, clock: Clock, start: np.ndarray, changes: np.ndarray, sides: Lanes, is_first: bool
) -> None:
    """Every lag at POINTS[clock.points], as the limit from clock.t + sides. After the first time,
    only those inside the present step change. Each source fills the lanes from its first on."""
    ring, points, n = past.ring, get(POINTS, clock.points), start.shape[1]
    for lag in range(past.delays.shape[0]):
        delay, place, previous = past.delays[lag], past.places[lag], _NOWHERE
        for first in range(STAGES):
            if lane(sides, first) >= delay:
                source = _PRESENT
            elif not is_first:
                continue
            elif (clock.t - delay) + lane(sides, first) < 0:
                source = _HISTORY
            else:
                source = _slot_at(
                    ring.spans, clock, clock.t - delay + lane(points, first) * clock.h
                )
            if source == previous:
                continue
            previous = source
            if source == _HISTORY:
                for k in range(n):
                    put(past.lagged, lag, k, get(past.history, clock.points, lag, k))
                continue
            if source == _PRESENT:
                bases, rows, row, theta = start, changes, ring.kept[place], points - delay / clock.h
            else:
                bases, rows, row = ring.starts, ring.changes, source * ring.kept.shape[0] + place
                offset = clock.t - ring.spans[source, 0] - delay
                theta = (offset + points * clock.h) / ring.spans[source, 1]
            basis = lagrange(clamped(theta, 0.0, 1.0))
            for k in range(n):
                value = bases[row, k] + transform(basis, get(rows, row, k))
                put(past.lagged, lag, k, spliced(get(past.lagged, lag, k), value, first))


@inner
def weigh_lags(delays: np.ndarray, h: float, weights: np.ndarray) -> None:
    """How much of each lag lies in the present step, for each pair: the diagonal, in Newton's
    basis, of the matrix that takes the stages to their delayed values."""
    for lag in range(delays.shape[0]):
        basis = lagrange(clamped(get(NODES) - delays[lag] / h, 0.0, 1.0))
        put(weights, lag, filled(0.0))
        for j in range(STAGES if delays[lag] < h else 0):
            column = transform(columns(TO_PAIRS), transform(basis, get(FROM_PAIRS, j)))
            weights[lag, j & ~1] += 0.5 * lane(column, j)
            weights[lag, j | 1] += (0.5 - (j & 1)) * lane(column, j ^ 1)
