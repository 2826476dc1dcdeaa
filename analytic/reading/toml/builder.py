"""Builds a Model from the tables of its description."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.errors import InputError, Place
from epiproof.analytic.model.limits import MAX_COMPARTMENTS
from epiproof.analytic.model.model import Assignments, Classes, Flow, Model, expand_definitions
from epiproof.analytic.model.symbols import TIME, Value, Var, has_state, variables
from epiproof.analytic.reading.entries import Entry
from epiproof.analytic.reading.expressions.magnitudes import Magnitudes, check_values
from epiproof.analytic.reading.expressions.scope import Names, read_value
from epiproof.analytic.reading.expressions.spelling import (
    differentiated,
    flow_ends,
    is_name,
    plain_name,
    without_arguments,
)
from epiproof.analytic.reading.settings import bounded, compartment, rank
from epiproof.analytic.reading.toml.classes import (
    Measured,
    class_index,
    measured_classes,
    read_classes,
)
from epiproof.analytic.reading.toml.declarations import Declarations, Definitions, Pending
from epiproof.analytic.reading.toml.written_claims import written_claims
from epiproof.analytic.structure.infected_set import with_all_infected

FORMAT = 1
_TABLES = ("parameters", "classes", "definitions", "equations", "flows", "initial")
_KEYS = ("format", "title", "infected", *_TABLES, "new_infections", "disease_free", "claims")


def build_model(root: Entry, infected: Entry | None = None) -> Model:
    """`infected` replaces the description's own list."""
    _check_format(root.get("format"))
    top = root.table(_KEYS)
    measured = measured_classes(top["classes"]) if "classes" in top else None
    infected = infected or top.get("infected")
    return bounded(lambda: _assembled(root, infected, measured), root.locator.source)


def _check_format(entry: Entry | None) -> None:
    """Before anything else, because a later format may have other tables."""
    if entry is None or str(entry.value) == str(FORMAT):
        return
    version = read_value(entry, Names({}, remedy=f"write `format = {FORMAT}`"))
    if not isinstance(version, tuple) and version > FORMAT:
        cause = f"the file has format {entry.value}, and this epiproof reads format {FORMAT}"
        raise entry.error(cause, "upgrade epiproof")
    raise entry.error("unknown format", f"write `format = {FORMAT}`, or leave it out")


def _assembled(root: Entry, infected: Entry | None, measured: Measured | None) -> Model:
    top = root.table()
    names = _declarations(root)
    compartments = _compartments(root, names)
    parameters = _parameters(root, names, measured)
    formulas = [entry for entry in root.section("definitions").values() if not entry.is_list]
    definitions = Definitions(formulas, names)
    defined = tuple(definitions.bodies.items())
    flows = tuple(_flow(e, definitions, compartments) for e in root.section("flows").values())
    equations = [definitions.read(entry) for entry in root.section("equations").values()]
    tables = {
        table: _by_compartment(root.section(table), compartments, names)
        for table in ("initial", "new_infections", "disease_free")
    }
    classes = measured.classes if measured else _classes(top.get("classes"), names, defined)
    for entry in (*root.section("classes").values(), *root.section("flows").values()):
        names.record(entry.key, entry)
    model = Model(
        title=top["title"].text() if "title" in top else "Untitled model",
        compartments=compartments,
        infected=_infected(infected, compartments, names.index),
        parameters=parameters,
        classes=classes,
        definitions=defined,
        equations=tuple(equations or (_net_flow(var, flows) for var in compartments)),
        initial=_initial(tables["initial"], compartments, definitions),
        flows=flows,
        new_infections=tuple((x, definitions.read(e)) for x, e in tables["new_infections"].items()),
        disease_free=tuple((x, definitions.read(e)) for x, e in tables["disease_free"].items()),
        claims=written_claims(top.get("claims")),
        notes=(*root.locator.notes, *(measured.notes if measured else ())),
        source=root.locator.source,
        places=tuple(names.places.items()),
    )
    _check_overrides(tables, model)
    check_values(model)
    return with_all_infected(model)


def _declarations(root: Entry) -> Declarations:
    classes = root.get("classes")
    index = class_index(classes).label if classes else ""
    keys = [*root.section("parameters"), *root.section("definitions")]
    keys += [differentiated(key, index) for key in root.section("equations")]
    names = Declarations(index, {index, *(plain_name(without_arguments(k, index)) for k in keys)})
    if classes:
        names.declare(class_index(classes), classes.get("index") or classes)
    return names


def _flow_ends(entry: Entry, index: str) -> list[str]:
    ends = [without_arguments(end, index) for end in flow_ends(entry.key)]
    if len(ends) != 2 or ends[0] == ends[1] or not all(map(is_name, filter(None, ends))):
        entry.refuse_misplaced()
        raise entry.key_error(
            f"`{entry.key}` is not a flow", 'write "S -> I", "-> S" or "I ->" in quotes'
        )
    return ends


def _compartments(root: Entry, names: Declarations) -> tuple[Var, ...]:
    equations, flows = root.section("equations"), root.section("flows")
    if bool(equations) == bool(flows):
        raise root.error(
            "the model has both [equations] and [flows]" if flows else "the model has no equations",
            "give either [equations] or [flows]",
        )
    declared = []
    for key, entry in equations.items():
        if len(flow_ends(key)) > 1:
            raise entry.key_error(f"`{key}` is a flow", "name the table [flows]")
        declared.append(
            (names.label(names.new_name(differentiated(key, names.index), entry)), entry)
        )
    ends: dict[str, Entry] = {}
    for entry in flows.values():
        for end in filter(None, _flow_ends(entry, names.index)):
            ends.setdefault(names.label(plain_name(end)), entry)
    declared += ends.items()
    if len(declared) > MAX_COMPARTMENTS:
        raise declared[MAX_COMPARTMENTS][1].key_error(
            f"the model has more than {MAX_COMPARTMENTS} compartments",
            "write repeated compartments once, with [classes]",
        )
    compartments = tuple(Var(name, "compartment", names.has_classes) for name, _ in declared)
    for var, (_, entry) in zip(compartments, declared):
        names.declare(var, entry)
    return compartments


