"""The paper's process of birth, death and relinking, beside its mean field."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from itertools import pairwise

import numpy as np

from epiproof.numeric.progress import Progress, silent
from epiproof.papers.li_jiang.process import WINDOW
from epiproof.papers.li_jiang.process_trials import FIRST_SHARES, LATE, MULTIPLES, TIMES
from epiproof.papers.li_jiang.stochastic_study import (
    BASE,
    EDGES,
    TRENDS,
    UNEQUAL,
    Measurements,
    mean_field_level,
    measure,
)
from epiproof.papers.reproduction import Reproduction
from epiproof.reports.document.blocks import Figure, Latex, Paragraph, Section, Table
from epiproof.reports.style import COLOURS, INK, new_figure
from epiproof.verify.statistics import CONFIDENCE, judge, mean
from epiproof.verify.verdict import Verdict

_FULL, _QUICK = (24, 600), (5, 60)  # replicates, and outbreaks for each threshold
_NEAR = 0.1  # of λ_c, which is an approximation
_SAME_LEVEL = 0.02  # of the sites
_ENDEMIC = MULTIPLES.index(2.0)
_METHOD = (
    "The paper speaks both of probabilities in a step and of rates. Here they are rates, and the "
    "process is exact in continuous time. The measured threshold is the λ at which an outbreak "
    f"from one individual neither grows nor shrinks on average, {WINDOW[0]:g} to {WINDOW[1]:g} "
    "infectious periods after it starts. It includes what the mean field leaves out: an infected "
    "individual's neighbours are often infected already, or have just died of the disease."
)


def reproduce(
    quick: bool = False, progress: Progress = silent, executor: Executor | None = None
) -> Reproduction:
    found = measure(*(_QUICK if quick else _FULL), progress, executor)
    verdicts = (*_edge_verdicts(found), *_threshold_verdicts(found), _stability_verdict(found))
    blocks = (Paragraph(_METHOD), _table(found), _figure(found))
    return Reproduction(
        "SIS with birth and death on community networks",
        verdicts,
        (Section("The stochastic process", blocks),),
    )


def _edge_verdicts(found: Measurements) -> Iterator[Verdict]:
    settings = found.settings.values()
    ratios = found.runs.edges / np.array([each.edges() for each in settings])[:, None]
    occupied = np.array([rates.birth / (rates.birth + rates.death) for _, rates in settings])
    verdict = judge(
        "The edge count (1), measured",
        "With every site occupied, the expected number of edges is (1)",
        "the ratio of the edges to (1)",
        mean(ratios[..., 0]),
        f"{ratios[..., 0].size} networks",
        0.99,
        1.01,
    )
    settled = mean(ratios[..., 1] / occupied**2)
    note = f"Once births and deaths balance, their ratio to (1) times (b/(b + α))² is {settled}."
    yield replace(verdict, reason=f"{verdict.reason} {note}")


def _threshold_verdicts(found: Measurements) -> Iterator[Verdict]:
    searched = f"{found.count} replicates"
    for name, kind in ((BASE, "equal"), (UNEQUAL, "unequal")):
        yield judge(
            f"The measured threshold, {kind} communities",
            f"The process has its threshold near the mean field's, {found.critical(name):.4g}",
            "the ratio of the threshold to the mean field's",
            found.ratio(name),
            searched,
            1 - _NEAR,
            1 + _NEAR,
        )
    for trend, names in TRENDS.items():
        rises = "death" in trend
        steps = [mean(found.thresholds(b) - found.thresholds(a)) for a, b in pairwise(names)]
        yield judge(
            f"The measured threshold and the {trend}",
            f"The threshold {'rises' if rises else 'falls'} with the {trend}",
            f"the less favourable of its two changes ({'; '.join(names)})",
            min(steps, key=lambda step: step.low if rises else -step.high),
            searched,
            *((0, np.inf) if rises else (-np.inf, 0)),
        )


def _stability_verdict(found: Measurements) -> Verdict:
    low, high = found.runs.courses[:, _ENDEMIC][..., LATE].mean(axis=-1).T
    verdict = judge(
        "The endemic level, measured",
        "Above the threshold, prevalence settles at one level from any start",
        "the gap between the late levels from {:.0%} and {:.0%} infected".format(*FIRST_SHARES),
        mean(high - low),
        f"{found.count} pairs of runs at twice the mean field's threshold",
        -_SAME_LEVEL,
        _SAME_LEVEL,
    )
    expected = mean_field_level(MULTIPLES[_ENDEMIC] * found.critical(BASE))
    note = f"The level is {mean((low + high) / 2)}; the mean field gives {expected:.4f}."
    return replace(verdict, reason=f"{verdict.reason} {note}")


def _table(found: Measurements) -> Table:
    rows = [
        (
            name,
            f"{found.critical(name):.5f}",
            f"{found.thresholds(name).mean():.5f}",
            found.ratio(name).brief(),
        )
        for name in found.settings
    ]
    base, unequal = (", ".join(map(str, found.settings[name].sizes)) for name in (BASE, UNEQUAL))
    caption = (
        f"The mean field's threshold, the one measured in {found.count} replicates, and their "
        f"ratio with its {CONFIDENCE:.0%} interval. The base is "
        f"the model community-sis, with communities of {base}; the unequal ones are of {unequal}. "
        f"A share “inside” is of {EDGES:,} edges in all."
    )
    return Table(("Setting", Latex(r"\lambda_c"), "Measured", "Ratio"), rows, caption)


def _figure(found: Measurements) -> Figure:
    canvas, (left, right) = new_figure(1, 2, sharey=True)
    critical, courses = found.critical(BASE), found.runs.courses
    rates = critical * np.array(MULTIPLES)
    smooth = critical * np.geomspace(1, MULTIPLES[-1], 10)
    curve = [0, 0, *map(mean_field_level, smooth[1:].tolist())]
    left.plot([rates[0], *smooth], curve, "--", color=INK, lw=1, label="mean field")
    levels = [mean(each) for each in courses[:, :, -1][..., LATE].mean(axis=-1).T]
    values, reach = zip(*((each.value, each.high - each.value) for each in levels))
    left.errorbar(rates, values, reach, fmt="o", ms=3, lw=0.8, label="process")
    left.axvline(found.thresholds(BASE).mean(), color=COLOURS[1], lw=1, label="measured threshold")
    left.set(xlabel="λ", ylabel="infected share of the sites", title="(a) the late level")
    left.legend(loc="upper right")
    for share, course in zip(FIRST_SHARES, courses[:, _ENDEMIC].mean(axis=0)):
        right.plot(TIMES, course, lw=1.1, label=f"from {share:.0%} infected")
    right.axhline(mean_field_level(rates[_ENDEMIC].item()), ls="--", color=INK, lw=1)
    right.set(xlabel="t", title="(b) at twice the mean-field threshold")
    right.legend()
    caption = (
        f"The base setting: means of {found.count} runs. (a) Prevalence over t = 150 to 300, with "
        f"{CONFIDENCE:.0%} intervals. (b) The courses from two starts; the dashed line is the mean "
        "field's."
    )
    return Figure("process-threshold", canvas, caption)
