"""Whole reports: sections and figures in the order in which a reader wants them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from epiproof.analytic.model.model import Model
from epiproof.reports.diagram import flow_blocks
from epiproof.reports.document.blocks import (
    Block,
    Bullets,
    Document,
    Figure,
    Paragraph,
    Section,
    Strong,
    Text,
)
from epiproof.reports.plots import boundaries, dynamics
from epiproof.reports.plots.sweep import QUANTITIES, is_drawable, plot_sweep
from epiproof.reports.sections import analysis, claims, scans
from epiproof.reports.sections.derivation import derivation_blocks
from epiproof.reports.sections.model import model_blocks
from epiproof.reports.sections.wording import prose
from epiproof.reports.style import new_figure
from epiproof.verify.dossier import Dossier
from epiproof.verify.scans.boundary import Boundary
from epiproof.verify.scans.sweep import Sweep
from epiproof.verify.verdict import Verdict

_MOST_SPECTRA = 6


def figure(
    name: str, caption: Text, plot: Callable[..., object], result: object, *more: object
) -> Figure:
    canvas, ax = new_figure(height=2.9)
    plot(result, ax, *more)
    return Figure(name, canvas, caption)


def _document(model: Model, suffix: str, blocks: Sequence[Block]) -> Document:
    return Document(model.title + suffix, blocks, model.index_name, model.is_continuous)


def model_document(found: Dossier) -> Document:
    model, verdicts = found.analysis.model, found.verdicts
    items = [
        *analysis.finding_items(found.analysis),
        *analysis.confirmation(found.analysis, found.measured),
    ]
    for verdict in (v for v in verdicts if v.verdict == "refuted"):
        items.append(
            [f"{verdict.name} is ", Strong(claims.outcome(verdict)), ". ", *prose(verdict.reason)]
        )
    findings: list[Block] = [Bullets(items)]
    if verdicts:
        findings.append(claims.verdict_table(verdicts))
    has_indices = bool(found.sensitivity.R0 or found.sensitivity.endemic)
    sections: dict[str, Sequence[Block]] = {
        "Findings": findings,
        "The model": [*model_blocks(model), *flow_blocks(model)],
        "Derivations": derivation_blocks(found.derivation),
        "Equilibria and stability": list(_stability(found)),
        "Time courses": list(_courses(found)),
        "Sensitivity": analysis.sensitivity_blocks(found.sensitivity) if has_indices else [],
        "Claims": claims.claim_sections(verdicts),
    }
    return _document(
        model, "", [Section(title, blocks) for title, blocks in sections.items() if blocks]
    )


def _stability(found: Dossier) -> Iterator[Block]:
    equilibria = found.analysis.equilibria
    yield from analysis.equilibrium_table(found.analysis)
    if any(found.spectra):
        yield Paragraph(
            "Each verdict comes from a count of the roots on the right by the argument principle. "
            "It is certified where ball arithmetic encloses the equilibrium and proves that count."
        )
        yield from analysis.root_table(found.analysis, found.measured)
        yield _spectra(found)
    reasons = [
        f"{name.capitalize()}: {e.reason}."
        for name, e in zip(analysis.names_of(equilibria), equilibria)
        if e.reason
    ]
    if reasons:
        yield Bullets(reasons)


def _spectra(found: Dossier) -> Figure:
    """Each equilibrium has its own axes, since their roots differ in scale."""
    named = list(zip(analysis.names_of(found.analysis.equilibria), found.spectra))[:_MOST_SPECTRA]
    rows, columns = -(-len(named) // 2), min(len(named), 2)
    canvas, axes = new_figure(rows, columns, height=0.4 + 2.2 * rows, squeeze=False)
    for place, (ax, (name, roots)) in enumerate(zip(axes.flat, named)):
        dynamics.plot_roots(roots, ax, place, name).set_title(name)
    for ax in axes.flat[len(named) :]:
        ax.set_axis_off()
    return Figure("spectrum", canvas, "The rightmost characteristic roots.")


def _courses(found: Dossier) -> Iterator[Block]:
    model, run = found.analysis.model, found.course
    if isinstance(run, str):
        yield Paragraph(prose(f"The simulation failed: {run}."))
        return
    peaks = {var: np.abs(run.means[var.label]).max() for var in model.compartments}
    is_dwarfed = model.infected and max(map(peaks.__getitem__, model.infected)) < 0.4 * max(
        peaks.values()
    )
    groups = [model.compartments, model.infected] if is_dwarfed else [model.compartments]
    canvas, axes = new_figure(
        len(groups), height=0.6 + 1.9 * len(groups), sharex=True, squeeze=False
    )
    for ax, group in zip(axes.flat, groups):
        dynamics.plot_course(run, ax, group, model.index_name).label_outer()
    caption = "The solution from the model's history"
    if is_dwarfed:
        caption += "; below, the infected alone"
    yield Figure("time-courses", canvas, f"{caption}.")
    known = {text.rstrip(".").lower() for text in found.analysis.findings}
    warnings = [
        prose(f"Warning: {text}") for text in run.warnings if text.rstrip(".").lower() not in known
    ]
    if warnings:
        yield Bullets(warnings)
    if found.plane:
        caption = (
            f"Nullclines, the direction of the field, and that solution. {found.plane.section}"
        )
        yield figure("phase-plane", caption.strip(), dynamics.plot_phase_plane, found.plane)


def boundary_figures(found: Boundary) -> list[Figure]:
    if len(found.axes) == 2:
        caption = "The stability chart. Each dot is a located crossing; lines join them."
        return [figure("stability-chart", caption, boundaries.plot_chart, found)]
    return [
        figure(
            "bifurcation-diagram",
            "The equilibria, and the range of each cycle.",
            boundaries.plot_diagram,
            found,
        ),
        figure(
            "root-locus", "The rightmost roots along the way.", boundaries.plot_root_locus, found
        ),
    ]


def boundary_document(found: Boundary) -> Document:
    blocks = [*scans.boundary_blocks(found), *boundary_figures(found)]
    return _with_model(found.model, ": stability boundaries", blocks)


def sweep_document(found: Sweep) -> Document:
    shown = [key for key in QUANTITIES if key == "stability" or np.isfinite(found.grid(key)).any()]
    figures = [
        figure(
            f"sweep-{key}",
            ["The ", QUANTITIES[key], "."] if key != "R0" else QUANTITIES[key],
            plot_sweep,
            found,
            key,
        )
        for key in shown
        if is_drawable(found)
    ]
    opening, *tables = scans.sweep_blocks(found)
    return _with_model(found.model, ": a sweep", [opening, *figures, *tables])


def _with_model(model: Model, suffix: str, blocks: Sequence[Block]) -> Document:
    return _document(
        model, suffix, [Section("Findings", blocks), Section("The model", model_blocks(model))]
    )


def paper_document(
    title: str, verdicts: Sequence[Verdict], blocks: Sequence[Block], index: str
) -> Document:
    sections = [Section("Findings", [claims.verdict_table(verdicts)]), *blocks]
    return Document(
        title, [*sections, Section("The evidence", claims.claim_sections(verdicts))], index
    )
