"""Independent replicates of the community process: each builds its own network."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from epiproof.papers.li_jiang.process import (
    Rates,
    new_world,
    prevalence,
    settle,
    threshold,
)

SEED = 2016
TIMES = np.linspace(0, 300, 151)
LATE = TIMES >= 150
FIRST_SHARES = (0.05, 0.9)
MULTIPLES = (0.6, 0.8, 1.0, 1.1, 1.25, 1.5, 2.0, 2.5, 3.0)  # of λ_c


class CommunityExperiment(NamedTuple):
    """`rates.infection` is the mean field's λ_c."""

    sizes: tuple[int, ...]
    rates: Rates

    def edges(self) -> float:
        """The paper's (1)."""
        squares, sites = sum(n * n for n in self.sizes), sum(self.sizes)
        return (
            self.rates.inside * (squares - sites) + self.rates.between * (sites**2 - squares)
        ) / 2


class Replicate(NamedTuple):
    thresholds: np.ndarray  # [setting]
    edges: np.ndarray  # [setting, at first or settled]
    courses: np.ndarray  # in the first setting: [multiple, first share, time]


def replicate(settings: tuple[CommunityExperiment, ...], outbreaks: int, number: int) -> Replicate:
    rng = np.random.default_rng([SEED, number])
    thresholds, edges = [], []
    for sizes, rates in settings:
        world = new_world(sizes, rates, rng)
        first = world.degree.sum() / 2
        settle(world, rates, rng)
        edges.append((first, world.degree.sum() / 2))
        thresholds.append(threshold(world, rates, outbreaks, rng))
    courses = [
        [_course(settings[0], multiple, share, rng) for share in FIRST_SHARES]
        for multiple in MULTIPLES
    ]
    return Replicate(np.array(thresholds), np.array(edges), np.array(courses))


def _course(
    setting: CommunityExperiment, multiple: float, share: float, rng: np.random.Generator
) -> np.ndarray:
    rates = setting.rates._replace(infection=multiple * setting.rates.infection)
    world = new_world(setting.sizes, rates, rng)
    settle(world, rates, rng)
    return prevalence(world, rates, share, TIMES, rng)
