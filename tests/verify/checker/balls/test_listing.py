"""Lists of equilibria, against closed forms and a dense solver."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from smooth_models import dense_equilibria, smooth_model

import epiproof
from epiproof.verify.prover.at_point_lists import CheckedStudy
from epiproof.verify.study import Study
from support import model, shared_file


def listed(source, kind="endemic"):
    study = Study(source)
    assert CheckedStudy(study).complete_lists(), study.equilibria.doubt
    return [point.state for point in study.equilibria.of_kind(kind)]


def sis(rate, **tables):
    return model({"I": rate}, ["I"], initial={"I": 0.01}, **tables)


def test_classes_that_do_not_meet_are_infected_one_by_one():
    source = sis("b*(1 - I)*I - 0.05*I", parameters={"b": [0.5, 0.1]}, classes={"values": "1..2"})
    expected = approx(np.array([[[0.9, 0.5]], [[0.9, 0]], [[0, 0.5]]]))
    assert np.array(listed(source)) == expected
    assert np.array([p.state for p in Study(source).equilibria.of_kind("endemic")]) == expected


def test_reducible_mixing():
    contacts = {"C": [[2, 0, 0], [0, 3, 0], [0, 1, 0.5]]}
    source = sis("(1 - I)*mix(C, I) - I", parameters=contacts, classes={"values": "1..3"})
    third = max(np.roots([3, 7, -4]))  # (1 − I)(2/3 + I/2) = I
    expected = [[[0.5, 2 / 3, third]], [[0, 2 / 3, third]], [[0.5, 0, 0]]]
    assert np.array(listed(source)) == approx(np.array(expected))


@pytest.mark.parametrize(
    ("rate", "levels"),
    [
        ("(0.25 if I < 0.4 else 1)*(1 - I)*I - 0.2*I", [0.8, 0.2]),
        ("I*(1 - I) - min(I/2, 0.3, 0.05 + I/4)", [max(np.roots([1, -0.75, 0.05]))]),
        ("-I*(I - 0.5)^2", [0.5]),
        ("-I*(I - 0.5)*(I - 0.5000001)", [0.5000001, 0.5]),
        ("sqrt(I) - 2*I", [0.25]),
        ("-log(0.5)*(1 - I)*I - I/2", [1 - 0.5 / np.log(2)]),
        ("2*I*exp(-I) - I", [np.log(2)]),
        ("1 - exp(-3*I) - I", [brentq(lambda x: 1 - np.exp(-3 * x) - x, 0.1, 1)]),
    ],
)
def test_awkward_single_equations(rate, levels):
    assert np.ravel(listed(sis(rate))) == approx(levels, abs=1e-9)


def test_a_network_with_two_endemic_states():
    k = np.arange(1.0, 41)
    weights = k**-1.5 / (k**-1.5).sum()

    def gap(theta):
        force = 0.05 * k * theta * (1 + 40 * theta)
        return weights @ (force / (1 + force)) - theta

    tables = {
        "classes": {"values": "1..40", "weight": "k^-2.5"},
        "definitions": {"T": "mean(k*I)/mean(k)"},
        "initial": {"S": 1},
    }
    new = "0.05*k*S*T*(1 + 40*T)"
    grid = np.linspace(1e-4, 1, 2000)
    found = listed(model({"S": f"I - {new}", "I": f"{new} - I"}, ["I"], **tables))
    crossings = np.flatnonzero(np.diff(np.sign([gap(x) for x in grid])))
    assert len(crossings) == 2
    assert [weights @ state[1] for state in found] == approx(grid[crossings[::-1]], abs=1e-3)


def test_a_variable_that_is_no_population_may_be_negative():
    source = model({"I": "(2 + x)*I - I", "x": "-x - I"}, ["I"], initial={"I": 0.1})
    assert np.ravel(listed(source)) == approx([1, -1])


def test_a_root_of_a_single_term_is_found_in_doubles():
    study = Study(model({"x": "sin(x)"}, initial={"x": 2}))
    assert study.equilibria.points[0].state == approx(np.pi)


def test_a_line_of_states_is_not_complete_and_a_finding_says_so():
    equations = {"S": "1 - 2*S*I - 4*S*J - S", "I": "2*S*I - I", "J": "4*S*J - 2*J"}
    found = epiproof.analyze(model(equations, ["I", "J"], initial={"S": 1}))
    assert not found.complete and any("line" in text for text in found.findings)


def test_a_quadrature_is_never_complete():
    found = epiproof.analyze(epiproof.load(shared_file("faults/witness-quadrature.toml")), roots=1)
    assert not found.complete and not any(each.certified for each in found.equilibria)


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 6, 7, 8, 9, 173])
def test_a_dense_solver_finds_nothing_beyond_a_complete_list(seed):
    study = Study(smooth_model(seed))
    assert CheckedStudy(study).complete_lists()
    states = [study.whole_state(point.state) for point in study.equilibria.points]
    assert max(np.abs(study.instance.rates(state)).max() for state in states) < 1e-10
    for other in dense_equilibria(study, starts=6):
        assert any(np.allclose(other, state, atol=1e-5) for state in states)
