"""The compartment diagram of a model with [flows]."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path

from epiproof.analytic.model.model import Flow, Model
from epiproof.reports.document.blocks import Block, Figure, Paragraph, Table, Text
from epiproof.reports.document.flow_plan import (
    NAME_SIZE,
    RATE_SIZE,
    FlowPlan,
    plan_for,
)
from epiproof.reports.document.flow_routes import NodeBox
from epiproof.reports.style import COLOURS, INK, TEXT_WIDTH, label, new_figure

_MOST_BOXES, _MOST_ARROWS = 30, 100  # a page cannot show more
_TALLEST = 8.0  # inches
_TINTS = {False: ("#E3F0F8", COLOURS[0]), True: ("#FBE7D8", COLOURS[1])}


def flow_blocks(model: Model) -> list[Block]:
    """The diagram and a table of its numbered rates; nothing, for a model without flows."""
    if not model.flows:
        return []
    if not _is_drawable(model):
        return [Paragraph("The flows are too many to draw."), _table(model.flows, "The flows.")]
    plan = plan_for(model)
    canvas, axes = new_figure()
    _fill_figure(axes, plan.bounds)
    _draw(axes, model, plan)
    caption = "The compartments, and the rate of each flow."
    caption += " Infected compartments are orange." if model.infected else ""
    table = [_table(plan.numbered, "The numbered rates of the diagram.")] if plan.numbered else []
    return [Figure("flows", canvas, caption), *table]


def _is_drawable(model: Model) -> bool:
    return len(model.compartments) <= _MOST_BOXES and len(model.flows) <= _MOST_ARROWS


def _table(flows: Sequence[Flow], caption: str) -> Table:
    rows: list[list[Text]] = [
        [f"({number})", flow.source or "outside", flow.target or "outside", flow.rate]
        for number, flow in enumerate(flows, 1)
    ]
    return Table(["Flow", "From", "To", "Rate"], rows, caption)


def _fill_figure(axes: Axes, frame: NodeBox) -> None:
    figure = axes.get_figure(root=True)
    assert figure is not None
    scale = min(1.0, TEXT_WIDTH / frame.size.real, _TALLEST / frame.size.imag)
    figure.set_layout_engine("none")
    figure.set_size_inches(TEXT_WIDTH, scale * frame.size.imag)
    axes.set_position((0, 0, 1, 1))


def _draw(axes: Axes, model: Model, plan: FlowPlan) -> None:
    """Scaled down if the axes are too small for the plan."""
    frame = plan.bounds
    across, up = axes.bbox.width / axes.figure.dpi, axes.bbox.height / axes.figure.dpi
    scale = min(1.0, across / frame.size.real, up / frame.size.imag)
    reach = complex(across, up) / scale / 2
    low, high = frame.centre - reach, frame.centre + reach
    axes.set(xlim=(low.real, high.real), ylim=(low.imag, high.imag), aspect="equal")
    axes.set_axis_off()

    def write(text: str, box: NodeBox, points: float) -> None:
        x, y = box.centre.real, box.centre.imag
        axes.text(x, y, text, size=points * scale, ha="center", va="center")

    for name, box in plan.boxes.items():
        axes.add_patch(_rounded(box, *_TINTS[name in model.infected], scale))
        write(label(name, model.index_name), box, NAME_SIZE)
    for arrow in plan.arrows:
        path = Path(np.column_stack([arrow.real, arrow.imag]))
        look: dict = {"arrowstyle": "-|>", "color": INK, "shrinkA": 0, "shrinkB": 0}
        axes.add_patch(
            FancyArrowPatch(path=path, mutation_scale=10 * scale, lw=0.9 * scale, **look)
        )
    for text, box in plan.labels:
        write(text, box, RATE_SIZE)


def _rounded(box: NodeBox, fill: str, edge: str, scale: float) -> FancyBboxPatch:
    corner = box.centre - box.size / 2
    return FancyBboxPatch(
        (corner.real, corner.imag),
        box.size.real,
        box.size.imag,
        boxstyle="round,pad=0,rounding_size=0.07",
        facecolor=fill,
        edgecolor=edge,
        linewidth=1.1 * scale,
    )
