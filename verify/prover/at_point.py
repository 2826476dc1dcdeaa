"""Hints for the checker's rules at one point of parameter space. They may all be wrong."""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import fmpq
from sympy import Expr

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.precision import ball_precision
from epiproof.analytic.model.symbols import R0, DiseaseFree, Endemic
from epiproof.analytic.structure.infections import new_infections
from epiproof.numeric.equilibria import SteadyState
from epiproof.numeric.reproduction_number import formula_at
from epiproof.verify.checker.balls.evaluate import Enclosures
from epiproof.verify.checker.balls.rest import MAX_CERTIFIED_CLASSES
from epiproof.verify.checker.certificate import Refused
from epiproof.verify.study import Study

_MAX_CLASSES = 50 * MAX_CERTIFIED_CLASSES  # where no root is counted
_MAX_HINTED = 32


class _Needs(NamedTuple):
    states: bool = False
    roots: int = 0  # how many to locate, at the equilibrium that the claim names
    at_every_state: bool = False


_NEEDS = {
    **dict.fromkeys(("exists", "unique", "count", "count !="), _Needs(True)),
    **dict.fromkeys(("stable", "unstable"), _Needs(True, 1)),
    **dict.fromkeys(("attracts", "persistent"), _Needs(True, 1, True)),
    "oscillates": _Needs(True, 4),
}


def point_hints(study: Study, claim: Claim, neighbour: Expr | None = None) -> dict | str:
    """Or the reason that there are none. `neighbour` is the second, exact value of the parameter
    in a claim about dependence."""
    exprs = sp.Tuple(claim.given, *claim.subject)
    needs = _NEEDS.get(claim.form, _Needs())
    needs_states = needs.states or exprs.has(Endemic, DiseaseFree)
    hints: dict = {}
    if needs_states or exprs.has(R0):
        limit = MAX_CERTIFIED_CLASSES if needs.roots else _MAX_CLASSES
        if reason := why_no_hints(study, limit):
            return reason
        hints = structure_hints(study)
    if needs_states:
        points = study.equilibria.points[:_MAX_HINTED]
        hints["equilibria"] = [_for_claim(study, point, claim, needs) for point in points]
    if exprs.has(R0):
        if study.R0 is None or not np.isfinite(study.R0):
            return "there is no finite R0"
        hints |= _R0_hints(study)
    if neighbour is not None:
        other = point_hints(study.at({claim.subject[1]: neighbour}), claim)
        if isinstance(other, str):
            return other
        hints["neighbour"] = other | {"value": neighbour}
    return hints


def why_no_hints(study: Study, max_classes: int = MAX_CERTIFIED_CLASSES) -> str:
    if study.instance.is_discretised:
        return "a quadrature proves nothing about continuous classes"
    if study.instance.class_count > max_classes:
        return f"there are more than {max_classes:,} classes"
    return ""


def structure_hints(study: Study) -> dict:
    structure, uncoupled = study.balance.structure, study.balance.core.uncoupled
    special = sp.Tuple(*(sp.Tuple(*pair) for pair in structure.special_values))
    totals = [
        {
            "present": total.present,
            "rate": total.rate,
            "source": total.source,
            "memory": [[length, uncoupled(inflow)] for length, inflow in total.memory],
            "pivot": total.pivot,
        }
        for total in structure.totals
    ]
    return {
        "fixed": sorted(symbol.name for symbol in special.free_symbols),
        "counters": [var.label for var, _ in structure.counters],
        "totals": totals,
    }


def state_hints(study: Study, point: SteadyState, with_contour: bool = False) -> dict:
    sizes = np.abs(point.state)
    is_infected = np.array([[x in study.balance.core.infected] for x in study.balance.core.rate])
    is_rounding = (sizes < 1e-15 * sizes.max(axis=0)) & ~is_infected & (point.kind != "endemic")
    hints: dict = {"state": np.where(is_rounding, 0.0, point.state).tolist()}
    if with_contour and (function := study.function(point)).is_finite:
        corner = {"right": float(function.right), "top": float(function.height(0.0))}
        hints |= {name: size for name, size in corner.items() if np.isfinite(size)}
    return hints


def _for_claim(study: Study, point: SteadyState, claim: Claim, needs: _Needs) -> dict:
    is_subject = claim.equilibrium == point.kind or needs.at_every_state
    if not needs.roots or not is_subject:
        return state_hints(study, point)
    hints = state_hints(study, point, with_contour=True)
    found = study.spectrum(point, needs.roots)
    roots = [root.value for root in found.roots[:2]]
    hints["roots"] = [[float(root.real), float(root.imag)] for root in roots[:1]]
    if needs.roots > 1 and roots:
        scale = study.function(point).scale
        gap = roots[0].real - roots[1].real if len(roots) > 1 else scale
        hints["left"] = float(roots[0].real - min(gap / 2, 0.1 * scale))
    return hints


def _R0_hints(study: Study) -> dict:
    terms = new_infections(study.balance.structure).items()
    return {
        "new_infections": {x.label: study.balance.core.uncoupled(new) for x, new in terms},
        "R0": _rational_R0(study),
    }


def _rational_R0(study: Study) -> sp.Rational:
    """The exact value where that is rational, so that the checker can decide a tie."""
    assert study.R0 is not None and study.equilibria.reference is not None
    formula = formula_at(study.balance, study.equilibria.reference)
    with suppress(Refused), ball_precision():
        value = None if formula is None else Enclosures(study.model).number(formula)
        if value is not None and not isinstance(value, fmpq):
            value = value.mid().fmpq() if value.rel_accuracy_bits() > 100 else None
        if value is not None and abs(float(value) - study.R0) <= 1e-9 * study.R0:
            return sp.Rational(int(value.p), int(value.q))
    simple = Fraction(study.R0).limit_denominator(100_000)
    return sp.Rational(simple if abs(simple - study.R0) < 1e-13 * study.R0 else Fraction(study.R0))
