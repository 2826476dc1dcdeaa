"""Counts, strains, classes, regions and bifurcations, against answers known in closed form."""

import numpy as np
import pytest

import cases
import epiproof
from epiproof.analytic.model.errors import ComputationError
from epiproof.verify.checker.certificate import Certificate
from epiproof.verify.checker.judgement import Judgement
from epiproof.verify.claims import check as checking
from epiproof.verify.prover.prove import Proof
from support import model

TRUE = ("proved", "certified", "supported")


def sir(**tables):
    equations = {"S": "A - beta*S*I - mu*S", "I": "beta*S*I - (gamma + mu)*I"}
    values = {"A": 0.1, "beta": 0.5, "gamma": 0.2, "mu": 0.05}
    return model(equations, ["I"], parameters=values, initial={"S": 1, "I": 0.01}, **tables)


def recruiting(**tables):
    """Endemic states solve beta*(1 + nu*I)*(1 - I) = 1, so the bifurcation is backward if nu > 1.
    At these values they are I = 0.1 and I = 0.4."""
    values = {"beta": "25/27", "nu": 2}
    equations = {"S": "I - beta*(1 + nu*I)*S*I", "I": "beta*(1 + nu*I)*S*I - I"}
    return model(equations, ["I"], parameters=values, initial={"S": 0.99, "I": 0.01}, **tables)


def rivals(**tables):
    """R = 3 for I and 2 for J, so I excludes J."""
    equations = {"S": "1 - S - a*S*I - b*S*J", "I": "a*S*I - I", "J": "b*S*J - J"}
    start = {"S": 0.8, "I": 0.1, "J": 0.1}
    return model(equations, ["I", "J"], parameters={"a": 3, "b": 2}, initial=start, **tables)


def groups(**tables):
    equations = {"I": "beta*k*(1 - I)*mean(I) - I"}
    tables |= {"classes": {"values": [1, 4]}, "initial": {"I": 0.1}}
    return model(equations, ["I"], parameters={"beta": 1}, **tables)


def verdict(source, holds, **keys):
    return epiproof.check(source(claims=[{"holds": holds, **keys}]))[0]


@pytest.mark.parametrize(
    ("source", "true", "false", "keys"),
    [
        (recruiting, "count(endemic) == 2", "count(endemic) <= 1", {}),
        (recruiting, "count(endemic) != 1", "not exists(endemic)", {}),
        (recruiting, "backward(beta)", "forward(beta)", {}),
        (recruiting, "forward(beta)", "backward(beta)", {"set": {"nu": 0.9}}),
        (cases.latent_delay, "forward(beta)", "backward(beta)", {}),
        (groups, "forward(beta)", "backward(beta)", {}),
        (sir, "not exists(endemic)", "count(endemic) >= 1", {"set": {"beta": 0.1}}),
        (rivals, "stable(endemic_with(I))", "stable(endemic_with(J))", {}),
        (rivals, "unique(endemic_with(J))", "unique(endemic)", {}),
        (rivals, "attracts(endemic_with(I))", "attracts(endemic_with(J))", {}),
        (groups, "all(beta*k >= 1)", "all(beta*k < 3)", {}),
        (groups, "not all(endemic(I) > 0.5)", "all(endemic(I) > 0.5)", {}),
        (sir, "invariant(S + I <= A/mu)", "invariant(S + I <= 0.9*A/mu)", {}),
        (sir, "invariant(S <= 2*A/mu)", "invariant(I <= A/mu)", {}),
        (groups, "invariant(I <= 1)", "invariant(I <= 0.5)", {}),
    ],
)
def test_a_true_and_a_false_statement(source, true, false, keys):
    found = verdict(source, true, **keys)
    assert found.verdict in TRUE, found.reason
    found = verdict(source, false, **keys)
    assert found.verdict == "refuted", found.reason
    assert found.evidence == "checked" or "evidence is numerical" in found.reason


