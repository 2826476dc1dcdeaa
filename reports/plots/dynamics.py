"""Spectra, time courses, phase planes and sensitivities."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import R0, TIME, Mean, Var
from epiproof.numeric.simulation.run import Trajectory
from epiproof.reports.sections.analysis import names_of
from epiproof.reports.style import COLOURS, INK, label
from epiproof.verify.analysis import Analysis
from epiproof.verify.phase_plane import PhasePlane
from epiproof.verify.scans.sensitivity import Sensitivity

_MARKERS = "oxs+^vD"
_ARROWS = slice(4, None, 10)


def side_legend(ax: Axes) -> Axes:
    count = len(ax.get_legend_handles_labels()[0])
    if count:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + count // 17)
    return ax


def level_label(model: Model) -> str:
    shown = model.infected or model.compartments[:1]
    total = sum(shown[1:], shown[0])
    return (
        label(Mean(total) if model.classes else total, model.index_name)
        if len(shown) < 4
        else "infected"
    )


def complex_plane(ax: Axes) -> None:
    ax.axvline(0, color=INK, lw=0.8, zorder=0)
    ax.axhline(0, color="#CCCCCC", lw=0.5, zorder=0)
    ax.set(xlabel="real part", ylabel="imaginary part")


def plot_spectrum(found: Analysis, ax: Axes) -> Axes:
    for place, (name, each) in enumerate(zip(names_of(found.equilibria), found.equilibria)):
        plot_roots([root.value for root in each.roots], ax, place, name)
    return side_legend(ax)


def plot_roots(roots: Sequence[complex], ax: Axes, place: int, name: str) -> Axes:
    z = np.array([*roots, *np.conj(roots)], dtype=complex)
    marker, colour = _MARKERS[place % len(_MARKERS)], COLOURS[place % len(COLOURS)]
    ax.plot(z.real, z.imag, marker, ls="", ms=5, mfc="none", color=colour, label=name)
    complex_plane(ax)
    if ax.get_xscale() == "linear":
        ax.locator_params("x", nbins=5)
    sizes = sorted(abs(root.real) for root in roots if root.real)
    if sizes and sizes[-1] > 3000 * sizes[0]:
        ax.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(max(sizes[0], 1e-6 * sizes[-1]))))
    return ax


def plot_course(run: Trajectory, ax: Axes, compartments: Sequence[Var], index: str) -> Axes:
    order = np.argsort(run.t)
    for var in compartments:
        place = list(run.means).index(var.label)
        style = ("-", "--", ":")[place // len(COLOURS) % 3] if len(order) > 12 else "o"
        colour = COLOURS[place % len(COLOURS)]
        ax.plot(
            run.t[order],
            run.means[var.label][order],
            style,
            lw=1.2,
            color=colour,
            label=label(Mean(var) if var.per_class else var, index),
        )
    ax.set_xlabel(label(TIME))
    ax.margins(x=0 if len(order) > 12 else 0.05)
    return side_legend(ax)


def plot_phase_plane(plane: PhasePlane, ax: Axes) -> Axes:
    x, y, index = plane.x, plane.y, plane.model.index_name
    spans = np.ptp(x), np.ptp(y)
    with np.errstate(all="ignore"):
        u, v = plane.dx / spans[0], plane.dy / spans[1]
        u, v = (part / np.hypot(u, v) * span / 28 for part, span in zip((u, v), spans))
    arrows = (x[_ARROWS], y[_ARROWS], u[_ARROWS, _ARROWS], v[_ARROWS, _ARROWS])
    ax.quiver(
        *arrows, angles="xy", scale_units="xy", scale=1, pivot="mid", color="#B5B5B5", width=0.003
    )
    for var, rate, colour in zip(plane.compartments, (plane.dx, plane.dy), COLOURS):
        finite = np.ma.masked_invalid(rate)
        if finite.count() and finite.min() < 0 < finite.max():
            ax.contour(x, y, finite, [0], colors=[colour], linewidths=1.3)
            ax.plot([], [], "-", color=colour, label=label([var, " nullcline"], index))
    if len(plane.path):
        ax.plot(
            *plane.path.T,
            "-",
            color=INK,
            lw=0.9,
            label="projected solution" if plane.section else "solution",
        )
    for stability in dict.fromkeys(point[2] for point in plane.equilibria):
        points = np.array([point[:2] for point in plane.equilibria if point[2] == stability])
        fill = {"stable": INK, "unstable": "white"}.get(stability, "#999999")
        is_seen = (
            (x[0] <= points[:, 0])
            & (points[:, 0] <= x[-1])
            & (y[0] <= points[:, 1])
            & (points[:, 1] <= y[-1])
        )
        if is_seen.any():
            ax.plot(
                *points[is_seen].T,
                "o",
                ms=6,
                color=INK,
                mfc=fill,
                clip_on=False,
                zorder=5,
                label=stability,
            )
    ax.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    ax.set(xlabel=label(plane.compartments[0], index), ylabel=label(plane.compartments[1], index))
    return side_legend(ax)


def plot_sensitivity(found: Sensitivity, ax: Axes) -> Axes:
    symbols = {str(symbol): symbol for symbol, _ in found.model.parameters}
    names = [name for name in symbols if name in found.R0 or name in found.endemic]
    series = [(label(R0), found.R0), ("endemic level", found.endemic)]
    for place, (text, indices) in enumerate(series):
        if indices:
            heights = [indices[name].value if name in indices else np.nan for name in names]
            ax.bar(
                np.arange(len(names)) + 0.38 * place - 0.19,
                heights,
                0.36,
                color=COLOURS[place],
                label=text,
            )
    ax.set_xticks(range(len(names)), [label(symbols[name]) for name in names])
    ax.axhline(0, color=INK, lw=0.7)
    ax.set_ylabel("sensitivity index")
    return side_legend(ax)
