"""A table in plain text: its separator, comments, header and rows."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeAlias

from epiproof.analytic.model.errors import InputError, Place, suggestion
from epiproof.analytic.model.limits import MAX_GRAPH_LINES

Columns: TypeAlias = "Sequence[int | str]"

_NUMBER = re.compile(r"[-+−]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
SPREADSHEET_ERRORS = ("#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!")
_COMMENT = ("#", "%", "//")
_HEAD, _SAMPLE, _LONGEST_LINE = 10, 100_000, 100_000


def is_number(field: str) -> bool:
    return _NUMBER.fullmatch(field) is not None


def heading(field: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", field).casefold())


class DelimitedText:
    """`is_header` recognises a row of column names, where the data are not numbers either."""

    def __init__(self, text: str, source: str, is_header: Callable[[list[str]], bool]) -> None:
        if text.count("\n") > MAX_GRAPH_LINES:
            raise InputError(f"{source} has more than {MAX_GRAPH_LINES:,} lines", "use fewer")
        self.source, self.lines = source, unicodedata.normalize("NFC", text).split("\n")
        if max(map(len, self.lines)) > _LONGEST_LINE:
            raise InputError(
                f"{source} has a line of over {_LONGEST_LINE:,} characters", "split it"
            )
        self.filled = [number for number, line in enumerate(self.lines) if _holds_data(line)]
        if not self.filled:
            raise InputError(f"{source} holds no data", "give an edge on each line")
        self.comments = [line.strip() for line in self.lines[: self.filled[0]] if line.strip()]
        self.separator = _separator([self.lines[n] for n in self._spread(200)])
        self.header: list[str] = []
        self.notes: list[str] = []
        self._take_header(is_header)
        self.sample = [self.split(self.lines[number]) for number in self._spread(_SAMPLE)]
        self.width = max(map(len, self.sample))

    def split(self, line: str) -> list[str]:
        if "#" in line or "{" in line:
            # A comment, or the dictionary of attributes that networkx writes.
            line = line if '"' in line else re.split(r"\s#(?:\s|$)|[\s,;]\{", line)[0]
        if '"' in line:
            quoted = line.strip() if self.separator else re.sub(r"\s", " ", line.strip())
            fields = next(
                csv.reader([quoted], delimiter=self.separator or " ", skipinitialspace=True)
            )
        elif self.separator:
            fields = line.split(self.separator)
        else:
            return line.split()
        fields = [field.strip() for field in fields]
        while fields and not fields[-1]:
            fields.pop()
        return fields

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row with its line's index. A repeated header, as in joined files, is left out."""
        for number in self.filled:
            if self.lines[number].count('"') % 2:
                raise self.error("a quote is not closed", "keep each row on one line", number)
            if (fields := self.split(self.lines[number])) != self.header:
                yield number, fields

    def column(self, position: int) -> list[str]:
        """A column of the sample."""
        return [row[position] for row in self.sample if len(row) > position and row[position]]

    def positions(self, columns: Columns) -> list[int]:
        """From positions that count from 1, or from names in the header."""
        names, found = [heading(name) for name in self.header], []
        for column in (str(column).strip() for column in columns):
            if re.fullmatch(r"-?[0-9]{1,9}", column):
                if not 1 <= int(column) <= self.width:
                    raise self.error(f"there is no column {column}", f"use 1 to {self.width}")
                found.append(int(column) - 1)
            elif heading(column) in names:
                found.append(names.index(heading(column)))
            else:
                remedy = suggestion(column, self.header) if names else "give positions, from 1"
                raise self.error(f"no column is named `{column}`", remedy)
        return found

    def label(self, position: int) -> str:
        named = position < len(self.header)
        return f"{position + 1} ({self.header[position]})" if named else str(position + 1)

    def error(self, cause: str, remedy: str, line: int | None = None) -> InputError:
        line = self.filled[0] if line is None else line
        return InputError(cause, remedy, Place(self.source, line + 1, self.lines[line]))

    def _spread(self, count: int) -> list[int]:
        return self.filled[:: len(self.filled) // count + 1]

    def _take_header(self, is_header: Callable[[list[str]], bool]) -> None:
        head = [self.split(self.lines[number]) for number in self.filled[:_HEAD]]
        body = [self.split(self.lines[number]) for number in self._spread(1_000)]
        start = self._named_start(head, body, is_header) or _numeric_start(head, body)
        if start == len(self.filled):
            raise self.error("the file has a header and no rows", "give an edge on each line")
        if start:
            self.header = head[start - 1]
            if start > 1 or not is_header(self.header):
                self.notes.append(
                    f"took the text up to line {self.filled[start - 1] + 1} as a header"
                )
            self.filled = self.filled[start:]
        elif self.comments:
            last = self.comments[-1].lstrip("#%/ \t")
            spellings = (self.split(last), last.replace(",", " ").split())
            fitting = (names for names in spellings if len(names) == len(head[0]))
            self.header = next(filter(is_header, fitting), [])

    def _named_start(
        self, head: list[list[str]], body: list[list[str]], is_header: Callable[[list[str]], bool]
    ) -> int:
        for start, row in enumerate(head, 1):
            # In a graph with letters for nodes, `u v` is an edge: its names come up again.
            others = {field for other in (*head, *body) if other != row for field in other}
            if is_header(row) and not others & set(row) - {""}:
                letters = all(len(field) == 1 and field.isalpha() for field in others | set(row))
                return 0 if letters and others else start
        return 0


def _holds_data(line: str) -> bool:
    start = line.lstrip(' \t"')
    if start.startswith(_COMMENT):
        return start.startswith(SPREADSHEET_ERRORS)
    return bool(line.strip(' \t,;|"\xa0'))


def _numeric_start(head: list[list[str]], body: list[list[str]]) -> int:
    """How many rows of text stand above columns that hold only numbers."""
    for start, row in enumerate(head):
        below = [*head[start:], *(other for other in body if other not in head[:start])]
        numeric = [
            position
            for position in range(len(row))
            if all(is_number(other[position]) for other in below if other[position:][:1] > [""])
        ]
        if len(numeric) >= min(2, max(map(len, below))):
            above = [line[p] for line in head[:start][-1:] for p in numeric if p < len(line)]
            return 0 if above and all(map(is_number, above)) else start
    return 0


def _separator(lines: Sequence[str]) -> str | None:
    """The first of tab, semicolon, bar and comma that most lines have; None for spaces."""
    bare = [re.sub(r'"[^"]*"|\s#\s.*|\{.*', "x", line).strip() for line in lines]
    for mark in "\t;|,":
        inner = [line.rstrip(mark) for line in bare]
        if 2 * sum(mark in line for line in inner) > len(bare):
            if mark in "\t," and _spaced(inner, mark):
                return None
            return mark
    return None


def _spaced(lines: Iterable[str], mark: str) -> bool:
    """Whether spaces part the numbers: mixed with tabs, or beside decimal commas."""
    rows = [line.split() for line in lines if " " in line]
    votes = Counter(len(row) > 1 and all(map(is_number, row)) for row in rows)
    decimal = mark == "\t" or not any(field.endswith(",") for row in rows for field in row)
    return decimal and votes[True] > votes[False]