def R0_at(witness):
    values = {"A": 0.1, "gamma": 0.2, "mu": 0.05} | witness.parameters
    return values["beta"] * values["A"] / values["mu"] / (values["gamma"] + values["mu"])


@pytest.mark.parametrize(
    ("given", "low", "high"),
    [
        ("3 < R0 < 3.0000001", 3, 3.0000001),
        ("R0 == 3", 3 - 1e-12, 3 + 1e-12),
        ("(beta - 1.37)^2 + (gamma - 0.61)^2 < 1e-8", 4.15, 4.153),
    ],
)
def test_a_sliver_of_the_box_is_reached(given, low, high):
    found = verdict(sir, "R0 < 2", given=given, over={"beta": "0.1..5", "gamma": "0.1..1"})
    assert found.verdict == "refuted", found.reason
    assert low < R0_at(found.witness) < high


def test_a_witness_among_all_positive_values():
    found = verdict(sir, "stable(disease_free)", given="beta > 1e6*A", over="all")
    assert found.statement.endswith("for all positive A, beta, gamma, mu")
    assert R0_at(found.witness) > 1
    assert found.witness.parameters["beta"] > 1e6 * found.witness.parameters["A"]


def test_a_small_jump_inside_the_box_is_found():
    def stepped(**tables):
        tables |= {"definitions": {"beta": "b if b < 2.345 else 0.999*b"}}
        return model({"I": "beta*I*(1 - I) - I"}, ["I"], parameters={"b": 1}, **tables)

    found = verdict(stepped, "increasing(R0, b)", over={"b": "1..5"})
    assert found.verdict == "refuted"
    assert found.witness.parameters["b"] == pytest.approx(2.345, rel=2e-3)


def test_given_must_be_true_and_not_nearly_so():
    found = verdict(sir, "R0 < 0.5", given="R0 <= 1", set={"beta": "0.125000000001"})
    assert (found.verdict, found.evidence) == ("inconclusive", None)


def test_a_truncated_number_is_named():
    truncated, wrong = (verdict(sir, f"R0/6 ~= {number}") for number in ("0.666", "0.665"))
    assert truncated.verdict == wrong.verdict == "refuted"
    assert "truncated" in truncated.reason
    assert "truncated" not in wrong.reason


def test_an_incompatible_history_is_warned_of():
    equations = {"I": "-I", "Q": "I - I(t - 2)"}
    for start, count in ((0, 1), (2, 0)):
        found = epiproof.check(model(equations, initial={"I": 1, "Q": start}))
        assert sum("compatible value" in warning for warning in found.warnings) == count


def test_the_json_says_what_was_typed():
    found = verdict(sir, "R0 > 3", given="beta > 0.1").to_dict()
    assert (found["holds"], found["given"], found["evidence"]) == (
        "R0 > 3",
        "beta > 0.1",
        "checked",
    )


def test_an_open_claim_names_what_the_proof_lacked(monkeypatch):
    monkeypatch.setattr(checking, "prove", lambda *_: "the block is not cooperative")
    found = verdict(sir, "R0 > 0.5", over={"beta": "0.1..5"})
    assert found.verdict == "supported"
    assert found.reason.endswith("the block is not cooperative.")


def test_the_search_can_be_set_against_a_proof(monkeypatch):
    forged = Proof(Certificate("forged", {}), Judgement("proved", "It is so."))
    monkeypatch.setattr(checking, "prove", lambda *_: forged)
    source = sir(claims=[{"holds": "R0 > 1", "over": {"beta": "0.1..5"}}])
    with pytest.raises(ComputationError, match="both proved and refuted"):
        checking.check(source, checking.SearchOptions(doubts_proofs=True))


def test_a_steady_drain_is_followed_until_it_empties():
    source = model(
        {"x": "-0.0001", "y": "-y"}, initial={"x": 1, "y": 1}, claims=[{"holds": "nonnegative"}]
    )
    found = epiproof.check(source)[0]
    assert found.verdict == "refuted"
    assert np.isclose(float(found.witness.command.split()[-1]), 1.2 * 1.5e4, rtol=0.01)
