"""Terms that read as one movement between compartments, and whether their sides match."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.terms import monomials
from epiproof.analytic.model.symbols import Var, has_state, states
from epiproof.analytic.structure.region import shares
from epiproof.analytic.structure.structure import sinks_of
from epiproof.analytic.structure.system import System


@dataclass(frozen=True)
class Transfer:
    """`term` occurs in each compartment's equation with the number beside it."""

    term: Expr
    multiples: tuple[tuple[Var, Expr], ...]

    @property
    def imbalance(self) -> Expr:
        return sp.Add(*(multiple for _, multiple in self.multiples))


def transfers(system: System) -> list[Transfer]:
    """Terms that occur, with the same parameters, in several equations. A plain number times one
    compartment may hide deaths, and one from 1 − I − R may hide anything; they are not listed."""
    groups: dict[Expr, dict[Var, Expr]] = defaultdict(dict)
    uses: Counter[Expr] = Counter()
    for var, rate in system.rate.items():
        for monomial, coefficient in monomials(rate).items():
            for part in sp.Add.make_args(sp.expand_mul(coefficient)) if has_state(monomial) else ():
                number, rest = part.as_coeff_Mul()
                uses[rest] += 1
                group = groups[rest * monomial]
                group[var] = group.get(var, 0) + number
    counters, has_shares, found = sinks_of(system), bool(shares(system)), []
    for term, group in groups.items():
        is_mixed = min(group.values()) < 0 < max(group.values())
        # Both sides of an infection with one sign; crowding has its parameter in more terms.
        is_alone = uses[term.as_independent(*states(term))[0]] == len(group) == len(states(term))
        is_infection = is_alone and len(group) == 2 and len(set(group) & set(system.infected)) == 1
        may_hide = term.is_Symbol or (has_shares and term.free_symbols == set(states(term)))
        if not may_hide and (is_mixed or is_infection):
            found.append(Transfer(term, _without_counters(group, counters)))
    return found


def _without_counters(group: dict[Var, Expr], counters: list[Var]) -> tuple[tuple[Var, Expr], ...]:
    """A tally, such as of all cases so far, gains what another compartment gains too."""
    kept = dict(group)
    for var in reversed(counters):
        gains = [x for x in kept.values() if x > 0]
        if len(gains) > 1 and 0 < kept.get(var, 0) <= sum(kept.values()):
            del kept[var]
    return tuple(kept.items())
