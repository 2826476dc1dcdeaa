"""R0, as the spectral radius of the next-generation matrix F V⁻¹.

Theorem (van den Driessche and Watmough 2002; Berman and Plemmons 1994, ch. 6). If F ≥ 0 and V is
a nonsingular M-matrix, then R0 − r has the sign of the rightmost eigenvalue of F/r − V, for r > 0.
So two tests enclose R0, and one in exact arithmetic shows a tie.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import sympy as sp
from flint import arb, fmpq

from epiproof.analytic.model.symbols import states
from epiproof.verify.checker.balls.blocks import Blocks, Entries, dense_blocks, reachable
from epiproof.verify.checker.balls.numbers import ZERO, Number, is_finite
from epiproof.verify.checker.balls.rest import RestSystem, State
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.polynomials import exact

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
    equations, named = system.equations, hints["new_infections"]
    new = {x: named.get(x.label, sp.S.Zero) for x in system.infected}
    new = {x: system.opened(equations.coupled(equations.plain(e))) for x, e in new.items()}
    if not {var.present for var in states(*new.values())} <= set(system.columns):
        raise Refused("the new infections are not terms of the equations")
    system.require_smooth([*new.values(), *(system.rates[x] for x in new), *system.summands.values()], state)
    rows = [new.get(x, sp.S.Zero) for x in system.compartments]
    rest = [system.rates[x] - new[x] if x in new else sp.S.Zero for x in system.compartments]
    gains, moves = system.jacobian(rows, state), system.jacobian(rest, state)
    inside = {i for i, x in enumerate(system.columns) if x in new or x in system.couplings}
    sources = {j for i, j in gains.entries if i < gains.size and j in inside}
    reach = reachable([at for at in moves.entries if inside.issuperset(at)], moves.order)
    feeding = {int(j) for i in sources for j in np.flatnonzero(reach[i])}
    kept = {at: x for at, x in moves.entries.items() if feeding.issuperset(at)}
    kept |= {(i, i): np.array([fmpq(-1)]) for i in range(moves.size) if i not in feeding}
    new_entries = {
        at: x for at, x in gains.entries.items() if at[0] < gains.size and feeding.issuperset(at)
    }
    moves = replace(moves, entries=kept)
    if not is_finite(*new_entries.values(), *kept.values(), *system.at(rows + rest, state)):
        raise Refused("the infected equations have no finite derivative at the disease-free state")
    if any(not (w >= 0).all() for j, w in enumerate(moves.weights, moves.size) if j in feeding):
        new_entries, moves = _written_out(new_entries, moves)
    if not all((x >= 0).all() for x in new_entries.values()):
        raise Refused("a new infection is negative")
    if not all((x >= 0).all() for (i, j), x in moves.entries.items() if i != j or i >= moves.size):
        raise Refused("one infected compartment drains another, so V is no M-matrix")
    if moves.growth() != -1:
        raise Refused("infection does not die out without new infections")
    return new_entries, moves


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
    new, rest = (np.vstack([applied(e, row) for row in range(size)]) for e in (gains, moves.entries))
    return dense_blocks(new).entries, dense_blocks(rest)
