"""Terms that read as one movement between compartments, and whether their sides match."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import sympy as sp
from sympy import Expr

from epiproof.analytic.symbols import Var, has_state, states
from epiproof.analytic.system import System
from epiproof.analytic.terms import monomials


@dataclass(frozen=True)
class Transfer:
    """`term` occurs in each compartment's equation with the number beside it."""

    term: Expr
    multiples: tuple[tuple[Var, Expr], ...]

    @property
    def imbalance(self) -> Expr:
        return sp.Add(*(multiple for _, multiple in self.multiples))


def transfers(system: System) -> list[Transfer]:
    """Terms, with their parameters, that a compartment in them loses or gains and another holds
    too. A plain number times one compartment may hide deaths, and a term that only leaves
    compartments may be one death rate for all; neither is listed."""
    groups: dict[Expr, dict[Var, Expr]] = defaultdict(dict)
    for var, rate in system.rate.items():
        for monomial, coefficient in monomials(rate).items():
            for part in sp.Add.make_args(sp.expand_mul(coefficient)) if has_state(monomial) else ():
                number, rest = part.as_coeff_Mul()
                group = groups[rest * monomial]
                group[var] = group.get(var, 0) + number
    return [
        Transfer(term, tuple(group.items()))
        for term, group in groups.items()
        if len(group) > 1 and not term.is_Symbol and _is_movement(term, group, system)
    ]


def _is_movement(term: Expr, group: dict[Var, Expr], system: System) -> bool:
    inside = {var.delayed(0) for var in states(term)}
    has_loss, has_gain = (any(sign * x > 0 for x in group.values()) for sign in (-1, 1))
    is_linear = len(states(term)) == 1
    if has_loss and has_gain:
        return True
    # Both sides of an infection with the same sign.
    return not is_linear and bool(inside & set(group)) and bool(set(group) & set(system.infected))
