"""Reads a model from a file or from a dictionary."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from epiproof.analytic.model.errors import InputError
from epiproof.analytic.model.limits import MAX_FILE_BYTES
from epiproof.analytic.model.model import Model
from epiproof.analytic.reading.decoding import is_xml, plain_lines, read_text
from epiproof.analytic.reading.entries import Entry, Locator
from epiproof.analytic.reading.expressions.python_values import plain_value
from epiproof.analytic.reading.sbml.reader import sbml_model
from epiproof.analytic.reading.toml.builder import build_model
from epiproof.analytic.reading.toml.text import toml_tables


def read_model(path: Path, infected: Sequence[str] | None = None) -> Model:
    """From TOML or SBML, told apart by content. `infected` replaces the file's own list."""
    text, notes = read_text(Path(path), MAX_FILE_BYTES)
    try:
        if is_xml(text):
            return sbml_model(text, str(path), _chosen(infected), notes)
        return build_model(_file_tables(Path(path), text, notes), _chosen(infected))
    except InputError as error:
        if not notes or error.place is None or error.place.text.isascii():
            raise
        remedy = f"{error.remedy} ({notes[0]} If its letters look wrong, save it as UTF-8.)"
        raise InputError(error.cause, remedy, error.place) from None


def model_from_tables(tables: Mapping[str, object], infected: Sequence[str] | None = None) -> Model:
    """From a dictionary with the same tables as a model file."""
    return build_model(Entry(tables, (), Locator("model")), _chosen(infected))


def _chosen(infected: Sequence[str] | None) -> Entry | None:
    if infected is None:
        return None
    names = list(infected) if isinstance(infected, set | frozenset) else plain_value(infected)
    return Entry(names, (), Locator("infected"))


def read_toml(path: Path) -> Entry:
    return _file_tables(path, *read_text(path, MAX_FILE_BYTES))


def _file_tables(path: Path, text: str, notes: tuple[str, ...]) -> Entry:
    root = parse_toml(text, str(path))
    root.locator.folder, root.locator.notes = path.parent, notes
    return root


def parse_toml(text: str, source: str) -> Entry:
    text = plain_lines(text)
    return Entry(toml_tables(text, source), (), Locator(source, text))
