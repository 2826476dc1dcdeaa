"""The settings at which the community process is run, and what the runs measure."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np

import epiproof
from epiproof import Model
from epiproof.numeric.parallel import run_jobs
from epiproof.numeric.progress import Progress
from epiproof.papers.li_jiang.process import Rates
from epiproof.papers.li_jiang.process_trials import CommunityExperiment, Replicate, replicate
from epiproof.papers.variants import reproduction_number, scalar_values
from epiproof.verify.statistics import Estimate, mean

EDGES = 5000  # held fixed while the share of them inside communities changes
BASE, UNEQUAL = "base", "unequal"
_RATES = ("lambda", "b", "alpha", "beta", "gamma", "p_i", "p_e")
_INSIDE = (0.6, 0.8, 0.95)

# Each trend's settings, in rising order of what it varies.
TRENDS = {
    "natural death rate": (BASE, "α = 0.03", "α = 0.05"),
    "death rate of the infected": (BASE, "β = 0.1", "β = 0.15"),
    "network size": ("N = 500", BASE, "N = 2,000"),
    "modularity, equal communities": tuple(f"{share:.0%} inside" for share in _INSIDE),
    "modularity, unequal communities": tuple(f"unequal, {share:.0%} inside" for share in _INSIDE),
}


@dataclass(frozen=True, eq=False)
class Measurements:
    """The arrays of `runs` have the replicate as their first axis."""

    settings: dict[str, CommunityExperiment]
    runs: Replicate

    @property
    def count(self) -> int:
        return len(self.runs.thresholds)

    def critical(self, name: str) -> float:
        return self.settings[name].rates.infection

    def thresholds(self, name: str) -> np.ndarray:
        return self.runs.thresholds[:, list(self.settings).index(name)]

    def ratio(self, name: str) -> Estimate:
        return mean(self.thresholds(name) / self.critical(name))


def measure(
    count: int, outbreaks: int, progress: Progress, executor: Executor | None
) -> Measurements:
    settings = {name: _setting(model) for name, model in _models().items()}
    work, done = partial(replicate, tuple(settings.values()), outbreaks), {}
    for number, result in run_jobs(work, range(count), executor):
        done[number] = result
        progress("Community networks", len(done), count)
    stacked = map(np.array, zip(*(done[number] for number in range(count))))
    return Measurements(settings, Replicate(*stacked))


def mean_field_level(infection: float) -> float:
    """The infected share of the sites at rest, in the base setting."""
    model = epiproof.load("community-sis", {"lambda": infection})
    return max(each.means["rho"] for each in epiproof.analyze(model, roots=1).equilibria)


def _models() -> dict[str, Model]:
    equal, unequal = epiproof.load("community-sis"), epiproof.load("community-sis-unequal")
    changes: dict[str, Mapping[str, float]] = {
        BASE: {},
        **{f"α = {value}": {"alpha": value} for value in (0.03, 0.05)},
        **{f"β = {value}": {"beta": value} for value in (0.1, 0.15)},
        **{f"N = {value:,}": {"N": value} for value in (500, 2000)},
    }
    models = {name: epiproof.load(equal, values) for name, values in changes.items()}
    models |= {f"{share:.0%} inside": _with_inside(equal, share) for share in _INSIDE}
    models[UNEQUAL] = unequal
    return models | {f"unequal, {s:.0%} inside": _with_inside(unequal, s) for s in _INSIDE}


def _with_inside(model: Model, share: float) -> Model:
    sizes = _sizes(model)
    within = sum(n * (n - 1) / 2 for n in sizes)
    across = sum(sizes) * (sum(sizes) - 1) / 2 - within
    return epiproof.load(
        model, {"p_i": share * EDGES / within, "p_e": (1 - share) * EDGES / across}
    )


def _sizes(model: Model) -> tuple[int, ...]:
    values = scalar_values(model)
    if "m" in values:
        return (round(values["N"] / values["m"]),) * round(values["m"])
    return tuple(round(values[name]) for name in ("n1", "n2", "n3"))


def _setting(model: Model) -> CommunityExperiment:
    rates, number = (
        Rates(*map(scalar_values(model).__getitem__, _RATES)),
        reproduction_number(model),
    )
    return CommunityExperiment(_sizes(model), rates._replace(infection=rates.infection / number))
