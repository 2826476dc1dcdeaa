"""What the names in a model's expressions mean."""

from __future__ import annotations

import numbers
from collections import ChainMap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.errors import InputError, Place
from epiproof.analytic.model.limits import MAX_MATRIX_CLASSES
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import TIME, Mean, Mix, Total, Value, Var, varies_by_class
from epiproof.analytic.reading.entries import Entry
from epiproof.analytic.reading.expressions import remedies
from epiproof.analytic.reading.expressions.arithmetic import (
    FUNCTIONS,
    builtin,
    exact_decimal,
    in_range,
)
from epiproof.analytic.reading.expressions.grammar import KEYWORDS, parse_expression
from epiproof.analytic.reading.expressions.python_values import decimal_text
from epiproof.analytic.reading.expressions.spelling import find_name, plain_name
from epiproof.analytic.reading.expressions.tokens import NEUTRAL

REDUCTIONS = ("mean", "sum", "mix")
RESERVED = frozenset({"t", *KEYWORDS, *FUNCTIONS, *REDUCTIONS})
_DERIVATIVES = ("diff", "Derivative", "derivative", "deriv", "ddt", "dot", "D", "d")
_MAX_DELAY_DEGREE = 8


@dataclass(frozen=True)
class Names:
    """A scope. `pending` holds the entries that are read when they are first used."""

    known: Mapping[str, Expr]
    has_classes: bool = False
    pending: Mapping[str, Callable[[Place], Expr]] = field(default_factory=dict)
    functions: Mapping[str, Callable[[Expr], Expr]] = field(default_factory=dict)
    remedy: str = "give it a value under [parameters]"

    def name(self, name: str, place: Place) -> Expr:
        if (meaning := self._meaning(name, place)) is not None:
            return meaning
        if plain_name(name) == "pi":
            return sp.pi
        remedy = remedies.for_name(name, {*self.known, *self.pending}, self.remedy)
        raise InputError(f"unknown name `{name}`", remedy, place)

    def call(self, name: str, arguments: list[Expr], place: Place) -> Expr:
        if name == "mix":
            return self._mix(arguments, place)
        if name in (*self.functions, *REDUCTIONS):
            if len(arguments) != 1:
                raise InputError(f"`{name}` takes one argument", "check the commas", place)
            if name in self.functions:
                return self.functions[name](arguments[0])
            reduction = Mean if name == "mean" else Total
            return reduction(arguments[0]) if self.has_classes else arguments[0]
        if (target := self._meaning(name, place)) is not None:
            return _applied(name, target, arguments, place)
        if name == "ln":
            return builtin("log", arguments, place)
        if name in _DERIVATIVES:
            raise InputError(*NEUTRAL, place)
        functions = [*FUNCTIONS, *REDUCTIONS, *self.functions]
        remedy = remedies.for_function(name, {*self.known, *self.pending}, functions)
        raise InputError(f"unknown function `{name}`", remedy, place)

    def _meaning(self, typed: str, place: Place) -> Expr | None:
        def value(name: str) -> Expr:
            return self.pending[name](place) if name in self.pending else self.known[name]

        names: ChainMap[str, object] = ChainMap(self.pending, self.known)  # type: ignore[arg-type]
        if name := find_name(typed, names):
            return value(name)
        index = next((name for name, symbol in self.known.items() if _is_index(symbol)), "")
        name = find_name(typed, names, index)
        return value(name) if name and varies_by_class(value(name)) else None

    def _mix(self, arguments: list[Expr], place: Place) -> Expr:
        if len(arguments) != 2 or getattr(arguments[0], "role", "") != "matrix":
            raise InputError(
                "`mix` takes a matrix and a quantity",
                "write `mix(C, I)`, with C a list of lists under [parameters]",
                place,
            )
        return Mix(*arguments)


def named_symbols(model: Model) -> dict[str, Expr]:
    known = {str(symbol): symbol for symbol, _ in model.parameters}
    known |= {var.label: var for var in (*model.compartments, *dict(model.definitions))}
    if model.classes:
        known[model.classes.index.label] = model.classes.index
    return known


def _is_index(expr: Expr) -> bool:
    return getattr(expr, "role", "") == "index"


