"""`epiproof growth` and its Python function."""

import json

import numpy as np
import pytest
import sympy as sp
from click.testing import CliRunner

from epiproof._cli import cli
from epiproof._growth import growth
from epiproof.analytic.model.errors import ComputationError, InputError

SIS = {
    "infected": ["I"],
    "parameters": {"b": 0.1},
    "classes": {"values": "1..9"},
    "definitions": {"Theta": "mean(k*I)/mean(k)"},
    "equations": {"S": "I - b*k*S*Theta", "I": "b*k*S*Theta - I"},
    "initial": {"I": 0.1, "S": "1 - I"},
}


def run(*arguments):
    return CliRunner().invoke(cli, ["growth", *map(str, arguments)])


def short(model, rule="mixture", **options):
    return growth(rule, model, until=3, start=1, **options)


def test_a_rule_file_gives_formulas_numbers_and_a_report(tmp_path):
    rule = tmp_path / "rule.toml"
    rule.write_text(
        'title = "50% & $x_"\nedges = "m"\nkernel = "k + A"\n[parameters]\nm = 2\nA = 1'
    )
    options = ["--model", "continuous-sis", "--until", 20, "--out", tmp_path / "out", "--json"]
    data = json.loads(run(rule, "--set", "A=3", "--set", "lambda=0.5", *options).stdout)
    assert data["exponent"] == 4.5
    assert data["mean_degree"] == pytest.approx(4)
    assert data["F"] == pytest.approx(1 - (5 / (np.array(data["k"]) + 3)) ** 3.5, abs=1e-8)
    assert data["epidemic"]["t"][0] == 2
    assert data["epidemic"]["means"]["I"][-1] > 0.7
    assert {(claim["verdict"], claim["evidence"]) for claim in data["claims"]} == {
        ("proved", "checked"),
        ("supported", "numerical"),
    }
    source = (tmp_path / "out" / "report.tex").read_text()
    assert r"50\% \& \$x" in source
    assert r"\frac{\partial }{\partial t} F(k, t)" in source and r"p(k, \infty)" in source
    assert str(tmp_path / "out" / "report.html") in data["files"]


def test_the_text_shows_the_derivation():
    assert "m^2/(k_1^2*k_2^2)" in run("barabasi-albert").stdout


def test_the_result_holds_expressions_and_arrays_and_renders():
    result = growth({"edges": 3, "kernel": "k"}, until=100)
    k = sp.Symbol("k")
    assert result.formulas["p"] == 18 / k**3
    assert result.p == pytest.approx(18 / result.k**3)
    assert "<math" in result._repr_html_()


def test_powers_have_positive_bases_whatever_the_sign_of_a_number():
    k = sp.Symbol("k")
    cumulative = growth({"edges": 3, "kernel": "k - 2"}, until=5).formulas["F"]
    assert cumulative == 1 - (1 / (k - 2)) ** sp.Rational(4, 3)


def test_a_rule_may_mix_numbers_and_parameters():
    result = growth({"edges": 3, "kernel": "k + A", "parameters": {"A": 1}}, until=5)
    k, A = sp.symbols("k A")
    assert result.formulas["exponent"] == 3 + A / 3
    assert result.formulas["F"].subs({A: 3, k: 9}) == sp.Rational(7, 8)


def test_a_rule_without_a_closed_form_is_integrated():
    result = growth({"edges": 3, "kernel": "k + sqrt(k)"}, until=100)
    assert result.formulas["F"] is None
    assert 3 < result.formulas["exponent"] < 4
    assert np.trapezoid(result.p, result.k) == pytest.approx(100 / 107, abs=1e-3)
    assert "integrated numerically" in " ".join(repr(result).split())


def test_an_unresolved_rule_is_inconclusive():
    (claim,) = growth({"edges": "4 + sin(40*t)", "kernel": "1"}, until=3).claims
    assert claim.verdict == "inconclusive"


def test_ways_of_writing_one_model_agree():
    divided = {"S": "I - b*k*S*Theta/(S + I)", "I": "b*k*(1 - I)*Theta - I"}
    with_births = {"S": "1 - S - b*k*S*Theta", "I": "b*k*S*Theta - I"}
    plain, *others = (
        short(SIS | {"equations": equations}).epidemic.means["I"]
        for equations in (SIS["equations"], divided, with_births)
    )
    assert np.array(others) == pytest.approx(np.array([plain, plain]), abs=1e-7)


def test_a_name_that_rule_and_model_share_stays_apart():
    equations = {name: text.replace("b*", "q*") for name, text in SIS["equations"].items()}
    shared = short(SIS | {"parameters": {"q": 9}, "equations": equations}, set={"q_model": 0.1})
    assert shared.epidemic.means["I"] == pytest.approx(short(SIS).epidemic.means["I"])
    assert "q_model" in shared.warnings[0]


def test_new_nodes_can_enter_another_compartment():
    densities = short(SIS, enter="I").epidemic.densities
    assert densities["S"][0] == 0 < densities["I"][0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"equations": {"S": "I(t - 1) - b*k*S*Theta", "I": "b*k*S*Theta - I(t - 1)"}}, "delay"),
        ({"equations": {"S": "I - b*k*S*I", "I": "b*k*S*I - I"}}, "nonlinear"),
        ({"equations": {"S": "-b*k*S*Theta", "I": "b*k*S*Theta - I"}}, "total"),
        ({"equations": {"S": "I", "I": "-I"}}, "which compartment"),
        ({"definitions": {"Theta": "sum(I)"}}, "fixed classes"),
        ({"parameters": {"b": [1] * 9}}, "fixed classes"),
        ({"initial": {"S": 990, "I": 10}}, "add up to 1"),
    ],
)
def test_an_unsuitable_model_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        short(SIS | change)


def test_a_negative_rate_is_reported():
    with pytest.raises(ComputationError, match="negative"):
        short(SIS, set={"b": -5})


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"kernel": "k + B"}, "unknown name `B`"),
        ({"kernel": "k - 3"}, "kernel is -1 at k = 2"),
        ({"kernel": "1 if k < 9 else 2"}, "continuous"),
        ({"edges": "k"}, "depends on the degree"),
        ({"edges": "5 - t"}, "finite and positive"),
        ({"kernal": "k"}, "did you mean `kernel`"),
        ({"parameters": {"k": 1}}, "cannot name a parameter"),
        ({"start": {"nodes": 3}}, "needs both"),
        ({"start": {"nodes": 0, "edges": 3}}, "edges need nodes"),
        ({"flows": {}}, "is a model"),
    ],
)
def test_a_bad_rule_is_refused(tables, message):
    with pytest.raises(InputError, match=message):
        growth({"edges": 2, "kernel": "k"} | tables)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("mixtur", "did you mean `mixture`"),
        ("missing.toml", "cannot read"),
        ("mixture --until nan", "`until` is nan"),
        ("mixture --set z=1", "unknown parameter"),
        ("mixture --start 5", "give a model"),
        ("mixture --model sir", "no degree classes"),
        ("mixture --model continuous-sis --start 2000", "below `until`"),
        ("accelerating --model continuous-sis --start 0", "no edges"),
    ],
)
def test_bad_options_exit_with_status_2(arguments, message):
    result = run(*arguments.split())
    assert result.exit_code == 2
    assert message in result.stderr
