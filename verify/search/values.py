"""The value of a claim's expression at one set of parameter values."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import lru_cache

import numpy as np
import sympy as sp
from sympy import Expr

from epiproof.analytic.derivations.next_generation import next_generation
from epiproof.analytic.derivations.quantities import MARKS, in_model_symbols
from epiproof.analytic.model.claims import EveryClass
from epiproof.analytic.model.symbols import (
    R0,
    Absolute,
    Mean,
    Mix,
    Total,
    states,
    varies_by_class,
)
from epiproof.numeric.equilibria import SteadyState
from epiproof.numeric.reproduction_number import continuum_value, formula_at, spectral_radius
from epiproof.verify.checker.balls.evaluate import Enclosures
from epiproof.verify.checker.certificate import Refused
from epiproof.verify.findings import why_no_R0
from epiproof.verify.search.probe import named
from epiproof.verify.study import Study

TIE = 1e-10  # doubles that differ by less than this, relative to their terms, may be equal
CLEAR = 100  # how far a margin must exceed the disagreement between two methods
_MAX_ENCLOSED_CLASSES = 20_000
SECOND_METHODS = (
    "a second computation (R0 from its matrices, equilibria by Newton's method, and formulas by "
    "balls or a finer quadrature)"
)

Inputs = dict[sp.Basic, np.ndarray | np.float64]
Evaluate = Callable[[Expr, Study], np.ndarray]


class Missing(Exception):
    """The expression refers to something that the model lacks at these values."""


def _equilibrium(study: Study, mark: str) -> SteadyState:
    """Where there are several endemic states, the one of highest prevalence is meant."""
    kind = MARKS[mark] if study.model.infected else "equilibrium"
    points = study.equilibria.of_kind(kind)
    if not points:
        raise Missing(f"no {named(kind)} was found")
    return points[0]


def _marked_rows(study: Study, mark: str, state: np.ndarray) -> Inputs:
    rows = zip(study.model.compartments, study.whole_state(state))
    return {var.marked(mark): row for var, row in rows}


def inputs_for(expr: sp.Basic, study: Study) -> Inputs:
    """R0 and the equilibrium values that the expression uses."""
    inputs: Inputs = {}
    if expr.has(R0):
        if study.R0 is None or study.equilibria.reference is None:
            raise Missing(f"there is no R0, because {why_no_R0(study)}")
        inputs[R0] = np.float64(study.R0)
    for mark in {var.mark for var in states(expr)} - {""}:
        point = _equilibrium(study, mark)
        if any(expr.has(var.marked(mark)) for var in study.growing(point)):
            raise Missing("a compartment that the claim names grows for ever")
        inputs |= _marked_rows(study, mark, point.state)
    return inputs


def row_of(expr: Expr, study: Study) -> np.ndarray:
    """One value, or one for each class."""
    if expr.is_Rational:
        return np.array([float(expr)])
    plain = in_model_symbols(expr, study.model)
    if not plain.has(R0) and not states(plain) and not varies_by_class(plain):
        return np.array([continuum_value(plain, study.instance)])
    return np.ravel(study.instance.floats((plain,), inputs_for(plain, study))[0]).astype(float)


def value_of(expr: Expr, study: Study) -> float:
    return float(row_of(expr, study)[0])


def second_row(expr: Expr, study: Study) -> np.ndarray:
    """By other means than `row_of`, and nan where there are none: formulas by ball arithmetic or
    a finer quadrature, R0 from its matrices, and an equilibrium by Newton's method."""
    plain = in_model_symbols(expr, study.model)
    if plain.is_Rational:
        return np.array([float(plain)])
    is_discretised = study.instance.is_discretised
    if not plain.has(R0) and not states(plain) and not is_discretised:
        try:
            return np.array([float(x) for x in Enclosures(study.model).row(plain)])
        except Refused:
            return np.array([np.nan])
    other = Study(study.model, refined=True) if is_discretised else study
    inputs = inputs_for(plain, other)
    if R0 in inputs:
        inputs[R0] = np.float64(_second_R0(other))
    for mark in {var.mark for var in states(plain)} - {""}:
        if not is_discretised:
            inputs |= _marked_rows(study, mark, _second_state(study, _equilibrium(study, mark)))
    return np.ravel(other.instance.floats((plain,), inputs)[0]).astype(float)


def R0_from_matrices(study: Study) -> float:
    """For continuous classes this is the R0 of the quadrature, and not of the continuum."""
    blocks, reference = next_generation(study.balance.structure), study.equilibria.reference
    if blocks is None or reference is None:
        return np.nan
    return spectral_radius(blocks, study.balance, reference, 0)


def _second_R0(study: Study) -> float:
    """Without a formula the first value came from the matrices too, and only many classes give a
    second way to their radius."""
    has_other_way = _R0_formula(study) is not None or study.instance.class_count > 2
    return R0_from_matrices(study) if has_other_way else np.nan


