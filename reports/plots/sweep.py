"""A sweep as a heat map, or as a curve where one parameter varies."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, TwoSlopeNorm

from epiproof.analytic.model.errors import InputError, suggestion
from epiproof.analytic.model.symbols import R0
from epiproof.reports.plots.boundaries import REGIMES, set_axes
from epiproof.reports.plots.dynamics import side_legend
from epiproof.reports.style import COLOURS, INK, label
from epiproof.verify.scans.sweep import Sweep

QUANTITIES = {
    "root": "real part of the rightmost root",
    "R0": R0,
    "endemic": "endemic level",
    "stability": "verdict",
}


def is_drawable(found: Sweep) -> bool:
    return 1 <= sum(axis.count > 1 for axis in found.axes) <= 2


def plot_sweep(found: Sweep, ax: Axes, quantity: str = "root") -> Axes:
    if quantity not in QUANTITIES:
        raise InputError(f"a sweep has no plot of `{quantity}`", suggestion(quantity, QUANTITIES))
    if not is_drawable(found):
        raise InputError("only a sweep of one or two parameters can be drawn", "use its rows")
    axes = [axis for axis in found.axes if axis.count > 1]
    grids = [np.array(axis.grid(), dtype=float) for axis in axes]
    text = label(QUANTITIES[quantity])
    if quantity == "stability":
        return _verdicts(found, ax, axes, grids)
    values = np.ma.masked_invalid(found.grid(quantity).real.squeeze())
    centre = {"root": 0, "R0": 1}.get(quantity)
    is_split = centre is not None and values.count() and values.min() < centre < values.max()
    if len(axes) == 1:
        ax.plot(grids[0], values, ".-", color=COLOURS[0], ms=4, lw=1)
        ax.set_ylabel(text)
        if is_split:
            ax.axhline(centre or 0, color=INK, lw=0.7)
    else:
        norm = TwoSlopeNorm(centre or 0, values.min(), values.max()) if is_split else None
        colours = "RdBu_r" if is_split else "viridis"
        mesh = ax.pcolormesh(
            *grids, values.T, norm=norm, cmap=colours, shading="nearest", rasterized=True
        )
        bar = ax.figure.colorbar(mesh, ax=ax, label=text)
        if is_split:
            bar.set_ticks(
                [values.min(), centre or 0, values.max()],
                labels=[f"{x:.3g}" for x in (values.min(), centre, values.max())],
            )
    set_axes(ax, *axes)
    return ax


def _verdicts(found: Sweep, ax: Axes, axes: list, grids: list[np.ndarray]) -> Axes:
    stability, kinds = (found.grid(key).squeeze() for key in ("stability", "equilibrium"))
    regimes = np.where(stability == "stable", kinds.astype(str), stability)
    names = [name for name in REGIMES if (regimes == name).any()]
    cells = np.vectorize(names.index)(regimes).T
    if len(axes) == 1:
        grids, cells = [*grids, np.arange(2)], np.array([cells, cells])
        ax.set_yticks([])
    colours = ListedColormap([REGIMES[name][1] for name in names])
    ax.pcolormesh(
        *grids,
        cells,
        cmap=colours,
        vmin=-0.5,
        vmax=len(names) - 0.5,
        shading="nearest",
        rasterized=True,
    )
    for name in names:
        text = "unstable" if name == "unstable" else REGIMES[name][0]
        ax.fill_between([], [], color=REGIMES[name][1], label=text)
    set_axes(ax, *axes)
    return side_legend(ax)
