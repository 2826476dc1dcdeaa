"""A user's name as a letter and its subscripts: `beta1` is β₁, and `Super_spreaders` a word.

A word that is not plain ASCII is sealed: it stands in \\text{...}, with every character that LaTeX
could act on moved to a private plane of Unicode. Each output format unseals it in its own way.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache

from epiproof.reports.document.characters import GREEK, SIGNS, escape

_BY_NAME = {command[1:]: command for command in GREEK.values()}
_BY_NAME |= {"phi": r"\varphi", "epsilon": r"\varepsilon", "lamda": r"\lambda"}
_LETTERS = GREEK | _BY_NAME
_PRIVATE = 0xF0000
_SEALED = re.compile(r"\\text\{([^{}]*[^\x00-\x7f][^{}]*)\}")
_SMALL_DIGITS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")


@lru_cache(maxsize=4096)
def name_parts(name: str) -> tuple[str, tuple[str, ...]]:
    """The LaTeX of the letter, and of each subscript."""
    head, *tails = name.translate(_SMALL_DIGITS).split("_")
    stem = head.rstrip("0123456789")
    letter, suffix = _leading_letter(stem)
    if not letter or not all(tails):
        return word(name), ()
    subscripts = (suffix + head[len(stem) :], *tails)
    return letter, tuple(_subscript(part) for part in subscripts if part)


def word(text: str) -> str:
    """The text upright, as it was typed."""
    if re.fullmatch(r"[A-Za-z0-9_]+", text):
        return r"\mathrm{" + text.replace("_", r"\_") + "}"
    sealed = (c if c.isalnum() or not c.isascii() else chr(_PRIVATE + ord(c)) for c in text)
    return r"\text{" + "".join(sealed) + "}"


def unsealed(text: str) -> str:
    return "".join(chr(ord(c) - _PRIVATE) if 0 <= ord(c) - _PRIVATE < 128 else c for c in text)


def with_words(source: str, write: Callable[[str], str]) -> str:
    """The formula with `write(word)` in place of each sealed word."""
    return _SEALED.sub(lambda match: write(unsealed(match[1])), source)


def for_pdflatex(source: str) -> str:
    """The formula in ASCII."""
    source = with_words(source, lambda text: rf"\text{{{escape(text, breakable=False)}}}")
    return re.sub(r"[^\x00-\x7f]", lambda match: _sign(match[0]), source)


def _sign(character: str) -> str:
    command = GREEK.get(character) or SIGNS.get(character)
    return f"{command} " if command else rf"\text{{{escape(character)}}}"


def _leading_letter(stem: str) -> tuple[str, str]:
    """Splits `betaH` after its Greek letter, but leaves `number` and `pit` whole."""
    if len(stem) == 1 and stem not in GREEK:
        return (stem if stem.isascii() and stem.isalpha() else word(stem)), ""
    for cut in range(len(stem), max(0, len(stem) - 3), -1):
        start, rest = stem[:cut], stem[cut:]
        is_clear = not rest or rest[0].isupper() or cut == 1 or (cut > 3 and len(rest) == 1)
        if start in _LETTERS and is_clear:
            return _LETTERS[start], rest
    return "", ""


def _subscript(part: str) -> str:
    if part in _LETTERS:
        return _LETTERS[part]
    return part if re.fullmatch(r"[A-Za-z]?[0-9]*|[A-Za-z0-9]{2}", part) else word(part)
