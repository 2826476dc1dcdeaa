"""A recursive-descent parser from text to sympy. Nothing is evaluated as Python.

choice     = condition ["if" condition "else" choice]
condition  = comparisons joined by "or", "and", "not"; they chain, as in 5 <= k <= 9
sum        = product {("+" | "-") product}
product    = signed {("*" | "/") signed}
signed     = {"+" | "-"} atom [("^" | "**") signed]
atom       = number | name | name "(" choice {"," choice} ")" | "(" choice ")" | "⟨" choice "⟩"

Square and curly brackets serve as round ones do.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol, TypeVar

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.budget import within_calls
from epiproof.analytic.model.errors import InputError, Place
from epiproof.analytic.model.limits import MAX_EXPRESSION_CALLS, MAX_NESTING
from epiproof.analytic.reading.expressions.arithmetic import (
    FUNCTIONS,
    builtin,
    combined,
    exact_decimal,
    finite,
    power,
)
from epiproof.analytic.reading.expressions.spelling import plain_name
from epiproof.analytic.reading.expressions.tokens import NEUTRAL, Token, tokenize

Result = TypeVar("Result")

KEYWORDS = frozenset({"if", "else", "and", "or", "not"})
BRACKETS = {"(": ")", "[": "]", "{": "}", "⟨": "⟩"}
COMPARISONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "==": sp.Eq, "!=": sp.Ne}


class Scope(Protocol):
    """Gives names their meaning, or raises InputError."""

    def name(self, name: str, place: Place) -> Expr: ...

    def call(self, name: str, arguments: list[Expr], place: Place) -> Expr: ...


def parse_expression(text: str, scope: Scope, place: Place) -> Expr:
    return Parser(text, scope, place).whole(Parser.quantity)


def parse_condition(text: str, scope: Scope, place: Place) -> sp.Basic:
    return Parser(text, scope, place).whole(Parser.condition)


def parse_span(text: str, scope: Scope, place: Place) -> tuple[Expr, Expr]:
    """`low..high`; the upper end may be `inf`."""
    return Parser(text, scope, place).whole(Parser.span)


class Parser:
    def __init__(self, text: str, scope: Scope, place: Place) -> None:
        self.tokens, self.position = tokenize(text, place), 0
        self.scope, self.place, self.depth = scope, place, 0

    def whole(self, rule: Callable[[Parser], Result]) -> Result:
        """What the rule makes of the entire text, within the limits."""
        try:
            if len(self.tokens) <= 4:  # nothing so short is slow, and a matrix has many such
                result: Result | None = rule(self)
            else:
                result = within_calls(lambda: rule(self), MAX_EXPRESSION_CALLS)
        except (RecursionError, KeyError, NotImplementedError):  # sympy, on choices in conditions
            result = None
        except (ArithmeticError, TypeError, ValueError):  # sympy's refusals to compare or divide
            raise InputError(
                "a part of this has no real value",
                "look for a division by zero, or a root or logarithm of a negative number",
                self.place,
            ) from None
        if result is None:
            raise InputError("the expression is too intricate to read", "simplify it", self.place)
        self.finish()
        return result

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
            self._refuse_slips()
            raise InputError(f"expected `{text}` {self._found()}", remedy, self.next.place)

    def finish(self) -> None:
        if self.next.kind == "end":
            return
        self._refuse_slips()
        remedies = dict.fromkeys(BRACKETS.values(), "check the brackets")
        remedies[","] = "give one value; join conditions with `and`, and put a list in [ ] unquoted"
        remedy = remedies.get(self.next.text, "remove it")
        raise InputError(f"unexpected `{self.next.text}`", remedy, self.next.place)

    def span(self) -> tuple[Expr, Expr]:
        low = self.quantity()
        self.expect("..", "write a range as `low..high`")
        return low, sp.oo if self.accept("inf", "Inf", "infinity", "oo") else self.quantity()

    def condition(self) -> sp.Basic:
        return self.truth(self.either)

    def quantity(self) -> Expr:
        return self.number(self.choice)

    def truth(self, rule: Callable[[], sp.Basic]) -> sp.Basic:
        place = self.next.place
        return _as_truth(rule(), place)

    def choice(self) -> sp.Basic:
        with self._deeper():
            place, pieces = self.next.place, []
            value = self.either()
            while self.accept("if"):
                pieces.append((_as_number(value, place), self.condition()))
                self.expect("else", "write a choice as `x if condition else y`")
                place, value = self.next.place, self.either()
            return sp.Piecewise(*pieces, (_as_number(value, place), True)) if pieces else value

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
        while operator := self.accept(*COMPARISONS):
            right = self.number(self.sum)
            links.append(COMPARISONS[operator.text](_as_number(left, place), right))
            left = right
        return sp.And(*links) if links else left

    def sum(self) -> sp.Basic:
        place = self.next.place
        terms = [self._product()]
        while operator := self.accept("+", "-"):
            term = self.number(self._product)
            terms.append(term if operator.text == "+" else -term)
        return _gathered(sp.Add, terms, place)

    def _product(self) -> sp.Basic:
        place = self.next.place
        factors = [self._signed()]
        while operator := self.accept("*", "/"):
            factor = self.number(self._signed)
            if operator.text == "/":
                factor = finite(1 / factor, operator.place)
            factors.append(factor)
        return _gathered(sp.Mul, factors, place)

    def _signed(self) -> sp.Basic:
        if sign := self.accept("+", "-"):
            with self._deeper():
                value = self.number(self._signed)
            return value if sign.text == "+" else -value
        place = self.next.place
        base = self._atom()
        if operator := self.accept("^", "**"):
            with self._deeper():
                exponent = self.number(self._signed)
            return power(_as_number(base, place), exponent, operator.place)
        return base

    def _atom(self) -> sp.Basic:
        token = self.next
        if self.accept(*BRACKETS):
            inner = self.choice()
            self.expect(BRACKETS[token.text], "close the bracket")
            if token.text == "⟨":
                return self.scope.call("mean", [_as_number(inner, token.place)], token.place)
            return inner
        if token.kind not in ("number", "name") or token.text in KEYWORDS:
            raise InputError(
                f"expected a number, a name or a bracket {self._found()}",
                "write an average as `mean(k)`" if token.text == "<" else "complete the expression",
                token.place,
            )
        self.position += 1
        if token.kind == "number":
            return exact_decimal(token.text, token.place)
        self._refuse_derivative(token)
        opening = self.accept("(", "[", "{")
        if not opening:
            return self.scope.name(token.text, token.place)
        arguments = [self.quantity()]
        while self.accept(","):
            arguments.append(self.quantity())
        self.expect(BRACKETS[opening.text], "close the bracket")
        if (name := plain_name(token.text)) in FUNCTIONS:
            return builtin(name, arguments, token.place)
        return self.scope.call(token.text, arguments, token.place)

    def number(self, rule: Callable[[], sp.Basic]) -> Expr:
        place = self.next.place
        return _as_number(rule(), place)

    def _found(self) -> str:
        return "at the end" if self.next.kind == "end" else f"before `{self.next.text}`"

    def _refuse_derivative(self, token: Token) -> None:
        """`dI/dt` and `dI(t - tau)/dt`, unless the model has such names."""
        names = (token.text, "dt")
        written = token.text.startswith("d") and any(t.text == "dt" for t in self.tokens)
        if written and token.text != "dt" and not any(map(self._is_known, names)):
            raise InputError(*NEUTRAL, token.place)

    def _is_known(self, name: str) -> bool:
        try:
            self.scope.name(name, self.place)
        except InputError:
            return False
        return True

    def _refuse_slips(self) -> None:
        """A decimal comma, or a product without its sign."""
        token, before = self.next, self.tokens[self.position - 1]
        after = self.tokens[min(self.position + 1, len(self.tokens) - 1)]
        if token.text == "," and before.kind == after.kind == "number":
            raise InputError(*ambiguous_comma(f"{before.text},{after.text}"), token.place)
        is_word = token.kind in ("name", "number") and token.text not in (*KEYWORDS, "to")
        if is_word or token.text in BRACKETS:
            numbers = before.kind == token.kind == "number"
            raise InputError(
                f"no operator between `{before.text}` and `{token.text}`",
                f"write a product as `{before.text}*{token.text}`"
                + (", and a number without spaces or marks for thousands" if numbers else ""),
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


def ambiguous_comma(number: str) -> tuple[str, str]:
    """The cause and the remedy."""
    return (
        f"the comma in `{number}` is ambiguous",
        "write decimals with a point, as in 0.5, thousands without a mark, and a list in [ ]",
    )


def _gathered(operation: Callable[..., Expr], parts: list[sp.Basic], place: Place) -> sp.Basic:
    if len(parts) == 1:
        return parts[0]
    return combined(operation, [_as_number(parts[0], place), *parts[1:]], place)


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
