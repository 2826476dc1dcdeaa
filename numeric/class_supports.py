"""The sets of classes that can be infected while the others stay free of infection."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import shortest_path

from epiproof.analytic.model.symbols import Var
from epiproof.numeric.balance import Balance

_MAX_CLASSES = 64
_MAX_SUPPORTS = 30


def class_supports(balance: Balance, absent: frozenset[Var]) -> list[np.ndarray] | None:
    """As masks, without the set of all classes. None if there are too many to try."""
    count, core = balance.instance.class_count, balance.core
    if count > _MAX_CLASSES:
        return None
    is_infected = np.array([[var in core.infected] for var in core.compartments])
    is_present = np.array([[var not in absent] for var in core.compartments])
    state = is_present * np.random.default_rng(0).uniform(0.1, 0.2, balance.start.shape)
    state *= np.abs(balance.start).max() or 1.0
    pivots = {total.pivot for total in balance.structure.levels}
    rows = [i for i, var in enumerate(core.compartments) if var in {*core.infected} - pivots]
    infects = [
        balance.residual(state * (alone | ~is_infected))[rows].any(axis=0)
        for alone in np.eye(count, dtype=bool)
    ]
    found: dict[bytes, np.ndarray] = {}
    for reached in np.isfinite(shortest_path(np.array(infects, dtype=float))):
        for support in (reached, *(reached | earlier for earlier in found.values())):
            if not support.all():
                found[support.tobytes()] = support
        if len(found) > _MAX_SUPPORTS:
            return None
    return list(found.values())
