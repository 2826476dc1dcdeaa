"""Tables that never pass the margin, and that run on over pages."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from epiproof.reports.document.blocks import Code, Strong, Table, Text, inlines
from epiproof.reports.document.breaking import widest
from epiproof.reports.document.characters import LONGEST_WORD
from epiproof.reports.document.layout import Layout
from epiproof.reports.document.mathematics import source_of
from epiproof.reports.document.tables import columns_of, is_numeric
from epiproof.reports.document.tex_text import SAFE_SHARE, tex_text
from epiproof.reports.document.widths import LINE, text_width, width

_ROOM = LINE * 1.09  # tables are set in the next smaller size
_GUTTER = 1.2
_WIDEST_PIECE = 14.0
_SLACK = 1.06
_MOST_ROWS_KEPT_TOGETHER = 12


@dataclass(frozen=True)
class _Column:
    cells: Sequence[Text]  # the header first
    natural: float  # the width at which no cell wraps
    least: float  # the width of what cannot break


def tex_table(table: Table, layout: Layout) -> str:
    columns = [_measured(cells, layout) for cells in columns_of(table)]
    caption = tex_text(table.caption, layout)
    return "\n\n".join(
        _longtable(part, "" if number else caption, bool(table.header), layout)
        for number, part in enumerate(_side_by_side(columns))
    )


def _measured(cells: Sequence[Text], layout: Layout) -> _Column:
    sizes = [_sizes(cell, layout) for cell in cells]
    natural, least = (max(side) * _SLACK + 0.2 for side in zip(*sizes))
    return _Column(cells, natural, min(least, natural))


def _sizes(cell: Text, layout: Layout) -> tuple[float, float]:
    """Neighbouring parts with no space between them cannot break apart."""
    natural = least = run = 0.0
    for part in inlines(cell):
        if isinstance(part, str | Code | Strong):
            text = part if isinstance(part, str) else part.text
            weight, code = 1.16 if isinstance(part, Strong) else 1, isinstance(part, Code)
            natural += weight * (text_width(text, code) + 0.4 * text.count("-"))
            for number, word in enumerate(text.split(" ")):
                size = text_width(word[:LONGEST_WORD], code) + 0.4 * word.startswith("-")
                run = weight * min(size, _WIDEST_PIECE + 4) + (0 if number else run)
                least = max(least, run)
        else:
            source = source_of(part, layout.notation)
            size = width(source)
            natural += size
            run += min(size if size < _WIDEST_PIECE / 2 else widest(source) + 1.5, _WIDEST_PIECE)
            least = max(least, run)
    return natural, min(least, _ROOM / 2 - _GUTTER - 2)


def _side_by_side(columns: list[_Column]) -> list[list[_Column]]:
    """Too many columns make several tables, each of which repeats the first."""
    parts = [columns[:1]] if columns else []
    for column in columns[1:]:
        if sum(c.least + _GUTTER for c in [*parts[-1], column]) > _ROOM and len(parts[-1]) > 1:
            parts.append(columns[:1])
        parts[-1].append(column)
    return parts


def _shares(columns: list[_Column]) -> list[float]:
    """Narrow columns keep their natural widths, and the wide ones share what is left."""
    room = _ROOM - _GUTTER * (len(columns) - 1)
    low, high = 0.0, room
    for _ in range(20):
        cap = (low + high) / 2
        if sum(max(c.least, min(c.natural, cap)) for c in columns) > room:
            high = cap
        else:
            low = cap
    return [max(column.least, min(column.natural, low)) for column in columns]


def _longtable(columns: list[_Column], caption: str, has_header: bool, layout: Layout) -> str:
    shares = _shares(columns)
    is_roomy = sum(column.natural + _GUTTER for column in columns) < SAFE_SHARE * _ROOM
    kinds = ["r" if is_numeric(column.cells[1:]) else "l" for column in columns]
    if is_roomy:
        shares = [2 * LINE] * len(columns)
    else:
        kinds = [f"{kind.upper()}{{{share:.1f}em}}" for kind, share in zip(kinds, shares)]
    rooms = [2 * LINE if share >= c.natural else share for c, share in zip(columns, shares)]
    header, *rows = (
        " & ".join(tex_text(cell, layout, room).strip() for cell, room in zip(row, rooms)) + r" \\"
        for row in zip(*(column.cells for column in columns))
    )
    if is_roomy and len(rows) <= _MOST_ROWS_KEPT_TOGETHER:
        rows = [*(f"{row}*" for row in rows[:-1]), *rows[-1:]]
    head = [r"\toprule", header, r"\midrule"] if has_header else [r"\toprule"]
    title = [rf"\caption{{{caption}}} \\"] if caption else []
    return "\n".join(
        [
            rf"{{\small\begin{{longtable}}{{@{{}}{''.join(kinds)}@{{}}}}",
            *[*title, *head, r"\endfirsthead", *head, r"\endhead", r"\bottomrule", r"\endfoot"],
            *rows,
            r"\end{longtable}}",
        ]
    )
