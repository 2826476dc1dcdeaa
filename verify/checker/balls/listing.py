"""Complete lists of feasible equilibria.

Elimination gives candidates that include every equilibrium. Each is then ruled out, or shown to be
one. If neither can be done for some candidate, there is no list.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import product
from math import prod

import numpy as np
import sympy as sp
from flint import arb, fmpq
from sympy import Expr

from epiproof.analytic.model.symbols import states
from epiproof.verify.checker.balls.enclosure import are_apart, as_table, enclosed, is_feasible
from epiproof.verify.checker.balls.numbers import is_defined, is_empty, is_finite, sign
from epiproof.verify.checker.balls.rest import RestSystem, State
from epiproof.verify.checker.balls.self_consistency import by_couplings
from epiproof.verify.checker.balls.written_out import Candidate, Continuum, written_out
from epiproof.verify.checker.certificate import Refused

MAX_LISTED = 256
_MAX_WRITTEN_OUT = 48  # compartments times classes
_MAX_SEPARATE_CLASSES = 200
Choice = Callable[[list[State]], list[State]]


def solutions(
    system: RestSystem,
    equations: Sequence[Expr],
    is_endemic: bool = False,
    known: Sequence[State] = (),
    narrowed: Choice = list,
) -> list[State]:
    """Every feasible solution; if `is_endemic`, every one with infection. Where the classes do not
    meet, `narrowed` picks from each class's solutions before they are combined."""
    start = dict(zip(system.start, system.values.rows(list(system.start.values()))))
    if not is_finite(*system.at(list(system.rates.values()), start)):
        raise Refused("a rate is not defined at [initial], as where a class is empty")
    every = range(system.classes)

    def confirmed(candidates: Iterable[Candidate]) -> list[State]:
        found = _confirmed(system, equations, candidates)
        return [state for state in found if not is_endemic or is_infected(system, state)]

    if system.classes > 1:
        try:
            return confirmed(by_couplings(system, equations, is_endemic, known))
        except Refused as refusal:
            is_separate = not set(states(*equations)) & set(system.couplings)
            if is_separate and system.classes <= _MAX_SEPARATE_CLASSES:
                with suppress(Continuum):
                    return confirmed(_class_by_class(system, equations, narrowed))
            if system.classes * len(system.compartments) > _MAX_WRITTEN_OUT:
                raise refusal
    return confirmed(written_out(system, equations, every, is_endemic))


def is_infected(system: RestSystem, state: State) -> bool:
    return not is_empty(*(state[x] for x in system.infected))


def _class_by_class(
    system: RestSystem, equations: Sequence[Expr], narrowed: Choice
) -> list[Candidate]:
    lists = [
        narrowed([each.state for each in written_out(system, equations, [k], False)])
        for k in range(system.classes)
    ]
    if prod(map(len, lists)) > MAX_LISTED:
        raise Refused(f"there may be more than {MAX_LISTED} equilibria")
    return [
        Candidate({x: np.concatenate([state[x] for state in choice]) for x in system.rates}, False)
        for choice in product(*lists)
    ]


def _confirmed(
    system: RestSystem, equations: Sequence[Expr], candidates: Iterable[Candidate]
) -> list[State]:
    found: list[tuple[State, State | None]] = []  # each with any balls known to hold no other
    met_undefined = False
    for state, is_solution in candidates:
        if any(any(state[x] < 0) for x in system.region.nonnegative & state.keys()):
            continue
        residual = system.at([*equations, *system.rates.values()], state)
        if any(sign(x) for row in residual[: len(equations)] for x in row):
            continue
        if not is_finite(*residual):
            if not _is_rational(state) or not _is_surely_undefined(system, state):
                raise Refused("a rate switches, or is not defined, at a possible equilibrium")
            met_undefined = True
            continue
        alone = state if _is_rational(state) else None
        is_exact = is_solution or is_empty(*residual[: len(equations)])
        if not is_exact or any(sign(x) is None for row in state.values() for x in row):
            state, alone = _identified(system, state)
        if not is_feasible(system, state):
            continue
        near = [pair for pair in found if not are_apart(pair[0], state)]
        if not near:
            found.append((state, alone))
        elif not any(wide and _holds(wide, state) for _, wide in near):
            alone = alone or _identified(system, state)[1]
            if not any(_holds(alone, other) for other, _ in near):
                raise Refused("two equilibria were not told apart")
        if len(found) > MAX_LISTED:
            raise Refused(f"there are more than {MAX_LISTED} equilibria")
    if met_undefined and not found:
        raise Refused("a rate is not defined at a possible equilibrium")
    return [state for state, _ in found]


def _is_rational(state: State) -> bool:
    return all(isinstance(x, fmpq) for row in state.values() for x in row)


def _is_surely_undefined(system: RestSystem, state: State) -> bool:
    """Where a rate has no enclosure: that is not because a ball holds a switch or a pole."""
    sources = sp.Tuple(*system.rates.values(), *system.summands.values())
    edges = [relation.lhs - relation.rhs for relation in sources.atoms(sp.Rel)]
    edges += [part.args[0] for part in sources.atoms(sp.Pow, sp.log)]
    values = (x for row in system.at(edges, state) for x in row)
    return not any(is_defined(x) and sign(x) is None for x in values)


def _identified(system: RestSystem, candidate: State) -> tuple[State, State]:
    """The one equilibrium that the candidate can be, and balls that hold no other."""
    table = as_table(system, list(candidate.values()))
    try:
        state, alone = enclosed(system, table, table == 0)
    except Refused:  # a signed variable can be 0 without staying so nearby
        state, alone = enclosed(system, table, np.zeros(table.shape, dtype=bool))
    is_small = ~((table > 0) | (table < 0))
    if (is_small != (table == 0)).any():
        with suppress(Refused):  # they may be small, and yet not 0
            emptied = enclosed(system, table, is_small)[0]
            state = emptied if _holds(alone, emptied) else state
    if not _holds(alone, candidate):
        raise Refused("an equilibrium was not enclosed closely enough")
    return state, alone


def _holds(wide: State, state: State) -> bool:
    pairs = (pair for x in wide for pair in zip(*np.broadcast_arrays(wide[x], state[x])))
    return all(a.contains(arb(b)) if isinstance(a, arb) else a == b for a, b in pairs)


def without_infection(system: RestSystem, equations: Iterable[Expr]) -> list[Expr]:
    """The equations where nobody is infected."""
    zeros = dict.fromkeys(system.infected, sp.S.Zero)
    for u, summand in system.summands.items():
        if summand.xreplace({x: zeros.get(x.present, x) for x in states(summand)}) == 0:
            zeros[u] = sp.S.Zero
    found = [equation.xreplace(zeros) for equation in equations]
    if any(equation.has(sp.nan, sp.zoo) for equation in found):
        raise Refused("a rate is not defined where nobody is infected")
    return [*found, *system.infected]
