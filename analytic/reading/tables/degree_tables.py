"""Reads a degree table: degrees with their counts or shares, or one degree for each node."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from fractions import Fraction
from itertools import pairwise

from epiproof.analytic.model.errors import InputError
from epiproof.analytic.reading.tables.delimited import Columns, DelimitedText, heading, is_number

_DEGREE = re.compile(r"k|d|deg|degrees?|degreek|nodedegree|(numberof|n|num)?(contacts|partners)")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")
_WEIGHT = re.compile(
    r"(n|p|f|count|freq|frequency|prob|probability|weight|fraction|share|proportion|percent"
    r"|percentage|number|nodes|(numberof|num|n)nodes|nodecount|people|pmf)[sk]?"
)


def named_degrees(header: list[str]) -> list[int] | None:
    """The column of degrees and any column of weights, if the header names them."""
    names = [heading(name) for name in header]
    degrees = [p for p, name in enumerate(names) if _DEGREE.fullmatch(name)]
    weights = [p for p, name in enumerate(names) if _WEIGHT.fullmatch(name)]
    if len(degrees) != 1:
        return None
    if weights:
        return [degrees[0], weights[0]]
    if len(names) == 1 or any(re.fullmatch("(node|vertex)?(id|name|label)?", n) for n in names):
        return degrees
    return [0, 1] if len(names) == 2 and "deg" in names[0] else None


def is_degree_table(table: DelimitedText) -> bool:
    """For a table whose header does not name the ends of edges."""
    if named_degrees(table.header):
        return True
    degrees = table.column(0)
    if table.width > 2 or not all(re.fullmatch("[0-9]{1,9}", field) for field in degrees):
        return False
    others = table.column(1)
    if table.width == 1:
        return True
    if len(others) != len(degrees) or not all(map(is_number, others)):
        return False
    if not all(re.fullmatch(r"-?[0-9]{1,30}([.,]0*)?", field) for field in others):
        return True
    first, second = [*map(int, degrees)], [int(re.split("[.,]", field)[0]) for field in others]
    nodes = {*first, *second}
    gapless = max(nodes) - min(nodes) < len(nodes)
    closed = set(second) <= set(first) or first[1:] == second[:-1]
    if gapless or closed or not all(a < b for a, b in pairwise(first)):
        return False
    raise table.error(
        "it is ambiguous whether the two columns are edges, or degrees and their counts",
        'set `kind = "edges"` or `kind = "degrees"` under [classes]',
    )


def degree_weights(
    table: DelimitedText, columns: Columns | None
) -> tuple[dict[int, Fraction], list[str]]:
    """The weight of each degree, and notes."""
    positions = table.positions(columns) if columns else named_degrees(table.header)
    if positions is None and table.width > 2:
        raise table.error(
            f"it is ambiguous which of the {table.width} columns hold the degrees and the counts",
            "set `columns = [1, 2]` under [classes]",
        )
    positions = positions or list(range(table.width))
    if len(positions) > 2 or len(set(positions)) < len(positions):
        raise InputError("`columns` names too many columns", "give the degrees, then the counts")
    _refuse_thousands(table, positions[-1])
    weights: dict[int, Fraction] = defaultdict(Fraction)
    rows = 0
    for line, fields in table.rows():
        degree, *weight = (_amount(table, line, fields, position) for position in positions)
        if degree.denominator != 1:
            raise table.error("a degree must be a whole number", "check the columns", line)
        weights[int(degree)] += weight[0] if weight else 1
        rows += 1
    kept = {degree: weight for degree, weight in sorted(weights.items()) if weight}
    if not kept:
        raise table.error("every count is 0", "check the columns")
    counts = f"weights from column {table.label(positions[-1])}" if weight else "one node a line"
    notes = [f"a degree table, with degrees from column {table.label(positions[0])} and {counts}"]
    if weight and rows > len(weights):
        notes.append(f"added up rows that repeat a degree: {rows - len(weights):,}")
    if len(kept) < len(weights):
        notes.append(f"dropped degrees of weight 0: {len(weights) - len(kept):,}")
    return kept, [*notes, *table.notes]


def _refuse_thousands(table: DelimitedText, position: int) -> None:
    """Among whole numbers, 1.500 is likely to be fifteen hundred."""
    column = table.column(position)
    others = [field for field in column if not re.fullmatch("[0-9]{1,3}", field)]
    if 0 < len(others) < len(column) and all(map(_THOUSANDS.fullmatch, others)):
        line = next(line for line, fields in table.rows() if others[0] in fields)
        cause = f"`{others[0]}` is ambiguous: its point may mark thousands or decimals"
        raise table.error(cause, "write it without a point, or with one more decimal", line)


def _amount(table: DelimitedText, line: int, fields: list[str], position: int) -> Fraction:
    text = unicodedata.normalize("NFKC", fields[position]) if position < len(fields) else ""
    text = re.sub(r"(?<=[0-9])[ '’](?=[0-9]{3}\b)", "", text)
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", text):
        raise table.error(
            f"`{text}` is ambiguous: its comma may mark thousands or decimals",
            "write it without a comma",
            line,
        )
    if len(fields) > max(len(table.header), 2) and table.separator == "," and table.header:
        raise table.error("this line has too many commas", "write decimals with a point", line)
    number = text.removesuffix("%").strip().replace(",", ".")
    if not re.fullmatch(r"\+?([0-9]{1,30}\.?|[0-9]{0,30}\.[0-9]{1,60})([eE][-+]?0?\d\d?)?", number):
        cause = f"`{text}` is not a number of 0 or more" if text else "this line lacks a number"
        raise table.error(cause, "give a degree and its count or share", line)
    return Fraction(number) / (100 if text.endswith("%") else 1)
