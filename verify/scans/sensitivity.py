"""Normalised sensitivity indices, (p/Q)·∂Q/∂p, of R0 and of the endemic level."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.budget import within_terms
from epiproof.analytic.algebra.rational import TooLarge, shortest, size, without_leading_minus
from epiproof.analytic.derivations.quantities import hidden_parameters
from epiproof.analytic.derivations.steady_states import families
from epiproof.analytic.model.display import Plotted
from epiproof.analytic.model.errors import EpiproofError
from epiproof.analytic.model.model import Model, expand_definitions
from epiproof.analytic.model.symbols import Mean, Radius, Var, has_state
from epiproof.numeric.reproduction_number import continuum_value, formula_at
from epiproof.verify.search.space import whole_parameters
from epiproof.verify.study import Study

_STEP = sp.Rational(1, 100_000)
_LONGEST_FORMULA = 60


@dataclass(frozen=True)
class Index:
    """`formula` is None where there is no short closed form."""

    value: float
    formula: Expr | None = None


@dataclass(frozen=True, eq=False)
class Sensitivity(Plotted):
    """By parameter: the percentage by which R0, or the mean of all infected compartments at the
    highest endemic equilibrium, changes when the parameter rises by one percent."""

    model: Model = field(repr=False)
    R0: dict[str, Index]
    endemic: dict[str, Index]

    def to_dict(self) -> dict[str, Any]:
        tables = {"R0": self.R0, "endemic": self.endemic}
        return {
            key: {p: index.value for p, index in table.items()} for key, table in tables.items()
        }


def sensitivity(study: Study) -> Sensitivity:
    """Parameters that are 0, lists, or count classes have no index."""
    model = study.model
    fixed = whole_parameters(model)
    values = {s: v for s, v in model.parameters if not isinstance(s, Var) and s not in fixed and v}
    sides = {s: _neighbours(study, s, v) for s, v in values.items()} if model.infected else {}

    def indices(measure: Callable[[Study], float | None], formula: Expr | None) -> dict[str, Index]:
        found = {s: _by_differences(measure, study, pair) for s, pair in sides.items()}
        return {str(s): _index(x, formula, s, study) for s, x in found.items() if x is not None}

    reference = study.equilibria.reference if model.infected else None
    formula = None if reference is None else formula_at(study.balance, reference)
    return Sensitivity(
        model, indices(lambda s: s.R0, formula), indices(_endemic_level, _level_formula(study))
    )


def _neighbours(study: Study, symbol: sp.Symbol, value: Expr) -> list[Study]:
    with suppress(EpiproofError):
        return [study.at({symbol: value * (1 + side * _STEP)}) for side in (-1, 1)]
    return []


def _endemic_level(study: Study) -> float | None:
    points = study.equilibria.of_kind("endemic")
    return study.level(points[0].state) if points else None


def _by_differences(
    measure: Callable[[Study], float | None], study: Study, pair: list[Study]
) -> float | None:
    """None where the quantity has a corner or a jump, such as at a threshold."""
    with suppress(EpiproofError):
        values = np.array([measure(each) for each in (study, *pair)], dtype=float)
        if len(values) == 3 and np.isfinite(values).all() and values[0]:
            below, above = (values[1:] / values[0] - 1) / float(_STEP)
            if abs(above + below) < 1e-2 * abs(above - below) + 1e-4:
                return round(float(above - below) / 2, 7) + 0.0
    return None


def _level_formula(study: Study) -> Expr | None:
    points = study.equilibria.of_kind("endemic")
    if not points:
        return None
    for family in families(study.balance.structure):
        for branch in family.branches or ():
            level = sp.Add(*(dict(branch.values).get(var, var) for var in study.levelled))
            level = Mean(level) if study.model.classes else level
            if not has_state(level) and np.isclose(
                study.instance.floats.number(level), study.level(points[0].state), 1e-9, 0
            ):
                return level
    return None


def _index(value: float, formula: Expr | None, symbol: sp.Symbol, study: Study) -> Index:
    structure = study.balance.structure
    if formula is None or symbol in hidden_parameters(study.model, structure.special_values):
        return Index(value)
    opened = expand_definitions(formula, structure.core.constants)
    plain = formula if formula.has(symbol) or not opened.has(symbol) else opened
    if plain.has(sp.Max, sp.Piecewise) or any(r.has(symbol) for r in plain.atoms(Radius)):
        return Index(value)
    try:
        found = within_terms(lambda: shortest(symbol * plain.diff(symbol) / plain), 5_000)
    except (TooLarge, ZeroDivisionError):
        found = None
    if found is None or size(found) > _LONGEST_FORMULA:
        return Index(value)
    exact = continuum_value(found, study.instance)
    is_confirmed = np.isclose(exact, value, 1e-4, 1e-6)
    return Index(exact, without_leading_minus(found)) if is_confirmed else Index(value)
