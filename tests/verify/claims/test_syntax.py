"""What a claim may say."""

import pytest
import sympy as sp

import epiproof
from epiproof.analytic.model.claims import EveryClass
from epiproof.analytic.model.errors import InputError
from epiproof.analytic.model.symbols import R0, Endemic, Mean, Var
from epiproof.verify.claims.registry import read_claims
from support import model, model_from_text

beta, tau = sp.symbols("beta tau")
S, I = (Var(name, "compartment", True) for name in "SI")


def first_claim(source):
    return read_claims(source)[0]


def claim(holds, **keys):
    return first_claim(
        model(
            {"S": "I(t - tau) - beta*k*S*mean(I)", "I": "beta*k*S*mean(I) - I(t - tau)"},
            ["I"],
            parameters={"beta": 2, "tau": 1},
            classes={"values": "1..5"},
            claims=[{"holds": holds, **keys}],
        )
    )


@pytest.mark.parametrize(
    "form", ["stable", "unstable", "exists", "unique", "attracts", "oscillates"]
)
def test_about_an_equilibrium(form):
    for typed in ("endemic", "disease_free", "disease-free"):
        found = claim(f"{form}({typed})")
        assert (found.form, found.equilibrium) == (form, typed.replace("-", "_"))


@pytest.mark.parametrize(
    ("holds", "form", "subject"),
    [
        ("nonnegative", "nonnegative", ()),
        ("persistent(I_k)", "persistent", (I,)),
        ("increasing(R0, β)", "increasing", (R0, beta)),
        ("decreasing(endemic(mean(I)), tau)", "decreasing", (Endemic(Mean(I)), tau)),
        ("independent(R_0, tau)", "independent", (R0, tau)),
        ("R0 == 3*beta", "==", (R0, 3 * beta)),
        ("R₀ = 3·β", "==", (R0, 3 * beta)),
        ("R0 == 1 if tau > 0 else 2", "==", (R0, sp.Piecewise((1, tau > 0), (2, True)))),
        ("R0 ~= 0.9376", "~=", (R0, sp.Rational("0.9376"), sp.Rational("0.00005"))),
        ("1.870 ≈ R0", "~=", (R0, sp.Rational("1.87"), sp.Rational("0.0005"))),
        ("1 - R0 ~= -1.2e-3", "~=", (1 - R0, sp.Rational("-0.0012"), sp.Rational("0.00005"))),
        ("endemic(mean(I)) < 1", "inequality", (Endemic(Mean(I)) < 1,)),
        ("1 < R0 ≤ 2", "inequality", (sp.Lt(1, R0) & (R0 <= 2),)),
        ("count(endemic) == 2", "count", (2, 2)),
        ("count(endemic) < 2", "count", (0, 1)),
        ("1 < count(endemic)", "count", (2, sp.oo)),
        ("1 <= count(endemic) <= 3", "count", (1, 3)),
        ("count(endemic) != 0", "count", (1, sp.oo)),
        ("count(endemic) != 2", "count !=", (2,)),
        ("not exists(endemic)", "count", (0, 0)),
        ("not (exists(endemic_with(I)))", "count", (0, 0)),
        ("all(beta*k < 20)", "inequality", (EveryClass(beta * Var("k", "index", True) < 20),)),
        ("not R0 > 1", "inequality", (R0 <= 1,)),
        ("(R0 > 1) or (tau < 2)", "inequality", ((R0 > 1) | (tau < 2),)),
        ("R0 == 6 and tau > 0", "inequality", (sp.Eq(R0, 6) & (tau > 0),)),
    ],
)
def test_forms(holds, form, subject):
    found = claim(holds)
    assert (found.name, found.holds, found.form, found.subject) == (holds, holds, form, subject)


def test_lyapunov_function_with_the_equilibrium_in_it():
    found = claim("lyapunov(mean(S - endemic(S)*log(S/endemic(S))), endemic)")
    assert found.subject == (Mean(S - Endemic(S) * sp.log(S / Endemic(S))),)
    assert found.equilibrium == "endemic"


def test_given_over_and_set():
    found = claim(
        "stable(endemic)",
        name="Theorem 1",
        given="1 < R0 < 3 and (tau > 1 or beta <= 2)",
        over={"β": "1/10..5", "tau": [0, 2.5]},
    )
    assert found.given == sp.Lt(1, R0) & (R0 < 3) & ((tau > 1) | (beta <= 2))
    assert found.over == ((beta, sp.Rational(1, 10), 5), (tau, 0, sp.Rational(5, 2)))
    assert claim("nonnegative", set={"tau": "1/2"}).settings == ((tau, sp.S.Half),)
    assert claim("nonnegative", given=["R0 > 1", "tau < 2"]).given == (R0 > 1) & (tau < 2)


def test_a_parameter_named_R0_is_not_the_derived_one():
    table = {"holds": "increasing(R0, R0)", "over": {"R0": "1..2"}}
    found = first_claim(
        model({"I": "R0*I*(1 - I) - I"}, ["I"], parameters={"R0": 2}, claims=[table])
    )
    assert found.subject == (R0, sp.Symbol("R0"))
    assert found.over[0][0] == sp.Symbol("R0") != R0


