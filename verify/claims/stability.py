"""Claims about an equilibrium's roots: stable, unstable and oscillates."""

from __future__ import annotations

import numpy as np

from epiproof.analytic.model.claims import Claim
from epiproof.numeric.equilibria import SteadyState
from epiproof.verify.certificates.certificate import Certificate
from epiproof.verify.certificates.rightmost import leads_with_pair
from epiproof.verify.perturbation import measured_root
from epiproof.verify.roots.spectrum import Spectrum
from epiproof.verify.search.probe import (
    Method,
    Probe,
    absent,
    address,
    addressed,
    described,
    root_text,
    subjects,
)
from epiproof.verify.study import Study


def moving_spectrum(study: Study, point: SteadyState) -> Spectrum:
    return study.spectrum(point, 3 if study.model.classes else 6, with_totals=False)


def stability_margins(study: Study, point: SteadyState) -> tuple[float, float]:
    """The least damping ratio, which a slow real root cannot flatten; and a margin for real roots.

    The second is 1 − R0 or a product over the roots, so that a fixed one does not hide the others.
    """
    found, scale = moving_spectrum(study, point), study.function(point).scale
    roots = np.array([root.value for root in found.moving if root.value != 0])
    damping = float((-roots.real / np.abs(roots)).min(initial=1))
    if point.kind == "disease_free" and study.R0 is not None:
        return damping, 2 / (1 + study.R0) - 1
    return damping, float(np.prod(np.minimum(np.abs(roots.real) / scale, 1)) * np.sign(damping))


def probe_point(study: Study, point: SteadyState, wanted: str) -> Probe:
    found = moving_spectrum(study, point)
    margins = tuple(m if wanted == "stable" else -m for m in stability_margins(study, point))
    name = described(study, point)
    if found.stability == "inconclusive":
        return Probe("undecided", f"at {name}, {found.reason}")
    if found.stability == "marginal":
        return Probe("undecided", f"{name} has a root on the imaginary axis", margins)
    detail = f"{name} is {found.stability}"
    if found.roots:
        detail += f", with the rightmost root {root_text(found.roots[0].value)}"
    position = address(study, point)
    return Probe("holds" if found.stability == wanted else "fails", detail, margins, position)


def worst(probes: list[Probe]) -> Probe:
    order = ("fails", "undecided", "holds")
    return min(probes, key=lambda probe: (order.index(probe.status), probe.margins))


def _probe_stability(study: Study, claim: Claim) -> Probe:
    points = subjects(study, claim.equilibrium)
    return (
        worst([probe_point(study, p, claim.form) for p in points])
        if points
        else absent(claim.equilibrium)
    )


def certificate_text(certificate: Certificate) -> str:
    width = max(2 * certificate.radius, 1e-50)
    text = (
        f"Ball arithmetic encloses the equilibrium to within {width:.0e}, and counts "
        f"{certificate.unstable or 'no'} root{'s' * (certificate.unstable != 1)} on the right"
    )
    if certificate.enclosures:
        root, radius = certificate.enclosures[0]
        imaginary = f" + {root.imag:.13g}i" if root.imag else ""
        text += (
            f"; one is within {2 * radius + 1e-13 * abs(root):.0e} of {root.real:.13g}{imaginary}"
        )
    return text + "."


def confirm_point(study: Study, point: SteadyState) -> list[str]:
    """What a certificate and a simulation say for the count; nothing if the certificate differs."""
    found, certificate = moving_spectrum(study, point), study.certificate(point)
    confirmations = []
    if isinstance(certificate, Certificate):
        if bool(certificate.unstable) != bool(found.unstable):
            return []
        confirmations.append(certificate_text(certificate))
    measured = measured_root(study, point)
    if measured is not None and (measured.real > 0) == bool(found.unstable):
        trend = "grows" if measured.real > 0 else "decays"
        confirmations.append(
            f"In a simulation a small perturbation {trend} with the exponent {root_text(measured)}."
        )
    return confirmations


def _confirm_stability(study: Study, claim: Claim, probe: Probe) -> list[str]:
    return confirm_point(study, addressed(study, probe))


def _certify_stability(study: Study, claim: Claim) -> str | None:
    texts = []
    for point in subjects(study, claim.equilibrium):
        certificate = study.certificate(point)
        if isinstance(certificate, str) or bool(certificate.unstable) == (claim.form == "stable"):
            return None
        texts.append(certificate_text(certificate))
    return " ".join(texts)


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
    return Probe("holds" if first.imag else "fails", detail, (margin,), address(study, point))


def _probe_oscillation(study: Study, claim: Claim) -> Probe:
    points = subjects(study, claim.equilibrium)
    return worst([_probe_pair(study, p) for p in points]) if points else absent(claim.equilibrium)


def _proved_pair(study: Study, point: SteadyState) -> bool | None:
    return leads_with_pair(
        study.balance, point, study.function(point), study.spectrum(point, 4).roots[:2]
    )


def _confirm_oscillation(study: Study, claim: Claim, probe: Probe) -> list[str]:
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


def _certify_oscillation(study: Study, claim: Claim) -> str | None:
    if all(_proved_pair(study, point) for point in subjects(study, claim.equilibrium)):
        return "Ball arithmetic shows that the rightmost roots are a complex pair."
    return None


STABILITY = Method(_probe_stability, _confirm_stability, _certify_stability)
OSCILLATION = Method(_probe_oscillation, _confirm_oscillation, _certify_oscillation)
