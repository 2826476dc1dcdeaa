"""The delayed SIQS model written out for jitcdde and for scipy, each used at its best.

Run as `simulation_peers.py MODEL N RTOL METHOD`, it is scipy's whole job in a new process.
"""

from __future__ import annotations

import bisect
import json
import sys
import warnings
from collections.abc import Callable, Mapping
from contextlib import chdir
from tempfile import TemporaryDirectory

import numpy as np
from scipy.integrate import solve_ivp

TIMES = np.arange(1501.0)
MODELS: dict[str, dict[str, float]] = {
    "base": {"lambda": 0.2, "mu": 0.06, "gamma": 0.06, "tau": 6},
    "oscillating": {"lambda": 1, "mu": 0.001, "gamma": 0.5, "tau": 50},
}
INLINING = [
    "-fno-semantic-interposition",
    "-finline-limit=1000000",
    *(
        f"--param=large-{name}=10000000"
        for name in ("stack-frame", "stack-frame-growth", "function-insns", "unit-insns")
    ),
]

Solver = Callable[[float], np.ndarray]  # from a tolerance to the mean of I at TIMES
Family = Callable[[Mapping[str, float]], Solver]  # from the values of the parameters


def _classes(n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The degrees, their probabilities, their weights in Θ, and the history."""
    k = np.arange(1.0, n + 1)
    p = k**-2.8 / np.sum(k**-2.8)
    phi = 0.5 * k**0.75 / (1 + 0.02 * k**0.75)
    infected = np.where((k >= 5) & (k <= 9), 0.01, 0.0)
    return k, p, p * phi / (p @ k), np.concatenate([1 - infected, infected, np.zeros(n)])


def by_scipy(values: Mapping[str, float], n: int, method: str) -> Solver:
    """The method of steps: one call of solve_ivp for each length of the delay."""
    k, p, weights, start = _classes(n)
    contact, mu, gamma, tau = values["lambda"] * k, values["mu"], values["gamma"], values["tau"]
    survival = gamma * np.exp(-mu * tau)

    def rates(t: float, y: np.ndarray, past: Callable[[float], np.ndarray]) -> np.ndarray:
        S, I, Q = y.reshape(3, n)
        new, back = contact * S * (weights @ I), survival * past(t - tau)[n : 2 * n]
        changes = [mu - new + back - mu * S, new - (mu + gamma) * I, gamma * I - back - mu * Q]
        return np.concatenate(changes)

    def solve(rtol: float) -> np.ndarray:
        state, past, means = start, lambda t: start, np.empty(len(TIMES))
        options = {"dense_output": True, "rtol": rtol, "atol": rtol * 1e-4}
        for first in np.arange(0, TIMES[-1], tau):
            span = (first, min(first + tau, TIMES[-1]))
            piece = solve_ivp(rates, span, state, method, args=(past,), **options)
            inside = slice(bisect.bisect_left(TIMES, span[0]), bisect.bisect(TIMES, span[1]))
            state, past = piece.y[:, -1], piece.sol
            means[inside] = p @ past(TIMES[inside])[n : 2 * n]
        return means

    return solve


def by_jitcdde(n: int, inline: bool) -> Family:
    """Compiles once, with a helper for Θ, for each delayed term and for their place in the past.
    The rates are control parameters, so that one compilation serves both models."""
    import symengine  # scipy's process must not pay for these
    from jitcdde import jitcdde, t, y
    from jitcxde_common import DEFAULT_COMPILE_ARGS

    k, p, weights, start = _classes(n)
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 10 * n))  # it sorts helpers recursively
    controls = symengine.symbols("contact mu gamma tau survival")
    contact, mu, gamma, tau, survival = controls
    theta, back = symengine.Symbol("theta"), [symengine.Symbol(f"back{i}") for i in range(n)]
    helpers = [(theta, symengine.Add(*(weights[i] * y(n + i) for i in range(n))))]
    helpers += [(back[i], survival * y(n + i, t - tau)) for i in range(n)]
    new = [contact * k[i] * y(i) * theta for i in range(n)]
    rates = [mu - new[i] + back[i] - mu * y(i) for i in range(n)]
    rates += [new[i] - (mu + gamma) * y(n + i) for i in range(n)]
    rates += [gamma * y(n + i) - back[i] - mu * y(2 * n + i) for i in range(n)]
    past = {"delays": [tau], "max_delay": 50, "automatic_anchor_helpers": True}
    dde = jitcdde(rates, helpers=helpers, control_pars=controls, verbose=False, **past)
    flags = [*DEFAULT_COMPILE_ARGS, *(INLINING if inline else ())]
    with TemporaryDirectory() as empty, chdir(empty):  # or its build reads our pyproject.toml
        dde.compile_C(simplify=False, extra_compile_args=flags)

    def at(values: Mapping[str, float]) -> Solver:
        numbers = [float(values[name]) for name in ("lambda", "mu", "gamma", "tau")]

        def solve(rtol: float) -> np.ndarray:
            dde.max_delay = numbers[3]
            dde.purge_past()
            dde.constant_past(start)
            dde.set_parameters(*numbers, numbers[2] * np.exp(-numbers[1] * numbers[3]))
            dde.set_integration_parameters(rtol=rtol, atol=rtol * 1e-4, first_step=1e-3)
            dde.adjust_diff(1e-8)
            with warnings.catch_warnings(action="ignore"):  # about outputs inside a step
                return np.array([p @ dde.integrate(time)[n : 2 * n] for time in TIMES])

        return solve

    return at


if __name__ == "__main__":
    name, size, tolerance, method = sys.argv[1:]
    print(json.dumps(by_scipy(MODELS[name], int(size), method)(float(tolerance)).tolist()))
