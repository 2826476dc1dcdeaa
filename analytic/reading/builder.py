"""Builds a Model from the tables of its description."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import sympy as sp
from sympy import Expr

from epiproof.analytic.errors import InputError, Place
from epiproof.analytic.limits import MAX_COMPARTMENTS
from epiproof.analytic.model import Assignments, Classes, Flow, Model, Value, expand_definitions
from epiproof.analytic.reading.claims import read_claim
from epiproof.analytic.reading.classes import class_index, read_classes
from epiproof.analytic.reading.entries import Entry
from epiproof.analytic.reading.grammar import FUNCTIONS, KEYWORDS
from epiproof.analytic.reading.scope import REDUCTIONS, Names, read_expression, read_value
from epiproof.analytic.reading.settings import compartment, rank
from epiproof.analytic.reading.tokens import NAME
from epiproof.analytic.symbols import TIME, Var, has_state, variables, varies_by_class

_TABLES = ("parameters", "classes", "definitions", "equations", "flows", "initial")
_KEYS = ("title", "infected", *_TABLES, "new_infections", "disease_free", "claims")
_RESERVED = {"t", *KEYWORDS, *FUNCTIONS, *REDUCTIONS}


def build_model(root: Entry) -> Model:
    top = root.table(_KEYS)
    names = _Declarations("classes" in top)
    if "classes" in top:
        names.declare(class_index(top["classes"]), top["classes"])
    compartments = _compartments(root, names)
    parameters = _parameters(root, names)
    definitions = _Definitions(root.section("definitions"), names)
    scope = definitions.scope
    definitions.read_all()
    flows = tuple(_flow(entry, scope, compartments) for entry in root.section("flows").values())
    equations = [read_expression(entry, scope) for entry in root.section("equations").values()]
    defined = tuple(definitions.bodies.items())
    model = Model(
        title=top["title"].text() if "title" in top else "Untitled model",
        compartments=compartments,
        infected=_infected(top.get("infected"), compartments),
        parameters=parameters,
        classes=_classes(top["classes"], names, defined) if "classes" in top else None,
        definitions=defined,
        equations=tuple(equations or (_net_flow(var, flows) for var in compartments)),
        initial=_initial(root.section("initial"), compartments, scope, defined),
        flows=flows,
        new_infections=_overrides(root.section("new_infections"), compartments, scope),
        disease_free=_overrides(root.section("disease_free"), compartments, scope),
        source=root.locator.source,
        places=tuple(
            (f"{table}.{key}", entry.place)
            for table in _TABLES
            for key, entry in root.section(table).items()
        ),
    )
    _check_overrides(root, model)
    claims = top["claims"].items() if "claims" in top else ()
    return replace(model, claims=tuple(read_claim(entry, model) for entry in claims))


class _Declarations:
    def __init__(self, has_classes: bool) -> None:
        self.has_classes = has_classes
        self.symbols: dict[str, Expr] = {"t": TIME}

    def check(self, name: str, entry: Entry) -> None:
        if not re.fullmatch(NAME, name):
            raise entry.key_error(
                f"`{name}` is not a valid name",
                "use letters, digits and _, and start with a letter",
            )
        if name in _RESERVED:
            raise entry.key_error(f"`{name}` has a fixed meaning", "choose another name")
        if name in self.symbols:
            raise entry.key_error(f"`{name}` is declared twice", "rename one of the two")

    def declare(self, symbol: sp.Symbol, entry: Entry) -> None:
        self.check(symbol.name, entry)
        self.symbols[symbol.name] = symbol

    def scalars(self) -> dict[str, Expr]:
        plain = {name: s for name, s in self.symbols.items() if not isinstance(s, Var)}
        return {name: symbol for name, symbol in plain.items() if symbol != TIME}


class _Definitions:
    """Entries that may use one another in any order. Each is read when it is first needed."""

    def __init__(self, entries: Mapping[str, Entry], names: _Declarations) -> None:
        self.entries = {name: entry for name, entry in entries.items() if not entry.is_list}
        for name, entry in self.entries.items():
            names.check(name, entry)
        self.bodies: dict[Var, Expr] = {}
        self.get = _once(self._define)
        pending = {name: partial(self.get, name) for name in self.entries}
        self.scope = Names(names.symbols, names.has_classes, pending)

    def read_all(self) -> None:
        for name, entry in self.entries.items():
            self.get(name, entry.place)

    def _define(self, name: str) -> Expr:
        body = read_expression(self.entries[name], self.scope)
        moves = body.has(TIME) or any(v.is_state or v.role == "definition" for v in variables(body))
        symbol = Var(name, "definition" if moves else "constant", varies_by_class(body))
        self.bodies[symbol] = body
        return symbol


def _once(read: Callable[[str], Expr]) -> Callable[[str, Place], Expr]:
    """Remembers what `read` gives, and refuses an entry that needs itself."""
    done: dict[str, Expr] = {}
    reading: list[str] = []

    def get(name: str, place: Place) -> Expr:
        if name in reading:
            circle = " → ".join([*reading[reading.index(name) :], name])
            raise InputError(f"circular definition: {circle}", "break the circle", place)
        if name not in done:
            reading.append(name)
            done[name] = read(name)
            reading.pop()
        return done[name]

    return get


def _flow_ends(entry: Entry) -> list[str]:
    ends = [end.strip() for end in entry.key.split("->")]
    if len(ends) != 2 or ends[0] == ends[1]:
        raise entry.key_error(
            f"`{entry.key}` is not a flow", 'write "S -> I", "-> S" or "I ->" in quotes'
        )
    return ends


def _compartments(root: Entry, names: _Declarations) -> tuple[Var, ...]:
    equations, flows = root.section("equations"), root.section("flows")
    if bool(equations) == bool(flows):
        raise root.error(
            "the model has both [equations] and [flows]" if flows else "the model has no equations",
            "give either [equations] or [flows]",
        )
    declared = dict(equations)
    for entry in flows.values():
        declared |= {end: entry for end in _flow_ends(entry) if end and end not in declared}
    if len(declared) > MAX_COMPARTMENTS:
        raise root.error(
            f"the model has more than {MAX_COMPARTMENTS} compartments",
            "write repeated compartments once, with [classes]",
        )
    compartments = tuple(Var(name, "compartment", names.has_classes) for name in declared)
    for var, entry in zip(compartments, declared.values()):
        names.declare(var, entry)
    return compartments


def _parameters(root: Entry, names: _Declarations) -> tuple[tuple[sp.Symbol, Value], ...]:
    entries = [*root.section("parameters").values()]
    entries += [entry for entry in root.section("definitions").values() if entry.is_list]
    numbers = Names({}, remedy="move a formula of other names to [definitions]")
    values: dict[sp.Symbol, Value] = {}
    for entry in (entry for entry in entries if not entry.is_list):
        names.declare(sp.Symbol(entry.key), entry)
        values[sp.Symbol(entry.key)] = read_value(entry, numbers)
    for entry in (entry for entry in entries if entry.is_list):
        if not names.has_classes:
            raise entry.error("a list needs classes", "add a [classes] table, or give one number")
        value = read_value(entry, Names(names.scalars()))
        symbol = Var(entry.key, "list" if rank(value) == 1 else "matrix", rank(value) == 1)
        names.declare(symbol, entry)
        values[symbol] = value
    return tuple(values.items())


def _classes(entry: Entry, names: _Declarations, definitions: Assignments) -> Classes:
    constants = {
        var.label: expand_definitions(var, definitions)
        for var, _ in definitions
        if var.role == "constant"
    }
    scalars = {name: value for name, value in constants.items() if not variables(value)}
    fixed = {n: s for n, s in names.symbols.items() if s != TIME and not has_state(s)}
    return read_classes(entry, Names(names.scalars() | scalars), Names(fixed | constants))


def _flow(entry: Entry, scope: Names, compartments: tuple[Var, ...]) -> Flow:
    source, target = (
        compartment(end, compartments, entry.place) if end else None for end in _flow_ends(entry)
    )
    return Flow(source, target, read_expression(entry, scope), entry.key)


def _net_flow(var: Var, flows: tuple[Flow, ...]) -> Expr:
    gains = [flow.rate for flow in flows if flow.target == var]
    return sp.Add(*gains, *(-flow.rate for flow in flows if flow.source == var))


def _infected(entry: Entry | None, compartments: tuple[Var, ...]) -> tuple[Var, ...]:
    items = [] if entry is None else list(entry.items()) if entry.is_list else [entry]
    chosen = {compartment(item.text(), compartments, item.place) for item in items}
    return tuple(var for var in compartments if var in chosen)


def _initial(
    entries: Mapping[str, Entry],
    compartments: tuple[Var, ...],
    scope: Names,
    definitions: Assignments,
) -> tuple[Expr, ...]:
    """Each history in terms of t, the class and the parameters alone."""
    for name, entry in entries.items():
        compartment(name, compartments, entry.place)

    def read(name: str) -> Expr:
        if name not in entries:
            return sp.S.Zero
        entry = entries[name]
        if entry.is_list:
            raise entry.error(
                "a history is one expression", "name the list under [parameters], and use the name"
            )
        body = expand_definitions(read_expression(entry, scope), definitions)
        others = [var for var in variables(body) if var.is_state]
        return body.xreplace(
            {v: get(v.label, entry.place).xreplace({TIME: TIME - v.delay}) for v in others}
        )

    get = _once(read)
    return tuple(get(var.label, Place("[initial]")) for var in compartments)


def _overrides(
    entries: Mapping[str, Entry], compartments: tuple[Var, ...], scope: Names
) -> Assignments:
    return tuple(
        (compartment(name, compartments, entry.place), read_expression(entry, scope))
        for name, entry in entries.items()
    )


def _check_overrides(root: Entry, model: Model) -> None:
    for (var, _), entry in zip(model.new_infections, root.section("new_infections").values()):
        if var not in model.infected:
            raise entry.key_error(f"`{var}` is not infected", "add it to `infected`")
    for (var, value), entry in zip(model.disease_free, root.section("disease_free").values()):
        if has_state(model.expanded(value)) or model.expanded(value).has(TIME):
            raise entry.error("a disease-free value must be constant", "use parameters only")
        if var in model.infected and value != 0:
            raise entry.error(f"`{var}` is infected, so its disease-free value is 0", "remove it")