def _parameters(
    root: Entry, names: Declarations, measured: Measured | None
) -> tuple[tuple[sp.Symbol, Value], ...]:
    entries = [*root.section("parameters").values()]
    entries += [entry for entry in root.section("definitions").values() if entry.is_list]
    numbers = Names({}, remedy="a parameter is a number; move a formula to [definitions]")
    values: dict[sp.Symbol, Value] = {}
    for entry in (entry for entry in entries if not entry.is_list):
        symbol = sp.Symbol(names.new_name(entry.key, entry))
        names.declare(symbol, entry)
        values[symbol] = read_value(entry, numbers)
    for entry in (entry for entry in entries if entry.is_list):
        entry.refuse_misplaced()
        if not names.has_classes:
            raise entry.error("a list needs classes", "add a [classes] table, or give one number")
        value = read_value(entry, Names(names.scalars()))
        name = names.new_name(without_arguments(entry.key, names.index), entry)
        symbol = Var(names.label(name), "list", True) if rank(value) == 1 else Var(name, "matrix")
        names.declare(symbol, entry)
        values[symbol] = value
    if measured and measured.mixing:
        entry, matrix = measured.mixing
        symbol = Var(names.new_name(entry.text(), entry), "matrix")
        names.declare(symbol, entry)
        values[symbol] = matrix
    return tuple(values.items())


def _classes(entry: Entry | None, names: Declarations, definitions: Assignments) -> Classes | None:
    if entry is None:
        return None
    constants = {
        var.label: expand_definitions(var, definitions)
        for var, _ in definitions
        if var.role == "constant"
    }
    scalars = {name: value for name, value in constants.items() if not variables(value)}
    fixed = {n: s for n, s in names.symbols.items() if s != TIME and not has_state(s)}
    return read_classes(entry, Names(names.scalars() | scalars), Names(fixed | constants))


def _flow(entry: Entry, definitions: Definitions, compartments: tuple[Var, ...]) -> Flow:
    index = definitions.names.index
    source, target = (
        compartment(end, compartments, entry.key_place, index) if end else None
        for end in _flow_ends(entry, index)
    )
    if source == target:
        raise entry.key_error(f"`{entry.key}` leads back to its source", "remove it")
    return Flow(source, target, definitions.read(entry), entry.key)


def _net_flow(var: Var, flows: tuple[Flow, ...]) -> Expr:
    gains = [flow.rate for flow in flows if flow.target == var]
    return sp.Add(*gains, *(-flow.rate for flow in flows if flow.source == var))


def _infected(entry: Entry | None, compartments: tuple[Var, ...], index: str) -> tuple[Var, ...]:
    items = [] if entry is None else list(entry.items()) if entry.is_list else [entry]
    chosen = {
        compartment(name.strip(), compartments, item.place, index)
        for item in items
        for name in item.text().split(",")
        if name.strip()
    }
    return tuple(var for var in compartments if var in chosen)


def _by_compartment(
    entries: Mapping[str, Entry], compartments: tuple[Var, ...], names: Declarations
) -> dict[Var, Entry]:
    found: dict[Var, Entry] = {}
    for key, entry in entries.items():
        try:
            var = compartment(key, compartments, entry.key_place, names.index)
        except InputError:
            entry.refuse_misplaced()
            raise
        if found.setdefault(var, entry) is not entry:
            raise entry.key_error(f"`{var}` is given twice", "remove one of the two")
        names.record(var.label, entry)
    return found


def _initial(
    entries: Mapping[Var, Entry], compartments: tuple[Var, ...], definitions: Definitions
) -> tuple[Expr, ...]:
    """Each history in terms of t, the class and the parameters alone."""
    by_name = {var.label: entry for var, entry in entries.items()}
    defined, magnitudes = tuple(definitions.bodies.items()), Magnitudes()

    def read(name: str) -> Expr:
        if name not in by_name:
            return sp.S.Zero
        entry = by_name[name]
        if entry.is_list:
            raise entry.error(
                "a history is one expression", "name the list under [parameters], and use the name"
            )
        body = expand_definitions(definitions.read(entry), defined)
        others = {v: histories.get(v.label, entry.place) for v in variables(body) if v.is_state}
        magnitudes.define(name, body, entry.place)
        history = body.xreplace({v: e.xreplace({TIME: TIME - v.lag}) for v, e in others.items()})
        return _finite_history(history, entry.place)

    histories = Pending(read)
    return tuple(histories.get(var.label, None) for var in compartments)


def _finite_history(history: Expr, place: Place) -> Expr:
    if history.has(sp.zoo, sp.nan, sp.I):
        raise InputError(
            "this history is not a finite real number",
            "a compartment that [initial] leaves out starts at 0; look for a division by it",
            place,
        )
    return history


def _check_overrides(tables: Mapping[str, Mapping[Var, Entry]], model: Model) -> None:
    for var, entry in tables["new_infections"].items():
        if var not in model.infected:
            raise entry.key_error(f"`{var}` is not infected", "add it to `infected`")
    for (var, value), entry in zip(model.disease_free, tables["disease_free"].values()):
        if has_state(model.without_definitions(value)) or model.without_definitions(value).has(
            TIME
        ):
            raise entry.error("a disease-free value must be constant", "use parameters only")
        if var in model.infected and value != 0:
            raise entry.error(f"`{var}` is infected, so its disease-free value is 0", "remove it")
