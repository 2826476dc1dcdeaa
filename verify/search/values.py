"""The value of a claim's expression at one set of parameter values."""

from __future__ import annotations

from typing import Any

import numpy as np
import sympy as sp
from flint import arb
from sympy import Expr

from epiproof.analytic.derivations.next_generation import next_generation
from epiproof.analytic.derivations.quantities import MARKS, in_model_symbols
from epiproof.analytic.model.symbols import R0, states
from epiproof.numeric.backends import BALL, FLOAT, Backend
from epiproof.numeric.reproduction_number import continuum_value, formula_at, spectral_radius
from epiproof.verify.certificates.certificate import MAX_CERTIFIED_CLASSES
from epiproof.verify.certificates.enclosure import enclose
from epiproof.verify.findings import why_no_R0
from epiproof.verify.search.probe import named
from epiproof.verify.study import Study

TIE = 1e-10  # doubles that differ by less than this, relative to their size, may be equal


class Missing(Exception):
    """The expression refers to something that the model lacks at these values."""


def inputs_for(expr: sp.Basic, study: Study, backend: Backend = FLOAT) -> dict[Any, Any]:
    """R0 and the equilibrium values that the expression uses. Where there are several endemic
    states, the one of highest prevalence is meant."""
    inputs: dict[Any, Any] = {}
    if expr.has(R0):
        if study.R0 is None or study.equilibria.reference is None:
            raise Missing(f"there is no R0, because {why_no_R0(study)}")
        inputs[R0] = np.float64(study.R0)
        if backend is BALL:
            formula = formula_at(study.balance, study.equilibria.reference)
            inputs[R0] = arb("nan") if formula is None else study.instance.on(BALL).number(formula)
    for mark in {var.mark for var in states(expr)} - {""}:
        kind = MARKS[mark] if study.model.infected else "equilibrium"
        points = study.equilibria.of_kind(kind)
        if not points:
            raise Missing(f"there is no {named(kind)}")
        if any(expr.has(var.marked(mark)) for var in study.growing(points[0])):
            raise Missing("a compartment that the claim names grows for ever")
        state = points[0].state if backend is FLOAT else enclose(study.balance, points[0])
        if state is None:
            state = np.full(points[0].state.shape, arb("nan"))
        inputs |= {
            x.marked(mark): row
            for x, row in zip(study.model.compartments, study.whole_state(state))
        }
    return inputs


def value_of(expr: Expr, study: Study) -> float:
    plain = in_model_symbols(expr, study.model)
    if not plain.has(R0) and not states(plain):
        return continuum_value(plain, study.instance)
    return float(study.instance.floats.number(plain, inputs_for(plain, study)))


def ball_of(expr: Expr, study: Study) -> arb:
    """A rigorous enclosure, which is nan where there is none."""
    if study.instance.is_discretised or study.instance.class_count > 50 * MAX_CERTIFIED_CLASSES:
        return arb("nan")
    plain = in_model_symbols(expr, study.model)
    return arb(study.instance.on(BALL).number(plain, inputs_for(plain, study, BALL)))


def second_value(expr: Expr, study: Study) -> float:
    """By other means than `value_of`: a finer quadrature, and R0 by Arnoldi's method."""
    other = Study(study.model, refined=True) if study.instance.is_discretised else study
    plain = in_model_symbols(expr, study.model)
    inputs = inputs_for(plain, other)
    blocks = next_generation(other.balance.structure)
    if (
        R0 in inputs
        and np.isfinite(inputs[R0])
        and blocks
        and other.equilibria.reference is not None
    ):
        inputs[R0] = np.float64(
            spectral_radius(blocks, other.balance, other.equilibria.reference, 0)
        )
    return float(other.instance.floats.number(plain, inputs))


def slack(condition: sp.Basic, study: Study, evaluate: Any = value_of) -> float:
    """Between −1 and 1, and positive where the condition is true. A tie gives ±TIE/2."""
    if condition in (sp.true, sp.false):
        return 1.0 if condition else -1.0
    if isinstance(condition, sp.And | sp.Or):
        slacks = [slack(part, study, evaluate) for part in condition.args]
        return float(np.min(slacks) if isinstance(condition, sp.And) else np.max(slacks))
    if not isinstance(condition, sp.Rel):
        return slack(condition.to_nnf(), study, evaluate)
    left, right = (evaluate(side, study) for side in condition.args)
    gap = relative_gap(left, right)
    if condition.rel_op in ("==", "!="):
        gap = (TIE / 2 if abs(gap) < TIE else -abs(gap)) * (1 if condition.rel_op == "==" else -1)
        return gap
    if abs(gap) < TIE:
        return TIE / 2 if "=" in condition.rel_op else -TIE / 2
    return gap if ">" in condition.rel_op else -gap


def relative_gap(left: float, right: float) -> float:
    """Of the sign of left − right. Against 0 it still falls as the other side shrinks."""
    if left == right:
        return 0.0
    if np.isinf(left) or np.isinf(right):
        return float(np.sign(left - right))
    if left == 0 or right == 0:
        size = abs(left - right)
        return float(np.sign(left - right) * (size / (1 + size) + 2 * TIE * (size > 1e-14)))
    return (left - right) / (abs(left) + abs(right))


def is_certain(condition: sp.Basic, study: Study) -> bool | None:
    """The condition's truth by ball arithmetic, or None."""
    if condition in (sp.true, sp.false):
        return bool(condition)
    sides = [side for relation in condition.atoms(sp.Rel) for side in relation.args]
    names = {side: sp.Dummy() for side in sides if not side.is_Number}
    exact = condition.xreplace({side: _exact(side, study) for side in names})
    if exact in (sp.true, sp.false):
        return bool(exact)
    inputs = {name: ball_of(side, study) for side, name in names.items()}
    choice = sp.Piecewise((1, condition.xreplace(names)), (0, True))
    truth = arb(study.instance.on(BALL).number(choice, inputs))
    return True if truth == 1 else False if truth == 0 else None


def _exact(expr: Expr, study: Study) -> Expr:
    """The rational value where there is one, so that a tie is decided; else the expression."""
    plain = in_model_symbols(expr, study.model)
    if plain.has(R0) and study.R0 is not None and study.equilibria.reference is not None:
        formula = formula_at(study.balance, study.equilibria.reference)
        plain = plain if formula is None else plain.xreplace({R0: formula})
    value = plain.xreplace(study.instance.floats.exact)
    return value if value.is_Rational else expr
