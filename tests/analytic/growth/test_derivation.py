"""Derived forms against the paper's equations and against known exponents."""

import pytest
import sympy as sp

from epiproof.analytic.growth.derivation import derive
from epiproof.analytic.growth.identities import substituted, vanishes
from epiproof.analytic.growth.reading import rule_from_tables
from epiproof.analytic.growth.transport import CUMULATIVE
from epiproof.papers.catalog import bundled_rule

k, t, m, m0, l0, alpha, A, q, k1, k2 = sp.symbols("k t m m0 l0 alpha A q k_1 k_2")
Psi = sp.Function("Psi")
POINTS = [
    {k: 7, t: 50, m: 3, m0: 5, l0: 11, alpha: sp.Rational(3, 10), A: -1, q: sp.Rational(1, 3)},
    {k: 19, t: 999, m: 2, m0: 8, l0: 17, alpha: sp.Rational(1, 7), A: 5, q: sp.Rational(4, 5)},
]


def same(derived, printed):
    """By evaluation, so that the check shares no algebra with the derivation."""
    gap = (derived - printed).replace(Psi, sp.atan)
    return all(abs(gap.subs(point | {k1: 9, k2: 13}).evalf(40)) < 1e-30 for point in POINTS)


def test_barabasi_albert_gives_equations_8_and_9():
    found = derive(bundled_rule("barabasi-albert"))
    solution, stretch = found.solution, sp.sqrt(1 + m * t / l0)
    assert same(solution.cumulative, 1 - (m0 + (m * l0 + m**2 * t) / k**2 - l0 / m) / (m0 + t))
    assert same(solution.founders.cumulative, (t + m0 * Psi(k / stretch)) / (m0 + t))
    assert same(solution.founders.front, m * stretch)
    assert same(solution.density, (2 * m * l0 + 2 * m**2 * t) / (m0 + t) / k**3)
    assert same(found.transport.mean_degree, 2 * (l0 + m * t) / (m0 + t))
    assert (found.limit.exponent, found.limit.density) == (3, 2 * m**2 / k**3)


def test_accelerating_growth_gives_equations_13_and_14():
    found = derive(bundled_rule("accelerating"))
    ageing, exponent = t ** ((1 + alpha) / (1 - alpha)), (3 - alpha) / (1 - alpha)
    older = m0 + (k / m) ** (2 / (alpha - 1)) * ageing
    density = 2 / ((m0 + t) * (1 - alpha)) * m ** (2 / (1 - alpha)) * ageing * k**-exponent
    assert same(found.solution.cumulative, 1 - older / (m0 + t))
    assert same(found.solution.density, density)
    assert same(found.limit.exponent, exponent)


def test_random_attachment_gives_equations_17_and_18():
    found = derive(bundled_rule("random-attachment"))
    solution, origin = found.solution, k + m * sp.log(m0 / (m0 + t))
    assert same(solution.cumulative, 1 - sp.exp(1 - k / m))
    assert same(solution.founders.cumulative, (t + m0 * Psi(origin)) / (m0 + t))
    assert same(solution.density, sp.exp(1 - k / m) / m)
    assert found.limit.exponent == sp.oo


def test_the_joint_distribution_gives_equations_28_to_34():
    joint = derive(bundled_rule("barabasi-albert")).joint
    assert same(joint.cumulative, 1 - m / k1 - m / k2 + m**2 / (k1 * k2))
    assert joint.density == m**2 / (k1**2 * k2**2)
    assert joint.marginal == joint.conditional == m / k2**2
    assert joint.assortativity == 1


@pytest.mark.parametrize(
    ("name", "exponent"), [("attractiveness", 3 + A / m), ("mixture", 1 + 2 / q)]
)
def test_rules_that_the_paper_does_not_treat(name, exponent):
    found = derive(bundled_rule(name))
    assert found.limit.exponent == exponent
    assert found.joint is None
    density = found.limit.density.subs({s: x for s, x in POINTS[1].items() if s != k})
    assert sp.Integral(density, (k, 2, sp.oo)).evalf() == pytest.approx(1)
    assert sp.Integral(k * density, (k, 2, sp.oo)).evalf() == pytest.approx(4)
    assert same(found.solution.density, found.limit.density)


def test_a_value_at_which_the_general_form_breaks_down_is_derived_again():
    found = derive(bundled_rule("mixture", {"q": 0}))
    assert found.fixed == ((q, 0),)
    assert same(found.solution.density, sp.exp(1 - k / m) / m)
    assert found.limit.exponent == sp.oo


@pytest.mark.parametrize(
    ("edges", "kernel", "exponent"),
    [
        ("4*t^0.2", "k", sp.Rational(7, 2)),
        ("2 + log(1 + t)", "k", 3),
        ("min(2 + t/10, 5)", "k + 1", sp.Rational(16, 5)),
        ("t^1.5", "k", sp.oo),
    ],
)
def test_limiting_exponents(edges, kernel, exponent):
    assert derive(rule_from_tables({"edges": edges, "kernel": kernel})).limit.exponent == exponent


def test_no_closed_form_where_new_nodes_overtake_old_ones():
    assert derive(bundled_rule("accelerating", {"alpha": 1.5})).solution is None


def test_substitution_rejects_a_wrong_solution():
    found = derive(bundled_rule("barabasi-albert"))
    equation = found.transport.equation
    assert vanishes(substituted(equation, CUMULATIVE, found.solution.cumulative))
    assert not vanishes(substituted(equation, CUMULATIVE, 1 - m**2 / k**2))
    assert not vanishes(sp.sqrt(A**2) - A)
