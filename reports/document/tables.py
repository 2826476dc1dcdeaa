"""What every form of a table needs to know about its columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import zip_longest
from numbers import Real

from epiproof.reports.document.blocks import Code, Inline, Latex, Strong, Table, Text, inlines

_NUMBER = re.compile(r"[-+−±]?(\d[\d,]*\.?\d*|\.\d+|inf|∞)(e[-+−]?\d+| ?(×|\\times) ?10.*)? ?%?")
_BLANKS = ("", "-", "–", "—")


def columns_of(table: Table) -> list[tuple[Text, ...]]:
    """Each column with its header first; short rows are filled with blanks."""
    return list(zip_longest(table.header, *table.rows, fillvalue=""))


def is_numeric(cells: Sequence[Text]) -> bool:
    """Whether the cells hold numbers alone, and so are aligned on the right."""
    parts = [part for cell in cells for part in inlines(cell) if part not in _BLANKS]
    return bool(parts) and all(map(_is_number, parts))


def _is_number(part: Inline) -> bool:
    if isinstance(part, Code | Strong | Latex):
        part = part.source if isinstance(part, Latex) else part.text
    if isinstance(part, str):
        return bool(_NUMBER.fullmatch(part))
    return isinstance(part, Real) or getattr(part, "is_Number", False)
