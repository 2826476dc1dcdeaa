"""Figures of a growth rule's distribution, and of an epidemic on it."""

from __future__ import annotations

import sympy as sp
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from epiproof.analytic.growth.characteristics import DENSITY
from epiproof.analytic.growth.rule import DEGREE
from epiproof.analytic.model.symbols import TIME
from epiproof.reports.document.blocks import Figure
from epiproof.reports.style import label, new_figure
from epiproof.verify.growth import GrowthStudy


def study_figures(study: GrowthStudy) -> list[Figure]:
    until = f"{study.course.times[-1]:g}"
    canvas, ax = new_figure()
    plot_density(study, ax)
    figures = [Figure("degrees", canvas, f"The degree density of the added nodes at t = {until}.")]
    if study.outbreak:
        canvas, (left, right) = new_figure(1, 2)
        plot_epidemic(study, left, right)
        caption = f"The compartments over time (left), and by degree at t = {until} (right)."
        figures.append(Figure("epidemic", canvas, caption))
    return figures


def plot_density(study: GrowthStudy, ax: Axes) -> Axes:
    final = study.course.final
    ax.plot(final.degrees, final.density)
    ax.set(yscale="log", xlabel=label(["degree ", DEGREE]), ylabel=label(DENSITY))
    _scale_degrees(study, ax)
    return ax


def plot_epidemic(study: GrowthStudy, over_time: Axes, by_degree: Axes) -> None:
    assert study.outbreak is not None
    course, final = study.course, study.course.final
    for x, means, part in zip(
        study.outbreak.spread.model.compartments, course.means.T, final.parts
    ):
        over_time.plot(course.times, means, label=label(sp.Symbol(x.label)))
        by_degree.plot(final.degrees, part / final.density)
    over_time.set(xlabel=label(["time ", TIME]), ylabel="share of all nodes", ylim=(0, 1))
    by_degree.set(xlabel=label(["degree ", DEGREE]), ylabel="share of that degree", ylim=(0, 1))
    _scale_degrees(study, by_degree)
    over_time.legend()


def logarithmic_degrees(ax: Axes, widest: float) -> None:
    """A logarithmic x axis with plain labels; `widest` is the ratio of its ends."""
    ax.set_xscale("log")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if widest < 150 else (1,)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())


def _scale_degrees(study: GrowthStudy, ax: Axes) -> None:
    low, high = study.course.final.degrees[[0, -1]]
    if high > 5 * low > 0 and study.exponent != sp.oo:
        logarithmic_degrees(ax, high / low)
