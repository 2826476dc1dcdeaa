"""R0, as the spectral radius of the next-generation matrix F V⁻¹.

Theorem (van den Driessche and Watmough 2002; Berman and Plemmons 1994, ch. 6). If F ≥ 0 and V is
a nonsingular M-matrix, then R0 − r has the sign of the rightmost eigenvalue of F/r − V, for r > 0.
So two tests enclose R0, and one in exact arithmetic shows a tie.
"""

from __future__ import annotations

from copy import copy
from dataclasses import replace

import numpy as np
import sympy as sp
from flint import arb, fmpq
from sympy import Expr

from epiproof.analytic.model.symbols import Var, has_state, states
from epiproof.verify.checker.balls.blocks import Blocks, Entries, dense_blocks, reachable
from epiproof.verify.checker.balls.numbers import (
    ONE,
    ZERO,
    Number,
    interval_around,
    is_finite,
    row_of,
)
from epiproof.verify.checker.balls.rest import RestSystem, State
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.polynomials import exact
from epiproof.verify.checker.signs import NOT_MINUS, interval_of
from epiproof.verify.checker.transmission import check_split

_MARGINS = tuple(fmpq(1, 10**digits) for digits in (25, 12, 7))
_MAX_DENSE = 80


def enclosed_R0(system: RestSystem, state: State, hints: Hints) -> Number:
    """At the disease-free `state`. The hints give the `new_infections` and a rational near `R0`."""
    gains, moves = _split(system, state, hints)
    if not replace(moves, entries=_sum(gains, moves, fmpq(1))).on_loops().entries.keys() & gains:
        return ZERO

    def against(r: fmpq) -> int | None:
        return replace(moves, entries=_sum(gains, moves, r)).growth()

    guess = exact(sp.Rational(hints["R0"]))
    if guess > 0 and against(guess) == 0:
        return guess
    for margin in _MARGINS:
        low, high = guess * (1 - margin), guess * (1 + margin)
        if guess > 0 and against(low) == 1 and against(high) == -1:
            return arb(low).union(arb(high))
    raise Refused("R0 is not where the hint puts it")


def _split(system: RestSystem, state: State, hints: Hints) -> tuple[Entries, Blocks]:
    """F and −V, on the infected compartments that feed infection."""
    new, rates = _terms(system, hints)
    system.require_smooth([*new.values(), *rates.values(), *system.summands.values()], state)
    rows = [new.get(x, sp.S.Zero) for x in system.compartments]
    rest = [rates[x] - new[x] if x in new else sp.S.Zero for x in system.compartments]
    moves = system.jacobian(rest, state)
    inside = {i for i, x in enumerate(system.columns) if x in new or x in system.couplings}
    gains = _within(system.jacobian(rows, state).entries, inside)
    gains = {(i, j): x for (i, j), x in gains.items() if i < moves.size}
    moves = replace(moves, entries=_within(moves.entries, inside))
    if not is_finite(*gains.values(), *moves.entries.values(), *system.at(rows + rest, state)):
        raise Refused("the infected equations have no finite derivative at the disease-free state")
    read = {j for _, j in (*gains, *moves.entries)}
    if any(not (w >= 0).all() for j, w in enumerate(moves.weights, moves.size) if j in read):
        gains, moves = _written_out(gains, moves)
    reach = reachable(list(moves.entries), moves.order)
    feeding = {int(i) for _, j in gains for i in np.flatnonzero(reach[j])}
    gains, kept = _within(gains, feeding), _within(moves.entries, feeding)
    if not all((x >= 0).all() for x in gains.values()):
        raise Refused("a new infection is negative")
    entries = (kept | moves.on_loops().entries).items()
    if not all((x >= 0).all() for (i, j), x in entries if i != j):
        raise Refused("one infected compartment drains another, so V is no M-matrix")
    kept |= {(i, i): row_of(-ONE) for i in range(moves.size) if i not in feeding}
    if moves.growth() not in (-1, 0) or replace(moves, entries=kept).growth() != -1:
        raise Refused("infection does not die out without new infections")
    return gains, replace(moves, entries=kept)


def _terms(system: RestSystem, hints: Hints) -> tuple[dict[Var, Expr], dict[Var, Expr]]:
    """The new infections and the rates. A stage of fixed length is given by its integral, so that
    R0 counts the whole stay in it."""
    equations, named = system.equations, hints["new_infections"]
    new = {x: equations.coupled(equations.plain(named.get(x.label, 0))) for x in system.infected}
    if not {var.present for var in states(*new.values())} <= set(system.columns):
        raise Refused("the new infections are not terms of the equations")
    rates = {x: equations.rates[x] for x in new}
    for total in filter(
        system.books.is_stage, () if system.model.new_infections else system.totals
    ):
        ((x, weight),) = total.weights.items()
        if x in rates:
            rates[x] = -total.at_rest / weight
    opened = {x: system.opened(term) for x, term in new.items()}
    rates = {x: system.opened(rate) for x, rate in rates.items()}
    integrated = copy(equations)
    integrated.rates = equations.rates | rates
    check_split(integrated, new if system.model.new_infections else opened, _facts(system))
    return opened, rates


def _facts(system: RestSystem) -> Facts:
    intervals = dict.fromkeys(system.region.nonnegative, interval_of(NOT_MINUS))
    constants = sp.Tuple(*system.equations.rates.values()).free_symbols
    for symbol in (s for s in constants if not has_state(s)):
        intervals[symbol] = interval_around(system.values.row(symbol).ravel())
    return Facts(intervals)


def _within(entries: Entries, members: set[int]) -> Entries:
    return {place: x for place, x in entries.items() if members.issuperset(place)}


def _sum(gains: Entries, moves: Blocks, r: fmpq) -> Entries:
    return moves.entries | {at: x / r + moves.entries.get(at, ZERO) for at, x in gains.items()}


def _written_out(gains: Entries, moves: Blocks) -> tuple[Entries, Blocks]:
    """With a row for each compartment of each class, as movement between classes needs."""
    size, count = moves.size, moves.classes
    if size * count > _MAX_DENSE:
        raise Refused("a matrix that couples the classes has a negative entry")
    unit = np.eye(size * count, dtype=int).astype(object) * fmpq(1)
    forms = list(unit.reshape(size, count, -1))  # each quantity as a linear form in the state

    def applied(entries: Entries, row: int) -> np.ndarray:
        parts = (x[:, None] * forms[j] for (i, j), x in entries.items() if i == row)
        return sum(parts, 0 * forms[0])

    for row, weights in enumerate(moves.weights, size):
        forms.append(weights @ applied(moves.entries, row))
    new, rest = (
        np.vstack([applied(e, row) for row in range(size)]) for e in (gains, moves.entries)
    )
    return dense_blocks(new).entries, dense_blocks(rest)
