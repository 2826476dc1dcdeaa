"""The classes of a model at its parameter values: their index, probability and measure."""

from __future__ import annotations

import numpy as np
import sympy as sp
from sympy import Expr

from epiproof.analytic.derivations.moments import integrand_shapes, kinks
from epiproof.analytic.model.errors import InputError
from epiproof.analytic.model.limits import MAX_CLASSES
from epiproof.analytic.model.model import Classes, Model
from epiproof.analytic.model.symbols import Var
from epiproof.numeric.backends import FLOAT
from epiproof.numeric.evaluator import Evaluator
from epiproof.numeric.quadrature import quadrature


def lay_out_classes(evaluator: Evaluator, floats: Evaluator, refined: bool) -> None:
    """Gives `evaluator` its classes. `floats` is on doubles, and is laid out first."""
    model, backend = evaluator.model, evaluator.backend
    if model.classes is None:
        return
    with backend.context():
        if not model.classes.continuous:
            index = _discrete_values(evaluator, model.classes)
            measure: np.ndarray = np.full(len(index), backend.rational(1), dtype=backend.dtype)
        elif backend is FLOAT:
            index, measure = _nodes(evaluator, model.classes, refined)
        else:
            exactly = np.frompyfunc(lambda x: backend.rational(*x.as_integer_ratio()), 1, 1)
            index, measure = exactly(floats.index), exactly(floats.measure)
        _check_lengths(model, len(index))
        evaluator.set_classes(index, measure, measure)
        weight = model.classes.weight
        if isinstance(weight, tuple):
            mass: np.ndarray = np.array(evaluator.scalars(weight), dtype=backend.dtype)
        else:
            mass = evaluator.table((weight,))[0] * measure
        if backend is FLOAT and not (np.all(mass >= 0) and 0 < mass.sum() < np.inf):
            raise InputError(
                "the weights of the classes must be finite, not negative, and not all 0",
                "check `weight` at every value, such as k^-r at k = 0",
                model.place("classes", "weight"),
            )
        evaluator.set_classes(index, mass / mass.sum(), measure)


def _discrete_values(evaluator: Evaluator, classes: Classes) -> np.ndarray:
    backend, place = evaluator.backend, evaluator.model.place("classes", "values")
    if classes.values is not None:
        return np.array(evaluator.scalars(classes.values), dtype=backend.dtype)
    assert classes.span is not None
    low, high = (end.xreplace(evaluator.exact) for end in classes.span)
    if not (low.is_Integer and high.is_Integer and low <= high):
        raise InputError(
            f"the classes run from {sp.N(low, 6)} to {sp.N(high, 6)}",
            "use whole numbers, the lower first",
            place,
        )
    if high - low >= MAX_CLASSES:
        raise InputError(
            f"there are more than {MAX_CLASSES:,} classes",
            "use fewer, or `continuous = true`",
            place,
        )
    if backend is FLOAT:
        return float(low) + np.arange(int(high - low) + 1, dtype=float)
    return np.array([backend.rational(k) for k in range(int(low), int(high) + 1)], dtype=object)


def span(evaluator: Evaluator, classes: Classes) -> tuple[float, float]:
    assert classes.span is not None
    low, high = (np.inf if end == sp.oo else evaluator.number(end) for end in classes.span)
    if not -np.inf < low < high:
        raise InputError(
            f"the classes run from {low:g} to {high:g}",
            "put the lower end first",
            evaluator.model.place("classes", "values"),
        )
    return low, high


def on_degrees(model: Model, exprs: tuple[Expr, ...], degrees: np.ndarray) -> np.ndarray:
    """Expressions of the class index alone, at any degrees."""
    probe = Evaluator(model, FLOAT)
    probe.set_classes(degrees, degrees, degrees)
    return probe.table(exprs)


def _nodes(evaluator: Evaluator, classes: Classes, refined: bool) -> tuple[np.ndarray, np.ndarray]:
    model = evaluator.model
    low, high = span(evaluator, classes)
    shapes = integrand_shapes(model)
    corners = [evaluator.number(kink) for kink in kinks(model)]
    nodes, weights = quadrature(low, high, lambda k: on_degrees(model, shapes, k), corners, refined)
    if np.isinf(high):
        near, far = on_degrees(model, shapes[:1], np.array([1e12, 1e13]))[0]
        if far > 0 and far * 10 >= near * (1 - 1e-9):
            raise InputError(
                "the weight has no finite integral, so it is not a distribution",
                "let it fall faster than 1/k",
                model.place("classes", "weight"),
            )
    return nodes, weights


def _check_lengths(model: Model, count: int) -> None:
    assert model.classes is not None
    tables = [(s.name, "parameters", v) for s, v in model.parameters if isinstance(s, Var)]
    if isinstance(model.classes.weight, tuple):
        tables.append(("weight", "classes", model.classes.weight))
    for name, table, value in tables:
        if model.classes.continuous or len(value) != count:
            classes = (
                "the classes are continuous"
                if model.classes.continuous
                else f"there are {count} classes"
            )
            raise InputError(
                f"`{name}` has {len(value)} entries, but {classes}",
                "give one entry for each discrete class",
                model.place(table, name) or model.place("definitions", name),
            )
