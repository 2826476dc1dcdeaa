"""The times at which the solution may not be smooth, and that steps must therefore end on.

They start from t = 0, from switches in the history and from switches in the equations. Each delay
carries one forward, one derivative smoother. Error control finds any that are left out here.
"""

from __future__ import annotations

from functools import lru_cache
from itertools import combinations

import numpy as np
import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import TIME, Absolute, has_state
from epiproof.numeric.evaluator import Evaluator
from epiproof.numeric.simulation.tableau import STAGES

_MAX_ECHOES = 300
_SAMPLES = 2**16
_MAX_VALUES = 2**22
_SAME = 32 * np.finfo(float).eps


def stops(
    evaluator: Evaluator,
    rates: tuple[Expr, ...],
    history: tuple[Expr, ...],
    delays: np.ndarray,
    until: float,
) -> np.ndarray:
    """Increasing times after 0, the last of which is `until`."""
    delays = np.unique(delays[delays > 0])
    front = [np.zeros(1), *(_zeros(evaluator, gap, 0, until) for gap in _switches(rates))]
    if len(delays):
        front += [_zeros(evaluator, gap, -delays[-1], 0) for gap in _switches(history)]
    found = [_distinct(np.concatenate(front))]
    room = _MAX_ECHOES + 4 * len(found[0])
    for level in range(STAGES if len(delays) else 0):
        echoes = (found[-1][:, None] + delays).ravel()
        echoes = _distinct(echoes[(echoes > 0) & (echoes < until)])
        room -= len(echoes)
        if room < 0 and level > 0:
            break
        found.append(echoes)
    times = _distinct(np.concatenate(found))
    return np.append(times[(times > 1e-100 * until) & (times < until * (1 - _SAME))], until)


def _distinct(times: np.ndarray) -> np.ndarray:
    times = np.sort(times)
    keep = np.ones(len(times), dtype=bool)
    keep[1:] = times[1:] - times[:-1] > _SAME * np.abs(times[1:])
    return times[keep]


@lru_cache(maxsize=512)
def _switches(exprs: tuple[Expr, ...]) -> tuple[Expr, ...]:
    """Functions of time alone at whose zeros an expression changes branch."""
    whole = sp.Tuple(*exprs)
    gaps = {test.lhs - test.rhs for test in whole.atoms(sp.core.relational.Relational)}
    gaps |= {size.args[0] for size in whole.atoms(Absolute)}
    gaps |= {a - b for pick in whole.atoms(sp.Min, sp.Max) for a, b in combinations(pick.args, 2)}
    return tuple(gap for gap in gaps if gap.has(TIME) and not has_state(gap))


@lru_cache(maxsize=512)
def _line(gap: Expr) -> tuple[Expr, Expr] | None:
    if gap.has(sp.Piecewise) or (slope := gap.diff(TIME)).has(TIME):
        return None
    return gap.xreplace({TIME: sp.S.Zero}), slope


def _zeros(evaluator: Evaluator, gap: Expr, start: float, end: float) -> np.ndarray:
    """Exact where the function is linear, and otherwise by bisection from a fine grid."""
    if line := _line(gap):
        offset, slope = evaluator.table(line)
        with np.errstate(all="ignore"):
            times = -offset / slope
        return times[(start <= times) & (times <= end)]
    function = evaluator.function((gap,))

    def signs(times: np.ndarray) -> np.ndarray:
        return np.asarray(function({TIME: times[:, None]})[0] > 0)

    width = signs(np.array([float(start)])).shape[1]
    grid = np.linspace(start, end, max(2, min(_SAMPLES, _MAX_VALUES // width)))
    sampled = signs(grid)
    cells, classes = (
        found[: _MAX_VALUES // width] for found in np.nonzero(np.diff(sampled, axis=0))
    )
    low, high, before = grid[cells], grid[cells + 1], sampled[cells, classes]
    for _ in range(60 if len(cells) else 0):
        middle = (low + high) / 2
        is_before = signs(middle)[np.arange(len(cells)), classes] == before
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    return high
