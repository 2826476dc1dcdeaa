"""What the names in a model's expressions mean."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal

import sympy as sp
from sympy import Expr

from epiproof.analytic.errors import InputError, Place, suggestion
from epiproof.analytic.model import Value
from epiproof.analytic.reading.entries import Entry
from epiproof.analytic.reading.grammar import FUNCTIONS, exact_decimal, parse_expression
from epiproof.analytic.symbols import TIME, Mean, Mix, Total, Var, varies_by_class

REDUCTIONS = ("mean", "sum", "mix")


@dataclass(frozen=True)
class Names:
    """A scope. `pending` holds the entries that are read when they are first used."""

    known: Mapping[str, Expr]
    has_classes: bool = False
    pending: Mapping[str, Callable[[Place], Expr]] = field(default_factory=dict)
    functions: Mapping[str, Callable[[Expr], Expr]] = field(default_factory=dict)
    remedy: str = "give it a value under [parameters]"

    def name(self, name: str, place: Place) -> Expr:
        if name in self.pending:
            return self.pending[name](place)
        if name in self.known:
            return self.known[name]
        if name == "pi":
            return sp.pi
        remedy = suggestion(name, [*self.known, *self.pending], self.remedy)
        raise InputError(f"unknown name `{name}`", remedy, place)

    def call(self, name: str, arguments: list[Expr], place: Place) -> Expr:
        if name == "mix":
            return self._mix(arguments, place)
        callable_names = [*FUNCTIONS, *REDUCTIONS, *self.functions]
        if name not in (*callable_names, *self.known, *self.pending):
            remedy = suggestion(name, [*callable_names, *self.known], "use one of " + _LISTED)
            raise InputError(f"unknown function `{name}`", remedy, place)
        if len(arguments) != 1:
            raise InputError(f"`{name}` takes one argument", "check the commas", place)
        if name in self.functions:
            return self.functions[name](arguments[0])
        if name in REDUCTIONS:
            reduction = Mean if name == "mean" else Total
            return reduction(arguments[0]) if self.has_classes else arguments[0]
        return _applied(name, self.name(name, place), arguments[0], place)

    def _mix(self, arguments: list[Expr], place: Place) -> Expr:
        if len(arguments) != 2 or getattr(arguments[0], "role", "") != "matrix":
            raise InputError(
                "`mix` takes a matrix and a quantity",
                "write `mix(C, I)`, with C a list of lists under [parameters]",
                place,
            )
        return Mix(*arguments)


_LISTED = ", ".join([*FUNCTIONS, *REDUCTIONS])


def _applied(name: str, target: Expr, argument: Expr, place: Place) -> Expr:
    """`I(t - tau)`, or `phi(k)` for a quantity of the class."""
    if getattr(argument, "role", "") == "index" and varies_by_class(target):
        return target
    if not isinstance(target, Var) or target.role not in ("compartment", "definition"):
        raise InputError(
            f"`{name}` does not change with time, so it takes no argument",
            f"write a product as `{name}*(...)`",
            place,
        )
    delay = sp.expand(TIME - argument)
    if not argument.has(TIME):
        raise InputError(
            f"`{name}(...)` is not of the form `{name}(t - delay)`",
            f"write a product as `{name}*(...)`",
            place,
        )
    roles = {getattr(symbol, "role", "") for symbol in delay.free_symbols}
    if delay.has(TIME) or roles & {"compartment", "definition"}:
        raise InputError(
            "the delay depends on time or on the state", "only constant delays are supported", place
        )
    if varies_by_class(delay):
        raise InputError(
            "the delay differs between classes", "use one delay for all classes", place
        )
    if delay.is_negative or (not delay.is_number and delay.could_extract_minus_sign()
                             and not delay.is_Add):  # fmt: skip
        raise InputError(
            "the argument lies in the future (an advanced delay)",
            f"write `{name}(t - delay)` with a delay of 0 or more",
            place,
        )
    return target.delayed(delay)


def read_expression(entry: Entry, scope: Names) -> Expr:
    """An expression from text or from a number. Decimals become exact rationals."""
    value = entry.value
    if isinstance(value, str):
        return _without_bare_matrix(parse_expression(value, scope, entry.place), entry)
    if isinstance(value, sp.Expr) and value.is_number and value.is_real and not value.has(sp.Float):
        return value
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        if not math.isfinite(value):
            raise entry.error(f"`{value}` is not a finite number", "give a finite value")
        text = str(value) if isinstance(value, Decimal) else repr(float(value))
        return exact_decimal(text, entry.place)
    raise entry.error(
        "expected a number or an expression", 'write a number, or an expression such as "1/7"'
    )


def read_value(entry: Entry, scope: Names) -> Value:
    """A number, a list or a square matrix."""
    if not entry.is_list:
        return read_expression(entry, scope)
    rows = list(entry.items())
    if not rows:
        raise entry.error("the list is empty", "give one value for each class")
    if not rows[0].is_list:
        return tuple(read_expression(item, scope) for item in rows)
    matrix = tuple(tuple(read_expression(item, scope) for item in row.items()) for row in rows)
    if any(len(row) != len(matrix) for row in matrix):
        raise entry.error("the matrix is not square", "give a row and a column for each class")
    return matrix


def _without_bare_matrix(expr: Expr, entry: Entry) -> Expr:
    def is_bare(part: sp.Basic) -> bool:
        if isinstance(part, Mix):
            return is_bare(part.summand)
        return getattr(part, "role", "") == "matrix" or any(map(is_bare, part.args))

    if is_bare(expr):
        raise entry.error("a matrix is used as a number", "apply it with `mix(C, x)`")
    return expr
