import sys

import sympy as sp

from epiproof.analytic.algebra.budget import within_calls, within_terms
from epiproof.analytic.algebra.rational import fraction

x, y = sp.symbols("x y")


def test_our_algebra_stops_at_a_count_of_terms():
    def step():
        return len(fraction((x + y + 1) ** 20)[0].args)

    assert within_terms(step, 200) is None
    assert within_terms(step, 1000) == 231  # the monomials of degree 20 or less


def test_a_step_in_sympy_that_never_ends_is_stopped():
    def endless():
        while True:
            sp.Integer(3).is_prime, sp.Dummy()

    tracer = sys.gettrace()
    assert within_calls(endless, 1000) is None
    assert within_calls(lambda: within_calls(endless, 1000) or 3, 10**6) == 3
    assert sys.gettrace() is tracer
