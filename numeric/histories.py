"""Constant histories that are feasible, and compatible with every stage and total."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from epiproof.analytic.model.symbols import states
from epiproof.analytic.structure.region import bounds_at
from epiproof.numeric.balance import Balance

_ROUNDS = 60
_region = lru_cache(maxsize=8)(bounds_at)  # many states are drawn at the same values


def feasible_state(
    balance: Balance, around: np.ndarray, draw: np.random.Generator
) -> np.ndarray | None:
    """A random state of the size of `around`, with every compartment occupied. Infection may be
    rare or common, and spread over the classes or gathered in a few."""
    if not balance.core.infected:
        return compatible(balance, _unsigned(balance, around, draw), at_limit=False)
    count, classes = around.shape
    size = np.maximum(around.sum(axis=0), np.abs(balance.start).sum(axis=0))
    size = np.where(size > 0, size, 1.0) * draw.choice([1, 1, 3])
    state = np.repeat(draw.dirichlet(np.full(count + 1, 0.6))[:-1, None] + 1e-6, classes, axis=1)
    ranks = np.arange(1, classes + 1) / classes
    profiles = (np.ones(classes), draw.uniform(0, 1, classes), ranks**30, ranks[::-1] ** 30)
    rarity = (profiles[draw.integers(4)] + 1e-9) * 10 ** -draw.choice([0, 0, 1, 3.0])
    state[[var in balance.core.infected for var in balance.core.compartments]] *= rarity
    found = compatible(balance, state * size, at_limit=draw.random() < 0.5)
    return found if found is not None and (found >= 0).all() else None


def _unsigned(balance: Balance, around: np.ndarray, draw: np.random.Generator) -> np.ndarray:
    """A positive equilibrium keeps its sign, as a population does."""
    start, shape = balance.start, (len(around), 1)
    reach = np.abs(start - around)
    shifted = around + np.where(reach > 0, reach, 0.1) * draw.uniform(-1, 2, shape)
    return np.where((around > 0) & (start >= 0), around * np.exp(draw.normal(size=shape)), shifted)


def compatible(
    balance: Balance,
    state: np.ndarray,
    is_strict: bool = True,
    at_limit: bool = True,
    is_bounded: bool = True,
) -> np.ndarray | None:
    """The state with its stages filled and its totals scaled to their levels, or None.

    Unless `is_strict`, a conserved difference of compartments may take any value. Unless
    `at_limit`, a total that relaxes is left where it is. Unless `is_bounded`, a total may exceed
    the limit that the feasible region gives it.
    """
    structure, floats, state = balance.structure, balance.instance.floats, state.copy()
    names = balance.core.compartments
    region = _region(balance.instance.model) if is_bounded and balance.core.infected else ()
    levels = {
        total: level
        for total, level in structure.levels.items()
        if at_limit or total.rate == 0 or total.is_stage
    }
    for _ in range(_ROUNDS):
        before = state.copy()
        for total, level in levels.items():
            exprs = (total.at_rest, level, *dict(total.weights).values())
            value, wanted, *weights = floats.table(exprs, balance.values(state))
            rows = [names.index(var) for var, _ in total.weights]
            if (wanted > 0).all() and (value > 0).all() and (np.array(weights) > 0).all():
                state[rows] *= wanted / value
            elif is_strict or total.is_stage:
                pivot = names.index(total.pivot)
                row = pivot if pivot in rows else rows[0]
                state[row] += (wanted - value) / weights[rows.index(row)]
        for bound in region:
            summed, limit = floats.table((bound.total, bound.limit), dict(zip(names, state)))
            rows = [names.index(var) for var in states(bound.total)]
            state[rows] *= np.where(
                summed > limit * (1 + 1e-12), 0.999 * limit / (summed + 1e-300), 1
            )
        if len(totals := balance.shared_totals):
            weighted = totals * state.ravel()
            missing = totals @ (balance.start - state).ravel()
            state *= 1 + (totals.T @ np.linalg.lstsq(weighted @ totals.T, missing)[0]).reshape(
                state.shape
            )
        if not np.isfinite(state).all():
            return None
        if np.allclose(state, before, 1e-12, 0):
            return state
    return None
