"""Blocks as text for a terminal."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections.abc import Sequence
from itertools import zip_longest

import sympy as sp

from epiproof.reports.document.blocks import (
    Block,
    Bullets,
    Code,
    Display,
    Equation,
    Figure,
    Inline,
    Paragraph,
    Section,
    Strong,
    Table,
    Text,
    Verbatim,
    inlines,
)
from epiproof.reports.document.breaking import in_lines
from epiproof.reports.document.characters import visible
from epiproof.reports.document.latex_source import Piece
from epiproof.reports.document.mathematics import text_of
from epiproof.reports.document.notation import Notation
from epiproof.reports.document.tables import columns_of, is_numeric

_GUTTER = "  "
_NARROWEST = 12  # columns; a cell or a formula is never wrapped to less
_WIDEST_LEFT = 24


def plain_text(text: Text, notation: Notation) -> str:
    return visible("".join(_inline(part, notation) for part in inlines(text)))


def _inline(part: Inline, notation: Notation) -> str:
    if isinstance(part, Code | Strong):
        return part.text
    return part if isinstance(part, str) else text_of(part, notation)


class Terminal:
    def __init__(self, notation: Notation, width: int) -> None:
        self.notation, self.width = notation, width

    def blocks(self, blocks: Sequence[Block], depth: int = 0) -> str:
        return "\n\n".join(filter(None, ("\n".join(self._lines(b, depth)) for b in blocks)))

    def _lines(self, block: Block, depth: int) -> list[str]:
        match block:
            case Paragraph(text):
                return self._wrapped(text)
            case Bullets(items, numbered):
                marks = [f"{n}. " if numbered else "- " for n in range(1, len(items) + 1)]
                return [
                    line for item, mark in zip(items, marks) for line in self._wrapped(item, mark)
                ]
            case Display(equations):
                return self._display(equations)
            case Table():
                return [*self._wrapped(block.caption), *self._table(block)]
            case Verbatim(text):
                return [f"    {line}".rstrip() for line in visible(text).strip("\n").split("\n")]
            case Section(title, blocks):
                lines = self._wrapped(title)
                rule = "=-."[min(depth, 2)] * max(map(_cells, lines), default=0)
                body = self.blocks(blocks, depth + 1)
                return [*lines, rule, *(["", body] if body else [])]
            case Figure():
                return []
        raise TypeError(f"not a block: {block!r}")

    def _wrapped(self, text: Text, mark: str = "") -> list[str]:
        lines = _wrap(plain_text(text, self.notation), self.width - len(mark))
        return [(" " * len(mark) if n else mark) + line for n, line in enumerate(lines)]

    def _display(self, equations: Sequence[Equation]) -> list[str]:
        lefts = ["" if e.left is None else plain_text(e.left, self.notation) for e in equations]
        margin = max((_cells(left) for left in lefts if _cells(left) <= _WIDEST_LEFT), default=0)
        lines = []
        for left, equation in zip(lefts, equations):
            start = f"{_padded(left, margin)} {equation.relation} " if left else ""
            if _cells(left) > margin:
                right = self._formula(start + plain_text(equation.right, self.notation), 0)
                start = ""
            elif isinstance(equation.right, sp.MatrixBase) and len(equation.right) > 1:
                right = self._matrix(equation.right, _cells(start))
            else:
                right = self._formula(plain_text(equation.right, self.notation), _cells(start))
            lines += [
                _GUTTER + (" " * _cells(start) if n else start) + x for n, x in enumerate(right)
            ]
        return lines

    def _formula(self, text: str, indent: int) -> list[str]:
        """Breaks before a sign or after a comma, outside brackets where it can."""
        parts, depth = [], 0
        for run in re.split(r"(?<= )(?=[-+] |if |else |and |or )|(?<=, )|(?<=\))(?=/\()", text):
            parts.append(Piece(run, depth, run.startswith("/")))
            depth += sum(map(run.count, "([")) - sum(map(run.count, ")]"))
        lines = in_lines(parts, self.width - indent - len(_GUTTER), _cells)
        return ["".join(part.source for part in line).rstrip() for line in lines]

    def _matrix(self, matrix: sp.MatrixBase, indent: int) -> list[str]:
        rows = [[plain_text(entry, self.notation) for entry in row] for row in matrix.tolist()]
        widths = [max(map(_cells, column)) for column in zip(*rows)]
        if sum(widths) + len(_GUTTER) * (len(widths) + 2) + indent <= self.width:
            return [f"[ {_GUTTER.join(map(_padded, row, widths))} ]" for row in rows] or ["[]"]
        lines = [f"{matrix.rows} x {matrix.cols} matrix, zero except for"]
        for (i, j), entry in sorted(matrix.todok().items()):
            place = f"[{i + 1},{j + 1}] "
            text = self._formula(plain_text(entry, self.notation), indent + len(place))
            lines += [(" " * len(place) if n else place) + line for n, line in enumerate(text)]
        return lines

    def _table(self, table: Table) -> list[str]:
        columns = columns_of(table)
        texts = [[" ".join(plain_text(c, self.notation).split()) for c in col] for col in columns]
        widths = _shared(texts, self.width - len(_GUTTER) * len(columns))
        on_right = [is_numeric(column[1:]) for column in columns]
        rows = []
        for row in zip(*texts):
            cells = zip_longest(*map(_wrap, row, widths), fillvalue="")
            rows.append([_GUTTER.join(map(_padded, line, widths, on_right)) for line in cells])
        if table.header:
            rows.insert(1, [_GUTTER.join("-" * size for size in widths)])
        return [(_GUTTER + line).rstrip() for row in rows for line in row]


def _shared(columns: Sequence[Sequence[str]], room: int) -> list[int]:
    """The widest columns give way, but no word is cut."""
    natural = [max(map(_cells, column)) for column in columns]
    least = [max(_cells(word) for cell in column for word in cell.split(" ")) for column in columns]
    for cap in range(max(room, _NARROWEST), _NARROWEST - 1, -1):
        widths = [max(low, min(high, cap)) for low, high in zip(least, natural)]
        if sum(widths) <= room:
            break
    return widths


def _wrap(text: str, width: int) -> list[str]:
    text = re.sub(r"[ \t\n]+", " ", text).strip()
    return textwrap.wrap(
        text, max(width, _NARROWEST), break_long_words=False, break_on_hyphens=False
    )


def _cells(text: str) -> int:
    """The columns that the text fills on the screen."""
    spacing = (c for c in text if not unicodedata.combining(c))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in spacing)


def _padded(text: str, width: int, on_right: bool = False) -> str:
    padding = " " * (width - _cells(text))
    return padding + text if on_right else text + padding
