"""Estimates of printed widths in Latin Modern, in ems of the text, with no need for TeX."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache

from epiproof.reports.document.characters import escape
from epiproof.reports.document.latex_source import (
    FONTS,
    FRACTIONS,
    OPERATION_SIGNS,
    RELATION_SIGNS,
    SIZES,
    TOKEN,
)
from epiproof.reports.document.names import unsealed

LINE = 40.5  # a little under the text width of report.tex
CODE_LETTER = 0.525


def _table(widths: dict[float, str]) -> dict[str, float]:
    return {name: width for width, names in widths.items() for name in names.split()}


_ITALIC = _table(
    {
        0.0: r"\! \displaystyle \limits \hat \bar \tilde \dot \ddot \overline \allowbreak",
        0.17: r"\,",
        0.28: r"\; . [ ] |",
        0.39: r"( ) \langle \rangle i l t",
        0.45: ", b c e j",
        0.5: r"0 1 2 3 4 5 6 7 8 9 / * \cdot q r s o z \varepsilon \theta \xi \zeta",
        0.53: r"a d g v y I p \rho \eta \delta",
        0.66: r"J S \alpha \varphi \omega \psi \chi \Lambda",
        0.74: r"w A E L T",
        0.9: "m H K N X",
        1.0: r"\quad \infty \ln",
        1.08: r"M W",
        1.3: r"\int \dots \ldots \cdots",
        1.62: r"\sum \prod \exp \det \sin \cos",
        2.0: r"\qquad \min \max \tanh",
    }
)
_UPRIGHT = _table(
    {0.28: "i l . , : ; ! ' [ ] |", 0.39: "f j r s t I ( ) -", 0.45: "c e z", 0.5: "a g o"}
    | {0.83: "m w % @ + = < >", 1.0: "M W"}
)
_SCRIPT = 0.78


def text_width(text: str, code: bool = False) -> float:
    return sum(_letter_width(character, code) for character in text)


@lru_cache(maxsize=4096)
def _letter_width(character: str, code: bool) -> float:
    if not character.isascii() or not character.isprintable():
        return 4.4 if "U+" in escape(character) else 0.8
    if code:
        return CODE_LETTER
    if character == " " or character.isdigit():
        return 0.34 if character == " " else 0.5
    return _UPRIGHT.get(character, 0.76 if character.isupper() else 0.56)


@lru_cache(maxsize=16384)
def width(source: str) -> float:
    """Of a formula in display style."""
    return _run(iter(TOKEN.findall(source)), False)


def _run(tokens: Iterator[str], small: bool, is_matrix: bool = False) -> float:
    """Up to the end of the group; of a matrix, the sum of its widest cells."""
    columns, column, cell, script = [0.0], 0, 0.0, 0.0
    for token in tokens:
        if token == "}" or token.startswith(r"\end"):
            break
        if token == "&" or token.startswith("\\\\"):
            columns[column] = max(columns[column], cell)
            column, cell = (column + 1 if token == "&" else 0), 0.0
            columns += [0.0] * (column + 1 - len(columns))
        elif token in ("^", "_"):
            # A subscript and a superscript stand one above the other.
            size = _argument(tokens, True) * _SCRIPT + 0.05
            cell, script = cell + max(0.0, size - script), size
        else:
            # A sign that starts a cell has no space round it.
            is_sign = is_matrix and not cell and token in OPERATION_SIGNS
            cell, script = cell + _item(token, tokens, small or is_sign), 0.0
    columns[column] = max(columns[column], cell)
    return sum(columns) + 0.92 * (len(columns) - 1)


def _argument(tokens: Iterator[str], small: bool) -> float:
    return _item(next((token for token in tokens if token != " "), " "), tokens, small)


def _item(token: str, tokens: Iterator[str], small: bool) -> float:
    if token == "{":
        return _run(tokens, small)
    if token.startswith(r"\begin"):
        return _run(tokens, small, "matrix" in token) + 1.8
    if token in FRACTIONS:
        return max(_argument(tokens, small), _argument(tokens, small)) + 0.24
    if token == r"\sqrt":
        return _argument(tokens, small) + 1.0
    if token in FONTS:
        return _word(tokens)
    if token in SIZES:
        return 0.4
    if token in RELATION_SIGNS or token in OPERATION_SIGNS:
        return 0.78 if small else 1.34 if token in RELATION_SIGNS else 1.23
    if token == " ":
        return 0.0
    return _ITALIC.get(token, 0.8 if token.lstrip("\\")[:1].isupper() else 0.59)


def _word(tokens: Iterator[str]) -> float:
    text = ""
    for token in tokens:
        text += token
        if text.count("{") == text.count("}"):
            break
    return text_width(unsealed(re.sub(r"[{}\\]", "", text)))
