"""Takes a Population through time on one mesh."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.integrate import LSODA, RK45, OdeSolver

from epiproof.analytic.growth.epidemic import Spread
from epiproof.analytic.growth.rule import GrowthRule
from epiproof.analytic.model.errors import ComputationError, InputError
from epiproof.numeric.growth.formulas import evaluate
from epiproof.numeric.growth.population import SHARES, Population, Profile
from epiproof.numeric.progress import Progress, silent

_COARSEST = 0.08  # a step, in the logarithm of time
_FEWEST_STEPS = 6
_RTOL = 1e-8
_SMALLEST = 1e-200  # a share below this is lost
_ROUNDING = 1e-7  # a share above −_ROUNDING is 0 within the tolerance
_MAX_WORK = 1_500_000_000  # evaluations times unknowns


@dataclass(frozen=True)
class Outbreak:
    spread: Spread
    start: float


def march(
    rule: GrowthRule,
    times: Sequence[float] | np.ndarray,
    outbreak: Outbreak | None = None,
    halvings: int = 0,
    progress: Progress = silent,
) -> list[Profile]:
    """The profiles at the rising `times`, none of which may precede the outbreak."""
    # Without edges at the start, the degrees of the first nodes grow without bound.
    shift = 1.0 if rule.valued(rule.start_edges) != 0 else 1e-3
    nodes = _mesh(float(times[-1]), outbreak.start if outbreak else 0.0, shift, halvings)
    _check(rule, nodes, outbreak)
    walker = _Walker(Population(rule), [] if outbreak else list(times))
    population = walker.population
    if not population.has_edges:
        population.seed(nodes[1])
        nodes = nodes[1:]
    for done, (start, end) in enumerate(pairwise(nodes)):
        if outbreak and start == outbreak.start:
            population.infect(outbreak.spread, start)
            walker.times = list(times)
            walker.record(start, lambda _: population.state)
        population.open(start, end)
        population.check_kernel(start, population.state)
        walker.advance(start, end)
        progress("Following the characteristics", done + 1, len(nodes) - 1)
    population.check_kernel(nodes[-1], population.state)
    return walker.profiles


def _mesh(until: float, stop: float, shift: float, halvings: int) -> np.ndarray:
    """Times from 0 to `until` through `stop`, evenly spaced in log(t + shift) on each side."""
    nodes = [0.0]
    for start, end in pairwise(sorted({0.0, stop, until})):
        low, high = np.log1p([start / shift, end / shift])
        steps = max(_FEWEST_STEPS, int(np.ceil((high - low) / _COARSEST))) * 2**halvings
        nodes += [*(shift * np.expm1(np.linspace(low, high, steps + 1)[1:-1])), end]
    return np.array(nodes)


def _check(rule: GrowthRule, nodes: np.ndarray, outbreak: Outbreak | None) -> None:
    times = np.linspace(nodes[:-1], nodes[1:], 5).T.ravel()
    edges = evaluate(rule.edges, rule, times)
    wrong = ~np.isfinite(edges) | (edges < 0) | ((edges == 0) & (times > 0))
    if wrong.any():
        first = int(np.argmax(wrong))
        raise InputError(
            f"a new node brings {edges[first]:.4g} edges at t = {times[first]:.4g}",
            "`edges` must be finite and positive",
            rule.place("edges"),
        )
    founders, links = rule.number(rule.start_nodes), rule.number(rule.start_edges)
    if not (0 <= founders < np.inf and 0 <= links < np.inf) or (links > 0 and founders == 0):
        raise InputError(
            f"the network starts with {founders:g} nodes and {links:g} edges",
            "neither may be negative, and edges need nodes",
            rule.place("start.edges" if founders > 0 else "start.nodes"),
        )
    if outbreak and outbreak.start < 1 and links == 0:
        raise InputError("the network has no edges before t = 1", "start the epidemic later")


class _Walker:
    def __init__(self, population: Population, times: list[float]) -> None:
        self.population, self.times = population, times
        self.profiles: list[Profile] = []
        self.work = 0

    def _is_due(self, time: float) -> bool:
        return len(self.profiles) < len(self.times) and self.times[len(self.profiles)] <= time

    def record(self, time: float, state_at: Callable[[float], np.ndarray]) -> None:
        while self._is_due(time):
            wanted = self.times[len(self.profiles)]
            self.profiles.append(_without_noise(self.population.profile(wanted, state_at(wanted))))

    def advance(self, time: float, end: float) -> None:
        """The absolute tolerance follows the smallest compartment down, since an infection that
        has all but died out can return once growth has brought enough new nodes."""
        population = self.population
        flat = population.state.ravel()
        while time < end:
            scale = self._scale(time, flat)
            solver = self._solver(time, end, flat, scale)
            while solver.status == "running" and (self._scale(time, flat) > scale / 100).all():
                self._step(solver)
                time, flat = solver.t, solver.y
                if self._is_due(time):
                    self.record(time, solver.dense_output())
        population.state = flat.reshape(population.state.shape)

    def _scale(self, time: float, flat: np.ndarray) -> np.ndarray:
        if not self.population.compartments:
            return np.zeros(0)
        means = self.population.means(time, flat)
        if means.min() < -_ROUNDING:
            raise _negative(time)
        return np.maximum(np.where(means > 0, means, means[means > 0].min()), _SMALLEST)

    def _solver(self, time: float, end: float, flat: np.ndarray, scale: np.ndarray) -> OdeSolver:
        population = self.population
        if not population.compartments:
            options = {"rtol": _RTOL / 1000, "atol": 1e-30, "first_step": end - time}
            return RK45(population.derivative, time, flat, end, **options)
        rtol, atol = np.full((2, *population.state.shape), _RTOL / 100)
        rtol[:, SHARES], atol[:, SHARES] = _RTOL, _RTOL * scale
        # Rows meet only through means, so Newton's method gets by with the diagonal blocks.
        band = atol.shape[1] - 1
        options = {"rtol": rtol.ravel(), "atol": atol.ravel(), "lband": band, "uband": band}
        return LSODA(population.derivative, time, flat, end, **options)

    def _step(self, solver: OdeSolver) -> None:
        before, time = solver.nfev, solver.t
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # a failure is reported below
            solver.step()
        if solver.status == "failed" or not np.isfinite(solver.y).all():
            self.population.check_kernel(time, self.population.state)
            raise ComputationError(
                f"the characteristics cannot be followed past t = {time:.6g}",
                "look for a rate or a kernel that becomes infinite or undefined there",
            )
        self.work += (solver.nfev - before) * (solver.n + 2000)
        if self.work > _MAX_WORK:
            raise ComputationError(
                f"following the characteristics takes too many steps; they reached t = {time:.6g}",
                "shorten the time with --until, or start the epidemic later with --start",
            )


def _without_noise(profile: Profile) -> Profile:
    if profile.shares.min(initial=0.0) < -_ROUNDING:
        raise _negative(profile.time)
    return replace(
        profile, shares=np.maximum(profile.shares, 0), means=np.maximum(profile.means, 0)
    )


def _negative(time: float) -> ComputationError:
    return ComputationError(
        f"a compartment is negative at t = {time:.6g}",
        "look for a negative rate, or a loss that is not in proportion to its compartment",
    )
