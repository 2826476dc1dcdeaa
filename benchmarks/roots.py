"""The rightmost roots with a complete count: beside tdcpy, and as the classes grow."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

import numpy as np
import tdcpy
from measure import Row, faster, megabytes, peak_memory, timed, within

import epiproof
from epiproof.verify.roots.spectrum import Spectrum
from epiproof.verify.study import Study

MODELS = {"base": {}, "oscillating": {"lambda": 1, "mu": 0.001, "gamma": 0.5, "tau": 50}}
# Both sides find every root right of this line; ours lists five, and so goes past it.
REGIONS = {"base": -0.2, "oscillating": -0.002025}
SIZES = (1000, 10_000, 100_000)


def rows() -> Iterator[Row]:
    for name in MODELS:
        yield _against_tdcpy(name)
    for name in MODELS:
        yield from _scaling(name)


def _ours(model: epiproof.Model, wanted: int) -> Spectrum:
    """From the parameters: the equilibrium is part of the job."""
    study = Study(model)
    return study.spectrum(study.equilibria.of_kind("endemic")[0], wanted)


def _matrices(model: epiproof.Model) -> tuple[np.ndarray, np.ndarray]:
    """For S and I alone, which spares the peer a third of the unknowns."""
    p = {str(symbol): float(value) for symbol, value in model.parameters}
    state, k = epiproof.analyze(model, roots=1).equilibria[1], np.arange(1, p["n"] + 1)
    phi = p["a"] * k ** p["alpha"] / (1 + p["b"] * k ** p["alpha"])
    spread = np.outer(
        p["lambda"] * k * state.state["S"], phi * k ** -p["r"] / (k ** (1 - p["r"])).sum()
    )
    force, unit = np.diag(p["lambda"] * k * state.couplings["Theta"]), np.eye(len(k))
    present = np.block(
        [[-p["mu"] * unit - force, -spread], [force, spread - (p["mu"] + p["gamma"]) * unit]]
    )
    delayed = np.kron([[0, p["gamma"] * np.exp(-p["mu"] * p["tau"])], [0, 0]], unit)
    return np.dstack([present, delayed]), np.array([0, p["tau"]])


def _against_tdcpy(name: str) -> Row:
    """The peer gets its matrices for nothing, and the coarsest grid that finds the roots."""
    logging.getLogger("tdcpy").setLevel(logging.ERROR)
    model, left = epiproof.load("delayed-siqs", MODELS[name]), REGIONS[name]
    seconds, found = timed(partial(_ours, model, 5), 20)
    ours = np.array([root.value for root in found.roots if root.value.real > left])
    system = tdcpy.RDDE(*_matrices(model))
    for nodes in (2, 3, 4, 6, 8, 11, 15):
        peer, (roots, _) = timed(
            partial(tdcpy.roots, system, left, discretization=nodes, max_size_evp=9999)
        )
        gaps = np.abs(ours[:, None] - (roots.real + 1j * np.abs(roots.imag)))
        if gaps.size and max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 1e-8:
            return faster(
                f"Roots, n = 100, {name}, against tdcpy on {nodes} nodes", seconds, peer, 100
            )
    raise SystemExit(f"tdcpy's roots of the {name} model differ from ours")


def _mean_time(job: Callable[[], Spectrum], calls: int) -> float:
    """Samples are about equally long at every n: a brief one would catch the best moment."""
    return timed(lambda: [job() for _ in range(calls)], 2)[0] / calls


def _scaling(name: str) -> Iterator[Row]:
    jobs = [
        partial(_ours, epiproof.load("delayed-siqs", MODELS[name] | {"n": n}), 5) for n in SIZES
    ]
    times = [_mean_time(job, SIZES[-1] // n) for job, n in zip(jobs, SIZES)]
    memories = [*map(peak_memory, jobs)]
    for sizes, time, memory in zip(pairwise(SIZES), pairwise(times), pairwise(memories)):
        job = f"Roots, {name}, n = {sizes[1]:,} against {sizes[0]:,}"
        yield within(f"{job}: time", time[1], time[0], 12)
        yield within(f"{job}: memory", memory[1], memory[0], 12, megabytes)
    yield within(
        f"Roots, {name}, n = {SIZES[-1]:,}: memory against 1 GB", memories[-1], 1e9, 1, megabytes
    )
