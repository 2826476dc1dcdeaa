"""The provers find the classical global theorems, for all positive parameters.

That each theorem is true comes from the literature that docs/verdicts.md cites.
"""

import re
from dataclasses import replace

import pytest

import epiproof
from epiproof.verify.checker.certificate import certificate_from_dict
from epiproof.verify.claims.registry import kind_of, read_claims
from epiproof.verify.prover import long_run
from epiproof.verify.prover.prove import Proof, prove
from epiproof.verify.study import Study
from proving import question
from support import model, shared_file

VALUES = {"A": 1.1, "beta": 0.5, "mu": 0.02, "g": 0.2, "s": 0.3, "w": 0.04, "a": 0.6, "tau": 3}
NETWORK = {"classes": {"values": "1..6", "weight": "k^-2.5"}, "definitions": {"T": "mean(k*I)"}}
GROUPS = {"classes": {"values": "1..2"}}


def asked(holds, given, equations, infected, **tables):
    used = {p: v for p, v in VALUES.items() if re.search(rf"\b{p}\b", " ".join(equations.values()))}
    if "mix(" in equations["I"]:
        used["C"] = [[0, 2], [1, 0.5]]
    if given and "<" in given:
        used["beta"] = 0.0001
    initial = {"I": 0.01, "S": 0.99} if "S" in equations else {"I": 0.01}
    return question(
        holds, equations, infected, given, "all", parameters=used, initial=initial, **tables
    )


def moves(found):
    certificate = found.certificate()
    assert found.verdict(certificate_from_dict(certificate.to_dict())) == "proved"
    return [move["move"] for move in certificate.hints["script"]]


def with_incidence(force, loss="(g + mu)*I", **more):
    return {"S": f"A - {force} - mu*S", "I": f"{force} - {loss}", **more}


LOST_IMMUNITY = {"I": "beta*k*S*T - (g + mu)*I", "R": "g*I - (w + mu)*R"}
FAMILIES = {
    "relapse": (
        with_incidence("beta*S*I", "(g + mu)*I + w*R", R="g*I - (w + mu)*R"),
        "IR",
        {},
        "lyapunov",
    ),
    "standard incidence": (
        with_incidence("beta*S*I/(S + I + R)", R="g*I - mu*R"),
        "I",
        {},
        "lyapunov",
    ),
    "saturation and a delay": (
        with_incidence("beta*S*I(t - tau)/(1 + a*I(t - tau))"),
        "I",
        {},
        "lyapunov",
    ),
    "saturation in both": (with_incidence("beta*S*I/(1 + a*S + w*I)"), "I", {}, "lyapunov"),
    "latent delay": (
        {"S": "A - beta*S*I - mu*S", "I": "beta*exp(-mu*tau)*S(t - tau)*I(t - tau) - g*I"},
        "I",
        {},
        "lyapunov",
    ),
    "logistic hosts": ({"S": "S*(A - S) - beta*S*I", "I": "beta*S*I - g*I"}, "I", {}, "lyapunov"),
    "periodic contact matrix": (with_incidence("beta*S*mix(C, I)"), "I", GROUPS, "lyapunov"),
    "lost immunity on a network": (
        {"S": "mu - beta*k*S*T + w*R - mu*S", **LOST_IMMUNITY},
        "I",
        NETWORK,
        "lyapunov",
    ),
    "delayed vectors": (
        {"I": "beta*Y(t - tau)*(1 - I) - g*I", "Y": "a*I*(1 - Y) - s*Y"},
        "IY",
        {},
        "monotone",
    ),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_the_endemic_state_attracts_above_the_threshold(name):
    equations, infected, tables, method = FAMILIES[name]
    assert method in moves(
        asked("attracts(endemic)", "R0 > 1", equations, list(infected), **tables)
    )


@pytest.mark.parametrize("name", ["standard incidence", "latent delay", "periodic contact matrix"])
def test_infection_dies_out_at_the_threshold_too(name):
    equations, infected, tables, _ = FAMILIES[name]
    found = asked("attracts(disease_free)", "R0 <= 1", equations, list(infected), **tables)
    assert "vanish" in moves(found)


def test_absorbed_virions_die_out_though_the_linearisation_bounds_nothing():
    equations = {"S": "A - mu*S - beta*S*V", "I": "beta*S*V - g*I", "V": "a*I - s*V - beta*S*V"}
    assert "lyapunov" in moves(asked("attracts(disease_free)", "R0 < 1", equations, ["I", "V"]))


def test_the_function_of_a_user_completes_a_proof(monkeypatch):
    monkeypatch.setattr(long_run, "free_functions", lambda *_: iter(()))
    equations = {"T": "1 - T - T*V", "I": "T*V - I", "V": "2*I - 3*V - T*V"}
    function = "lyapunov(T - log(T) + 2*I + V, disease_free)"
    claims = [{"holds": "attracts(disease_free)"}, {"holds": function}]
    source = model(equations, ["I", "V"], claims=claims, initial={"T": 1, "V": 1})
    claim = read_claims(source)[0]
    provers = kind_of(claim).provers
    assert isinstance(prove(Study(source), claim, provers), Proof)
    assert isinstance(prove(Study(source), replace(claim, functions=()), provers), str)


def test_a_rising_contact_rate_keeps_its_first_order_term():
    equations = {"I": "beta*(1 + nu*I)*(1 - I)*I - I"}
    for source in (
        model(equations, ["I"], parameters={"beta": 0.9, "nu": 2}, initial={"I": 0.1}),
        model({"I": "0.9*(1 + 2*I)*(1 - I)*I - I"}, ["I"], initial={"I": 0.1}),
    ):
        assert pytest.approx(0.9) == epiproof.analyze(source).R0


def test_a_switch_does_not_hide_a_compartment_that_feeds_infection():
    equations = with_incidence("S*min(I, c)", "I + R/2", R="I/2 - R")
    values = {"A": 1, "mu": 1, "c": 0.1}
    found = epiproof.analyze(model(equations, ["I"], parameters=values, initial={"S": 1}))
    assert pytest.approx(1 / (1 - 1 / 4)) == found.R0


THEOREMS = (
    "delayed-sir fixed-immunity groups leaky-vaccine logistic-cells network-sir network-sis "
    "ross-macdonald saturated-sir seir sirs virus waterborne"
)


@pytest.mark.parametrize("name", THEOREMS.split())
def test_each_true_textbook_theorem_is_proved(name):
    source = epiproof.load(shared_file(f"theorems/{name}.toml"))
    true = [claim.name for claim in source.claims if claim.name.startswith("true")]
    assert [found.verdict for found in epiproof.check(source, claims=true)] == ["proved"] * len(
        true
    )
