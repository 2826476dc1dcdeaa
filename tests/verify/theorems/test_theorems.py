"""The standard theorems, stated unasked."""

import sympy as sp

import epiproof
from epiproof.verify.theorems.statements import standard_theorems, transmission_parameter
from epiproof.verify.theorems.strains import reproduction_number, strains
from support import model, run_json


def test_the_textbook_theorems_of_sis_are_proved_and_rechecked(tmp_path):
    source = tmp_path / "sis.toml"
    source.write_text(
        'infected = ["I"]\n[parameters]\nA = 1\nb = 2\ng = 1\nm = 1\n[initial]\nS = 1\nI = 0.1\n'
        '[equations]\nS = "A - b*S*I + g*I - m*S"\nI = "b*S*I - (g + m)*I"'
    )
    found = run_json("theorems", source, "--certificates", tmp_path / "c.json", "--workers", 1)
    assert [(claim["holds"], claim["given"]) for claim in found["claims"]] == [
        ("nonnegative", None),
        ("invariant(I + S <= A/m)", None),
        ("exists(disease_free)", None),
        ("stable(disease_free)", "R0 < 1"),
        ("unstable(disease_free)", "R0 > 1"),
        ("attracts(disease_free)", "R0 < 1"),
        ("persistent(I)", "R0 > 1"),
        ("unique(endemic)", "R0 > 1"),
        ("stable(endemic)", "R0 > 1"),
        ("attracts(endemic)", "R0 > 1"),
        ("forward(b)", None),
    ]
    again = run_json("recheck", source, tmp_path / "c.json")
    for claims in (found["claims"], again["claims"]):
        assert [claim["verdict"] for claim in claims] == ["proved"] * 11


def test_positivity_is_tested_unasked_and_without_equilibria():
    equations = {"I": "-(1 + sin(t)/2)*I", "Q": "g*I - g*I(t - 1)"}
    found = epiproof.theorems(model(equations, ["I"], parameters={"g": 1}, initial={"I": 1}))
    assert [(each.holds, each.verdict) for each in found] == [("nonnegative", "refuted")]
    assert "compatible value" in found.warnings[0]
    assert "depends on t" in found.warnings[1]


def test_each_strain_has_its_own_conditions():
    """With superinfection, J invades the state of I alone, S = g/a and I = 1/g - 1/a."""
    equations = {
        "S": "1 - S - a*S*I - b*S*J",
        "I": "a*S*I - g*I - c*I*J",
        "J": "b*S*J + c*I*J - h*J",
    }
    values = {"a": 5, "b": 3, "c": 1, "g": 1.5, "h": 2}
    source = model(equations, ["I", "J"], parameters=values, initial={"S": 1})
    a, b, c, g, h = sp.symbols("a b c g h")
    first, second = strains(source)
    assert sp.cancel(reproduction_number(source, first) - a / g) == 0
    invasion = (b * g / a + c * (1 / g - 1 / a)) / h
    assert sp.cancel(reproduction_number(source, second, first) - invasion) == 0
    stated = {theorem.holds: theorem.given for theorem in standard_theorems(source)}
    assert stated["unique(endemic_with(J))"] == "b/h > 1"
    assert "exists(endemic_with(I, J))" in stated
    assert "unique(endemic)" not in stated


def test_the_bifurcation_parameter_scales_transmission():
    equations = {"S": "A - (1 - p)*c*S*I - m*S", "I": "(1 - p)*c*S*I - m*I"}
    source = model(equations, ["I"], parameters={"A": 1, "p": 0.5, "m": 1, "c": 3})
    assert transmission_parameter(source) == sp.Symbol("c")


def test_the_condition_for_a_backward_bifurcation():
    """Near I = 0 the endemic states solve R0·(1 + (nu − 1)·I) = 1."""
    equations = {"S": "g*I - b*(1 + nu*I)*S*I", "I": "b*(1 + nu*I)*S*I - g*I"}
    values, start = {"b": 2, "g": 1, "nu": 2}, {"S": 0.9, "I": 0.1}
    found = epiproof.theorems(model(equations, ["I"], parameters=values, initial=start))
    assert found["The bifurcation is forward"].verdict == "refuted"
    assert found["Below the threshold infection dies out"].verdict == "refuted"
    backward = found["Where the bifurcation is backward"]
    assert (backward.holds, backward.given, backward.verdict) == ("backward(b)", "nu > 1", "proved")
