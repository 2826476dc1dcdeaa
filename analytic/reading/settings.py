"""Changes to a model's parameter values and to its infected compartments."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import sympy as sp

from epiproof.analytic.algebra.budget import within_calls
from epiproof.analytic.model.errors import InputError, Place, suggestion
from epiproof.analytic.model.limits import MAX_MODEL_CALLS
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import Value, Var
from epiproof.analytic.reading.entries import Entry, Locator
from epiproof.analytic.reading.expressions.magnitudes import check_values
from epiproof.analytic.reading.expressions.scope import Names, read_value
from epiproof.analytic.reading.expressions.spelling import (
    RENAMED,
    find_name,
    plain_name,
    without_arguments,
)


def bounded(read: Callable[[], Model], source: str) -> Model:
    """The last resort, for input that keeps to every limit on size and is still too much."""
    try:
        model = within_calls(read, MAX_MODEL_CALLS)
    except RecursionError:
        raise InputError("the model nests too deeply", "simplify it", Place(source)) from None
    except (TypeError, ValueError) as error:
        # sympy raises these when a value that was put in makes one side of a comparison infinite.
        if "compar" not in str(error):
            raise
        cause = "a condition, `min` or `max` meets a value that is not finite and real"
        raise InputError(cause, "look for a division by zero", Place(source)) from None
    if model is None:
        cause = "reading the model takes too much work"
        raise InputError(cause, "simplify it, or use fewer classes", Place(source))
    return model


def _parameter(name: str, model: Model, place: Place | None) -> sp.Symbol:
    symbols = {str(symbol): symbol for symbol, _ in model.parameters}
    if found := find_name(name, symbols) or find_name(name + RENAMED, symbols):
        return symbols[found]
    lists = {label for label, symbol in symbols.items() if isinstance(symbol, Var)}
    if model.classes and (found := find_name(name, lists, model.classes.index.label)):
        return symbols[found]
    if find_name(name, {var.label for var, _ in model.definitions}):
        raise InputError(f"`{name}` is a definition", "change the parameters that it uses", place)
    if find_name(name, {var.label for var in model.compartments}):
        remedy = "to vary its start, use a parameter under [initial]"
        raise InputError(f"`{name}` is a compartment, not a parameter", remedy, place)
    remedy = suggestion(plain_name(name), symbols) if symbols else "the model has no parameters"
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
    old, settings = dict(model.parameters), {}
    scalars = {symbol.name: symbol for symbol in old if not isinstance(symbol, Var)}
    for name, entry in entries.items():
        symbol = _parameter(name, model, entry.key_place)
        value = read_value(entry, Names(scalars if entry.is_list else {}, remedy="give a number"))
        if rank(value) != rank(old[symbol]):
            shape = ("a number", "a list", "a matrix")[rank(old[symbol])]
            raise entry.error(f"`{name}` is {shape} in the model", f"give {shape}")
        if symbol in settings:
            raise entry.key_error(f"`{symbol}` is set twice", "remove one of the two")
        settings[symbol] = value
    return tuple(settings.items())


def with_values(model: Model, values: Mapping[sp.Symbol, Value]) -> Model:
    """The model at other exact values, which are not checked."""
    parameters = tuple((symbol, values.get(symbol, old)) for symbol, old in model.parameters)
    return replace(model, parameters=parameters)


def with_settings(model: Model, settings: Mapping[str, object], source: str = "set") -> Model:
    """The model at the values that a user gave: numbers, text such as "1/3", lists or arrays."""

    def changed() -> Model:
        entries = Entry(settings, (), Locator(source)).table()
        values = dict(read_settings(entries, model))
        given = {f"parameters.{s}": entry.place for s, entry in zip(values, entries.values())}
        places = tuple((dict(model.places) | given).items())
        result = replace(with_values(model, values), places=places)
        check_values(result)
        return result

    return bounded(changed, source) if settings else model


def set_options(settings: Mapping[sp.Symbol, Value]) -> list[str]:
    """As words of a command line."""
    return [word for s, value in settings.items() for word in ("--set", f"{s}={_typed(value)}")]


def as_options(old: Model, new: Model, with_infected: bool) -> list[str]:
    """The options that make the new model of the old one's source."""
    changed = {s: value for s, value in new.parameters if value != dict(old.parameters)[s]}
    if not with_infected:
        return set_options(changed)
    return ["--infected", ",".join(var.label for var in new.infected), *set_options(changed)]


def _typed(value: Value, is_entry: bool = False) -> str:
    if isinstance(value, tuple):
        return "[" + ", ".join(_typed(entry, True) for entry in value) + "]"
    is_decimal = value.is_Rational and sp.Rational(f"{float(value):.15g}") == value
    text = f"{float(value):.15g}" if is_decimal else str(value)
    return f'"{text}"' if is_entry and not is_decimal else text


def compartment(
    name: str, compartments: Iterable[Var], place: Place | None, index: str = ""
) -> Var:
    """`S`, or with the class index k also `S_k`, `S(0)` and `S_k(t)`."""
    known = {var.label: var for var in compartments}
    bare = without_arguments(name, index, "t|0")
    if found := find_name(bare, known, index) or find_name(bare + RENAMED, known):
        return known[found]
    raise InputError(f"unknown compartment `{name}`", suggestion(plain_name(bare), known), place)
