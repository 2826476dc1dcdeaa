"""Figures 1 to 3 and 5 to 8: lines from the equations, and points from stochastic runs."""

from __future__ import annotations

from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from epiproof.analytic.growth.characteristics import Solution
from epiproof.numeric.growth.formulas import evaluate
from epiproof.papers.catalog import bundled_rule
from epiproof.papers.jia.design import PANELS, STARTS, Network
from epiproof.papers.jia.evidence import Evidence
from epiproof.papers.jia.trials import INFECTED, GrowthExperiment
from epiproof.reports.document.blocks import Figure
from epiproof.reports.growth_figures import logarithmic_degrees
from epiproof.reports.style import COLOURS, new_figure
from epiproof.verify import statistics

_SYMBOLS = {"m": "m", "time": "t", "alpha": r"\alpha"}
_MARKERS = "os^D"
_BARS = f"Bars are {statistics.CONFIDENCE:.0%} intervals."
_SOURCES = {1: "(9)", 2: "(14)", 3: "(18)"}
_FIXED = {
    1: "In (a) t = 20,000, and in (b) m = 4.",
    2: "Unless a panel varies them, m = 4, α = 0.2 and t = 5,000. A new node's number of edges is "
    "rounded at random.",
    3: "In (a) t = 20,000, and in (b) m = 4. With whole degrees each step lowers p by the factor "
    "m/(m + 1), not exp(−1/m), so points and lines part for small m.",
}


def degree_figure(number: int, solution: Solution, evidence: Evidence) -> Figure:
    canvas, axes = new_figure(1, len(PANELS[number]), sharey=True)
    for letter, ax, (varied, networks) in zip(ascii_lowercase, axes, PANELS[number]):
        for style, network in enumerate(networks):
            name = f"${_SYMBOLS[varied]} = {getattr(network, varied):g}$"
            _degrees(ax, style, name, network, solution, evidence.runs[network][0].sum(axis=0))
        ax.set(yscale="log", xlabel="degree $k$", title=f"({letter})")
        if networks[0].rule != "random-attachment":
            logarithmic_degrees(ax, np.inf)
        ax.legend(loc="upper right" if number == 3 else "lower left", handletextpad=0.1)
    axes[0].set_ylabel("$p(k, t)$")
    caption = (
        f"The paper's Figure {number}. Lines are {_SOURCES[number]}. Points pool "
        f"{evidence.design.graphs} graphs, each grown from a complete graph on m nodes, in bins "
        f"that widen with the degree. {_FIXED[number]}"
    )
    return Figure(f"figure-{number}", canvas, caption)


def static_prevalence(evidence: Evidence) -> Figure:
    design = evidence.design
    canvas, ax = new_figure()
    for style, setting in reversed(list(enumerate(design.settings))):
        ax.plot(evidence.static[setting], color=COLOURS[style])
        name = rf"$\lambda = {setting.infection:g}$, $\gamma = {setting.recovery:g}$"
        _runs(ax, style, evidence.runs[setting][0], np.arange(0, design.transient + 1, 2), name)
    ax.set(xlabel="time $t$", ylabel="infected share", ylim=(0, None))
    ax.legend(loc="lower right")
    caption = (
        f"The paper's Figure 5. Lines are (41), and points are means of {design.static_runs} runs "
        f"on {design.nodes:,} nodes. {_BARS} The rates and m = {design.base.m} are chosen here."
    )
    return Figure("figure-5", canvas, caption)


def static_by_degree(evidence: Evidence) -> Figure:
    design = evidence.design
    what = f"(41) at t = {design.length:,}, and points are {design.static_runs} runs on "
    return _by_degree(6, evidence, "static", *evidence.by_degree, f"{what}{design.nodes:,} nodes")


def growing_by_degree(evidence: Evidence) -> Figure:
    design, last = evidence.design, evidence.late.profiles[-1]
    what = (
        f"(46) at t = {last.time:,g}, for an outbreak at t = {design.late_start:,}; it falls to 0 "
        "at k = m, where the nodes have just arrived, and ends at the eldest added node. Points "
        f"are {design.growing_runs} runs"
    )
    return _by_degree(7, evidence, "growing", last.degrees, last.shares[INFECTED], what)


