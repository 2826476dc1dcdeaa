"""Claims about numbers: identities, printed values, inequalities, and dependence on a parameter."""

from __future__ import annotations

import numpy as np
import sympy as sp
from flint import arb

from epiproof.analytic.model.claims import Claim
from epiproof.verify.search.probe import Method, Probe
from epiproof.verify.search.space import whole_parameters
from epiproof.verify.search.values import (
    TIE,
    ball_of,
    is_certain,
    relative_gap,
    second_value,
    slack,
    value_of,
)
from epiproof.verify.study import Study, decimal

_STEPS = (1e-1, 1e-2, 1e-4)
_BY_BALLS = "Ball arithmetic from the exact parameters"
_BY_OTHER = "A second computation (a finer quadrature, or R0 from the matrices by iteration)"


def condition_of(claim: Claim) -> sp.Basic:
    if claim.form == "~=":
        value, number, half = claim.subject
        return sp.And(value >= number - half, value <= number + half)
    return sp.Eq(*claim.subject) if claim.form == "==" else claim.subject[0]


def _probe_condition(study: Study, claim: Claim) -> Probe:
    condition = condition_of(claim)
    if claim.form == "inequality":
        relations = sorted(condition.atoms(sp.Rel), key=sp.default_sort_key)
        sides = [(value_of(r.lhs, study), value_of(r.rhs, study)) for r in relations]
        detail = "the sides are " + "; ".join(f"{a:.10g} and {b:.10g}" for a, b in sides)
    elif claim.form == "==":
        detail = "the sides are {:.10g} and {:.10g}".format(
            *(value_of(e, study) for e in claim.subject)
        )
    else:
        detail = f"the value is {value_of(claim.subject[0], study):.10g}"
    margin = slack(condition, study)
    if np.isnan(margin):
        return Probe("undecided", "a side is not a number")
    if abs(margin) < TIE and claim.form != "==":
        truth = is_certain(condition, study)
        if truth is None and (margin < 0 or not claim.over):
            return Probe("undecided", f"{detail}, which is too close to tell", (margin,))
        margin = margin if truth is None else abs(margin) * (1 if truth else -1)
    return Probe("holds" if margin > 0 else "fails", detail, (margin,))


def _confirm_condition(study: Study, claim: Claim, probe: Probe) -> list[str]:
    truth = is_certain(condition_of(claim), study)
    if truth is not None:
        return [] if truth else [f"{_BY_BALLS} shows that the statement is false."]
    again = slack(condition_of(claim), study, second_value)
    agrees = again < -TIE and abs(again - probe.margins[0]) < abs(again) / 2
    return [f"{_BY_OTHER} agrees."] * agrees


def _certify_condition(study: Study, claim: Claim) -> str | None:
    return f"{_BY_BALLS} shows it." if is_certain(condition_of(claim), study) else None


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


def _change(study: Study, claim: Claim, value: sp.Rational, other: Study) -> tuple[float, str]:
    """The claim's margin between two values of the parameter, and the figures."""
    quantity, parameter = claim.subject
    here = dict(study.model.parameters)[parameter]
    before, after = value_of(quantity, study), value_of(quantity, other)
    rise = relative_gap(after, before) * (1 if value > here else -1)
    detail = (
        f"the value goes from {before:.10g} to {after:.10g} as {parameter} goes "
        f"from {float(here):.10g} to {float(value):.10g}"
    )
    return {"increasing": rise, "decreasing": -rise, "independent": -abs(rise)}[claim.form], detail


def _probe_dependence(study: Study, claim: Claim) -> Probe:
    neighbours = _neighbours(study, claim)
    if not neighbours:
        return Probe("silent", "the parameter cannot move without leaving `given`")
    # Without a range the claim is local, and only the shortest step speaks for the point itself.
    changes = [(*_change(study, claim, *pair), pair[0]) for pair in neighbours]
    margin, detail, value = min(changes if claim.over else changes[-1:], key=lambda c: c[0])
    if np.isnan(margin):
        return Probe("undecided", "the value is not a number")
    if margin < -TIE:
        return Probe("fails", detail, (margin,), value)
    if claim.form == "independent" or max(change[0] for change in changes) > TIE:
        return Probe("holds", detail, (margin,))
    return Probe("undecided", f"it does not change within rounding: {detail}", (margin,))


def _confirm_dependence(study: Study, claim: Claim, probe: Probe) -> list[str]:
    quantity, parameter = claim.subject
    other = study.at({parameter: probe.evidence})
    rises = probe.evidence > dict(study.model.parameters)[parameter]
    for evaluate, method in ((ball_of, _BY_BALLS), (second_value, _BY_OTHER)):
        low, high = (
            arb(evaluate(quantity, s)) for s in ((study, other) if rises else (other, study))
        )
        if low.is_finite() and high.is_finite():
            wrong = {"increasing": high < low, "decreasing": high > low}.get(
                claim.form, high != low
            )
            is_clear = evaluate is ball_of or abs(high - low) > TIE * abs(high)
            return [f"{method} shows the same change."] * bool(wrong and is_clear)
    return []


CONDITION = Method(_probe_condition, _confirm_condition, _certify_condition)
DEPENDENCE = Method(_probe_dependence, _confirm_dependence)
