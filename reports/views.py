"""How each kind of result shows itself in a terminal, in a notebook and on Axes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from epiproof.analytic.derivations.derivation import Derivation
from epiproof.analytic.model.display import Displayed, Plotted
from epiproof.analytic.model.errors import InputError, suggestion
from epiproof.analytic.model.model import Model
from epiproof.reports.document.blocks import Block, Bullets, Paragraph, Strong
from epiproof.reports.document.fragments import html_fragment, text_fragment
from epiproof.reports.sections import analysis, claims, scans
from epiproof.reports.sections.derivation import derivation_blocks, derivation_json
from epiproof.reports.sections.model import model_blocks
from epiproof.reports.sections.wording import prose
from epiproof.verify.analysis import Analysis
from epiproof.verify.phase_plane import PhasePlane
from epiproof.verify.scans.boundary import Boundary
from epiproof.verify.scans.sensitivity import Sensitivity
from epiproof.verify.scans.sweep import Sweep
from epiproof.verify.verdict import Verdict, Verdicts

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def as_text(result: Displayed) -> str | None:
    blocks = _blocks(result, in_notebook=False)
    return text_fragment(blocks, _index_of(result)) if blocks else None


def as_html(result: Displayed) -> str | None:
    blocks, model = _blocks(result, in_notebook=True), _model_of(result)
    if not blocks:
        return None
    return html_fragment(blocks, _index_of(result), model is not None and model.is_continuous)


def as_json(result: Displayed) -> dict[str, Any]:
    """Only a derivation needs this layer for its JSON, which holds typeset formulas."""
    assert isinstance(result, Derivation)
    return derivation_json(result)


def _model_of(result: Displayed) -> Model | None:
    return result if isinstance(result, Model) else getattr(result, "model", None)


def _index_of(result: Displayed) -> str:
    model = _model_of(result)
    return model.index_name if model else getattr(result, "index", "k")


def _blocks(result: Displayed, in_notebook: bool) -> list[Block]:
    match result:
        case Model():
            return [Paragraph(Strong(result.title)), *model_blocks(result), *_notes(result)]
        case Derivation():
            return [*derivation_blocks(result), *_notes(result.model)]
        case Analysis():
            return analysis.analysis_blocks(result)
        case Sensitivity():
            return analysis.sensitivity_blocks(result)
        case Verdict():
            return [Paragraph(Strong(result.name)), *claims.evidence(result)]
        case Verdicts() if in_notebook and result.claims:
            return [claims.verdict_table(result.claims), *claims.claim_sections(result.claims)]
        case Verdicts():
            return claims.summary(result.claims)
        case Boundary():
            return scans.boundary_blocks(result)
        case Sweep():
            return scans.sweep_blocks(result)
    return []


def _notes(model: Model) -> list[Block]:
    return [Bullets([*map(prose, model.notes)])] if model.notes else []


def draw(result: Plotted, ax: Axes | None, kind: str | None) -> Axes:
    from epiproof.reports.plots.sweep import plot_sweep
    from epiproof.reports.style import own_axes

    if isinstance(result, Sweep):
        return plot_sweep(result, own_axes(ax), kind or "root")
    plots = _plots(result)
    if kind is not None and kind not in plots:
        raise InputError(f"there is no plot of the kind `{kind}`", suggestion(str(kind), plots))
    return plots[kind or next(iter(plots))](own_axes(ax))


def _plots(result: Plotted) -> Mapping[str, Callable[[Axes], Axes]]:
    """By kind, the default first."""
    from epiproof.numeric.simulation.run import Trajectory
    from epiproof.reports.plots import boundaries, dynamics

    match result:
        case Boundary() if len(result.axes) == 1:
            return {
                "diagram": partial(boundaries.plot_diagram, result),
                "roots": partial(boundaries.plot_root_locus, result),
            }
        case Boundary():
            return {"chart": partial(boundaries.plot_chart, result)}
        case PhasePlane():
            return {"plane": partial(dynamics.plot_phase_plane, result)}
        case Sensitivity():
            return {"bars": partial(dynamics.plot_sensitivity, result)}
        case Analysis():
            return {"roots": partial(dynamics.plot_spectrum, result)}
    model = _model_of(result)
    assert isinstance(result, Trajectory) and model is not None
    index = model.index_name
    return {
        "all": lambda ax: dynamics.plot_course(result, ax, model.compartments, index),
        "infected": lambda ax: dynamics.plot_course(result, ax, model.infected, index),
    }
