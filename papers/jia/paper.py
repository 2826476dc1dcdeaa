"""Jia, Jin, Chang and Fu: the continuous-degree method for growing networks."""

from __future__ import annotations

from concurrent.futures import Executor

import epiproof
from epiproof import ComputationError
from epiproof.analytic.derivations.derivation import Derivation
from epiproof.analytic.growth.characteristics import Solution
from epiproof.analytic.growth.derivation import GrowthDerivation, derive
from epiproof.analytic.growth.epidemic import density_system, read_spread
from epiproof.analytic.model.symbols import R0
from epiproof.numeric.progress import Progress, silent
from epiproof.papers.catalog import bundled_rule
from epiproof.papers.checking import Referee
from epiproof.papers.jia import algebra_claims, figures, measured_claims, static_claims
from epiproof.papers.jia.design import EARLY, STARTS, design_of
from epiproof.papers.jia.evidence import Evidence, gather
from epiproof.papers.reproduction import Reproduction
from epiproof.reports.document.blocks import Block, Display, Equation, Paragraph, Section, Table
from epiproof.reports.growth import (
    derivation_blocks,
    epidemic_blocks,
    joint_blocks,
    limit_blocks,
    rule_blocks,
)
from epiproof.verify.growth import OUTBREAK
from epiproof.verify.statistics import CONFIDENCE

TITLE = "Jia, Jin, Chang and Fu: growing networks with a continuous degree"
_RULES = ("barabasi-albert", "accelerating", "random-attachment")


def reproduce(
    quick: bool = False, progress: Progress = silent, executor: Executor | None = None
) -> Reproduction:
    model, rule = epiproof.load("continuous-sis"), bundled_rule(_RULES[0])
    derivations = [derive(bundled_rule(name)) for name in _RULES]
    preferential, static = derivations[0], epiproof.derive(model)
    solution, spread = _solution(preferential), read_spread(model, rule)
    system = density_system(spread, preferential.transport, OUTBREAK)
    evidence = gather(model, rule, design_of(model, rule, quick), progress, executor)
    verdicts = (
        *algebra_claims.distribution_claims(*derivations),
        *algebra_claims.joint_claims(preferential),
        measured_claims.correlation_claim(evidence),
        static_claims.threshold_claim(model, Referee(progress, executor)),
        static_claims.endemic_claim(model, evidence.endemic),
        static_claims.degree_claim(model),
        *measured_claims.static_claims(evidence),
        algebra_claims.system_claim(system),
        *measured_claims.equation_claims(evidence, rule, solution),
        *measured_claims.growing_claims(evidence),
    )
    growing = [*epidemic_blocks(spread, system), *_growing(evidence)]
    blocks = (
        _method(evidence, quick),
        *(_distribution(number, each, evidence) for number, each in enumerate(derivations, 1)),
        Section("Degree correlations", _correlations(preferential, evidence)),
        Section("SIS on a static network", _static(static, evidence)),
        Section("SIS on a growing network", growing),
    )
    return Reproduction(TITLE, verdicts, blocks)


def _solution(derivation: GrowthDerivation) -> Solution:
    if derivation.solution is None:
        title = derivation.transport.rule.title
        raise ComputationError(f"no closed form was found in time for: {title}", "run it again")
    return derivation.solution


def _method(evidence: Evidence, quick: bool) -> Section:
    base = evidence.design.base
    text = (
        "Every formula below is derived from a growth rule or from the model file, and then "
        "compared with the printed one. Stochastic runs are exact and in continuous time, with λ "
        "and γ as rates; each draws its own graph. A growing graph gains one susceptible node at "
        "the end of each unit of time. For epidemics, growth starts from a complete graph on "
        f"{base.founders} nodes, whose mean degree is already 2m, and a random {base.seeded:.0%} "
        f"of the nodes are infected at first. Intervals are {CONFIDENCE:.0%} intervals over runs."
    )
    short = "This is the quick form, with fewer and shorter runs than the paper's."
    return Section("Method", [Paragraph(text), Paragraph(short)] if quick else [Paragraph(text)])


def _distribution(number: int, derivation: GrowthDerivation, evidence: Evidence) -> Section:
    rule, limit = derivation.transport.rule, derivation.limit
    figure = figures.degree_figure(number, _solution(derivation), evidence)
    tail = limit_blocks(rule, limit, limit.exponent if limit else None)
    return Section(rule.title, [*rule_blocks(rule), *derivation_blocks(derivation), *tail, figure])


def _correlations(preferential: GrowthDerivation, evidence: Evidence) -> list[Block]:
    design = evidence.design
    rows = [
        [str(pair), estimate.brief(), f"{exact:.4f}"]
        for pair, estimate, exact in measured_claims.correlation_ratios(evidence)
    ]
    caption = (
        f"The assortativity coefficient for m = {design.base.m}, in {design.graphs} graphs of "
        f"{design.large:,} nodes and from the rate equations for whole degrees."
    )
    why = (
        "With whole degrees the coefficient is not 1. For instance, no two nodes of degree m are "
        "neighbours, since the older one gained an edge when the younger one joined it."
    )
    derived = joint_blocks(preferential.joint) if preferential.joint else []
    return [*derived, Paragraph(why), Table(["Degrees", "Graphs", "Rate equations"], rows, caption)]


def _static(derived: Derivation, evidence: Evidence) -> list[Block]:
    (form,) = derived.other_forms
    formulas = ((R0, derived.R0), *form.values, *form.consistency)
    text = (
        "Divided by p, (41) is the bundled model continuous-sis, in the shares S and I of the "
        "nodes of each degree. Its threshold, which is infinite because ⟨k²⟩ diverges, and its "
        "endemic state are"
    )
    return [
        Paragraph(text),
        Display([Equation(*pair) for pair in formulas]),
        figures.static_prevalence(evidence),
        figures.static_by_degree(evidence),
    ]


def _growing(evidence: Evidence) -> list[Block]:
    windows = evidence.design.windows
    rows = [
        [str(start), *(measured_claims.lowering(evidence, start, w).brief() for w in (0, 1))]
        for start in STARTS
    ]
    header = ["Start", *(f"{window[0]} to {window[-1]} units later" for window in windows)]
    text = (
        "The runs stay below the equations, which take neighbours to be independent, on a static "
        "graph too. To isolate growth, each run is therefore paired with a run on its "
        f"own graph, held as it is in the middle of a window of {len(EARLY) - 1} units of time. "
        "Pairs in which an epidemic dies out are left out."
    )
    return [
        figures.growing_by_degree(evidence),
        figures.growing_prevalence(evidence),
        Paragraph(text),
        Table(header, rows, "By how much growth lowers the infected share in the runs."),
    ]
