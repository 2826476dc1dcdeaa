import pytest
import sympy as sp

from cases import network_sis
from epiproof.analytic.model.errors import InputError
from epiproof.analytic.reading.files import model_from_tables
from epiproof.analytic.structure.transitions import read_transitions
from network_models import flows


def test_a_neighbour_contributes_phi_over_its_degree():
    model = flows({"S -> I": "b*k*S*mean(k^a*I)/mean(k)"}, parameters={"a": 0.5, "b": 2})
    (transition,) = read_transitions(model).transitions
    k, (a, b) = model.classes.index, sp.symbols("a b")
    assert (transition.source, transition.target) == model.compartments
    assert transition.neighbour == transition.target
    assert (transition.rate, transition.infectivity) == (b, k**a / k)


@pytest.mark.parametrize(
    ("rate", "why"),
    [
        ("k*S*Theta(t - 1)", "delayed"),
        ("k*S*Theta*(2 + sin(t))", "changes with t"),
        ("k*S*Theta/(1 + Theta)", "nonlinear in a mean"),
        ("k*S*min(Theta, 0.1)", "nonlinear in a mean"),
        ("k*S*I", "nonlinear in the compartments"),
        ("k*S*mean(I^2)", "what it averages"),
        ("k*Theta", "not proportional to `S`"),
        ("S*mean(I)", "needs no edge"),
        ("k*S*sum(I)", "counts classes"),
        ("S*mix(C, I)", "mix"),
    ],
)
def test_a_flow_with_no_reading_is_named(rate, why):
    tables = {"classes": {"values": [1, 2]}, "parameters": {"C": [[1, 2], [3, 4]]}}
    with pytest.raises(InputError, match=f"the flow `S -> I` has no reading.*{why}"):
        read_transitions(flows({"I -> S": "I", "S -> I": rate}, **tables))


def test_equations_are_told_to_use_flows():
    with pytest.raises(InputError, match=r"write it with \[flows\]"):
        read_transitions(network_sis())


def test_a_homogeneous_model_is_told_to_add_a_degree():
    with pytest.raises(InputError, match=r"`S -> I`.*add \[classes\]"):
        read_transitions(model_from_tables({"flows": {"I -> S": "I", "S -> I": "2*S*I"}}))
