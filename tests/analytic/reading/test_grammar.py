"""The grammar of expressions, and the tables of a model file."""

import pickle
import subprocess
import sys

import pytest
import sympy as sp

from epiproof.analytic.model.errors import InputError
from epiproof.analytic.model.symbols import TIME, Absolute, Mean, Mix, Total, Var
from epiproof.analytic.reading.files import model_from_tables
from epiproof.analytic.reading.settings import scalar_parameter, with_settings
from support import model, model_from_text, siqs

a, b, c, tau = sp.symbols("a b c tau")
x = Var("x", "compartment")
PARAMETERS = {"a": 1, "b": 2, "c": 3, "tau": 4}


def parsed(text, **tables):
    return model({"x": text}, parameters=PARAMETERS, **tables).equations[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a + b*c - x/2", a + b * c - x / 2),
        ("a - b - c", a - b - c),
        ("a/b/c", a / (b * c)),
        ("a/b*c", a * c / b),
        ("-x^2", -(x**2)),
        ("a^b^c", a ** (b**c)),
        ("a**-b*c", c / a**b),
        ("a*-b - -c", c - a * b),
        ("0.1 + 0.2", sp.Rational(3, 10)),
        ("1e-3 + .5 + 2. + 1E2 + 1_000", sp.Rational(1102501, 1000)),
        ("exp(-a*x) + log(x) + sqrt(x)", sp.exp(-a * x) + sp.log(x) + sp.sqrt(x)),
        ("sin(2*pi*t) + cos(t)*tanh(x)", sp.sin(2 * sp.pi * TIME) + sp.cos(TIME) * sp.tanh(x)),
        ("abs(x) + min(a, b, x) + max(0, x)", Absolute(x) + sp.Min(a, b, x) + sp.Max(0, x)),
        ("exp(2*log(x) + a)", x**2 * sp.exp(a)),
        ("a + 1 if x > 0 else b", sp.Piecewise((a + 1, x > 0), (b, True))),
        (
            "a if t < 1 else b if t < 2 else c",
            sp.Piecewise((a, TIME < 1), (b, TIME < 2), (c, True)),
        ),
        ("1 if 5 <= x < 9 else 0", sp.Piecewise((1, (x >= 5) & (x < 9)), (0, True))),
        (
            "1 if not x == 1 or a != b and x >= c else 0",
            sp.Piecewise((1, sp.Ne(x, 1) | (sp.Ne(a, b) & (x >= c))), (0, True)),
        ),
        ("x(t - tau) + x(t - 1/3)", x.delayed(tau) + x.delayed(sp.Rational(1, 3))),
        ("x(t - a - 2*b) + x(-(a + 2*b) + t)", 2 * x.delayed(a + 2 * b)),
        ("x(t) + x(t - 0)", 2 * x),
        ("mean(x) + sum(x)", 2 * x),
    ],
)
def test_expression(text, expected):
    found = parsed(text)
    assert found == expected or sp.simplify(found - expected) == 0


@pytest.mark.parametrize(
    "name",
    [
        "I",
        "S",
        "E",
        "N",
        "Q",
        "O",
        "C",
        "beta",
        "gamma",
        "lambda",
        "zeta",
        "pi",
        "e",
        "oo",
        "nan",
        "in",
        "def",
        "ln",
    ],
)
def test_any_other_name_is_a_plain_symbol(name):
    assert model({"x": f"{name}*{name}"}, parameters={name: 2}).equations == (sp.Symbol(name) ** 2,)
    assert model({name: f"{name}*{name}"}).equations == (Var(name, "compartment") ** 2,)


def test_sums_over_classes_and_matrices():
    found = model(
        {"x": "mean(a*k*x) + sum(w*x) + mix(C, x)"},
        parameters={"a": 1, "w": [1, "2*a"], "C": [[1, 2], [3, "a"]]},
        classes={"values": [5, 35], "weight": [3, 1]},
    )
    k, w, y = found.classes.index, Var("w", "list", True), found.compartments[0]
    assert found.equations == (a * Mean(k * y) + Total(w * y) + Mix(Var("C", "matrix"), y),)
    assert [value for _, value in found.parameters] == [1, (1, 2 * a), ((1, 2), (3, a))]
    assert (found.classes.values, found.classes.weight) == ((5, 35), (3, 1))


def test_the_number_of_classes():
    count = Total(1)
    assert parsed("1/sum(1) + 2^sum(1)", classes={"values": "1..3"}) == 1 / count + 2**count


def test_continuous_classes():
    table = {"index": "j", "values": "a..inf", "weight": "j^-3", "continuous": True}
    classes = model({"x": "-x"}, parameters={"a": 2}, classes=table).classes
    assert (classes.span, classes.continuous) == ((a, sp.oo), True)
    assert classes.weight == classes.index**-3


def test_definitions_come_in_any_order_and_can_be_delayed():
    found = model(
        {"x": "u(t - 1/3)"}, parameters={"a": 1}, definitions={"u": "v(t - a)*t", "v": "x^2"}
    )
    third = sp.Rational(1, 3)
    assert found.without_definitions(found.equations[0]) == x.delayed(a + third) ** 2 * (
        TIME - third
    )


def test_a_history_may_use_time_and_other_entries():
    found = model({"S": "0", "I": "0", "R": "0"}, initial={"S": "1 - I(t - 2) - R", "I": "exp(t)"})
    assert found.initial == (1 - sp.exp(TIME - 2), sp.exp(TIME), 0)


