"""The claim that the solution from [initial] stays at or above 0."""

from __future__ import annotations

import numpy as np

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.reading.toml.claim_parser import ClaimParser
from epiproof.numeric.instance import Instance
from epiproof.numeric.reference import reference_states
from epiproof.numeric.simulation.run import simulate
from epiproof.verify.claims.kind import Kind
from epiproof.verify.search.probe import Method, Probe
from epiproof.verify.study import Study

_ROUNDING = 1e-7  # of a compartment's largest value


def natural_horizon(instance: Instance) -> float:
    """Several delays, and many times the time in which a typical rate acts."""
    start, typical = instance.history(), int(instance.floats.probability.argmax())
    size = np.abs(start[:, typical]).max() or 1.0
    rates = []
    for row in range(len(start)):
        pushed = start.copy()
        pushed[row] += 1e-3 * size
        rates.append(
            abs(instance.rates(pushed) - instance.rates(start))[row, typical] / (1e-3 * size)
        )
    middle = float(np.median([rate for rate in rates if 0 < rate < np.inf] or [1.0]))
    return 6 * max(instance.delays.values(), default=0.0) + 40 / middle


def _probe(study: Study, claim: Claim) -> Probe:
    instance = study.instance
    horizon = natural_horizon(instance)
    samples = int(np.clip(3e6 // instance.history().size, 20, 800))
    delay = min(filter(None, instance.delays.values()), default=horizon)
    times = np.unique(
        [
            *np.linspace(0, horizon, samples),
            *np.linspace(0, 3 * min(delay, horizon / 30), samples // 4),
        ]
    )
    states = simulate(instance, horizon, times, 1e-9, keep_states=True, max_steps=50_000).states
    assert states is not None
    peaks = np.abs(states).max(axis=(0, 2))[:, None] + 1e-300
    relative = states / peaks
    when, row, column = np.unravel_index(relative.argmin(), relative.shape)
    lowest, margin = states[when, row, column], float(relative[when, row, column])
    if margin > -_ROUNDING:
        later = float(relative[len(times) // 10 :].min())
        return Probe(
            "holds", f"nothing falls below 0 up to t = {horizon:.4g}", (later + _ROUNDING,)
        )
    model = study.model
    where = (
        f" at {model.classes.index.label} = {instance.floats.index[column]:g}"
        if model.classes
        else ""
    )
    detail = (
        f"`{model.compartments[row].label}`{where} falls to {lowest:.4g} at t = {times[when]:.4g}"
    )
    command = ("simulate", "--until", f"{1.2 * times[when] or 1:.3g}")
    return Probe("fails", detail, (margin,), (times[when], row, column, lowest), command)


def _confirm(study: Study, claim: Claim, probe: Probe) -> list[str]:
    time, row, column, lowest = probe.evidence
    states = reference_states(study.instance, np.array([time]))
    if states is None or abs(states[0, row, column] - lowest) > abs(lowest) / 10:
        return []
    return [f"A second integrator gives {states[0, row, column]:.4g} there."]


def _read(parser: ClaimParser, claim: Claim) -> Claim:
    parser.accept("nonnegative")
    return claim


def _wording(claim: Claim) -> str:
    return "the solution from [initial] stays at or above 0"


KINDS = (Kind("nonnegative", _read, _wording, Method(_probe, _confirm)),)
