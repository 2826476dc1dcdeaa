from itertools import pairwise

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.special import lambertw

import cases
import epiproof
from epiproof.verify.roots.contours import Contours, Rectangle
from epiproof.verify.study import Study
from support import OSCILLATING, bundled, model, shared_file, siqs

SLOW = {"lambda": 0.6, "mu": 0.001, "gamma": 0.5, "tau": 23}


def endemic(source, roots=5):
    return next(e for e in epiproof.analyze(source, roots=roots).equilibria if e.kind == "endemic")


def values(equilibrium):
    return [root.value for root in equilibrium.roots]


def test_the_base_model():
    found = epiproof.analyze(siqs())
    free, state = found.equilibria
    assert approx(1.87002480012069, rel=1e-13) == found.R0
    assert (free.kind, free.stability, free.unstable_roots) == ("disease_free", "unstable", 1)
    assert (state.stability, state.unstable_roots, state.certified) == ("stable", 0, True)
    assert state.couplings["Theta"] == approx(0.0675265669775556, rel=1e-13)
    assert list(state.means.values()) == approx(
        [0.8384644792, 0.1240363851, 0.0374991357], abs=1e-10
    )
    assert values(state)[0] == approx(-0.0512583906675924, abs=1e-14)
    assert values(state)[1:] == approx([-0.06, -0.154315265, -0.177665899, -0.201545468], abs=1e-9)
    assert [root.multiplicity for root in state.roots] == [1, 200, 1, 1, 1]
    assert any("`Q`" in text and "0.00302324" in text for text in found.findings)


@pytest.mark.parametrize(("n", "root"), [(10, -0.032645518), (300, -0.051916991)])
def test_other_numbers_of_classes(n, root):
    assert values(endemic(siqs({"n": n}), 1))[0] == approx(root, abs=1e-9)


def test_without_its_quarantine_compartment_the_fixed_root_halves():
    tables = {
        "parameters": {"lambda": 0.2, "mu": 0.06, "gamma": 0.06, "tau": 6},
        "classes": {"values": "1..100", "weight": "k^-2.8"},
        "definitions": {"Theta": "mean(0.5*k^0.75/(1 + 0.02*k^0.75)*I)/mean(k)"},
    }
    equations = {
        "S": "mu - lambda*k*S*Theta + gamma*exp(-mu*tau)*I(t - tau) - mu*S",
        "I": "lambda*k*S*Theta - (mu + gamma)*I",
    }
    second = endemic(model(equations, ["I"], **tables), 2).roots[1]
    assert (second.value, second.multiplicity) == (approx(-0.06), 100)


def test_a_slow_fixed_root_comes_before_the_damped_pairs():
    assert approx(1.3437303952963, rel=1e-12) == Study(siqs(SLOW)).R0
    state = endemic(siqs(SLOW), 64)
    assert (state.roots[0].value, state.roots[0].multiplicity) == (approx(-0.001), 200)
    assert approx(-0.0489404643851818 + 0.130209447495085j, abs=1e-13) in values(state)


def test_the_hubs_roots_lie_right_of_the_collective_one():
    """Each makes the dense characteristic matrix singular, written here from the paper's (2.1)."""
    state, k = endemic(siqs(SLOW), 3), np.arange(1.0, 101)
    rate, mu, gamma, tau = SLOW.values()
    weights = k**-2.8 * 0.5 * k**0.75 / (1 + 0.02 * k**0.75) / (k**-1.8).sum()
    force, unit = np.diag(rate * k * state.couplings["Theta"]), np.eye(100)
    spread = np.outer(rate * k * state.state["S"], weights)
    for z in values(state)[1:]:
        returning = gamma * np.exp(-(mu + z) * tau) * unit
        matrix = np.block(
            [
                [(z + mu) * unit + force, spread - returning],
                [-force, (z + mu + gamma) * unit - spread],
            ]
        )
        assert z.real > -0.03 and np.linalg.svd(matrix, compute_uv=False)[-1] < 1e-14


@pytest.mark.parametrize("mu", [0, 1e-13])
def test_no_deaths_is_an_ordinary_input(mu):
    state = endemic(siqs(SLOW | {"mu": mu}), 66)
    assert state.couplings["Theta"] == approx(0.0025966117165872, rel=1e-10)
    assert approx(-0.04837211 + 0.1304376j, abs=1e-7) in values(state)
    assert state.stability == "stable" and 0 not in values(state)


