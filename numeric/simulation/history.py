"""The state at t ≤ 0: from [initial], or a caller's array or function of time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from sympy import Expr

from epiproof.analytic.model.errors import InputError
from epiproof.analytic.model.symbols import TIME
from epiproof.numeric.instance import Instance


@dataclass(frozen=True, eq=False)
class History:
    """`values(row, times)` gives one compartment with the axes time and class; it is None for a
    constant history. `exprs` are the formulas, where there are any."""

    start: np.ndarray
    values: Callable[[int, np.ndarray], np.ndarray] | None = None
    exprs: tuple[Expr, ...] = ()


def history_of(
    instance: Instance, given: ArrayLike | Callable[[float], ArrayLike] | None
) -> History:
    if given is None:
        return _from_formulas(instance)
    if not callable(given):
        return History(_state(instance, given, 0.0))

    def values(row: int, times: np.ndarray) -> np.ndarray:
        return np.array([_state(instance, given(time), time)[row] for time in times.tolist()])

    return History(_state(instance, given(0.0), 0.0), values)


def numbers_in(values: ArrayLike, name: str) -> np.ndarray:
    try:
        return np.array(values, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"`{name}` is not made of numbers", "give numbers only") from None


def in_class(instance: Instance, position: int) -> str:
    classes = instance.model.classes
    if classes is None:
        return ""
    return f" in the class {classes.index.label} = {instance.floats.index[position]:g}"


def _from_formulas(instance: Instance) -> History:
    exprs, start = instance.system.initial, instance.history(0.0)
    for row, values in enumerate(start):
        _check(instance, row, np.zeros(1), values[None, :], is_written=True)
    if not any(expr.has(TIME) for expr in exprs):
        return History(start)

    def earlier(row: int, times: np.ndarray) -> np.ndarray:
        (found,) = instance.floats((exprs[row],), {TIME: times[:, None]})
        found = np.broadcast_to(found, (len(times), instance.class_count))
        _check(instance, row, times, found, is_written=True)
        return found

    return History(start, earlier, exprs)


def _state(instance: Instance, given: ArrayLike, time: float) -> np.ndarray:
    state = numbers_in(given, "history")
    shape = (len(instance.model.compartments), instance.class_count)
    if state.shape == shape[:1] and shape[1] == 1:
        state = state[:, None]
    if state.shape != shape:
        raise InputError(
            f"the history has the shape {state.shape}, not {shape}",
            "give a row for each compartment and a column for each class",
        )
    for row in np.flatnonzero(~np.isfinite(state).all(axis=1)).tolist():
        _check(instance, row, np.array([time]), state[row, None], is_written=False)
    return state


def _check(
    instance: Instance, row: int, times: np.ndarray, values: np.ndarray, is_written: bool
) -> None:
    if np.isfinite(values).all():
        return
    at, position = min(np.argwhere(~np.isfinite(values)), key=lambda place: times[place[0]])
    name = instance.model.compartments[row].label
    raise InputError(
        f"the history of {name} is not a finite number at t = {times[at]:.6g}"
        + in_class(instance, position),
        "it must be defined from t = 0 back to the longest delay",
        instance.model.place("initial", name) if is_written else None,
    )
