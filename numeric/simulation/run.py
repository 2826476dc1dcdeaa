"""Simulates a model from its history."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from epiproof.analytic.model.arguments import is_real
from epiproof.analytic.model.errors import ComputationError, EpiproofError, InputError
from epiproof.analytic.model.limits import MAX_STEPS
from epiproof.numeric.compatibility import history_warnings
from epiproof.numeric.instance import Instance
from epiproof.numeric.simulation import diagnosis
from epiproof.numeric.simulation.history import history_of, numbers_in
from epiproof.numeric.simulation.integration import Integration
from epiproof.numeric.simulation.march import FINISHED, STUCK

_DEFAULT_OUTPUTS = 1001
_MIN_RTOL, _LOOSEST_RTOL = 1e-14, 1e-3
_MIN_ATOL = 1e-300
_STALL_WINDOW = 100_000
_SHOWN_TIMES = 21


@dataclass(frozen=True, eq=False)
class Trajectory:
    """`means` holds each compartment's mean over classes at the times `t`. `states`, if they were
    kept, have the axes time, compartment and class."""

    t: np.ndarray
    means: dict[str, np.ndarray]
    states: np.ndarray | None
    warnings: tuple[str, ...]
    steps: int

    def to_dict(self) -> dict[str, Any]:
        return {
            "t": self.t.tolist(),
            "means": {name: values.tolist() for name, values in self.means.items()},
            "warnings": list(self.warnings),
        }

    def __str__(self) -> str:
        count = len(self.t)
        shown = np.linspace(0, count - 1, min(count, _SHOWN_TIMES)).round().astype(int)
        columns = [
            [name, *(f"{value:.8g}" for value in values[shown])]
            for name, values in [("t", self.t), *self.means.items()]
        ]
        aligned = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
        lines = ["  ".join(row) for row in zip(*aligned)]
        if len(shown) < count:
            lines.append(f"({len(shown)} of {count:,} times)")
        return "\n".join([*lines, *(f"warning: {warning}" for warning in self.warnings)])


def simulate(
    instance: Instance,
    until: float,
    at: Sequence[float] | np.ndarray | None = None,
    rtol: float = 1e-8,
    atol: float | np.ndarray | None = None,
    keep_states: bool = False,
    history: np.ndarray | Callable[[float], np.ndarray] | None = None,
    max_steps: int = MAX_STEPS,
) -> Trajectory:
    """The solution at the times `at`, in their order; by default 1,001 from 0 to `until`.

    Without `atol` (one value, or one for each compartment) the error is relative, however small a
    compartment becomes. `history`, a constant state or a function of t ≤ 0, takes the place of
    [initial].
    """
    times = output_times(until, at)
    rtol = _relative_tolerance(rtol)
    if not (isinstance(max_steps, numbers.Integral) and max_steps > 0):
        raise InputError(f"the step limit is {max_steps}", "give a whole number above 0")
    past = history_of(instance, history)
    start = past.start
    order = np.argsort(times, kind="stable")
    floors = _absolute_tolerance(atol, len(start))
    try:
        run = Integration(instance, past, float(until), times[order], rtol, floors, keep_states)
        _finish(run, float(until), int(max_steps))
    except MemoryError:
        remedy = "use fewer classes or output times, or a shorter delay"
        raise ComputationError("the simulation does not fit in memory", remedy) from None
    warnings = [*instance.model.notes]
    if history is None:  # a caller's history is the caller's concern, and fits these classes only
        warnings += history_warnings(instance)
        if instance.is_discretised and not instance.refined:
            warnings += _quadrature_warnings(run, times[order], floors, int(max_steps))
    asked = slice(None) if np.all(times[1:] >= times[:-1]) else np.argsort(order)
    means = run.record.means[asked, :, 0].T.copy()
    return Trajectory(
        times,
        {var.label: row for var, row in zip(instance.model.compartments, means)},
        run.record.states[asked] if keep_states else None,
        (*warnings, *diagnosis.negative_warnings(run)),
        int(run.clock["steps"]),
    )


def _finish(run: Integration, until: float, max_steps: int) -> None:
    checked_steps, checked_time = 0, 0.0
    while (status := run.advance(max_steps - int(run.clock["steps"]))) != FINISHED:
        if status == STUCK:
            raise diagnosis.failure(run)
        steps, time = int(run.clock["steps"]), float(run.clock["t"])
        is_hopeless = False
        if steps - checked_steps >= _STALL_WINDOW:
            pace = (time - checked_time) / (steps - checked_steps)
            is_hopeless = 100 * max_steps * pace < until - time
            checked_steps, checked_time = steps, time
        if steps >= max_steps or is_hopeless:
            raise diagnosis.too_many_steps(run, max_steps)


def _quadrature_warnings(
    run: Integration, times: np.ndarray, floors: np.ndarray, max_steps: int
) -> tuple[str, ...]:
    """Repeats a run of continuous classes on a finer rule that reaches further."""
    try:
        instance = Instance(run.instance.model, refined=True)
        past, rtol = history_of(instance, None), float(run.clock["rtol"])
        finer = Integration(instance, past, run.until, times, rtol, floors, False)
        _finish(finer, run.until, max_steps)
    except EpiproofError:
        return diagnosis.quadrature_warnings(run, None)
    return diagnosis.quadrature_warnings(run, finer)


def output_times(until: float, at: ArrayLike | None) -> np.ndarray:
    if not (is_real(until) and 1e-100 <= until <= 1e100):
        raise InputError(f"cannot simulate until t = {until}", "give a finite time after 0")
    if at is None:
        return np.linspace(0, float(until), _DEFAULT_OUTPUTS)
    times = np.atleast_1d(numbers_in(at, "at"))
    if times.ndim != 1 or not len(times):
        raise InputError("`at` is not a list of times", "give one time or more")
    if (outside := times[~((times >= 0) & (times <= until))]).size:
        raise InputError(
            f"the output time {outside[0]:g} is not between 0 and {float(until):g}",
            "choose times inside the run, or extend it",
        )
    return times


def _relative_tolerance(rtol: float) -> float:
    if not (is_real(rtol) and _MIN_RTOL <= rtol < 1):
        raise InputError(f"the tolerance is {rtol}", f"give one from {_MIN_RTOL:g} to below 1")
    return min(float(rtol), _LOOSEST_RTOL)


def _absolute_tolerance(atol: ArrayLike | None, count: int) -> np.ndarray:
    values = numbers_in(0.0 if atol is None else atol, "atol").ravel()
    if len(values) not in (1, count) or not np.all((values >= 0) & (values < np.inf)):
        raise InputError(
            "`atol` is not a valid tolerance",
            "give one finite value of 0 or more, or one for each compartment",
        )
    return np.maximum(values, np.full(count, _MIN_ATOL))