def test_many_close_roots_are_counted_as_by_small_steps():
    study = Study(siqs(OSCILLATING | {"n": 600}))
    function = study.function(study.equilibria.points[1])
    for left in (-0.00156, -0.0017, -0.003):
        box = Rectangle(left, 0.01, 0.09, 0.125)
        corners = [left + 0.09j, 0.01 + 0.09j, 0.01 + 0.125j, left + 0.125j, left + 0.09j]
        edges = (np.linspace(a, b, 200 if a.real > left else 20_000) for a, b in pairwise(corners))
        phases = np.angle([function.factors(z) for edge in edges for z in edge])
        assert Contours(function).count(box) == round(
            np.diff(np.unwrap(phases, axis=0), axis=0).sum() / 2 / np.pi
        )


def test_the_counterexample_is_certified_unstable():
    assert approx(2.23955065882717, rel=1e-13) == Study(siqs(OSCILLATING)).R0
    state = endemic(siqs(OSCILLATING), 1)
    assert (state.stability, state.unstable_roots, state.certified) == ("unstable", 2, True)
    assert values(state)[0] == approx(0.00445267413019277 + 0.0985554844936039j, abs=1e-14)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (cases.tuberculosis, 0.4746835443),
        (
            lambda: cases.tuberculosis(new_infections={"L": "b1*S*I + b2*T*I + p*r2*I"}),
            0.5059523810,
        ),
        (cases.vector_host, 3.3028912954),
        (cases.two_strains, 1.8181818182),
        (cases.closed_sir, 2.5),
        (lambda: bundled("random-immunisation"), 61.2244897959),
        (lambda: bundled("community-sis-unequal"), 0.04 / 0.00786658985541),
    ],
)
def test_known_reproduction_numbers(source, expected):
    assert approx(expected, abs=1e-9) == Study(source()).R0


def test_hub_immunisation():
    found = [Study(bundled("hub-immunisation", {"delta_h": rate})).R0 for rate in (0.1, 0.2, 0.3)]
    assert found == approx([27.0479, 7.6501, 3.5570], abs=5e-5)


def test_each_strain_has_its_equilibrium():
    found = epiproof.analyze(cases.two_strains()).equilibria
    assert [(e.means["I1"], e.means["I2"], e.stability) for e in found[1:]] == [
        (approx(0.45), 0, "stable"),
        (0, approx(0.3), "unstable"),
    ]


def test_a_backward_bifurcation_has_both_endemic_states():
    found = epiproof.analyze(cases.backward(0.8)).equilibria
    levels = sorted(np.roots([-3.2, 2.4, -0.2]), reverse=True)
    assert [e.means["I"] for e in found] == approx([0, *levels])
    assert [e.stability for e in found] == ["stable", "stable", "unstable"]


def test_a_transcendental_incidence_gets_a_number():
    level = brentq(lambda i: (1 - 6 * i) * (1 - np.exp(-2 * i)) - 0.6 * i, 1e-3, 1, xtol=1e-15)
    assert endemic(cases.transcendental()).means["I"] == approx(level, rel=1e-10)


def test_the_four_by_four_example():
    (state,) = epiproof.analyze(cases.four_by_four_delay(), roots=4).equilibria
    expected = [
        0.6176424667764,
        0.27277483 + 0.88038097j,
        -0.45271682 + 6.88116459j,
        -0.45303098 + 1.17969785j,
    ]
    assert values(state) == approx(expected, abs=1e-8)
    assert (state.kind, state.unstable_roots, state.certified) == ("equilibrium", 3, True)


def test_the_roots_of_a_pure_delay_are_lamberts():
    study = Study(model({"x": "-x(t-1)"}))
    branches = lambertw(-1, np.arange(-40, 40))
    found = study.spectrum(study.equilibria.points[0], 12).roots
    assert [root.value for root in found] == approx(list(branches[40:52]), abs=1e-12)
    contours = Contours(study.function(study.equilibria.points[0]))
    for box in (Rectangle(-3, 1, 0, 50), Rectangle(-4.2, -2.5, 10, 90), Rectangle(-1, 1, 2, 5)):
        inside = [z for z in branches if box.clearance(z) > 0 and (box.is_symmetric or z.imag > 0)]
        assert contours.count(box) == len(inside)


def test_a_double_root():
    first = epiproof.analyze(model({"x": "-x(t-1)/exp(1)"})).equilibria[0].roots[0]
    assert (first.value, first.multiplicity) == (approx(-1, abs=1e-9), 2)


def test_conserved_quantities_are_reported_and_leave_no_zero_root():
    found = epiproof.analyze(cases.fixed_immunity(5))
    state = found.equilibria[1]
    assert state.means["I"] == approx(0.5 / 6)
    assert state.stability == "stable" and values(state)[0].real < -0.01
    assert sum("is conserved" in text for text in found.findings) == 2


