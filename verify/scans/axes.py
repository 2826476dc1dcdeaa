"""The ranges along which boundaries and sweeps vary parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

import numpy as np
import sympy as sp

from epiproof.analytic.model.errors import InputError
from epiproof.analytic.model.limits import MAX_GRID_POINTS
from epiproof.analytic.model.model import Model
from epiproof.analytic.reading.entries import Entry, Locator
from epiproof.analytic.reading.settings import with_settings
from epiproof.analytic.reading.toml.claims import read_range
from epiproof.numeric.instance import Instance
from epiproof.verify.search.space import WIDE, whole_parameters
from epiproof.verify.study import decimal

_DEFAULT_COUNT = 21

# For each parameter "1..100" or (1, 100); a grid adds a count, and may add "log".
Ranges: TypeAlias = Mapping[str, object]
Shares = TypeVar("Shares", float, np.ndarray)


@dataclass(frozen=True)
class Axis:
    """A share is a position from 0 at `low` to 1 at `high`. `count` is for a grid."""

    symbol: sp.Symbol
    low: float
    high: float
    is_log: bool = False
    count: int = 0

    @property
    def name(self) -> str:
        return str(self.symbol)

    def value(self, share: Shares) -> Shares:
        if self.is_log:
            return self.low * (self.high / self.low) ** share
        return self.low * (1 - share) + self.high * share

    def share(self, value: float) -> float:
        if self.is_log:
            return float(np.log(max(value, self.low) / self.low) / np.log(self.high / self.low))
        return (value - self.low) / (self.high - self.low)

    def grid(self) -> list[sp.Rational]:
        return [decimal(self.value(share), 12) for share in np.linspace(0, 1, self.count)]


def read_axes(model: Model, vary: Ranges, as_grid: bool) -> tuple[Axis, ...]:
    if not isinstance(vary, Mapping) or not vary:
        raise InputError("no parameter is varied", 'give a range, as in vary={"tau": "1..100"}')
    axes = tuple(_axis(model, str(name), spec, as_grid) for name, spec in vary.items())
    if len({axis.symbol for axis in axes}) < len(axes):
        raise InputError("a parameter is varied twice", "give each one range")
    if np.prod([float(axis.count) for axis in axes]) > MAX_GRID_POINTS:
        raise InputError(f"the grid has more than {MAX_GRID_POINTS:,} points", "use fewer")
    return axes


def _axis(model: Model, name: str, spec: object, as_grid: bool) -> Axis:
    form = f"write {name}=0.1..5:20, or 0.1..5:20:log" if as_grid else f"write {name}=0.1..5"
    if isinstance(spec, str):
        span, *extras = (part.strip() for part in spec.split(":"))
    elif isinstance(spec, Sequence | np.ndarray) and len(spec) >= 2:
        span, extras = list(spec[:2]), [str(part) for part in spec[2:]]  # type: ignore[assignment]
    else:
        raise InputError(f"the range of `{name}` is {spec!r}", form)
    entry = Entry({name: span}, (), Locator("vary")).table().popitem()[1]
    symbol, low, high = read_range(entry, model)
    if low == high:
        raise InputError(f"the range of `{name}` is one point", "set that value instead")
    is_log = extras[-1:] == ["log"]
    counts = extras[:-1] if is_log else extras
    is_count = len(counts) == 1 and counts[0].isdecimal() and len(counts[0]) < 12
    if counts and not (as_grid and is_count and int(counts[0]) > 0):
        raise InputError(f"cannot read `{':'.join(extras)}` after the range of `{name}`", form)
    if is_log and low <= 0:
        raise InputError(f"a log scale for `{name}` cannot start at {low}", "start above 0")
    if as_grid:
        count = int(counts[0]) if counts else _DEFAULT_COUNT
    else:
        count = 0
        if symbol in whole_parameters(model):
            raise InputError(f"`{name}` counts classes, and moves in steps", "use a sweep")
        Instance(with_settings(model, {name: (low + high) / 2}, "vary"))
        if low < 0 and symbol in Instance(model).delays:
            raise InputError(f"the delay `{name}` cannot be negative", "start its range at 0")
        is_log |= bool(low > 0 and high > 5 * WIDE * low)
    return Axis(symbol, float(low), float(high), is_log, count)
