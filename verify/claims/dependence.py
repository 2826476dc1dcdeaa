"""Claims that a quantity rises with a parameter, falls with it, or does not depend on it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import sympy as sp
from flint import arb

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.reading.toml.claim_parser import ClaimParser
from epiproof.verify.claims.kind import Kind
from epiproof.verify.search.probe import Method, Probe
from epiproof.verify.search.space import whole_parameters
from epiproof.verify.search.values import (
    TIE,
    ball_of,
    relative_gap,
    second_value,
    slack,
    value_of,
)
from epiproof.verify.study import Study, decimal

_STEPS = (1e-1, 1e-2, 1e-4)
_BY_BALLS = "Ball arithmetic from the exact parameters"
_BY_OTHER = "A second computation (a finer quadrature, or R0 from the matrices by iteration)"


def _neighbours(study: Study, claim: Claim) -> list[tuple[sp.Rational, Study]]:
    """Studies with the parameter moved a little, the furthest first, inside the box and `given`."""
    parameter = claim.subject[1]
    here = dict(study.model.parameters)[parameter]
    low, high = next(((a, b) for s, a, b in claim.over if s == parameter), (-sp.oo, sp.oo))
    size = abs(here) or min(high - low, 1)
    is_whole = parameter in whole_parameters(study.model)
    steps = [sp.S.One] if is_whole else [decimal(float(size) * step, 1) for step in _STEPS]
    found = []
    for step in steps if claim.over else steps[1:] or steps:
        value = here + step if here + step <= high else here - step
        if low <= value and slack(claim.given, other := study.at({parameter: value})) > 0:
            found.append((value, other))
    return found


def _change(
    sign: int, study: Study, claim: Claim, value: sp.Rational, other: Study
) -> tuple[float, str]:
    """The claim's margin between two values of the parameter, and the figures."""
    quantity, parameter = claim.subject
    here = dict(study.model.parameters)[parameter]
    before, after = value_of(quantity, study), value_of(quantity, other)
    rise = relative_gap(after, before) * (1 if value > here else -1)
    detail = (
        f"the value goes from {before:.10g} to {after:.10g} as {parameter} goes "
        f"from {float(here):.10g} to {float(value):.10g}"
    )
    return sign * rise if sign else -abs(rise), detail


def _probe(sign: int, study: Study, claim: Claim) -> Probe:
    neighbours = _neighbours(study, claim)
    if not neighbours:
        return Probe("silent", "the parameter cannot move without leaving `given`")
    # Without a range the claim is local, and only the shortest step speaks for the point itself.
    changes = [(*_change(sign, study, claim, *pair), pair[0]) for pair in neighbours]
    margin, detail, value = min(changes if claim.over else changes[-1:], key=lambda c: c[0])
    if np.isnan(margin):
        return Probe("undecided", "the value is not a number")
    if margin < -TIE:
        return Probe("fails", detail, (margin,), value)
    if sign == 0 or max(change[0] for change in changes) > TIE:
        return Probe("holds", detail, (margin,))
    return Probe("undecided", f"it does not change within rounding: {detail}", (margin,))


def _confirm(sign: int, study: Study, claim: Claim, probe: Probe) -> list[str]:
    quantity, parameter = claim.subject
    other = study.at({parameter: probe.evidence})
    rises = probe.evidence > dict(study.model.parameters)[parameter]
    for evaluate, method in ((ball_of, _BY_BALLS), (second_value, _BY_OTHER)):
        low, high = (
            arb(evaluate(quantity, s)) for s in ((study, other) if rises else (other, study))
        )
        if low.is_finite() and high.is_finite():
            wrong = sign * (high - low) < 0 if sign else high != low
            is_clear = evaluate is ball_of or abs(high - low) > TIE * abs(high)
            return [f"{method} shows the same change."] * bool(wrong and is_clear)
    return []


def _read(parser: ClaimParser, claim: Claim) -> Claim:
    parser.open(claim.form)
    quantity = parser.quantity()
    parser.expect(",", f"`{claim.form}` takes two arguments")
    parameter = parser.parameter()
    parser.close()
    parser.require_one_value(quantity)
    return replace(claim, subject=(quantity, parameter))


def _kind(form: str, sign: int, verb: str) -> Kind:
    return Kind(
        form,
        _read,
        lambda claim: f"the quantity {verb} {claim.subject[1]}",
        Method(partial(_probe, sign), partial(_confirm, sign)),
    )


KINDS = (
    _kind("increasing", 1, "rises with"),
    _kind("decreasing", -1, "falls with"),
    _kind("independent", 0, "does not depend on"),
)
