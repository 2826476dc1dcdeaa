"""The claim that the solution from [initial] stays at or above 0."""

from __future__ import annotations

import numpy as np

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.reading.toml.claim_parser import ClaimParser
from epiproof.numeric.instance import Instance
from epiproof.numeric.reference import reference_states
from epiproof.numeric.simulation.run import simulate
from epiproof.verify.claims.kind import Kind
from epiproof.verify.prover import catalog
from epiproof.verify.search.fates import natural_horizon
from epiproof.verify.search.probe import Method, Probe
from epiproof.verify.study import Study

_ROUNDING = 1e-7  # of a compartment's largest value
_EXTENSIONS = 2


def _run(instance: Instance, horizon: float) -> tuple[np.ndarray, np.ndarray]:
    samples = int(np.clip(3e6 // instance.history().size, 20, 800))
    delay = min(filter(None, instance.delays.values()), default=horizon)
    early = np.linspace(0, 3 * min(delay, horizon / 30), samples // 4)
    times = np.unique([*np.linspace(0, horizon, samples), *early])
    states = simulate(instance, horizon, times, 1e-9, keep_states=True, max_steps=50_000).states
    assert states is not None
    return times, states


def _shares(states: np.ndarray) -> np.ndarray:
    """Of each compartment's largest value. One that is all rounding is measured by the others."""
    peaks = np.abs(states).max(axis=(0, 2))[:, None]
    return np.asarray(states / (np.maximum(peaks, 1e-6 * peaks.max()) + 1e-300))


def _time_to_empty(times: np.ndarray, states: np.ndarray) -> float:
    """When a compartment that is still falling steadily would reach 0."""
    half, later = np.searchsorted(times, [0.5 * times[-1], 0.75 * times[-1]])
    before = (states[half] - states[later]) / (times[later] - times[half])
    now = (states[later] - states[-1]) / (times[-1] - times[later])
    is_steady = (now > 0.7 * before) & (now * times[-1] > 1e-6 * np.abs(states).max(axis=0))
    is_steady &= (before > 0) & (states[-1] > 0)
    return float(times[-1] + (states[-1][is_steady] / now[is_steady]).min(initial=np.inf))


def _probe(study: Study, claim: Claim) -> Probe:
    instance = study.instance
    times, states = _run(instance, natural_horizon(instance))
    for _ in range(_EXTENSIONS):
        empty = _time_to_empty(times, states)
        if empty == np.inf or _shares(states).min() <= -_ROUNDING:
            break
        times, states = _run(instance, min(1.5 * empty, 1000 * times[-1]))
    shares = _shares(states)
    when, row, column = np.unravel_index(shares.argmin(), shares.shape)
    course, margin = states[:, row, column], float(shares[when, row, column])
    if margin > -_ROUNDING:
        later = float(shares[len(times) // 10 :].min())
        detail = f"nothing falls below 0 up to t = {times[-1]:.4g}"
        return Probe("holds", detail, (later + _ROUNDING,))
    name = f"`{study.model.compartments[row].label}`"
    if study.model.classes:
        name += f" at {study.model.index_name} = {instance.floats.index[column]:g}"
    detail = f"{name} falls to {course[when]:.4g} at t = {times[when]:.4g}"
    # An overshoot of 0 that then grows would differ between integrators while it is still small.
    moments = np.unique([np.argmax(course <= course[when] / 1000), when])
    finding = (times[moments], row, column, course[moments])
    command = ("simulate", "--until", f"{1.2 * times[when] or 1:.3g}")
    return Probe("fails", detail, (margin,), finding, command)


def _confirm(study: Study, claim: Claim, probe: Probe) -> str | None:
    times, row, column, values = probe.finding
    states = reference_states(study.instance, times)
    if states is None or not np.allclose(states[:, row, column], values, 0.05, 0):
        return None
    return f"a second integrator gives {states[-1, row, column]:.4g} there"


def _read(parser: ClaimParser, claim: Claim) -> Claim:
    parser.accept("nonnegative")
    return claim


def _wording(claim: Claim) -> str:
    return "the solution from [initial] stays at or above 0"


KINDS = (
    Kind("nonnegative", _read, _wording, Method(_probe, _confirm), (catalog.by_inward_field,)),
)
