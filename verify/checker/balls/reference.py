"""Which equilibrium a claim means by "the" disease-free state, or "the" equilibrium.

The disease-free state is the one in [disease_free]. Otherwise it is the feasible one with most
compartments occupied, and then the largest total. Among a continuum, everyone is susceptible.
In a model without infection, the equilibrium is the one nearest to [initial].
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import sympy as sp
from flint import arb
from sympy import Expr

from epiproof.analytic.model.symbols import Var, steady
from epiproof.verify.checker.balls.exclusion import BoxExclusion, SummedEquation
from epiproof.verify.checker.balls.listing import solutions, without_infection
from epiproof.verify.checker.balls.numbers import Number, is_empty, row_of
from epiproof.verify.checker.balls.rest import RestSystem, State
from epiproof.verify.checker.balls.written_out import Continuum
from epiproof.verify.checker.certificate import Refused


def disease_free_state(system: RestSystem, must_rest: bool) -> State | None:
    """Values in [disease_free] that contradict the equations replace their own equations, unless
    the state `must_rest`."""
    balance, equations = system.balance(), system.equations
    given = {
        x: x - system.opened(steady(equations.coupled(equations.plain(value))))
        for x, value in system.model.disease_free
        if x in balance
    }
    attempts = [[*balance.values(), *given.values()]]
    if given:
        attempts.append(list(balance.values() if must_rest else (balance | given).values()))
    for attempt in attempts:
        if found := _with_everyone_susceptible(system, without_infection(system, attempt)):
            return _fullest(found)[0]
    return None


def _with_everyone_susceptible(system: RestSystem, equations: list[Expr]) -> list[State]:
    conventions, is_plain = list(_conventions(system)), True
    while True:
        try:
            found = solutions(system, equations, narrowed=_fullest)
        except Continuum as continuum:
            moving = [pair for pair in conventions if pair[0] in continuum.moving]
            if not moving:
                raise
            conventions.remove(moving[0])
            equations, is_plain = [*equations, moving[0][1]], False
            continue
        if not found and not is_plain:
            raise Refused("no disease-free state has everyone susceptible")
        return found


def _conventions(system: RestSystem) -> Iterator[tuple[Var, Expr]]:
    """Equations that fix a compartment. One that only infection fills is empty. In a population,
    the first susceptible one takes everyone whom the others do not start with."""
    region, start = system.region, system.start
    rates = dict(zip(system.rates, without_infection(system, map(steady, system.rates.values()))))
    unfed = [x for x in rates if x not in region.susceptible]
    while True:
        zeros = dict.fromkeys(unfed, sp.S.Zero)
        still = [x for x, rate in rates.items() if rate.xreplace(zeros) == 0]
        if set(unfed) <= set(still):
            break
        unfed = [x for x in unfed if x in still]
    yield from ((x, x) for x in unfed)
    at_risk = sorted(region.susceptible, key=lambda x: start[x] == 0)
    for population in region.populations:
        members = [x for x in at_risk if x in population]
        yield from ((x, x - start[x]) for x in reversed(members[1:]) if x in still)
        if members:
            yield members[0], sp.Add(*(x - start[x] for x in population))


def _fullest(found: list[State]) -> list[State]:
    def occupied(state: State) -> int:
        return sum(not is_empty(row) for row in state.values())

    most = max(map(occupied, found), default=0)
    full = [state for state in found if occupied(state) == most]
    size = max((len(row) for state in full for row in state.values()), default=1)
    return full and [
        largest(full, lambda state: sum(row.sum() * (size // len(row)) for row in state.values()))
    ]


def largest(found: Sequence[State], measure: Callable[[State], Number]) -> State:
    sizes = [measure(state) for state in found]
    for position, size in enumerate(sizes):
        if all(size > other for other in (*sizes[:position], *sizes[position + 1 :])):
            return found[position]
    raise Refused("two equilibria are level, so it is not clear which one is meant")


def nearest(system: RestSystem, found: Sequence[State]) -> State:
    return largest(found, lambda state: -_squared_distance(system, state))


def nearest_within(system: RestSystem, known: State) -> State:
    """Without a list of them all: from those that are no further away than a known one."""
    if system.classes > 1 or system.couplings:
        raise Refused("it was not shown which equilibrium is nearest to [initial]")
    reach = arb(0, arb(_squared_distance(system, known).upper()).sqrt().upper())
    whole = [system.values.ball(value) + reach for value in system.start.values()]
    equations = [SummedEquation(equation) for equation in system.balance().values()]
    roots = BoxExclusion(system.values, equations, system.compartments, {}).roots(whole)
    return nearest(system, [dict(zip(system.compartments, map(row_of, root))) for root in roots])


def _squared_distance(system: RestSystem, state: State) -> arb:
    gaps = [system.values.spread(state[x] - system.values.row(e)) for x, e in system.start.items()]
    return arb(sum((gap * gap).sum() for gap in gaps))
