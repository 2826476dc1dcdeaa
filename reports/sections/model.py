"""The model as its author wrote it."""

from __future__ import annotations

import sympy as sp

from epiproof.analytic.model.model import Classes, Model
from epiproof.analytic.model.symbols import TIME, Mean, Value, Var
from epiproof.reports.document.blocks import Block, Inline, Paragraph, Table, Text
from epiproof.reports.sections.wording import equations, joined

_MOST_ENTRIES = 8
_COLUMNS = 3


def model_blocks(model: Model) -> list[Block]:
    rates = [(sp.Derivative(x, TIME), rate) for x, rate in zip(model.compartments, model.equations)]
    opening: list[Inline] = ["The compartments are ", *joined(model.compartments), "."]
    if model.infected:
        opening += [" Of these, ", *joined(model.infected)]
        opening += [" are infected." if len(model.infected) > 1 else " is infected."]
    blocks: list[Block] = [Paragraph([*opening, *_classes(model.classes)]), equations(rates)]
    if model.definitions:
        blocks += [Paragraph("Here"), equations(model.definitions)]
    has_delay = any(
        x.is_delayed
        for x in sp.Tuple(*model.equations, *dict(model.definitions).values()).atoms(Var)
    )
    start = ["The history, for ", sp.Le(TIME, 0), ", is"] if has_delay else "At the start,"
    return [
        *blocks,
        Paragraph(start),
        equations(_history(model)),
        *_parameters(model),
    ]


def _history(model: Model) -> list[tuple[Var, sp.Expr]]:
    """An entry that uses another's long formula names it instead."""
    pairs = list(zip(model.compartments, model.initial))
    names = {value: var for var, value in pairs if value.has(sp.Piecewise)}
    return [(x, e.xreplace({v: y for v, y in names.items() if v != e})) for x, e in pairs]


def _classes(classes: Classes | None) -> list[Inline]:
    if classes is None:
        return []
    text: list[Inline] = [" Each has a value for each class ", classes.index]
    if classes.span:
        every = ", a real number" if classes.continuous else ","
        text += [every, " from ", classes.span[0], " to ", classes.span[1], "."]
    else:
        text += [" in ", _listed(classes.values or ()), "."]
    mean = Mean(Var("x", "compartment", True))
    if classes.weight == 1:
        return [*text, " The classes have equal weights in a mean ", mean, "."]
    weight = _listed(classes.weight) if isinstance(classes.weight, tuple) else classes.weight
    return [*text, " In a mean ", mean, ", the weights are proportional to ", weight, "."]


def _listed(value: Value) -> Inline:
    if not isinstance(value, tuple):
        return value
    if value and isinstance(value[0], tuple):
        return (
            sp.ImmutableMatrix(value)
            if len(value) <= 5
            else f"a {len(value)} × {len(value)} matrix"
        )
    return sp.Tuple(*value) if len(value) <= _MOST_ENTRIES else f"a list of {len(value):,} values"


def _parameters(model: Model) -> list[Block]:
    scalars = [pair for pair in model.parameters if not isinstance(pair[1], tuple)]
    height = -(-len(scalars) // _COLUMNS)
    rows: list[list[Text]] = [
        [cell for pair in scalars[row::height] for cell in pair] for row in range(height)
    ]
    blocks: list[Block] = []
    if rows:
        blocks.append(Table(["Parameter", "Value"] * (len(rows[0]) // 2), rows, "The parameters."))
    for symbol, value in model.parameters[:]:
        if isinstance(value, tuple):
            shown = _listed(value)
            is_text = isinstance(shown, str)
            blocks.append(
                Paragraph([symbol, " is ", shown, "."]) if is_text else equations([(symbol, shown)])
            )
    return blocks
