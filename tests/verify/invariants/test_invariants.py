import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cases
import epiproof
from epiproof import testing
from epiproof.papers.catalog import bundled_files
from support import model, run_json


def sir(**changed):
    equations = {"S": "-b*S*I", "I": "b*S*I - g*I", "R": "g*I"} | changed
    return model(equations, ["I"], parameters={"b": 2, "g": 1}, initial={"I": 0.01, "S": "1 - I"})


@pytest.mark.parametrize("name", list(bundled_files()))
def test_every_bundled_model_passes(name):
    found = run_json("invariants", name, "--examples", 4)["claims"]
    assert len(found) > 1 and {claim["verdict"] for claim in found} == {"supported"}
    assert {claim["evidence"] for claim in found} == {"numerical"}


@pytest.mark.parametrize(
    "source", [cases.vector_host, cases.two_strains, cases.wright, lambda: sir(C="b*S*I")]
)
def test_sound_models_raise_no_alarm(source):
    assert testing.invariants(source(), examples=4).passed


@pytest.mark.parametrize(
    ("changed", "name"),
    [
        ({"R": "-g*I"}, "Non-negativity"),
        ({"S": "b*S*I"}, "Balanced transfers"),
        ({"R": "0.9*g*I"}, "Balanced transfers"),
    ],
)
def test_planted_faults_are_caught_and_shrunk(changed, name):
    found = testing.invariants(sir(**changed), examples=8)[name]
    assert found.verdict == "refuted" and found.witness.parameters == {"b": 2, "g": 1}
    assert found.evidence == "numerical"


def test_a_declared_total_catches_a_flow_that_leaks():
    flows = {"S -> I": "b*S*I", "I ->": "g*I"}
    leaking = {
        "flows": flows,
        "infected": ["I"],
        "parameters": {"b": 2, "g": 1},
        "initial": {"S": 1},
    }
    with pytest.raises(AssertionError, match="Conserved totals: refuted"):
        testing.assert_invariants(leaking, examples=4, conserved=["S + I"])


@settings(max_examples=6)
@given(st.data())
def test_the_strategies_compose_into_a_compatible_model(data):
    small = data.draw(testing.degree_distributions("delayed-siqs"))
    varied = epiproof.load(small, data.draw(testing.parameters(small)))
    run = epiproof.simulate(data.draw(testing.histories(varied)), 20)
    assert not run.warnings
    assert sum(run.by_class.values()) == pytest.approx(1)
