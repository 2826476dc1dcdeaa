"""Imports SBML by writing it as the tables of a model file.

A kinetic law gives an amount for each unit of time, so a concentration changes by the law times
the stoichiometry, over the size of its compartment.
"""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import PurePath

import sympy as sp

from epiproof.analytic.model.errors import InputError, Place
from epiproof.analytic.model.model import Flow, Model
from epiproof.analytic.model.symbols import TIME, variables
from epiproof.analytic.reading.entries import Entry, Locator, Path
from epiproof.analytic.reading.expressions.grammar import parse_expression
from epiproof.analytic.reading.expressions.scope import Names, named_symbols
from epiproof.analytic.reading.sbml.document import Element, open_document
from epiproof.analytic.reading.sbml.symbols import NOW, START, Symbols, references
from epiproof.analytic.reading.settings import bounded
from epiproof.analytic.reading.toml.builder import build_model

_TABLES = ("parameters", "definitions", "equations", "initial")
_NUMBERS_ONLY = re.compile(r"(?:[-+*/^(). ]|[0-9]e?)+")


class _Elements(Locator):
    """Errors point at the element that an entry came from."""

    def __init__(self, source: str) -> None:
        super().__init__(source)
        self.places: dict[Path, Place] = {}

    def place(self, path: Path, value: object) -> Place:
        return self.places.get(path, Place(self.source))


def sbml_model(
    text: str, source: str, infected: Entry | None = None, notes: tuple[str, ...] = ()
) -> Model:
    libsbml, document = open_document(text, source)
    uses_pi = re.search(r"<(\w+:)?pi\b", text) is not None

    def convert() -> Model:
        symbols = Symbols(libsbml, document.getModel(), source, uses_pi)
        model = _Import(document.getModel(), symbols).model(infected)
        remarks = (f"{PurePath(source).name}: {note}." for note in dict.fromkeys(symbols.notes))
        return replace(model, notes=(*notes, *model.notes, *remarks))

    return bounded(convert, source)


