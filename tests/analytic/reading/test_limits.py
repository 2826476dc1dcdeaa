"""Limits, refusals and fuzzing. Without its guard, each large case here would never end."""

import gzip
from contextlib import suppress

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from epiproof.analytic.model import limits
from epiproof.analytic.model.errors import InputError
from epiproof.analytic.reading.files import model_from_tables, read_model
from epiproof.analytic.reading.settings import with_settings
from epiproof.analytic.reading.tables import graphs
from epiproof.papers.catalog import bundled_file
from epiproof.verify.claims.registry import read_claims
from support import model, model_from_text, siqs


def rate(text, **tables):
    return model({"x": text, "y": "0"}, parameters={"a": 9, "b": 1}, **tables)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("9^9^9^9", "too large"),
        ("(9^300)^300", "too large"),
        ("(2*x)^1e9", "too large"),
        ("sqrt(2)^1e9", "too large"),
        ("exp(1e12*log(2))", "too large"),
        ("exp(pi*(1e12*log(2) + 1))", "too large"),
        ("exp(exp(exp(100)))", "too large"),
        ("1e999999999", "too large"),
        ("1e300*1e300", "too large"),
        ("9" * 5000, "too long"),
        ("*".join(["0.7^900"] * 900), "too large"),
        ("(" * 10_000 + "1" + ")" * 10_000, "longer than"),
        ("(" * 5_000 + "1" + ")" * 5_000, "nests more than"),
        ("-" * 10_000 + "1", "nests more than"),
        ("1+1*exp(" * 100, "nests more than"),
    ],
    ids=lambda value: value[:24],
)
def test_huge_expressions(text, message):
    with pytest.raises(InputError, match=message):
        rate(text)
    with pytest.raises(InputError, match=message + "|unknown name `x`"):
        with_settings(rate("a"), {"a": text})


def test_large_expressions_within_the_limits():
    depth = limits.MAX_NESTING - 1
    assert rate("sin(" * depth + "x" + ")" * depth).equations[0].count(sp.sin) == depth
    steps = "".join(f"{n} if t < {n} else " for n in range(60)) + "0.5"
    assert len(rate(steps).equations[0].args) == 61
    assert float(rate("24^0.7654321").equations[0]) == pytest.approx(24**0.7654321, rel=1e-15)


@pytest.mark.parametrize("text", ["a^a^a", "x^(a^a)", "exp(exp(exp(exp(a))))", "x(t - a^a^a)"])
def test_powers_at_the_parameters_values(text):
    with pytest.raises(InputError, match="too large at the parameters' values"):
        rate(text)
    small = model({"x": text}, parameters={"a": -9 if "exp" in text else 1})
    with pytest.raises(InputError, match="too large at the parameters' values"):
        with_settings(small, {"a": 9})


@pytest.mark.parametrize(
    ("first", "step", "message"),
    [
        ("x", "sin(u{0}) + cos(u{0})", "parts"),
        ("x", "u{0}(t - a) + u{0}", "parts"),
        ("x", "sin(u{0})", "levels"),
        ("x + 1", "u{0}^2", "too large"),
        ("9", "u{0}^u{0}", "too large"),
    ],
)
def test_definitions_that_blow_up(first, step, message):
    chain = {"u0": first} | {f"u{n + 1}": step.format(n) for n in range(150)}
    with pytest.raises(InputError, match=message):
        rate("u150", definitions=chain)
    with pytest.raises(InputError, match=message):
        model(dict.fromkeys([*chain, "x"], "0"), parameters={"a": 1}, initial=chain)


def test_a_long_root_behind_a_definition():
    assert rate("c^0.75", definitions={"c": "24"}).equations[0].exp == sp.Rational(3, 4)
    with pytest.raises(InputError, match="move the number to"):
        rate("c^0.7654321", definitions={"c": "24"})


def test_a_long_chain_of_definitions_is_no_problem():
    chain = {f"u{n}": f"u{n + 1} + 1" for n in range(400)} | {"u400": "x"}
    found = rate("u0", definitions=chain)
    assert found.without_definitions(found.equations[0]) == found.compartments[0] + 400


