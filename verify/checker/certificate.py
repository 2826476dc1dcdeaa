"""A certificate is plain data: the name of a rule, and hints for it. None of it is trusted."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import sympy as sp

from epiproof.analytic.model import symbols
from epiproof.analytic.model.claims import EveryClass
from epiproof.analytic.model.symbols import R0, Var

# Nested dictionaries and lists of text, numbers and expressions.
Hints: TypeAlias = Mapping[str, Any]

_OPERATIONS: dict[str, Any] = {
    operation.__name__: operation
    for operation in (
        *(sp.Add, sp.Mul, sp.Pow, sp.exp, sp.log, sp.sin, sp.cos, sp.tanh, sp.Min, sp.Max),
        *(sp.Piecewise, sp.And, sp.Or, sp.Not, sp.Eq, sp.Ne, sp.Lt, sp.Le, sp.Gt, sp.Ge),
        *(symbols.Mean, symbols.Total, symbols.Mix, symbols.Radius, symbols.Sojourn),
        *(symbols.Absolute, symbols.Endemic, symbols.DiseaseFree, EveryClass),
    )
} | {"ExprCondPair": sp.Tuple}
_CONSTANTS = {"pi": sp.pi, "e": sp.E, "inf": sp.oo, "true": sp.true, "false": sp.false, "R0": R0}


class Refused(Exception):
    """The certificate does not show the claim. The message names the hypothesis that failed."""


@dataclass(frozen=True)
class Certificate:
    """With a `witness`, it is about those parameter values alone, and refutes the claim."""

    rule: str
    hints: Hints
    witness: Mapping[sp.Symbol, sp.Rational] | None = None

    def to_dict(self) -> dict[str, Any]:
        witness = None
        if self.witness is not None:
            witness = {str(symbol): str(value) for symbol, value in self.witness.items()}
        return {"rule": self.rule, "hints": _stored(self.hints), "witness": witness}


def certificate_from_dict(data: Mapping[str, Any]) -> Certificate:
    try:
        witness = data["witness"]
        if witness is not None:
            witness = {sp.Symbol(name): _rational(value) for name, value in witness.items()}
        return Certificate(str(data["rule"]), _restored(data["hints"]), witness)
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise Refused("the certificate is damaged") from None


def _stored(value: Any) -> Any:
    if isinstance(value, sp.Basic):
        return {"expression": _tree(value)}
    if isinstance(value, Mapping):
        return {key: _stored(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_stored(part) for part in value]
    return value


def _restored(value: Any) -> Any:
    if isinstance(value, dict) and set(value) == {"expression"}:
        return _expression(value["expression"])
    if isinstance(value, dict):
        return {key: _restored(part) for key, part in value.items()}
    if isinstance(value, list):
        return [_restored(part) for part in value]
    return value


def _tree(expr: sp.Basic) -> str | list[Any]:
    """A fraction as text, or a list that begins with the kind of node."""
    if expr.is_Rational:
        return str(expr)
    for name, constant in _CONSTANTS.items():
        if expr == constant:
            return ["constant", name]
    if isinstance(expr, Var) and expr.is_delayed:
        return ["delayed", _tree(expr.present), _tree(expr.lag)]
    if isinstance(expr, Var):
        return ["quantity", expr.label, expr.role, expr.per_class, expr.mark]
    if type(expr) is sp.Symbol:
        return ["parameter", expr.name]
    if type(expr).__name__ not in _OPERATIONS:
        raise Refused(f"a certificate cannot hold `{expr}`")
    return [type(expr).__name__, *map(_tree, expr.args)]


def _expression(tree: str | list[Any]) -> sp.Basic:
    """No text is ever evaluated."""
    if isinstance(tree, str):
        return _rational(tree)
    kind, *parts = tree
    if kind == "constant":
        return _CONSTANTS[parts[0]]
    if kind == "delayed":
        return _expression(parts[0]).delayed(_expression(parts[1]))
    if kind == "quantity":
        return Var(*parts)
    if kind == "parameter":
        return sp.Symbol(parts[0])
    arguments = [_expression(part) for part in parts]
    if kind == "Pow" and arguments[1].is_Rational and abs(arguments[1]) > 10_000:
        raise ValueError("a power is too high")
    return _OPERATIONS[kind](*arguments)


def _rational(text: str) -> sp.Rational:
    top, _, bottom = text.partition("/")
    if int(bottom or 1) == 0:
        raise ZeroDivisionError
    return sp.Rational(int(top), int(bottom or 1))
