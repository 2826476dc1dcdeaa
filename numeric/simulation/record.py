"""What is kept of each accepted step: the outputs, and how high and low compartments go."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from epiproof.numeric.simulation.native import inner
from epiproof.numeric.simulation.polynomial import blend, lagrange
from epiproof.numeric.simulation.step import Scales, Work
from epiproof.numeric.simulation.tableau import STAGES

_SAMPLES = 64


class Record(NamedTuple):
    times: np.ndarray  # increasing
    means: np.ndarray  # (time, compartment)
    states: np.ndarray  # (time, compartment · class); no rows unless they are kept
    averaged: np.ndarray  # the polynomial of the means
    atol: np.ndarray
    peaks: np.ndarray  # the largest size of each compartment so far
    lows: np.ndarray  # for each compartment, a clearly negative value, its time and its class


@inner
def write_outputs(record: Record, work: Work, scales: Scales, clock: Any, end: float) -> None:
    if clock.output == len(record.times) or record.times[clock.output] > end:
        return
    n, polynomial, averaged = len(scales.probability), work.polynomial, record.averaged
    for row in range(STAGES + 1):
        for i in range(averaged.shape[1]):
            values, mean = polynomial[row][i * n :], 0.0
            for k in range(n):
                mean += scales.probability[k] * values[k]
            averaged[row, i] = mean
    while clock.output < len(record.times) and record.times[clock.output] <= end:
        at = clock.output
        lagrange((record.times[at] - clock.t) / clock.h, work.weights)
        blend(record.means[at], averaged[STAGES], work.weights, averaged, np.intp(0))
        if len(record.states):
            blend(record.states[at], polynomial[STAGES], work.weights, polynomial, np.intp(0))
        clock.output += 1


@inner
def _note_low(record: Record, work: Work, clock: Any, i: int, k: int, column: int) -> None:
    for sample in range(_SAMPLES + 1):
        lagrange(sample / _SAMPLES, work.weights)
        value = work.polynomial[STAGES, column]
        for j in range(STAGES):
            value += work.weights[j] * work.polynomial[j, column]
        if value < record.lows[i, 0]:
            record.lows[i, 0], record.lows[i, 2] = value, k
            record.lows[i, 1] = clock.t + clock.h * sample / _SAMPLES


@inner
def watch_extremes(record: Record, work: Work, scales: Scales, clock: Any) -> None:
    """Errors made at a compartment's peak can persist, so `clearly` is measured against it."""
    n = len(scales.probability)
    for i in range(len(record.peaks)):
        start, change = work.polynomial[STAGES][i * n :], work.polynomial[STAGES - 1][i * n :]
        peak = record.peaks[i]
        for k in range(n):
            peak = max(peak, abs(start[k] + change[k]))
        record.peaks[i], clock.peak = peak, max(clock.peak, peak)
        # A compartment that starts empty grows as a power of t, which no step can follow to a
        # relative tolerance; until it has appeared, it is measured against `clock.trace`.
        scales.floors[i] = record.atol[i] + (clock.rtol * clock.trace if peak < clock.trace else 0)
        clear = min(max(100 * clock.rtol, 1e-9), 0.01) * peak + 100 * record.atol[i] + clock.trace
        bar, count = min(-clear, 0.9 * record.lows[i, 0]), 0
        for row in range(STAGES):
            change = work.polynomial[row][i * n :]
            for k in range(n):
                count += start[k] + change[k] < bar
        if count:
            lowest = 0
            for row in range(STAGES):
                change = work.polynomial[row][i * n :]
                for k in range(n):
                    if start[k] + change[k] < min(bar, -100 * scales.noise[i, k]):
                        bar, lowest, count = start[k] + change[k], k, -1
            if count < 0:
                _note_low(record, work, clock, i, lowest, i * n + lowest)
