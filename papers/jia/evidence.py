"""Every numerical and stochastic result that the verdicts and figures rest on."""

from __future__ import annotations

from collections.abc import Hashable
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

import epiproof
from epiproof import Model
from epiproof.analytic.growth.epidemic import read_spread
from epiproof.analytic.growth.rule import GrowthRule
from epiproof.numeric.growth.distribution import Course, follow
from epiproof.numeric.growth.march import Outbreak
from epiproof.numeric.instance import Instance
from epiproof.numeric.progress import Progress
from epiproof.papers.jia.design import STARTS, Design
from epiproof.papers.jia.trials import GrowthExperiment, run_experiments
from epiproof.verify.analysis import Equilibrium


@dataclass(frozen=True, eq=False)
class Evidence:
    """`runs` has the keys of the design's plan. `static` is the prevalence of (41), and `growing`
    the course of (46) for each start, both at the times 0, 1, … after the outbreak. `late` ends
    with Figure 7, and `long` has the doubling times that end at the design's horizon."""

    design: Design
    runs: dict[Hashable, list[np.ndarray]]
    endemic: Equilibrium
    static: dict[GrowthExperiment, np.ndarray]
    by_degree: tuple[np.ndarray, np.ndarray]  # degrees, and their infected share, in Figure 6
    growing: dict[int, Course]
    late: Course
    long: Course


def gather(
    model: Model, rule: GrowthRule, design: Design, progress: Progress, executor: Executor | None
) -> Evidence:
    runs = run_experiments(design.plan(), progress, executor)
    spread = read_spread(model, rule)
    requests = [(start, start + np.arange(design.length + 1.0)) for start in STARTS]
    requests.append((design.late_start, design.late_start + np.linspace(0, design.length, 11)))
    requests.append((STARTS[0], design.horizon / 2.0 ** np.arange(3, -1, -1)))
    courses: list[Course] = []
    for start, times in requests:
        progress("Equations on growing networks", len(courses), len(requests))
        courses.append(follow(rule, times, Outbreak(spread, start)))
    progress("Equations on growing networks", len(requests), len(requests))
    (last,) = epiproof.simulate(model, design.length, [design.length]).by_class["I"]
    return Evidence(
        design,
        runs,
        next(
            each for each in epiproof.analyze(model, roots=1).equilibria if each.kind == "endemic"
        ),
        {setting: _static(model, setting, design.transient) for setting in design.settings},
        (Instance(model).floats.index, last),
        dict(zip(STARTS, courses)),
        *courses[len(STARTS) :],
    )


def _static(model: Model, setting: GrowthExperiment, until: int) -> np.ndarray:
    changed = epiproof.load(model, {"lambda": setting.infection, "gamma": setting.recovery})
    return epiproof.simulate(changed, until, np.arange(until + 1.0)).means["I"]
