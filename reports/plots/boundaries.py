"""Bifurcation diagrams, root loci and stability charts."""

from __future__ import annotations

from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from scipy import ndimage
from scipy.spatial import KDTree

from epiproof.reports.plots.dynamics import complex_plane, level_label, side_legend
from epiproof.reports.sections.scans import kind_name
from epiproof.reports.style import COLOURS, INK, label
from epiproof.verify.scans.axes import Axis
from epiproof.verify.scans.boundary import Boundary

REGIMES = {
    "disease_free": ("disease-free state stable", "#DCEBF5"),
    "endemic": ("endemic state stable", "#CDE9DC"),
    "equilibrium": ("stable", "#CDE9DC"),
    "bistable": ("several stable states", "#EAD9EC"),
    "unstable": ("no stable equilibrium", "#F7D5BC"),
    "marginal": ("marginal", "#F3EFC8"),
    "no equilibrium": ("no equilibrium", "#FFFFFF"),
    "inconclusive": ("inconclusive", "#BBBBBB"),
}
_KINDS = {"hopf": ("o", 1), "transcritical": ("s", 0), "fold": ("^", 3), "pitchfork": ("D", 2)}
_LINES = {"stable": "-", "unstable": "--"}
_PIXELS = 400


def set_axes(ax: Axes, x: Axis, y: Axis | None = None) -> None:
    ax.set(xlabel=label(x.symbol), xscale="log" if x.is_log else "linear", xlim=(x.low, x.high))
    if y is not None:
        ax.set(ylabel=label(y.symbol), yscale="log" if y.is_log else "linear", ylim=(y.low, y.high))


def _once(ax: Axes, text: str) -> str | None:
    return None if text in ax.get_legend_handles_labels()[1] else text


def plot_diagram(found: Boundary, ax: Axes) -> Axes:
    for branch in dict.fromkeys(mark.branch for mark in found.marks):
        marks = [mark for mark in found.marks if mark.branch == branch]
        for stability, run in groupby(marks, key=lambda mark: mark.stability):
            values, levels = np.transpose([(mark.value, mark.level) for mark in run])
            if len(values) > 1:
                style = _LINES.get(stability, ":")
                ax.plot(values, levels, style, color=COLOURS[0], lw=1.3, label=_once(ax, stability))
    if found.cycles:
        values, lowest, highest = np.transpose(found.cycles)
        ax.vlines(values, lowest, highest, color=COLOURS[2], lw=0.6, alpha=0.4)
        ax.plot(
            [*values, *values], [*lowest, *highest], ".", color=COLOURS[2], label="cycle, simulated"
        )
    for crossing in found.crossings:
        marker, colour = _KINDS[crossing.kind]
        text = _once(ax, kind_name(crossing.kind))
        ax.plot(
            crossing.at[crossing.along],
            crossing.level,
            marker,
            color=COLOURS[colour],
            mec=INK,
            label=text,
        )
    set_axes(ax, found.axes[0])
    ax.set_ylabel(level_label(found.model))
    return side_legend(ax)


def plot_root_locus(found: Boundary, ax: Axes) -> Axes:
    """Of the endemic states where there are some."""
    marks = [mark for mark in found.marks if mark.kind == "endemic"] or found.marks
    pairs = [
        (z, mark.value)
        for mark in marks
        for root in mark.roots[:4]
        for z in (root, root.conjugate())
    ]
    z, values = np.array([pair[0] for pair in pairs], dtype=complex), [pair[1] for pair in pairs]
    if len(z):  # the few far roots would hide what happens at the axis
        is_near = z.real >= min(1.5 * np.quantile(z.real, 0.2), -z.real.max())
        z, values = z[is_near], np.compress(is_near, values).tolist()
    axis = found.axes[0]
    norm = (LogNorm if axis.is_log else Normalize)(axis.low, axis.high)
    points = ax.scatter(z.real, z.imag, c=values, s=7, norm=norm, cmap="viridis", linewidths=0)
    complex_plane(ax)
    ax.figure.colorbar(points, ax=ax, label=label(axis.symbol))
    return ax


def plot_chart(found: Boundary, ax: Axes) -> Axes:
    x, y = found.axes
    names = [name for name in REGIMES if any(zone[2] == name for zone in found.long_run_states)]
    shares = np.linspace(0, 1, _PIXELS + 1)
    colours = ListedColormap([REGIMES[name][1] for name in names])
    cells = _regions(found, names)
    ax.pcolormesh(
        x.value(shares),
        y.value(shares),
        cells,
        cmap=colours,
        vmin=-0.5,
        vmax=len(names) - 0.5,
        rasterized=True,
    )
    for name in (name for place, name in enumerate(names) if (cells == place).any()):
        ax.fill_between([], [], color=REGIMES[name][1], label=REGIMES[name][0])
    for curve in found.curves:
        kind = kind_name(curve.kind)
        text = _once(ax, kind if curve.changes_verdict else f"further {kind}")
        style, colour = ".-" if curve.changes_verdict else ":", COLOURS[_KINDS[curve.kind][1]]
        ax.plot(*curve.points.T, style, ms=3, lw=1.2, color=colour, label=text)
    set_axes(ax, x, y)
    return side_legend(ax)


def _regions(found: Boundary, names: list[str]) -> np.ndarray:
    """Each pixel takes the verdict of the nearest sample that no curve cuts off from it."""

    def pixels(points: np.ndarray) -> np.ndarray:
        shares = [[axis.share(value) for axis, value in zip(found.axes, point)] for point in points]
        return np.clip(np.array(shares) * _PIXELS, 0, _PIXELS - 1)[:, ::-1]

    walls = np.zeros((_PIXELS, _PIXELS), dtype=bool)
    for curve in (curve for curve in found.curves if curve.changes_verdict):
        corners = pixels(curve.points)
        along = np.linspace(0, len(corners) - 1, _PIXELS * len(corners))
        walls[
            tuple(np.interp(along, range(len(corners)), part).astype(int) for part in corners.T)
        ] = True
    places = pixels(np.array([zone[:2] for zone in found.long_run_states])).astype(int)
    verdicts = np.array([names.index(zone[2]) for zone in found.long_run_states])
    is_clear = ~ndimage.binary_dilation(walls, iterations=3)[tuple(places.T)]
    parts, count = ndimage.label(~walls)
    cells = np.full(walls.shape, -1)
    for part in range(1, count + 1):
        own = is_clear & (parts[tuple(places.T)] == part)
        if own.any():
            inside = np.argwhere(parts == part)
            cells[tuple(inside.T)] = verdicts[own][KDTree(places[own]).query(inside)[1]]
    nearest = ndimage.distance_transform_edt(cells < 0, return_distances=False, return_indices=True)
    return np.asarray(cells[tuple(nearest)])