def growing_prevalence(evidence: Evidence) -> Figure:
    design, static = evidence.design, evidence.endemic.means["I"]
    canvas, axes = new_figure(2, len(STARTS), sharey="row")
    early, late = np.arange(0, 41, 2), np.linspace(0, design.length, 21).astype(int)[1:]
    for letter, (top, bottom), start in zip(ascii_lowercase, axes.T, STARTS):
        curve, runs = evidence.growing[start].means[:, INFECTED], evidence.runs[start][0]
        for ax, times in ((top, early), (bottom, late)):
            ax.axhline(static, color=COLOURS[-1], linestyle="--", linewidth=1, label="static, (41)")
            ax.plot(curve[: times[-1] + 1], color=COLOURS[0], label="growing, (46)")
            _runs(ax, 1, runs, times, "runs")
        top.set_title(f"({letter}) $t_0 = {start}$")
        bottom.set(xlabel="$t - t_0$", ylim=(static - 0.07, static + 0.01))
    for ax in axes[:, 0]:
        ax.set_ylabel("infected share")
    axes[0, -1].legend(loc="lower right")
    caption = (
        "The paper's Figure 8: the outbreak (top), and the slow approach to the static value, "
        f"magnified (bottom). Points are means of {design.growing_runs} runs, those that die out "
        f"included. {_BARS} {_chosen(design.base)}"
    )
    return Figure("figure-8", canvas, caption)


def _degrees(
    ax: Axes, style: int, name: str, network: Network, solution: Solution, counts: np.ndarray
) -> None:
    m = network.m
    start = {"alpha": network.alpha} if network.alpha else {"l0": m * (m - 1) // 2}
    rule = bundled_rule(network.rule, {"m": m, "m0": m, **start})
    least = rule.number(rule.edges, network.time)
    borders = _bins(int(least), len(counts))
    found = np.add.reduceat(counts, borders[:-1])
    kept = found >= 5
    middles = np.sqrt(borders[:-1] * (borders[1:] - 1.0))[kept]
    density = (found / np.diff(borders) / counts.sum())[kept]
    ax.plot(middles, density, label=name, **_points(style))
    most = rule.number(solution.founders.front, network.time) if solution.founders else middles[-1]
    degrees = np.geomspace(least, most, 60)
    curve = evaluate(solution.density, rule, network.time, degrees)
    ax.plot(degrees, curve, color=COLOURS[style], linestyle="-", linewidth=1)


def _by_degree(
    number: int, evidence: Evidence, key: str, degrees: np.ndarray, shares: np.ndarray, what: str
) -> Figure:
    _, nodes, infected = evidence.runs[key]
    borders = _bins(evidence.design.base.m, nodes.shape[1])
    nodes, infected = (np.add.reduceat(each, borders[:-1], axis=1) for each in (nodes, infected))
    kept = np.flatnonzero((nodes > 0).sum(axis=0) >= max(5, len(nodes) // 4))
    samples = [infected[nodes[:, i] > 0, i] / nodes[nodes[:, i] > 0, i] for i in kept]
    middles = np.sqrt(borders[:-1] * (borders[1:] - 1.0))[kept]
    canvas, ax = new_figure()
    shown = degrees < 1.3 * middles[-1]
    ax.plot(degrees[shown], shares[shown], color=COLOURS[0], label="equations")
    _estimates(ax, 1, middles, samples, "runs")
    ax.set(xlabel="degree $k$", ylabel="infected share, $p_I/p$", ylim=(0, 1.02))
    logarithmic_degrees(ax, middles[-1] / middles[0])
    ax.legend(loc="lower right")
    caption = f"The paper's Figure {number}. The line is {what}. {_BARS} "
    return Figure(f"figure-{number}", canvas, caption + _chosen(evidence.design.base))


def _bins(least: int, end: int) -> np.ndarray:
    count = int(np.ceil(np.log(end / least) / 0.18)) + 1
    return np.unique(np.geomspace(least, end, count).round().astype(int))


def _runs(ax: Axes, style: int, runs: np.ndarray, times: np.ndarray, name: str) -> None:
    _estimates(ax, style, times, list(runs[:, times].T), name)


def _estimates(ax: Axes, style: int, at: np.ndarray, samples: list[np.ndarray], name: str) -> None:
    found = [statistics.mean(each) for each in samples]
    values, bars = [each.value for each in found], [each.high - each.value for each in found]
    ax.errorbar(at, values, bars, label=name, elinewidth=0.7, **_points(style))


def _points(style: int) -> dict[str, Any]:
    shape = {"marker": _MARKERS[style], "markersize": 3, "markeredgewidth": 0.7}
    return {"color": COLOURS[style], "linestyle": "none", "markerfacecolor": "none", **shape}


def _chosen(setting: GrowthExperiment) -> str:
    return (
        f"λ = {setting.infection:g}, γ = {setting.recovery:g} and m = {setting.m} are chosen here."
    )
