"""The number systems that generated code runs on: doubles and FLINT's balls.

Generated code is the same for both. It acts on numpy arrays whose last axis is the class;
for balls they are arrays of objects.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np
from flint import arb, fmpq

from epiproof.analytic.model.precision import ball_precision

_ELEMENTARY = ("exp", "log", "sqrt", "sin", "cos", "tanh")
_RELATIONS = ("lt", "le", "eq", "ne")


@dataclass(frozen=True, eq=False)
class Backend:
    """`functions` is the namespace of generated code; computing happens inside `context()`."""

    dtype: type
    functions: dict[str, Any]
    context: Callable[[], AbstractContextManager[Any]]

    def rational(self, numerator: int, denominator: int = 1) -> Any:
        return self.functions["rational"](numerator, denominator)


def _float_sojourn(rate: Any, length: Any) -> Any:
    return np.where(rate == 0, length, -np.expm1(-rate * length) / np.where(rate == 0, 1, rate))


FLOAT = Backend(
    float,
    {name: getattr(np, name) for name in (*_ELEMENTARY, "where", "minimum", "maximum", "absolute")}
    | {name: getattr(operator, name) for name in _RELATIONS}
    | {
        "both": np.logical_and,
        "either": np.logical_or,
        "negation": np.logical_not,
        "power": lambda base, exponent: np.power(base, exponent, dtype=float),
        "whole_power": lambda base, exponent: np.power(base, exponent, dtype=float),
        "sojourn": _float_sojourn,
        "rational": lambda p, q=1: np.float64(p / q),
        "pi": lambda: np.float64(np.pi),
    },
    partial(np.errstate, all="ignore"),
)


def _elementwise(functions: dict[str, tuple[Callable[..., Any], int]]) -> dict[str, Any]:
    return {name: np.frompyfunc(f, arity, 1) for name, (f, arity) in functions.items()}


def _decided(true: bool, false: bool) -> bool | None:
    """A comparison of overlapping balls has no answer."""
    return True if true else False if false else None


def _ball_where(condition: bool | None, a: Any, b: Any) -> Any:
    # No enclosure across a jump: the proofs that use these balls assume continuity.
    return arb("nan") if condition is None else a if condition else b


def _ball_whole_power(base: Any, exponent: int) -> Any:
    if exponent < 0:
        return 1 / _ball_whole_power(base, -exponent)
    if isinstance(base, arb) and base.contains(0):  # FLINT's power is nan there
        return reduce(operator.mul, [base] * exponent, arb(1))
    return base**exponent


def ball_sojourn(rate: Any, length: Any) -> Any:
    """(1 − e^(−aτ))/a on real or complex balls, also where a holds 0."""
    w = rate * length
    if not abs(w) < 0.5:
        return -(-w).expm1() / rate
    terms = 40 if w.rad() < 1e-12 else 12
    total = type(w)(1)
    for order in range(terms, 1, -1):
        total = 1 - w * total / order
    rest = arb(0, (abs(w).upper() ** terms / arb.fac_ui(terms)).upper())
    return length * (total + (rest if isinstance(w, arb) else type(w)(rest, rest)))


BALL = Backend(
    object,
    _elementwise(
        {name: (lambda x, name=name: getattr(arb(x), name)(), 1) for name in _ELEMENTARY}
        | {
            "lt": (lambda a, b: _decided(a < b, a >= b), 2),
            "le": (lambda a, b: _decided(a <= b, a > b), 2),
            "eq": (lambda a, b: _decided(a == b, a != b), 2),
            "ne": (lambda a, b: _decided(a != b, a == b), 2),
            "both": (lambda a, b: _decided(bool(a and b), a is False or b is False), 2),
            "either": (lambda a, b: _decided(bool(a or b), a is False and b is False), 2),
            "negation": (lambda a: None if a is None else not a, 1),
            "where": (_ball_where, 3),
            "minimum": (lambda a, b: arb(a).min(b), 2),
            "maximum": (lambda a, b: arb(a).max(b), 2),
            "absolute": (abs, 1),
            "power": (lambda a, b: arb(a) ** b, 2),
            "whole_power": (_ball_whole_power, 2),
            "sojourn": (lambda a, s: ball_sojourn(arb(a), arb(s)), 2),
        }
    )
    | {"rational": lambda p, q=1: arb(fmpq(p, q)), "pi": arb.pi},
    ball_precision,
)
