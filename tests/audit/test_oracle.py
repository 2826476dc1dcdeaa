"""The oracle meets closed forms, and the audit notices wrong answers that are planted."""

import math
import random
from dataclasses import replace

import pytest

import epiproof
from audit.analyses import audit_analysis
from audit.oracle import Oracle
from audit.specimen import Flow, Specimen
from audit.tally import Tally
from audit.truth import truth
from audit.verdicts import compare
from epiproof.verify.checker.judgement import Judgement


def sis(infection, **parameters):
    return Specimen(
        parameters={"gamma": 1} | parameters,
        flows=[Flow("S", "I", infection, True), Flow("I", "S", "gamma*I")],
        initial={"S": "0.99", "I": "0.01"},
        strains=[["I"]],
        naive={"S": "1"},
    )


# Its endemic states solve beta*(1 - I)*(1 + a*I) = 1: here I = 1/4 and I = 1/2.
BISTABLE = sis("beta*S*I*(1 + a*I)", beta=2 / 3, a=4)


def test_two_endemic_states_below_the_threshold():
    oracle = Oracle(BISTABLE)
    assert oracle.R0 == pytest.approx(2 / 3, rel=1e-12)  # noqa: SIM300
    low, high = sorted(oracle.endemic, key=lambda rest: rest.state[1])
    assert [low.state[1], high.state[1]] == pytest.approx([1 / 4, 1 / 2], rel=1e-10)
    assert (low.unstable_roots, high.unstable_roots) == (1, 0)
    assert truth(oracle, "stable(disease_free)") is True
    assert truth(oracle, "attracts(disease_free)") is False


@pytest.mark.parametrize(("a", "is_forward"), [(0.9, True), (1.1, False), (1, None)])
def test_the_bifurcation_turns_at_a_equal_to_one(a, is_forward):
    assert truth(Oracle(BISTABLE, {"a": a}), "forward(beta)") is is_forward


@pytest.mark.parametrize(("turns", "roots"), [(0.99, 0), (1.01, 2), (4.99, 2), (5.01, 4)])
def test_hutchinsons_roots_cross_at_odd_multiples_of_a_quarter_turn(turns, roots):
    logistic = Specimen(
        parameters={"tau": turns * math.pi / 2},
        flows=[Flow("", "I", "I", True), Flow("I", "", "I*I(t - tau)")],
        initial={"I": "1"},
        strains=[["I"]],
    )
    oracle = Oracle(logistic)
    assert (oracle.roots(oracle.initial).real > 0).sum() == roots


def test_the_threshold_itself_is_a_doubt():
    oracle = Oracle(sis("beta*S*I", beta=1))
    for holds in ("stable(disease_free)", "unique(endemic)", "attracts(disease_free)", "R0 < 1"):
        assert truth(oracle, holds) is None


def test_a_wrong_analysis_is_noticed():
    right = epiproof.analyze(BISTABLE.tables())
    free, *endemic = right.equilibria
    moved = replace(free, state={name: row * 1.001 for name, row in free.state.items()})
    planted = {
        "": right,
        "R0": replace(right, R0=0.6667),
        "Lists called complete": replace(right, equilibria=(free, endemic[0]), complete=True),
        "Listed equilibria": replace(right, equilibria=(*right.equilibria, moved)),
        "Certified stability": replace(
            right, equilibria=(replace(free, stability="unstable"), *endemic)
        ),
    }
    for heading, analysis in planted.items():
        tally = Tally()
        audit_analysis(tally, BISTABLE, analysis)
        assert "".join(fault["cause"].partition(":")[0] for fault in tally.faults) == heading


@pytest.mark.parametrize(
    ("verdict", "highest", "witness", "faults"),
    [
        ("proved", 1, None, 0),
        ("proved", 9, None, 1),
        ("refuted", 9, {"beta": 0.9, "a": 4}, 0),
        ("refuted", 9, {"beta": 0.9, "a": 0.5}, 1),
        ("refuted", 9, {"beta": 2, "a": 4}, 1),  # outside `given`
    ],
)
def test_a_wrong_verdict_is_noticed(verdict, highest, witness, faults):
    box = {"beta": [0.5, 2], "a": [0.1, highest]}
    table = {"holds": "attracts(disease_free)", "given": "R0 < 1", "over": box}
    specimen, tally = sis("beta*S*I*(1 + a*I)", beta=0.9, a=0.5), Tally()
    compare(tally, "Claims", specimen, table, Judgement(verdict, ""), witness, random.Random(0))
    assert len(tally.faults) == faults
