"""The signs that the checker allows include the sign that is taken, at every admissible point.

Points are rational and include the closed ends. Values come from sympy: exactly where they are
rational, and otherwise from 50 digits.
"""

from itertools import product
from random import Random

import pytest
import sympy as sp
from flint import fmpq

from epiproof.analytic.model.symbols import Absolute, Sojourn
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.signs import NOT_MINUS, PLUS, ZERO, Interval

SYMBOLS = sp.symbols("x y z")
HALF = sp.Rational(1, 2)
# Few values, so that ties and zeros are common.
GRID = [sp.Rational(n) for n in ("-3", "-1", "-1/2", "0", "1/4", "1/2", "1", "2", "4")]
ENDS = [(0, None), (0, None), (0, 1), (1, None), (None, 0), (-1, 1), (None, None), (1, 2), (1, 1)]
FUNCTIONS = {
    "polynomials": [],
    "fractions": [lambda a, b: a / b, lambda a, b: a / (1 + b**2)],
    "roots": [lambda a, b: sp.sqrt(a), lambda a, b: a ** sp.Rational(3, 2), lambda a, b: a**b],
    "exponentials": [
        lambda a, b: sp.exp(-a),
        lambda a, b: sp.log(a),
        lambda a, b: sp.tanh(a),
        lambda a, b: Sojourn(a, b),
    ],
    "switches": [
        lambda a, b: sp.Min(a, b),
        lambda a, b: sp.Max(a, b),
        lambda a, b: Absolute(a - b),
        lambda a, b: sp.Piecewise((a, a > b), (b - 1, True)),
        lambda a, b: sp.Piecewise((a, (a >= 0) & (b < 1)), (b, True)),
    ],
}


class Undefined(Exception):
    pass


def value_at(expr, point):
    """From the leaves up, so that nothing undefined cancels."""
    if not expr.args:
        return point.get(expr, expr)
    if isinstance(expr, sp.Piecewise):
        return next(value_at(value, point) for value, test in expr.args if value_at(test, point))
    parts = [value_at(part, point) for part in expr.args]
    if expr.is_Pow and not expr.exp.is_Integer and (parts[0] < 0 or parts == [0, 0]):
        raise Undefined
    value = expr.func(*parts)
    if isinstance(value, sp.Expr) and not value.is_Rational and not value.evalf().is_real:
        raise Undefined
    return value


def sign_at(expr, point):
    """None where it is not defined, or too near 0 to tell."""
    try:
        value = value_at(expr, point)
    except Undefined:
        return None
    if not value.is_Rational and abs(value := value.evalf(50)) < 1e-40:
        return None
    return int(sp.sign(value))


def random_interval(random):
    """With the values of the grid that lie in it."""
    low, high = random.choice(ENDS)
    has_low, has_high = (
        end is not None and (low == high or random.random() < 0.6) for end in (low, high)
    )
    inside = [
        value
        for value in (*GRID, 3 * HALF)
        if (low is None or value > low or (has_low and value == low))
        and (high is None or value < high or (has_high and value == high))
    ]
    ends = (None if end is None else fmpq(end) for end in (low, high))
    return Interval(*ends, has_low, has_high), inside


def random_polynomial(random, leaves):
    terms = (
        random.choice([1, 1, -1, -1, 2, HALF])
        * sp.Mul(*random.choices(leaves, k=random.choice([0, 1, 1, 2])))
        for _ in range(random.choice([1, 2, 2, 3]))
    )
    return sp.Add(*terms)


def random_atom(random, functions):
    while True:
        a, b = (random_polynomial(random, SYMBOLS) for _ in range(2))
        if a.free_symbols and b != 0:
            return random.choice(functions)(random.choice([a, *SYMBOLS]), b)


def counterexamples(kind, seed):
    """And whether the answer ruled out a sign."""
    random, functions = Random(seed), FUNCTIONS[kind]
    intervals, values = zip(*(random_interval(random) for _ in SYMBOLS))
    leaves = [*SYMBOLS, *(random_atom(random, functions) for _ in range(2 if functions else 0))]
    relations = [
        (random_polynomial(random, leaves), random.choice([PLUS, NOT_MINUS, NOT_MINUS, ZERO]))
        for _ in range(random.choice([0, 1, 1, 2]))
    ]
    expr = random_polynomial(random, leaves)
    if relations and random.random() < 0.5:  # so that the relation matters
        expr += relations[0][0] * random.choice([1, *leaves])
    allowed = Facts(dict(zip(SYMBOLS, intervals))).assuming(relations).signs(expr)
    if len(allowed) == 3:
        return [], False
    points = [dict(zip(SYMBOLS, point)) for point in product(*values)]
    wrong = [
        (expr, set(allowed), intervals, relations, point)
        for point in random.sample(points, min(len(points), 40))
        if all(sign_at(relation, point) in signs for relation, signs in relations)
        and sign_at(expr, point) not in {None, *allowed}
    ]
    return wrong, True


@pytest.mark.parametrize("kind", FUNCTIONS)
def test_no_sign_that_is_taken_is_ruled_out(kind):
    results = [counterexamples(kind, seed) for seed in range(35)]
    assert [wrong[0] for wrong, _ in results if wrong] == []
    assert sum(is_informative for _, is_informative in results) >= 10


def test_a_power_with_a_difference_for_exponent_may_have_the_base_0():
    x, a = sp.symbols("x a")
    intervals = {x: Interval(fmpq(0), None, True), a: Interval(fmpq(2))}
    assert 0 in Facts(intervals).assuming([(1 - x ** (a - 1), PLUS)]).signs(x)


def test_a_relation_may_hold_a_stay_whose_length_has_no_sign():
    x, y = SYMBOLS[:2]
    facts = Facts({x: Interval(fmpq(0))}).assuming([(Sojourn(x, y) - 1, PLUS)])
    assert 1 in facts.signs(Sojourn(x, y) - x)
