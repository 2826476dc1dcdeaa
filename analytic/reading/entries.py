"""An entry of a model's description, together with the place where the user wrote it."""

from __future__ import annotations

import pathlib
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from epiproof.analytic.model.errors import InputError, Place, suggestion
from epiproof.analytic.model.limits import MAX_CLASSES
from epiproof.analytic.reading.expressions.python_values import (
    expression_text,
    plain_key,
    plain_value,
)

Path = tuple[str | int, ...]

_HEADER = re.compile(r"""\s*+(\[\[?)\s*+["']?([^\W\d][\w. -]*+)["']?\]\]?\s*(?:#|$)""")
_KEY = re.compile(r"""\s*+(?:["“]([^"”]*+)["”]|'([^']*+)'|([^=#"\[{]++))\s*+=\s*""")
_TOP_KEYS = ("title", "infected", "format")


class Locator:
    """Finds the line of each key, which tomllib does not keep. Other files are found from
    `folder`, and `notes` say what was assumed to get the text."""

    def __init__(self, source: str, text: str = "") -> None:
        self.source, self.lines = source, [line.rstrip() for line in text.split("\n")]
        self.folder = pathlib.Path()
        self.notes: tuple[str, ...] = ()
        self.line_of: dict[Path, int] = {}
        table: Path = ()
        repeats: dict[str, int] = {}
        for number, line in enumerate(self.lines):
            if header := _HEADER.match(line):
                name, *inner = (part.strip() for part in header[2].split("."))
                if header[1] == "[[":
                    repeats[name] = repeats.get(name, -1) + 1
                table = (name, repeats[name], *inner) if name in repeats else (name, *inner)
                self.line_of.setdefault(table[:1], number)
                self.line_of.setdefault(table, number)
            elif key := _KEY.match(line):
                parts = [part.strip() for part in key[3].split(".")] if key[3] else []
                self.line_of.setdefault((*table, *(parts or [key[1] or key[2] or ""])), number)

    def place(self, path: Path, value: object) -> Place:
        shown = value if isinstance(value, str) else ""
        number = self._line(path)
        if number is None:
            where = ".".join(map(str, path))
            source = f"{self.source}, {where}" if where else self.source
            return Place(source, None, _one_line(shown), 0 if shown else None, len(shown))
        line = self.lines[number]
        key = _KEY.match(line)
        column = _column(shown, line, key.end()) if shown and key else -1
        if column < 0 and shown and key:
            # The text spans lines or holds escapes, so show it as it was read.
            return Place(self.source, number + 1, _one_line(shown), 0, len(shown))
        return Place(self.source, number + 1, line, column if column >= 0 else None, len(shown))

    def key_place(self, path: Path) -> Place:
        place, key = self.place(path, None), str(path[-1]) if path else ""
        found = re.search(rf"(?<!\w){re.escape(key)}(?!\w)", place.text) if key else None
        return (
            Place(self.source, place.line, place.text, found.start(), len(key)) if found else place
        )

    def _line(self, path: Path) -> int | None:
        prefixes = (path[:length] for length in range(len(path), 0, -1))
        return next((self.line_of[p] for p in prefixes if p in self.line_of), None)


def _column(text: str, line: str, start: int) -> int:
    quoted = line.find(f'"{text}"', start)
    return quoted + 1 if quoted >= 0 else line.find(text, start)


def _one_line(text: str) -> str:
    return re.sub(r"[\s\x00-\x1f]", " ", text)


@dataclass(frozen=True)
class Entry:
    value: Any
    path: Path
    locator: Locator

    @property
    def place(self) -> Place:
        return self.locator.place(self.path, self.value)

    @property
    def key_place(self) -> Place:
        return self.locator.key_place(self.path)

    @property
    def key(self) -> str:
        """The name of the entry, or of the list that it is in."""
        return next((part for part in reversed(self.path) if isinstance(part, str)), "the model")

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, self.place)

    def key_error(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, self.key_place)

    def get(self, key: str) -> Entry | None:
        return self.table().get(key)

    def table(self, allowed: Collection[str] | None = None) -> dict[str, Entry]:
        if not isinstance(self.value, Mapping):
            raise self.error(f"`{self.key}` must be a table", f"start it with [{self.key}]")
        entries: dict[str, Entry] = {}
        for key, value in self.value.items():
            entry = self._child(plain_key(key), value)
            if entries.setdefault(entry.key, entry) is not entry:
                raise entry.key_error(f"`{entry.key}` is given twice", "remove one of the two")
            if allowed is not None and entry.key not in allowed:
                entry.refuse_misplaced()
                kind = "table" if isinstance(value, Mapping) and not self.path else "key"
                raise entry.key_error(f"unknown {kind} `{key}`", suggestion(entry.key, allowed))
        return entries

    def refuse_misplaced(self) -> None:
        """For an entry that makes no sense where it is: TOML puts a key in the table above it."""
        if len(self.path) > 1 and self.key in _TOP_KEYS:
            raise self.key_error(
                f"`{self.key}` stands inside [{self.path[0]}]", "move it above the first table"
            )

    def section(self, key: str) -> dict[str, Entry]:
        """The entries of a table that may be absent."""
        entry = self.get(key)
        return entry.table() if entry else {}

    @property
    def is_list(self) -> bool:
        return isinstance(self.value, list | tuple | range) or getattr(self.value, "ndim", 0) > 0

    def items(self) -> Iterator[Entry]:
        if not self.is_list:
            raise self.error(f"`{self.key}` must be a list", "put it in square brackets")
        if len(self.value[: MAX_CLASSES + 1]) > MAX_CLASSES:
            raise self.error(f"`{self.key}` has more than {MAX_CLASSES:,} entries", "use fewer")
        for number, value in enumerate(self.value):
            yield self._child(number, value)

    def text(self) -> str:
        if isinstance(self.value, sp.Basic):
            return expression_text(self.value, self.place)
        if not isinstance(self.value, str):
            raise self.error(f"`{self.key}` must be text", "put it in quotes")
        return self.value

    def written(self) -> tuple[str, Place]:
        """The text, and a place that shows it."""
        text = self.text()
        return text, self.locator.place(self.path, text)

    def _child(self, key: str | int, value: object) -> Entry:
        return Entry(plain_value(value), (*self.path, key), self.locator)
