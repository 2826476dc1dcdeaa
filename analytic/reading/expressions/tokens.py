"""Splits an expression into numbers, names and operators."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, replace

from epiproof.analytic.model.errors import InputError, Place
from epiproof.analytic.model.limits import MAX_EXPRESSION_LENGTH
from epiproof.analytic.reading.expressions.spelling import (
    FRACTIONS,
    SUPERSCRIPTS,
    TYPED_NAME,
    plain_signs,
)

NAME = r"[^\W\d]\w*"  # once spelt plainly
_DIGITS = r"[0-9]++(?:_[0-9]{3})*+"
_TOKEN = re.compile(
    rf"""(?P<number>(?:{_DIGITS}(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
       | (?P<name>{TYPED_NAME}|[√∞])
       | (?P<operator>\*\*|[<>=!~]=|\.\.\.?|&&?|\|\||[-+*/^(),<>=\[\]{{}}⟨⟩〈〉≤≥⩽⩾≠≈…∧∨])
       | (?P<power>[{SUPERSCRIPTS}]+)
       | (?P<fraction>[{FRACTIONS}])
       | (?P<space>\s+)""",
    re.VERBOSE,
)
_SYNONYMS = {
    typed: plain
    for plain, variants in {
        "<=": "≤ ⩽",
        ">=": "≥ ⩾",
        "!=": "≠",
        "==": "=",
        "~=": "≈",
        "..": "... …",
        "and": "& && ∧",
        "or": "|| ∨",
        "⟨": "〈",
        "⟩": "〉",
        "sqrt": "√",
        "inf": "∞",
    }.items()
    for typed in variants.split()
}
_REMEDIES = {
    "%": "write a share as a decimal, such as 0.05",
    "|": "write `abs(x)`",
    "\\\b\a": "write names without a backslash, as in `beta`",
    ":": "write a range as `low..high`, and a choice as `x if condition else y`",
    "∑∫": "write `sum(x)` or `mean(x)`; for an integral over the past, use a delay",
}
NEUTRAL = (
    "a derivative stands on the right-hand side",
    "neutral delays are not supported; write the other equation's right-hand side in its place",
)


@dataclass(frozen=True)
class Token:
    kind: str  # number, name, operator or end
    text: str
    place: Place


def check_length(text: str, place: Place) -> str:
    if len(text) > MAX_EXPRESSION_LENGTH:
        raise InputError(
            f"the expression is longer than {MAX_EXPRESSION_LENGTH:,} characters",
            "name its parts under [definitions]",
            place,
        )
    return text


def tokenize(text: str, place: Place) -> list[Token]:
    text = plain_signs(check_length(text, place))
    tokens, position = [], 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            raise _stray(text, position, place.narrowed(position))
        kind, spot = str(match.lastgroup), place.narrowed(position, len(match[0]))
        if kind in ("power", "fraction"):
            tokens += _in_model_symbols(kind, match[0], spot)
        elif kind != "space":
            tokens.append(Token(kind, _SYNONYMS.get(match[0], match[0]), spot))
        position = match.end()
    return [*tokens, Token("end", "", place.narrowed(len(text)))]


def _in_model_symbols(kind: str, typed: str, place: Place) -> list[Token]:
    if typed == "⁰":
        raise InputError("`⁰` may be a power or part of a name", "write `^0`, or `S0`", place)
    plain = unicodedata.normalize("NFKC", typed)
    text = f"^({plain})" if kind == "power" else f"({plain})"
    return [replace(token, place=place) for token in tokenize(text, place)[:-1]]


def _stray(text: str, position: int, place: Place) -> InputError:
    character = text[position]
    if character == "'" and re.search(r"[\w)]$", text[:position]):
        return InputError(*NEUTRAL, place)
    remedy = next(
        (remedy for characters, remedy in _REMEDIES.items() if character in characters),
        "expressions use names, numbers, brackets and + - * / ^",
    )
    return InputError(f"unexpected character {character!r}", remedy, place)
