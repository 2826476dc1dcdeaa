"""Checks on the plain numbers that callers pass."""

from __future__ import annotations

import numbers
from typing import Any

from epiproof.analytic.model.errors import InputError


def is_real(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def whole(value: Any, name: str, least: int = 0, most: int | None = None) -> int:
    is_whole = is_real(value) and isinstance(value, numbers.Integral)
    if not is_whole or value < least or (most is not None and value > most):
        span = f"of at least {least}" if most is None else f"from {least} to {most:,}"
        raise InputError(f"`{name}` is {value!r}", f"give a whole number {span}")
    return int(value)
