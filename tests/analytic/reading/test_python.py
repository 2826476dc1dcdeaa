"""Models from dictionaries of Python's, numpy's and sympy's values."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

from epiproof.analytic.model.errors import InputError
from epiproof.analytic.reading.files import model_from_tables
from epiproof.analytic.reading.settings import with_settings
from epiproof.verify.claims.registry import read_claims
from support import model, siqs

S, I, Q, k, t, phi, Theta = sp.symbols("S I Q k t phi Theta")
lam, mu, gamma, tau, a, alpha, b, r = sp.symbols("lambda mu gamma tau a alpha b r")
mean, past = sp.Function("mean"), sp.Function("I")


def test_the_bundled_model_from_sympy():
    back = gamma * sp.exp(-mu * tau) * past(t - tau)
    values = {lam: 0.2, mu: sp.Float(0.06), gamma: np.float32(0.06), tau: np.int64(6)}
    values |= {a: Fraction(1, 2), alpha: Decimal("0.75"), b: "1/50", r: np.array(2.8), "n": 100}
    tables = {
        "title": siqs().title,
        "infected": [I],
        "parameters": values,
        "classes": {"index": k, "values": "1..n", "weight": k**-r},
        "definitions": {phi: a * k**alpha / (1 + b * k**alpha), Theta: mean(phi * I) / mean(k)},
        "equations": {
            S: mu - lam * k * S * Theta + back - mu * S,
            past(t).diff(t): lam * k * S * Theta - (mu + gamma) * past(t),
            sp.Function("Q")(t): gamma * I - back - mu * Q,
        },
        "initial": {past: sp.Piecewise((0.01, sp.Le(5, k) & (k <= 9)), (0, True)), S: 1 - I},
    }
    assert model_from_tables(tables) == replace(siqs(), claims=())


def test_a_model_takes_its_own_expressions_back():
    base = siqs()
    rates = {
        var: base.without_definitions(rate) for var, rate in zip(base.compartments, base.equations)
    }
    again = model(rates, parameters=dict(base.parameters), classes={"values": "1..n"})
    assert again.equations == tuple(rates.values())


@pytest.mark.parametrize(
    ("expr", "text"),
    [
        (0.1 * I - 1e-7, "0.1*I - 1e-7"),
        (sp.Float("0.123456789012345678901234567891", 30), "0.123456789012345678901234567891"),
        (sp.Symbol("I", positive=True) * sp.Symbol(r"\mu") * sp.Symbol("μ"), "I*mu^2"),
        ((-2 * I) ** 3 / (1 - I) ** sp.Rational(-2, 3), "(-2*I)^3*(1 - I)^(2/3)"),
        ((I**mu) ** mu - I ** (mu**mu), "(I^mu)^mu - I^mu^mu"),
        (sp.E * sp.pi * sp.sqrt(2), "exp(1)*pi*sqrt(2)"),
        (abs(I) + sp.Max(I, mu) * sp.tanh(I), "abs(I) + max(I, mu)*tanh(I)"),
        (sp.Heaviside(t - 5, 1) * I, "I*(0 if t < 5 else 1)"),
        (sp.Piecewise((1, ~((I > 1) & (t < 2))), (2, True)), "1 if not (I > 1 and t < 2) else 2"),
    ],
    ids=str,
)
def test_expressions(expr, text):
    found, expected = (model({"I": e}, parameters={"mu": 1}).equations[0] for e in (expr, text))
    assert sp.simplify(found - expected) == 0


def test_pairs_are_flows():
    by_pairs = model_from_tables({"flows": {(None, S): 1, (S, I): S * I, ("I", None): I}})
    assert by_pairs == model_from_tables({"flows": {"-> S": "1", "S -> I": "S*I", "I ->": "I"}})


@pytest.mark.parametrize("kind", [np.array, np.float32, sp.Matrix, sp.Array, tuple])
def test_arrays(kind):
    def built(w, matrix):
        tables = {"parameters": {"w": w, "C": matrix}, "classes": {"values": range(1, 3)}}
        return model({"I": "w*mix(C, I)"}, **tables)

    w, matrix = [0.1, 2], [[0.3, 1], [2, 0.7]]
    assert built(kind(w), kind(matrix)) == built(w, matrix)
    other = built([0, 0], [[0, 0], [0, 0]])
    assert with_settings(other, {sp.Symbol("w"): kind(w), "C": kind(matrix)}) == built(w, matrix)


def test_settings_take_the_same_values():
    given = {lam: np.float64(0.1), mu: sp.Rational(1, 3), "gamma": sp.log(2), tau: sp.Float(2.5)}
    typed = {"lambda": "0.1", "mu": "1/3", "gamma": "log(2)", "tau": "2.5"}
    assert with_settings(siqs(), given) == with_settings(siqs(), typed)


def test_a_claim_from_sympy():
    claims = [{"holds": sp.Symbol("R0") > mu, "given": mu > 0, "over": {mu: (0, 0.5)}}]
    (found,) = read_claims(model({I: -mu * I}, [I], parameters={mu: 1}, claims=claims))
    assert (found.form, found.given, found.over) == ("inequality", mu > 0, ((mu, 0, sp.S.Half),))


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (sp.I * mu, 'Symbol\\("I"\\)'),
        (sp.Symbol("mu + 1"), "not a valid name"),
        (sp.Symbol("nu"), "unknown name `nu`"),
        (sp.besselj(0, I), "`besselj` has no meaning"),
        (sp.Piecewise((1, t > 0)), "leaves cases open"),
        (past(t - mu).diff(t), "neutral"),
        (past(t + 1), "advanced"),
        (sp.Pow(9, sp.Pow(9, 9, evaluate=False), evaluate=False), "too large"),
        (sp.oo, "finite"),
        (np.nan, "finite"),
        (np.True_, "not a number"),
        (1j, "not a number"),
        (None, "not a number"),
        (len, "not a number"),
    ],
    ids=range(14),
)
def test_refusals(value, message):
    with pytest.raises(InputError, match=message) as caught:
        model({I: value}, parameters={mu: 1})
    assert "equations.I" in str(caught.value)
