"""Claims at a point, with honest hints and with forged ones."""

import json
from concurrent.futures import ThreadPoolExecutor

import flint
import numpy as np
import pytest
import sympy as sp
from flint import arb, fmpq

from epiproof.verify.checker.balls.decide import decide
from epiproof.verify.checker.balls.evaluate import Enclosures
from epiproof.verify.checker.certificate import Certificate, Refused, certificate_from_dict
from epiproof.verify.claims.registry import read_claims
from epiproof.verify.prover.at_point import point_hints
from epiproof.verify.study import Study
from support import model

# R0 = 25/16, and the endemic state is S = 16/25, I = 9/400.
SIR = {
    "equations": {
        "S": "mu - beta*S*I - mu*S",
        "I": "beta*S*I - (gamma + mu)*I",
        "R": "gamma*I - mu*R",
    },
    "infected": ["I"],
    "parameters": {"beta": 0.5, "gamma": 0.3, "mu": 0.02},
    "initial": {"S": 0.99, "I": 0.01},
}
# R0 = 2, with half of the population infected.
SIS = SIR | {
    "equations": {"S": "gamma*I - beta*S*I", "I": "beta*S*I - gamma*I"},
    "parameters": {"beta": 0.6, "gamma": 0.3},
}
CLOSED_SIR = SIS | {
    "equations": {"S": "-beta*S*I", "I": "beta*S*I - gamma*I", "R": "gamma*I"},
    "initial": {"S": 0.7, "I": 0.1, "R": 0.2},
}
# R0 = 0.8; 4I² − 3I + 1/4 = 0 gives the endemic states, of which the lower is unstable.
BACKWARD = {
    "equations": {"I": "0.8*(1 + 4*I)*(1 - I)*I - I"},
    "infected": ["I"],
    "initial": {"I": 0.1},
}
# The strains' own numbers are 2 and 3/2.
STRAINS = SIR | {
    "equations": {"S": "1 - 2*S*I - 1.5*S*J - S", "I": "2*S*I - I", "J": "1.5*S*J - J"},
    "infected": ["I", "J"],
    "parameters": {},
}
# S = 0, 10 and 100 are at rest without infection; R0 = 1/10 belongs to the last.
ALLEE = SIR | {
    "equations": {"S": "S*(S/10 - 1)*(1 - S/100) - beta*S*I", "I": "beta*S*I - I"},
    "parameters": {"beta": 0.001},
    "initial": {"S": 90, "I": 1},
}
# R0 = 0.3·mean(k²)/mean(k) = 0.3·14/6.
NETWORK = SIS | {
    "equations": {"I": "beta*k*(1 - I)*mean(k*I)/mean(k) - I"},
    "parameters": {"beta": 0.3},
    "classes": {"values": "1..3"},
    "initial": {"I": 0.1},
}


def lag(tau):
    """Stable for τ < π/2; the rightmost roots are real for τ < 1/e."""
    return {"equations": {"x": "-x(t - tau)"}, "parameters": {"tau": tau}}


def changed(tables, **parameters):
    return tables | {"parameters": tables["parameters"] | parameters}


def prepared(tables, holds, neighbour=None, **more):
    source = model(**tables, claims=[{"holds": holds, **more}])
    (claim,) = read_claims(source)
    stored = json.dumps(
        Certificate("at_point", point_hints(Study(source), claim, neighbour)).to_dict()
    )
    return source, claim, certificate_from_dict(json.loads(stored)).hints


def outcome(source, claim, hints):
    try:
        return decide(source, claim, hints).holds
    except Refused as refusal:
        return str(refusal)


