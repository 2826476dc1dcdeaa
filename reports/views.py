"""How each kind of result shows itself in a terminal, in a notebook and on Axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from epiproof.analytic.derivations.derivation import Derivation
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


def render(result: Any, form: str) -> Any:
    if form == "json":
        return derivation_json(result)
    blocks = _blocks(result, form)
    model = result if isinstance(result, Model) else getattr(result, "model", None)
    index = model.index_name if model else getattr(result, "index", "k")
    if not blocks:
        return None
    if form == "text":
        return text_fragment(blocks, index)
    return html_fragment(blocks, index, bool(model and model.is_continuous))


def _blocks(result: Any, form: str) -> list[Block]:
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
        case Verdicts() if form == "html" and result.claims:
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


def draw(result: Any, ax: Axes | None, kind: str | None) -> Axes:
    from epiproof.reports.plots import boundaries, dynamics
    from epiproof.reports.plots.sweep import plot_sweep
    from epiproof.reports.style import own_axes

    if isinstance(result, Sweep):
        return plot_sweep(result, own_axes(ax), kind or "root")
    plots: dict[str, Any]
    match result:
        case Boundary() if len(result.axes) == 1:
            plots = {"diagram": boundaries.plot_diagram, "roots": boundaries.plot_root_locus}
        case Boundary():
            plots = {"chart": boundaries.plot_chart}
        case PhasePlane():
            plots = {"plane": dynamics.plot_phase_plane}
        case Sensitivity():
            plots = {"bars": dynamics.plot_sensitivity}
        case Analysis():
            plots = {"roots": dynamics.plot_spectrum}
        case _:
            shown = {"all": result.model.compartments, "infected": result.model.infected}
            plots = {
                k: lambda run, ax, v=v: dynamics.plot_course(run, ax, v, run.model.index_name)
                for k, v in shown.items()
            }
    if kind is not None and kind not in plots:
        raise InputError(f"there is no plot of the kind `{kind}`", suggestion(str(kind), plots))
    drawn: Axes = plots[kind or next(iter(plots))](result, own_axes(ax))
    return drawn
