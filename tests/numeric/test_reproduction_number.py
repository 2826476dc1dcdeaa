import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rewriting
import sympy as sp
from pytest import approx
from thresholds import KNOWN

import epiproof
from epiproof.analytic.structure import branches
from epiproof.numeric.reproduction_number import continuum_value
from epiproof.verify.findings import findings, why_no_R0
from epiproof.verify.study import Study
from support import model, shared_file


@pytest.mark.parametrize("name", KNOWN)
def test_R0_and_its_state_do_not_depend_on_the_spelling(name):
    build, expected = KNOWN[name]
    original, draw = build(), random.Random(name)
    study = Study(original)
    assert approx(expected, rel=1e-10) == study.R0
    for rewrite in draw.sample(rewriting.REWRITINGS, 3):
        other = Study(rewrite(original, draw))
        assert approx(expected, rel=1e-10) == other.R0, rewrite.__name__
        states = [np.sort(s.equilibria.reference, axis=None) for s in (study, other)]
        assert states[1] == approx(states[0], abs=1e-12), rewrite.__name__


@pytest.mark.parametrize("name", ["two free states", "two free states, swapped", "guard on N"])
def test_the_formula_belongs_to_the_same_state_as_the_number(name):
    build, expected = KNOWN[name]
    formula = epiproof.derive(build()).R0
    assert continuum_value(formula, Study(build()).instance) == approx(expected)


# Each value is the one in the file's heading, or follows from F V⁻¹ on paper.
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("theorems/waterborne", 0.5 / 0.27),
        ("faults/r0-closed-patches", 0.41 / 0.29),
        ("faults/r0-out-of-time", 2),
        ("faults/r0-rate-as-number", 0.5 * 0.2 / (0.21 * 0.11)),
        ("faults/r0-relapse-not-listed", 2.8125),
        ("faults/r0-two-free-states", 0.1),
        ("faults/assumed-nonzero-in-class", 15),
        ("faults/assumed-positive-log", -10 * np.log(0.95) / 0.12),
        ("faults/switch-max-of-state", 1.5625),
    ],
)
def test_the_faults(name, expected):
    source = epiproof.load(shared_file(f"{name}.toml"))
    assert approx(expected, rel=1e-12) == Study(source).R0


def test_malaria_from_biomodels():
    infected = ["Exposed_Human", "Infected_Human", "Recovered", "Exposed_Mosquito"]
    source = epiproof.load(next(shared_file("data/sbml").glob("*949*")), infected=infected)
    assert approx(1.126664, abs=1e-6) == Study(source).R0  # from reference.json


def test_an_empty_class_without_a_guard_is_refused_by_its_term():
    with pytest.raises(epiproof.InputError, match=r"`I/\(I \+ R \+ S\)` .* in class 3"):
        epiproof.analyze(shared_file("faults/r0-empty-class.toml"))


def infection(rate, **more):
    equations = {"S": "1 - 2*S*I - S", "I": f"2*S*I - {rate}", **more}
    return model(equations, ["I", *more], initial={"S": 1, "I": 0.1})


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        (lambda: infection("0"), "never recover"),
        (lambda: infection("I + S*W", W="I + W"), "multiply"),
        (lambda: infection("I", W="2*W - W"), "multiply"),
        (lambda: infection("I - W", W="I - W"), "empties another"),
        (lambda: infection("I - S*W", W="I - W"), "negative"),
        (lambda: infection("I - (1 if I > 0 else 0)"), "no derivative"),
        (lambda: infection("I - min(I, W)", W="I - W"), "no derivative"),
        (lambda: infection("sqrt(I)"), "no finite derivative"),
    ],
)
def test_a_failed_hypothesis_gives_no_R0_and_says_why(source, reason):
    study, derived = Study(source()), epiproof.derive(source())
    assert study.R0 is None and reason in why_no_R0(study)
    assert derived.R0 is None and reason in derived.obstacle


def test_a_population_that_cannot_live_has_its_R0_at_extinction():
    def logistic(deaths):
        equations = {"S": "S*(1 - S) - d*S - 4*S*I", "I": "4*S*I - I"}
        return model(equations, ["I"], parameters={"d": deaths}, initial={"S": 0.5})

    assert 4 - 4 * sp.Symbol("d") == epiproof.derive(logistic(0.5)).R0
    assert epiproof.derive(logistic(2)).R0 == 0 == Study(logistic(2)).R0


def test_running_out_of_work_is_reported_and_leaves_R0_alone(monkeypatch):
    limited = branches.within_terms
    monkeypatch.setattr(branches, "within_terms", lambda step: limited(step, 1))
    source = rewriting.renamed(KNOWN["closed with reinfection"][0](), random.Random("work"))
    study = Study(source)
    assert approx(3) == study.R0
    assert any("ran out of work" in text for text in findings(study))


def test_four_threads_find_what_one_finds():
    def formula(seed):
        source = rewriting.renamed(KNOWN["standard incidence"][0](), random.Random(seed))
        return epiproof.derive(source).R0.xreplace(dict(source.parameters))

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(formula, range(4))) == {formula(4)} == {sp.Rational(225, 88)}


@pytest.mark.parametrize("contacts", ["beta", "beta*(1 if I < 0.5 else 2)"])
def test_a_total_is_found_where_rates_stand_over_one_denominator(contacts):
    treated = "(gamma*w*I^2 + gamma*I + r*I)"
    equations = {
        "S": f"delta*R - {contacts}*I*S",
        "I": f"({contacts}*S*I + {contacts}*w*S*I^2 - {treated})/(w*I + 1)",
        "R": f"({treated} - delta*w*I*R - delta*R)/(w*I + 1)",
    }
    values = {"beta": 1.5, "gamma": 0.3, "delta": 0.6, "r": 1.7, "w": 13}
    found = epiproof.analyze(
        model(equations, ["I"], parameters=values, initial={"I": 0.01, "S": 0.99})
    )
    assert pytest.approx(1.5 / (0.3 + 1.7)) == found.R0
    assert found.equilibria[0].stability == "stable"


def test_a_vector_is_newly_infected_also_over_one_denominator():
    equations = {
        "S": "((g*I + m - m*S)*(S + I) - b*S*Y)/(S + I)",
        "I": "(b*S*Y - (g + m)*I*(S + I))/(S + I)",
        "X": "(B*S + B*I - q*X*I - n*X*S - n*X*I)/(S + I)",
        "Y": "(q*I*X - n*I*Y - n*S*Y)/(I + S)",
    }
    values = {"b": 0.3, "g": 0.2, "m": 0.05, "q": 0.1, "n": 0.125, "B": 0.25}
    source = model(equations, ["I", "Y"], parameters=values, initial={"S": 1, "X": 1})
    assert pytest.approx((0.3 * 0.1 * 2 / (0.25 * 0.125)) ** 0.5) == epiproof.analyze(source).R0


@pytest.mark.parametrize("removed", [{"R": "I"}, {}])
def test_the_vaccinated_share_the_total_of_a_closed_population(removed):
    equations = {"S": "V - 3*S*I - 2*S", "I": "3*S*I - I", "V": "2*S - V", **removed}
    initial, claims = {"S": 1.9, "I": 0.1}, [{"holds": "R0 < 1"}]
    source = model(equations, ["I"], initial=initial, claims=claims)
    assert pytest.approx(3 * 2 / 3) == epiproof.analyze(source).R0
    assert epiproof.check(source)[0].verdict == "refuted"
