"""Decides which terms of the infected equations are new infections.

Transmission uses up susceptibles, and that shows in the equations however they are typed:

1. A gain needs an uninfected compartment, from which infection takes people: βSI.
2. The susceptibles are not written out, and a gain stops as its target fills: βV(1 − I).

Everything else is a transition: progression, relapse, movement, shedding and a pathogen's growth.
Only a model with neither sign is read more loosely, by its gains that no compartment loses.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property

import networkx as nx
import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.rational import is_zero
from epiproof.analytic.algebra.terms import monomials
from epiproof.analytic.model.symbols import Var, states, steady
from epiproof.analytic.structure.expansion import Expansion, RateTerm
from epiproof.analytic.structure.system import System
from epiproof.analytic.structure.value_signs import is_negative


class Ledger:
    """Who gains and who loses each term."""

    def __init__(self, system: System, expansion: Expansion, negative: frozenset[Expr]) -> None:
        self.system, self.expansion, self.negative = system, expansion, negative
        self.terms, self.infected = expansion.terms, system.infected
        self._inner: Mapping[Var, Expr] = expansion.forces | {
            coupling.symbol: coupling.summand for coupling in system.couplings
        }
        self._by_shape: dict[Expr, list[tuple[Var, RateTerm]]] = {}
        for var, terms in self.terms.items():
            for term in terms:
                self._by_shape.setdefault(term.shape, []).append((var, term))

    def is_loss(self, coefficient: Expr) -> bool:
        return is_negative(coefficient, self.negative)

    def alike(self, term: RateTerm) -> list[tuple[Var, RateTerm]]:
        """The terms of the same shape, with their compartments."""
        return self._by_shape.get(term.shape, [])

    def opposite(self, term: RateTerm) -> set[Var]:
        """The compartments in which the same shape has the other sign."""
        is_loss = self.is_loss(term.coefficient)
        return {var for var, t in self.alike(term) if self.is_loss(t.coefficient) != is_loss}

    def coefficient(self, var: Var, monomial: Expr) -> Expr:
        return sp.Add(*(t.coefficient for t in self.terms[var] if t.monomial == monomial))

    def infectious_terms(self, var: Var) -> list[RateTerm]:
        """Those that vanish without disease."""
        return [t for t in self.terms[var] if any(map(self.expansion.has_infection, t.factors))]

    def contacts(self, term: RateTerm) -> set[Var]:
        """The uninfected compartments that a term needs, also under a sum over classes."""
        found = set()
        for var in (var.present for var in states(*term.factors)):
            for monomial in monomials(self._inner[var]) if var in self._inner else ():
                found |= self.contacts(RateTerm(sp.S.One, monomial))
            if var in self.terms and var not in self.infected:
                found.add(var)
        return found

    def without_crowding(self, var: Var, term: RateTerm) -> RateTerm:
        """βSI out of (β − μ)SI, where the squares show that everyone dies at the rate μN."""
        other = term.monomial / var
        if other not in self.terms or other in self.infected:
            return term
        own, theirs = self.coefficient(var, var**2), self.coefficient(other, other**2)
        lost = sp.Add(*(t.coefficient for _, t in self.alike(term)))
        if own == 0 or theirs == 0 or not is_zero(lost - own - theirs):
            return term
        return RateTerm(term.coefficient - own, term.monomial)

    @cached_property
    def susceptibles(self) -> set[Var]:
        """The uninfected compartments that infection both needs and drains."""
        needed = {
            contact
            for var in self.infected
            for term in self.infectious_terms(var)
            if self._is_gain(var, term)
            for contact in self.contacts(term)
        }
        return {
            var
            for var in needed
            for term in self.infectious_terms(var)
            if var in self.contacts(term) and any(map(self.is_loss, term.parts))
        }

    def _is_gain(self, var: Var, term: RateTerm) -> bool:
        parts = RateTerm(self.infecting(var, term), term.monomial).parts
        return parts != (0,) and not self.is_loss(sp.Add(*parts))

    def infecting(self, var: Var, term: RateTerm) -> Expr:
        """The coefficient of a contact, less the removals that have the same shape."""
        if var not in term.factors:
            return term.coefficient
        term = self.without_crowding(var, term)
        gains = [part for part in term.parts if not self.is_loss(part)]
        takers = {*self.infected, *self.contacts(term)} - {var}
        passed = {-part for x, t in self.alike(term) if x in takers for part in t.parts}

        def is_correction(part: Expr) -> bool:  # as the −pβ of (1 − p)β
            own = part.free_symbols
            named = (gain.free_symbols for gain in gains if gain.free_symbols and own)
            return part in passed or any(other <= own or own < other for other in named)

        kept = [part for part in term.parts if part in gains or is_correction(part)]
        return term.coefficient if len(kept) == len(term.parts) else sp.Add(*kept)

    @cached_property
    def feeds(self) -> nx.DiGraph:
        """From each infected compartment to those that gain in proportion to it alone."""
        graph = nx.DiGraph()
        graph.add_nodes_from(self.infected)
        for var in self.infected:
            for term in self.terms[var]:
                if term.shape in self.infected and term.shape != var:
                    graph.add_edge(term.shape, var)
        return graph


def by_contact(ledger: Ledger, var: Var) -> Iterator[RateTerm]:
    """The first sign of transmission."""
    for term in ledger.infectious_terms(var):
        at_risk = ledger.contacts(term) & ledger.susceptibles
        infecting = RateTerm(ledger.infecting(var, term), term.monomial)
        if not at_risk or infecting.coefficient == 0:
            continue
        others = ledger.opposite(infecting)
        if ledger.is_loss(infecting.coefficient):
            # It lessens transmission if the susceptibles keep it, or if it removes nobody.
            is_capacity = not at_risk & set(map(steady, term.factors)) and term.monomial.has(var)
            if not is_capacity and (others & at_risk or var not in term.factors):
                yield infecting
        elif others & at_risk or not others & set(states(term.shape)) & set(ledger.infected) - {
            var
        }:
            yield infecting


def unmatched_gains(ledger: Ledger, var: Var, linear: bool) -> Iterator[RateTerm]:
    """The gains that no other infected compartment loses."""
    for term in ledger.infectious_terms(var):
        if term.shape.is_Symbol != linear:
            continue
        losses = [
            -part
            for other, alike in ledger.alike(term)
            if other != var and other in ledger.infected
            for part in alike.parts
            if ledger.is_loss(part)
        ]
        new = [p for p in term.parts if not ledger.is_loss(p) and not is_drawn_from(p, losses)]
        symbols = [part.free_symbols for part in new if part.free_symbols]
        new += [
            part
            for part in term.parts
            if ledger.is_loss(part) and any(own < part.free_symbols for own in symbols)
        ]
        is_net_growth = term.monomial == var and len(new) == len(term.parts)
        if new and not is_net_growth and (linear or not losses):
            yield RateTerm(sp.Add(*new), term.monomial)


def is_drawn_from(gain: Expr, losses: list[Expr]) -> bool:
    """Whether a gain can be all or a share of one of the losses of its source."""
    return any(
        bool(gain - loss <= 0) if (gain - loss).is_number else gain.free_symbols & loss.free_symbols
        for loss in losses
    )
