"""What is kept of each accepted step: the outputs, and how high and low compartments go."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from epiproof.numeric.compile.lanes import (
    Lanes,
    absolute,
    clamped,
    filled,
    get,
    lane,
    lanes_from,
    larger,
    largest,
    least,
    most,
    put,
    transform,
)
from epiproof.numeric.compile.loops import inner
from epiproof.numeric.simulation.clock import Clock
from epiproof.numeric.simulation.step import Scales, StepArrays
from epiproof.numeric.simulation.tableau import STAGES, lagrange

_SAMPLES = np.linspace(0, 1, 32 * STAGES).reshape(-1, STAGES)


class Record(NamedTuple):
    times: np.ndarray  # increasing, and then a lane's worth of infinities
    means: np.ndarray  # (time, compartment, 1)
    states: np.ndarray  # (time, compartment, class); no rows unless they are kept
    mean_start: np.ndarray  # with `mean_changes`, the step of the means, as one class
    mean_changes: np.ndarray
    atol: np.ndarray
    peaks: np.ndarray  # the largest size of each compartment so far
    lows: np.ndarray  # for each compartment, a clearly negative value, its time and its class


@inner
def _interpolate(
    times: np.ndarray,
    clock: Clock,
    last: int,
    start: np.ndarray,
    changes: np.ndarray,
    out: np.ndarray,
) -> None:
    for first in range(clock.output, last, STAGES):
        basis = lagrange((lanes_from(times, first) - clock.t) / clock.h)
        for i in range(start.shape[0]):
            for k in range(start.shape[1]):
                values = start[i, k] + transform(basis, get(changes, i, k))
                for at in range(first, first + STAGES if first + STAGES < last else last):
                    out[at, i, k] = lane(values, at - first)


@inner
def write_outputs(
    record: Record, step: StepArrays, probability: np.ndarray, clock: Clock, end: float
) -> None:
    last = clock.output
    while record.times[last] <= end:
        last += 1
    if last == clock.output:
        return
    for i in range(step.start.shape[0]):
        start, change = 0.0, filled(0.0)
        for k in range(step.start.shape[1]):
            start += probability[k] * step.start[i, k]
            change += probability[k] * get(step.changes, i, k)
        record.mean_start[i, 0] = start
        put(record.mean_changes, i, 0, change)
    _interpolate(record.times, clock, last, record.mean_start, record.mean_changes, record.means)
    if record.states.shape[0]:
        _interpolate(record.times, clock, last, step.start, step.changes, record.states)
    clock.output = last


@inner
def _depth(values: Lanes) -> Lanes:
    return absolute(clamped(values, -np.inf, 0.0))


@inner
def _note_low(lows: np.ndarray, step: StepArrays, clock: Clock, i: int, k: int) -> None:
    for row in range(_SAMPLES.shape[0]):
        values = step.start[i, k] + transform(lagrange(get(_SAMPLES, row)), get(step.changes, i, k))
        for j in range(STAGES):
            if lane(values, j) < lows[i, 0]:
                lows[i, 0], lows[i, 2] = lane(values, j), k
                lows[i, 1] = clock.t + clock.h * _SAMPLES[row, j]


@inner
def watch_extremes(record: Record, step: StepArrays, scales: Scales, clock: Clock) -> None:
    """Errors made at a compartment's peak can persist, so `clearly` is measured against it."""
    count, n = step.start.shape
    for i in range(count):
        sizes, depths = filled(record.peaks[i]), filled(0.0)
        for k in range(n):
            values = step.start[i, k] + get(step.changes, i, k)
            sizes, depths = larger(sizes, absolute(values)), larger(depths, _depth(values))
        peak = record.peaks[i] = largest(sizes)
        clock.peak = most(clock.peak, peak)
        # A compartment that starts empty grows as a power of t, which no step can follow to a
        # relative tolerance; until it has appeared, it is measured against `clock.negligible`.
        scales.floors[i] = record.atol[i]
        if peak < clock.negligible:
            scales.floors[i] += clock.rtol * clock.negligible
        clear = least(most(100 * clock.rtol, 1e-9), 0.01) * peak + 100 * record.atol[i]
        bar, lowest = most(clear + clock.negligible, -0.9 * record.lows[i, 0]), -1
        for k in range(n if largest(depths) > bar else 0):
            depth = largest(_depth(step.start[i, k] + get(step.changes, i, k)))
            if depth > most(bar, 100 * scales.noise[i, k]):
                bar, lowest = depth, k
        if lowest >= 0:
            _note_low(record.lows, step, clock, i, lowest)
