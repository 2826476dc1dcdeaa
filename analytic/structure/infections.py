"""Tells new infections from transitions, and finds which infections can be absent."""

from __future__ import annotations

from functools import lru_cache

import networkx as nx
import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.rational import is_zero
from epiproof.analytic.algebra.terms import at_zero, is_loss, monomials, split, written_terms
from epiproof.analytic.model.symbols import Var, states, steady
from epiproof.analytic.structure.structure import Structure
from epiproof.analytic.structure.system import System

_MAX_SUPPORTS = 64


def vanishing(system: System, absent: frozenset[Var]) -> frozenset[Var]:
    """The absent compartments, and the couplings that vanish with them."""
    zero = set(absent)
    for coupling in system.couplings:
        if is_zero(coupling.scale * at_zero(coupling.summand, zero)):
            zero.add(coupling.symbol)
    return frozenset(zero)


@lru_cache(maxsize=256)
def supports(system: System) -> tuple[tuple[frozenset[Var], ...], bool]:
    """Each set of infected compartments that can be occupied while the others stay empty, the
    smallest first; and whether the list is whole."""

    def closure(present: frozenset[Var]) -> frozenset[Var]:
        absent = frozenset(system.infected) - present
        zero = vanishing(system, absent)
        fed = {var for var in absent if not is_zero(at_zero(system.rate[var], zero))}
        return closure(present | fed) if fed else present

    found = [closure(frozenset())]
    for present in found:
        for var in system.infected:
            if var not in present and (larger := closure(present | {var})) not in found:
                found.append(larger)
        if len(found) > _MAX_SUPPORTS:
            found = list(dict.fromkeys([*found[:_MAX_SUPPORTS], frozenset(system.infected)]))
            return tuple(sorted(found, key=len)), False
    return tuple(sorted(found, key=len)), True


@lru_cache(maxsize=256)
def infected_rates(structure: Structure) -> dict[Var, Expr]:
    """The infected compartments' equations. A stage of fixed length is given by its integral, so
    that R0 counts the whole stay in it."""
    system = structure.core
    rates = {var: system.rate[var] for var in system.infected}
    if not system.new_infections:
        for total in structure.totals:
            if total.is_stage and total.pivot in rates:
                rates[total.pivot] = -total.at_rest / total.weights[0][1]
    return rates


@lru_cache(maxsize=256)
def new_infections(structure: Structure) -> dict[Var, Expr]:
    """The new-infection terms of each infected compartment."""
    system = structure.core
    if system.new_infections:
        return {var: dict(system.new_infections).get(var, sp.S.Zero) for var in system.infected}
    infection = vanishing(system, frozenset(system.infected))
    terms = {var: written_terms(rate, infection) for var, rate in infected_rates(structure).items()}
    found = {x: [t for t in terms[x] if _is_transmission(t, x, system)] for x in terms}
    if not any(found.values()):  # a model that is linear in its infected compartments
        found = {x: [t for t in terms[x] if _is_unmatched_gain(t, x, system)] for x in terms}
    for var, new in found.items():
        # Those who leave a stage again are the same new infections, with a minus sign.
        shapes = {shape for term in new if not (shape := _shape(term)).is_Symbol}
        new += [term for term in terms[var] if is_loss(term) and _shape(term) in shapes]
    return {var: sp.Add(*new) for var, new in found.items()}


def _shape(term: Expr) -> Expr:
    return steady(split(term)[1])


def _losers(shape: Expr, system: System) -> dict[Var, list[Expr]]:
    """The compartments that lose a term of this shape, with those terms' coefficients."""
    losses = {
        var: [split(t)[0] for t in written_terms(rate) if is_loss(t) and _shape(t) == shape]
        for var, rate in system.rate.items()
    }
    return {var: found for var, found in losses.items() if found}


def _is_transmission(term: Expr, target: Var, system: System) -> bool:
    shape, infection = _shape(term), vanishing(system, frozenset(system.infected))
    if is_loss(term) or not infection & set(states(shape)):
        return False
    if shape.is_Symbol:  # βI − βI², multiplied out
        depletion = monomials(steady(system.rate[target])).get(shape * target)
        coefficient = split(term)[0]
        if depletion is None or not is_loss(depletion):
            return False
        return not (depletion / coefficient).free_symbols & coefficient.free_symbols
    losers = set(_losers(shape, system)) - {target}
    return not losers or not losers <= set(system.infected)


def _is_unmatched_gain(term: Expr, target: Var, system: System) -> bool:
    if is_loss(term) or not vanishing(system, frozenset(system.infected)) & set(states(term)):
        return False
    gain = split(term)[0]
    losses = [
        loss
        for var, found in _losers(_shape(term), system).items()
        for loss in found
        if var != target and var in system.infected
    ]
    return not any(
        gain <= -loss if (gain + loss).is_number else gain.free_symbols & loss.free_symbols
        for loss in losses
    )


def susceptibles(structure: Structure) -> list[Var]:
    """The uninfected compartments that take part in new infections."""
    system = structure.core
    terms = [term for expr in new_infections(structure).values() for term in written_terms(expr)]
    used = {var for term in terms for var in sp.Mul.make_args(_shape(term))}
    return [var for var in system.compartments if var in used and var not in system.infected]


def population_of(var: Var, system: System) -> set[Var]:
    """The compartments that individuals of `var` can move to or come from."""
    graph = nx.Graph()
    graph.add_nodes_from(system.compartments)
    for source, rate in system.rate.items():
        for loss in filter(is_loss, written_terms(rate)):
            for target, other in system.rate.items():
                gains = [t for t in written_terms(other) if _shape(t) == _shape(loss)]
                ratios = [split(gain)[0] / split(loss)[0] for gain in gains if not is_loss(gain)]
                if any(not r.free_symbols & loss.free_symbols for r in ratios):
                    graph.add_edge(source, target)
    return set(nx.node_connected_component(graph, var))
