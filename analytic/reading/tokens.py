"""Splits an expression into numbers, names and operators."""

from __future__ import annotations

import re
from dataclasses import dataclass

from epiproof.analytic.errors import InputError, Place
from epiproof.analytic.limits import MAX_EXPRESSION_LENGTH

NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
       | (?P<name>{NAME})
       | (?P<operator>\*\*|<=|>=|==|!=|~=|\.\.|[-+*/^(),<>])
       | (?P<space>\s+)""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Token:
    kind: str  # number, name, operator or end
    text: str
    place: Place


def tokenize(text: str, place: Place) -> list[Token]:
    if len(text) > MAX_EXPRESSION_LENGTH:
        raise InputError(
            f"the expression is longer than {MAX_EXPRESSION_LENGTH:,} characters",
            "name its parts under [definitions]",
            place,
        )
    tokens, position = [], 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            raise InputError(
                f"unexpected character {text[position]!r}",
                "expressions use names, numbers, brackets and + - * / ^",
                place.narrowed(position),
            )
        if match.lastgroup != "space":
            spot = place.narrowed(position, len(match[0]))
            tokens.append(Token(str(match.lastgroup), match[0], spot))
        position = match.end()
    return [*tokens, Token("end", "", place.narrowed(len(text)))]
