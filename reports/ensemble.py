"""An ensemble as text, as figures and as a report."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from epiproof.reports.document.blocks import (
    Block,
    Bullets,
    Document,
    Figure,
    Paragraph,
    Section,
    Table,
)
from epiproof.reports.sections.wording import counted
from epiproof.verify.ensemble import Comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS = 11
_FEW_POINTS = 25  # fewer are drawn as points, since a line would suggest what lies between


def summary(result: Comparison) -> list[Block]:
    graph, runs = result.graph, counted(result.runs, "run")
    blocks: list[Block] = [
        Paragraph(
            f"{runs} with the seed {result.seed}, on a graph of {graph.nodes:,} nodes and "
            f"{len(graph.edges):,} edges: {result.events:,} events."
        ),
        _table(result),
    ]
    notes = [*graph.notes, *(f"Warning: {warning}" for warning in result.warnings)]
    return [*blocks, Bullets(notes)] if notes else blocks


def document(result: Comparison) -> Document:
    from epiproof.reports.style import new_figure

    (course, course_axes), (degrees, degree_axes) = new_figure(), new_figure()
    plot_course(result, course_axes)
    plot_by_degree(result, degree_axes)
    method = Paragraph(
        "Each run is an exact sample of the Markov process in continuous time, and draws each "
        "node's first state from [initial]. The mean field solves the same flows on the graph's "
        "degree distribution. It ignores correlations between neighbours and extinction by chance, "
        "so the two need not agree."
    )
    spread = "Runs are shown with two standard errors on either side."
    figures = [
        Figure("ensemble", course, f"The mean of the runs beside the mean field. {spread}"),
        Figure("by-degree", degrees, f"The last state, by degree. {spread}"),
    ]
    blocks = [*summary(result), Section("Beside the mean field", [method, *figures])]
    return Document(f"{result.model.title}: stochastic runs", blocks)


def sheet(result: Comparison) -> tuple[list[str], Iterator[tuple[float | None, ...]]]:
    """A header and rows. No compartment's name can hold a bracket, so the headings differ."""
    header, columns = ["t", *result.means], [result.t.tolist()]
    header += [f"stderr({name})" for name in result.stderr]
    header += [f"mean_field({name})" for name in result.mean_field]
    listed = result.to_dict()
    columns += [row for key in ("means", "stderr", "mean_field") for row in listed[key].values()]
    return header, zip(*columns)


def plot_course(result: Comparison, ax: Axes | None = None) -> Axes:
    from epiproof.reports.style import own_axes

    ax, order = own_axes(ax), np.argsort(result.t)
    t, (fine, curve) = result.t[order], result.curve
    for name, text, colour in _styles(result, list(result.means)):
        mean, spread = result.means[name][order], 2 * result.stderr[name][order]
        if len(t) < _FEW_POINTS:
            _points(ax, t, mean, spread, text, colour)
        else:
            ax.plot(t, mean, "-", color=colour, label=text)
            ax.fill_between(t, mean - spread, mean + spread, color=colour, alpha=0.25, lw=0)
        if curve:
            ax.plot(fine, curve[name], "--", color=colour, lw=1)
    ax.set(xlabel="t", ylabel="share of the nodes")
    return _with_legend(ax, result)


def plot_by_degree(result: Comparison, ax: Axes | None = None) -> Axes:
    """The infected compartments; or all of them where none is infected at the end."""
    from epiproof.reports.style import own_axes

    ax, final = own_axes(ax), result.by_degree
    infected = [x.label for x in result.model.infected]
    names = infected if any(final.means[name].any() for name in infected) else list(final.means)
    for name, text, colour in _styles(result, names):
        _points(ax, final.degrees, final.means[name], 2 * final.stderr[name], text, colour)
        if final.mean_field:
            style = "--" if len(final.degrees) > 1 else "_"
            ax.plot(final.degrees, final.mean_field[name], style, color=colour, lw=1, ms=20)
    if final.degrees[-1] > 20 * max(final.degrees[0], 1):
        ax.set_xscale("log" if final.degrees[0] else "symlog")
        ticks = np.append(0, np.outer(10 ** np.arange(8), (1, 3)))
        ticks = ticks[(ticks >= final.degrees[0]) & (ticks <= final.degrees[-1])]
        ax.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
        ax.set_xticks([], minor=True)
        ax.set_xlim(left=0.85 * final.degrees[0] or -0.3)
    else:
        ax.locator_params("x", integer=True, min_n_ticks=1)
    ax.set(xlabel="degree", ylabel=f"share of the nodes at t = {final.t:g}")
    return _with_legend(ax, result)


def _styles(result: Comparison, names: list[str]) -> Iterator[tuple[str, str, str]]:
    """A compartment has the same colour in every figure."""
    from epiproof.reports.style import COLOURS, label

    for position, x in enumerate(result.model.compartments):
        if x.label in names:
            yield x.label, label(x.label), COLOURS[position % len(COLOURS)]


def _points(
    ax: Axes, x: np.ndarray, y: np.ndarray, spread: np.ndarray, text: str, colour: str
) -> None:
    ax.plot(x, y, "o", ms=3, color=colour, label=text)
    ax.vlines(x, y - spread, y + spread, color=colour, lw=0.7, alpha=0.4)


def _with_legend(ax: Axes, result: Comparison) -> Axes:
    if result.mean_field:
        ax.plot([], [], "--", color="grey", lw=1, label="mean field")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + len(result.means) // 16)
    return ax


def _table(result: Comparison) -> Table:
    """Long, so that it fits a page however many compartments there are."""
    count = len(result.t)
    rows_shown = count if count < _FEW_POINTS else _ROWS
    shown = np.linspace(0, count - 1, rows_shown).round().astype(int).tolist()
    tables = [table for table in (result.means, result.stderr, result.mean_field) if table]
    rows = [
        [name if row == 0 else "", f"{result.t[row]:g}"]
        + [_cell(table[name][row], digits) for table, digits in zip(tables, (4, 2, 4))]
        for name in result.means
        for row in shown
    ]
    header = ["Compartment", "t", "Mean", "Standard error", "Mean field"][: 2 + len(tables)]
    part = "" if len(shown) == count else f", at {len(shown)} of the {count:,} times"
    return Table(header, rows, f"Shares of the nodes{part}.")


def _cell(value: float, digits: int) -> str:
    return "none" if np.isnan(value) else f"{value:.{digits}g}"