def _R0_formula(study: Study) -> Expr | None:
    if study.R0 is None or study.equilibria.reference is None:
        return None
    return formula_at(study.balance, study.equilibria.reference)


def _second_state(study: Study, point: SteadyState) -> np.ndarray:
    state = None
    if not study.equilibria.is_searched:
        state = study.balance.settle(1.001 * point.state, point.absent)
    return np.full(point.state.shape, np.nan) if state is None else state


@lru_cache(maxsize=1024)
def size_of(expr: Expr) -> Expr:
    """What the value would be if no terms cancelled, which bounds its rounding error."""
    if isinstance(expr, Mean | Total | Mix):
        return expr.of(size_of(expr.summand))
    if expr.is_Add or expr.is_Mul:
        return expr.func(*map(size_of, expr.args))
    return Absolute(expr)


def gaps(left: Expr, right: Expr, study: Study, evaluate: Evaluate = row_of) -> np.ndarray:
    """Between −1 and 1, of the sign of left − right, and 0 where rounding may be all there is."""
    first, second = evaluate(left, study), evaluate(right, study)
    with np.errstate(all="ignore"):
        difference = np.where(first == second, 0, first - second)
        # Against 0, the gap must still fall as the other side shrinks.
        scale = np.abs(first) + np.abs(second) + ((first == 0) | (second == 0))
        gap = np.where(np.isinf(difference), np.sign(difference), difference / scale)
    if (np.abs(gap) > 1e-3).all() and (first * second > 0).all():
        return gap
    sizes = (size_of(in_model_symbols(side, study.model)) for side in (left, right))
    terms = sum(row_of(size, study) for size in sizes)
    is_tie = np.isfinite(terms) & (np.abs(difference) <= TIE * terms)
    return np.where(is_tie, 0, np.sign(gap) * np.maximum(np.abs(gap), TIE))


def slack(condition: sp.Basic, study: Study, evaluate: Evaluate = row_of) -> float:
    """Between −1 and 1, and positive where the condition is true. A tie gives ±TIE/2."""
    return float(_slacks(condition, study, evaluate).min())


def _slacks(condition: sp.Basic, study: Study, evaluate: Evaluate) -> np.ndarray:
    if condition in (sp.true, sp.false):
        return np.array([1.0 if condition else -1.0])
    if isinstance(condition, EveryClass):
        return _slacks(condition.args[0], study, evaluate).min(keepdims=True)
    if isinstance(condition, sp.Not):
        return -_slacks(condition.args[0], study, evaluate)
    if isinstance(condition, sp.And | sp.Or):
        rows = np.broadcast_arrays(*(_slacks(part, study, evaluate) for part in condition.args))
        return np.min(rows, axis=0) if isinstance(condition, sp.And) else np.max(rows, axis=0)
    if not isinstance(condition, sp.Rel):
        return _slacks(condition.to_nnf(), study, evaluate)
    gap, operator = gaps(condition.lhs, condition.rhs, study, evaluate), condition.rel_op
    signed = {"==": -np.abs(gap), "!=": np.abs(gap), ">": gap, ">=": gap}.get(operator, -gap)
    return np.where(gap == 0, TIE / 2 if operator in ("==", ">=", "<=") else -TIE / 2, signed)


def exact_truth(condition: sp.Basic, study: Study) -> bool | None:
    """By exact or ball arithmetic on closed forms; None where there are none, or they tie."""
    plain = in_model_symbols(condition, study.model)
    if plain.has(R0):
        if (formula := _R0_formula(study)) is None:
            return None
        plain = plain.xreplace({R0: formula})
    if states(plain) or study.instance.class_count > _MAX_ENCLOSED_CLASSES:
        return None
    try:
        return Enclosures(study.model).truth(plain)
    except Refused:
        return None


def is_plainly_true(condition: sp.Basic, values: Mapping[sp.Symbol, Expr]) -> bool:
    """A short cut for the many conditions such as p > 0, which compare a parameter and a number."""
    if not hasattr(condition, "gts"):
        return False
    larger, smaller = (values.get(side, side) for side in (condition.gts, condition.lts))
    return (
        larger.is_Rational and smaller.is_Rational and larger.p * smaller.q > smaller.p * larger.q
    )


def is_surely_true(condition: sp.Basic, study: Study) -> bool:
    """Whether each part is true exactly, or by a margin far above the error of the doubles."""
    for part in sp.And.make_args(condition):
        truth = exact_truth(part, study)
        if truth is False or (truth is None and not slack(part, study) > 1e-6):
            return False
    return True


def agree_below_zero(first: float, second: float) -> bool:
    """Whether two methods find the same negative margin, far from rounding."""
    return bool(max(first, second) <= -TIE and CLEAR * abs(first - second) < abs(first))
