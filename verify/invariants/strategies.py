"""Hypothesis strategies for a model's parameters, degree distributions and histories.

Examples shrink towards the model's own values, towards one class, and towards an even state.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import sympy as sp
from hypothesis import assume
from hypothesis import strategies as st
from hypothesis.strategies import SearchStrategy

from epiproof.analytic.model.model import Classes, Model
from epiproof.analytic.model.symbols import Reduction, Total, Var
from epiproof.analytic.structure.assumptions import complemented
from epiproof.numeric.balance import Balance
from epiproof.numeric.histories import compatible
from epiproof.numeric.instance import Instance
from epiproof.verify.study import decimal

_FACTORS = (1, 2, 0.5, 1.3, 0.8, 4, 0.25)
_MOST_DEGREES = 5


def _layout_parameters(model: Model) -> set[sp.Symbol]:
    classes = model.classes
    parts = [classes.weight, classes.span or (), classes.values or ()] if classes else []
    return set(model.without_definitions(sp.Tuple(*sp.flatten(parts))).free_symbols)


def parameters(model: Model) -> SearchStrategy[dict[str, float]]:
    """Values from a quarter to four times the model's own. A p that occurs in 1 − p stays below 1;
    zeros, lists, exponents and the parameters of [classes] keep their values."""
    formulas = sp.Tuple(*map(model.without_definitions, model.equations))
    exponents = sp.Tuple(*(power.exp for power in formulas.atoms(sp.Pow))).free_symbols
    fixed, shares = exponents | _layout_parameters(model), complemented(model)
    options = {}
    for symbol, value in model.parameters:
        if not isinstance(value, tuple) and symbol not in fixed:
            limit = 1 if symbol in shares and value <= 1 else np.inf
            others = [float(decimal(float(value) * factor, 2)) for factor in _FACTORS[1:]]
            options[str(symbol)] = [float(value), *(x for x in others if x < limit)]
    return st.fixed_dictionaries({name: st.sampled_from(xs) for name, xs in options.items()})


def degree_distributions(model: Model) -> SearchStrategy[Model]:
    """The model on up to five of its own degrees, with any weights. A model whose equations count
    its classes, or that has lists, keeps its classes."""
    classes = model.classes
    formulas = sp.Tuple(*map(model.without_definitions, (*model.equations, *model.initial)))
    has_lists = any(isinstance(symbol, Var) for symbol, _ in model.parameters)
    if classes is None or has_lists or formulas.has(Total) or not formulas.has(Reduction):
        return st.just(model)
    if sp.Tuple(*classes.span or ()).free_symbols & formulas.free_symbols:
        return st.just(model)
    index = Instance(model).floats.index
    if classes.continuous:
        index = np.unique(np.ceil(index[index <= min(index[-1] - 1, index[0] + 200)]))

    def on(weights: dict[float, int]) -> Model:
        values = tuple(map(decimal, sorted(weights)))
        masses = tuple(sp.Integer(weights[degree]) for degree in sorted(weights))
        return replace(model, classes=Classes(classes.index, None, values, masses))

    degrees = st.sampled_from([k for k in index.tolist() if k] or [1.0])
    return st.dictionaries(degrees, st.integers(1, 9), min_size=1, max_size=_MOST_DEGREES).map(on)


@st.composite
def histories(draw: st.DrawFn, model: Model) -> np.ndarray:
    """Constant states, with a row for each compartment and a column for each class. They keep the
    model's totals, and each stage of fixed length holds what entered it."""
    balance = Balance(Instance(model))
    count, classes = balance.start.shape
    parts = np.array(draw(st.lists(st.integers(0, 9), min_size=count, max_size=count)))[:, None]
    tilt = np.linspace(1, 1 / draw(st.sampled_from((1, 10))), classes)
    if balance.core.infected:
        shares = np.where(parts == 0, 9, parts) / 9 / count * np.where(parts == 1, 0, 1)
        size = np.abs(balance.start).sum(axis=0)
        state = shares * np.where(size > 0, size, 1.0)
        state[[var in balance.core.infected for var in balance.core.compartments]] *= tilt
    else:
        state = np.where(balance.start == 0, 0.01, balance.start) * (1 + parts / 10) * tilt
    found = compatible(balance, state, is_strict=False)
    assume(found is not None and not (balance.core.infected and (found < 0).any()))
    whole = balance.instance.history()
    whole[balance.rows] = found
    return whole


def with_history(model: Model, state: np.ndarray) -> Model:
    """The model with a constant state as its history. For continuous classes it is a step
    function, which takes each node's value."""
    index = Instance(model).floats.index
    order = np.argsort(index)
    cuts = [decimal(cut) for cut in (index[order][1:] + index[order][:-1]) / 2]

    def expression(row: np.ndarray) -> sp.Expr:
        values = [decimal(value) for value in row[order]]
        if model.classes is None or len(set(values)) == 1:
            return values[0]
        is_last = [values[i] != values[i + 1] for i in range(len(cuts))]
        steps = [
            (x, model.classes.index < cut) for x, cut, ends in zip(values, cuts, is_last) if ends
        ]
        return sp.Piecewise(*steps, (values[-1], True))

    return replace(model, initial=tuple(map(expression, state)))
