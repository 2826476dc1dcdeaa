import pytest
import sympy as sp

import cases
import epiproof
from epiproof.analytic.algebra.rational import is_zero
from epiproof.analytic.model.symbols import Mean, Var, Z, with_exponentials
from support import bundled, model, siqs

rate, mu, gamma, tau, beta, sigma = sp.symbols("lambda mu gamma tau beta sigma")
k, phi = Var("k", "index", True), Var("phi", "constant", True)
theta = Var("Theta", "coupling", mark="*")


def test_the_siqs_formulas_are_the_papers():
    found = epiproof.derive(siqs())
    below = rate * k * theta * (mu + gamma - gamma * sp.exp(-mu * tau)) + mu * (mu + gamma)
    assert rate * Mean(k * phi) / ((mu + gamma) * Mean(k)) == found.R0
    assert sp.simplify(found.endemic["I"] - rate * k * theta * mu / below) == 0
    (equation,) = found.self_consistency
    (mean,) = (m for m in equation.rhs.atoms(Mean) if m.has(theta))
    assert equation.lhs == theta
    summand = equation.rhs.xreplace({mean: mean.summand})
    assert sp.simplify(summand - phi * rate * k * theta * mu / below / Mean(k)) == 0
    assert found.disease_free == {"S": 1, "I": 0, "Q": 0, "Theta": 0}


def test_the_number_of_classes_stays_symbolic():
    small, large = (epiproof.derive(siqs({"n": n})).to_dict() for n in (10, 10_000))
    assert small == large
    assert "KroneckerDelta" not in str(small) and "\\delta" not in str(small)


def test_a_delayed_term_is_in_the_jacobian_with_its_survival_factor():
    found = epiproof.derive(siqs())
    assert found.jacobians[tau][0, 1] == gamma * sp.exp(-mu * tau)
    assert found.characteristic[0] == (Z + mu) ** 2


def test_flows_and_equations_give_the_same_formulas():
    equations = {
        "S": "mu - beta*S*I - mu*S",
        "E": "beta*S*I - (sigma + mu)*E",
        "I": "sigma*E - (gamma + mu)*I",
        "R": "gamma*I - mu*R",
    }
    values = {"beta": 0.6, "sigma": 0.25, "gamma": 0.2, "mu": 0.01}
    written, drawn = (
        epiproof.derive(model(equations, ["E", "I"], parameters=values)),
        epiproof.derive("seir"),
    )
    assert written.R0 == drawn.R0 == beta * sigma / ((sigma + mu) * (gamma + mu))
    assert all(is_zero(written.endemic[name] - drawn.endemic[name]) for name in "SEIR")


def test_a_closed_population_is_all_susceptible_without_disease():
    found = epiproof.derive(cases.closed_sir())
    assert found.disease_free["S"] == sp.Symbol("N")
    assert beta / gamma == found.R0


def test_the_homogeneous_growing_model_has_the_papers_polynomial():
    found = epiproof.derive("growing-sir")
    a, b, degree, delta = sp.symbols("a b k delta_0")
    (factor,) = found.characteristic
    at_rest = {x: found.endemic[x.label] for x in factor.atoms(Var)}
    assert (
        sp.simplify(factor.xreplace(at_rest) - (Z**2 + a * b * degree / delta * Z + a * b * degree))
        == 0
    )


def test_power_law_moments_come_with_their_conditions():
    A, b, m, nu, delta, cure = sp.symbols("A b m nu delta_0 delta_r")
    found = epiproof.derive("random-immunisation")
    threshold = A * b * gamma * m ** (1 - nu) / (cure * (delta + cure) * (gamma + nu - 1))
    assert sp.simplify(found.integrated(found.R0) / threshold) == 1
    assert gamma + nu - 1 in {c for moment in found.moments for c in moment.conditions}
    spread = epiproof.derive("growing-sir-heterogeneous")
    level = spread.integrated(spread.endemic["Theta"])
    assert sp.simplify(level / (A * gamma * m**-nu / (delta * (nu + gamma)))) == 1


def test_a_fixed_immune_period_gives_its_closed_form():
    found = epiproof.derive(cases.fixed_immunity())
    assert sp.simplify(with_exponentials(found.endemic["I"]) - 1 / (2 + 2 * sp.Symbol("w"))) == 0


def test_subscripted_compartments_get_no_double_subscript():
    hosts = model(
        {"S_h": "I_v2 - k*S_h*mean(I_v2)", "I_v2": "k*S_h*mean(I_v2) - I_v2"},
        ["I_v2"],
        classes={"values": "1..3"},
        initial={"S_h": 1},
    )
    source = epiproof.derive(hosts).to_dict()["jacobians"]["0"]["latex"]
    assert "S_{h,k}" in source.replace(" ", "") and "}_{" not in source.replace("^{*}", "")


def test_a_model_that_depends_on_time_is_refused_by_name():
    with pytest.raises(epiproof.InputError, match="`x` depends on t"):
        epiproof.derive(model({"x": "sin(t) - x"}))


def test_equal_communities_have_a_closed_form():
    formula = epiproof.derive(bundled("community-sis")).R0
    values = dict(bundled("community-sis").parameters)
    assert float((rate / formula).xreplace(values)) == pytest.approx(0.0255813953488, rel=1e-11)
