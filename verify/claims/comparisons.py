"""Claims about numbers: identities, printed values and inequalities."""

from __future__ import annotations

from dataclasses import replace
from decimal import Decimal

import numpy as np
import sympy as sp
from sympy import Expr

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.errors import InputError
from epiproof.analytic.reading.expressions.arithmetic import exact_decimal
from epiproof.analytic.reading.toml.claim_parser import ClaimParser
from epiproof.verify.claims.kind import Kind
from epiproof.verify.prover import catalog
from epiproof.verify.search.probe import Method, Probe
from epiproof.verify.search.values import (
    SECOND_METHODS,
    TIE,
    agree_below_zero,
    exact_truth,
    row_of,
    second_row,
    slack,
    value_of,
)
from epiproof.verify.study import Study


def _compared(condition: sp.Basic, study: Study, detail: str, may_tie: bool = False) -> Probe:
    margin = slack(condition, study)
    if np.isnan(margin):
        return Probe("undecided", "a side is not a number")
    if abs(margin) < TIE:
        truth = exact_truth(condition, study)
        if truth is None and (margin < 0 or not may_tie):
            return Probe("undecided", f"{detail}, which is too close to tell", (margin,))
        if truth is not None:
            margin = abs(margin) if truth else -abs(margin)
    return Probe("holds" if margin > 0 else "fails", detail, (margin,), condition)


def _sides(left: Expr, right: Expr, study: Study) -> str:
    """Of the first class, or of the one in which they differ most."""
    first, second = np.broadcast_arrays(row_of(left, study), row_of(right, study))
    with np.errstate(invalid="ignore"):
        shown = int(np.nan_to_num(np.abs(first - second)).argmax())
    return f"{first[shown]:.10g} and {second[shown]:.10g}"


def _probe_identity(study: Study, claim: Claim) -> Probe:
    left, right = claim.subject
    detail = f"the sides are {_sides(left, right, study)}"
    return _compared(sp.Eq(left, right, evaluate=False), study, detail, may_tie=True)


def _probe_inequality(study: Study, claim: Claim) -> Probe:
    (condition,) = claim.subject
    relations = sorted(condition.atoms(sp.Rel), key=sp.default_sort_key)
    sides = "; ".join(_sides(relation.lhs, relation.rhs, study) for relation in relations)
    detail = f"the sides are {sides}" if sides else f"the condition is always {condition}".lower()
    return _compared(condition, study, detail, may_tie=bool(claim.over))


def _probe_rounded(study: Study, claim: Claim) -> Probe:
    quantity, number, half = claim.subject
    value = value_of(quantity, study)
    condition = sp.And(quantity >= number - half, quantity <= number + half)
    probe = _compared(condition, study, f"the value is {value:.10g}")
    is_truncated = value * number >= 0 and 0 < abs(value) - abs(number) < 2 * half
    if probe.status == "fails" and is_truncated:
        note = "the printed number has its digits, but truncated instead of rounded"
        return replace(probe, detail=f"{probe.detail}; {note}")
    return probe


def _confirm(study: Study, claim: Claim, probe: Probe) -> str | None:
    if not agree_below_zero(probe.margins[0], slack(probe.finding, study, second_row)):
        return None
    return f"{SECOND_METHODS} gives the same values"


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


_PROVERS = (catalog.by_signs, catalog.by_halving)
KINDS = (
    Kind(
        "==",
        _read_identity,
        lambda _: "the two sides are equal",
        Method(_probe_identity, _confirm),
        _PROVERS,
        fits=lambda parser: parser.outer_operators() == ["=="],
    ),
    Kind(
        "~=",
        _read_rounded,
        lambda _: "the value rounds to the number",
        Method(_probe_rounded, _confirm),
        _PROVERS,
        fits=lambda parser: parser.outer_operators() == ["~="],
        prefers_balls=True,
    ),
    Kind(
        "inequality",
        _read_inequality,
        lambda _: "the condition is true",
        Method(_probe_inequality, _confirm),
        _PROVERS,
        fits=lambda _: True,
        prefers_balls=True,
    ),
)
