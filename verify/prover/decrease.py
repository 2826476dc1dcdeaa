"""Hints for a function that the user says does not increase."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import Endemic, Mean, Total, states
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.polynomials import distributed
from epiproof.verify.checker.rules.decrease import along_solutions, feasible, with_domain
from epiproof.verify.checker.signs import NOT_MINUS
from epiproof.verify.prover.attempt import Attempt, Proposal
from epiproof.verify.prover.direct import orders
from epiproof.verify.prover.region import linear_ceiling, population_sums, written_shares
from epiproof.verify.prover.volterra import decompositions


def by_decrease(attempt: Attempt) -> Iterator[Proposal]:
    premises, setting = attempt.premises, attempt.setting
    if not attempt.wanted:
        return
    regions = ({"shares": shares, "limits": []} for shares in (written_shares(setting), []))
    region = next(
        (hints for hints in regions if attempt.tried(feasible, premises, hints, noted=True)), None
    )
    if region is None:
        return
    uninfected = [x for x in setting.model.compartments if x not in setting.infected]
    for total in (
        dict.fromkeys([*uninfected, *population_sums(setting)]) if setting.infected else ()
    ):
        if ceiling := linear_ceiling(setting, total, set()):
            wider = region | {"limits": [*region["limits"], [total, ceiling[2] / ceiling[1]]]}
            region = wider if attempt.tried(feasible, premises, wider) else region
    facts = feasible(premises, region)[0]
    written = attempt.claim.subject[0]
    for way in [{"unsolved": True}, next(orders(setting))] if written.has(Endemic) else [{}]:
        if (closed := attempt.tried(premises.closed, written, way, noted=True)) is None:
            continue
        function = closed.expr
        inside = with_domain(function, facts.joined(closed.facts.of_constants()))
        slope = along_solutions(function, setting)
        target = closed.forms[-1].values if closed.forms and not setting.couplings else {}
        rates = {x: setting.field[x] for x in states(function) if not x.is_delayed}
        averages = _averages(slope, attempt, region, inside)
        for hints in decompositions(function, slope, rates, target, inside):
            yield "decrease", {**region, **way, **hints, "averages": averages}


def _averages(slope: Expr, attempt: Attempt, region: dict, facts: Facts) -> list[Expr]:
    """For each mean of w·x in the derivative, the mean of w times what x lacks of its limit."""
    setting, found = attempt.setting, []
    limits = [limit for _, limit in region["limits"]]
    totals = [*setting.conserved, *(-share for share in region["shares"])]
    limits += [-total.xreplace(dict.fromkeys(states(total), sp.S.Zero)) for total in totals]
    for mean in sorted(distributed(slope).atoms(Mean, Total), key=sp.default_sort_key):
        for x in states(mean.summand):
            if x not in setting.infected and not (mean.summand / x).has(x):
                gaps = (mean.of(mean.summand / x * (limit - x)) for limit in dict.fromkeys(limits))
                found += [gap for gap in gaps if facts.holds(gap, NOT_MINUS)]
    return found
