"""Looks for a counterexample in a claim's box: samples, corners, the edge of `given`, and then
minimisation of the claim's margins. The result depends on the seed, and not on the workers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import minimize

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.errors import EpiproofError
from epiproof.analytic.model.model import Model
from epiproof.analytic.reading.settings import with_values
from epiproof.numeric.parallel import run_jobs
from epiproof.numeric.progress import Progress
from epiproof.verify.search.probe import Method, Probe
from epiproof.verify.search.space import Space, Values
from epiproof.verify.search.values import Missing, slack
from epiproof.verify.study import Study

_SAMPLES, _MAX_DRAWS = 96, 2048
_EDGES, _EDGE_HALVINGS = 14, 14
_STARTS = 3
_SIMULATED = 12
_BATCH = 8
_PENALTY = 10.0

Trial = tuple[np.ndarray, Probe]


@dataclass(frozen=True)
class Problem:
    model: Model
    claim: Claim
    method: Method
    space: Space

    def study(self, values: Values) -> Study:
        return Study(with_values(self.model, values))

    def admission(self, unit: np.ndarray) -> float:
        """Positive where `given` is true."""
        if self.claim.given == sp.true:
            return 1.0
        try:
            return float(
                np.nan_to_num(slack(self.claim.given, self.study(self.space.values(unit))), nan=-1)
            )
        except (EpiproofError, Missing):
            return -1.0

    def probe(
        self, values: Values, deeply: bool = False, trail: list[Study] | None = None
    ) -> Probe:
        """It starts from the last study of `trail`, and leaves its own there."""
        try:
            study = Study(with_values(self.model, values), trail[0] if trail else None)
            if trail is not None:
                trail[:] = [study]
            if not (margin := slack(self.claim.given, study)) > 0:
                return Probe("excluded", "`given` is false", (float(np.nan_to_num(margin)),))
            return ((deeply and self.method.simulate) or self.method.probe)(study, self.claim)
        except Missing as missing:
            return Probe("silent", str(missing))
        except EpiproofError as error:
            return Probe("undecided", error.cause)


def _probed(problem: Problem, deeply: bool, units: Sequence[np.ndarray]) -> list[Trial]:
    return [(unit, problem.probe(problem.space.values(unit), deeply)) for unit in units]


def _at_edge(problem: Problem, pair: tuple[np.ndarray, np.ndarray]) -> list[Trial]:
    """Points just inside `given`, between one that is inside and one that is not."""
    inside, outside = pair
    kept = []
    for halving in range(1, _EDGE_HALVINGS + 1):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if problem.admission(middle) > 0 else (inside, middle)
        kept += [inside] * (halving % (_EDGE_HALVINGS // 2) == 0)
    return _probed(problem, False, kept)


class _Done(Exception):
    """Ends a minimisation early."""


def _descend(objective: Callable[[np.ndarray], float], start: np.ndarray) -> None:
    simplex = np.vstack([start, start + np.diag(np.where(start < 0.5, 0.08, -0.08))])
    options = {
        "initial_simplex": simplex,
        "maxfev": min(150, 35 + 20 * len(start)),
        "xatol": 1e-9,
        "fatol": 1e-12,
    }
    try:
        minimize(
            objective, start, method="Nelder-Mead", bounds=[(0, 1)] * len(start), options=options
        )
    except _Done:
        return


def _minimised(problem: Problem, job: tuple[np.ndarray, int]) -> list[Trial]:
    start, guide = job
    trials: list[Trial] = []
    trail: list[Study] = []
    least, patience = [_PENALTY], 12 + 6 * len(start)

    def margin(unit: np.ndarray) -> float:
        probe = problem.probe(problem.space.values(unit), trail=trail)
        trials.append((unit.copy(), probe))
        value = (
            probe.margins[guide]
            if probe.status == "holds" and guide < len(probe.margins)
            else _PENALTY
        )
        least.append(min(least[-1], value))
        is_stalled = len(least) > patience and least[-patience] - least[-1] <= 1e-3 * abs(least[-1])
        if probe.status == "fails" or is_stalled:
            raise _Done
        return value

    _descend(margin, start)
    return trials


@dataclass
class Search:
    """`trials` gathers every point probed. Each stage says whether it found a failure."""

    problem: Problem
    seed: int
    progress: Progress
    executor: Executor | None
    trials: list[Trial] = field(default_factory=list)
    simulated: list[Trial] = field(default_factory=list)
    inside: list[np.ndarray] = field(default_factory=list)
    outside: list[np.ndarray] = field(default_factory=list)

    def draw(self) -> None:
        """Finds the points that satisfy `given`, also where it leaves little of the box."""
        admissions = []
        for unit in self.problem.space.samples(_MAX_DRAWS, self.seed):
            admissions.append((self.problem.admission(unit), unit))
            (self.inside if admissions[-1][0] > 0 else self.outside).append(unit)
            if len(self.inside) == _SAMPLES:
                return

        def exclusion(unit: np.ndarray) -> float:
            if (admission := self.problem.admission(unit)) > 0:
                self.inside.append(unit.copy())
            return -admission

        for _, unit in sorted(admissions, key=lambda pair: -pair[0])[: _STARTS * (not self.inside)]:
            _descend(exclusion, unit)
        self.inside = self.inside[:_SAMPLES]

    def _run(self, stage: str, work: Callable[[Any], list[Trial]], jobs: list[Any]) -> list[Trial]:
        results = {}
        for position, trials in run_jobs(work, jobs, self.executor):
            results[position] = trials
            self.progress(f"{self.problem.claim.name}: {stage}", len(results), len(jobs))
        return [trial for position in sorted(results) for trial in results[position]]

    def _add(self, stage: str, work: Callable[[Any], list[Trial]], jobs: list[Any]) -> bool:
        fresh = self._run(stage, work, jobs)
        self.trials += fresh
        return any(probe.status == "fails" for _, probe in fresh)

    def _sample(self, stage: str, units: list[np.ndarray]) -> bool:
        batches = [units[start : start + _BATCH] for start in range(0, len(units), _BATCH)]
        return self._add(stage, partial(_probed, self.problem, False), batches)

    def glance(self) -> bool:
        return self._sample("first samples", self.inside[:_BATCH])

    def stages(self) -> list[Callable[[], bool]]:
        return [self._samples, self._edges, self._minima, self._simulations]

    def _samples(self) -> bool:
        return self._sample(
            "samples", [*self.inside[_BATCH:], *self.problem.space.corners(self.seed)]
        )

    def _edges(self) -> bool:
        corners = list(self.problem.space.corners(self.seed)) if self.outside else []
        admitted = [(self.problem.admission(corner) > 0, corner) for corner in corners]
        sides = [
            (a, b) for is_in, a in admitted for is_also, b in admitted if is_in and not is_also
        ]
        sides.sort(key=lambda pair: np.abs(pair[0] - pair[1]).sum())
        pairs = [*sides[:_EDGES], *list(zip(self.inside, self.outside))[:_EDGES]]
        return self._add("the edge of `given`", partial(_at_edge, self.problem), pairs)

    def _least(self, guide: int, count: int) -> list[np.ndarray]:
        """The points of least margin that are not close to one another."""
        holding = [
            (p.margins[guide], u)
            for u, p in self.trials
            if p.status == "holds" and guide < len(p.margins)
        ]
        chosen: list[np.ndarray] = []
        for _, unit in sorted(holding, key=lambda pair: pair[0]):
            if len(chosen) < count and all(np.abs(unit - other).max() > 0.15 for other in chosen):
                chosen.append(unit)
        return chosen

    def _minima(self) -> bool:
        margins = [probe.margins for _, probe in self.trials if probe.status == "holds"]
        guides = range(max(map(len, margins), default=0))
        varying = [g for g in guides if np.ptp([m[g] for m in margins if g < len(m)]) > 1e-9]
        jobs = [(unit, guide) for guide in varying for unit in self._least(guide, _STARTS)]
        return self._add("minimising the margin", partial(_minimised, self.problem), jobs)

    def _simulations(self) -> bool:
        if self.problem.method.simulate is None:
            return False
        units = [*self.inside[: _SIMULATED - _STARTS], *self._least(0, _STARTS)]
        self.simulated = self._run(
            "simulations", partial(_probed, self.problem, True), [[u] for u in units]
        )
        return any(probe.status == "fails" for _, probe in self.simulated)

    def failures(self) -> list[Trial]:
        """The clearest first."""
        failing = [trial for trial in (*self.trials, *self.simulated) if trial[1].status == "fails"]
        return sorted(failing, key=lambda trial: trial[1].margins[0])