@pytest.mark.parametrize(
    ("tables", "holds", "expected"),
    [
        (SIR, "stable(endemic)", True),
        (SIR, "stable(disease_free)", False),
        (SIR, "oscillates(endemic)", True),
        (SIR, "oscillates(disease_free)", False),
        (SIR, "unique(endemic)", True),
        (SIR, "R0 == 25/16", True),
        (SIR, "R0 < 25/16", False),
        (SIR, "R0 ~= 1.57", False),
        (SIR, "endemic(I) == 9/400", True),
        (SIR, "disease_free(S) > 1", False),
        (SIR, "attracts(disease_free)", False),
        (changed(SIR, beta=0.32), "not exists(endemic)", True),
        (changed(SIR, beta="0.32 + 10^-30"), "exists(endemic)", True),
        (changed(SIR, beta=0.3), "persistent(I)", False),
        (SIS, "endemic(I) == 1/2", True),
        (CLOSED_SIR, "R0 == 2", True),
        (CLOSED_SIR, "unstable(disease_free)", True),
        (CLOSED_SIR, "exists(endemic)", False),
        (CLOSED_SIR | {"disease_free": {"S": 0.25}}, "R0 == 1/2", True),
        (BACKWARD, "count(endemic) == 2", True),
        (BACKWARD, "stable(endemic)", False),
        (BACKWARD, "attracts(disease_free)", False),
        (BACKWARD, "attracts(endemic)", False),
        (BACKWARD, "endemic(I) ~= 0.654508", True),  # (3 + √5)/8
        (STRAINS, "stable(endemic_with(I))", True),
        (STRAINS, "stable(endemic_with(J))", False),
        (STRAINS, "exists(endemic_with(I, J))", False),
        (STRAINS, "persistent(J)", False),
        (ALLEE, "R0 == 1/10", True),
        (ALLEE, "attracts(disease_free)", False),
        (NETWORK, "R0 == 0.7", True),
        (changed(NETWORK, beta="3/7"), "exists(endemic)", False),
        (changed(NETWORK, beta=1), "all(endemic(I) > 0.3)", True),
        (changed(NETWORK, beta=1), "all(endemic(I) > 0.5)", False),
        (lag(1.57), "stable(equilibrium)", True),
        (lag(1.58), "stable(equilibrium)", False),
        (lag(0.36), "oscillates(equilibrium)", False),
        (lag(0.38), "oscillates(equilibrium)", True),
        ({"equations": {"x": "sin(x)"}, "initial": {"x": 2}}, "stable(equilibrium)", True),
        ({"equations": {"x": "sin(x)"}, "initial": {"x": 1}}, "stable(equilibrium)", False),
    ],
)
def test_decisions(tables, holds, expected):
    assert outcome(*prepared(tables, holds)) is expected


def with_infection_rate(rate):
    return SIS | {"equations": {"I": rate}, "initial": {"I": 0.1}}


@pytest.mark.parametrize(
    ("tables", "holds", "reason"),
    [
        (BACKWARD, "endemic(I) == (3 + sqrt(5))/8", "overlap"),
        (SIR, "attracts(endemic)", "do not contradict"),
        (STRAINS, "attracts(endemic)", "do not contradict"),
        (SIR, "persistent(I)", "no stable equilibrium"),
        (changed(SIR, beta=0.32), "stable(disease_free)", "on or near"),
        (changed(SIR, beta=0.3), "stable(endemic)", "there is no endemic"),
        (
            with_infection_rate("I*(1 - I) - (0.1 if I > 0 else 0)"),
            "unstable(disease_free)",
            "switch",
        ),
        (with_infection_rate("I*(1 - I) - max(I/2, 2*I - 3/4)"), "stable(endemic)", "switch"),
        ({"equations": {"x": "x*(1 - x)"}, "initial": {"x": 2}}, "attracts(equilibrium)", "do not"),
    ],
)
def test_what_cannot_be_shown_is_refused(tables, holds, reason):
    assert reason in outcome(*prepared(tables, holds))


def test_a_switch_that_the_region_decides_is_no_obstacle():
    for force in ("max(I, 0)", "abs(I)", "(I if I > 0 else 0)"):
        tables = with_infection_rate(f"beta*(1 - I)*{force} - gamma*I")
        assert outcome(*prepared(tables, "R0 == 2")) is True


def test_given_must_be_true():
    tables = changed(SIS, beta="0.3 + 10^-20")
    assert "`given`" in outcome(*prepared(tables, "exists(endemic)", given="R0 <= 1"))
    assert outcome(*prepared(SIS, "exists(endemic)", given="R0 <= 2")) is True


def test_dependence_falls_to_two_points_in_the_range_and_in_given():
    def decided(holds, value, **more):
        return outcome(*prepared(SIS, holds, sp.Rational(value), **more))

    over = {"beta": "0.1..1"}
    assert decided("decreasing(R0, beta)", "0.9", over=over) is False
    assert "do not contradict" in decided("increasing(R0, beta)", "0.4", over=over)
    assert "outside" in decided("decreasing(R0, beta)", "1.1", over=over)
    assert "outside" in decided("decreasing(R0, beta)", "0.9")
    assert "`given`" in decided("decreasing(R0, beta)", "0.9", over=over, given="R0 < 3")


def test_a_state_that_is_left_out_is_still_counted():
    for holds in ("unique(endemic)", "stable(endemic)"):
        source, claim, hints = prepared(BACKWARD, holds)
        assert outcome(source, claim, hints | {"equilibria": hints["equilibria"][:2]}) is False


