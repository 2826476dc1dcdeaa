"""Measures what expressions come to once definitions and values are put in, without putting them
in: thirty short definitions can stand for a billion terms, and a^a^a for a billion digits."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.errors import InputError, Place
from epiproof.analytic.model.limits import (
    MAX_CLASSES,
    MAX_EXACT_DIGITS,
    MAX_EXPANDED_DEPTH,
    MAX_EXPANDED_SIZE,
    MAX_POWER_DIGITS,
)
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import Absolute, Mean, Var, variables
from epiproof.analytic.reading.expressions.arithmetic import digits, too_large

_OPERATIONS: dict[type, Callable[..., float]] = {
    sp.Add: lambda *terms: sum(terms),
    sp.Mul: lambda *factors: math.prod(factors),
    sp.Pow: math.pow,
    sp.exp: math.exp,
    sp.log: math.log,
    sp.sin: math.sin,
    sp.cos: math.cos,
    sp.tanh: math.tanh,
    sp.Min: min,
    sp.Max: max,
    Absolute: abs,
    Mean: float,
}


@dataclass(frozen=True)
class _Measure:
    """`digits` bounds the length of the exact value. `value` is None where it is not one number,
    and for a choice it is the largest branch."""

    digits: float
    value: float | None = None
    size: int = 1
    depth: int = 0
    operation: type | None = None


_UNKNOWN = _Measure(0.3)


class Magnitudes:
    """With `values`, the parameters stand for those."""

    def __init__(self, values: Mapping[sp.Symbol, Expr] | None = None) -> None:
        self.max_digits = MAX_EXACT_DIGITS if values is None else MAX_POWER_DIGITS
        self.has_values = values is not None
        self.known: dict[str, _Measure] = {}
        for symbol, value in (values or {}).items():
            self.define(symbol.name, value, None)

    def define(self, name: str, body: Expr, place: Place | None) -> None:
        self.known[name] = self.check(body, place)

    def check(self, expr: sp.Basic, place: Place | None) -> _Measure:
        if expr.is_Rational:
            return _Measure(digits(expr), float(expr))
        if isinstance(expr, Var) and expr.is_delayed:
            self.check(expr.reach, place)
        if expr.is_Symbol:
            return self.known.get(getattr(expr, "label", expr.name), _UNKNOWN)
        if not expr.args:
            return _Measure(1, float(expr) if expr.is_NumberSymbol else None)
        parts = [self.check(arg, place) for arg in expr.args]
        merges = expr.is_Add or expr.is_Mul
        measure = _Measure(
            _digits(expr, parts),
            _value(expr, parts),
            1 + sum(part.size for part in parts),
            max(p.depth + (not merges or p.operation != expr.func) for p in parts),
            expr.func,
        )
        self._refuse_excess(expr, measure, place)
        if expr.is_Pow and measure.value is not None and not self.has_values:
            _refuse_long_root(expr, parts, place)
        return measure

    def _refuse_excess(self, expr: sp.Basic, measure: _Measure, place: Place | None) -> None:
        if not self.has_values and measure.size > MAX_EXPANDED_SIZE:
            raise InputError(
                f"with its definitions written out, this has over {MAX_EXPANDED_SIZE:,} parts",
                "use fewer layers of definitions",
                place,
            )
        if not self.has_values and measure.depth > MAX_EXPANDED_DEPTH:
            raise InputError(
                f"with its definitions written out, this nests over {MAX_EXPANDED_DEPTH} levels",
                "use fewer layers of definitions",
                place,
            )
        is_number = measure.value is not None and not self.has_values
        if is_number and math.isinf(measure.value or 0):
            raise too_large(place)
        if (is_number or expr.is_Pow or expr.is_Function) and not measure.digits <= self.max_digits:
            at = " at the parameters' values" if self.has_values else ""
            raise InputError(f"a power is too large{at}", "use a smaller exponent", place)


def _refuse_long_root(power: Expr, parts: list[_Measure], place: Place | None) -> None:
    """The parser rounds 24^0.7654321, but cannot once a definition hides either number."""
    base, exponent = parts
    is_root = power.free_symbols and not float(exponent.value or 0).is_integer()
    if is_root and base.digits * 10 ** min(exponent.digits, 30) > MAX_EXACT_DIGITS:
        cause = "a number from [definitions] stands in a power with a long decimal exponent"
        raise InputError(cause, "move the number to [parameters]", place)


def _digits(expr: sp.Basic, parts: list[_Measure]) -> float:
    last = parts[-1].value
    if expr.is_Pow and last is not None:
        return parts[0].digits * max(1, abs(last))
    if isinstance(expr, sp.exp | sp.sin | sp.cos) and last is not None and math.isinf(last):
        return math.inf
    return sum(part.digits for part in parts)


def _value(expr: sp.Basic, parts: list[_Measure]) -> float | None:
    values = [part.value for part in parts if part.value is not None]
    if isinstance(expr, sp.functions.elementary.piecewise.ExprCondPair):
        return parts[0].value
    if isinstance(expr, sp.Piecewise):
        return max(values, key=abs, default=None)
    if len(values) < len(parts) or expr.func not in _OPERATIONS:
        return None
    try:
        return _OPERATIONS[expr.func](*values)
    except OverflowError:
        return math.inf
    except ValueError:  # 0/0 may have a limit, which the numeric layer takes
        return None


def check_values(model: Model) -> None:
    """Refuses parameter values that make a power, a delay or the number of classes unusable."""
    scalars = {symbol: value for symbol, value in model.parameters if not isinstance(symbol, Var)}
    magnitudes, places = Magnitudes(scalars), dict(model.places)
    for var, body in model.definitions:
        magnitudes.define(var.label, body, places.get(f"definitions.{var}"))
    delays: set[Expr] = set()
    for key, expr in _expressions(model):
        magnitudes.check(expr, places.get(key))
        delays |= {var.reach for var in variables(expr)}
    for delay in sorted(delays, key=sp.default_sort_key):
        if (value := model.without_definitions(delay).xreplace(scalars)).is_negative:
            raise InputError(
                f"the delay `{delay}` is {float(value):g}",
                "a delay must be finite and not negative",
                places.get(f"parameters.{delay}"),
            )
    if model.classes and model.classes.span and not model.classes.continuous:
        low, high = (end.xreplace(scalars) for end in model.classes.span)
        if (high - low - MAX_CLASSES).is_nonnegative:
            raise InputError(
                f"there are more than {MAX_CLASSES:,} classes",
                "use fewer, or `continuous = true`",
                places.get("classes.values"),
            )


def _expressions(model: Model) -> Iterator[tuple[str, sp.Basic]]:
    """Every formula, with the key of its place."""
    tables: dict[str, object] = {f"parameters.{s}": value for s, value in model.parameters}
    tables |= {f"definitions.{var}": body for var, body in model.definitions}
    tables |= {f"flows.{flow.name}": flow.rate for flow in model.flows}
    for var, rate, history in zip(model.compartments, model.equations, model.initial):
        tables |= {f"equations.{var}": rate, f"initial.{var}": history}
    tables |= {f"new_infections.{var}": expr for var, expr in model.new_infections}
    tables |= {f"disease_free.{var}": expr for var, expr in model.disease_free}
    if model.classes:
        tables["classes.values"] = model.classes.span or model.classes.values
        tables["classes.weight"] = model.classes.weight
    return ((key, expr) for key, value in tables.items() for expr in _formulas(value))


def _formulas(value: object) -> Iterator[sp.Basic]:
    if isinstance(value, tuple):
        for item in value:
            if not isinstance(item, sp.Rational):
                yield from _formulas(item)
    elif isinstance(value, sp.Basic):
        yield value
