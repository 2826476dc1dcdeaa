"""Finds points of a claim's box at which `given` is true, even on a thin sliver of it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import sympy as sp
from scipy.optimize import least_squares

from epiproof.analytic.model.errors import EpiproofError
from epiproof.verify.search.problem import Problem
from epiproof.verify.search.values import Missing, slack, value_of
from epiproof.verify.study import Study

_DESCENTS, _FAILED_DESCENTS = 24, 6
_DEPTHS = (1e-2, 1e-6, 1e-9)  # how far inside each condition a descent aims


class _Admitted(Exception):
    """Ends a descent at the first point that `given` admits."""


def drawn_points(problem: Problem, seed: int, draws: int) -> Iterator[tuple[np.ndarray, bool]]:
    """Points of the unit cube, and whether `given` admits each. Where it admits few of the
    samples, the nearest of the others are moved until it does."""
    refused = []
    for unit in problem.space.samples(draws, seed):
        margin = problem.admission(problem.values(unit))
        if margin <= 0:
            refused.append((margin, unit))
        yield unit, margin > 0
    found, failed = draws - len(refused), 0
    for _, unit in sorted(refused, key=lambda pair: -pair[0]):
        if found >= _DESCENTS or failed >= _FAILED_DESCENTS + found:
            return
        if (inside := _descended(problem, unit)) is None:
            failed += 1
        else:
            found += 1
            yield inside, True


def _descended(problem: Problem, start: np.ndarray) -> np.ndarray | None:
    """Least squares on what each condition lacks. Two that face each other across a sliver cannot
    both be met by the depth aimed at, and the compromise lies midway between them."""
    parts = sp.And.make_args(problem.claim.given)

    def lacking(unit: np.ndarray, depth: float) -> np.ndarray:
        values = problem.values(unit)
        if problem.admission(values) > 0:
            raise _Admitted(unit.copy())
        try:
            study = problem.study(values)
            distances = np.array([_distance_inside(part, study) for part in parts])
        except (EpiproofError, Missing):
            distances = np.full(len(parts), np.nan)
        return np.nan_to_num(np.maximum(depth - distances, 0), nan=1e3, posinf=1e3)

    try:
        for depth in _DEPTHS:
            with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
                start = least_squares(
                    lacking,
                    start,
                    bounds=(0, 1),
                    diff_step=1e-6,
                    max_nfev=40,
                    args=(depth,),
                    xtol=1e-14,
                    gtol=1e-15,
                ).x
    except _Admitted as admitted:
        return np.asarray(admitted.args[0])
    return None


def _distance_inside(condition: sp.Basic, study: Study) -> float:
    """Of the sign of `slack`, but it does not flatten far from the edge."""
    if isinstance(condition, sp.Or):
        return max(_distance_inside(part, study) for part in condition.args)
    if isinstance(condition, sp.And):
        return min(_distance_inside(part, study) for part in condition.args)
    if not hasattr(condition, "gts"):
        return slack(condition, study)
    larger, smaller = value_of(condition.gts, study), value_of(condition.lts, study)
    if larger * smaller > 0:
        return float(np.sign(larger) * np.log(larger / smaller))
    return float(np.arcsinh(larger - smaller))
