"""The feasible region. Solutions that start in it stay in it.

No compartment is negative, conserved totals have their initial values, and stages are compatible.
A sum N of compartments with N' ≤ b − aN everywhere has N ≤ b/a. A share that the model writes,
such as 1 − I − R, is not negative if I + R cannot rise while it is. A bound that is not shown to
be invariant is left out.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations
from typing import Literal

import networkx as nx
import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.domain import POSITIVE, Domain
from epiproof.analytic.algebra.rational import tidy
from epiproof.analytic.algebra.sides import winners
from epiproof.analytic.algebra.signs import NOT_MINUS, NOT_PLUS, PLUS, signs
from epiproof.analytic.algebra.terms import is_share, monomials, written_terms
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import Var, has_state, reserved, states, steady
from epiproof.analytic.structure.assumptions import domains
from epiproof.analytic.structure.expansion import multiplied_out
from epiproof.analytic.structure.populations import movements, populations
from epiproof.analytic.structure.structure import Structure, structure_of
from epiproof.analytic.structure.system import System, with_couplings

_MAX_FOR_ALL_SUMS = 6  # compartments; beyond that, only sums that nobody enters from the others
_EXCESS = reserved("excess")


@dataclass(frozen=True)
class Bound:
    """total ≤ limit. Only a `conserved` total equals its limit; a `relaxing` one tends to it. A
    `share` is a compartment that the model writes as a difference, such as 1 − I − R."""

    total: Expr
    limit: Expr
    kind: Literal["conserved", "relaxing", "share", "dissipated"]


@lru_cache(maxsize=512)
def bounds(structure: Structure, domain: Domain) -> tuple[Bound, ...]:
    """Those that hold for all parameters in the domain."""
    system = structure.core
    signed = {var: span for var, span in structure.domain.ranges if var in structure.signed}
    domain = replace(domain, where_defined=True).assuming(signed if system.infected else {})
    domain = with_couplings(domain, system)
    found = list(_from_totals(structure, domain))
    found += [share for share in shares(system) if _is_invariant(share, system, domain)]
    for bound in _dissipated(structure, domain):
        if not any(_implies(known, bound, domain) for known in found):
            found.append(bound)
    return tuple(dict.fromkeys(found))


def bounds_at(model: Model) -> tuple[Bound, ...]:
    """Those that hold at the model's own values, where more signs are known."""
    structure = structure_of(model)
    general = bounds(structure, structure.domain)
    *_, exact = domains(model)
    totals = {bound.total for bound in general}
    return (*general, *(bound for bound in bounds(structure, exact) if bound.total not in totals))


def _from_totals(structure: Structure, domain: Domain) -> Iterator[Bound]:
    for total, level in structure.levels.items():
        parts = [*dict(total.weights).values(), *dict(total.memory).values(), total.rate, level]
        if total.is_stage or not all(signs(part, domain) <= NOT_MINUS for part in parts):
            continue
        if total.memory:
            yield Bound(total.present, level, "dissipated")
        else:
            yield Bound(total.present, level, "conserved" if total.is_conserved else "relaxing")


def shares(system: System) -> list[Bound]:
    """The differences that are written as factors, whether or not they stay positive."""
    terms = (term for rate in system.rates for term in written_terms(rate))
    sums = {
        steady(f) for term in terms for f in sp.Mul.make_args(term) if f.is_Add and has_state(f)
    }
    found = []
    for share in sorted(filter(is_share, sums), key=sp.default_sort_key):
        parts = dict(monomials(share))
        limit = parts.pop(sp.S.One, None)
        if limit is not None and all(part in system.compartments for part in parts):
            found.append(Bound(-sp.Add(*(x * c for x, c in parts.items())), limit, "share"))
    return found


def _is_invariant(share: Bound, system: System, domain: Domain) -> bool:
    """Whether the total cannot rise while it exceeds its limit."""
    if signs(share.limit, domain) != PLUS:
        return False
    rate = sp.Add(*(weight * system.rate[var] for var, weight in monomials(share.total).items()))
    beyond = domain.assuming({_EXCESS: POSITIVE})
    gap, one = share.limit - share.total, (share.total - _EXCESS) / share.limit
    multiples = {total: tidy(total / gap) for total in rate.atoms(sp.Add) if has_state(total)}
    written = {total: -_EXCESS * c for total, c in multiples.items() if not has_state(c)}
    if signs(rate.xreplace(written), beyond) <= NOT_PLUS:
        return True
    # Where the share was multiplied out, a gain times 1 cancels against its depletion.
    terms = [
        part * monomial * (one if signs(part, domain) == PLUS else 1)
        for monomial, coefficient in monomials(rate).items()
        for part in sp.Add.make_args(multiplied_out(coefficient))
    ]
    return signs(sp.Add(*terms), beyond) <= NOT_PLUS


def _dissipated(structure: Structure, domain: Domain) -> Iterator[Bound]:
    """Sums with N' ≤ b − aN, the largest first; a is the least of their rates of loss."""
    for group, terms in _sums(structure):
        source = terms.get(sp.S.One, sp.S.Zero)
        losses = [-terms.get(var, sp.S.Zero) for var in group]
        if not all(signs(x, domain) == PLUS for x in (source, *losses)):
            continue
        rest = sp.Add(*(c * m for m, c in terms.items() if m != 1 and m not in group))
        is_counted = all(signs(var, domain) <= NOT_MINUS for var in group)
        if is_counted and signs(rest, domain) <= NOT_PLUS:
            least = sp.Min(*winners(losses, -1, domain))
            yield Bound(sp.Add(*group), tidy(source / least), "dissipated")


@lru_cache(maxsize=256)
def _sums(structure: Structure) -> list[tuple[tuple[Var, ...], dict[Expr, Expr]]]:
    """Sets of compartments that have a source, with the terms of their sum's derivative."""
    system, graph = structure.core, movements(structure)
    names = system.compartments
    if len(names) <= _MAX_FOR_ALL_SUMS:
        sets = [set(c) for count in range(len(names)) for c in combinations(names, count + 1)]
    else:
        sets = [set(names), *populations(structure)]
        sets += [{var} | nx.ancestors(graph, var) for var in names]
    sourced = {var for var, rate in system.rate.items() if 1 in monomials(rate)}
    groups = dict.fromkeys(tuple(var for var in names if var in s) for s in sets if s & sourced)
    return [
        (group, monomials(sp.Add(*map(system.rate.get, group))))
        for group in sorted(groups, key=len, reverse=True)
    ]


def _implies(known: Bound, bound: Bound, domain: Domain) -> bool:
    if not set(states(bound.total)) <= set(states(known.total)):
        return False
    gaps = (known.total - bound.total, bound.limit - known.limit)
    return all(signs(gap, domain) <= NOT_MINUS for gap in gaps)
