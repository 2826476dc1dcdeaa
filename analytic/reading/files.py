"""Reads a model from a file or from a dictionary."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from epiproof.analytic.errors import InputError, Place
from epiproof.analytic.limits import MAX_FILE_BYTES
from epiproof.analytic.model import Model
from epiproof.analytic.reading.builder import build_model
from epiproof.analytic.reading.entries import Entry, Locator


def read_model(path: Path, infected: Sequence[str] | None = None) -> Model:
    """`infected` replaces the file's own list."""
    return _build(read_toml(path), infected)


def model_from_text(text: str, source: str = "model") -> Model:
    return build_model(parse_toml(text, source))


def model_from_tables(tables: Mapping[str, Any], infected: Sequence[str] | None = None) -> Model:
    """From a dictionary with the same tables as a model file."""
    return _build(Entry(tables, (), Locator("model")), infected)


def _build(root: Entry, infected: Sequence[str] | None) -> Model:
    if infected is not None:
        root = Entry({**root.value, "infected": list(infected)}, (), root.locator)
    return build_model(root)


def read_toml(path: Path) -> Entry:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path} is larger than {MAX_FILE_BYTES:,} bytes", "check the path")
        text = path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot read {path}: {error}", "check the path") from None
    return parse_toml(text, str(path))


def parse_toml(text: str, source: str) -> Entry:
    try:
        return Entry(tomllib.loads(text, parse_float=Decimal), (), Locator(source, text))
    except tomllib.TOMLDecodeError as error:
        place = Place(source)
        if spot := re.search(r"\(at line (\d+), column (\d+)\)", str(error)):
            line = int(spot[1])
            place = Place(source, line, text.split("\n")[line - 1], int(spot[2]) - 1)
        cause = "not valid TOML: " + str(error).split(" (at ")[0]
        raise InputError(cause, "put expressions and flows in quotes", place) from None
