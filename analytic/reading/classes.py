"""Reads the [classes] table."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp
from sympy import Expr

from epiproof.analytic.model import Classes
from epiproof.analytic.reading.entries import Entry
from epiproof.analytic.reading.grammar import parse_span
from epiproof.analytic.reading.scope import Names, read_expression
from epiproof.analytic.symbols import Var

_KEYS = ("index", "values", "weight", "continuous")


def class_index(entry: Entry) -> Var:
    named = entry.table(_KEYS).get("index")
    return Var(named.text() if named else "k", "index", per_class=True)


def read_classes(entry: Entry, scalars: Names, per_class: Names) -> Classes:
    """`scalars` serves the values, and `per_class` serves the weight."""
    table = entry.table(_KEYS)
    continuous = table["continuous"].value if "continuous" in table else False
    if not isinstance(continuous, bool):
        raise table["continuous"].error("`continuous` must be true or false", "remove any quotes")
    if "values" not in table:
        raise entry.error("[classes] has no `values`", 'add one, such as values = "1..n"')
    classes = Classes(class_index(entry), None, None, sp.S.One, continuous)
    values = table["values"]
    if values.is_list and not continuous:
        classes = replace(classes, values=_listed(values, scalars))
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
