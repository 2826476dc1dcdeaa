"""The paper's formulas, compared with those that the general derivation gives."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp
from sympy import Expr

from epiproof.analytic.growth.derivation import GrowthDerivation
from epiproof.analytic.growth.epidemic import DensitySystem
from epiproof.papers.jia.printed import FORMULAS, k1, k2, m, t
from epiproof.verify.checker.formulas import Statement
from epiproof.verify.formulas import formula_verdict
from epiproof.verify.growth_proofs import (
    conservation,
    example_of,
    joint_statements,
    solution_statements,
)
from epiproof.verify.verdict import Verdict

_SOLVED = "solve the transport equation and its side conditions"
_SAME = "The derived formulas equal the printed ones."


def distribution_claims(
    preferential: GrowthDerivation, accelerating: GrowthDerivation, random: GrowthDerivation
) -> list[Verdict]:
    limit = preferential.limit and preferential.limit.density
    extras = {"mean degree": preferential.transport.mean_degree, "limit": limit}
    return [
        _closed_form("Barabási–Albert growth", preferential, ("(6)", "(8)", "(9)"), extras),
        _closed_form("Accelerating growth", accelerating, ("(11)", "(13)", "(14)"), {}),
        _closed_form("Random attachment", random, ("(16)", "(17)", "(18)"), {}),
    ]


def joint_claims(preferential: GrowthDerivation) -> list[Verdict]:
    joint = preferential.joint
    assert joint is not None  # every rule with a constant m and the kernel k has one
    forms = {
        "(26)": joint.equation,
        "(28)": joint.cumulative,
        "(29)": joint.density,
        "(32)": joint.marginal,
    }
    density, marginal = FORMULAS["(29)"], FORMULAS["(32)"]
    conditional = density / marginal.xreplace({k2: k1})
    ratios = [
        Statement("(29) over the marginal at k₁ is (33).", conditional, "=", FORMULAS["(33)"]),
        Statement("That over (32) is (34).", conditional / marginal, "=", FORMULAS["(34)"]),
        *compared({"(33)": joint.conditional, "(34)": joint.assortativity}),
    ]
    return [
        formula_verdict(
            "Joint distribution, (26) to (32)",
            "(28) solves (26) and (27), and its density (29) is symmetric and normalised",
            [*compared(forms), *joint_statements(joint, m)],
            [m > 0, k2 > 0],
            summary=_SAME,
        ),
        formula_verdict(
            "No degree correlations, in the continuum",
            "p(k₂ | k₁) is the marginal (33), and the assortativity coefficient (34) is 1",
            ratios,
            summary=_SAME,
        ),
    ]


def system_claim(system: DensitySystem) -> Verdict:
    forms = {f"(46), {x}": left - right for x, (left, right) in zip("SI", system.equations)}
    return formula_verdict(
        "SIS on a growing network, (45) and (46)",
        "(46) is what the growth rule and (41) give, and its equations add up to that of p",
        [*compared(forms), conservation(system)],
        summary=_SAME,
    )


def compared(derived: Mapping[str, Expr | None]) -> list[Statement]:
    """Each derived formula beside the printed one of that name. A missing one equals nothing."""
    return [
        Statement(
            f"Derived and printed, {name}:", sp.nan if form is None else form, "=", FORMULAS[name]
        )
        for name, form in derived.items()
    ]


def _closed_form(
    title: str,
    derivation: GrowthDerivation,
    numbers: tuple[str, str, str],
    extras: dict[str, Expr | None],
) -> Verdict:
    equation, cumulative, density = numbers
    problem, solution = derivation.transport, derivation.solution
    name, claim = f"{title}, {cumulative} and {density}", f"{cumulative} and {density} {_SOLVED}"
    if solution is None:
        return Verdict(name, claim, "inconclusive", "No closed form was found.")
    forms = {equation: problem.equation, cumulative: solution.cumulative, density: solution.density}
    if founders := solution.founders:
        above = {
            f"{cumulative}, border": founders.front,
            f"{cumulative}, founders": founders.cumulative,
            f"{density}, founders": founders.density,
        }
        forms |= {key: form for key, form in above.items() if key in FORMULAS}
    return formula_verdict(
        name,
        claim,
        [*compared(forms | extras), *solution_statements(problem, solution)],
        [m > 0, t > 0, solution.inflow > 0],
        example=example_of(problem.rule),
        summary=_SAME,
    )
