"""The generated code against the numpy path."""

from bisect import bisect_left
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from scipy.integrate import solve_ivp

from epiproof.numeric.instance import Instance
from epiproof.numeric.simulation.field import field_of
from epiproof.numeric.simulation.run import simulate
from random_models import random_models
from support import model, siqs


def by_method_of_steps(instance, until):
    """The state at `until`, from scipy and `Instance.rates`; its pieces end on every kink."""
    start, pieces = instance.history(), []
    echoes = product(*(np.arange(0, until, delay) for delay in instance.delays.values()))
    ends = sorted(
        {round(sum(echo), 12) for echo in echoes if 0 < sum(echo) < until - 1e-9} | {until}
    )

    def state_at(time):
        if time <= 0 or not pieces:
            return instance.history(min(time, 0.0))
        return pieces[min(bisect_left(ends, time), len(pieces) - 1)](time).reshape(start.shape)

    def rates(t, y):
        past = {delay: state_at(t - length) for delay, length in instance.delays.items()}
        return instance.rates(y.reshape(start.shape), past, t).ravel()

    state = start.ravel()
    for span in pairwise([0, *ends]):
        piece = solve_ivp(rates, span, state, "DOP853", dense_output=True, rtol=1e-11, atol=1e-14)
        state = piece.y[:, -1]
        pieces.append(piece.sol)
    return state.reshape(start.shape)


@given(random_models())
def test_compiled_and_numpy_paths_agree(source):
    instance = Instance(source)
    until = min([8, *(6 * delay for delay in instance.delays.values())])
    found = simulate(instance, until, [until], rtol=1e-10, keep_states=True)
    assert found.states[0] == pytest.approx(
        by_method_of_steps(instance, until), rel=1e-7, abs=1e-11
    )


def test_every_function_of_the_grammar():
    source = model(
        {
            "a": "exp(-a) - log(1 + b^2) + sqrt(2 + sin(a*t)) - tanh(a)*cos(pi*b)",
            "b": "min(a, 2*b, 0.7) - max(b, a/3) + abs(a - 1)^1.5 - b^-2/50 + 2^(-b)",
            "c": "(a if 1 < a < 9 or b == 5 else -b) if not t > 7 and c != 9 else a^b",
        },
        initial={"a": 1.5, "b": 1, "c": 0.1},
    )
    instance = Instance(source)
    found = simulate(instance, 2, [2], rtol=1e-11, keep_states=True)
    assert found.states[0] == pytest.approx(by_method_of_steps(instance, 2), rel=1e-8)


def test_delayed_and_nested_couplings_with_time():
    source = model(
        {"x": "sin(t) - k*x*U(t - 0.7) + V(t - 1/3)"},
        classes={"values": [1, 3, 4]},
        definitions={"U": "mean(k*x)", "V": "mean(x(t - 0.5)*U*cos(t*k))"},
        initial={"x": "exp(t/k)"},
    )
    instance = Instance(source)
    found = simulate(instance, 3, [3], rtol=1e-10, keep_states=True)
    assert found.states[0] == pytest.approx(by_method_of_steps(instance, 3), rel=1e-7)


def test_neither_size_nor_parameters_change_the_code():
    settings = [{}, {"n": 7}, {"mu": 0, "tau": 0, "lambda": 1}]
    assert len({field_of(Instance(siqs(values)).system).rates for values in settings}) == 1
