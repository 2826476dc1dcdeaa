"""Changes to a model's parameter values and to its infected compartments."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import sympy as sp

from epiproof.analytic.errors import InputError, Place, suggestion
from epiproof.analytic.model import Model, Value
from epiproof.analytic.reading.entries import Entry, Locator
from epiproof.analytic.reading.scope import Names, read_value
from epiproof.analytic.symbols import Var


def _parameter(name: str, model: Model, place: Place | None) -> sp.Symbol:
    symbols = {str(symbol): symbol for symbol, _ in model.parameters}
    if name in symbols:
        return symbols[name]
    if any(var.label == name for var, _ in model.definitions):
        raise InputError(f"`{name}` is a definition", "change the parameters that it uses", place)
    remedy = suggestion(name, symbols) if symbols else "the model has no parameters"
    raise InputError(f"unknown parameter `{name}`", remedy, place)


def scalar_parameter(name: str, model: Model, place: Place | None = None) -> sp.Symbol:
    symbol = _parameter(name, model, place)
    if isinstance(symbol, Var):
        raise InputError(
            f"`{name}` is a list, and only a number can vary",
            f'name its entries, as in {name} = ["x1", "x2"], and vary one of them',
            place,
        )
    return symbol


def rank(value: Value) -> int:
    """0 for a number, 1 for a list and 2 for a matrix."""
    return 1 + rank(value[0]) if isinstance(value, tuple) else 0


def read_settings(
    entries: Mapping[str, Entry], model: Model
) -> tuple[tuple[sp.Symbol, Value], ...]:
    settings = []
    for name, entry in entries.items():
        symbol = _parameter(name, model, entry.place)
        value = read_value(entry, Names({}, remedy="give a number"))
        wanted = rank(dict(model.parameters)[symbol])
        if rank(value) != wanted:
            shape = ("a number", "a list", "a matrix")[wanted]
            raise entry.error(f"`{name}` is {shape} in the model", f"give {shape}")
        settings.append((symbol, value))
    return tuple(settings)


def with_values(model: Model, values: Mapping[sp.Symbol, Value]) -> Model:
    """The model at other exact values, which are not checked."""
    parameters = tuple((symbol, values.get(symbol, old)) for symbol, old in model.parameters)
    return replace(model, parameters=parameters)


def with_settings(model: Model, settings: Mapping[str, object], source: str = "set") -> Model:
    """The model at the values that a user gave: numbers, text such as "1/3", or lists."""
    entries = Entry(settings, (), Locator(source)).table()
    return with_values(model, dict(read_settings(entries, model)))


def compartment(name: str, compartments: Iterable[Var], place: Place | None) -> Var:
    known = {var.label: var for var in compartments}
    if name not in known:
        raise InputError(f"unknown compartment `{name}`", suggestion(name, known), place)
    return known[name]
