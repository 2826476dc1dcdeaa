"""Checks on the plain numbers that callers pass."""

from __future__ import annotations

import numbers

from epiproof.analytic.model.errors import InputError


def is_real(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def whole(value: object, name: str, least: int = 0, most: int | None = None) -> int:
    if is_real(value) and isinstance(value, numbers.Integral):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    span = f"of at least {least}" if most is None else f"from {least} to {most:,}"
    raise InputError(f"`{name}` is {value!r}", f"give a whole number {span}")
