"""Simulation of delayed-siqs beside jitcdde and scipy, and its growth with n and the horizon.

A peer runs at rtol 1e-8. Ours runs at the loosest power of ten whose error is no larger than that
peer's. The error is the largest in the mean of I at 1,501 times, as a share of its peak.
"""

from __future__ import annotations

import json
import sys
import tempfile
from collections.abc import Iterator
from functools import cache, partial

import numpy as np
import simulation_peers
from measure import Row, faster, megabytes, peak_memory, timed, timed_process, within
from simulation_peers import MODELS, TIMES, by_jitcdde, by_scipy

from epiproof import load
from epiproof.numeric.instance import Instance
from epiproof.numeric.simulation.run import Trajectory, simulate

PEER_RTOL, AGREEMENT = 1e-8, 1e-5
TOLERANCES = 10.0 ** -np.arange(3, 13)
SCIPY_METHODS = ("RK45", "DOP853")
SMALL, LARGE, HUGE = 100, 1000, 10_000
OVER_JITCDDE, OVER_SCIPY = 3, 50
TIME_GROWTH, STEP_GROWTH, MEMORY_GROWTH = 12, 1.5, 1.1

_COMMAND = "from epiproof._cli import main; main()"
_FORGET_THE_INTEGRATOR = "import epiproof.numeric.cache as c; c.read_entry = lambda paths: None;"


def rows() -> Iterator[Row]:
    for n in (SMALL, LARGE):
        for name in MODELS:
            job = f"Warm simulation, {name}, n = {n:,}, against inlined jitcdde"
            yield _warm(job, name, n, *_jitcdde_run(name, n), OVER_JITCDDE)
    for name in MODELS:
        yield _against_scipy(name)
    for name in MODELS:
        yield from _new_process(name)
    for name in MODELS:
        yield from _growth(name)


@cache
def _instance(name: str, n: int) -> Instance:
    return Instance(load("delayed-siqs", {**MODELS[name], "n": n}))


def _run(name: str, n: int, rtol: float) -> Trajectory:
    return simulate(_instance(name, n), TIMES[-1], TIMES, rtol)


@cache
def _reference(name: str, n: int) -> np.ndarray:
    return _run(name, n, 1e-13).means["I"]


def _error(name: str, n: int, infected: np.ndarray) -> float:
    return float(np.abs(infected - _reference(name, n)).max() / _reference(name, n).max())


def _agreed(name: str, n: int, infected: np.ndarray) -> float:
    """The error of an answer that must agree with the reference."""
    if not (error := _error(name, n, infected)) <= AGREEMENT:
        raise RuntimeError(f"the answers for the {name} model at n = {n} differ by {error:.2g}")
    return error


def _tolerance_for(name: str, n: int, error: float) -> float:
    return next(r for r in TOLERANCES if _error(name, n, _run(name, n, r).means["I"]) <= error)


@cache
def _jitcdde(n: int, inline: bool) -> tuple[float, simulation_peers.Family]:
    return timed(partial(by_jitcdde, n, inline))


@cache
def _jitcdde_run(name: str, n: int) -> tuple[float, float]:
    """The time and the error."""
    solve = _jitcdde(n, True)[1](MODELS[name])
    spent, infected = timed(partial(solve, PEER_RTOL), repeats=10 if n == SMALL else 2)
    return spent, _agreed(name, n, infected)


def _warm(job: str, name: str, n: int, peer: float, error: float, target: float) -> Row:
    ours, _ = timed(partial(_run, name, n, _tolerance_for(name, n, error)), repeats=10)
    return faster(f"{job} (error {error:.0e})", ours, peer, target)


def _against_scipy(name: str) -> Row:
    """The method that does best against ours counts."""
    found = []
    for method in SCIPY_METHODS:
        spent, infected = timed(partial(by_scipy(MODELS[name], SMALL, method), PEER_RTOL), 2)
        job = f"Warm simulation, {name}, n = {SMALL}, against scipy's {method} by steps"
        found.append(_warm(job, name, SMALL, spent, _agreed(name, SMALL, infected), OVER_SCIPY))
    return min(found, key=lambda row: row.ratio)


def _new_process(name: str) -> Iterator[Row]:
    """jitcdde is given its quickest set-up, without inlining, and its quickest run, with it."""
    command = [sys.executable, simulation_peers.__file__, name, str(LARGE), str(PEER_RTOL)]
    scipy, text = min(timed_process([*command, method]) for method in SCIPY_METHODS)
    run, error = _jitcdde_run(name, LARGE)
    rtol = _tolerance_for(name, LARGE, min(error, _agreed(name, LARGE, np.array(json.loads(text)))))
    peers = {"jitcdde's set-up and run": _jitcdde(LARGE, False)[0] + run, "scipy": scipy}
    ours = min(_command(name, rtol) for _ in range(3))
    job = f"New process, empty model cache, {name}, n = {LARGE:,}"
    for peer, spent in peers.items():
        yield faster(f"{job}, against {peer}", ours, spent, 1)
    first = _command(name, rtol, _FORGET_THE_INTEGRATOR)
    job = f"First run after installing, which compiles the integrator too, {name}, n = {LARGE:,}"
    yield faster(f"{job}, against the sooner peer", first, min(peers.values()), 1)


def _command(name: str, rtol: float, prelude: str = "") -> float:
    settings = [f"--set={key}={value}" for key, value in {**MODELS[name], "n": LARGE}.items()]
    times = ",".join(f"{time:g}" for time in TIMES)
    options = [*settings, f"--until={TIMES[-1]}", f"--at={times}", f"--rtol={rtol}", "--json"]
    command = [sys.executable, "-c", prelude + _COMMAND, "simulate", "delayed-siqs", *options]
    with tempfile.TemporaryDirectory() as empty:
        spent, text = timed_process(command, env={"EPIPROOF_CACHE": empty})
    _agreed(name, LARGE, np.array(json.loads(text)["means"]["I"]))
    return spent


def _step_time(name: str, n: int) -> tuple[float, int]:
    """With the number of steps. Samples are equally long at every n, since the shortest of a few
    brief ones would catch the machine's best moment."""
    spent, runs = timed(lambda: [_run(name, n, PEER_RTOL) for _ in range(HUGE // n)], repeats=3)
    return spent / sum(run.steps for run in runs), runs[0].steps


def _growth(name: str) -> Iterator[Row]:
    (few_time, few), (many_time, many) = (_step_time(name, n) for n in (LARGE, HUGE))
    sizes = f"{name}, n = {HUGE:,} against {LARGE:,}"
    yield within(f"Time for a step, {sizes}", many_time, few_time, TIME_GROWTH)
    yield within(f"Steps, {sizes}", many, few, STEP_GROWTH, "{:.0f} steps".format)
    instance, until = _instance(name, LARGE), TIMES[-1]
    peaks = (peak_memory(partial(simulate, instance, end)) for end in (10 * until, until))
    job = f"Memory, {name}, n = {LARGE:,}, to t = {10 * until:,.0f} against {until:,.0f}"
    yield within(job, next(peaks), next(peaks), MEMORY_GROWTH, megabytes)


if __name__ == "__main__":
    for row in rows():
        print(row)
