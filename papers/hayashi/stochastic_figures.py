"""The figures of the SHIR process and of its network."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from epiproof.papers.hayashi.shir import DETECTED, IMMUNISED
from epiproof.papers.hayashi.shir_network import ALPHA, BETA, DEGREES, TAIL_START
from epiproof.papers.hayashi.shir_trials import (
    CLOSED,
    GROWING,
    MAILING_ONCE,
    NODES,
    OTHER_RATES,
    SHARES,
    Trials,
    hub,
    random,
)
from epiproof.reports.document.blocks import Figure
from epiproof.reports.style import COLOURS, INK, new_figure
from epiproof.verify.statistics import CONFIDENCE, from_stderr

_SHOWN = 4  # the first trials, not picked ones
_BANDS = f"bands are {CONFIDENCE:.0%} intervals of the mean"


def degree_figure(trials: Trials) -> Figure:
    canvas, axes = new_figure(1, 2, sharey=True)
    for ax, kind, coin, value, survival in zip(
        axes, ("in", "out"), "αβ", (ALPHA, BETA), trials.shapes.survival.mean(axis=0)
    ):
        ax.loglog(DEGREES[survival > 0], survival[survival > 0], "o", ms=3, label="measured")
        k, height = DEGREES[DEGREES >= TAIL_START], survival[DEGREES >= TAIL_START][0]
        for less, style, reading in ((0, "-", "P(K ≥ k)"), (1, "--", "P(k)")):
            line = height * (k / k[0]) ** (less - 1 / (1 - value))
            ax.plot(k, line, style, color=INK, lw=0.9, label=f"if {reading} has 1/(1 − {coin})")
        ax.set(xlabel=f"{kind}-degree k")
        ax.legend(loc="lower left")
    axes[0].set(ylabel="P(K ≥ k)")
    caption = (
        f"Degrees in {trials.count} (α, β) networks of {NODES:,} nodes, beside two readings of the "
        "exponent. This stands in for the paper's Figures 2 and 3, whose data are not public."
    )
    return Figure("generated-degrees", canvas, caption)


def figure_4(trials: Trials) -> Figure:
    canvas, axes = new_figure(2, 2, sharex=True)
    for ax, scenario, title in zip(axes[0], (CLOSED, GROWING), ("(a) closed", "(b) growing")):
        _first_trials(ax, trials.infected(scenario), title)
    for ax, strategy, title in zip(axes[1], (hub, random), ("(c) hubs", "(d) at random")):
        _band(ax, trials.infected(GROWING), "none", COLOURS[7])
        for share, colour in zip(SHARES, COLOURS):
            _band(ax, trials.infected(strategy(share)), f"{share:.0%}", colour)
        ax.set(title=title, xlabel="day", ylim=(0, 1.3 * ax.get_ylim()[1]))
        ax.legend(ncols=4, loc="upper center", columnspacing=0.9, handlelength=1.2)
    for ax in axes[:, 0]:
        ax.set(ylabel="infected nodes")
    caption = (
        f"The paper's Figure 4. (a, b) The first {_SHOWN} trials on 400 nodes, closed or growing "
        f"by 50 a day. (c, d) Means of {trials.count} trials with immunisation; {_BANDS}."
    )
    return Figure("figure-4", canvas, caption)


def mailing_figure(trials: Trials) -> Figure:
    canvas, axes = new_figure(1, 2, sharey=True)
    for ax, scenario in zip(axes, (MAILING_ONCE, OTHER_RATES[-1])):
        title = f"λ = {scenario.execution}, δ = {scenario.detection}"
        _first_trials(ax, trials.infected(scenario), title)
        ax.set(xlabel="day")
    axes[0].set(ylabel="infected nodes")
    caption = "The paper's Figure 4(b), if a node mails only on the day that it turns infectious."
    return Figure("figure-4-mailing-once", canvas, caption)


def figure_5(trials: Trials) -> Figure:
    canvas, axes = new_figure(1, 2, sharey=True)
    for ax, strategy, title in zip(axes, (hub, random), ("(a) hubs", "(b) at random")):
        history = trials.histories[strategy(0.3)]
        _band(ax, history.counts[..., IMMUNISED], "immunised", COLOURS[0])
        _band(ax, history.counts[..., DETECTED], "detected", COLOURS[1])
        _band(ax, history.wasted, "chosen, already recovered", COLOURS[7], "--")
        ax.set(title=title, xlabel="day")
    axes[0].set(ylabel="recovered nodes")
    axes[0].legend(loc="upper left")
    caption = f"The paper's Figure 5: 30% immunised. Means of {trials.count} trials; {_BANDS}."
    return Figure("figure-5", canvas, caption)


def _first_trials(ax: Axes, infected: np.ndarray, title: str) -> None:
    ax.plot(1 + np.arange(infected.shape[1]), infected[:_SHOWN].T, lw=0.9)
    ax.set(title=title)
    ax.update_datalim([(1, 0)])


def _band(ax: Axes, samples: np.ndarray, name: str, colour: str, style: str = "-") -> None:
    count, days = len(samples), 1 + np.arange(samples.shape[1])
    middle = samples.mean(axis=0)
    half = from_stderr(0, 1, count).high * samples.std(axis=0, ddof=1) / np.sqrt(count)
    ax.plot(days, middle, style, color=colour, lw=1.1, label=name)
    ax.fill_between(days, (middle - half).clip(0), middle + half, color=colour, alpha=0.2, lw=0)
