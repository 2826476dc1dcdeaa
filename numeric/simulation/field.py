"""A model's compiled right-hand side and Jacobian."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import cast

import numpy as np
import sympy as sp

from epiproof.analytic.model.symbols import Mean, Var
from epiproof.analytic.structure.system import System
from epiproof.numeric.compile.functions import ModelFunction, Native, address_of
from epiproof.numeric.compile.lanes import zeros
from epiproof.numeric.compile.lowering import Lowered, Sum, Weights, derivatives, lowered, magnitude
from epiproof.numeric.evaluator import Evaluator
from epiproof.numeric.simulation.elimination import EliminationPlan, elimination_plan
from epiproof.numeric.simulation.tableau import MIDDLE


@dataclass(frozen=True, eq=False)
class CompiledField:
    """`rates` and `jacobian` are addresses of functions. The second writes `outputs` rows: the
    magnitude of each right-hand side, and then the distinct derivatives."""

    form: Lowered
    rates: int
    jacobian: int
    outputs: int
    plan: EliminationPlan

    @property
    def lagged(self) -> tuple[Var, ...]:
        return self.form.inputs[len(self.form.results) :]


@lru_cache(maxsize=256)
def field_of(system: System) -> CompiledField:
    form = lowered(system.uncoupled_rates, system.compartments)
    count = len(form.results)
    slopes = derivatives(form)
    rows = {expr: row for row, expr in enumerate(dict.fromkeys(slopes.values()), start=count)}
    entries = {place: rows[expr] for place, expr in slopes.items()}
    sums, sizes = list(form.sums), dict[sp.Symbol, sp.Symbol]()
    for total in form.sums:
        if total.summand.has(sp.Add):
            size = sp.Symbol(f"m{len(sizes)}")
            sums.append(Sum(size, total.weights, magnitude(total.summand, sizes)))
            sizes[total.symbol] = size
    outputs = (*(magnitude(rate, sizes) for rate in form.results), *rows)
    unknowns = [system.compartments.index(var.present) for var in form.inputs]
    return CompiledField(
        form,
        address_of(ModelFunction(form, form.sums, form.results)),
        address_of(ModelFunction(form, tuple(sums), outputs, only_lane=MIDDLE)),
        len(outputs),
        elimination_plan(entries, unknowns, count, len(form.sums)),
    )


def weight_rows(weights: Weights, evaluator: Evaluator) -> np.ndarray:
    """A sum over classes as a matrix: one row, or for `mix` one for each class."""
    if isinstance(weights, type):
        return (evaluator.probability if weights is Mean else evaluator.measure)[None, :]
    return evaluator.matrix(cast(Var, weights))


def bound(field: CompiledField, evaluator: Evaluator) -> list[Native]:
    """The rates and the Jacobian, with the values of their constants."""
    form, classes = field.form, len(evaluator.index)
    fixed = evaluator.fixed(form.split)
    parts = [np.ravel(fixed[name])[:1] for name in form.scalars]
    parts += [np.broadcast_to(fixed[name], classes) for name in form.columns]
    parts += [weight_rows(weights, evaluator).T.ravel() for weights in form.weights]
    data = np.concatenate([*parts, [0.0]], dtype=float)
    work = zeros(2 * sum(total.is_mix for total in form.sums), classes)
    return [Native(address, data, work) for address in (field.rates, field.jacobian)]
