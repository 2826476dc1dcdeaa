"""The rule for formulas accepts textbook identities, and refuses their tempting neighbours."""

import random

import pytest
import sympy as sp
from sympy import Derivative, exp, log, oo, sqrt

from epiproof.verify.checker.certificate import Refused
from epiproof.verify.checker.formulas import Statement, judge_formulas
from epiproof.verify.formulas import formula_verdict, integral

x, y, a, b = sp.symbols("x y a b")
f, g = sp.Function("f"), sp.Function("g")
POSITIVE = (x > 0, y > 0)


def accepts(left, right, assumed=(), relation="=", **more):
    statement = Statement("It holds.", sp.S(left), relation, sp.S(right), **more)
    try:
        return judge_formulas([statement], assumed).verdict == "proved"
    except Refused:
        return False


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ((x * y) ** a, x**a * y**a),
        ((x**a) ** b, x ** (a * b)),
        (sqrt(x**2), x),
        (log(x**2), 2 * log(x)),
        (log(x / y), log(x) - log(y)),
        (sqrt(x * y) / sqrt(x), sqrt(y)),
        (f(sqrt(4 * x**2)), f(2 * x)),
    ],
)
def test_the_rules_of_powers_need_positive_bases(left, right):
    assert accepts(left, right, POSITIVE)
    assert not accepts(left, right)
    assert not accepts(left, right, (x < 0, y < 0))


@pytest.mark.parametrize(
    ("left", "right", "assumed"),
    [
        (sqrt(x**2), -x, [x < 0]),
        ((x / y) ** a, (-x) ** a / (-y) ** a, [x < 0, y < 0]),
        (x ** ((3 - a) / (1 - a)), x * x ** (2 / (1 - a)), POSITIVE),
        (12**a, 4**a * 3**a, []),
        (exp(a * log(x) + b), x**a * exp(b), POSITIVE),
        (log(1 + 1 / (exp(x) - 1)), x - log(exp(x) - 1), POSITIVE),
        (y ** ((x - 1) / (sqrt(x) + 1)), y ** (sqrt(x) - 1), POSITIVE),
    ],
)
def test_true_identities(left, right, assumed):
    assert accepts(left, right, assumed)


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (sqrt(x + y), sqrt(x) + sqrt(y)),
        (log(x + y), log(x) + log(y)),
        (log(x) * log(y), log(x * y)),
        (x ** (a + sp.Rational(1, 2)), x**a * x),
        (sqrt((x - y) ** 2), x - y),
        (log(-x) - log(-y), log(x / y)),
        (f(x), f(y)),
        (f(x), g(x)),
        (sp.nan, sp.nan),
        (oo, oo),
        (sp.Float(0.5) * x, x / 2),
    ],
)
def test_false_or_meaningless_identities(left, right):
    assert not accepts(left, right, POSITIVE)


def random_formula(rng, depth):
    """Positive for positive x and y."""
    if depth == 0:
        return rng.choice([x, y, x + 1, sp.S(2), sp.S(6)])
    first, second = random_formula(rng, depth - 1), random_formula(rng, depth - 1)
    exponent = rng.choice([a, a + 1, 1 / (1 - a), sp.S.Half, sp.Rational(-2, 3)])
    return rng.choice([first * second, first / second, first + second, first**exponent])


def test_random_formulas_against_sympy_and_their_values():
    rng = random.Random(0)
    point = {x: sp.Rational(7, 5), y: sp.Rational(3, 11), a: sp.Rational(2, 7)}
    for _ in range(40):
        formula = random_formula(rng, 2)
        assert accepts(Derivative(formula, x), formula.diff(x), POSITIVE)
        assert accepts(formula, sp.expand_power_base(formula, force=True), POSITIVE)
        for other in (formula.xreplace({a: a + 1}), formula.subs({x: y, y: x}, simultaneous=True)):
            if abs((formula - other).xreplace(point).evalf(40)) > 1e-25:
                assert not accepts(formula, other, POSITIVE)


def test_a_closed_form_meets_its_equation_and_boundary_or_is_refused():
    equation = Derivative(f(x), x) + a * f(x)
    assert accepts(equation, 0, solutions={f(x): b * exp(-a * x)})
    assert accepts(f(0), b, solutions={f(x): b * exp(-a * x)})
    assert not accepts(equation, 0, solutions={f(x): b * exp(a * x)})
    assert not accepts(equation, 0)
    assert not accepts(f(0), 0, solutions={f(x): 1 / (1 + 1 / x)})


def test_an_arbitrary_function_follows_the_chain_rule():
    wave = Derivative(f(x, y), x) + Derivative(f(x, y), y)
    assert accepts(wave, 0, solutions={f(x, y): g(x - y)})
    assert not accepts(wave, 0, solutions={f(x, y): g(x + y)})
    assert not accepts(Derivative(f(x, y), x), Derivative(f(x, y), y))


def test_a_switch_has_no_derivative():
    assert not accepts(Derivative(sp.Piecewise((1, x > 1), (0, True)), x), 0)


def test_inequalities_and_contradictions():
    assert accepts(Derivative(x / (x + y), x), 0, POSITIVE, ">")
    assert not accepts(Derivative(x / (x + y), y), 0, POSITIVE, ">")
    assert not accepts(x**2, 0, relation=">")
    assert not accepts(-x, 0, (x > 1, x < 0), ">")


@pytest.mark.parametrize(
    ("integrand", "low", "value", "is_true"),
    [
        (y / x**2, y, 1, True),
        (1 / (x * (x + 1)), y, log(1 + 1 / y), True),
        (y / x, y, oo, True),
        (y / x**2, y, 2, False),
        (y / x**2, y, oo, False),
        (-y / x, y, oo, False),
        (1 / x**2, -y, -1 / y, False),  # through a pole
        (1 / (x - 2) ** 2, 1, -1, False),  # likewise
        (1 / x, 1, 0, False),
    ],
)
def test_integrals_to_infinity(integrand, low, value, is_true):
    statement = integral("The area.", integrand, x, sp.S(low), sp.S(value))
    found = formula_verdict("", "", [statement], [y > 0, x > 3])
    assert found.verdict == ("proved" if is_true else "inconclusive")


def test_a_forged_primitive_is_refused():
    area = sp.Integral(1 / x**2, (x, 1, oo))
    assert accepts(area, 1, primitive=x)
    assert not accepts(area, 2, primitive=2 * x)
    assert not accepts(area, 1)


def test_a_sign_that_is_taken_from_an_example_is_stated():
    statement = Statement("A root.", sqrt((x - y) ** 2), "=", y - x)
    found = formula_verdict("", "", [statement], example={x: sp.S(1), y: sp.S(2)})
    assert (found.verdict, found.evidence, found.assumptions) == ("proved", "checked", (y - x > 0,))
    wrong = formula_verdict("", "", [statement], example={x: sp.S(2), y: sp.S(1)})
    assert (wrong.verdict, wrong.evidence) == ("inconclusive", None)
