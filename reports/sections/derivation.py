"""Each derivation, step by step."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy as sp

from epiproof.analytic.derivations.derivation import Derivation, SteadyForm, total_with_memory
from epiproof.analytic.derivations.linearisation import Characteristic
from epiproof.analytic.derivations.next_generation import NextGeneration
from epiproof.analytic.model.symbols import (
    R0,
    TIME,
    Radius,
    Sojourn,
    Var,
    Z,
    marked,
    with_exponentials,
)
from epiproof.reports.document.blocks import (
    Block,
    Display,
    Equation,
    Inline,
    Math,
    Paragraph,
    Section,
)
from epiproof.reports.document.mathematics import latex, plain
from epiproof.reports.sections.wording import equations, fresh, joined

_LARGEST_MATRIX = 12


def derivation_blocks(found: Derivation) -> list[Block]:
    parts = {
        "Structure": _structure(found),
        "The disease-free state": _disease_free(found),
        "The reproduction number": _reproduction(found),
        "The endemic state" if found.model.infected else "Equilibria": _others(found),
        "Linearisation": _linearisation(found),
        "The characteristic equation": _characteristic(found),
    }
    return [Section(title, blocks) for title, part in parts.items() if (blocks := list(part))]


def _structure(found: Derivation) -> Iterator[Block]:
    structure, model = found.structure, found.model
    if structure.special_values:
        yield Paragraph("These values change the model's form, and are put in from the start:")
        yield equations(structure.special_values)
    if structure.core.couplings:
        yield Paragraph("Classes meet only through the couplings")
        yield equations((c.symbol, c.value) for c in structure.core.couplings)
    if structure.counters:
        names = joined(var for var, _ in structure.counters)
        yield Paragraph(["Nothing depends on ", *names, ", so an equilibrium leaves that out."])
    for place, total in enumerate(structure.totals, 1):
        name = f"{fresh(model, 'C', 'W', 'Y').label}_{place}" if len(structure.totals) > 1 else "C"
        summed = fresh(model, name, "W", "Y", per_class=True)
        if total.is_growth:
            meaning = "This total changes at a constant rate, so there is no equilibrium:"
        elif total.is_stage:
            meaning = "This is 0 for a compatible history, and then stays 0:"
        else:
            meaning = "This total is conserved:" if total.is_conserved else "This total relaxes:"
        yield Paragraph(meaning)
        change = total.source - total.rate * summed
        yield equations([(summed, total_with_memory(total)), (sp.Derivative(summed, TIME), change)])


def _disease_free(found: Derivation) -> Iterator[Block]:
    if found.lacks_disease_free:
        yield Paragraph("There is none.")
    elif found.model.infected and not found.free_forms:
        yield Paragraph("No disease-free state has a closed form.")
    for place, form in enumerate(found.free_forms):
        yield Paragraph(
            "Another one is" if place else "With no infection, the steady equations give"
        )
        yield equations(form.values)
        if form.conditions:
            yield from (Paragraph("where"), equations(form.conditions))


def _reproduction(found: Derivation) -> Iterator[Block]:
    blocks, model = found.generation, found.model
    if blocks is None:
        if found.obstacle:
            yield Paragraph(f"The model has no reproduction number, since {found.obstacle}.")
        elif model.infected:
            lacking = "disease-free state" if found.lacks_disease_free else "new-infection term"
            yield Paragraph(f"The model has no reproduction number, since it has no {lacking}.")
        return
    yield Paragraph("The new infections that enter each infected compartment are")
    yield Display(
        [
            Equation(Var(f"F_{x.label}", "constant", x.per_class), e)
            for x, e in found.infections.items()
        ]
    )
    yield from _next_generation(found, blocks)
    if blocks.implicit is not None:
        yield from (
            Paragraph([R0, " is the largest solution of"]),
            equations([(blocks.implicit, sp.S.One)]),
        )
    elif found.R0 is None and blocks.general is None:
        yield Paragraph("The spectral radius has no closed form here, and is computed numerically.")
    else:
        general = [] if blocks.general is None else [marked(blocks.general, "0")]
        forms = list(dict.fromkeys([*general, *([] if found.R0 is None else [found.R0])]))
        has_radius = any(form.has(Radius) for form in forms)
        yield Paragraph(
            "As the spectral radius of a matrix, that is"
            if has_radius
            else "The spectral radius of that operator is"
        )
        yield equations((R0, form) for form in forms)
    if blocks.equal_classes is not None:
        yield Paragraph("If all classes are alike, with equal row sums, this is")
        yield equations([(R0, blocks.equal_classes)])
    yield from _moments(found)


def _next_generation(found: Derivation, blocks: NextGeneration) -> Iterator[Block]:
    count, model = len(blocks.compartments), found.model
    if not 0 < count <= _LARGEST_MATRIX:
        return
    order = sp.Tuple(*blocks.compartments, *(coupling.symbol for coupling in blocks.couplings))
    yield Paragraph(
        [
            "At the disease-free state, the derivatives of the new infections and of the other "
            "losses of ",
            *joined(blocks.compartments),
            " by ",
            order if len(order) > 1 else order[0],
            " are",
        ]
    )
    names = [fresh(model, *wishes, per_class=True) for wishes in ("FG", "VM", "HL")]
    matrices = (blocks.gains, blocks.transitions, blocks.readings)
    shown = [(name, _at(matrix, "0")) for name, matrix in zip(names, matrices) if matrix]
    yield equations(shown[:2])
    if blocks.couplings:
        yield from (Paragraph("and those of the couplings' summands are"), equations(shown[2:]))
    if blocks.matrix is not None and blocks.matrix.rows > 1:
        yield Paragraph("The next-generation operator reduces to")
        yield equations([(fresh(model, "K", "G"), _at(blocks.matrix, "0"))])
    else:
        yield Paragraph(
            "The next-generation operator is the gains times the inverse of the losses."
        )


def _at(matrix: sp.MatrixBase, mark: str) -> Math:
    return marked(matrix[0, 0] if matrix.shape == (1, 1) else matrix, mark)


def _moments(found: Derivation) -> Iterator[Block]:
    if not found.moments:
        return
    conditions = dict.fromkeys(c > 0 for moment in found.moments for c in moment.conditions)
    proviso = [", if ", *joined(conditions), ", and infinite otherwise"] if conditions else []
    yield Paragraph(["The moments of the power law are", *proviso, ":"])
    yield equations((moment.mean, moment.value) for moment in found.moments)
    if found.R0 is not None and (closed := found.integrated(found.R0)) is not None:
        yield from (Paragraph("So"), equations([(R0, closed)]))


def _others(found: Derivation) -> Iterator[Block]:
    if not found.other_forms:
        yield Paragraph("No such solution of the steady equations was found.")
    for form in found.other_forms:
        if len(found.other_forms) > 1:
            present = ["With ", *joined(form.present), " present:"]
            yield Paragraph(present if form.present else "One form of solution:")
        yield from _form(found, form)


def _form(found: Derivation, form: SteadyForm) -> Iterator[Block]:
    steps = form.in_couplings or (form.values if form.consistency and form.conditions else ())
    if steps:
        yield Paragraph("Given the couplings, each class's steady equations have the solution")
        yield equations(steps)
        yield Paragraph("Putting this into the couplings gives the self-consistency equation")
        yield equations(form.consistency)
    if form.values and form.values != steps:
        yield Paragraph("The solution is" if steps else "The steady equations have the solution")
        yield equations(form.values)
        closed = [(var, found.integrated(value)) for var, value in form.values]
        if integrated := [(var, value) for var, value in closed if value is not None]:
            yield from (Paragraph("With the moments put in,"), equations(integrated))
    if form.in_R0:
        yield from (Paragraph(["In terms of ", R0, ","]), equations(form.in_R0))
    if form.conditions and form.conditions != form.consistency:
        lead = "Apart from the root at 0, that is" if steps else "where" if form.values else ""
        yield Paragraph(lead or "There is no closed form. These equations are solved numerically:")
        yield equations(form.conditions)
    if form.is_monotone:
        yield Paragraph("This condition is strictly monotone, so it has at most one positive root.")


def _linearisation(found: Derivation) -> Iterator[Block]:
    core, model = found.structure.core, found.model
    if len(core.copies) > _LARGEST_MATRIX:
        yield Paragraph("The Jacobian is too large to print; `epiproof derive --json` gives it.")
        return
    rows = "equations, and then the couplings' summands," if core.couplings else "equations"
    text: list[Inline] = [f"The derivatives of the {rows} by ", sp.Tuple(*core.copies)]
    text.append(" at an equilibrium are")
    if len(found.jacobians) > 1:
        text.append(", one block for each delay,")
    yield Paragraph(text)
    letter = fresh(model, "J", "A").label
    for place, (delay, block) in enumerate(found.jacobians.items()):
        name = Var(
            f"{letter}_{place}" if len(found.jacobians) > 1 else letter,
            "constant",
            core.has_classes,
        )
        if delay != 0:
            yield Paragraph(["and, for the delay ", delay, ","])
        yield equations([(name, block)])


def _characteristic(found: Derivation) -> Iterator[Block]:
    if found.factors is None:
        yield Paragraph(
            [
                "The roots ",
                Z,
                " are those of the determinant of ",
                Z,
                " less the blocks above, "
                "each with the exponential of its delay. Written out it is too long to be of use.",
            ]
        )
    elif found.model.classes:
        yield Paragraph(
            "The linearisation is block diagonal but for the couplings. By the determinant lemma, "
            "the characteristic function is the product of one factor for each class and one for "
            "the couplings:"
        )
        yield from _factors(found, found.factors)
    else:
        yield from (Paragraph("At an equilibrium,"), *_factors(found, found.factors))
    if found.free_factors is not None:
        yield from (Paragraph("At the disease-free state,"), *_factors(found, found.free_factors))


def _class_factor(factors: Characteristic) -> sp.Expr:
    parts = [*(base**power for base, power in factors.common), factors.class_factor]
    return sp.Mul(*(with_exponentials(part) if part.has(Sojourn) else part for part in parts))


def _factors(found: Derivation, factors: Characteristic) -> Iterator[Block]:
    model, matrix = found.model, factors.coupling_matrix
    if not model.classes:
        yield equations([(_class_factor(factors), sp.S.Zero)])
        return
    pairs: list[tuple[Math, Math]] = [
        (fresh(model, "chi", "P", "D", per_class=True), _class_factor(factors))
    ]
    if matrix:
        shown = with_exponentials(matrix)
        name = fresh(model, "Gamma", "G", "Lambda")
        pairs.append((name, shown[0, 0] if shown.rows == 1 else shown))
    yield equations(pairs)
    if matrix is None:
        yield Paragraph("The contact matrix has no low rank; its factor is a dense determinant.")
    elif matrix.rows > 1:
        yield Paragraph("The couplings' factor is that matrix's determinant.")


def derivation_json(found: Derivation) -> dict[str, Any]:
    model = found.model

    def both(expr: Math | None) -> dict[str, str] | None:
        if expr is None:
            return None
        index = model.index_name
        return {"text": plain(expr, index), "latex": latex(expr, index, model.is_continuous)}

    return {
        "R0": both(found.R0),
        "R0_integrated": both(None if found.R0 is None else found.integrated(found.R0)),
        "new_infections": {var.label: both(e) for var, e in found.infections.items()},
        "conserved": [
            both(total_with_memory(total)) for total in found.structure.totals if total.is_conserved
        ],
        "disease_free": {name: both(e) for name, e in found.disease_free.items()},
        "endemic": {name: both(e) for name, e in found.endemic.items()},
        "self_consistency": [both(equation) for equation in found.self_consistency],
        "jacobians": {plain(delay): both(block) for delay, block in found.jacobians.items()},
        "characteristic": [both(with_exponentials(factor)) for factor in found.characteristic],
    }