def _applied(name: str, target: Expr, arguments: list[Expr], place: Place) -> Expr:
    """`I(t - tau)` or `I(k, t - tau)`, and `phi(k)` for a quantity of the class."""
    if varies_by_class(target) and not _is_index(target):
        arguments = [argument for argument in arguments if not _is_index(argument)]
    if not arguments:
        return target
    if not isinstance(target, Var) or target.role not in ("compartment", "definition"):
        raise InputError(
            f"`{name}` does not change with time, so it takes no argument",
            f"write a product as `{name}*(...)`",
            place,
        )
    if len(arguments) > 1 or not arguments[0].has(TIME):
        raise InputError(
            f"`{name}(...)` is not of the form `{name}(t - delay)`",
            f"write a product as `{name}*(...)`, and the present value as `{name}`",
            place,
        )
    return target.delayed(_delay(name, arguments[0], place))


def _delay(name: str, argument: Expr, place: Place) -> Expr:
    sums = [part.exp for part in argument.atoms(sp.Pow) if part.base.has(sp.Add)]
    if any(abs(exponent.as_coeff_Add()[0]) > _MAX_DELAY_DEGREE for exponent in sums):
        raise InputError("the delay holds a high power of a sum", "make it a parameter", place)
    delay = sp.expand(TIME - argument)
    roles = {getattr(symbol, "role", "") for symbol in delay.free_symbols}
    if delay.has(TIME) or roles & {"compartment", "definition"}:
        kind = "time" if delay.has(TIME) else "the state (a state-dependent delay)"
        raise InputError(
            f"the delay depends on {kind}",
            f"only constant delays are supported; for a product, write `{name}*(...)`",
            place,
        )
    if varies_by_class(delay):
        raise InputError(
            "the delay differs between classes", "use one delay for all classes", place
        )
    terms = sp.Add.make_args(delay)
    if delay.is_negative or all(term.could_extract_minus_sign() for term in terms):
        raise InputError(
            "the argument lies in the future (a negative or advanced delay)",
            f"write `{name}(t - delay)` with a delay of 0 or more",
            place,
        )
    return delay


def read_expression(entry: Entry, scope: Names) -> Expr:
    """From text, a number or a sympy expression. Decimals become exact rationals."""
    value = entry.value
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        number = sp.Rational(int(value.numerator), int(value.denominator))
        return number if max(abs(number.p), number.q) < 1e30 else in_range(number, entry.place)
    if (text := decimal_text(value)) is not None:
        if not text[-1].isdigit() and text[-1] != ".":
            raise entry.error(f"`{value}` is not a finite number", "give a finite value")
        return _short_decimal(text) if _is_short(text) else exact_decimal(text, entry.place)
    if not isinstance(value, str | sp.Basic):
        entry.refuse_misplaced()
        raise entry.error(
            f"`{entry.key}` is not a number or an expression",
            'write a number, or an expression in quotes such as "1/7"',
        )
    if isinstance(value, sp.Basic) and "pi" in scope.known and value.has(sp.pi):
        raise entry.error("the model has a `pi` of its own", "rename it, or write out the number")
    text, place = entry.written()
    try:
        return _without_bare_matrix(parse_expression(text, scope, place), entry)
    except InputError:
        if entry.key == "title":
            entry.refuse_misplaced()
        raise


def _is_short(text: str) -> bool:
    return len(text) < 30 and "e" not in text.lower()


@lru_cache(maxsize=4096)
def _short_decimal(text: str) -> Expr:
    """Within every limit, so a long list need not look up each number's place."""
    return exact_decimal(text, Place(text))


def read_value(entry: Entry, scope: Names) -> Value:
    """A number, a list or a square matrix."""
    if not entry.is_list:
        return read_expression(entry, scope)
    rows = list(entry.items())
    if not rows:
        raise entry.error("the list is empty", "give one value for each class")
    if not rows[0].is_list:
        return tuple(read_expression(item, scope) for item in rows)
    if not all(row.is_list and len(row.value) == len(rows) for row in rows):
        raise entry.error("the matrix is not square", "give a row and a column for each class")
    if len(rows) > MAX_MATRIX_CLASSES:
        raise entry.error(f"the matrix has over {MAX_MATRIX_CLASSES:,} rows", "merge some classes")
    return tuple(tuple(read_expression(item, scope) for item in row.items()) for row in rows)


def _without_bare_matrix(expr: Expr, entry: Entry) -> Expr:
    def is_bare(part: sp.Basic) -> bool:
        if isinstance(part, Mix):
            return is_bare(part.summand)
        return getattr(part, "role", "") == "matrix" or any(map(is_bare, part.args))

    if is_bare(expr):
        raise entry.error("a matrix is used as a number", "apply it with `mix(C, x)`")
    return expr
