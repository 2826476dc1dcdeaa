"""Verdicts on statements between formulas. The checker gives them; this finds what it needs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import sympy as sp
from sympy import Expr

from epiproof.verify.checker.certificate import Refused
from epiproof.verify.checker.formulas import Statement, judge_formulas
from epiproof.verify.checker.powers import UnknownSign
from epiproof.verify.verdict import Verdict

_MOST_ASSUMPTIONS = 20


def formula_verdict(
    name: str,
    claim: str,
    statements: Sequence[Statement],
    assumed: Sequence[sp.Basic] = (),
    *,
    example: Mapping[sp.Symbol, Expr] | None = None,
    summary: str = "",
) -> Verdict:
    """Where a power needs the sign of a factor, the one that it has at `example` joins the
    assumptions. `summary` opens the reason, if the checker accepts the statements."""
    conditions = list(assumed)
    while True:
        try:
            found = judge_formulas(statements, conditions)
            break
        except Refused as refusal:
            condition = _missing_sign(refusal, example or {})
            if condition is None or condition in conditions or len(conditions) > _MOST_ASSUMPTIONS:
                reason = f"The checker refused it, because {str(refusal).rstrip('.:')}."
                return Verdict(name, claim, "inconclusive", reason)
            conditions.append(condition)
    return Verdict(
        name,
        claim,
        found.verdict,
        f"{summary} {found.reason}".strip(),
        steps=found.steps,
        assumptions=found.assumptions,
        evidence="checked",
    )


def _missing_sign(refusal: Refused, example: Mapping[sp.Symbol, Expr]) -> sp.Basic | None:
    if not isinstance(refusal, UnknownSign):
        return None
    value = refusal.factor.xreplace(example)
    if not value.is_comparable or value == 0:
        return None
    return refusal.factor > 0 if value > 0 else -refusal.factor > 0


def integral(
    text: str,
    integrand: Expr,
    x: sp.Symbol,
    low: Expr,
    value: Expr,
    solutions: Mapping[Expr, Expr] | None = None,
) -> Statement:
    """That the integral from `low` to infinity is `value`."""
    known = integrand.xreplace(solutions or {})
    primitive = sp.integrate(sp.cancel(known.xreplace({x: 1 / x}) / x**2), x, conds="none")
    whole = sp.Integral(integrand, (x, low, sp.oo))
    return Statement(text, whole, "=", value, solutions or {}, primitive)
