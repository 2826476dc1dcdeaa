"""Claims of uniform persistence."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.errors import InputError
from epiproof.analytic.model.symbols import has_state
from epiproof.analytic.reading.toml.claim_parser import ClaimParser
from epiproof.numeric.equilibria import SteadyState
from epiproof.numeric.reference import reference_states
from epiproof.verify.claims.kind import Kind
from epiproof.verify.claims.stability import confirm_point, probe_point, worst
from epiproof.verify.findings import invasion
from epiproof.verify.prover import catalog
from epiproof.verify.roots.function import characteristic_function
from epiproof.verify.roots.spectrum import spectrum
from epiproof.verify.search.fates import Fate, fates, horizon_for
from epiproof.verify.search.probe import Method, Probe, addressed
from epiproof.verify.study import Study


def _level(study: Study, claim: Claim, state: np.ndarray) -> float:
    return float(study.at_rest((claim.subject[0],), state)[0] @ study.instance.floats.probability)


def _boundary(study: Study, claim: Claim) -> list[SteadyState]:
    return [point for point in study.equilibria.points if _level(study, claim, point.state) <= 0]


def _probe(study: Study, claim: Claim) -> Probe:
    """It fails if an equilibrium without the quantity is stable, since it then attracts some."""
    probes = [probe_point(study, point, "unstable") for point in _boundary(study, claim)]
    if not probes:
        return Probe("holds", "no equilibrium lacks it", (1.0,))
    found = worst(probes)
    if (
        found.status == "undecided"
        and study.equilibria.reference is not None
        and invasion(study).stability == "stable"
    ):
        return replace(found, status="holds")  # a continuum of states: the simulations decide
    return found


def _has_died(study: Study, claim: Claim, history: np.ndarray, last: np.ndarray) -> bool:
    """Whether the run has come to rest without the quantity, where it cannot come back."""
    core = study.balance.core
    if not core.infected or _level(study, claim, last) > 1e-9 * _level(study, claim, history):
        return False
    cleared = np.where([[var in core.infected] for var in core.compartments], 0, last)
    if (
        not np.allclose(cleared, last, 0, 1e-9 * np.abs(history).max())
        or study.balance.imbalance(cleared) > 1e-6
    ):
        return False
    return spectrum(characteristic_function(study.balance, cleared, True), 0).stability == "stable"


def _simulate(study: Study, claim: Claim) -> Probe:
    first = _probe(study, claim)
    if first.status != "holds":
        return first
    points = study.equilibria.points
    around = points[-1].state if points else study.balance.start
    scale = study.function(points[0]).scale if points else 1.0
    lowest = []
    for fate in fates(study, around, horizon_for(study, scale / 25, scale)):
        if fate is None:
            return Probe("undecided", "a simulation failed or took too long", first.margins)
        if _has_died(study, claim, fate.history, fate.last):
            detail = "a solution from a feasible history comes to rest at a disease-free state"
            return Probe("fails", detail, (-1.0,), fate)
        lowest.append(_level(study, claim, fate.last))
    is_continuum = any(
        study.spectrum(p, 0).stability == "marginal" for p in _boundary(study, claim)
    )
    lacks_home = bool(points) and len(_boundary(study, claim)) == len(points)
    if not lowest or is_continuum or lacks_home:
        return Probe("undecided", "no equilibrium holds it, but no run lost it", first.margins)
    return replace(
        first,
        detail=f"each equilibrium without it is unstable, and {len(lowest)} solutions keep it",
    )


def _confirm(study: Study, claim: Claim, probe: Probe) -> str | None:
    if not isinstance(fate := probe.finding, Fate):
        return confirm_point(study, addressed(study, probe))
    states = reference_states(study.instance, fate.times[-1:], study.whole_state(fate.history))
    agrees = states is not None and _has_died(
        study, claim, fate.history, states[-1, study.balance.rows]
    )
    return "a second integrator comes to rest there too" if agrees else None


def _read(parser: ClaimParser, claim: Claim) -> Claim:
    parser.open("persistent")
    quantity = parser.quantity()
    parser.close()
    if not has_state(parser.model.without_definitions(quantity)):
        raise InputError("`persistent` needs a compartment", "write `persistent(I)`", parser.place)
    return replace(claim, subject=(quantity,))


def _wording(claim: Claim) -> str:
    return (
        "the quantity persists uniformly: it ends above one positive level from every feasible "
        "history in which each compartment is occupied"
    )


KINDS = (
    Kind(
        "persistent",
        _read,
        _wording,
        Method(_probe, _confirm, _simulate),
        (catalog.by_persistence,),
    ),
)
