"""The degree distribution, and an epidemic on it, on meshes that are refined until they agree."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from epiproof.analytic.growth.rule import GrowthRule
from epiproof.analytic.model.errors import ComputationError
from epiproof.numeric.growth.march import Outbreak, march
from epiproof.numeric.growth.population import Profile
from epiproof.numeric.progress import Progress, silent

TOLERANCE = 1e-4  # of a share of all nodes
_MAX_HALVINGS = 3


@dataclass(frozen=True, eq=False)
class Distribution:
    """The nodes added since time 0, as shares of all nodes, at rising `degrees`. `parts` splits the
    density between the compartments. `is_ordered` if every node is above all later ones."""

    degrees: np.ndarray
    cumulative: np.ndarray
    density: np.ndarray
    parts: np.ndarray
    is_ordered: bool


@dataclass(frozen=True, eq=False)
class Course:
    """`error` is the most that the last halving of the mesh changed F or a compartment's mean."""

    profiles: list[Profile]
    final: Distribution
    error: float

    @property
    def times(self) -> np.ndarray:
        return np.array([profile.time for profile in self.profiles])

    @property
    def means(self) -> np.ndarray:
        return np.array([profile.means for profile in self.profiles])


def follow(
    rule: GrowthRule,
    times: np.ndarray,
    outbreak: Outbreak | None = None,
    progress: Progress = silent,
) -> Course:
    founders = rule.number(rule.start_nodes)

    def on_mesh(halvings: int) -> Course:
        profiles = march(rule, times, outbreak, halvings, progress)
        return Course(profiles, distribution(profiles[-1], founders), np.inf)

    coarse = on_mesh(0)
    for halvings in range(1, _MAX_HALVINGS + 1):
        fine = on_mesh(halvings)
        coarse = Course(fine.profiles, fine.final, _change(coarse, fine))
        if coarse.error <= TOLERANCE:
            break
    return coarse


def distribution(profile: Profile, founders: float) -> Distribution:
    """Where later nodes overtake earlier ones, several branches pass through one degree."""
    degrees, nodes = profile.degrees, founders + profile.time
    if np.ptp(degrees) <= 1e-7 * degrees.max():
        raise ComputationError(
            f"every added node has the degree {degrees[-1]:.6g} at t = {profile.time:g}, "
            "so there is no density",
            "let old nodes gain edges faster than `edges` grows",
        )
    if is_ordered := bool((np.diff(degrees) <= 1e-10 * degrees[1:]).all()):
        older, weighted = profile.births[::-1], (profile.shares * profile.density)[:, ::-1]
        cumulative = (profile.time - older) / nodes
        return Distribution(degrees[::-1], cumulative, profile.density[::-1], weighted, True)
    at = np.unique(degrees[profile.density > 0])
    rows = np.vstack([profile.density, profile.shares * profile.density])
    cumulative, sums = np.zeros(len(at)), np.zeros((len(rows), len(at)))
    for branch in _branches(degrees):
        births = profile.births[branch]
        cumulative += np.abs(np.interp(at, degrees[branch], births) - births[0]) / nodes
        sums += [np.interp(at, degrees[branch], row[branch], 0, 0) for row in rows]
    return Distribution(at, cumulative, sums[0], sums[1:], is_ordered)


def _branches(degrees: np.ndarray) -> list[np.ndarray]:
    """The runs of tracers along which the degree is monotone, each by rising degree."""
    rising = np.diff(degrees) > 0
    turns = [0, *np.flatnonzero(rising[1:] != rising[:-1]) + 1, len(rising)]
    return [np.arange(a, b + 1)[:: 1 if rising[a] else -1] for a, b in pairwise(turns)]


def _change(coarse: Course, fine: Course) -> float:
    before, after = coarse.final, fine.final
    moved = np.interp(before.degrees, after.degrees, after.cumulative) - before.cumulative
    return float(max(np.abs(moved).max(), np.abs(fine.means - coarse.means).max(initial=0.0)))
