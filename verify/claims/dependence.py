"""Claims that a quantity rises with a parameter, falls with it, or does not depend on it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import sympy as sp

from epiproof.analytic.derivations.quantities import in_model_symbols
from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.errors import EpiproofError
from epiproof.analytic.reading.toml.claim_parser import ClaimParser
from epiproof.verify.claims.kind import Kind
from epiproof.verify.prover import catalog
from epiproof.verify.search.probe import Method, Probe
from epiproof.verify.search.space import whole_parameters
from epiproof.verify.search.values import (
    SECOND_METHODS,
    TIE,
    Evaluate,
    Missing,
    agree_below_zero,
    is_surely_true,
    row_of,
    second_row,
    size_of,
    slack,
    value_of,
)
from epiproof.verify.study import Study, decimal

_STEPS = (1e-1, 1e-2, 1e-4)


def _neighbours(study: Study, claim: Claim) -> list[tuple[sp.Rational, Study]]:
    """Studies with the parameter moved a little, the furthest first, inside the box and `given`."""
    parameter = claim.subject[1]
    here = dict(study.model.parameters)[parameter]
    low, high = next(((a, b) for s, a, b in claim.over if s == parameter), (-sp.oo, sp.oo))
    size = abs(here) or min(high - low, 1)
    steps = [decimal(float(size) * step, 1) for step in _STEPS]
    found = []
    for step in [sp.S.One] if parameter in whole_parameters(study.model) else steps:
        for value in (here + step, here - step):
            if low <= value <= high and _admits(claim, other := study.at({parameter: value})):
                found.append((value, other))
                break
    return found


def _admits(claim: Claim, study: Study) -> bool:
    try:
        value_of(claim.subject[0], study)
        return slack(claim.given, study) > 0
    except Missing:
        return False


def _margin(
    sign: int, study: Study, other: Study, claim: Claim, evaluate: Evaluate = row_of
) -> float:
    """Between two values of the parameter; 0 where rounding may be all of the change."""
    quantity, parameter = claim.subject
    lower, upper = sorted((study, other), key=lambda s: dict(s.model.parameters)[parameter])
    before, after = (float(evaluate(quantity, s)[0]) for s in (lower, upper))
    terms = value_of(size_of(in_model_symbols(quantity, study.model)), study)
    if before == after or abs(after - before) <= TIE * terms < np.inf:
        return 0.0
    rise = (after - before) / (abs(before) + abs(after))
    return sign * rise if sign else -abs(rise)


def _probe(sign: int, study: Study, claim: Claim) -> Probe:
    quantity, parameter = claim.subject
    before, here = value_of(quantity, study), dict(study.model.parameters)[parameter]
    neighbours = _neighbours(study, claim)
    if not neighbours:
        return Probe("silent", "the parameter cannot move without leaving `given`")
    margins = [_margin(sign, study, other, claim) for _, other in neighbours]
    # Without a range the claim is local, and only the shortest step speaks for the point itself.
    is_ranged = any(symbol == parameter for symbol, _, _ in claim.over)
    chosen = int(np.argmin(margins)) if is_ranged else -1
    margin, (value, other) = margins[chosen], neighbours[chosen]
    detail = (
        f"the value goes from {before:.10g} to {value_of(quantity, other):.10g} as {parameter} "
        f"goes from {float(here):.10g} to {float(value):.10g}"
    )
    if np.isnan(margin):
        return Probe("undecided", "the value is not a number")
    if (
        margin < 0
        and sign
        and not is_ranged
        and here != 0
        and _turns(sign, study, claim, 2 * here - value)
    ):
        return Probe("undecided", f"it turns close to these values: {detail}", (margin,))
    if margin < 0:
        return Probe("fails", detail, (margin,), neighbour=value)
    if sign == 0 or max(margins) > 0:
        return Probe("holds", detail, (margin,))
    return Probe("undecided", f"it does not change within rounding: {detail}", (margin,))


def _turns(sign: int, study: Study, claim: Claim, mirrored: sp.Rational) -> bool:
    """Whether the step to the other side bears the claim out, as it does beside a peak."""
    try:
        other = study.at({claim.subject[1]: mirrored})
        return _admits(claim, other) and _margin(sign, study, other, claim) > 0
    except EpiproofError:
        return False


def _confirm(sign: int, study: Study, claim: Claim, probe: Probe) -> str | None:
    other = study.at({claim.subject[1]: probe.neighbour})
    again = _margin(sign, study, other, claim, second_row)
    if is_surely_true(claim.given, other) and agree_below_zero(probe.margins[0], again):
        return f"{SECOND_METHODS} shows the same change"
    return None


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
        (catalog.by_derivative,),
    )


KINDS = (
    _kind("increasing", 1, "rises with"),
    _kind("decreasing", -1, "falls with"),
    _kind("independent", 0, "does not depend on"),
)
