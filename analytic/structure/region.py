"""The feasible region: no compartment is negative, and the totals found here keep their limits."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.domain import Domain
from epiproof.analytic.algebra.rational import tidy
from epiproof.analytic.algebra.signs import NOT_MINUS, NOT_PLUS, PLUS, signs
from epiproof.analytic.algebra.terms import is_share, monomials, written_terms
from epiproof.analytic.model.symbols import Var, has_state, states, steady
from epiproof.analytic.structure.populations import populations
from epiproof.analytic.structure.structure import Structure
from epiproof.analytic.structure.system import System, with_couplings


@dataclass(frozen=True)
class Bound:
    """total ≤ limit. A `conserved` total equals its limit, and a `relaxing` one tends to it. A
    `share` is a compartment that the model writes as a difference, such as 1 − I − R."""

    total: Expr
    limit: Expr
    kind: Literal["conserved", "relaxing", "share", "dissipated"]


@lru_cache(maxsize=512)
def bounds(structure: Structure, domain: Domain) -> tuple[Bound, ...]:
    system = structure.core
    domain = with_couplings(replace(domain, where_defined=True), system)
    found = [*_from_totals(structure, domain), *shares(system)]
    found += list(_dissipated(structure, domain, found))
    return tuple(dict.fromkeys(found))


def _from_totals(structure: Structure, domain: Domain) -> Iterator[Bound]:
    for total, level in structure.levels.items():
        parts = [*dict(total.weights).values(), *dict(total.memory).values(), total.rate, level]
        if not total.is_stage and all(signs(part, domain) <= NOT_MINUS for part in parts):
            kind = (
                "dissipated" if total.memory else "conserved" if total.is_conserved else "relaxing"
            )
            yield Bound(total.present, level, kind)  # type: ignore[arg-type]


def shares(system: System) -> list[Bound]:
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


def _dissipated(structure: Structure, domain: Domain, known: list[Bound]) -> Iterator[Bound]:
    """Totals with N' ≤ b − aN."""
    system = structure.core
    covered = set(states(*(bound.total for bound in known)))
    groups = populations(structure)
    groups += [set(system.compartments), *({var} for var in system.compartments)]
    for group in groups:
        if group <= covered:
            continue
        total, rate = sp.Add(*group), sp.Add(*(system.rate[var] for var in group))
        source = monomials(rate).get(sp.S.One, sp.S.Zero)
        for loss in _loss_rates(rate, group):
            is_bounded = signs(loss, domain) == signs(source, domain) == PLUS
            if is_bounded and signs(rate - source + loss * total, domain) <= NOT_PLUS:
                covered |= group
                yield Bound(total, tidy(source / loss), "dissipated")
                break


def _loss_rates(rate: Expr, group: set[Var]) -> list[Expr]:
    losses = [-monomials(rate).get(var, sp.S.Zero) for var in sorted(group, key=str)]
    return list(dict.fromkeys([*losses, *(part for e in losses for part in sp.Add.make_args(e))]))
