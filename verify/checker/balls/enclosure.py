"""An equilibrium exists, by the interval Newton method.

Theorem (Neumaier 1990, ch. 5). Let f be smooth on a box X with centre c. If every matrix in f'(X)
is regular and c − f'(X)⁻¹ f(c) lies inside X, then f has just one zero in X, and it lies there.

Compartments that are empty stay exactly so; their rates must then vanish on the whole box.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from flint import arb

from epiproof.analytic.model.symbols import Var
from epiproof.verify.checker.balls.blocks import Blocks
from epiproof.verify.checker.balls.numbers import (
    ONE,
    ZERO,
    as_balls,
    is_empty,
    is_finite,
    sign,
)
from epiproof.verify.checker.balls.rest import RestSystem, State
from epiproof.verify.checker.certificate import Refused

_ATTEMPTS = 3
_NOT_ISOLATED = "the equilibrium is not isolated, or the equations are not smooth there"
_midpoints = np.frompyfunc(lambda x: arb(x).mid(), 1, 1)
_radii = np.frompyfunc(lambda x: arb(x).rad(), 1, 1)
_around = np.frompyfunc(lambda radius: arb(0, radius), 1, 1)


def enclosed(system: RestSystem, guess: np.ndarray, empty: np.ndarray) -> tuple[State, State]:
    """Narrow balls that hold an equilibrium near the guess, and wider ones that hold no other
    with the same entries `empty`."""
    names, spread = system.compartments, _radii(guess).astype(float)
    balance = list(system.balance(_fullest_first(system, empty)).values())
    centre = np.where(empty, ZERO, _midpoints(guess))

    def rates(box: np.ndarray) -> np.ndarray:
        return as_table(system, system.at(balance, dict(zip(names, box))))

    def step(box: np.ndarray, residual: np.ndarray) -> np.ndarray:
        matrix = _holding(system.jacobian(balance, dict(zip(names, box))), empty)
        return np.where(empty, ZERO, matrix.solve(-residual))

    for _ in range(_ATTEMPTS):
        residual = rates(centre)
        if not is_finite(residual):
            raise Refused("a rate is not defined at the equilibrium")
        try:
            first = step(centre, residual)
            sizes = np.abs(centre.astype(float))
            radii = 4 * np.abs(first).astype(float) + 1e-20 * sizes + 1e-40 * sizes.max() + 1e-200
            radii += 4 * spread
            box = np.where(empty, ZERO, centre + _around(radii))
            on_box, move = rates(box), step(box, residual)
        except (ZeroDivisionError, ValueError):
            break
        if not is_empty(on_box[empty]):
            raise Refused("a compartment that was taken to be empty does not stay so")
        if is_finite(on_box) and ((np.abs(move) < as_balls(radii)) | empty).all():
            return dict(zip(names, centre + move)), dict(zip(names, box))
        centre = np.where(empty, ZERO, _midpoints(centre + first))
    raise Refused(_NOT_ISOLATED)


def equilibrium_near(system: RestSystem, guess: np.ndarray) -> State:
    """A feasible equilibrium at the conserved totals."""
    table = guess.reshape(len(system.compartments), system.classes)
    names, empty = system.compartments, table == 0
    absent = empty & np.array([[x in system.infected] for x in names])
    try:
        state = enclosed(system, table.astype(object), empty)[0]
    except Refused:  # a signed variable can be 0 without staying so nearby
        if (absent == empty).all():
            raise
        state = enclosed(system, table.astype(object), absent)[0]
    if (absent != empty).any():  # a conserved total that the hints lack makes this singular
        matrix = system.jacobian(
            list(system.balance(_fullest_first(system, empty)).values()), state
        )
        try:
            _holding(matrix, absent).solve(np.zeros(table.shape, dtype=object))
        except ZeroDivisionError:
            raise Refused(_NOT_ISOLATED) from None
    if not is_feasible(system, state):
        raise Refused("a population is negative at the equilibrium")
    return state


def is_feasible(system: RestSystem, state: State) -> bool:
    """A compartment that is not known as a population may be negative only where its own equation
    carries it below 0."""
    region = system.region
    negative = [x for x in system.compartments if x not in region.signed and any(state[x] < 0)]
    if region.nonnegative.intersection(negative):
        return False
    populations = region.nonnegative.intersection(state).union(system.infected)
    if any(sign(value) is None for x in populations for value in state[x]):
        raise Refused("a compartment is too near 0 for its sign to be known")
    if not negative:
        return True
    edge = state | {x: np.where(state[x] < 0, ZERO, state[x]) for x in negative}
    pushes = np.concatenate(system.at([system.rates[x] for x in negative], edge))
    if not any(pushes < 0) and not all(pushes >= 0):
        raise Refused("it was not shown whether a negative compartment is a population")
    return any(pushes < 0)


def as_table(system: RestSystem, rows: list[np.ndarray]) -> np.ndarray:
    return np.array([system.values.spread(row) for row in rows], dtype=object)


def are_apart(a: State, b: State) -> bool:
    return any(sign(gap) for x in a for gap in a[x] - b[x])


def _fullest_first(system: RestSystem, empty: np.ndarray) -> list[Var]:
    counts = dict(zip(system.compartments, empty.sum(axis=1)))
    return sorted(system.compartments, key=counts.__getitem__)


def _holding(matrix: Blocks, held: np.ndarray) -> Blocks:
    """With the identity's rows and columns where a compartment is held."""
    mask = [*held, *(np.zeros(matrix.classes, dtype=bool) for _ in matrix.weights)]
    entries = {(i, j): np.where(mask[i] | mask[j], ZERO, x) for (i, j), x in matrix.entries.items()}
    for i, row in enumerate(held):
        entries[i, i] = np.where(row, ONE, entries.get((i, i), ZERO))
    return replace(matrix, entries=entries)
