"""Looks for a counterexample in a claim's box: samples, corners, the edge of `given`, switches, and
then minimisation of the claim's margins. The result depends on the seed, and not on the workers."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import TypeVar

import numpy as np
import sympy as sp
from scipy.optimize import minimize

from epiproof.analytic.model.errors import EpiproofError
from epiproof.analytic.model.symbols import TIME, has_state
from epiproof.numeric.parallel import run_jobs
from epiproof.numeric.progress import Progress
from epiproof.verify.search.admission import drawn_points
from epiproof.verify.search.probe import Probe
from epiproof.verify.search.problem import Problem
from epiproof.verify.search.space import Values
from epiproof.verify.search.values import Missing, row_of
from epiproof.verify.study import Study

_EDGE_HALVINGS, _SWITCH_HALVINGS = 14, 44
_BATCH = 8
_PENALTY = 10.0

Job = TypeVar("Job")


@dataclass(frozen=True)
class Effort:
    draws: int  # a power of 2, among which to find the samples that satisfy `given`
    samples: int
    corners: int
    edges: int
    starts: int  # of minimisation, for each margin
    steps: int  # of each minimisation, at most
    simulated: int


THOROUGH = Effort(512, 96, 32, 14, 3, 150, 12)
QUICK = Effort(128, 32, 0, 2, 1, 50, 2)


@dataclass(frozen=True, eq=False)
class Trial:
    unit: np.ndarray
    values: Values
    probe: Probe
    is_deep: bool = False


def _probed(problem: Problem, deeply: bool, units: Sequence[np.ndarray]) -> list[Trial]:
    points = [(unit, problem.values(unit)) for unit in units]
    return [Trial(unit, values, problem.probe(values, deeply), deeply) for unit, values in points]


def _at_edge(problem: Problem, pair: tuple[np.ndarray, np.ndarray]) -> list[Trial]:
    """Points just inside `given`, between one that is inside and one that is not."""
    inside, outside = pair
    kept = []
    for halving in range(1, _EDGE_HALVINGS + 1):
        middle = (inside + outside) / 2
        if problem.admission(problem.values(middle)) > 0:
            inside = middle
        else:
            outside = middle
        if halving % (_EDGE_HALVINGS // 2) == 0:
            kept.append(inside)
    return _probed(problem, False, kept)


def _switches(problem: Problem) -> list[sp.Expr]:
    """What changes sign where an `if` of the parameters changes its branch."""
    model, claim = problem.model, problem.claim
    parts = sp.Tuple(*model.equations, *model.initial, *claim.subject)
    choices = model.without_definitions(parts).atoms(sp.Piecewise)
    tests = {test.lhs - test.rhs for choice in choices for test in choice.atoms(sp.Rel)}
    fixed = (test for test in tests if not has_state(test) and not test.has(TIME))
    return sorted(fixed, key=sp.default_sort_key)


def _branch(problem: Problem, test: sp.Expr, unit: np.ndarray) -> tuple[float, ...]:
    with suppress(EpiproofError, Missing):
        return tuple(np.sign(row_of(test, problem.study(problem.values(unit)))))
    return ()


def _at_switch(problem: Problem, job: tuple[sp.Expr, np.ndarray, np.ndarray]) -> list[Trial]:
    """A point on each side of the switch, and one on it, between two on different branches."""
    test, first, second = job
    branch = _branch(problem, test, first)
    kept = []
    for halving in range(1, _SWITCH_HALVINGS + 1):
        middle = (first + second) / 2
        if _branch(problem, test, middle) == branch:
            first = middle
        else:
            second = middle
        if halving % (_SWITCH_HALVINGS // 2) == 0:
            kept += [first, second]
    return _probed(problem, False, kept)


class _Done(Exception):
    """Ends a minimisation early."""


def _minimised(problem: Problem, steps: int, job: tuple[np.ndarray, int]) -> list[Trial]:
    start, guide = job
    trials: list[Trial] = []
    trail: list[Study] = []
    least, patience = [_PENALTY], 12 + 6 * len(start)

    def margin(unit: np.ndarray) -> float:
        values = problem.values(unit)
        probe = problem.probe(values, trail=trail)
        trials.append(Trial(unit.copy(), values, probe))
        is_guided = probe.status == "holds" and guide < len(probe.margins)
        value = probe.margins[guide] if is_guided else _PENALTY
        least.append(min(least[-1], value))
        is_stalled = len(least) > patience and least[-patience] - least[-1] <= 1e-3 * abs(least[-1])
        if probe.status == "fails" or is_stalled:
            raise _Done
        return value

    options = {
        "initial_simplex": np.vstack([start, start + np.diag(np.where(start < 0.5, 0.08, -0.08))]),
        "maxfev": min(steps, 35 + 20 * len(start)),
        "xatol": 1e-9,
        "fatol": 1e-12,
    }
    with suppress(_Done):
        minimize(margin, start, method="Nelder-Mead", bounds=[(0, 1)] * len(start), options=options)
    return trials


class Search:
    """`trials` gathers every point probed. `spread` are those that fill the box evenly."""

    def __init__(
        self,
        problem: Problem,
        seed: int,
        progress: Progress,
        executor: Executor | None,
        effort: Effort = THOROUGH,
    ) -> None:
        self.problem, self.seed, self.effort = problem, seed, effort
        self._progress, self._executor = progress, executor
        self._drawn = drawn_points(problem, seed, effort.draws)
        self._inside: list[np.ndarray] = []
        self._outside: list[np.ndarray] = []
        self.trials: list[Trial] = []
        self.spread: list[Trial] = []

    def admitted(self, count: int) -> list[np.ndarray]:
        """Up to so many points that satisfy `given`."""
        self._draw(count)
        if not self._inside and not self.problem.space.is_bounded and self._outside:
            self.problem, self._outside = self.problem.widened(), []
            self._drawn = drawn_points(self.problem, self.seed, self.effort.draws)
            self._draw(count)
        return self._inside[:count]

    def _draw(self, count: int) -> None:
        while len(self._inside) < count and (drawn := next(self._drawn, None)):
            unit, is_admitted = drawn
            (self._inside if is_admitted else self._outside).append(unit)

    def failures(self) -> Iterator[list[Trial]]:
        """Runs stage after stage, and gives the failures of each, the clearest first."""
        stages = (self._glance, self._samples, self._edges, self._across_switches, self._minima)
        for stage in (*stages, self._simulations):
            fresh = stage()
            self.trials += fresh
            if failing := [trial for trial in fresh if trial.probe.status == "fails"]:
                yield sorted(failing, key=lambda trial: trial.probe.margins[0])

    def _run(self, stage: str, work: Callable[[Job], list[Trial]], jobs: list[Job]) -> list[Trial]:
        results = {}
        for position, trials in run_jobs(work, jobs, self._executor):
            results[position] = trials
            self._progress(f"{self.problem.claim.name}: {stage}", len(results), len(jobs))
        return [trial for position in sorted(results) for trial in results[position]]

    def _sample(self, stage: str, units: list[np.ndarray]) -> list[Trial]:
        batches = [units[start : start + _BATCH] for start in range(0, len(units), _BATCH)]
        return self._run(stage, partial(_probed, self.problem, False), batches)

    def _corners(self) -> list[np.ndarray]:
        return list(self.problem.space.corners(self.seed)[: self.effort.corners])

    def _glance(self) -> list[Trial]:
        self.spread = self._sample("first samples", self.admitted(_BATCH))
        return list(self.spread)

    def _samples(self) -> list[Trial]:
        units = self.admitted(self.effort.samples)[_BATCH:]
        trials = self._sample("samples", [*units, *self._corners()])
        self.spread += trials[: len(units)]
        return [*trials, *self._own_values(False)]

    def _own_values(self, deeply: bool) -> list[Trial]:
        """A failure at the model's own values, if they lie in the box."""
        own, sides = dict(self.problem.model.parameters), self.problem.space.sides
        if not all(
            own[s].is_Rational and side.low <= own[s] <= side.high for s, side in sides.items()
        ):
            return []
        values = {symbol: own[symbol] for symbol in sides}
        probe = self.problem.probe(values, deeply)
        trial = Trial(np.full(len(sides), 0.5), values, probe, deeply)
        return [trial] if probe.status == "fails" else []

    def _edges(self) -> list[Trial]:
        problem = self.problem
        inner: list[np.ndarray] = []
        outer: list[np.ndarray] = []
        for corner in self._corners() if self._outside else ():
            (inner if problem.admission(problem.values(corner)) > 0 else outer).append(corner)
        sides = [(a, b) for a in inner for b in outer]
        sides.sort(key=lambda pair: np.abs(pair[0] - pair[1]).sum())
        count = self.effort.edges
        pairs = [*sides[:count], *list(zip(self._inside, self._outside))[:count]]
        return self._run("the edge of `given`", partial(_at_edge, problem), pairs)

    def _across_switches(self) -> list[Trial]:
        units, jobs = [*self._inside, *self._corners()], []
        for test in _switches(self.problem):
            branches = {_branch(self.problem, test, unit): unit for unit in units}
            ends = [branches[branch] for branch in sorted(branches)]
            jobs += [(test, *pair) for pair in pairwise(ends)][: self.effort.edges]
        return self._run("switches", partial(_at_switch, self.problem), jobs)

    def _least(self, guide: int) -> list[np.ndarray]:
        """The points of least margin that are not close to one another."""
        holding = [
            trial
            for trial in self.trials
            if trial.probe.status == "holds" and guide < len(trial.probe.margins)
        ]
        chosen: list[np.ndarray] = []
        for trial in sorted(holding, key=lambda trial: trial.probe.margins[guide]):
            is_apart = all(np.abs(trial.unit - other).max() > 0.15 for other in chosen)
            if len(chosen) < self.effort.starts and is_apart:
                chosen.append(trial.unit)
        return chosen

    def _minima(self) -> list[Trial]:
        margins = [trial.probe.margins for trial in self.trials if trial.probe.status == "holds"]
        guides = range(max(map(len, margins), default=0))
        varying = [g for g in guides if np.ptp([m[g] for m in margins if g < len(m)]) > 1e-9]
        jobs = [(unit, guide) for guide in varying for unit in self._least(guide)]
        return self._run(
            "minimising the margin", partial(_minimised, self.problem, self.effort.steps), jobs
        )

    def _simulations(self) -> list[Trial]:
        if self.problem.method.simulate is None:
            return []
        units = [*self._inside[: self.effort.simulated - self.effort.starts], *self._least(0)]
        work = partial(_probed, self.problem, True)
        return [*self._run("simulations", work, [[u] for u in units]), *self._own_values(True)]
