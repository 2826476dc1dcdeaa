"""The paper's Figures 6 to 9."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

import epiproof
from epiproof.papers.hayashi.sections import section
from epiproof.papers.variants import variant
from epiproof.reports.document.blocks import Figure
from epiproof.reports.style import COLOURS, INK, label, new_figure
from epiproof.verify.phase_plane import PhasePlane, phase_plane
from epiproof.verify.study import Study

_DEGREES = {"values": "1..100", "weight": "k^(-2 - gamma)"}  # a section needs a class with weight
_START = {"S": 0.1, "I": 0.03}


def paper_figures() -> Iterator[Figure]:
    slow = variant("growing-sir", {"a": 0.001}, initial={"S": 0.1, "I": 0.01})
    heterogeneous = variant(
        "growing-sir-heterogeneous",
        {"A": 0.01},
        classes=_DEGREES,
        initial={"S": "40*a", "I": "10*a"},
    )
    yield _planes(
        "figure-6",
        [
            epiproof.phase_plane(slow, "I", "S"),
            epiproof.phase_plane(heterogeneous, "I", "S", degree=2),
        ],
        "The paper's Figure 6: (a) homogeneous SIR at a = 0.001, and (b) the class k = 2 of the "
        "heterogeneous one at A = 0.01, with the other classes at their equilibrium in the "
        "field, though not in the solution. These slow "
        "growth rates are our choice: at the paper's a = 50 there is no oscillation.",
    )
    yield _oscillators([Study(epiproof.load(each)) for each in (slow, heterogeneous)])
    yield _planes(
        "figure-8",
        [
            epiproof.phase_plane(section(k=2, delta_r=rate), "I", "S", limits=((0, 120), (0, 150)))
            for rate in (0.1, 0.6)
        ],
        "The paper's Figure 8: the class k = 2 with no other class infected, at an immunisation "
        "rate of (a) 0.1 and (b) 0.6. The endemic state leaves through the disease-free one.",
    )
    homogeneous = variant("growing-sis", {"a": 0.001}, initial=_START)
    classes = variant("growing-sis-heterogeneous", {"A": 0.01}, classes=_DEGREES)
    later = np.vstack([*epiproof.simulate(classes, 800, [800]).by_class.values()])
    yield _planes(
        "figure-9",
        [
            epiproof.phase_plane(homogeneous, "I", "S", limits=((0, 0.15), (0, 0.15))),
            phase_plane(Study(epiproof.load(classes)), "I", "S", 2, ((0, 3), (0, 0.7)), later),
        ],
        "The paper's Figure 9: the open SIS models at the growth rates of Figure 6; in (b) "
        "the other "
        "classes are held as they are at t = 800. The nullclines never meet.",
    )


def _planes(name: str, planes: Sequence[PhasePlane], caption: str) -> Figure:
    canvas, axes = new_figure(1, 2, height=3.1)
    entries: dict[tuple, tuple] = {}
    for ax, plane, panel in zip(axes, planes, "ab"):
        legend = plane.plot(ax).get_legend()
        assert legend is not None
        legend.remove()
        ax.set_title(f"({panel})")
        for line in (line for line in ax.lines if not str(line.get_label()).startswith("_")):
            entries.setdefault(
                (line.get_color(), line.get_marker(), line.get_markerfacecolor()),
                (line, line.get_label()),
            )
    canvas.legend(
        *zip(*entries.values()), loc="outside lower center", ncols=5, fontsize=8, frameon=False
    )
    return Figure(name, canvas, caption)


def _oscillators(studies: Sequence[Study]) -> Figure:
    canvas, axes = new_figure(1, 2, height=2.3)
    for ax, study, panel in zip(axes, studies, "ab"):
        _signed_graph(ax, study)
        ax.set(xlim=(-1.9, 1.5), ylim=(-0.6, 1.6), aspect="equal")
        ax.set_title(f"({panel})")
        ax.set_axis_off()
    caption = (
        "The paper's Figure 7, from the signs of the Jacobian at the equilibrium: an arrow excites "
        "and a bar inhibits. The growth rate feeds S."
    )
    return Figure("figure-7", canvas, caption)


def _signed_graph(ax: Axes, study: Study) -> None:
    names = list(study.balance.core.copies)
    places = [(-0.9, 0), (0.9, 0), (0, 1.15)][: len(names)]
    slopes = -study.function(study.equilibria.points[0]).full.blocks()[0]
    for var, place in zip(names, places):
        ax.text(
            *place,
            label(var),
            ha="center",
            va="center",
            size=11,
            bbox={"boxstyle": "circle,pad=0.45", "fc": "white", "ec": INK},
        )
    for target, source in np.argwhere((slopes != 0) & ~np.eye(len(names), dtype=bool)):
        excites = slopes[target, source] > 0
        style = {
            "arrowstyle": "-|>" if excites else "|-|,widthA=0,widthB=0.4",
            "connectionstyle": "arc3,rad=0.2",
            "color": COLOURS[0 if excites else 1],
            "shrinkA": 17,
            "shrinkB": 19,
        }
        ax.annotate("", places[target], places[source], arrowprops=style)
    feed = {"arrowstyle": "-|>", "color": COLOURS[0], "shrinkB": 18}
    ax.annotate(
        "$a_k$" if study.model.classes else "$a$",
        places[0],
        (-1.85, 0),
        arrowprops=feed,
        va="center",
    )
