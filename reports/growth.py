"""A growth rule's derivation, as blocks of a document and as JSON."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import sympy as sp
from sympy import Expr

from epiproof.analytic.growth.characteristics import DENSITY, INITIAL, Solution
from epiproof.analytic.growth.derivation import GrowthDerivation
from epiproof.analytic.growth.epidemic import DensitySystem, Spread
from epiproof.analytic.growth.joint import FIRST, JOINT, PAIRS, SECOND, Joint
from epiproof.analytic.growth.limit import Limit
from epiproof.analytic.growth.rule import DEGREE, INDEX, GrowthRule
from epiproof.analytic.growth.transport import CUMULATIVE
from epiproof.analytic.model.symbols import TIME, Mean
from epiproof.reports.document.blocks import (
    Block,
    Bullets,
    Display,
    Equation,
    Inline,
    Latex,
    Paragraph,
    Section,
    Strong,
    Table,
)
from epiproof.reports.document.mathematics import latex, plain
from epiproof.reports.sections.claims import outcome, step_blocks
from epiproof.reports.sections.wording import joined
from epiproof.verify.growth import OUTBREAK, GrowthStudy
from epiproof.verify.verdict import Verdict

_SHOWN_TIMES = 11


def study_blocks(study: GrowthStudy) -> list[Block]:
    """Without figures."""
    limit = limit_blocks(study.rule, study.derivation.limit, study.exponent)
    blocks: list[Block] = [
        Section("The rule", [*rule_blocks(study.rule), _values(study.rule.parameters)]),
        Section("The degree distribution", [*derivation_blocks(study.derivation), *limit]),
    ]
    if study.derivation.joint:
        blocks.append(
            Section("Degrees at the ends of an edge", joint_blocks(study.derivation.joint))
        )
    if study.outbreak and study.system:
        spread = study.outbreak.spread
        values = _values((*spread.parameters, (OUTBREAK, sp.Float(study.outbreak.start))))
        parts = [*epidemic_blocks(spread, study.system), values, _course(study)]
        blocks.append(Section(f"The epidemic: {spread.model.title}", parts))
    notes = [Bullets(study.notes)] if study.notes else []
    return [*blocks, Section("Checks", [*map(_verdict, study.verdicts), *notes])]


def rule_blocks(rule: GrowthRule) -> list[Block]:
    kernel = rule.kernel if rule.kernel.has(Mean) else rule.kernel.xreplace({INDEX: DEGREE})
    text = [
        *("One node arrives in each unit of time and brings ", rule.edges, " edges. Each ends at "),
        *("an earlier node, chosen in proportion to ", kernel, ", where ", DEGREE, " is its "),
        *("degree. Growth starts from ", rule.start_nodes, " nodes, the founders, with "),
        *(rule.start_edges, " edges."),
    ]
    return [Paragraph(text)]


def derivation_blocks(derivation: GrowthDerivation) -> list[Block]:
    problem = derivation.transport
    boundary = CUMULATIVE.func(problem.rule.edges, TIME)
    opening = [
        *(CUMULATIVE, " is the share of nodes with a degree up to ", DEGREE, ". Degrees move at "),
        *(
            "the speed that multiplies its slope in the transport equation",
            *_given(derivation.fixed),
        ),
    ]
    blocks: list[Block] = [
        Paragraph([*opening, ":"]),
        Display([Equation(problem.equation, sp.S.Zero), Equation(boundary, sp.S.Zero)]),
    ]
    if derivation.solution:
        blocks += _solution(derivation.solution)
    else:
        text = "No closed form was found, so the characteristics are integrated numerically."
        blocks.append(Paragraph(text))
    mean = Equation(Mean(INDEX), problem.mean_degree)
    return [*blocks, Paragraph("Every edge has two ends, so the mean degree is"), Display([mean])]


def joint_blocks(joint: Joint) -> list[Block]:
    results = [
        Equation(JOINT, joint.cumulative),
        Equation(PAIRS, joint.density),
        Equation(sp.Function("q")(SECOND), joint.marginal),
        Equation(Latex(r"p(k_2 \mid k_1)"), joint.conditional),
        Equation(sp.Function("C")(FIRST, SECOND), joint.assortativity),
    ]
    return [
        Paragraph(
            [
                *("Among the added nodes, the share ", JOINT, " of directed edges joins degrees "),
                *("up to ", FIRST, " and ", SECOND, ". It is 0 at the smallest degree, and obeys"),
            ]
        ),
        Display([Equation(joint.equation, sp.S.Zero)]),
        Paragraph(
            "Characteristics give it, and from it the joint, marginal and conditional densities, "
            "and the assortativity coefficient. They describe the continuum: in a real graph, "
            "small degrees are correlated."
        ),
        Display(results),
    ]


def epidemic_blocks(spread: Spread, system: DensitySystem) -> list[Block]:
    opening = [
        *("The density ", DENSITY, " splits into one part for each compartment. From the time "),
        *(OUTBREAK, ", when the nodes take the model's initial shares, these parts obey"),
    ]
    return [
        Paragraph(opening),
        Display([Equation(*pair) for pair in (*system.equations, *system.couplings)]),
        Paragraph(f"New nodes enter {spread.entry.label}:"),
        Display([Equation(*pair) for pair in system.boundary]),
    ]


def proof_blocks(verdicts: Sequence[Verdict]) -> Iterator[Block]:
    for verdict in (verdict for verdict in verdicts if verdict.steps):
        assumed = [", given ", *joined(verdict.assumptions)] if verdict.assumptions else []
        yield Paragraph([Strong(verdict.name), *assumed, "."])
        yield from step_blocks(verdict)


def study_json(study: GrowthStudy) -> dict[str, Any]:
    last, final = study.course.profiles[-1], study.course.final
    return {
        "formulas": {
            name: None if expr is None else {"text": plain(expr), "latex": latex(expr)}
            for name, expr in study.formulas.items()
        },
        "exponent": None if study.exponent is None else study.rule.number(study.exponent),
        "until": last.time,
        "mean_degree": float(last.cohort_weights @ last.cohort_degrees),
        "k": final.degrees,
        "F": final.cumulative,
        "p": final.density,
        "epidemic": epidemic_arrays(study),
        "claims": [verdict.to_dict() for verdict in study.verdicts],
        "warnings": list(study.notes),
    }


def epidemic_arrays(study: GrowthStudy) -> dict[str, Any] | None:
    if study.outbreak is None:
        return None
    names = [x.label for x in study.outbreak.spread.model.compartments]
    return {
        "t": study.course.times,
        "means": dict(zip(names, study.course.means.T)),
        "densities": dict(zip(names, study.course.final.parts)),
    }


def _solution(solution: Solution) -> list[Block]:
    birth, founders = sp.Function("s")(DEGREE, TIME), solution.founders
    blocks: list[Block] = [
        Paragraph(["A node's characteristic leads back to its time of birth ", birth, ", so"]),
        Display(
            [
                Equation(birth, solution.birth),
                Equation(CUMULATIVE, solution.cumulative),
                Equation(DENSITY, solution.density),
            ]
        ),
    ]
    if founders is None:
        return blocks
    text = [
        *("This holds up to the degree ", founders.front, ". Above it lie the founders, whose "),
        *("degrees began with the distribution ", INITIAL(DEGREE), ":"),
    ]
    above = [Equation(CUMULATIVE, founders.cumulative), Equation(DENSITY, founders.density)]
    return [*blocks, Paragraph(text), Display(above)]


def limit_blocks(rule: GrowthRule, limit: Limit | None, exponent: Expr | None) -> list[Block]:
    """`exponent` is the limit's or, without one, a number from the stationary equation."""
    given = _given(limit.fixed if limit else ())
    text: list[Inline]
    if exponent is None:
        text = ["No limiting exponent was found for this rule."]
    elif exponent == sp.oo:
        text = ["In the long run the tail falls faster than any power of ", DEGREE, *given, "."]
    else:
        value = "" if exponent.is_number else f", here {rule.number(exponent):.6g}"
        how = "" if limit else ", found numerically from the stationary equation"
        text = ["In the long run the density falls as a power of ", DEGREE, " with the exponent "]
        text += [exponent, *given, f"{value}{how}."]
    if limit is None or limit.density is None:
        return [Paragraph(text)]
    settled = Equation(DENSITY.func(DEGREE, sp.oo), limit.density)
    return [Paragraph([*text, " It tends to"]), Display([settled])]


