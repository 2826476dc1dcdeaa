"""TOML as people type it. What has only one reading is mended; the rest is explained."""

from __future__ import annotations

import json
import re
import tomllib
from decimal import Decimal

from epiproof.analytic.model.errors import InputError, Place
from epiproof.analytic.model.limits import MAX_DIGITS, MAX_FILE_BYTES, MAX_FILE_LINES, MAX_NESTING
from epiproof.analytic.reading.expressions.grammar import ambiguous_comma
from epiproof.analytic.reading.expressions.spelling import FRACTIONS, SUPERSCRIPTS, plain_signs

_SPACE = r"[^\S\n]*+"
_DECIMAL = r"(?:(?:0|[1-9][0-9]*+)(?:\.[0-9]*+)?|\.[0-9]++)(?:[eE][-+−–]?[0-9]++)?"
_NUMBER = rf"""[-+−–]?(?:[{FRACTIONS}]|{_DECIMAL}(?:{_SPACE}[/⁄]{_SPACE}{_DECIMAL}
    |{_SPACE}[×·*]{_SPACE}10(?:\^[-−–]?[0-9]++|[{SUPERSCRIPTS}]++))?)"""
_PIECE = re.compile(
    rf"""(?P<key>^{_SPACE}(?!['‘])[^=\n\#"“”„\[\]{{}},]++(?==))
    | (?P<kept>"{{3}}(?s:\\.|.)*?(?:"{{3,5}}|\Z) | '{{3}}(?s:.)*?(?:'{{3,5}}|\Z)
        | "(?:[^"\\\n]|\\.)*+"? | '[^'\n]*+'? | \#.*)
    | (?P<curly>[“„”][^“„”"\n]*+[”“"] | ‘[^‘’\n]*+’)
    | (?<=[{{,]){_SPACE}(?P<inner>\w++(?={_SPACE}=))
    | (?:^|(?<=[=\[,])){_SPACE}(?P<number>{_NUMBER}|True|False)(?={_SPACE}(?:[,\]}}\#]|$))
    | (?P<space>[\xa0\u2000-\u200f\u202f\u2060\u3000\ufeff\f])""",
    re.VERBOSE | re.MULTILINE,
)
_VALID_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")
# tomllib needs memory that grows with the square of a dotted key's length.
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\."""
_DOTTED = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}){{{MAX_NESTING}}}", re.MULTILINE)


def toml_tables(text: str, source: str) -> dict[str, object]:
    """Decimals keep the digits that were typed."""
    if len(text) > MAX_FILE_BYTES or text.count("\n") > MAX_FILE_LINES:
        cause = f"the text has over {MAX_FILE_BYTES:,} characters or {MAX_FILE_LINES:,} lines"
        raise InputError(cause, "check that it is the right file", Place(source))
    try:
        try:
            return _loads(text)
        except tomllib.TOMLDecodeError:
            return _loads(_PIECE.sub(_mended, text))
    except tomllib.TOMLDecodeError as error:
        raise _explained(str(error), text, source) from None
    except RecursionError:
        raise InputError("lists or tables nest too deeply", "flatten them", Place(source)) from None
    except (ValueError, ArithmeticError):
        remedy = f"use at most {MAX_DIGITS} digits"
        raise InputError("a number is too long or too large", remedy, Place(source)) from None


def _loads(text: str) -> dict[str, object]:
    if _DOTTED.search(text):
        raise RecursionError
    return tomllib.loads(text, parse_float=Decimal)


def _mended(match: re.Match[str]) -> str:
    """Puts the quotes round β = ..., dS/dt = ... and 1/7, and straightens curly ones."""
    kind = str(match.lastgroup)
    text = match[kind]
    if kind in ("key", "inner"):
        parts = [part.strip(" \t\xa0\u200b\ufeff") for part in text.split(".")]
        return ".".join(map(_quoted, parts)) if all(parts) else match[0]
    if kind == "curly":
        return _quoted(text[1:-1])
    if kind == "number":
        return match[0].replace("\xa0", " ") if _VALID_NUMBER.fullmatch(text) else _quoted(text)
    return " " if kind == "space" else match[0]


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _explained(message: str, text: str, source: str) -> InputError:
    lines, problem = text.rstrip().split("\n"), message.split(" (at ")[0]
    spot = re.search(r"\(at line (\d+), column (\d+)\)", message)
    number = min(int(spot[1]), len(lines)) if spot else len(lines)
    line = lines[number - 1].rstrip()
    # Mending moves columns, so one is shown only on a line that needed none.
    column = int(spot[2]) - 1 if spot and _PIECE.sub(_mended, line) == line else None
    cause, remedy = _diagnosis(problem, plain_signs(line[:1000]).strip())
    return InputError(cause, remedy, Place(source, number, line, column))


def _diagnosis(problem: str, line: str) -> tuple[str, str]:
    key, value = re.match(r"""("[^"]*"|[^=]*)\s*=?\s*(.*)""", line).groups()  # type: ignore[union-attr]
    key, bare = key.strip(), value.partition("#")[0].strip()
    invalid = f"not valid TOML: {problem[:1].lower()}{problem[1:200]}"
    if "overwrite" in problem or "twice" in problem or "Duplicate" in problem:
        remedy = "add the two rates up" if "->" in key else "merge the two"
        return f"`{key}` is given twice", "write [[claims]]" if key == "[claims]" else remedy
    if comma := re.fullmatch(r"[-+]?[0-9.]*[0-9],[0-9][0-9,.]*([eE][-+]?[0-9]+)?", bare):
        return ambiguous_comma(comma[0])
    if "\\" in line and re.search("escape|hex value|scalar value", problem):
        return invalid, "a backslash needs 'single quotes'; in an expression, leave it out"
    if line.count('"') % 2 or "Unterminated" in problem:
        return invalid, 'close the quotes; text over several lines needs """triple quotes"""'
    if "Unclosed" in problem or (line.startswith("[") and "=" not in line):
        return invalid, "check the brackets, and the commas between entries"
    if line.startswith(("%", "//", ";")) or re.search(r"""["\d\]]\s+(%|//|;)\s*[^\W\d]""", value):
        return invalid, "start a comment with #"
    if "=" not in line:
        return invalid, "write each entry as `name = value`, and check the line above"
    if not bare:
        return f"`{key}` has no value", "give one on the same line"
    if bare[0] in "[{":
        return invalid, 'put names and expressions in quotes, as in ["E", "I"], between commas'
    if bare[0] in "\"'":
        return invalid, "write one entry on each line, with its whole value inside the quotes"
    return invalid, f'put text and expressions in quotes: {key} = "{bare[:60]}"'
