"""An entry of a model's description, together with the place where the user wrote it."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from epiproof.analytic.errors import InputError, Place, suggestion

Path = tuple[str | int, ...]

_HEADER = re.compile(r"\s*(\[\[?)\s*([\w-]+)\s*\]")
_KEY = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^\s=#"']+))\s*=\s*""")


class Locator:
    """Finds the line of each key, which tomllib does not keep."""

    def __init__(self, source: str, text: str = "") -> None:
        self.source, self.lines = source, text.split("\n")
        self.line_of: dict[Path, int] = {}
        table: Path = ()
        repeats: dict[str, int] = {}
        for number, line in enumerate(self.lines):
            if header := _HEADER.match(line):
                table = (header[2],)
                if header[1] == "[[":
                    repeats[header[2]] = repeats.get(header[2], -1) + 1
                    table = (header[2], repeats[header[2]])
                self.line_of.setdefault(table, number)
            elif key := _KEY.match(line):
                self.line_of.setdefault((*table, key[1] or key[2] or key[3] or ""), number)

    def place(self, path: Path, value: object) -> Place:
        shown = value if isinstance(value, str) else ""
        prefixes = (path[:length] for length in range(len(path), 0, -1))
        number = next((self.line_of[p] for p in prefixes if p in self.line_of), None)
        if number is None:
            where = ".".join(map(str, path))
            source = f"{self.source}, {where}" if where else self.source
            return Place(source, None, shown, 0 if shown else None, len(shown))
        line = self.lines[number].rstrip()
        key = _KEY.match(line)
        column = line.find(shown, key.end()) if shown and key else -1
        if column < 0 and shown and key:
            # The text spans lines or holds escapes, so show it as it was read.
            return Place(self.source, number + 1, re.sub(r"\s", " ", shown), 0, len(shown))
        return Place(self.source, number + 1, line, column if column >= 0 else None, len(shown))


@dataclass(frozen=True)
class Entry:
    value: Any
    path: Path
    locator: Locator

    @property
    def place(self) -> Place:
        return self.locator.place(self.path, self.value)

    @property
    def key(self) -> str:
        return str(self.path[-1]) if self.path else "the model"

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, self.place)

    def key_error(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, self.locator.place(self.path, None))

    def get(self, key: str) -> Entry | None:
        return self.table().get(key)

    def table(self, allowed: Collection[str] | None = None) -> dict[str, Entry]:
        if not isinstance(self.value, Mapping):
            raise self.error(f"`{self.key}` must be a table", f"start it with [{self.key}]")
        entries = {
            str(key): Entry(value, (*self.path, str(key)), self.locator)
            for key, value in self.value.items()
        }
        for key, entry in entries.items():
            if allowed is not None and key not in allowed:
                raise entry.key_error(f"unknown key `{key}`", suggestion(key, allowed))
        return entries

    def section(self, key: str) -> dict[str, Entry]:
        """The entries of a table that may be absent."""
        entry = self.get(key)
        return entry.table() if entry else {}

    @property
    def is_list(self) -> bool:
        return isinstance(self.value, list | tuple) or getattr(self.value, "ndim", 0) > 0

    def items(self) -> Iterator[Entry]:
        if not self.is_list:
            raise self.error(f"`{self.key}` must be a list", "put it in square brackets")
        for number, value in enumerate(self.value):
            yield Entry(value, (*self.path, number), self.locator)

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self.error(f"`{self.key}` must be text", "put it in quotes")
        return self.value
