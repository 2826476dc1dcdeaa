"""Claims about an equilibrium's roots: stable and unstable."""

from __future__ import annotations

from functools import partial

import numpy as np

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.reading.toml.claim_parser import ClaimParser
from epiproof.numeric.equilibria import SteadyState
from epiproof.verify.certificates.certificate import Certificate
from epiproof.verify.claims.kind import Kind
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
    subject_name,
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
    return Probe(
        "holds" if found.stability == wanted else "fails", detail, margins, position, ("analyze",)
    )


def worst(probes: list[Probe]) -> Probe:
    order = ("fails", "undecided", "holds")
    return min(probes, key=lambda probe: (order.index(probe.status), probe.margins))


def _probe(wanted: str, study: Study, claim: Claim) -> Probe:
    points = subjects(study, claim)
    return worst([probe_point(study, p, wanted) for p in points]) if points else absent(claim)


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


def _confirm(study: Study, claim: Claim, probe: Probe) -> list[str]:
    return confirm_point(study, addressed(study, probe))


def _certify(wanted: str, study: Study, claim: Claim) -> str | None:
    texts = []
    for point in subjects(study, claim):
        certificate = study.certificate(point)
        if isinstance(certificate, str) or bool(certificate.unstable) == (wanted == "stable"):
            return None
        texts.append(certificate_text(certificate))
    return " ".join(texts)


def _kind(form: str, meaning: str) -> Kind:
    return Kind(
        form,
        ClaimParser.about_equilibrium,
        lambda claim: f"the {subject_name(claim)} is {meaning}",
        Method(partial(_probe, form), _confirm, partial(_certify, form)),
    )


KINDS = (_kind("stable", "locally asymptotically stable"), _kind("unstable", "unstable"))
