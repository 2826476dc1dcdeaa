"""Whether the equations have a derivative at a state, within the feasible region."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import sympy as sp
from sympy import Expr

from epiproof.analytic.derivations.linearisation import derivative
from epiproof.analytic.model.symbols import states, steady
from epiproof.analytic.structure.switches import Switch, has_switches, switches
from epiproof.analytic.structure.system import System
from epiproof.numeric.balance import Balance, magnitude

_CLOSE = 1e-9  # relative; a state found by Newton's method is no sharper near a kink


def kink_at(balance: Balance, state: np.ndarray, infected_only: bool = False) -> str:
    """Why the equations have no linearisation at a state; or nothing, if no switch is in the way.

    Switches that the feasible region decides, such as max(I, 0), are no obstacle. Nor is one whose
    two sides agree in value and slope, or one that guards a class that stays empty.
    """
    if not has_switches(balance.core):
        return ""
    floats, at = balance.instance.floats, balance.values(state)
    for source, switch in _switches(balance.core, infected_only):
        gap, size = floats.table((switch.gap, magnitude(switch.gap)), at)
        is_on = (np.abs(gap) <= _CLOSE * size) & ~_stays_empty(balance, state, switch.gap)
        if not is_on.any():
            continue
        first, second = (floats.table(side, at)[:, is_on] for side in _sides(source, switch))
        terms = floats.table((magnitude(source),), at)[0, is_on]
        agree = np.abs(first - second) <= 1e3 * _CLOSE * np.abs([first, second]).max(axis=(0, 1))
        if not (np.abs(first[0] - second[0]) <= 1e3 * _CLOSE * terms).all():
            return f"a rate jumps there, at `{switch}`"
        if not agree[1:].all():
            return f"a rate has a corner there, at `{switch}`"
    return ""


@lru_cache(maxsize=256)
def _switches(system: System, infected_only: bool) -> list[tuple[Expr, Switch]]:
    rates = [system.rate[x] for x in (system.infected if infected_only else system.compartments)]
    sources = [*rates, *(coupling.summand for coupling in system.couplings)]
    return [(source, switch) for source in sources for switch in switches(source)]


@lru_cache(maxsize=1024)
def _sides(source: Expr, switch: Switch) -> list[tuple[Expr, ...]]:
    """The expression and its derivatives, on each side."""
    sides = (source.xreplace({switch.part: side}) for side in switch.sides)
    return [(side, *(derivative(side, var) for var in states(source))) for side in sides]


def _stays_empty(balance: Balance, state: np.ndarray, gap: Expr) -> np.ndarray:
    """For each class, whether a conserved total of 0 holds all the gap's compartments at 0."""
    names, needed = balance.core.compartments, set(states(steady(gap)))
    found = np.zeros(state.shape[1], dtype=bool)
    for total in balance.structure.totals:
        members = dict(total.weights)
        if needed <= set(members) and all(sp.S(w).is_positive for w in members.values()):
            source = balance.instance.floats.table((total.source,))[0]
            rows = [names.index(var) for var in members]
            is_empty = ~state[rows].any(axis=0) & ~balance.start[rows].any(axis=0)
            found |= is_empty & (source == 0)
    return found
