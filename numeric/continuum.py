"""The state in which everyone is susceptible, where the disease-free states have no closed form."""

from __future__ import annotations

import numpy as np

from epiproof.analytic.structure.populations import after_infection, all_susceptible
from epiproof.numeric.balance import Balance

_MAX_DENSE = 1200


def susceptible_state(balance: Balance) -> np.ndarray | None:
    """That state, if it is one of a continuum; a search would stop at any other of them."""
    core, values = balance.core, dict(all_susceptible(balance.structure))
    guess = balance.instance.floats.table(tuple(values[var] for var in core.compartments))
    if guess.size > _MAX_DENSE or not guess.any():
        return None
    absent = frozenset(core.infected)
    emptied = absent | after_infection(balance.structure)
    state = guess if balance.imbalance(guess) < 1e-12 else balance.settle(guess, emptied)
    if state is None or balance.imbalance(state) > 1e-10:
        return None
    slopes = np.vstack([balance.jacobian(state, absent).dense(), balance.shared_totals])
    if not np.isfinite(slopes).all():
        return None
    slopes /= np.abs(slopes).max(axis=1, keepdims=True) + 1e-300
    return state if np.linalg.matrix_rank(slopes, tol=1e-11) < state.size else None