def test_a_root_on_the_axis_is_marginal():
    (state,) = epiproof.analyze(model({"x": "y", "y": "-x"})).equilibria
    assert (state.stability, state.certified, values(state)) == ("marginal", False, [approx(1j)])


def test_without_its_delay_a_model_is_the_ordinary_one():
    instant = endemic(epiproof.load(cases.latent_delay(), {"tau": 0}))
    plain = endemic(bundled("sir", {"beta": 0.6, "mu": 0.02}))
    assert instant.means == approx(plain.means | {"E": 0})
    assert set(np.round(values(instant), 12)) == set(np.round(values(plain), 12))


def test_a_counter_is_left_out_and_a_stiff_pair_is_found():
    found = epiproof.analyze("growing-sir")
    (state,) = found.equilibria
    assert found.R0 is None and "no disease-free state" in found.findings[0]
    assert (state.growing, state.means) == (("R",), approx({"S": 0.04 / 0.66, "I": 1250}))
    assert values(state) == approx([-0.040002, -824.96], rel=1e-5)
    assert values(endemic(bundled("growing-sir", {"a": 0.005}))) == approx(
        [-0.04125 + 0.03998046j], abs=1e-8
    )


@pytest.mark.parametrize("name", ["growing-sis", "growing-sis-heterogeneous"])
def test_no_equilibrium_is_a_finding(name):
    found = epiproof.analyze(name)
    assert not found.equilibria
    assert any("no equilibrium" in text and "without bound" in text for text in found.findings)


def test_continuous_classes():
    assert endemic("growing-sir-heterogeneous", 1).couplings["Theta"] == approx(125, rel=1e-9)
    found = epiproof.analyze("continuous-sis", roots=1)
    assert np.inf == found.R0 and found.quadrature_error < 1e-8
    assert found.equilibria[1].couplings["Theta"] == approx(0.5819767068693, rel=1e-9)
    assert found.equilibria[1].means["I"] == approx(0.4865596390617, rel=1e-9)
    assert any("discretised" in text for text in found.findings)


def test_a_contact_matrix_gives_a_spectral_radius():
    generation = 0.5 * np.array([[3, 1], [0.5, 2]]) / np.array([1, 0.5])
    assert approx(max(np.linalg.eigvals(generation))) == Study(cases.age_groups()).R0


def test_a_concave_contact_model_has_one_endemic_state_just_above_the_threshold():
    for rate, count in ((0.0078, 1), (0.0079, 2), (0.4, 2)):
        study = Study(bundled("community-sis-unequal", {"lambda": rate}))
        assert study.equilibria.is_complete and len(study.equilibria.points) == count
        assert np.abs(study.instance.rates(study.equilibria.points[-1].state)).max() < 1e-14


@pytest.mark.parametrize("treated", ["r*min(I, c)", "(r*I if I <= c else r*c)"])
def test_a_treatment_with_a_capacity_gives_three_equilibria(treated):
    values = {"A": 8, "d": 0.1, "b": 0.01, "r": 1, "c": 1}
    equations = {"S": "A - d*S - b*S*I", "I": f"b*S*I - 2*d*I - {treated}"}
    found = epiproof.analyze(model(equations, ["I"], parameters=values, initial={"S": 40, "I": 9}))
    assert approx(0.8 / 1.2) == found.R0
    levels = sorted(np.roots([-0.002, 0.05, -0.1]), reverse=True)
    assert [e.means["I"] for e in found.equilibria] == approx([0, *levels])


def test_movement_between_patches_leaves_out_one_zero_root():
    equations = {
        "S": "g*I - b*S*I/(S + I) + 0.2*mix(L, S)",
        "I": "b*S*I/(S + I) - g*I + 0.1*mix(L, I)",
    }
    values = {"b": [0.5, 0.1], "g": 0.25, "L": [[-1, 1], [1, -1]]}
    source = model(
        equations,
        ["I"],
        parameters=values,
        classes={"values": "1..2"},
        initial={"S": 0.9, "I": 0.1},
    )
    study = Study(source)
    dense = np.linalg.eigvals(-study.function(study.equilibria.points[1]).full.dense())
    assert [root.value for root in endemic(source).roots] == approx(sorted(dense.real)[-2::-1])


def test_several_sinks_leave_everyone_susceptible():
    infected = ["Exposed", "Infectious", "Super_spreaders", "Hospitalised"]
    path = next(shared_file("data/sbml").glob("*958*"))
    assert approx(4.5807953709, abs=1e-9) == Study(epiproof.load(path, infected=infected)).R0
