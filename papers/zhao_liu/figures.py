"""The paper's Figures 1 to 3, with both exponents."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np

import epiproof
from epiproof.papers.variants import Tables, reproduction_number, variant
from epiproof.papers.zhao_liu import settings
from epiproof.papers.zhao_liu.settings import EXPONENTS, NAME, THIRD, THIRD_RATES
from epiproof.reports.document.blocks import Figure
from epiproof.reports.style import COLOURS, new_figure

_DEGREES = (20, 50, 80)
_DELAYS = (2, 6, 12, 24)


def paper_figures() -> Iterator[Figure]:
    yield _first()
    yield from map(_second, EXPONENTS)
    yield from map(_third, EXPONENTS)


def _title(panel: str, model: Tables) -> str:
    return f"({panel}) $R_0$ = {reproduction_number(model):.4f}"


def _first() -> Figure:
    canvas, axes = new_figure(2, 2, sharex=True)
    for ax, (r, (panel, rate)) in zip(axes.flat, product(EXPONENTS, zip("ab", (0.07, 0.08)))):
        model = variant(NAME, {"lambda": rate, "r": r})
        run = epiproof.simulate(model, 1000)
        ax.plot(run.t, run.means["I"], label="mean $I$")
        for degree in _DEGREES:
            ax.plot(run.t, run.by_class["I"][:, degree - 1], label=f"$I_{{{degree}}}$")
        ax.set_title(f"{_title(panel, model)}, exponent {r}")
    axes[0, 0].legend()
    canvas.supxlabel("$t$", size=9)
    caption = (
        "The paper's Figure 1, with λ = 0.07 and 0.08: above with the stated exponent, below "
        "with 2.5."
    )
    return Figure("figure-1", canvas, caption)


def _second(exponent: float) -> Figure:
    canvas, axes = new_figure(2, 3, height=4.2)
    for row, panels, rate in zip(axes, ("abc", "def"), (0.07, 0.2)):
        for tau in _DELAYS:
            model = variant(NAME, {"lambda": rate, "tau": tau, "r": exponent})
            run = epiproof.simulate(model, 300)
            for ax, panel, name in zip(row, panels, "SIQ"):
                ax.plot(run.t, run.means[name], lw=1.1, label=f"τ = {tau}")
                ax.set_title(f"({panel}) mean ${name}$", loc="right")
    axes[0, 1].legend()
    canvas.supxlabel("$t$", size=9)
    caption = (
        f"The paper's Figure 2 with the exponent {exponent}: λ = 0.07 above and 0.2 below. "
        "Its text "
        "does not list the delays, so these are our choice."
    )
    return Figure(f"figure-2-exponent-{exponent}", canvas, caption)


def _third(exponent: float) -> Figure:
    canvas, axes = new_figure(2, 2, height=4.2, sharex=True)
    times = np.linspace(0, 600, 3001)
    for ax, panel, mu in zip(axes.flat, "abcd", THIRD_RATES):
        printed = settings.third_figure(mu, exponent)
        compatible = settings.with_compatible_history(THIRD | {"mu": mu, "r": exponent})
        for model, text, colour in (
            (printed, "the paper's history", 0),
            (compatible, "a compatible one", 1),
        ):
            level = epiproof.simulate(model, times[-1], times).means["I"]
            ax.plot(times, level, lw=1, color=COLOURS[colour], label=text)
        ax.set_title(f"{_title(panel, printed)}, μ = {mu}")
    axes[1, 1].legend()
    canvas.supxlabel("$t$", size=9)
    canvas.supylabel("mean $I$", size=9)
    caption = (
        f"The paper's Figure 3 with the exponent {exponent}, beside the solution from a "
        "compatible history."
    )
    return Figure(f"figure-3-exponent-{exponent}", canvas, caption)
