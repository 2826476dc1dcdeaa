"""Claims about an equilibrium's roots: stable and unstable."""

from __future__ import annotations

from functools import partial

import numpy as np

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.reading.toml.claim_parser import ClaimParser
from epiproof.numeric.equilibria import SteadyState
from epiproof.verify.claims.kind import Kind
from epiproof.verify.perturbation import measured_root
from epiproof.verify.prover import catalog
from epiproof.verify.roots.spectrum import Spectrum
from epiproof.verify.search.jumps import confirm_swept_clean, is_swept_clean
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

_AGREEMENT = 0.2  # a measured exponent blends the rightmost roots where they are close


def moving_spectrum(study: Study, point: SteadyState) -> Spectrum:
    return study.spectrum(point, 3 if study.model.classes else 6, with_totals=False)


def stability_of(study: Study, point: SteadyState) -> str:
    found = moving_spectrum(study, point).stability
    return "stable" if found == "inconclusive" and is_swept_clean(study, point) else found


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
    if found.stability == "inconclusive" and is_swept_clean(study, point):
        detail = (
            f"{described(study, point)} is stable: a rate jumps there, and a small infection ends "
            "in a finite time"
        )
        if wanted == "stable":
            return Probe("holds", detail, (1.0, 1.0))
        return Probe("fails", detail, (-1.0, -1.0), address(study, point))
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


def confirm_point(study: Study, point: SteadyState) -> str | None:
    """A simulation of the full equations must measure the growth or decay that the roots give."""
    found = moving_spectrum(study, point)
    if found.stability == "inconclusive":
        return confirm_swept_clean(study, point) if is_swept_clean(study, point) else None
    measured = measured_root(study, point)
    if measured is None or not found.roots or (measured.real > 0) != bool(found.unstable):
        return None
    rates = [
        root.value.real for root in found.roots if (root.value.real > 0) == (measured.real > 0)
    ]
    if not any(abs(measured.real - rate) < _AGREEMENT * abs(rate) for rate in rates):
        return None
    trend = "grows" if measured.real > 0 else "decays"
    return f"in a simulation a small perturbation {trend} with the exponent {root_text(measured)}"


def _confirm(study: Study, claim: Claim, probe: Probe) -> str | None:
    return confirm_point(study, addressed(study, probe))


def _kind(form: str, meaning: str, *provers: catalog.Prover) -> Kind:
    return Kind(
        form,
        ClaimParser.about_equilibrium,
        lambda claim: f"the {subject_name(claim)} is {meaning}",
        Method(partial(_probe, form), _confirm),
        provers,
        prefers_balls=True,
        needs_equilibrium=True,
    )


KINDS = (
    _kind(
        "stable",
        "locally asymptotically stable",
        catalog.by_stable_roots,
        catalog.by_attraction,
        catalog.by_extinction,
    ),
    _kind("unstable", "unstable", catalog.by_unstable_root),
)
