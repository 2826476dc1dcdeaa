"""Claims about the direction of the bifurcation at which a parameter takes R0 through 1.

At R0 = 1 the steady equations F have one null direction v, with the left null vector w. Along it
the endemic branch obeys a·s/2 + b·(R0 − 1) = 0, where a = w·F″(v, v) and b = w·∂F′/∂R0·v (Castillo-
Chavez and Song 2004). The bifurcation is forward if s > 0 for R0 > 1.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.errors import EpiproofError, InputError
from epiproof.analytic.reading.toml.claim_parser import ClaimParser
from epiproof.verify.claims.kind import Kind
from epiproof.verify.prover import catalog
from epiproof.verify.search.probe import Method, Probe
from epiproof.verify.search.values import is_surely_true, slack
from epiproof.verify.study import Study

_MAX_UNKNOWNS = 600
_DECADES = 12
_STEP = 1e-7
_LEVEL = 1e-4  # a smaller share of a's terms may be the error of that step


@dataclass(frozen=True, eq=False)
class _Branch:
    """The endemic states near the threshold are free + size·(R0 − 1)·direction, and R0 − 1 is
    `slope` times the relative change of the parameter. `clearness` is a's share of its terms."""

    threshold: Study
    direction: np.ndarray
    size: float
    slope: float
    clearness: float


def _value(study: Study, parameter: sp.Symbol) -> float:
    return float(dict(study.model.parameters)[parameter])


def _threshold(study: Study, parameter: sp.Symbol) -> Study | None:
    """At the positive value nearest to the present one at which R0 is 1."""
    here = abs(_value(study, parameter)) or 1.0

    @cache
    def excess(decades: float) -> float:
        """log R0, which is nearly linear in the decades, so that few steps find its root."""
        with suppress(EpiproofError):
            if (R0 := study.at({parameter: here * 10**decades}).R0) is not None:
                return float(np.log(np.clip(R0, 1e-300, 1e300)))
        return np.nan

    for distance in range(1, _DECADES + 1):
        for near, far in ((distance - 1, distance), (1 - distance, -distance)):
            if excess(near) * excess(far) <= 0 and excess(near) != excess(far):
                with suppress(ValueError, RuntimeError):
                    root = brentq(excess, near, far, xtol=1e-13)
                    if abs(excess(root)) < 1e-11:  # and not a jump
                        return study.at({parameter: here * 10**root})
    return None


def _branch(threshold: Study, parameter: sp.Symbol) -> _Branch | str:
    balance, free = threshold.balance, threshold.equilibria.reference
    moved = threshold.at({parameter: _value(threshold, parameter) * (1 + 10 * _STEP)})
    if free is None or moved.R0 is None or moved.equilibria.reference is None:
        return "there is no disease-free state at the threshold"
    if free.size > _MAX_UNKNOWNS:
        return "there are too many classes for the centre manifold"
    jacobian = balance.jacobian(free).dense()
    if not np.isfinite(jacobian).all():
        return "the equations have no derivative at the disease-free state"
    norms = np.abs(jacobian).max(axis=1)
    norms = np.where(norms > 1e-12 * norms.max(), norms, norms.max() or 1.0)
    left, sizes, right = np.linalg.svd(jacobian / norms[:, None])
    if sizes[-1] > 1e-9 or (sizes[:-1] < 1e-11).any():
        return "the zero root at the threshold is not simple"
    w, v = left[:, -1] / norms, right[-1].reshape(free.shape)
    infected = v[[var in balance.core.infected for var in balance.core.compartments]]
    v = v * np.sign(infected.sum()) * (np.abs(free).max() or 1.0) / np.abs(v).max()
    curvature = (balance.jacobian(free + _STEP * v).dense() - jacobian) / _STEP
    a, terms = w @ curvature @ v.ravel(), np.abs(w) @ np.abs(curvature) @ np.abs(v.ravel())
    shift = moved.balance.jacobian(moved.equilibria.reference).dense() - jacobian
    if abs(moved.R0 - 1) < 1e-11 or not abs(a) > _LEVEL * terms:
        return "the bifurcation is degenerate, or nearly so"
    b = w @ shift @ v.ravel() / (moved.R0 - 1)
    return _Branch(threshold, v, -2 * b / a, (moved.R0 - 1) / (10 * _STEP), abs(a) / terms)


