"""What a claim may say."""

import pytest
import sympy as sp

from epiproof.analytic.model.errors import InputError
from epiproof.analytic.model.symbols import R0, Endemic, Mean, Var
from support import model, model_from_text

beta, tau = sp.symbols("beta tau")
S, I = (Var(name, "compartment", True) for name in "SI")


def claim(holds, **keys):
    return model(
        {"S": "I(t - tau) - beta*k*S*mean(I)", "I": "beta*k*S*mean(I) - I(t - tau)"},
        ["I"],
        parameters={"beta": 2, "tau": 1},
        classes={"values": "1..5"},
        claims=[{"holds": holds, **keys}],
    ).claims[0]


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
    found = model({"I": "R0*I*(1 - I) - I"}, ["I"], parameters={"R0": 2}, claims=[table]).claims[0]
    assert found.subject == (R0, sp.Symbol("R0"))
    assert found.over[0][0] == sp.Symbol("R0") != R0


def test_a_model_without_infection():
    text = '[equations]\nx = "-x"\n[[claims]]\nholds = "{}"'
    assert (
        model_from_text(text.format("stable(equilibrium)")).claims[0].equilibrium == "equilibrium"
    )
    for holds in ("stable(endemic)", "R0 > 1"):
        with pytest.raises(InputError, match="under `infected`"):
            model_from_text(text.format(holds))


@pytest.mark.parametrize(
    ("holds", "keys", "message"),
    [
        ("stabel(endemic)", {}, "did you mean `stable`"),
        ("stable(endemc)", {}, "did you mean `endemic`"),
        ("stable(endemic) and R0 > 1", {}, "one thing in each claim"),
        ("not exists(endemic)", {}, "whole of `holds`"),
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
        ("nonnegative", {"over": {"tau": "0..inf"}}, "finite"),
        ("nonnegative", {"over": {"tau": 3}}, "not a range"),
        ("nonnegative", {"set": {"tau": -1}}, "not negative"),
    ],
)
def test_bad_claim(holds, keys, message):
    with pytest.raises(InputError, match=message):
        claim(holds, **keys)