def test_a_state_that_is_hinted_twice_or_invented_counts_once():
    source, claim, hints = prepared(SIR, "unique(endemic)")
    others = [{"state": [[0.64], [0.0225 + gap], [0.3375]]} for gap in (0, 1e-9)]
    others.append({"state": [[1.0], [1e-60], [0.0]]})
    assert outcome(source, claim, hints | {"equilibria": others}) is True


def test_an_infeasible_state_is_no_witness():
    source, claim, hints = prepared(changed(SIR, beta=0.16), "exists(endemic)")
    forged = hints | {"equilibria": [{"state": [[2.0], [-0.0625], [-0.9375]]}]}
    assert outcome(source, claim, forged) is False


def test_a_conserved_total_cannot_be_left_out_or_changed():
    source, claim, hints = prepared(changed(SIS, beta=0.15), "exists(endemic)")
    forged = hints | {"totals": [], "equilibria": [{"state": [[2.0], [1.0]]}]}
    assert "may conserve" in outcome(source, claim, forged)
    total = hints["totals"][0]
    forged["totals"] = [total | {"present": total["present"] - source.compartments[0] * 2}]
    assert "does not obey" in outcome(source, claim, forged)


def test_only_a_counter_can_be_left_out():
    source, claim, hints = prepared(CLOSED_SIR, "R0 == 1.6")
    forged = hints | {"totals": [], "R0": sp.Rational(8, 5)}
    assert "holds people" in outcome(source, claim, forged | {"counters": ["R"]})
    assert "acts on" in outcome(source, claim, forged | {"counters": ["S"]})
    assert "only counts" in outcome(source, claim, forged)


def test_a_forged_contour_hides_no_root():
    source, claim, hints = prepared(lag(1.58), "stable(equilibrium)")
    forged = {"state": [[0.0]], "right": 1e-9, "top": 1e-9, "roots": [[-1.0, 0.0]]}
    assert outcome(source, claim, hints | {"equilibria": [forged]}) is False
    source, claim, hints = prepared(lag(1.57), "stable(equilibrium)")
    assert (
        outcome(source, claim, hints | {"equilibria": [forged | {"roots": [[0.1, 1.0]]}]}) is True
    )


def test_a_forged_leading_root_is_refused():
    for tau, root in ((0.38, [-2.0, 0.0]), (0.36, [-2.0, 1.0])):
        source, claim, hints = prepared(lag(tau), "oscillates(equilibrium)")
        forged = hints["equilibria"][0] | {"roots": [root]}
        assert "not told apart" in outcome(source, claim, hints | {"equilibria": [forged]})


def test_a_forged_R0_is_refused():
    source, claim, hints = prepared(STRAINS, "R0 < 1.6")
    forged = hints | {"R0": sp.Rational(3, 2)}
    assert "not where" in outcome(source, claim, forged)
    for terms in ({"J": hints["new_infections"]["J"]}, {"I": -source.compartments[1]}):
        assert isinstance(outcome(source, claim, forged | {"new_infections": terms}), str)
    source, claim, hints = prepared(ALLEE, "R0 < 0.05")
    assert "not where" in outcome(source, claim, hints | {"R0": sp.Rational(1, 100)})


def test_continuous_classes_are_refused():
    _, claim, hints = prepared(NETWORK, "R0 < 1")
    source = model(**NETWORK | {"classes": {"values": "1..3", "continuous": True}})
    assert "quadrature" in outcome(source, claim, hints)


def test_wide_balls_enclose_every_value():
    source = model(**NETWORK | {"definitions": {"x": "mean(k^beta/(1 + beta*k))"}})
    (beta, _), (x, _), k = source.parameters[0], source.definitions[0], np.arange(1, 4)
    ball = Enclosures(source, {beta: arb(0.5, 0.1)}).ball(x)
    assert all(ball.contains(np.mean(k**b / (1 + b * k))) for b in np.linspace(0.4, 0.6, 9))
    assert ball.rad() < 0.3
    across = Enclosures(source, {beta: arb(0.5, 0.1)})
    assert not across.ball(sp.Piecewise((1, beta < sp.S.Half), (2, True))).is_finite()
    assert Enclosures(source).number(1 / beta) == fmpq(10, 3)


def test_threads_neither_lose_precision_nor_leave_it_changed():
    source, claim, hints = prepared(BACKWARD, "endemic(I) < (3 + sqrt(5))/8 + 10^-25")
    before = flint.ctx.prec
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda _: outcome(source, claim, hints), range(24)))
    assert found == [True] * 24 and flint.ctx.prec == before
