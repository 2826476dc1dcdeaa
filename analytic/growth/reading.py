"""Reads a growth rule from a file or from a dictionary."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import sympy as sp
from sympy import Expr

from epiproof.analytic.growth.rule import INDEX, GrowthRule
from epiproof.analytic.model.errors import suggestion
from epiproof.analytic.model.symbols import TIME, Total
from epiproof.analytic.reading.entries import Entry, Locator
from epiproof.analytic.reading.expressions.grammar import FUNCTIONS, KEYWORDS
from epiproof.analytic.reading.expressions.scope import REDUCTIONS, Names, read_expression
from epiproof.analytic.reading.expressions.tokens import NAME
from epiproof.analytic.reading.files import read_toml

_KEYS = ("title", "edges", "kernel", "parameters", "start")
_RESERVED = {"t", "k", *KEYWORDS, *FUNCTIONS, *REDUCTIONS}
_EXAMPLES = {"edges": 'edges = "m"', "kernel": 'kernel = "k"'}
_NUMBERS = Names({}, remedy="give a number")


def read_rule(path: Path) -> GrowthRule:
    return _build(read_toml(path))


def rule_from_tables(tables: Mapping[str, object]) -> GrowthRule:
    return _build(Entry(tables, (), Locator("rule")))


def with_settings(rule: GrowthRule, settings: Mapping[str, object]) -> GrowthRule:
    values = dict(rule.parameters)
    for name, entry in Entry(settings, (), Locator("set")).table().items():
        if sp.Symbol(name) not in values:
            remedy = suggestion(name, map(str, values)) if values else "the rule has no parameters"
            raise entry.error(f"unknown parameter `{name}`", remedy)
        values[sp.Symbol(name)] = read_expression(entry, _NUMBERS)
    return replace(rule, parameters=tuple(values.items()))


def _build(root: Entry) -> GrowthRule:
    if {"equations", "flows"} & set(root.table()):
        raise root.error("this is a model, not a growth rule", "give the model with --model")
    top = root.table(_KEYS)
    for key, example in _EXAMPLES.items():
        if key not in top:
            raise root.error(f"the rule has no `{key}`", f"put {example} above the first table")
    parameters = {
        _name(e): read_expression(e, _NUMBERS) for e in root.section("parameters").values()
    }
    scalars = {str(symbol): symbol for symbol in parameters}
    scope = Names(scalars | {"t": TIME, "k": INDEX}, has_classes=True)
    edges, kernel = _formula(top["edges"], scope), _formula(top["kernel"], scope)
    if edges.has(INDEX):
        raise top["edges"].error("`edges` depends on the degree", "use t and parameters only")
    start = top["start"].table(("nodes", "edges")) if "start" in top else {}
    if len(start) == 1:
        raise top["start"].error("[start] needs both `nodes` and `edges`", "add the other one")
    if start:
        nodes, links = (read_expression(start[key], Names(scalars)) for key in ("nodes", "edges"))
    else:  # the complete graph whose mean degree is already 2m
        first = edges.xreplace({TIME: sp.S.Zero})
        first = sp.S.Zero if first.xreplace(parameters) == 0 else first
        nodes, links = 2 * first + 1, first * (2 * first + 1)
    entries = top | {f"start.{key}": entry for key, entry in start.items()}
    title = top["title"].text() if "title" in top else "Untitled growth rule"
    places = tuple((key, entry.place) for key, entry in entries.items())
    return GrowthRule(title, edges, kernel, nodes, links, tuple(parameters.items()), places)


def _name(entry: Entry) -> sp.Symbol:
    if not re.fullmatch(NAME, entry.key) or entry.key in _RESERVED:
        raise entry.key_error(
            f"`{entry.key}` cannot name a parameter",
            "use letters, digits and _, start with a letter, and keep k and t for degree and time",
        )
    return sp.Symbol(entry.key)


def _formula(entry: Entry, scope: Names) -> Expr:
    expr = read_expression(entry, scope)
    if expr.has(Total):
        raise entry.error(
            "a growth rule has no sum()", "use mean(); the kernel is normalised anyway"
        )
    switches = [condition for part in expr.atoms(sp.Piecewise) for _, condition in part.args]
    if any(switch.has(INDEX, TIME) for switch in switches):
        raise entry.error(
            f"`{entry.key}` may jump with k or t, and the method needs it continuous",
            "write the change with min, max or tanh",
        )
    return expr
