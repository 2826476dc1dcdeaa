"""Traces the phase of the characteristic function along a line.

Each factor's phase is traced on its own, so a root of the last one that lies next to one of its
poles is not stepped over. A step stands if no factor changes much. It also stands if those that
do are nearly linear on it, and their terms in the last factor stay too small to turn that round
(Rouché): this carries a line quickly past the thousands of close roots that hubs give.
"""

from __future__ import annotations

import math

import numpy as np

from epiproof.numeric.compile.kernels import kernel
from epiproof.verify.roots.kernels import evaluate

DONE, BLOCKED, FULL = range(3)
_MAX_CHANGE = 0.6  # of any factor in one step, relative to its size
_AIMED_CHANGE = 0.42
_MAX_GROWTH = 1.7
_MAX_BEND = _MAX_LOAD = 0.15
_FEWEST_FOR_CHORDS = 32


@kernel(error_model="numpy", fastmath={"contract", "reassoc"})
def _compare(old: np.ndarray, new: np.ndarray, changes: np.ndarray) -> tuple[float, int]:
    """The largest relative change, and the chords' net crossings of the negative axis."""
    crossings = 0.0
    for k in range(len(changes)):
        unit = 1 / (abs(old[0, k]) + abs(old[1, k]))
        x, y, u, v = old[0, k] * unit, old[1, k] * unit, new[0, k] * unit, new[1, k] * unit
        before, after = x * x + y * y, u * u + v * v
        change = ((u - x) ** 2 + (v - y) ** 2) / (before if before < after else after)
        changes[k] = change if change < 1e300 else 1e300
        turn = x * v - y * u
        crossings += (1.0 if (y >= 0) & (v < 0) & (turn > 0) else 0.0) - (
            1.0 if (y < 0) & (v >= 0) & (turn < 0) else 0.0
        )
    # Numbers that are not negative are in the order of their bits, and that loop vectorises.
    bits, worst = changes.view(np.int64), 0
    for k in range(len(bits)):
        worst = max(worst, bits[k])
    return math.sqrt(np.int64(worst).view(np.float64)), int(crossings)


@kernel(error_model="numpy")
def _along_chords(
    older: np.ndarray, old: np.ndarray, new: np.ndarray, changes: np.ndarray, ratio: float
) -> float:
    """The step's risk, on the scale of a change. `ratio` is its length over the last one's."""
    last, bend, load = len(changes) - 1, 0.0, 0.0
    for k in range(last):
        if changes[k] > (_AIMED_CHANGE / 2) ** 2:
            a, b = complex(old[0, k], old[1, k]), complex(new[0, k], new[1, k])
            chord, before = b - a, a - complex(older[0, k], older[1, k])
            nearest = min(1.0, max(0.0, -(a / chord).real))
            clearance = abs(a + nearest * chord)
            bend = max(bend, abs(chord - ratio * before) * ratio / (4 + 4 * ratio) / clearance)
            load += max(old[2, k] * abs(a), new[2, k] * abs(b)) / clearance
    least = min(math.hypot(old[0, last], old[1, last]), math.hypot(new[0, last], new[1, last]))
    if not load + bend < 1e300:
        return 1e3
    risk = max(math.sqrt(bend / _MAX_BEND), load / least / _MAX_LOAD)
    return max(math.sqrt(changes[last]), _MAX_CHANGE * risk, _AIMED_CHANGE / 2)


@kernel(error_model="numpy")
def trace(
    data: tuple, is_vertical: bool, level: float, ends: tuple, steps: tuple, samples: np.ndarray
) -> tuple[int, int, int]:
    """Walks up a line from ends[0] to ends[1], and fills `samples` with positions and half turns.

    `steps` holds the first step, the least one, and the most that a delay allows. Half turns are
    counted so that they add up exactly round a closed contour, or a half contour whose ends are
    real. Returns the status, and the numbers of samples and of evaluations.
    """
    position, end = ends
    step, least, most = steps
    shape = (3, data[3].shape[1] + 1)
    older, old, new, changes = np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros(shape[1])
    has_chords = data[5][-1] <= 1 and shape[1] > _FEWEST_FOR_CHORDS
    evaluate(data, complex(level, position) if is_vertical else complex(position, level), old)
    samples[0, 0], samples[0, 1] = position, 0
    count, evaluations, turns = 1, 1, 0
    if is_vertical and position == 0:
        for value in old[0]:
            turns -= value < 0
    while position < end:
        if evaluations == len(samples):
            return FULL, count, evaluations
        step = min(step, max(most, 0.01 * abs(position)))
        target = min(position + step, end)
        evaluate(data, complex(level, target) if is_vertical else complex(target, level), new)
        evaluations += 1
        change, crossings = _compare(old, new, changes)
        is_local = (
            has_chords and count > 1 and step < min(0.1 * most, 0.01 * abs(position + 1j * level))
        )
        if is_local and 1e100 > change > _AIMED_CHANGE / 2 and changes[-1] < _AIMED_CHANGE**2:
            ratio = (target - position) / (position - samples[count - 2, 0])
            change = min(change, _along_chords(older, old, new, changes, ratio))
        step = (target - position) * max(0.05, min(_MAX_GROWTH, _AIMED_CHANGE / (change + 1e-9)))
        if change <= _MAX_CHANGE:
            position, turns = target, turns + 2 * crossings
            older, old, new = old, new, older
            samples[count, 0], samples[count, 1] = position, turns
            count += 1
        if position < end and step < least + 2e-15 * (abs(position) + abs(level)):
            return BLOCKED, count, evaluations
    return DONE, count, evaluations
