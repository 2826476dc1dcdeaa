"""The paper's formulas, compared with those that the general derivation gives."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp
from sympy import Expr

from epiproof.analytic.growth.derivation import GrowthDerivation
from epiproof.analytic.growth.epidemic import DensitySystem
from epiproof.analytic.growth.identities import Identity, vanishes
from epiproof.papers.jia.printed import FORMULAS
from epiproof.verify.growth import proof
from epiproof.verify.verdict import Verdict

_SOLVED = "solve the transport equation and its side conditions"
_SAME = "The derived formulas equal the printed ones"
_CHECKED = f"{_SAME}, and each substitution reduces to 0 = 0."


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
    forms = {
        "(26)": joint and joint.equation,
        "(28)": joint and joint.cumulative,
        "(29)": joint and joint.density,
        "(32)": joint and joint.marginal,
    }
    ratios = {"(33)": joint and joint.conditional, "(34)": joint and joint.assortativity}
    return [
        proof(
            "Joint distribution, (26) to (32)",
            "(28) solves (26) and (27), and its density (29) is symmetric and normalised",
            [*compared(forms), *(joint.identities if joint else ())],
            reason=_CHECKED,
        ),
        proof(
            "No degree correlations, in the continuum",
            "p(k₂ | k₁) is the marginal (33), and the assortativity coefficient (34) is 1",
            compared(ratios),
            reason=f"{_SAME}.",
        ),
    ]


def system_claim(system: DensitySystem) -> Verdict:
    forms = {f"(46), {x}": left - right for x, (left, right) in zip("SI", system.equations)}
    return proof(
        "SIS on a growing network, (45) and (46)",
        "(46) follows from the growth rule and (41), and its equations add up to that of p",
        [*compared(forms), system.conservation],
        reason=_CHECKED,
    )


def compared(derived: Mapping[str, Expr | None]) -> list[Identity]:
    """Each derived formula beside the printed one of that name."""
    return [
        Identity(
            f"Derived and printed, {name}:",
            sp.nan if form is None else form,
            FORMULAS[name],
            form is not None
            and vanishes(_with_plain_arguments(form) - _with_plain_arguments(FORMULAS[name])),
        )
        for name, form in derived.items()
    ]


def _with_plain_arguments(expr: Expr) -> Expr:
    """The same arguments of Ψ and of p(k, 0) must look the same to cancel."""
    return expr.replace(
        lambda part: isinstance(part, sp.core.function.AppliedUndef),
        lambda call: call.func(*(sp.expand(sp.expand_log(x, force=True)) for x in call.args)),
    )


def _closed_form(
    title: str,
    derivation: GrowthDerivation,
    numbers: tuple[str, str, str],
    extras: dict[str, Expr | None],
) -> Verdict:
    equation, cumulative, density = numbers
    solution = derivation.solution
    forms = {
        equation: derivation.transport.equation,
        cumulative: solution and solution.cumulative,
        density: solution and solution.density,
    }
    if founders := solution and solution.founders:
        above = {
            f"{cumulative}, border": founders.front,
            f"{cumulative}, founders": founders.cumulative,
            f"{density}, founders": founders.density,
        }
        forms |= {name: form for name, form in above.items() if name in FORMULAS}
    return proof(
        f"{title}, {cumulative} and {density}",
        f"{cumulative} and {density} {_SOLVED}",
        [*compared(forms | extras), *(solution.identities if solution else ())],
        [solution.inflow > 0] if solution else [],
        _CHECKED,
    )
