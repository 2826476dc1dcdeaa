"""The checker proves each rule's closed forms, and none that was tampered with."""

from dataclasses import replace

import pytest
import sympy as sp

from epiproof.analytic.growth.derivation import derive
from epiproof.analytic.growth.reading import rule_from_tables
from epiproof.papers.catalog import bundled_rule
from epiproof.verify.growth_proofs import proofs

k, t, m = sp.symbols("k t m")


def outcomes(rule, derivation):
    return {each.name: (each.verdict, each.evidence) for each in proofs(rule, derivation, None)}


@pytest.mark.parametrize(
    ("edges", "kernel"),
    [("m", "k"), ("m", "1"), ("m*t^a", "k"), ("m", "20 - k"), ("sqrt(m)", "k + exp(a)")],
)
def test_closed_forms_are_proved(edges, kernel):
    rule = rule_from_tables({"edges": edges, "kernel": kernel, "parameters": {"m": 3, "a": 0.3}})
    found = outcomes(rule, derive(rule))
    assert "Closed form" in found
    assert set(found.values()) == {("proved", "checked")}


def test_forged_forms_are_refused():
    rule = bundled_rule("barabasi-albert")
    found = derive(rule)
    solution, joint, limit = found.solution, found.joint, found.limit
    forgeries = [
        replace(solution, cumulative=1 - m**2 / k**2, density=2 * m**2 / k**3),
        replace(solution, density=2 * solution.density),
        replace(solution, founders=replace(solution.founders, front=m * sp.sqrt(1 + t))),
        replace(solution, founders=replace(solution.founders, density=solution.density)),
    ]
    for forged in forgeries:
        assert outcomes(rule, replace(found, solution=forged))["Closed form"][0] == "inconclusive"
    others = replace(
        found,
        joint=replace(joint, marginal=2 * joint.marginal),
        limit=replace(limit, stationary=replace(limit.stationary, cumulative=1 - 1 / k**2)),
    )
    assert outcomes(rule, others) == {
        "Closed form": ("proved", "checked"),
        "Limit": ("inconclusive", None),
        "Joint distribution": ("inconclusive", None),
    }
