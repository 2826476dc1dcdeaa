"""Who can move where, and the state in which everyone is susceptible."""

from __future__ import annotations

from functools import lru_cache

import networkx as nx
import sympy as sp

from epiproof.analytic.algebra.rational import is_zero, tidy
from epiproof.analytic.algebra.signs import signs
from epiproof.analytic.model.model import Assignments, Model
from epiproof.analytic.model.symbols import Var
from epiproof.analytic.structure.class_values import in_each_class
from epiproof.analytic.structure.expansion import RateTerm, expansion_of
from epiproof.analytic.structure.parts import Structure
from epiproof.analytic.structure.transmission import Ledger, is_drawn_from


@lru_cache(maxsize=256)
def _ledger(structure: Structure) -> Ledger:
    return Ledger(structure.core, expansion_of(structure.core), structure.negative)


@lru_cache(maxsize=256)
def movements(structure: Structure) -> nx.DiGraph:
    """An edge for each flow of individuals between compartments."""
    ledger, graph = _ledger(structure), nx.DiGraph()
    graph.add_nodes_from(structure.core.compartments)
    for source, terms in ledger.terms.items():
        for term in terms:
            if term.shape.has(source) and _is_mover(source, term, ledger):
                graph.add_edges_from((source, x) for x in _targets(source, term, ledger))
    return graph


def _is_mover(source: Var, term: RateTerm, ledger: Ledger) -> bool:
    """Of those that lose by a contact, the susceptible moves; a pathogen is only used up."""
    at_risk = ledger.contacts(term) & ledger.susceptibles
    return not at_risk or source in at_risk


def _targets(source: Var, term: RateTerm, ledger: Ledger) -> list[Var]:
    losses = [-part for part in term.parts if ledger.is_loss(part)]
    gains = {
        target: [part for part in alike.parts if not ledger.is_loss(part)]
        for target, alike in ledger.alike(term)
        if target != source and losses
    }
    if not term.shape.is_Symbol:
        return [target for target, parts in gains.items() if parts]
    gains = {x: parts for x, parts in gains.items() if any(is_drawn_from(p, losses) for p in parts)}
    excess = sp.Add(*(part for parts in gains.values() for part in parts)) - sp.Add(*losses)
    if excess.is_positive:  # more arrives than leaves, so some of it is shed
        exact = [x for x, parts in gains.items() if is_zero(sp.Add(*parts) - excess)]
        shed = [x for x in exact or gains if x in ledger.infected]
        return [target for target in gains if target not in shed]
    return list(gains)


def populations(structure: Structure) -> list[set[Var]]:
    """The sets of compartments between which individuals move."""
    return list(nx.weakly_connected_components(movements(structure)))


def signed_variables(structure: Structure, model: Model) -> frozenset[Var]:
    """The compartments that start below 0, or that can be pushed there and count nobody. In a
    model without infection, that may be any."""
    system = structure.core
    if not system.infected:
        return frozenset(system.compartments)
    found = set(_pushed_down(structure))
    for var, start in system.start.items():
        if var not in _counts(structure) and -1 in signs(start, structure.domain):
            found |= {var for value in in_each_class(start, model) or () if value.is_negative}
    return frozenset(found)


@lru_cache(maxsize=256)
def _counts(structure: Structure) -> frozenset[Var]:
    """The compartments that plainly count individuals."""
    ledger = _ledger(structure)
    counted = {*ledger.infected, *ledger.susceptibles}
    counted |= {total.pivot for total in structure.totals if total.is_stage}
    for total in structure.totals:
        if all(weight == 1 for _, weight in total.weights) and len(total.weights) > 1:
            counted |= set(dict(total.weights))
    # The V of a share 1 − I − V takes room from the susceptibles.
    losses = (t for x in ledger.infected for t in ledger.terms[x] if ledger.is_loss(t.coefficient))
    counted |= {
        x for term in losses for x in ledger.contacts(term) if ledger.coefficient(x, sp.S.One) != 0
    }
    return frozenset(counted)


@lru_cache(maxsize=256)
def _pushed_down(structure: Structure) -> frozenset[Var]:
    """Those outside every flow that have a loss which goes on when they are 0."""
    ledger, graph = _ledger(structure), movements(structure)
    return frozenset(
        var
        for var, terms in ledger.terms.items()
        if var not in _counts(structure)
        and not graph.degree(var)
        and any(not t.shape.has(var) and any(map(ledger.is_loss, t.parts)) for t in terms)
    )


def susceptibles(structure: Structure) -> list[Var]:
    """The uninfected compartments that take part in new infections."""
    return [var for var in structure.core.compartments if var in _ledger(structure).susceptibles]


@lru_cache(maxsize=256)
def gathered(structure: Structure) -> dict[Var, tuple[Var, ...]]:
    """Whose initial values each susceptible compartment holds when everyone is susceptible.

    Each susceptible compartment keeps its initial size. Everyone else returns to the one that they
    came from, or to the largest of several. A compartment of the recovered is not one of those,
    even if they can be infected again.
    """
    system, graph = structure.core, movements(structure)
    at_risk = susceptibles(structure)
    after = {x for var in system.infected for x in nx.descendants(graph, var)}
    pools: list[Var] = []
    for population in populations(structure):
        members = [var for var in at_risk if var in population]
        naive = [var for var in members if var not in after]
        pools += naive or [var for var in members if system.start[var] != 0] or members

    def size(var: Var) -> int:
        return sum(structure.is_negative(system.start[x] - system.start[var]) for x in pools)

    pools.sort(key=lambda var: (-size(var), system.start[var] == 0))
    groups = {var: [var] for var in pools}
    # Going back along the flows, stop at the first susceptibles.
    onward = nx.restricted_view(graph, [], list(graph.in_edges(pools)))
    for var in (var for var in system.compartments if var not in pools):
        sources = nx.ancestors(onward, var)
        if origin := next((pool for pool in pools if pool in sources), None):
            groups[origin].append(var)
    return {pool: tuple(group) for pool, group in groups.items()}


def after_infection(structure: Structure) -> frozenset[Var]:
    """The uninfected compartments that one can enter only after being infected."""
    infected, graph = structure.core.infected, movements(structure)
    healthy = nx.restricted_view(graph, infected, [])
    naive = {x for pool in gathered(structure) for x in {pool} | nx.descendants(healthy, pool)}
    return frozenset(
        {x for var in infected for x in nx.descendants(graph, var)} - naive - {*infected}
    )


@lru_cache(maxsize=256)
def all_susceptible(structure: Structure) -> Assignments:
    """The values to try, in turn, for the compartments that the equations leave free."""
    groups, start = gathered(structure), structure.core.start
    levels = [(pool, tidy(sp.Add(*map(start.get, group)))) for pool, group in groups.items()]
    return (*((var, sp.S.Zero) for var in start if var not in groups), *reversed(levels))
