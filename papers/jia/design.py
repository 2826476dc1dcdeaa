"""The sizes, numbers of runs and parameters of the experiments."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from sympy import Expr

from epiproof import Model
from epiproof.analytic.growth.rule import GrowthRule
from epiproof.papers.jia import trials
from epiproof.papers.jia.trials import Experiment, GrowthExperiment


class Network(NamedTuple):
    """One curve of Figures 1 to 3."""

    rule: str
    m: int
    time: int
    alpha: float = 0.0


# Each panel varies one field of Network.
PANELS = {
    number: (
        ("m", [Network(rule, m, 20_000) for m in (2, 4, 7)]),
        ("time", [Network(rule, 4, time) for time in (200, 2000, 10_000, 20_000)]),
    )
    for number, rule in ((1, "barabasi-albert"), (3, "random-attachment"))
} | {
    2: (
        ("m", [Network("accelerating", m, 5000, 0.2) for m in (2, 4, 7)]),
        ("alpha", [Network("accelerating", 4, 5000, alpha) for alpha in (0.1, 0.2, 0.3)]),
        ("time", [Network("accelerating", 4, time, 0.2) for time in (200, 500, 2000, 5000)]),
    )
}
STARTS = (150, 200, 1000)  # of Figure 8
EARLY = range(40, 141)  # times after the outbreak, which has settled by the first of them


@dataclass(frozen=True)
class Design:
    """The defaults are the paper's, where it gives them."""

    base: GrowthExperiment
    graphs: int = 20
    large: int = 200_000  # nodes, for degree correlations
    nodes: int = 5000
    static_runs: int = 500
    transient: int = 60  # the length of Figure 5
    length: int = 1000  # of Figures 6 to 8
    late_start: int = 5000  # of Figure 7
    growing_runs: int = 200
    horizon: int = 20_000  # for the approach to the static value

    @property
    def settings(self) -> list[GrowthExperiment]:
        """Of Figure 5, by rising λ/γ."""
        base = self.base
        faster_recovery = replace(base, recovery=round(1.5 * base.recovery, 12))
        return [faster_recovery, base, replace(base, infection=2 * base.infection)]

    @property
    def windows(self) -> list[range]:
        return [EARLY, range(self.length + 1 - len(EARLY), self.length + 1)]

    def plan(self) -> dict[Hashable, tuple[Experiment, int]]:
        base, length = self.base, self.length
        networks = [each for panels in PANELS.values() for _, curves in panels for each in curves]
        late = partial(trials.growing_run, base, self.late_start, length)
        return {
            "static": (partial(trials.static_run, base, self.nodes, length), self.static_runs),
            "growing": (late, self.growing_runs),
            "pairs": (partial(trials.correlations, base.m, self.large), self.graphs),
            **{
                each: (
                    partial(trials.static_run, each, self.nodes, self.transient),
                    self.static_runs,
                )
                for each in self.settings
            },
            **{
                start: (
                    partial(trials.controlled_run, base, start, length, self.windows),
                    self.growing_runs,
                )
                for start in STARTS
            },
            **{
                n: (partial(trials.degree_counts, n.rule, n.m, n.alpha, n.time), self.graphs)
                for n in networks
            },
        }


def design_of(model: Model, rule: GrowthRule, quick: bool) -> Design:
    """The base setting is that of the bundled model and rule."""
    values: dict[str, Expr] = {str(name): x for name, x in (*model.parameters, *rule.parameters)}
    seeded = model.initial[model.compartments.index(model.infected[0])]
    rates = float(values["lambda"]), float(values["gamma"])
    design = Design(GrowthExperiment(*rates, int(values["m"]), int(values["m0"]), float(seeded)))
    if not quick:
        return design
    return replace(
        design, graphs=4, large=50_000, static_runs=10, length=250, growing_runs=20, horizon=1600
    )
