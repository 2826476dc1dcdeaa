"""Where each box, arrow and label of a compartment diagram goes."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from itertools import accumulate

from matplotlib.cbook import is_math_text
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from epiproof.analytic.model.model import Flow, Model
from epiproof.analytic.model.symbols import Var
from epiproof.reports.document.flow_grid import arrange
from epiproof.reports.document.flow_routes import NodeBox, Points, Sheet
from epiproof.reports.style import TEXT_WIDTH, label

NAME_SIZE, RATE_SIZE = 11, 9  # points
_ROW = 0.7  # inches for half a row
_BOX = 0.5 + 0.42j
_GAPS = (0.85, 1.7)  # the least and the most space between two columns
_ROOM = TEXT_WIDTH - 0.7  # births come in from the left
_NUMBER = 0.24 + 0.12j


@dataclass(frozen=True)
class FlowPlan:
    """`numbered` are the flows whose labels are their places in that list, from 1."""

    boxes: dict[Var, NodeBox]
    arrows: list[Points]
    labels: list[tuple[str, NodeBox]]
    numbered: list[Flow]
    bounds: NodeBox


def measured(text: str, points: float) -> complex:
    font = FontProperties(size=points)
    across, up, _ = text_to_path.get_text_width_height_descent(text, font, is_math_text(text))
    return complex(across, max(up, points)) / 72


def plan_for(model: Model) -> FlowPlan:
    texts = [label(flow.rate, model.index_name) for flow in model.flows]
    sizes = [measured(text, RATE_SIZE) for text in texts]
    boxes, gap = _boxes(model, [size.real for size in sizes])
    is_long = [size.real > max(gap - 0.1, 1.0) for size in sizes]
    sheet = Sheet(list(boxes.values()))
    pairs = Counter(frozenset((flow.source, flow.target)) for flow in model.flows)
    arrows: dict[int, Points] = {}
    spots: dict[int, NodeBox] = {}

    def place_label(at: int, free_end: int | None) -> None:
        spot, is_clear = sheet.spot(arrows[at], sizes[at], free_end)
        if is_long[at] or (not is_clear and sizes[at].real > _NUMBER.real):
            is_long[at], spot = True, sheet.spot(arrows[at], _NUMBER, free_end)[0]
        spots[at] = spot
        sheet.labels.append(spot)

    inner = {
        at: (boxes[f.source], boxes[f.target])
        for at, f in enumerate(model.flows)
        if f.source and f.target and f.source != f.target
    }
    for at in sorted(
        inner, key=lambda at: round(abs(inner[at][0].centre - inner[at][1].centre), 6)
    ):
        flow = model.flows[at]
        arrows[at] = sheet.connect(*inner[at], pairs[frozenset((flow.source, flow.target))] > 1)
    for at, flow in enumerate(model.flows):
        if at not in inner and (end := flow.source or flow.target):
            size = _NUMBER if is_long[at] else sizes[at]
            arrows[at] = sheet.stub(boxes[end], flow.source is None, size)
            place_label(at, 0 if flow.source is None else -1)
    for at in inner:
        place_label(at, None)
    numbers = list(accumulate(map(int, is_long)))
    labels = [(f"({numbers[at]})" if is_long[at] else texts[at], spots[at]) for at in sorted(spots)]
    numbered = [flow for flow, long in zip(model.flows, is_long) if long]
    return FlowPlan(boxes, [arrows[at] for at in sorted(arrows)], labels, numbered, sheet.bounds())


def _boxes(model: Model, rate_widths: list[float]) -> tuple[dict[Var, NodeBox], float]:
    """The boxes, and the space between their columns."""
    names = model.compartments
    widths = [measured(label(name, model.index_name), NAME_SIZE).real + 0.22 for name in names]
    widths = [max(width, _BOX.real) for width in widths]
    most = int((_ROOM + 0.4 + _GAPS[0]) / (sum(widths) / len(widths) + _GAPS[0]))
    links = [
        (names.index(f.source), names.index(f.target)) for f in model.flows if f.source and f.target
    ]
    cells = arrange(len(names), links, max(2, most))
    count = 1 + max(x for x, _ in cells)
    columns = [max(w for w, (x, _) in zip(widths, cells) if x == at) for at in range(count)]
    free = min(_GAPS[1], (_ROOM - sum(columns)) / max(1, count - 1))
    wanted = max((width + 0.3 for width in rate_widths if width + 0.1 <= free), default=0.0)
    gap = max(_GAPS[0], min(free, max(wanted, 1.1)))
    centres = [sum(columns[:at]) + at * gap + columns[at] / 2 for at in range(count)]
    boxes = [
        NodeBox(complex(centres[x], -y * _ROW), complex(width, _BOX.imag))
        for width, (x, y) in zip(widths, cells)
    ]
    return dict(zip(names, boxes)), gap