def test_a_model_without_infection():
    text = '[equations]\nx = "-x"\n[[claims]]\nholds = "{}"'
    assert (
        first_claim(model_from_text(text.format("stable(equilibrium)"))).equilibrium
        == "equilibrium"
    )
    for holds in ("stable(endemic)", "R0 > 1"):
        with pytest.raises(InputError, match="under `infected`"):
            first_claim(model_from_text(text.format(holds)))


@pytest.mark.parametrize(
    ("holds", "keys", "message"),
    [
        ("stabel(endemic)", {}, "did you mean `stable`"),
        ("stable(endemc)", {}, "did you mean `endemic`"),
        ("stable(endemic) and R0 > 1", {}, "one thing in each claim"),
        ("not stable(endemic)", {}, "whole of `holds`"),
        ("count(endemic)", {}, "compared with a number"),
        ("count(endemic) == 1.5", {}, "whole number"),
        ("count(endemic) < 0", {}, "no count"),
        ("stable(endemic_with(S))", {}, "not infected"),
        ("endemic_with(I) > 0", {}, "not a number"),
        ("beta*k < 1", {}, "all\\(...\\)"),
        ("R0 == 1 if all(k > beta) else 2", {}, "after `if`"),
        ("nonnegative", {"over": "every"}, "neither `all`"),
        ("mean(I) < 1", {}, "changes with time"),
        ("endemic(I) < 1", {}, "for each class"),
        ("lyapunov(I, endemic)", {}, "for each class"),
        ("persistent(beta)", {}, "needs a compartment"),
        ("increasing(R0, bta)", {}, "did you mean `beta`"),
        ("R0 ~= beta", {}, "needs a decimal"),
        ("R0 ~= 1/3", {}, "needs one number"),
        ("R0 ~= 0,94", {}, "comma"),
        ("", {}, "unknown kind of claim"),
        ("nonnegative", {"givn": "R0 > 1"}, "did you mean `given`"),
        ("nonnegative", {"given": "R0"}, "a condition is needed"),
        ("nonnegative", {"over": {"tau": "5..1"}}, "the lower first"),
        ("nonnegative", {"over": {"tau": "0..pi"}}, "finite"),
        ("nonnegative", {"over": {"tau": 3}}, "not a range"),
        ("nonnegative", {"set": {"tau": -1}}, "not negative"),
    ],
)
def test_bad_claim(holds, keys, message):
    with pytest.raises(InputError, match=message):
        claim(holds, **keys)


def test_a_slip_in_a_claim_stops_only_its_check():
    text = '[parameters]\na = 1\n[equations]\nx = "-a*x"\n[[claims]]\nholds = "a > 0"\n'
    source = model_from_text(text + '[[claims]]\nholds = "stabel(equilibrium)"')
    assert epiproof.analyze(source).equilibria[0].stability == "stable"
    assert epiproof.check(source, claims="a > 0").passed
    with pytest.raises(InputError, match="did you mean `stable`") as refusal:
        epiproof.check(source)
    place = refusal.value.place
    assert (place.line, place.text[place.column :][: place.width]) == (8, "stabel")


def test_new_names_yield_to_the_models_own():
    tables = {"parameters": {"count": [1, 2], "all": [3, 4]}, "classes": {"values": "1..2"}}
    table = {"holds": "mean(count(k)) < mean(all(k))"}
    found = first_claim(model({"x": "-x"}, claims=[table], **tables))
    counted, every = (Mean(Var(name, "list", True)) for name in ("count", "all"))
    assert found.subject == (counted < every,)


@pytest.mark.parametrize("span", ["0..inf", "0..∞", [0, float("inf")]])
def test_an_unbounded_range(span):
    assert claim("nonnegative", over={"tau": span}).over == ((tau, 0, sp.oo),)


@pytest.mark.parametrize(
    ("rate", "free", "bounds"),
    [
        ("(1 - p)*a - b*x", "a b p", ["p <= 1"]),
        ("a - p*a - b*x", "a b p", ["p <= 1"]),
        ("-(1 - p - q)*a*y + (1 - p - q)*b*y^2", "a b p q", ["p + q <= 1"]),
        ("(a - b)*x - x^2", "a b", []),
        ("(b - a*y/(q + y))*x*y", "a b q", ["a <= b"]),
        ("-a*log(1 - p)*y", "a p", ["p < 1"]),
        ("a*(1 + p*cos(t))*x*y", "a p", ["p <= 1"]),
        ("(1 - exp(-a*b))*y(t - b)", "a b", []),
        ("a*y^q + c*x", "a", []),
    ],
)
def test_over_all(rate, free, bounds):
    values = {"a": 1, "b": 2, "c": -1, "p": 0.25, "q": 0.5}
    table = {"holds": "nonnegative", "given": "b > 1", "over": "all"}
    found = first_claim(model({"x": rate, "y": "-y"}, parameters=values, claims=[table]))
    symbols = sp.symbols(free, seq=True)
    assert found.over == tuple((symbol, 0, sp.oo) for symbol in symbols)
    expected = [*(symbol > 0 for symbol in symbols), *map(sp.sympify, [*bounds, "b > 1"])]
    assert (found.given, found.given_text) == (sp.And(*expected), "b > 1")
