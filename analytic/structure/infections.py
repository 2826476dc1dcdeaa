"""Tells new infections from transitions, and finds which infections can be absent."""

from __future__ import annotations

from functools import lru_cache

import networkx as nx
import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.rational import is_zero
from epiproof.analytic.model.symbols import Var
from epiproof.analytic.structure.depletion import by_depletion
from epiproof.analytic.structure.expansion import RateTerm, expansion_of
from epiproof.analytic.structure.parts import Structure
from epiproof.analytic.structure.populations import susceptibles as susceptibles
from epiproof.analytic.structure.system import System
from epiproof.analytic.structure.system import vanishing as vanishing
from epiproof.analytic.structure.transmission import Ledger, by_contact, unmatched_gains

_MAX_SUPPORTS = 64


@lru_cache(maxsize=256)
def supports(system: System) -> tuple[tuple[frozenset[Var], ...], bool]:
    """Each set of infected compartments that can be occupied while the others stay empty, the
    smallest first; and whether the list is whole."""

    def closure(present: frozenset[Var]) -> frozenset[Var]:
        absent = frozenset(system.infected) - present
        zero = vanishing(system, absent)
        fed = {var for var in absent if not is_zero(system.without(system.rate[var], zero))}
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
    stages = tuple((x, e) for x, e in infected_rates(structure).items() if e != system.rate[x])
    expansion = expansion_of(system, stages) if stages else expansion_of(system)
    ledger = Ledger(system, expansion, structure.negative)
    found = _transmission(ledger)
    for linear in (False, True):
        if not any(found.values()):
            found = {var: list(unmatched_gains(ledger, var, linear)) for var in system.infected}
    return {var: expansion.summed(terms) for var, terms in found.items()}


def _transmission(ledger: Ledger) -> dict[Var, list[RateTerm]]:
    contact = {var: list(by_contact(ledger, var)) for var in ledger.infected}
    contact = {x: terms if _has_gain(terms, ledger) else [] for x, terms in contact.items()}
    by_others = {var: by_depletion(ledger, var, by_itself=False) for var in ledger.infected}
    entered = [var for var in ledger.infected if contact[var] or by_others[var]]
    later = {x for var in entered for x in nx.descendants(ledger.feeds, var)}
    found = {}
    for var in ledger.infected:
        by_itself = by_depletion(ledger, var, by_itself=True)
        # In a later stage, or beside true contacts, the same shape is a pathogen's own growth.
        is_growth = bool(contact[var]) or var in later
        if is_growth and not by_others[var] and not _is_one_force(by_itself, contact[var], ledger):
            by_itself = []
        terms = (*contact[var], *by_others[var], *by_itself)
        found[var] = list({term.monomial: term for term in terms}.values())
    return found


def _has_gain(terms: list[RateTerm], ledger: Ledger) -> bool:
    return any(not ledger.is_loss(part) for term in terms for part in term.parts)


def _is_one_force(share: list[RateTerm], contact: list[RateTerm], ledger: Ledger) -> bool:
    """As in β(1 − I − R)I + σβRI: the share leaves out those who are infected by contact. Cells
    that compete for room look alike, but crowd themselves too."""
    return any(
        any(map(ledger.is_loss, term.parts))
        and term.monomial in {other.monomial for other in contact}
        and all(ledger.coefficient(x, x**2) == 0 for x in ledger.contacts(term))
        for term in share
    )
