"""Python's, numpy's and sympy's values as the text and lists of a model file, so that one
parser checks them all."""

from __future__ import annotations

import numbers
import os
from decimal import Decimal
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from epiproof.analytic.model.errors import InputError, Place
from epiproof.analytic.model.symbols import Var
from epiproof.analytic.reading.expressions.arithmetic import in_range
from epiproof.analytic.reading.expressions.spelling import is_name
from epiproof.analytic.reading.expressions.tokens import NEUTRAL, check_length

_CALLS = {name: name for name in ("exp", "log", "sin", "cos", "tanh")} | {
    **{"Abs": "abs", "Absolute": "abs", "Min": "min", "Max": "max", "Total": "sum"},
    **{"Mean": "mean", "Mix": "mix", "Endemic": "endemic", "DiseaseFree": "disease_free"},
}
_JOINS = {sp.Add: " + ", sp.Mul: "*", sp.Pow: "^", sp.And: " and ", sp.Or: " or "}
_CONSTANTS = {sp.pi: "pi", sp.E: "exp(1)", sp.true: "(0 < 1)", sp.false: "(1 < 0)"}


def plain_key(key: object) -> str:
    """A pair is a flow, with None for the outside."""
    if isinstance(key, tuple):
        return " -> ".join("" if end is None else str(end) for end in key).strip()
    if isinstance(key, sp.Derivative) and [*map(str, key.variables)] == ["t"]:
        return f"d{key.expr}/dt"
    return str(key)


def plain_value(value: object) -> Any:
    """Arrays and matrices as things that iterate by rows; paths and functions by their names."""
    if isinstance(value, str | int | float | Decimal | list | dict):
        return value
    if isinstance(value, sp.MatrixBase):
        return list(value) if 1 in value.shape and len(value) > 1 else value.tolist()
    if isinstance(value, sp.Tuple | sp.NDimArray):
        return list(value)
    if isinstance(value, os.PathLike | sp.FunctionClass):
        return str(value)
    return np.asarray(value)[()] if hasattr(value, "__array__") else value


def decimal_text(value: object) -> str | None:
    """The shortest decimal that stands for a floating-point number, and None for anything else."""
    if isinstance(value, sp.Float):
        return (
            repr(float(value)) if value._prec == 53 and 1e-300 < abs(value) < 1e300 else str(value)
        )
    if isinstance(value, Decimal | np.floating):
        return str(value)
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Rational):
        return repr(float(value))
    return None


def expression_text(expr: sp.Basic, place: Place) -> str:
    """A sympy expression in the grammar of a model file."""
    return check_length(_text(expr, place), place)


def _text(expr: sp.Basic, place: Place) -> str:
    def part(arg: sp.Basic) -> str:
        text = expression_text(arg, place)
        is_tight = arg.is_Symbol or (arg.is_Function and not isinstance(arg, sp.Piecewise))
        in_sum = expr.is_Add and (arg.is_Mul or arg.is_Pow)
        return (
            text if text.isdigit() or in_sum or (is_tight and not arg.is_Boolean) else f"({text})"
        )

    if expr.is_Atom or expr in _CONSTANTS:
        return _atom(expr, place)
    if expr.func in _JOINS or expr.is_Relational:
        return (_JOINS.get(expr.func) or f" {expr.rel_op} ").join(map(part, expr.args))
    if isinstance(expr, sp.Not):
        return f"not {part(expr.args[0])}"
    if isinstance(expr, sp.Piecewise) and expr.args[-1].cond == sp.true:
        pieces = (f"{part(value)} if {part(test)} else " for value, test in expr.args[:-1])
        return "".join(pieces) + part(expr.args[-1].expr)
    name = type(expr).__name__
    if isinstance(expr, AppliedUndef) or name in _CALLS:
        name = _name(name, place) if isinstance(expr, AppliedUndef) else _CALLS[name]
        return f"{name}({', '.join(expression_text(arg, place) for arg in expr.args)})"
    if isinstance(expr, sp.Heaviside):
        return f"({expression_text(expr.rewrite(sp.Piecewise), place)})"
    if isinstance(expr, sp.Derivative | sp.Subs):
        raise InputError(*NEUTRAL, place)
    if isinstance(expr, sp.Piecewise):
        raise InputError("the Piecewise leaves cases open", "end it with `(value, True)`", place)
    remedy = 'use Symbols, Function("I")(t - tau), Function("mean")(x) and elementary functions'
    raise InputError(f"sympy's `{name}` has no meaning in a model", remedy, place)


def _atom(expr: sp.Basic, place: Place) -> str:
    if expr in _CONSTANTS:
        return _CONSTANTS[expr]
    if isinstance(expr, Var) and expr.is_delayed:
        return f"{expr.label}(t - ({expression_text(expr.lag, place)}))"
    if expr.is_Symbol:
        return _name(expr.name, place)
    if expr.is_Rational:
        return str(in_range(expr, place))
    if expr.is_Float:
        return str(decimal_text(expr))
    remedy = 'write Symbol("I") for a compartment' if expr == sp.I else "give a finite value"
    raise InputError(f"sympy's `{expr}` is not a finite real number", remedy, place)


def _name(name: str, place: Place) -> str:
    if not is_name(name):
        raise InputError(f"`{name}` is not a valid name", "use letters, digits and _", place)
    return name
