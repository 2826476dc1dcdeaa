"""Claims that are settled by numerical solution or by stochastic runs."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from epiproof.analytic.growth.characteristics import Solution
from epiproof.analytic.growth.rule import GrowthRule
from epiproof.numeric.growth.pairs import limiting_ratios
from epiproof.papers.jia.design import EARLY, STARTS
from epiproof.papers.jia.evidence import Evidence
from epiproof.papers.jia.trials import INFECTED, PAIRS
from epiproof.verify import statistics
from epiproof.verify.growth import AGREEMENT, deviation, numerical_verdict
from epiproof.verify.statistics import Estimate, judge
from epiproof.verify.verdict import Verdict, Witness

SLIGHT = 0.05  # of all nodes: the most that counts as close, or as a slight change
_HUB = 4  # times m: the least degree that counts as high
_SETTLED = 20  # the last units of time in Figure 5, which stand for the steady state


def correlation_ratios(evidence: Evidence) -> list[tuple[tuple[int, int], Estimate, float]]:
    """For each pair of degrees, the measured ratio and that of the rate equations."""
    (samples,) = evidence.runs["pairs"]
    exact = limiting_ratios(evidence.design.base.m, PAIRS)
    return list(zip(PAIRS, map(statistics.mean, samples.T), map(float, exact)))


def correlation_claim(evidence: Evidence) -> Verdict:
    design, rows = evidence.design, correlation_ratios(evidence)
    name = "No degree correlations, in real graphs"
    statement = "p(k₁, k₂)/(q(k₁)q(k₂)) is 1 in Barabási–Albert graphs"
    ratios = ", ".join(f"{estimate.brief()} at {pair}" for pair, estimate, _ in rows)
    found = (
        f"In {design.graphs} graphs of {design.large:,} nodes the ratio, with its "
        f"{statistics.CONFIDENCE:.0%} interval, is {ratios}"
    )
    second = "The rate equations for whole degrees give " + ", ".join(f"{x:.3f}" for *_, x in rows)
    measured = {f"{a},{b}": {**each.to_dict(), "rate_equations": x} for (a, b), each, x in rows}
    if not any(max(each.high, x) < 1 or min(each.low, x) > 1 for _, each, x in rows):
        return Verdict(name, statement, "inconclusive", f"{found}. {second}.", measured=measured)
    pair, furthest, limit = max(rows, key=lambda row: abs(row[1].value - 1))
    reason = f"At the degrees {pair} the ratio is {furthest.value:.3g} in graphs, "
    reason += f"and {limit:.3g} by the rate equations."
    witness = Witness({"m": design.base.m, "N": design.large}, (f"{found}.", f"{second}."))
    return Verdict(
        name, statement, "refuted", reason, witness, measured=measured, evidence="statistical"
    )


def static_claims(evidence: Evidence) -> list[Verdict]:
    design = evidence.design
    searched = f"{design.static_runs} runs on {design.nodes:,} nodes"
    levels = {s: evidence.runs[s][0][:, -_SETTLED:].mean(axis=1) for s in design.settings}
    gaps = [statistics.mean(x - evidence.static[s][-_SETTLED:].mean()) for s, x in levels.items()]
    rises = [
        statistics.difference(b, a) for a, b in pairwise(map(statistics.mean, levels.values()))
    ]
    each = f"{searched} for each of {len(levels)} pairs of rates"
    return [
        judge(
            "Figure 5, agreement",
            f"the steady prevalence of the runs is close to that of (41), read as within {SLIGHT}",
            "the largest difference of the runs from (41)",
            max(gaps, key=lambda gap: abs(gap.value)),
            each,
            -SLIGHT,
            SLIGHT,
        ),
        judge(
            "Figure 5, rates",
            "the steady prevalence rises with λ/γ",
            "the smallest rise from one ratio to the next",
            min(rises, key=lambda rise: rise.low),
            each,
            low=0,
        ),
        _degree_claim("Figure 6, runs", evidence, "static", searched),
    ]


def equation_claims(evidence: Evidence, rule: GrowthRule, solution: Solution) -> list[Verdict]:
    """On the numerical solution of (46)."""
    courses = [*evidence.growing.values(), evidence.late, evidence.long]
    profiles = [profile for course in courses for profile in course.profiles]
    gap, error = deviation(rule, solution, profiles), max(course.error for course in courses)
    static = evidence.endemic.means["I"]
    below = {start: static - c.means[EARLY[0] :, INFECTED] for start, c in evidence.growing.items()}
    early = [float(each[: len(EARLY)].mean()) for each in below.values()]
    least, most = min(map(min, below.values())), max(map(max, below.values()))
    approach = static - evidence.long.means[:, INFECTED]
    shares = evidence.late.profiles[-1].shares[INFECTED]
    return [
        _numerical(
            "Growing network, total density",
            f"the densities of S and I add up to (9) throughout, read as within {AGREEMENT:g}",
            gap <= AGREEMENT,
            f"At {len(profiles):,} times of {len(courses)} solutions, the relative gap is at most "
            f"{gap:.1e}.",
            gap=gap,
        ),
        _numerical(
            "Figure 7, equations",
            "in (46), the infected share rises with the degree",
            bool((np.diff(shares) < 0).all()),
            f"Over {len(shares)} characteristics it runs from {shares[-1]:.3f} to {shares[0]:.3f}.",
        ),
        _numerical(
            "Growth lowers prevalence, equations",
            f"(46) settles slightly below (41), read as by less than {SLIGHT}",
            error < least and most < SLIGHT,
            f"For the starts {_listed(STARTS)}, from {EARLY[0]} to {evidence.design.length} units "
            f"later, it is {least:.2g} to {most:.2g} lower; the mesh error is {error:.0e}.",
            least=least,
            most=most,
        ),
        _numerical(
            "A later start matters less, equations",
            "the later the outbreak, the less growth lowers prevalence",
            all(a - b > 2 * error for a, b in pairwise(early)),
            f"From {EARLY[0]} to {EARLY[-1]} units after the starts {_listed(STARTS)}, the mean "
            f"lowering is {_listed(early, '.2g')}.",
            lowering=early,
        ),
        _numerical(
            "Prevalence tends to the static value, equations",
            "the prevalence of (46) tends to that of (41)",
            all(0 < b < 0.6 * a for a, b in pairwise(approach)),
            f"At t = {_listed(evidence.long.times)} the gap is {_listed(approach, '.2g')}; it must "
            "nearly halve each time that t doubles.",
            gaps=approach.tolist(),
        ),
    ]


def lowering(evidence: Evidence, start: int, window: int = 0) -> Estimate:
    """Below the same graph held still, over the runs in which both epidemics survive."""
    samples = evidence.runs[start][1][:, window]
    return statistics.mean(samples[~np.isnan(samples)])


def growing_claims(evidence: Evidence) -> list[Verdict]:
    design, first, last = evidence.design, STARTS[0], STARTS[-1]
    runs = f"{design.growing_runs} runs"
    paired = f"{runs} from t = {first}, each beside its own graph held still"
    fading = -np.diff(evidence.runs[first][1], axis=1)
    late = design.windows[-1]
    return [
        _degree_claim(
            "Figure 7, runs", evidence, "growing", f"{runs} from t = {design.late_start}"
        ),
        judge(
            "Growth lowers prevalence, runs",
            f"growth lowers prevalence slightly, read as by less than {SLIGHT}",
            f"the lowering from {EARLY[0]} to {EARLY[-1]} units later",
            lowering(evidence, first),
            paired,
            0,
            SLIGHT,
        ),
        judge(
            "A later start matters less, runs",
            "the later the outbreak, the less growth lowers prevalence",
            f"the lowering for the start {first} less that for {last}",
            statistics.difference(lowering(evidence, first), lowering(evidence, last)),
            f"{runs} for each start",
            low=0,
        ),
        judge(
            "Prevalence tends to the static value, runs",
            "the lowering fades as the network grows",
            f"its fall from {EARLY[0]}–{EARLY[-1]} to {late[0]}–{late[-1]} units later",
            statistics.mean(fading[~np.isnan(fading)]),
            paired,
            low=0,
        ),
    ]


def _degree_claim(name: str, evidence: Evidence, key: str, searched: str) -> Verdict:
    _, nodes, infected = evidence.runs[key]
    m = evidence.design.base.m
    hubs = infected[:, _HUB * m :].sum(axis=1) / nodes[:, _HUB * m :].sum(axis=1)
    return judge(
        name,
        f"on a {key} graph, nodes of high degree are infected more often",
        f"the infected share at degrees from {_HUB * m} up, less that at the degree {m}",
        statistics.mean(hubs - infected[:, m] / nodes[:, m]),
        searched,
        low=0,
    )


def _numerical(name: str, statement: str, holds: bool, found: str, **measured: object) -> Verdict:
    if not holds:
        found += " This does not bear the claim out, and no second method was run."
    return numerical_verdict(name, statement, holds, found, **measured)


def _listed(values: ArrayLike, form: str = "g") -> str:
    return ", ".join(format(value, form) for value in np.asarray(values))
