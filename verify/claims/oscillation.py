"""The claim that an equilibrium's rightmost roots are a complex pair."""

from __future__ import annotations

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.reading.toml.claim_parser import ClaimParser
from epiproof.numeric.equilibria import SteadyState
from epiproof.verify.certificates.rightmost import leads_with_pair
from epiproof.verify.claims.kind import Kind
from epiproof.verify.claims.stability import worst
from epiproof.verify.perturbation import measured_root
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


def _proved_pair(study: Study, point: SteadyState) -> bool | None:
    return leads_with_pair(
        study.balance, point, study.function(point), study.spectrum(point, 4).roots[:2]
    )


def _confirm(study: Study, claim: Claim, probe: Probe) -> list[str]:
    point = addressed(study, probe)
    confirmations = ["Ball arithmetic shows that the rightmost root is real."] * (
        _proved_pair(study, point) is False
    )
    measured, root = measured_root(study, point), study.spectrum(point, 4).roots[0].value
    if measured is not None and abs(measured - root) < 0.05 * abs(root):
        confirmations.append(
            f"In a simulation a small perturbation has the exponent {root_text(measured)}."
        )
    return confirmations


def _certify(study: Study, claim: Claim) -> str | None:
    if all(_proved_pair(study, point) for point in subjects(study, claim)):
        return "Ball arithmetic shows that the rightmost roots are a complex pair."
    return None


def _wording(claim: Claim) -> str:
    return f"the rightmost roots at the {subject_name(claim)} are a complex pair"


KINDS = (
    Kind("oscillates", ClaimParser.about_equilibrium, _wording, Method(_probe, _confirm, _certify)),
)
