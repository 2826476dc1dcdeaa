"""The strains of a model: groups of infected compartments that can each sustain themselves."""

from __future__ import annotations

from dataclasses import dataclass, replace

import networkx as nx
from sympy import Expr

from epiproof.analytic.derivations.next_generation import next_generation
from epiproof.analytic.derivations.steady_states import disease_free_branches, family
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import Var, has_state
from epiproof.analytic.structure.infections import supports
from epiproof.analytic.structure.structure import structure_of


@dataclass(frozen=True)
class Strain:
    """`produced` has every infected compartment that is occupied where this strain alone is."""

    compartments: tuple[Var, ...]
    produced: frozenset[Var]

    @property
    def name(self) -> str:
        return self.compartments[-1].label


def strains(model: Model) -> list[Strain]:
    structure = structure_of(model)
    blocks = next_generation(structure)
    if blocks is None:
        return []
    columns = [*blocks.compartments, *(coupling.symbol for coupling in blocks.couplings)]
    gains = [(columns[j], columns[i]) for i, j in blocks.gains.todok()]
    moves = blocks.transitions.col_join(blocks.readings).todok()
    graph = nx.DiGraph([*gains, *((columns[j], columns[i]) for i, j in moves)])
    found = []
    for members in nx.strongly_connected_components(graph):
        if any(source in members and target in members for source, target in gains):
            own = tuple(var for var in blocks.compartments if var in members)
            holding = [present for present in supports(structure.core)[0] if present >= set(own)]
            found.append(Strain(own, min(holding, key=len)))
    return sorted(found, key=lambda strain: blocks.compartments.index(strain.compartments[0]))


def reproduction_number(
    model: Model, strain: Strain, resident: Strain | None = None
) -> Expr | None:
    """The strain's own R0, or with a `resident` its invasion number; None without a closed form."""
    structure = structure_of(model)
    if resident is None:
        branches = (disease_free_branches(structure) or ())[:1]
    else:
        branches = family(structure, resident.produced).branches or ()
    new = tuple(pair for pair in model.new_infections if pair[0] in strain.compartments)
    alone = replace(model, infected=strain.compartments, new_infections=new, disease_free=())
    blocks = next_generation(structure_of(alone))
    if len(branches) != 1 or blocks is None or blocks.general is None:
        return None
    formula = blocks.general.xreplace(dict(branches[0].values))
    return None if has_state(formula) else formula
