"""R0, the equilibria and their roots."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from epiproof.analytic.model.symbols import R0
from epiproof.reports.document.blocks import Block, Bullets, Inline, Paragraph, Strong, Table, Text
from epiproof.reports.sections.wording import KINDS, counted, number, prose, root
from epiproof.verify.analysis import Analysis, Equilibrium
from epiproof.verify.scans.sensitivity import Sensitivity


def names_of(equilibria: Sequence[Equilibrium]) -> list[str]:
    """Numbered where there are several of a kind."""
    kinds = [equilibrium.kind for equilibrium in equilibria]
    return [
        f"{KINDS[kind]} {kinds[: place + 1].count(kind)}" if kinds.count(kind) > 1 else KINDS[kind]
        for place, kind in enumerate(kinds)
    ]


def finding_items(found: Analysis) -> list[Text]:
    items: list[Text] = [] if found.R0 is None else [[R0, f" = {number(found.R0, 10)}."]]
    for name, equilibrium in zip(names_of(found.equilibria), found.equilibria):
        items.append(_verdict(name, equilibrium))
    return [*items, *map(prose, found.findings)]


def _verdict(name: str, found: Equilibrium) -> list[Inline]:
    kind, _, place = name.partition(" ")
    subject = "equilibrium" if kind == "equilibrium" else f"{kind} state"
    subject = f"{subject.capitalize()} {place}" if place else f"The {subject}"
    if found.stability == "inconclusive":
        return [f"{subject} has no verdict: ", Strong("inconclusive"), f", because {found.reason}."]
    text = " (certified)" if found.certified else ""
    if found.unstable_roots:
        text += f", with {counted(found.unstable_roots, 'root')} on the right"
    if found.roots:
        first = found.roots[0].value
        text += f"; its rightmost root is {root(first)}"
        if first.imag and first.real > 0:
            text += f", an oscillation of period {number(2 * np.pi / first.imag, 4)} that grows"
    return [f"{subject} is ", Strong(found.stability), f"{text}."]


def equilibrium_table(found: Analysis) -> list[Block]:
    equilibria = found.equilibria
    if not equilibria:
        return []
    model, rows = found.model, []
    for var in model.compartments:
        cells = [
            number(e.means[var.label], 8) if var.label in e.means else "grows" for e in equilibria
        ]
        rows.append([f"mean {var.label}" if model.classes else var.label, *cells])
    for name in dict.fromkeys(name for e in equilibria for name in e.couplings):
        values = [e.couplings.get(name, np.nan) for e in equilibria]
        if all(np.ndim(value) == 0 for value in values):
            rows.append([name, *(number(float(value), 8) for value in values)])
    header = ["", *names_of(equilibria)]
    if len(equilibria) > 4:
        header, *rows = map(list, zip(header, *rows))
    return [Table(header, rows, "The equilibria.")]


def root_table(found: Analysis, measured: Sequence[complex | None] = ()) -> list[Block]:
    rows = []
    for place, (name, equilibrium) in enumerate(zip(names_of(found.equilibria), found.equilibria)):
        for rank, each in enumerate(equilibrium.roots):
            row = [name if rank == 0 else "", root(each.value, 10), str(each.multiplicity)]
            if measured:
                row.append(root(measured[place], 4) if rank == 0 else "")
            rows.append(row)
    header = ["Equilibrium", "Root", "Multiplicity"]
    caption = "The rightmost characteristic roots."
    if measured:
        caption += " The last column is the exponent of a small perturbation in a simulation."
        header.append("Measured")
    return [Table(header, rows, caption)] if rows else []


def confirmation(found: Analysis, measured: Sequence[complex | None]) -> list[Text]:
    """Whether the simulations bear out the verdicts."""
    agreed, doubts = 0, []
    for name, equilibrium, z in zip(
        names_of(found.equilibria), found.equilibria, measured, strict=True
    ):
        if equilibrium.stability in ("stable", "unstable"):
            expected_sign = -1 if equilibrium.stability == "stable" else 1
            if z is None:
                doubts.append(f"A simulation could not measure the growth rate ({name}).")
            elif not z.real * expected_sign > 0:
                doubts.append(f"A simulation does not confirm the verdict ({name}): see the roots.")
            else:
                agreed += 1
    if agreed and not doubts:
        return ["Simulations of small perturbations confirm each verdict of stable or unstable."]
    return [*doubts]


def analysis_blocks(found: Analysis) -> list[Block]:
    return [Bullets(finding_items(found)), *equilibrium_table(found), *root_table(found)]


def sensitivity_blocks(found: Sensitivity) -> list[Block]:
    blocks: list[Block] = []
    symbols = {str(symbol): symbol for symbol, _ in found.model.parameters}
    subjects: list[tuple[Text, dict]] = [(R0, found.R0), ("the endemic level", found.endemic)]
    for subject, indices in subjects:
        if not indices:
            continue
        has_forms = any(i.formula is not None and not i.formula.is_number for i in indices.values())
        rows: list[list[Text]] = []
        for name, index in sorted(indices.items(), key=lambda item: -round(abs(item[1].value), 6)):
            row: list[Text] = [symbols[name], f"{index.value + 0.0:.4f}"]
            if has_forms:
                row.append("" if index.formula is None else index.formula)
            rows.append(row)
        header = ["Parameter", "Index", "Closed form"] if has_forms else ["Parameter", "Index"]
        caption = ["The percentage by which ", subject, " changes when a parameter rises by 1%."]
        blocks.append(Table(header, rows, caption))
    return blocks or [Paragraph("There is neither a finite R0 nor an endemic state to measure.")]