def test_flows_equal_equations():
    tables = {"parameters": {"beta": 2, "mu": 0.1, "g": 1}, "infected": ["I"]}
    flows = {"-> S": "mu", "S -> I": "beta*S*I", "I->S": "g*I", "S ->": "mu*S", "I ->": "mu*I"}
    equations = {"S": "mu - beta*S*I + g*I - mu*S", "I": "beta*S*I - g*I - mu*I"}
    by_flows = model_from_tables({**tables, "flows": flows})
    by_equations = model_from_tables({**tables, "equations": equations})
    assert by_flows.compartments == by_equations.compartments
    assert by_flows.equations == by_equations.equations
    ends = [(str(flow.source), str(flow.target)) for flow in by_flows.flows]
    assert ends == [("None", "S"), ("S", "I"), ("I", "S"), ("S", "None"), ("I", "None")]


def test_overrides():
    found = model(
        {"S": "-S*I", "I": "S*I - I"}, ["I"], new_infections={"I": "S*I"}, disease_free={"S": 1}
    )
    S, I = found.compartments
    assert (found.new_infections, found.disease_free) == (((I, S * I),), ((S, 1),))


def test_a_model_is_a_value():
    assert siqs() == siqs() == pickle.loads(pickle.dumps(siqs()))
    assert hash(siqs()) == hash(siqs()) != hash(siqs({"tau": 7}))


def test_settings():
    values = dict(with_settings(siqs(), {"tau": "1/3", "μ": 1e-3}).parameters)
    assert (values[tau], values[sp.Symbol("mu")]) == (sp.Rational(1, 3), sp.Rational(1, 1000))
    assert scalar_parameter("τ", siqs()) == tau


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"gama": 1}, "did you mean `gamma`"),
        ({"Theta": 1}, "is a definition"),
        ({"I": 1}, "is a compartment"),
        ({"tau": [1, 2]}, "is a number in the model"),
        ({"tau": "0,5"}, "comma"),
        ({"tau": ""}, "expected a number"),
        ({"tau": 1, "τ": 2}, "set twice"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        with_settings(siqs(), settings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a +", "at the end"),
        ("(a + b", "close the bracket"),
        ("[a + b)", "close the bracket"),
        ("a + b)", "check the brackets"),
        ("a if x > 0", "else"),
        ("x > 0", "a condition stands"),
        ("a if b else c", "a number stands"),
        ("1/0", "not a finite real"),
        ("log(-1)", "not a finite real"),
        ("(-8)^(1/3)", "not a finite real"),
        ("exp(a, b)", "one argument"),
        ("min(a)", "two or more"),
        ("Exp(a)", "did you mean `exp`"),
        ("exp", r"write `exp\(...\)`"),
        ("mix(a, x)", "takes a matrix"),
    ],
)
def test_bad_expression(text, message):
    with pytest.raises(InputError, match=message):
        parsed(text)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"equations": {}}, "no equations"),
        ({"flows": {"x ->": "x"}}, "both"),
        ({"equations": {"x -> y": "x"}}, r"name the table \[flows\]"),
        ({"equations": {}, "flows": {"x + y -> 2y": "x"}}, "is not a flow"),
        ({"equations": {}, "flows": {"x <-> y": "x"}}, "is not a flow"),
        ({"parameters": {"x": 1}}, r"belongs under \[initial\]"),
        ({"parameters": {"t": 1}}, "fixed meaning"),
        ({"parameters": {"a b": 1}}, "not a valid name"),
        ({"parameters": {"a": True}}, "not a number"),
        ({"parameters": {"a": 1, "b": "2*a"}}, r"move a formula to \[definitions\]"),
        ({"parameters": {"a": [1, 2]}}, "needs classes"),
        ({"parameters": {"k": 1}, "classes": {"values": [1]}}, "class index"),
        ({"parameters": {"C": [[1, 2], [3]]}, "classes": {"values": [1, 2]}}, "not square"),
        ({"classes": {"values": "1..inf"}}, "continuous = true"),
        ({"classes": {"values": 100}}, "not a range"),
        ({"classes": {"values": "1:100"}}, "low..high"),
        ({"classes": {"values": "1 to 100"}}, "low..high"),
        ({"classes": {"weight": "k"}}, "no `values`"),
        ({"infected": ["y"]}, "unknown compartment `y`"),
        ({"initial": {"x0": 1}}, "did you mean `x`"),
        ({"equations": {"x": 0, "y": 0}, "initial": {"x": "1/y"}}, "starts at 0"),
        ({"equations": {"x": 0, "y": 0}, "initial": {"x": "min(1/y, t)"}}, "division by zero"),
        ({"new_infections": {"x": "x"}}, "not infected"),
        ({"disease_free": {"x": "x"}}, "must be constant"),
    ],
)
def test_bad_table(tables, message):
    with pytest.raises(InputError, match=message):
        model_from_tables({"equations": {"x": "-x"}, **tables})


def test_format():
    body = '\n[equations]\nx = "-x"'
    assert model_from_text("format = 1" + body) == model_from_text(body)
    with pytest.raises(InputError, match="upgrade epiproof"):
        model_from_text("format = 2\n[a_later_table]" + body)
    with pytest.raises(InputError, match="unknown format"):
        model_from_text("format = 0" + body)


def test_loading_needs_no_heavy_library():
    code = (
        "import sys; from epiproof.papers.catalog import bundled_model as load;"
        "load('delayed-siqs'); print({'networkx', 'libsbml', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
