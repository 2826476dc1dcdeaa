"""A recursive-descent parser from text to sympy. Nothing is evaluated as Python.

choice     = condition ["if" condition "else" choice]
condition  = comparisons joined by "or", "and", "not"; they chain, as in 5 <= k <= 9
sum        = product {("+" | "-") product}
product    = signed {("*" | "/") signed}
signed     = {"+" | "-"} atom [("^" | "**") signed]
atom       = number | name | name "(" choice {"," choice} ")" | "(" choice ")"
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Protocol

import sympy as sp
from sympy import Expr

from epiproof.analytic.errors import InputError, Place
from epiproof.analytic.limits import MAX_DIGITS, MAX_EXPONENT, MAX_NESTING
from epiproof.analytic.reading.tokens import Token, tokenize
from epiproof.analytic.symbols import Absolute

FUNCTIONS: dict[str, Callable[..., Expr]] = {
    "exp": sp.exp,
    "log": sp.log,
    "sqrt": sp.sqrt,
    "sin": sp.sin,
    "cos": sp.cos,
    "tanh": sp.tanh,
    "abs": Absolute,
    "min": sp.Min,
    "max": sp.Max,
}
KEYWORDS = frozenset({"if", "else", "and", "or", "not"})
_COMPARISONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "==": sp.Eq, "!=": sp.Ne}


class Scope(Protocol):
    """Gives names their meaning, or raises InputError."""

    def name(self, name: str, place: Place) -> Expr: ...

    def call(self, name: str, arguments: list[Expr], place: Place) -> Expr: ...


def parse_expression(text: str, scope: Scope, place: Place) -> Expr:
    parser = Parser(text, scope, place)
    result = parser.quantity()
    parser.finish()
    return result


def parse_condition(text: str, scope: Scope, place: Place) -> sp.Basic:
    parser = Parser(text, scope, place)
    result = parser.truth(parser.either)
    parser.finish()
    return result


def parse_span(text: str, scope: Scope, place: Place) -> tuple[Expr, Expr]:
    """`low..high`; the upper end may be `inf`."""
    parser = Parser(text, scope, place)
    low = parser.quantity()
    parser.expect("..", "write a range as `low..high`")
    high = sp.oo if parser.accept("inf") else parser.quantity()
    parser.finish()
    return low, high


def exact_decimal(text: str, place: Place) -> sp.Rational:
    mantissa, _, exponent = text.lower().partition("e")
    if len(mantissa) > MAX_DIGITS or len(exponent) > 5 or abs(int(exponent or 0)) > 300:
        raise InputError(
            "the number is too long, too large or too small",
            f"use at most {MAX_DIGITS} digits, and exponents from -300 to 300",
            place,
        )
    value = Fraction(text)
    return sp.Rational(value.numerator, value.denominator)


class Parser:
    def __init__(self, text: str, scope: Scope, place: Place) -> None:
        self.tokens, self.position = tokenize(text, place), 0
        self.scope, self.depth = scope, 0

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def accept(self, *texts: str) -> Token | None:
        if self.next.text not in texts:
            return None
        self.position += 1
        return self.tokens[self.position - 1]

    def expect(self, text: str, remedy: str) -> None:
        if not self.accept(text):
            self._refuse_juxtaposition()
            raise InputError(f"expected `{text}` {self._found()}", remedy, self.next.place)

    def finish(self) -> None:
        if self.next.kind == "end":
            return
        self._refuse_juxtaposition()
        remedies = {",": "write decimals with a point, as in 0.5", ")": "check the brackets"}
        remedy = remedies.get(self.next.text, "remove it")
        raise InputError(f"unexpected `{self.next.text}`", remedy, self.next.place)

    def quantity(self) -> Expr:
        return self._number(self.choice)

    def truth(self, rule: Callable[[], sp.Basic]) -> sp.Basic:
        place = self.next.place
        return _as_truth(rule(), place)

    def choice(self) -> sp.Basic:
        with self._deeper():
            place = self.next.place
            value = self.either()
            if not self.accept("if"):
                return value
            condition = self.truth(self.either)
            self.expect("else", "write a choice as `x if condition else y`")
            return sp.Piecewise((_as_number(value, place), condition), (self.quantity(), True))

    def either(self) -> sp.Basic:
        return self._joined("or", sp.Or, lambda: self._joined("and", sp.And, self._negation))

    def _joined(
        self, word: str, join: Callable[..., sp.Basic], rule: Callable[[], sp.Basic]
    ) -> sp.Basic:
        place = self.next.place
        parts = [rule()]
        while self.accept(word):
            parts.append(self.truth(rule))
        return parts[0] if len(parts) == 1 else join(_as_truth(parts[0], place), *parts[1:])

    def _negation(self) -> sp.Basic:
        if self.accept("not"):
            with self._deeper():
                return sp.Not(self.truth(self._negation))
        place = self.next.place
        left, links = self.sum(), []
        while operator := self.accept(*_COMPARISONS):
            right = self._number(self.sum)
            links.append(_COMPARISONS[operator.text](_as_number(left, place), right))
            left = right
        return sp.And(*links) if links else left

    def sum(self) -> sp.Basic:
        place = self.next.place
        terms = [self._product()]
        while operator := self.accept("+", "-"):
            term = self._number(self._product)
            terms.append(term if operator.text == "+" else -term)
        return terms[0] if len(terms) == 1 else sp.Add(_as_number(terms[0], place), *terms[1:])

    def _product(self) -> sp.Basic:
        place = self.next.place
        factors = [self._signed()]
        while operator := self.accept("*", "/"):
            factor = self._number(self._signed)
            if operator.text == "/":
                factor = _finite(1 / factor, operator.place)
            factors.append(factor)
        if len(factors) == 1:
            return factors[0]
        return sp.Mul(_as_number(factors[0], place), *factors[1:])

    def _signed(self) -> sp.Basic:
        if sign := self.accept("+", "-"):
            with self._deeper():
                value = self._number(self._signed)
            return value if sign.text == "+" else -value
        place = self.next.place
        base = self._atom()
        if operator := self.accept("^", "**"):
            with self._deeper():
                exponent = self._number(self._signed)
            return _power(_as_number(base, place), exponent, operator.place)
        return base

    def _atom(self) -> sp.Basic:
        token = self.next
        if self.accept("("):
            inner = self.choice()
            self.expect(")", "close the bracket")
            return inner
        if token.kind not in ("number", "name") or token.text in KEYWORDS:
            raise InputError(
                f"expected a number, a name or a bracket {self._found()}",
                "complete the expression",
                token.place,
            )
        self.position += 1
        if token.kind == "number":
            return exact_decimal(token.text, token.place)
        if not self.accept("("):
            return self.scope.name(token.text, token.place)
        arguments = [self.quantity()]
        while self.accept(","):
            arguments.append(self.quantity())
        self.expect(")", "close the bracket")
        if token.text in FUNCTIONS:
            return _builtin(token, arguments)
        return self.scope.call(token.text, arguments, token.place)

    def _number(self, rule: Callable[[], sp.Basic]) -> Expr:
        place = self.next.place
        return _as_number(rule(), place)

    def _found(self) -> str:
        return "at the end" if self.next.kind == "end" else f"before `{self.next.text}`"

    def _refuse_juxtaposition(self) -> None:
        token = self.next
        if token.text == "(" or (token.kind in ("name", "number") and token.text not in KEYWORDS):
            before = self.tokens[self.position - 1].text
            raise InputError(
                f"no operator between `{before}` and `{token.text}`",
                f"write a product as `{before}*{token.text}`",
                token.place,
            )

    @contextmanager
    def _deeper(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise InputError(
                f"the expression nests more than {MAX_NESTING} levels deep",
                "remove needless brackets",
                self.next.place,
            )
        yield
        self.depth -= 1


def _as_number(value: sp.Basic, place: Place) -> Expr:
    if not isinstance(value, Expr):
        raise InputError(
            "a condition stands where a number is needed", "write `1 if condition else 0`", place
        )
    return value


def _as_truth(value: sp.Basic, place: Place) -> sp.Basic:
    if isinstance(value, Expr):
        raise InputError(
            "a number stands where a condition is needed", "compare it, as in `x > 0`", place
        )
    return value


def _finite(value: Expr, place: Place) -> Expr:
    if value.has(sp.zoo, sp.nan, sp.oo, sp.I) or (value.is_number and value.is_real is False):
        raise InputError(
            "this is not a finite real number",
            "look for a division by zero, or a root or logarithm of a negative number",
            place,
        )
    return value


def _power(base: Expr, exponent: Expr, place: Place) -> Expr:
    constant = base.as_coeff_Mul()[0]
    digits = max(constant.p.bit_length(), constant.q.bit_length()) * 0.3
    if exponent.is_number and (abs(exponent) > MAX_EXPONENT or abs(exponent) * digits > 4_000):
        raise InputError(
            "the power is too large", f"keep exponents within ±{MAX_EXPONENT:,}", place
        )
    return _finite(base**exponent, place)


def _builtin(token: Token, arguments: list[Expr]) -> Expr:
    several = token.text in ("min", "max")
    if several != (len(arguments) > 1):
        raise InputError(
            f"`{token.text}` takes {'two or more arguments' if several else 'one argument'}",
            "check the commas, and write decimals with a point",
            token.place,
        )
    return _finite(FUNCTIONS[token.text](*arguments), token.place)
