"""The names that a model declares: its index, compartments, parameters and definitions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.errors import InputError, Place
from epiproof.analytic.model.limits import MAX_DEFINITIONS
from epiproof.analytic.model.symbols import TIME, Var, variables, varies_by_class
from epiproof.analytic.reading.entries import Entry
from epiproof.analytic.reading.expressions.magnitudes import Magnitudes
from epiproof.analytic.reading.expressions.scope import RESERVED, Names, read_expression
from epiproof.analytic.reading.expressions.spelling import is_name, plain_name, without_arguments


class Declarations:
    """`index` is empty in a homogeneous model. `keys` holds the names that the file gives."""

    def __init__(self, index: str, keys: set[str]) -> None:
        self.index, self.keys = index, keys
        self.symbols: dict[str, Expr] = {"t": TIME}
        self.places: dict[str, Place] = {}

    @property
    def has_classes(self) -> bool:
        return bool(self.index)

    def new_name(self, typed: str, entry: Entry) -> str:
        name = plain_name(typed)
        if not is_name(typed):
            raise entry.key_error(
                f"`{typed}` is not a valid name",
                "use letters, digits and _, and start with a letter",
            )
        if name in RESERVED:
            raise entry.key_error(f"`{name}` has a fixed meaning", "choose another name")
        if name in self.symbols:
            role = getattr(self.symbols[name], "role", "parameter")
            remedies = {
                "index": "it is the class index; rename it, or set `index` under [classes]",
                "compartment": "it is a compartment; a starting value belongs under [initial]",
            }
            remedy = remedies.get(role) if entry.path[0] == "parameters" else None
            raise entry.key_error(f"`{name}` is declared twice", remedy or "rename one of the two")
        return name

    def label(self, name: str) -> str:
        """For a quantity of the class: S for S_k, unless S is something else."""
        stem = name.removesuffix(f"_{self.index}") if self.index else name
        return stem if stem and stem not in self.keys and stem not in RESERVED else name

    def declare(self, symbol: sp.Symbol, entry: Entry) -> None:
        self.symbols[self.new_name(symbol.name, entry)] = symbol
        self.record(symbol.name, entry)

    def record(self, name: str, entry: Entry) -> None:
        self.places[f"{entry.path[0]}.{name}"] = entry.place

    def scalars(self) -> dict[str, Expr]:
        plain = {name: s for name, s in self.symbols.items() if not isinstance(s, Var)}
        return {name: symbol for name, symbol in plain.items() if symbol != TIME}


class _Needs(Exception):
    """An entry met a name that is not read yet."""


class Pending:
    """Entries that may use one another in any order. One that meets an unread name is read again
    after it, so that a long chain needs no deep recursion."""

    def __init__(self, read: Callable[[str], Expr]) -> None:
        self.read = read
        self.done: dict[str, Expr] = {}
        self.waiting: list[str] = []

    def get(self, name: str, place: Place | None) -> Expr:
        if name in self.done:
            return self.done[name]
        if name in self.waiting:
            circle = " → ".join([*self.waiting[self.waiting.index(name) :], name])
            raise InputError(f"circular definition: {circle}", "break the circle", place)
        self.waiting.append(name)
        if len(self.waiting) > 1:
            raise _Needs
        while self.waiting:
            current = self.waiting[-1]
            try:
                self.done[current] = self.read(current)
                self.waiting.pop()
            except _Needs:
                continue
        return self.done[name]


class Definitions:
    """Reads them all. `bodies` is in order of dependence, and `scope` holds every name."""

    def __init__(self, entries: list[Entry], names: Declarations) -> None:
        if len(entries) > MAX_DEFINITIONS:
            cause = f"the model has more than {MAX_DEFINITIONS:,} definitions"
            raise entries[MAX_DEFINITIONS].key_error(cause, "merge some")
        self.names, self.magnitudes = names, Magnitudes()
        self.entries: Mapping[str, Entry] = self._by_name(entries)
        self.bodies: dict[Var, Expr] = {}
        pending = Pending(self._define)
        getters = {name: partial(pending.get, name) for name in self.entries}
        self.scope = Names(names.symbols, names.has_classes, getters)
        for name in self.entries:
            pending.get(name, None)

    def read(self, entry: Entry) -> Expr:
        """Any expression of the model."""
        expr = read_expression(entry, self.scope)
        self.magnitudes.check(expr, entry.place)
        return expr

    def _by_name(self, entries: list[Entry]) -> dict[str, Entry]:
        named: dict[str, Entry] = {}
        for entry in entries:
            name = self.names.new_name(without_arguments(entry.key, self.names.index), entry)
            if named.setdefault(name, entry) is not entry:
                raise entry.key_error(f"`{name}` is declared twice", "rename one of the two")
        return named

    def _define(self, name: str) -> Expr:
        entry = self.entries[name]
        body = read_expression(entry, self.scope)
        moves = body.has(TIME) or any(v.is_state or v.role == "definition" for v in variables(body))
        per_class = varies_by_class(body)
        label = self.names.label(name) if per_class else name
        self.magnitudes.define(label, body, entry.place)
        self.names.record(label, entry)
        symbol = Var(label, "definition" if moves else "constant", per_class)
        self.bodies[symbol] = body
        return symbol
