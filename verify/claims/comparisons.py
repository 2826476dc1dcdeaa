"""Claims about numbers: identities, printed values and inequalities."""

from __future__ import annotations

from dataclasses import replace
from decimal import Decimal

import numpy as np
import sympy as sp

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.errors import InputError
from epiproof.analytic.reading.expressions.arithmetic import exact_decimal
from epiproof.analytic.reading.toml.claim_parser import ClaimParser
from epiproof.verify.claims.kind import Kind
from epiproof.verify.search.probe import Method, Probe
from epiproof.verify.search.values import (
    TIE,
    is_certain,
    second_value,
    slack,
    value_of,
)
from epiproof.verify.study import Study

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


def _read_identity(parser: ClaimParser, claim: Claim) -> Claim:
    left = parser.number(parser.sum)
    parser.expect("==", "write `left == right`")
    sides = (left, parser.quantity())
    parser.require_one_value(sp.Tuple(*sides))
    return replace(claim, subject=sides)


def _read_rounded(parser: ClaimParser, claim: Claim) -> Claim:
    """`R0 ~= 0.9376`, or the other way round."""
    if parser.next.kind == "number" and parser.tokens[1].text == "~=":
        printed = _printed(parser)
        parser.accept("~=")
        quantity = parser.quantity()
    else:
        quantity = parser.number(parser.sum)
        parser.expect("~=", "write `R0 ~= 0.9376`")
        printed = _printed(parser)
        if parser.next.kind == "operator" and parser.next.text != ",":
            remedy = "write it as a decimal such as 1.2e-3, or use `==` for a formula"
            raise InputError("`~=` needs one number", remedy, parser.next.place)
    parser.require_one_value(quantity)
    return replace(claim, subject=(quantity, *printed))


def _printed(parser: ClaimParser) -> tuple[sp.Rational, sp.Rational]:
    """A decimal, and half of its last digit."""
    sign = -1 if parser.accept("-") else 1
    token = parser.next
    if token.kind != "number":
        raise InputError("`~=` needs a decimal number", "use `==` for a formula", token.place)
    parser.accept(token.text)
    number = sign * exact_decimal(token.text, token.place)
    return number, sp.Integer(10) ** Decimal(token.text).as_tuple().exponent / 2


def _read_inequality(parser: ClaimParser, claim: Claim) -> Claim:
    condition = parser.condition()
    parser.require_one_value(condition)
    return replace(claim, subject=(condition,))


_METHOD = Method(_probe_condition, _confirm_condition, _certify_condition)
KINDS = (
    Kind(
        "==",
        _read_identity,
        lambda _: "the two sides are equal",
        _METHOD,
        lambda parser: parser.outer_operators() == ["=="],
    ),
    Kind(
        "~=",
        _read_rounded,
        lambda _: "the value rounds to the number",
        _METHOD,
        lambda parser: parser.outer_operators() == ["~="],
    ),
    Kind(
        "inequality", _read_inequality, lambda _: "the condition is true", _METHOD, lambda _: True
    ),
)
