"""Claims of global stability. Slow convergence is no counterexample; another attractor is."""

from __future__ import annotations

from dataclasses import replace
from itertools import chain

import numpy as np

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.reading.toml.claim_parser import ClaimParser
from epiproof.numeric.equilibria import SteadyState
from epiproof.numeric.reference import reference_states
from epiproof.verify.claims.existence import confirm_points
from epiproof.verify.claims.kind import Kind
from epiproof.verify.claims.stability import confirm_point, probe_point, stability_of
from epiproof.verify.findings import invasion
from epiproof.verify.prover import catalog
from epiproof.verify.search.fates import Fate, fates, horizon_for
from epiproof.verify.search.probe import (
    Method,
    Probe,
    absent,
    address,
    addressed,
    described,
    subject_name,
    subjects,
)
from epiproof.verify.study import Study

_ARRIVED = 1e-3  # distance, relative to each compartment's size


def _target(study: Study, claim: Claim) -> SteadyState | None:
    """Of several endemic states, only a stable one can be meant."""
    points = subjects(study, claim)
    stable = (point for point in points if stability_of(study, point) == "stable")
    return next(chain(stable, points), None)


def _rivals(study: Study, target: SteadyState) -> list[SteadyState]:
    """Other equilibria at which a solution with every compartment occupied can stay or arrive."""
    others = [point for point in study.equilibria.points if point is not target]
    stable = [p for p in others if stability_of(study, p) == "stable"]
    inner = [p for p in others if p.kind == "endemic" and _is_occupied(p.state)]
    return [*stable, *(point for point in inner if point not in stable)]


def _is_occupied(state: np.ndarray) -> bool:
    """In every class that has anybody in it."""
    return bool((state[:, state.any(axis=0)] > 0).all())


def _is_continuum(study: Study, target: SteadyState) -> bool:
    """Among a continuum of disease-free states, attraction means that infection dies out."""
    is_marginal = stability_of(study, target) == "marginal"
    return target.kind == "disease_free" and is_marginal and invasion(study).stability == "stable"


def _probe(study: Study, claim: Claim) -> Probe:
    target = _target(study, claim)
    if target is None:
        return absent(claim)
    local = probe_point(study, target, "stable")
    if local.status == "fails":
        return local
    if rivals := _rivals(study, target):
        stability = stability_of(study, rivals[0])
        detail = f"there is also {described(study, rivals[0])}, which is {stability}"
        margins = (-1.0 if stability == "stable" else -0.5,)
        return Probe("fails", detail, margins, address(study, rivals[0]), ("analyze",))
    if _is_continuum(study, target):
        return replace(
            local, status="holds", detail="infection cannot invade the disease-free states"
        )
    return local


def _swing(means: np.ndarray, sizes: np.ndarray) -> float:
    return float((np.ptp(means, axis=0) / sizes).max())


def _sizes(study: Study, target: SteadyState, history: np.ndarray) -> np.ndarray:
    probability = study.instance.floats.probability
    resting = np.abs(target.state) @ probability
    return np.where(resting > 0, resting, np.abs(history) @ probability + 1e-300)


def _cycles(fate: Fate, sizes: np.ndarray) -> bool:
    """Whether the last half of the run swings to and fro without shrinking."""
    _, _, third, fourth = np.array_split(fate.means, 4)
    signal = np.vstack([third, fourth])[:, (np.ptp(fourth, axis=0) / sizes).argmax()]
    crossings = np.count_nonzero(np.diff(signal > (signal.max() + signal.min()) / 2))
    swing = _swing(fourth, sizes)
    return int(crossings) >= 4 and swing > 10 * _ARRIVED and swing > 0.97 * _swing(third, sizes)


def _simulate(study: Study, claim: Claim) -> Probe:
    first = _probe(study, claim)
    if first.status != "holds":
        return first
    target = _target(study, claim)
    assert target is not None
    core, probability = study.balance.core, study.instance.floats.probability
    rates = [root.value.real for root in study.spectrum(target, 2).roots if root.value != 0]
    rate, scale = (rates or [1.0])[0], study.function(target).scale
    horizon = horizon_for(study, rate, scale)
    is_free = target.kind == "disease_free"
    watched = [not _is_continuum(study, target) or x in core.infected for x in core.compartments]
    floor = 1e-14 * (np.abs(target.state).max() or 1) if is_free or not core.infected else None
    arrivals = []
    for fate in fates(study, target.state, horizon, floor):
        if fate is None:
            return Probe("undecided", "a simulation failed or took too long", first.margins)
        sizes = _sizes(study, target, fate.history)
        distance = (np.abs(fate.means - target.state @ probability) / sizes)[:, watched].max(axis=1)
        third, fourth = (part.max() for part in np.array_split(distance, 4)[2:])
        is_slow = abs(rate) * horizon < 12
        if fourth > _ARRIVED and not is_slow and _cycles(fate, sizes):
            detail = "a solution from a feasible history keeps oscillating round the stable state"
            return Probe("fails", detail, (-1.0,), fate)
        arrivals.append(fourth < _ARRIVED or fourth < third or is_slow)
    if not arrivals or not all(arrivals):
        return Probe(
            "undecided", "a solution had not begun to converge when its run ended", first.margins
        )
    return replace(
        first,
        detail=f"{first.detail}, and solutions from {len(arrivals)} feasible histories approach it",
    )


def _confirm(study: Study, claim: Claim, probe: Probe) -> str | None:
    target = _target(study, claim)
    assert target is not None
    if isinstance(fate := probe.finding, Fate):
        states = reference_states(study.instance, fate.times, study.whole_state(fate.history))
        if states is None:
            return None
        means = states[:, study.balance.rows] @ study.instance.floats.probability
        if _cycles(replace(fate, means=means), _sizes(study, target, fate.history)):
            return "a second integrator, at a tighter tolerance, oscillates too"
        return None
    point = addressed(study, probe)
    if point is not target and _is_occupied(point.state):
        return confirm_points(study, [point])
    return confirm_point(study, point)


def _wording(claim: Claim) -> str:
    return (
        f"the {subject_name(claim)} is globally attractive: it attracts every feasible history in "
        "which each compartment is occupied"
    )


KINDS = (
    Kind(
        "attracts",
        ClaimParser.about_equilibrium,
        _wording,
        Method(_probe, _confirm, _simulate),
        (catalog.by_extinction, catalog.by_attraction),
        needs_equilibrium=True,
    ),
)
