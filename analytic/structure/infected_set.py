"""Completes the list of infected compartments.

A compartment feeds infection if it fills an infected one while all of those are empty: a latent
stage, a reservoir, a vector, or the recovered if they relapse. Those who can only be infected
again feed nothing, since that takes an infective.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.rational import is_finite, is_zero
from epiproof.analytic.algebra.terms import at_zero, monomials
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import Reduction, Var, has_state, states, steady
from epiproof.analytic.structure.expansion import RateTerm

_MAX_TRIALS = 2_000

Rates = dict[Var, Expr]


def with_all_infected(model: Model) -> Model:
    """The model with the compartments that feed infection among its infected, and a note."""
    listed = frozenset(model.infected)
    if not listed:
        return model
    rates = {
        var: _at_switch_values(rate, model)
        for var, rate in zip(model.compartments, model.equations)
    }
    if all(_inflow(rates[var], listed) == 0 for var in listed):
        return model
    rates = {var: _plain(rate) for var, rate in rates.items()}
    occupied = {var for var, value in model.disease_free if value != 0}
    closures = [
        closure
        for closure in islice(_closures(rates, listed, set()), _MAX_TRIALS)
        if closure and not closure & occupied and _leaves_susceptibles(rates, closure, listed)
    ]
    if not closures:
        return model
    best = min(closures, key=lambda closure: (_drained(rates, closure - listed), len(closure)))
    added = [var for var in model.compartments if var in best - listed]
    if not added:
        return model
    names = ", ".join(f"`{var.label}`" for var in added)
    verbs = "feeds infection, so it counts" if len(added) == 1 else "feed infection, so they count"
    infected = tuple(var for var in model.compartments if var in best)
    return replace(model, infected=infected, notes=(*model.notes, f"{names} {verbs} as infected."))


def _at_switch_values(rate: Expr, model: Model) -> Expr:
    """With numbers inside each `min`, `max` and condition, so that min(0, c) is seen to be 0."""
    rate = model.without_definitions(rate)
    values = {p: v for p, v in model.parameters if not isinstance(p, Var)}
    return rate.xreplace({s: s.xreplace(values) for s in rate.atoms(sp.Min, sp.Max, sp.Rel)})


def _plain(rate: Expr) -> Expr:
    """Neither delays nor classes change who feeds whom."""
    return steady(rate).replace(
        lambda part: isinstance(part, Reduction) and has_state(part), lambda part: part.summand
    )


def _inflow(rate: Expr, empty: frozenset[Var]) -> Expr:
    """The rate while some compartments are empty; 0 if it has no value then."""
    try:
        rest = at_zero(rate, empty)
    except TypeError:  # a comparison with 0/0
        return sp.S.Zero
    return rest if rest != 0 and is_finite(rest) and not is_zero(rest) else sp.S.Zero


def _closures(
    rates: Rates, empty: frozenset[Var], seen: set[frozenset[Var]]
) -> Iterator[frozenset[Var] | None]:
    """The larger sets that stay empty, with None for each dead end."""
    inflows = (_inflow(rate, empty) for var, rate in rates.items() if var in empty)
    inflow = next((inflow for inflow in inflows if inflow != 0), None)
    if inflow is None:
        yield empty
        return
    yield None
    terms = [term for term in monomials(inflow) if term != 1] or [sp.S.One]
    # 1 − e^(−βW) vanishes with W only as a whole.
    for var in states(inflow):
        stops = any(at_zero(part, {var}) == 0 for part in (terms[0], inflow))
        if (stops or _is_inside(var, terms)) and (larger := empty | {var}) not in seen:
            seen.add(larger)
            yield from _closures(rates, larger, seen)


def _is_inside(var: Var, terms: list[Expr]) -> bool:
    return any(call.has(var) for term in terms for call in term.atoms(sp.Function))


def _contacts(rate: Expr) -> Iterator[tuple[set[Var], bool]]:
    """The compartments of each term that needs two, and whether it is a loss."""
    for monomial, coefficient in monomials(rate).items():
        above = sp.Mul(*RateTerm(coefficient, monomial).factors)
        if above.has(sp.Function):  # 1 − e^(−βW) has terms of both signs
            yield from ((set(states(above)), is_loss) for is_loss in (False, True))
        elif has_state(above) and (not above.is_Symbol or monomial.has(above**2)):
            yield set(states(above)), coefficient.could_extract_minus_sign()


def _drained(rates: Rates, added: frozenset[Var]) -> int:
    """How many of them lose by contact, as susceptibles do."""
    return sum(
        any(
            is_loss and var in needed and len(needed) > 1
            for needed, is_loss in _contacts(rates[var])
        )
        for var in added
    )


def _leaves_susceptibles(rates: Rates, closure: frozenset[Var], listed: frozenset[Var]) -> bool:
    """Whether each group that was added to still has someone to infect. Otherwise its
    susceptibles were added, because they fall ill by themselves."""
    if not any(any(_contacts(rates[var])) for var in closure):  # all is linear
        net = monomials(sp.Add(*map(rates.get, closure))).values()
        return any(not part.could_extract_minus_sign() for c in net for part in sp.Add.make_args(c))
    import networkx as nx  # most models never get here, and loading should stay quick

    graph = nx.Graph()
    graph.add_nodes_from(closure)
    graph.add_edges_from((x, y) for x in closure for y in monomials(rates[x]) if y in closure)
    groups = [group for group in nx.connected_components(graph) if group - listed]
    for group in groups:
        members = group if any(any(_contacts(rates[var])) for var in group) else closure
        if not any(_infects_others(var, rates, closure) for var in members):
            return False
    return True


def _infects_others(var: Var, rates: Rates, closure: frozenset[Var]) -> bool:
    gained = [needed for x in closure for needed, is_loss in _contacts(rates[x]) if not is_loss]
    for needed, is_loss in _contacts(rates[var]):
        # A loss that nobody gains belongs to a share of susceptibles, as in βV(1 − I).
        is_share = is_loss and var in needed and needed not in gained and needed <= closure
        if is_share or (not is_loss and needed - closure):
            return True
    return False
