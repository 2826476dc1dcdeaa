"""Reads the [classes] table."""

from __future__ import annotations

from dataclasses import dataclass, replace

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.errors import InputError, suggestion
from epiproof.analytic.model.limits import MAX_CLASSES, MAX_MATRIX_CLASSES
from epiproof.analytic.model.model import Classes
from epiproof.analytic.model.symbols import Value, Var
from epiproof.analytic.reading.entries import Entry
from epiproof.analytic.reading.expressions.grammar import parse_span
from epiproof.analytic.reading.expressions.scope import Names, read_expression
from epiproof.analytic.reading.expressions.spelling import plain_name
from epiproof.analytic.reading.tables.graphs import Degrees, class_links, read_degrees

_STATED = ("values", "weight", "continuous")
_FROM_FILE = ("file", "columns", "kind", "mixing")
_KEYS = ("index", *_STATED, *_FROM_FILE)
_KINDS = ("edges", "degrees")


@dataclass(frozen=True)
class Measured:
    """Classes from a file. `mixing` is the entry that names the matrix P(k'|k), and the matrix."""

    classes: Classes
    mixing: tuple[Entry, Value] | None
    notes: tuple[str, ...]


def class_index(entry: Entry) -> Var:
    named = entry.table(_KEYS).get("index")
    if named and not named.text().strip():
        raise named.error("`index` is empty", 'write index = "k"')
    return Var(plain_name(named.text()) if named else "k", "index", per_class=True)


def measured_classes(entry: Entry) -> Measured | None:
    """A class for each degree that occurs in `file`; None if there is no such key."""
    table = entry.table(_KEYS)
    for key in (key for key in (_STATED if "file" in table else _FROM_FILE) if key in table):
        if "file" not in table:
            raise table[key].key_error(f"`{key}` needs a `file`", "add one, or remove this")
        if key != "continuous" or _is_true(table[key]):
            raise table[key].key_error(f"`{key}` and `file` exclude each other", "keep one")
    if "file" not in table:
        return None
    degrees = _degrees(table)
    if len(degrees.weights) > MAX_CLASSES:
        raise table["file"].error(f"there are more than {MAX_CLASSES:,} classes", "use fewer")
    values = tuple(map(sp.Integer, degrees.weights))
    weights = tuple(sp.Rational(w.numerator, w.denominator) for w in degrees.weights.values())
    mixing = (table["mixing"], _mixing(table["mixing"], degrees)) if "mixing" in table else None
    classes = Classes(class_index(entry), None, values, weights, graph=degrees.graph)
    return Measured(classes, mixing, degrees.notes)


def _degrees(table: dict[str, Entry]) -> Degrees:
    file, kind = table["file"], table["kind"].text() if "kind" in table else None
    if kind is not None and kind not in _KINDS:
        raise table["kind"].error(f"unknown kind of table `{kind}`", suggestion(kind, _KINDS))
    columns = None
    if chosen := table.get("columns"):
        items = chosen.items() if chosen.is_list else [chosen]
        columns = [str(item.value) for item in items]
        columns = columns if chosen.is_list else columns[0].split(",")
    try:
        return read_degrees(file.locator.folder / file.text().replace("\\", "/"), columns, kind)
    except InputError as error:
        raise InputError(error.cause, error.remedy, error.place or file.place) from None


def _mixing(entry: Entry, degrees: Degrees) -> Value:
    """Row k holds P(k'|k). Nodes of degree 0 have no neighbours, so their row is 0."""
    if not isinstance(entry.value, str | sp.Symbol):
        raise entry.error("`mixing` names the matrix", 'write mixing = "P", and use `mix(P, I)`')
    if degrees.graph is None:
        raise entry.error("a degree table does not say who meets whom", "give a graph as `file`")
    if len(degrees.weights) > MAX_MATRIX_CLASSES:
        cause = f"the graph has more than {MAX_MATRIX_CLASSES:,} different degrees"
        raise entry.error(cause, "remove `mixing`, and use `mean(k*I)/mean(k)`")
    rows = ((row, sum(row) or 1) for row in class_links(degrees.graph).tolist())
    return tuple(tuple(sp.Rational(links, total) for links in row) for row, total in rows)


def _is_true(entry: Entry) -> bool:
    word = str(entry.value).strip().lower()
    if word not in ("true", "false"):
        raise entry.error(f"`{entry.key}` must be true or false", f"write {entry.key} = true")
    return word == "true"


def read_classes(entry: Entry, scalars: Names, per_class: Names) -> Classes:
    """`scalars` serves the values, and `per_class` serves the weight."""
    table = entry.table(_KEYS)
    continuous = "continuous" in table and _is_true(table["continuous"])
    if "values" not in table:
        raise entry.error("[classes] has no `values`", 'add values = "1..n", or a `file`')
    classes = Classes(class_index(entry), None, None, sp.S.One, continuous)
    values = table["values"]
    if values.is_list and not continuous:
        classes = replace(classes, values=_listed(values, scalars))
    elif not isinstance(values.value, str):
        remedy = 'write a range such as "1..n"' + ("" if continuous else ", or a list")
        raise values.error("`values` is not a range", remedy)
    else:
        low, high = parse_span(values.text(), scalars, values.place)
        if high == sp.oo and not continuous:
            raise values.error(
                "discrete classes cannot run to infinity", "add `continuous = true`, or end them"
            )
        classes = replace(classes, span=(low, high))
    weight = table.get("weight")
    if weight is None:
        return classes
    if weight.is_list and not continuous:
        return replace(classes, weight=_listed(weight, scalars))
    return replace(classes, weight=read_expression(weight, per_class))


def _listed(entry: Entry, scope: Names) -> tuple[Expr, ...]:
    items = tuple(read_expression(item, scope) for item in entry.items())
    if not items:
        raise entry.error("the list is empty", "give one value for each class")
    return items