def test_circles():
    with pytest.raises(InputError, match="circular definition: u → v → w → u"):
        rate("u", definitions={"u": "v", "v": "2*w", "w": "u(t - 1)"})
    with pytest.raises(InputError, match="circular definition: x → y → x"):
        rate("0", initial={"x": "1 - y", "y": "1 - x"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x(t + 1)", "advanced"),
        ("x(t + a + b)", "advanced"),
        ("x(t - -2)", "negative"),
        ("x(t - b + a)", "is -8; a delay must be finite and not negative"),
        ("x(t - y)", "state-dependent"),
        ("x(t - u)", "state-dependent"),
        ("x(t/2)", "depends on time"),
        ("x(t - k)", "differs between classes"),
        ("x'(t - 1)", "neutral"),
        ("dx(t - 1)/dt", "neutral"),
        ("dx/dt(t - 1)", "neutral"),
        ("d/dt(x(t - 1))", "neutral"),
        ("diff(x(t - 1), t)", "neutral"),
        ("x(t - (a + b + 1)^900)", "high power"),
    ],
)
def test_delays_that_are_not_supported(text, message):
    with pytest.raises(InputError, match=message):
        rate(text, definitions={"u": "mean(y)"}, classes={"values": "1..3"})


def test_counts():
    with pytest.raises(InputError, match="more than 1,000,000 classes"):
        rate("0", classes={"values": "1..1e12"})
    with pytest.raises(InputError, match="more than 1,000,000 entries"):
        rate("0", classes={"values": range(10**12)})
    with pytest.raises(InputError, match="more than 200 compartments"):
        model({f"x{n}": "0" for n in range(201)})
    with pytest.raises(InputError, match="more than 1,000 definitions"):
        rate("0", definitions={f"u{n}": "1" for n in range(1001)})
    with pytest.raises(InputError, match="more than 1,000,000 classes"):
        siqs({"n": "1e12"})
    with pytest.raises(InputError, match="the delay `tau` is -1"):
        siqs({"tau": -1})


@pytest.mark.parametrize(
    "line",
    [
        "a = " + "[" * 10_000,
        "a = " + "{b = " * 10_000,
        "a." * 100_000 + "a = 1",
        "a = " + "9" * 10_000,
        "a = 1e" + "9" * 30,
        "a = 0x" + "f" * 10_000,
        "\n" * 1_000_001,
    ],
    ids=range(7),
)
def test_huge_toml(line):
    with pytest.raises(InputError, match=r"too deeply|too long|too large|lines"):
        model_from_text(f'[equations]\nx = "-x"\n[parameters]\n{line}')


def test_huge_files(tmp_path, monkeypatch):
    plain, packed = tmp_path / "m.toml", tmp_path / "m.gz"
    with plain.open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    packed.write_bytes(gzip.compress(b" " * 10**7) * 200)  # unpacks to 2 GB
    with pytest.raises(InputError, match="holds more than 20,000,000 bytes"):
        read_model(plain)
    with pytest.raises(InputError, match="unpacks to more than 20,000,000 bytes"):
        read_model(packed)
    monkeypatch.setattr(graphs, "MAX_GRAPH_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than 1,000 bytes"):
        graphs.read_graph(packed)


def test_time_is_the_last_resort(monkeypatch):
    monkeypatch.setattr(
        "epiproof.analytic.reading.expressions.grammar.MAX_EXPRESSION_CALLS", 10_000
    )
    with pytest.raises(InputError, match="too intricate"):
        rate("min(" + ", ".join(f"x^{n} + a*{n}" for n in range(900)) + ")")


@pytest.mark.parametrize(
    "text",
    ["open({path!r}, 'w')", "__import__('pathlib').Path({path!r}).touch()", "x.args", "lambda: 1"],
)
def test_nothing_is_run_as_python(tmp_path, text):
    text = text.format(path=str(tmp_path / "ran"))
    for tables in (
        {"equations": {"x": text}},
        {"equations": {text: "0"}},
        {"equations": {"x": sp.Symbol(text)}},
        {"parameters": {"a": text}},
        {"classes": {"values": text}},
        {"claims": [{"holds": text}]},
    ):
        with pytest.raises(InputError):
            read_claims(model_from_tables({"equations": {"x": "0"}, **tables}))
    assert not list(tmp_path.iterdir())