def _probe(sign: int, study: Study, claim: Claim) -> Probe:
    (parameter,) = claim.subject
    threshold = _threshold(study, parameter)
    if threshold is None:
        return Probe("silent", f"no value of {parameter} was found at which R0 is 1")
    value = _value(threshold, parameter)
    low, high = next(((a, b) for s, a, b in claim.over if s == parameter), (0, np.inf))
    if not low <= value <= high or not slack(_about(claim, parameter), threshold) > 0:
        return Probe("silent", f"R0 is 1 at {parameter} = {value:.6g}, outside the claim's range")
    branch = _branch(threshold, parameter)
    if isinstance(branch, str):
        return Probe("undecided", branch)
    side = "above" if branch.size > 0 else "below"
    detail = f"R0 is 1 at {parameter} = {value:.6g}, and endemic states branch off {side} R0 = 1"
    margin = float(sign * np.sign(branch.size) * branch.clearness)
    command = ("boundary", "--vary", f"{parameter}={value / 2:.3g}..{2 * value:.3g}")
    return Probe("holds" if margin > 0 else "fails", detail, (margin,), branch, command)


def _about(claim: Claim, parameter: sp.Symbol) -> sp.Basic:
    """The parts of `given` that must still hold once the parameter is at the threshold."""
    return sp.And(*(part for part in sp.And.make_args(claim.given) if part.has(parameter)))


def _confirm(study: Study, claim: Claim, probe: Probe) -> str | None:
    """Newton's method on the whole steady equations must find the states that a predicts."""
    (parameter,), branch = claim.subject, probe.finding
    if not is_surely_true(_about(claim, parameter), branch.threshold):
        return None
    for share in (1e-3, 1e-4, 1e-5):
        amount = share * branch.clearness
        change = amount / branch.size / branch.slope
        near = branch.threshold.at({parameter: _value(branch.threshold, parameter) * (1 + change)})
        if abs(change) > 0.1 or near.R0 is None or (free := near.equilibria.reference) is None:
            continue
        expected = amount * branch.direction
        rows = [var in near.balance.core.infected for var in near.balance.core.compartments]
        empty = np.abs(expected).max(axis=1) < 1e-12 * np.abs(expected).max()
        absent = frozenset(
            x for x, a, b in zip(near.balance.core.compartments, rows, empty) if a and b
        )
        state = near.balance.settle(np.maximum(free + 1.5 * expected, 0), absent)
        if state is None or (near.R0 - 1) * branch.size <= 0:
            continue
        if np.abs(state - expected)[rows].max() < 0.05 * np.abs(expected[rows]).max():
            return f"Newton's method finds that small endemic state at R0 = {near.R0:.12g}"
    return None


def _read(parser: ClaimParser, claim: Claim) -> Claim:
    if not parser.model.infected:
        remedy = "list its infected compartments under `infected`"
        raise InputError("the model has no R0", remedy, parser.place)
    parser.open(claim.form)
    parameter = parser.parameter()
    parser.close()
    return replace(claim, subject=(parameter,))


def _kind(form: str, sign: int, side: str) -> Kind:
    def wording(claim: Claim) -> str:
        return f"as {claim.subject[0]} takes R0 through 1, endemic states branch off {side} R0 = 1"

    method = Method(partial(_probe, sign), _confirm)
    return Kind(form, _read, wording, method, (catalog.by_centre_manifold,))


KINDS = (_kind("forward", 1, "above"), _kind("backward", -1, "below"))
