"""The claim that an equilibrium's rightmost roots are a complex pair."""

from __future__ import annotations

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.reading.toml.claim_parser import ClaimParser
from epiproof.numeric.equilibria import SteadyState
from epiproof.verify.claims.kind import Kind
from epiproof.verify.claims.stability import worst
from epiproof.verify.perturbation import measured_root
from epiproof.verify.prover import catalog
from epiproof.verify.search.probe import (
    Method,
    Probe,
    absent,
    address,
    addressed,
    described,
    root_text,
    subject_name,
    subjects,
)
from epiproof.verify.study import Study


def _probe_pair(study: Study, point: SteadyState) -> Probe:
    found, name = study.spectrum(point, 4), described(study, point)
    if not found.roots:
        return Probe("undecided", f"no root was located at {name}")
    first = found.roots[0].value
    rival = next((r.value for r in found.roots if bool(r.value.imag) != bool(first.imag)), None)
    lead = 1.0 if rival is None else (first.real - rival.real) / (abs(first) + abs(rival))
    margin = min(lead, first.imag / abs(first)) if first.imag else -lead
    detail = f"the rightmost root of {name} is {root_text(first)}"
    if abs(margin) < 1e-9:
        return Probe("undecided", f"{detail}, level with a root of the other kind", (margin,))
    return Probe(
        "holds" if first.imag else "fails", detail, (margin,), address(study, point), ("analyze",)
    )


def _probe(study: Study, claim: Claim) -> Probe:
    points = subjects(study, claim)
    return worst([_probe_pair(study, p) for p in points]) if points else absent(claim)


def _confirm(study: Study, claim: Claim, probe: Probe) -> str | None:
    point = addressed(study, probe)
    measured, root = measured_root(study, point), study.spectrum(point, 4).roots[0].value
    # The error must be small beside the lead of the real root over any pair.
    if measured is None or abs(measured - root) > min(0.05, -probe.margins[0] / 10) * abs(root):
        return None
    return f"in a simulation a small perturbation has the exponent {root_text(measured)}"


def _wording(claim: Claim) -> str:
    return f"the rightmost roots at the {subject_name(claim)} are a complex pair"


KINDS = (
    Kind(
        "oscillates",
        ClaimParser.about_equilibrium,
        _wording,
        Method(_probe, _confirm),
        (catalog.by_oscillation,),
        prefers_balls=True,
        needs_equilibrium=True,
    ),
)
