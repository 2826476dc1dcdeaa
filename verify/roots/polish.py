"""Refines a root from a nearby point."""

from __future__ import annotations

import cmath
from collections.abc import Callable

import numpy as np

from epiproof.verify.roots.function import CharacteristicFunction

_ACTIVE_CLASSES = 3
_ITERATIONS = 24
_CIRCLE = np.exp(2j * np.pi * (np.arange(32) + 0.5) / 32)


def simple_root(
    function: CharacteristicFunction, start: complex, reach: float, of_one_class: bool = False
) -> complex | None:
    """A root within about `reach` of the start, by the secant method; real if the start is.

    Only the classes whose factors change most take part: thousands of distant ones would add an
    exponential trend. With `of_one_class` the result is a zero of the most active class's factor,
    which is a root if classes share it.
    """
    points = (start - 0.2 * reach, start + 0.1 * reach)
    first, second = map(function.factors, points)
    with np.errstate(all="ignore"):
        changes = np.abs(second[:-1] - first[:-1]) / np.abs(second[:-1])
    wanted = 1 if of_one_class else min(_ACTIVE_CLASSES, len(changes))
    chosen = np.argpartition(-changes, wanted - 1)[:wanted].tolist()
    if not of_one_class:
        chosen.append(-1)

    def value(factors: np.ndarray) -> complex:
        return complex(factors[chosen].prod())

    def evaluate(z: complex) -> complex:
        return value(function.factors(z))

    return _secant(evaluate, points, (value(first), value(second)), start, reach, function.scale)


def _secant(
    evaluate: Callable[[complex], complex],
    points: tuple[complex, complex],
    values: tuple[complex, complex],
    start: complex,
    reach: float,
    scale: float,
) -> complex | None:
    (old, new), (old_value, new_value) = points, values
    for _ in range(_ITERATIONS):
        size = abs(new) + 1e-3 * scale
        is_close = abs(new - old) <= 1e-7 * min(size, 1e3 * reach)
        if new_value == old_value or not cmath.isfinite(new_value):
            return new if is_close else None
        step = new_value * (new - old) / (new_value - old_value)
        if is_close and abs(step) <= max(1e-15 * size, 1e-4 * abs(new - old)):
            return new - step
        old, old_value, new = new, new_value, new - step
        if not abs(new - start) < 2 * reach:
            return None
        new_value = evaluate(new)
    return None


def centroid(
    function: CharacteristicFunction, near: complex, radius: float, multiplicity: int
) -> complex:
    """The mean of the roots inside a circle that no other root comes near.

    There log f(z) = m·log(z − c) − Σ(z_i − c)/(z − c) + …, and the trapezoid rule gives that
    coefficient to full precision, although a multiple root itself drowns in rounding.
    """
    with np.errstate(all="ignore"):
        logs = np.array([np.log(function.factors(near + radius * w)).sum() for w in _CIRCLE])
    logs -= 1j * multiplicity * np.angle(_CIRCLE)
    logs = logs.real + 1j * np.unwrap(logs.imag)
    return near - complex(radius * np.mean((logs - logs.mean()) * _CIRCLE)) / multiplicity