ATOMS = [
    "x",
    "y",
    "a",
    "b",
    "k",
    "t",
    "pi",
    "0",
    "1",
    "2",
    "-1",
    "0.5",
    "0.7654321",
    "1e300",
    "1e-300",
    "999",
    "x(t-a)",
    "C",
    "w",
]
WORDS = [
    *ATOMS,
    *[
        "+",
        "-",
        "*",
        "/",
        "^",
        "**",
        "(",
        ")",
        "[",
        "]",
        ",",
        "..",
        "<",
        "==",
        "~=",
        "if",
        "else",
        "and",
        "not",
        "exp",
        "min",
        "mean",
        "mix",
    ],
]
WORDS += [
    *[
        "²",
        "⁻",
        "½",
        "⟨",
        "⟩",
        "−",
        "β",
        "_k",
        "'",
        "\\",
        "√",
        "R0",
        "stable",
        "endemic",
        "lyapunov",
        "increasing",
    ]
]
SHAPES = [f"({{}} {sign} {{}})" for sign in "+-*/^"]
SHAPES += [f"{name}({{}})" for name in ["exp", "log", "sqrt", "sin", "tanh", "abs", "mean", "sum"]]
SHAPES += ["min({}, {})", "mix(C, {})", "x(t - {})", "({} if {} < {} else {})"]
FORMULAS = st.recursive(
    st.sampled_from(ATOMS),
    lambda inner: st.builds(str.format, st.sampled_from(SHAPES), inner, inner, inner, inner),
    max_leaves=30,
)
TEXTS = FORMULAS | st.lists(st.sampled_from(WORDS), max_size=12).map(" ".join) | st.text()
VALUES = st.recursive(
    TEXTS | st.none() | st.booleans() | st.integers() | st.floats(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXTS, inner, max_size=2),
    max_leaves=4,
)
SPOTS = [
    "equations.x",
    "definitions.u",
    "initial.x",
    "parameters.a",
    "parameters.w",
    "classes.weight",
    "classes.values",
    "classes.index",
    "disease_free.x",
    "claims.holds",
    "claims.given",
    "claims.over",
    "claims.set",
    "title",
    "infected",
    "format",
    "equations",
    "classes",
    "claims",
]


def read_with(spot, value):
    tables = {
        "infected": ["y"],
        "equations": {"x": "u", "y": "-y"},
        "definitions": {"u": "a*x"},
        "parameters": {"a": 2, "b": 0, "w": [1, 2], "C": [[1, 2], [3, 4]]},
        "classes": {"values": "1..2"},
        "claims": {"holds": "nonnegative"},
    }
    table, _, key = spot.partition(".")
    tables[table] = {**tables.get(table, {}), key: value} if key else value
    with suppress(InputError):
        found = model_from_tables(tables)
        assert hash(found) == hash(model_from_tables(tables))
        assert str(found)
        read_claims(found)


@settings(max_examples=300)
@given(st.sampled_from(SPOTS[:11]), TEXTS)
def test_fuzzed_text_gives_a_model_or_our_own_error(spot, text):
    read_with(spot, text)


@settings(max_examples=150)
@given(st.sampled_from(SPOTS), VALUES)
def test_fuzzed_values_give_a_model_or_our_own_error(spot, value):
    read_with(spot, value)


@settings(max_examples=150)
@given(st.integers(0, 900), st.integers(0, 20), st.text("\"'[]{}=.,#\\\n “”β1/") | TEXTS)
def test_a_damaged_file_gives_a_model_or_our_own_error(start, length, insert):
    text = bundled_file("delayed-siqs").read_text(encoding="utf-8")[:900]
    text = text[: text.rfind("\n\n")]
    try:
        assert model_from_text(text[:start] + insert + text[start + length :]).compartments
    except InputError as error:
        assert error.remedy and error.cause in str(error)
