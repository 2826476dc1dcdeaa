"""What each id of an SBML model stands for: a compartment, a definition or a parameter.

A species keeps the meaning that its id has in SBML's formulas: its concentration, or its amount
if it `hasOnlySubstanceUnits`.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from types import ModuleType

from epiproof.analytic.model.errors import InputError, Place, suggestion
from epiproof.analytic.reading.expressions.scope import RESERVED
from epiproof.analytic.reading.expressions.spelling import RENAMED
from epiproof.analytic.reading.sbml.document import Element, Node, place_of
from epiproof.analytic.reading.sbml.mathematics import Formula, Instant, ids_used

NOW, START = Instant(), Instant(at_start=True)


def references(reaction: Element) -> Iterator[tuple[int, Element]]:
    """The reactants with −1, and the products with 1."""
    yield from ((-1, reference) for reference in reaction.getListOfReactants())
    yield from ((1, reference) for reference in reaction.getListOfProducts())


class Symbols:
    """`states` have a differential equation. `moving` adds all else that changes with time."""

    def __init__(self, libsbml: ModuleType, model: Element, source: str, uses_pi: bool) -> None:
        self.libsbml, self.source = libsbml, source
        self.notes: list[str] = []
        self.species = self._by_id(model.getListOfSpecies())
        self.reactions = self._by_id(model.getListOfReactions())
        self.functions = self._by_id(model.getListOfFunctionDefinitions())
        used = [r for reaction in self.reactions.values() for _, r in references(reaction)]
        self.quantities = self._by_id(
            [*self.species.values(), *model.getListOfParameters(), *model.getListOfCompartments()]
            + [reference for reference in used if reference.isSetId() and model.getLevel() > 2]
        )
        rules = list(model.getListOfRules())
        self._targets(rules, "getVariable")
        self.assigned = self._targets([r for r in rules if r.isAssignment()], "getVariable")
        self.rates = self._targets([rule for rule in rules if rule.isRate()], "getVariable")
        self.starts = self._targets(model.getListOfInitialAssignments(), "getSymbol")
        self._check_species(used)
        self.states = self._states({reference.getSpecies() for reference in used})
        self.moving = self._moving()
        self.names = self._names(RESERVED | {"pi"} if uses_pi else RESERVED)
        self.locals = self._locals()
        self._open: list[str] = []

    def place(self, element: Element) -> Place:
        return place_of(element, self.source)

    def text(self, element: Element, moment: Instant = NOW, node: Node = None) -> str:
        """The mathematics of a rule, an initial assignment or a reaction."""
        formula = Formula(
            self.libsbml, self.functions, self.meaning, self.notes, self.place(element)
        )
        if node is None and element.getElementName() == "reaction":
            own = self.locals[element.getId()].items()
            local = {id_: (lambda _, name=name: name) for id_, (name, _) in own}
            formula, node = replace(formula, local=local), element.getKineticLaw().getMath()
        return formula.number(element.getMath() if node is None else node, moment)

    def meaning(self, id_: str, moment: Instant, place: Place) -> str:
        if id_ not in self.quantities and id_ not in self.reactions:
            remedy = suggestion(id_, self.quantities, "declare it")
            raise InputError(f"unknown id `{id_}`", remedy, place)
        if id_ in self.reactions or (moment.at_start and id_ in self.moving):
            return self._without_definitions(id_, moment, place)
        if not self.has_value(id_):
            what = self.quantities[id_].getElementName()
            raise InputError(f"the {what} `{id_}` has no finite value", "give it one", place)
        is_delayed = moment.lag and id_ in self.moving
        return self.names[id_] + (moment.time if is_delayed else "")

    def has_value(self, id_: str) -> bool:
        return id_ in self.assigned or id_ in self.starts or self._number(id_) is not None

    def start(self, id_: str, moment: Instant) -> str:
        """The value up to time 0 of something that no assignment rule sets."""
        if id_ in self.starts:
            return self.text(self.starts[id_], moment)
        element, value = self.quantities[id_], self._number(id_)
        if value is None:
            cause = f"the {element.getElementName()} `{id_}` has no initial value"
            raise InputError(cause, "give it a finite one", self.place(element))
        if id_ not in self.species or self.is_concentration(id_) != element.isSetInitialAmount():
            return f"({value!r})"
        return f"({value!r}{'/' if self.is_concentration(id_) else '*'}{self.volume(id_, START)})"

    def is_concentration(self, id_: str) -> bool:
        species = self.species[id_]
        home = self.quantities[species.getCompartment()]
        return not species.getHasOnlySubstanceUnits() and home.getSpatialDimensionsAsDouble() != 0

    def volume(self, id_: str, moment: Instant = NOW) -> str:
        species = self.species[id_]
        return self.meaning(species.getCompartment(), moment, self.place(species))

    def is_diluted(self, id_: str) -> bool:
        """Whether this is a concentration that changes with the size of its compartment."""
        species = self.species.get(id_)
        if species is None or species.getConstant() or id_ in self.assigned or id_ in self.rates:
            return False
        return self.is_concentration(id_) and species.getCompartment() in self.moving

    def _without_definitions(self, id_: str, moment: Instant, place: Place) -> str:
        if id_ in self._open:
            circle = " → ".join([*self._open[self._open.index(id_) :], id_])
            raise InputError(f"circular definition: {circle}", "break the circle", place)
        self._open.append(id_)
        element = self.reactions.get(id_, self.assigned.get(id_))
        text = self.start(id_, moment) if element is None else self.text(element, moment)
        self._open.pop()
        return text

    def _number(self, id_: str) -> float | None:
        element = self.quantities[id_]
        attributes = ("InitialAmount", "InitialConcentration", "Value", "Size", "Stoichiometry")
        for name in attributes:
            if getattr(element, f"isSet{name}", bool)():
                value = getattr(element, f"get{name}")()
                return value if math.isfinite(value) else None
        # Files often leave out the size of a compartment that is only a container.
        return 1.0 if element.getElementName() == "compartment" else None

    def _by_id(self, elements: Element, getter: str = "getId") -> dict[str, Element]:
        found = {}
        for element in elements:
            id_ = getattr(element, getter)()
            if id_ in found:
                raise InputError(f"`{id_}` is given twice", "remove one", self.place(element))
            found[id_] = element
        return found

    def _targets(self, elements: Element, getter: str) -> dict[str, Element]:
        found = self._by_id(elements, getter)
        for id_ in found.keys() - self.quantities.keys():
            remedy = suggestion(id_, self.quantities, "declare it")
            raise InputError(f"unknown id `{id_}`", remedy, self.place(found[id_]))
        return found

    def _check_species(self, used: list[Element]) -> None:
        for species in self.species.values():
            home = self.quantities.get(species.getCompartment())
            if home is None or home.getElementName() != "compartment":
                cause = f"unknown SBML compartment `{species.getCompartment()}`"
                raise InputError(cause, "declare it", self.place(species))
        for reference in used:
            id_, place = reference.getSpecies(), self.place(reference)
            if id_ not in self.species:
                remedy = suggestion(id_, self.species, "declare it")
                raise InputError(f"unknown species `{id_}`", remedy, place)
            species = self.species[id_]
            is_set = id_ in self.assigned or id_ in self.rates or species.getConstant()
            if is_set and not species.getBoundaryCondition():
                cause = f"a reaction changes `{id_}`, which is constant or set by a rule"
                raise InputError(cause, 'give it boundaryCondition="true"', place)

    def _states(self, reacting: set[str]) -> list[str]:
        free = {id_ for id_ in reacting if not self.species[id_].getBoundaryCondition()}
        self.states = [id_ for id_ in self.quantities if id_ in free or id_ in self.rates]
        self.moving = self._moving()
        return [id_ for id_ in self.quantities if id_ in self.states or self.is_diluted(id_)]

    def _moving(self) -> set[str]:
        """The time is the id ""."""
        formulas = {id_: rule.getMath() for id_, rule in self.assigned.items()}
        formulas |= {id_: function.getBody() for id_, function in self.functions.items()}
        uses = {id_: ids_used(node, self.libsbml) for id_, node in formulas.items()}
        for id_, function in self.functions.items():
            arguments = map(function.getArgument, range(function.getNumArguments()))
            uses[id_] -= {argument.getName() for argument in arguments}
        for id_, reaction in self.reactions.items():
            law = reaction.getKineticLaw()
            own = {parameter.getId() for parameter in _own_parameters(law)}
            uses[id_] = ids_used(law.getMath(), self.libsbml) - own
        moving = {"", *self.states}
        while more := {id_ for id_, used in uses.items() if used & moving} - moving:
            moving |= more
        return moving

    def _names(self, reserved: frozenset[str]) -> dict[str, str]:
        names = {id_: id_ for id_ in self.quantities}
        for id_ in sorted(reserved & names.keys()):
            while names[id_] in reserved or names[id_] in self.quantities:
                names[id_] += RENAMED
            self.notes.append(f"`{id_}` has a fixed meaning here, so it is named `{names[id_]}`")
        return names

    def _locals(self) -> dict[str, dict[str, tuple[str, Element]]]:
        """For each reaction, the name and the element of each of its own parameters."""
        own = {id_: _own_parameters(r.getKineticLaw()) for id_, r in self.reactions.items()}
        counts = Counter(parameter.getId() for each in own.values() for parameter in each)
        taken = {*self.names, *self.names.values(), *RESERVED, "pi"}
        found: dict[str, dict[str, tuple[str, Element]]] = {id_: {} for id_ in own}
        for reaction, parameters in own.items():
            for parameter in parameters:
                name = id_ = parameter.getId()
                while name in taken or (name == id_ and counts[id_] > 1):
                    name += f"_{reaction}"
                if name != id_:
                    self.notes.append(f"the parameter `{id_}` of `{reaction}` is named `{name}`")
                taken.add(name)
                found[reaction][id_] = name, parameter
        return found


def _own_parameters(law: Element) -> list[Element]:
    return list(law.getListOfLocalParameters() if law.getLevel() > 2 else law.getListOfParameters())