def _given(fixed: Sequence[tuple[sp.Symbol, Expr]]) -> list[Inline]:
    return [", for ", *_listed(fixed)] if fixed else []


def _listed(values: Sequence[tuple[sp.Symbol, Expr]]) -> list[Inline]:
    return [part for name, value in values for part in (", ", name, " = ", value)][1:]


def _values(values: Sequence[tuple[sp.Symbol, Expr]]) -> Paragraph:
    return Paragraph(
        ["Numbers are for ", *_listed(values), "."] if values else "It has no parameters."
    )


def _course(study: GrowthStudy) -> Table:
    assert study.outbreak is not None
    names = [x.label for x in study.outbreak.spread.model.compartments]
    shown = study.course.profiles[:: len(study.course.profiles) // (_SHOWN_TIMES - 1)]
    rows = [[f"{each.time:.8g}", *(f"{share:.4g}" for share in each.means)] for each in shown]
    return Table([TIME, *names], rows, "The share of all nodes in each compartment.")


def _verdict(verdict: Verdict) -> Paragraph:
    heading = Strong(f"{verdict.name}: {outcome(verdict)}.")
    given = [", given ", *joined(verdict.assumptions)] if verdict.assumptions else []
    return Paragraph([heading, f" Claim: {verdict.statement}", *given, f". {verdict.reason}"])