class _Import:
    def __init__(self, sbml: Element, symbols: Symbols) -> None:
        self.sbml, self.symbols = sbml, symbols
        self.locator = _Elements(symbols.source)
        self.tables: dict[str, dict[str, object]] = {table: {} for table in _TABLES}
        self.changes = {id_: self._changes(r) for id_, r in symbols.reactions.items()}

    def model(self, infected: Entry | None) -> Model:
        symbols = self.symbols
        if not symbols.states:
            cause = "nothing in the SBML model has a rate of change"
            raise InputError(cause, "add reactions or rate rules", Place(symbols.source))
        for id_ in symbols.quantities:
            self._declare(id_)
        for name, parameter in (p for own in symbols.locals.values() for p in own.values()):
            self._put("parameters", name, parameter.getValue(), parameter)
        title = self.sbml.getName() or self.sbml.getId() or PurePath(symbols.source).stem
        root = Entry({"title": title, **self.tables}, (), self.locator)
        model = build_model(root, self._infected(infected))
        model = self._without_unused_sizes(replace(model, flows=self._flows(model)))
        self._take_notes(model)
        return model

    def _put(self, table: str, name: str, value: object, element: Element) -> None:
        self.tables[table][name] = value
        self.locator.places[table, name] = self.symbols.place(element)

    def _declare(self, id_: str) -> None:
        symbols = self.symbols
        name, element = symbols.names[id_], symbols.quantities[id_]
        if id_ in symbols.states:
            self._put("equations", name, self._rate(id_), symbols.rates.get(id_, element))
            self._put("initial", name, symbols.start(id_, NOW), symbols.starts.get(id_, element))
        elif symbols.has_value(id_):
            rule = symbols.assigned.get(id_)
            text = symbols.start(id_, START) if rule is None else symbols.text(rule)
            table = "parameters" if _NUMBERS_ONLY.fullmatch(text) else "definitions"
            self._put(table, name, text, symbols.starts.get(id_, element) if rule is None else rule)

    def _changes(self, reaction: Element) -> dict[str, str]:
        """How much each species changes for one unit of the reaction."""
        symbols, counts = self.symbols, dict[str, list[str]]()
        for sign, reference in references(reaction):
            if not symbols.species[reference.getSpecies()].getBoundaryCondition():
                count = f"{sign}*{self._stoichiometry(reference)}"
                counts.setdefault(reference.getSpecies(), []).append(count)
        changes = {}
        for id_, terms in counts.items():
            factor = symbols.species[id_].getConversionFactor() or self.sbml.getConversionFactor()
            scale = f"*{symbols.meaning(factor, NOW, symbols.place(reaction))}" if factor else ""
            volume = f"/{symbols.volume(id_)}" if symbols.is_concentration(id_) else ""
            changes[id_] = f"({' + '.join(terms)}){scale}{volume}"
        return changes

    def _stoichiometry(self, reference: Element) -> str:
        symbols, id_ = self.symbols, reference.getId()
        if reference.isSetStoichiometryMath():
            return symbols.text(reference.getStoichiometryMath())
        if any(id_ in table for table in (symbols.assigned, symbols.rates, symbols.starts)):
            return symbols.meaning(id_, NOW, symbols.place(reference))
        if reference.getLevel() > 2 and not reference.isSetStoichiometry():
            symbols.notes.append("a stoichiometry that is not given was taken as 1")
            return "1"
        return f"({reference.getStoichiometry()!r}/{reference.getDenominator()})"

    def _rate(self, id_: str) -> str:
        symbols = self.symbols
        if id_ in symbols.rates:
            return symbols.text(symbols.rates[id_])
        terms = [
            f"{symbols.text(symbols.reactions[reaction])}*{changes[id_]}"
            for reaction, changes in self.changes.items()
            if id_ in changes
        ]
        if symbols.is_diluted(id_):
            home = symbols.species[id_].getCompartment()
            if home not in symbols.rates:
                raise InputError(
                    f"a concentration in `{home}`, whose size follows an assignment rule that "
                    "changes with time, cannot be represented",
                    'give the size a rate rule, or the species hasOnlySubstanceUnits="true"',
                    symbols.place(symbols.species[id_]),
                )
            terms.append(f"-{symbols.names[id_]}*{self._rate(home)}/{symbols.volume(id_)}")
        return " + ".join(terms)

    def _infected(self, infected: Entry | None) -> Entry | None:
        """Species may be given by their `name` as well as by their id."""
        if infected is None or not infected.is_list:
            return infected
        symbols = self.symbols
        named = [(symbols.quantities[id_].getName(), id_) for id_ in symbols.states]
        chosen = []
        for text in (item.text() for item in infected.items()):
            ids = [id_ for name, id_ in named if name == text and text not in symbols.states]
            chosen.append(ids[0] if len(ids) == 1 else text)
        return replace(infected, value=chosen)

    def _flows(self, model: Model) -> tuple[Flow, ...]:
        """The reactions, if each moves individuals one for one and they are the whole model."""
        symbols = self.symbols
        if symbols.rates:
            return ()
        known = named_symbols(model)
        scope, flows = Names({**known, "t": TIME}), []
        for id_, reaction in symbols.reactions.items():
            place = symbols.place(reaction)
            moved = {
                known[symbols.names[species]]: change
                for species, text in self.changes[id_].items()
                if (change := parse_expression(text, scope, place)) != 0
            }
            sources = [var for var, change in moved.items() if change.could_extract_minus_sign()]
            targets = [var for var in moved if var not in sources]
            sizes = {-change if var in sources else change for var, change in moved.items()}
            if max(len(sources), len(targets), len(sizes)) > 1:
                symbols.notes.append(f"`{id_}` is not a flow, so the model is read as equations")
                return ()
            if moved:
                rate = parse_expression(symbols.text(reaction), scope, place) * sizes.pop()
                flows.append(Flow(next(iter(sources), None), next(iter(targets), None), rate, id_))
        return tuple(flows)

    def _without_unused_sizes(self, model: Model) -> Model:
        """The size of an SBML compartment usually cancels."""
        exprs = [*model.equations, *model.initial, *dict(model.definitions).values()]
        exprs += [flow.rate for flow in model.flows]
        used = sp.Tuple(*exprs, *(var.reach for var in variables(*exprs))).free_symbols
        names = self.symbols.names
        real = {names[p.getId()] for p in self.sbml.getListOfParameters()}
        real |= {names[id_] for id_ in self.symbols.species}
        helpers = set(names.values()) - real
        kept = [(s, value) for s, value in model.parameters if s in used or s.name not in helpers]
        return replace(model, parameters=tuple(kept))

    def _take_notes(self, model: Model) -> None:
        symbols, kept = self.symbols, {symbol.name for symbol, _ in model.parameters}
        fixed = [id_ for id_ in symbols.species if id_ not in symbols.moving]
        if fixed:
            symbols.notes.append(f"species that never change are constants: {', '.join(fixed)}")
        for home in self.sbml.getListOfCompartments():
            is_set = home.isSetSize() or home.getId() in {*symbols.starts, *symbols.assigned}
            if not is_set and symbols.names[home.getId()] in kept:
                symbols.notes.append(f"`{home.getId()}` has no size, which was taken as 1")
        if self.sbml.getNumConstraints():
            symbols.notes.append("its constraints are not checked")
