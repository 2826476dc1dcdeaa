"""Each form of claim, once true and once false, on models other than the central paper's."""

import multiprocessing
import shlex
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import cases
import epiproof
from epiproof.verify.claims.check import SearchOptions, check
from epiproof.verify.search.search import QUICK, THOROUGH
from support import model, run_json

BETA = {"beta": "0.1..5"}


def sir(**tables):
    equations = {"S": "mu - beta*S*I - mu*S", "I": "beta*S*I - (gamma + mu)*I"}
    values = {"beta": 0.5, "gamma": 0.2, "mu": 0.05}
    return model(equations, ["I"], parameters=values, initial={"S": 0.99, "I": 0.01}, **tables)


def emptied(**tables):
    return model({"x": "-x(t - 1)"}, initial={"x": 1}, **tables)


def verdict(source, holds, expected, **keys):
    """A short search also runs against each proof."""
    options = SearchOptions(effort=QUICK if expected == "proved" else THOROUGH, doubts_proofs=True)
    return check(source(claims=[{"holds": holds, **keys}]), options)[0]


@pytest.mark.parametrize(
    ("source", "holds", "keys", "expected"),
    [
        (sir, "stable(endemic)", {"given": "R0 > 1", "over": BETA}, "proved"),
        (sir, "stable(endemic)", {}, "certified"),
        (cases.fixed_immunity, "stable(endemic)", {"over": {"w": "0.5..7"}}, "supported"),
        (cases.fixed_immunity, "stable(endemic)", {"over": {"w": "0.5..9"}}, "refuted"),
        (sir, "unstable(disease_free)", {"given": "R0 > 1", "over": BETA}, "proved"),
        (sir, "unstable(disease_free)", {"over": BETA}, "refuted"),
        (sir, "exists(endemic)", {"given": "R0 > 1", "over": BETA}, "proved"),
        (sir, "exists(endemic)", {"over": BETA}, "refuted"),
        (cases.network_sis, "unique(endemic)", {"given": "R0 > 1", "over": BETA}, "proved"),
        (cases.backward, "unique(endemic)", {}, "refuted"),
        (cases.sis, "attracts(endemic)", {"given": "R0 > 1", "over": BETA}, "proved"),
        (cases.backward, "attracts(disease_free)", {"given": "R0 < 1", "over": BETA}, "refuted"),
        (
            cases.network_sis,
            "lyapunov(Theta, disease_free)",
            {"given": "R0 < 1", "over": {"beta": "0.01..1"}},
            "proved",
        ),
        (
            sir,
            "lyapunov(S - endemic(S)*log(S) + I - endemic(I)*log(I), endemic)",
            {"given": "R0 > 1", "over": BETA},
            "proved",
        ),
        (sir, "lyapunov(I, disease_free)", {}, "refuted"),
        (sir, "oscillates(endemic)", {}, "certified"),
        (cases.sis, "oscillates(endemic)", {}, "refuted"),
        (cases.sis, "persistent(I)", {"given": "R0 > 1", "over": BETA}, "proved"),
        (cases.closed_sir, "persistent(I)", {}, "refuted"),
        (sir, "nonnegative", {}, "proved"),
        (emptied, "nonnegative", {}, "refuted"),
        (sir, "increasing(R0, beta)", {"over": BETA}, "proved"),
        (sir, "increasing(R0, gamma)", {}, "refuted"),
        (
            cases.network_sis,
            "increasing(endemic(mean(I)), beta)",
            {"given": "R0 > 1", "over": BETA},
            "proved",
        ),
        (sir, "decreasing(endemic(S), beta)", {"given": "R0 > 1", "over": BETA}, "proved"),
        (sir, "decreasing(endemic(I), beta)", {}, "refuted"),
        (cases.fixed_immunity, "independent(R0, w)", {}, "proved"),
        (cases.latent_delay, "independent(R0, tau)", {}, "refuted"),
        (sir, "R0 == beta/(gamma + mu)", {}, "proved"),
        (sir, "R0 == beta/gamma", {}, "refuted"),
        (cases.tuberculosis, "R0 ~= 0.4747", {}, "certified"),
        (cases.tuberculosis, "R0 ~= 0.4746", {}, "refuted"),
        (sir, "endemic(I) < 1", {"given": "R0 > 1", "over": BETA}, "proved"),
        (sir, "R0 < 20.5", {"over": BETA}, ("proved", "certified")),
        (sir, "R0*exp(-beta) < 1.48", {"over": BETA}, "certified"),
        (sir, "R0*exp(-beta) < 1.47", {"over": BETA}, "refuted"),
        (sir, "stable(endemic)", {"set": {"beta": 0.1}}, "inconclusive"),
        (sir, "stable(disease_free)", {"set": {"beta": 0.25}}, "proved"),  # at R0 = 1 it attracts
        (cases.closed_sir, "oscillates(endemic)", {}, "inconclusive"),
        (sir, "stable(endemic)", {"given": "beta > 9", "over": BETA}, "inconclusive"),
    ],
)
def test_verdicts(source, holds, keys, expected):
    found = verdict(source, holds, expected, **keys)
    assert found.verdict in np.atleast_1d(expected), found.reason
    assert bool(found.witness and found.witness.confirmations) == (found.verdict == "refuted")
    assert found.evidence == "checked" or found.verdict not in ("proved", "certified")
    assert found.steps or found.verdict != "proved"


def test_a_thin_failing_region_is_found():
    growth = "(0.000001 - (a - 1.37)^2 - (b - 0.61)^2)"
    equations = {"x": f"{growth}*x - y", "y": f"x + {growth}*y", "slow": "-0.0001*slow"}
    claim = {"holds": "stable(equilibrium)", "over": {"a": "0..3", "b": "0..3"}}
    found = epiproof.check(model(equations, parameters={"a": 0, "b": 0}, claims=[claim]))[0]
    assert found.verdict == "refuted"
    assert (
        np.hypot(found.witness.parameters["a"] - 1.37, found.witness.parameters["b"] - 0.61) < 1e-3
    )


def test_the_search_is_seeded():
    claim = {"holds": "stable(endemic)", "over": {"w": "0.5..30"}}
    first, second = (epiproof.check(cases.fixed_immunity(claims=[claim]), seed=3) for _ in range(2))
    assert first.to_dict() == second.to_dict()


def test_another_process_gives_the_same_verdicts():
    above, below = ({"given": given, "over": BETA} for given in ("R0 > 1", "R0 < 1"))
    source = cases.backward(
        claims=[
            {"holds": "attracts(disease_free)", **below},
            {"holds": "oscillates(endemic)", **above},
            {"holds": "endemic(I) < R0/10", **above},
            {"holds": "decreasing(endemic(I), beta)", **above},
            {"holds": "lyapunov(I, disease_free)", **below},
        ]
    )
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        elsewhere = epiproof.check(source, executor=pool)
    assert elsewhere.to_dict() == epiproof.check(source).to_dict()


def test_the_printed_command_repeats_a_witness():
    (claim,) = run_json(
        "check", "growing-sir", "--claim", "It is reached by a damped oscillation", status=1
    )["claims"]
    repeated = run_json(*shlex.split(claim["witness"]["command"])[1:])
    assert repeated["equilibria"][0]["roots"][0]["im"] == 0


def test_a_slope_is_not_refuted_from_beyond_a_peak():
    claims = [{"holds": "increasing(a*(2 - a), a)"}]
    source = model({"x": "-a*x"}, parameters={"a": 0.99999}, claims=claims)
    assert epiproof.check(source)[0].verdict != "refuted"
