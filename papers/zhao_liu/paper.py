"""Zhao and Liu's delayed SIQS model on scale-free networks."""

from __future__ import annotations

from concurrent.futures import Executor

import epiproof
from epiproof.numeric.progress import Progress, silent
from epiproof.papers.checking import Referee
from epiproof.papers.reproduction import Reproduction
from epiproof.papers.variants import reproduction_number, variant
from epiproof.papers.zhao_liu import claims
from epiproof.papers.zhao_liu.figures import paper_figures
from epiproof.papers.zhao_liu.settings import EXPONENTS, LONG_LIVED, NAME, PRINTED_R0
from epiproof.reports.document.blocks import Block, Paragraph, Section, Table
from epiproof.reports.documents import boundary_figures
from epiproof.reports.sections.derivation import derivation_blocks
from epiproof.reports.sections.model import model_blocks
from epiproof.reports.sections.scans import boundary_blocks
from epiproof.verify.scans.boundary import boundary


def reproduce(
    quick: bool = False, progress: Progress = silent, executor: Executor | None = None
) -> Reproduction:
    model, referee = epiproof.load(NAME), Referee(progress, executor)
    verdicts = (
        *claims.formula_verdicts(model, referee),
        *referee.own(model),
        claims.reduction_verdict(model),
        *claims.positivity_verdicts(referee),
        *claims.printed_value_verdicts(referee),
        claims.bifurcation_verdict(referee),
        *claims.level_verdicts(referee),
    )
    blocks = (
        Section("Where Theorem 3.4 holds", _stability(quick, progress, executor)),
        Section("The paper's figures", [_printed_values(), *paper_figures()]),
        Section("The model", model_blocks(model)),
        Section("Derivations", derivation_blocks(epiproof.derive(model))),
    )
    return Reproduction(model.title, verdicts, blocks)


def _stability(quick: bool, progress: Progress, executor: Executor | None) -> list[Block]:
    model = epiproof.load(variant(NAME, LONG_LIVED))
    along = epiproof.boundary(model, {"tau": "1..100"}, progress=progress)
    ranges = {"lambda": "0.2..3", "tau": "0..100"}
    chart = boundary(model, ranges, progress, executor, lines=3 if quick else 13)
    values = "μ = {mu} and γ = {gamma}".format(**LONG_LIVED)
    opening = f"Here {values}, and λ = {LONG_LIVED['lambda']} where it does not vary."
    return [
        Paragraph(opening),
        *boundary_blocks(along),
        *boundary_figures(chart),
        *boundary_figures(along),
    ]


def _printed_values() -> Table:
    rows = [
        [
            name,
            printed,
            *(f"{reproduction_number(variant(NAME, at | {'r': r})):.4f}" for r in EXPONENTS),
        ]
        for name, (at, printed) in PRINTED_R0.items()
    ]
    return Table(["", "Printed", *(f"Exponent {r}" for r in EXPONENTS)], rows, "The values of R0.")
