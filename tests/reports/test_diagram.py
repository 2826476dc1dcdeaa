"""Compartment diagrams, judged by what matplotlib draws."""

import re
from itertools import combinations

import pytest
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

import cases
from epiproof.analytic.reading.files import model_from_tables
from epiproof.reports.diagram import flow_blocks


def with_flows(listing, dying=""):
    """Each flow is `ends:rate`, and each name that is not a compartment is a parameter."""
    flows = dict(item.split(":") for item in listing.split(";"))
    flows |= {f"{name} ->": f"mu*{name}" for name in dying.split()}
    names = [set(re.findall(r"[^\W\d]\w*", " ".join(side))) for side in (flows.values(), flows)]
    parameters = dict.fromkeys(sorted(names[0] - names[1]), 1)
    return model_from_tables({"flows": flows, "parameters": parameters})


MODELS = {
    "two": ("S->I:beta*S*I;I->S:gamma*I;I -> S:r*I/(1+I)", ""),
    "seirs": ("->S:mu;S->E:beta*S*I;E->I:sigma*E;I->R:gamma*I;R->S:w*R;I->:a*I", "S E I R"),
    "hosts": ("->S:b;S->I:a*S*W;I->R:g*I;->V:c;V->W:a*V*I", "S I R V W"),
    "ring": (
        ";".join(f"I{n}->I{(n + 1) % 12}:gamma*I{n}" for n in range(12)),
        " ".join(f"I{n}" for n in range(12)),
    ),
    "hospital": (
        "->S:b;S->V:nu*S;V->S:w*V;S->E:beta*S*(I+l*H+c*Super_spreaders)/N;V->E:beta*V*I;E->I:p*E;"
        "E->Super_spreaders:q*E;I->H:h*I;Super_spreaders->H:h*Super_spreaders;I->R:g*I;H->R:g*H;"
        "H->D:d*H;R->S:w*R",
        "S V E I R",
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_each_flow_has_an_arrow_between_its_boxes_and_nothing_collides(name):
    model = with_flows(*MODELS[name])
    canvas = flow_blocks(model)[0].canvas
    canvas.draw_without_rendering()
    (axes,) = canvas.axes
    boxes = [p.get_window_extent() for p in axes.patches if isinstance(p, FancyBboxPatch)]
    arrows = [p for p in axes.patches if isinstance(p, FancyArrowPatch)]
    labels = [text.get_window_extent() for text in axes.texts[len(boxes) :]]
    assert len(arrows) == len(labels) == len(model.flows)
    assert not any(one.overlaps(other) for one, other in combinations(boxes + labels, 2))
    assert all(canvas.bbox.contains(*corner) for b in boxes + labels for corner in b.corners())

    def touched(point):
        near = (x for x, box in zip(model.compartments, boxes) if box.padded(8).contains(*point))
        return next(near, None)

    for flow, arrow in zip(model.flows, arrows):
        points = axes.transData.transform(arrow.get_path().vertices)
        assert (touched(points[0]), touched(points[-3])) == (flow.source, flow.target)
        assert not any(box.count_contains(points) for box in boxes + labels)


def test_long_rates_are_numbered_and_listed():
    model = with_flows(*MODELS["hospital"])
    figure, table = flow_blocks(model)
    texts = [text.get_text() for text in figure.canvas.axes[0].texts[len(model.compartments) :]]
    listed = {number: rate for number, _, _, rate in table.rows}
    assert {t: f.rate for t, f in zip(texts, model.flows) if t.startswith("(")} == listed


def test_models_that_cannot_be_drawn():
    assert flow_blocks(cases.sis()) == []
    long_chain = with_flows(";".join(f"I{n}->I{n + 1}:g*I{n}" for n in range(40)))
    assert len(flow_blocks(long_chain)[1].rows) == 40
