"""Evaluates expressions at one model's parameter values, on one Backend."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from flint import arb
from sympy import Expr

from epiproof.analytic.algebra.rational import is_finite, substituted
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import Var
from epiproof.numeric.backends import BALL, FLOAT, Backend
from epiproof.numeric.program import Stages, routine, stages

# A float, a ball or an array of either, as the backend decides; numpy has no one type for those.
Values: TypeAlias = Any
Inputs = Mapping[sp.Symbol, Values]


class Evaluator:
    """Arrays have the class on their last axis, and any leading axes are a batch. A mean keeps
    that axis, with length 1. `index`, `probability` and `measure` describe the classes."""

    def __init__(self, model: Model, backend: Backend) -> None:
        self.model, self.backend = model, backend
        self.exact = {s: v for s, v in model.parameters if not isinstance(s, Var)}
        self._tables = {s: v for s, v in model.parameters if isinstance(s, Var)}
        self._definitions = dict(model.definitions)
        self._known: dict[sp.Symbol, Values] = {}
        self._staged: dict[Stages, dict[sp.Symbol, Values]] = {}
        self._constants: dict[tuple[Expr, ...], list[Values]] = {}
        self._balls = self if backend is not FLOAT else Evaluator(model, BALL)
        with backend.context():
            one: np.ndarray = np.array([backend.rational(1)], dtype=backend.dtype)
        self.index = self.probability = self.measure = one

    def set_classes(self, index: np.ndarray, probability: np.ndarray, measure: np.ndarray) -> None:
        self.index, self.probability, self.measure = index, probability, measure
        self._known = {s: v for s, v in self._known.items() if not isinstance(s, Var)}
        self._staged.clear()

    def __call__(self, exprs: tuple[Expr, ...], inputs: Inputs | None = None) -> list[Values]:
        return self.function(exprs)(inputs or {})

    def function(self, exprs: tuple[Expr, ...]) -> Callable[[Inputs], list[Values]]:
        """The expressions as a function of the state, of time and of any Dummy symbols."""
        split = stages(exprs)
        fixed = self.fixed(split)
        return lambda inputs: self._run(split.dynamic, {**fixed, **inputs})

    def number(self, expr: Expr, inputs: Inputs | None = None) -> Values:
        """The value of an expression that is the same for all classes."""
        return np.asarray(self((expr,), inputs)[0], dtype=self.backend.dtype).item(0)

    def constants(self, exprs: tuple[Expr, ...]) -> list[Values]:
        """As `number`, for expressions of the parameters alone; the values are kept."""
        if exprs not in self._constants:
            self._constants[exprs] = [np.ravel(value)[0] for value in self(exprs)]
        return self._constants[exprs]

    def table(self, exprs: tuple[Expr, ...], inputs: Inputs | None = None) -> np.ndarray:
        """One row for each expression, and one column for each class."""
        result: np.ndarray = np.empty((len(exprs), len(self.index)), dtype=self.backend.dtype)
        for row, value in enumerate(self(exprs, inputs)):
            result[row] = value
        return result

    def fixed(self, split: Stages) -> dict[sp.Symbol, Values]:
        """The values of the symbols that `split.fixed` names."""
        if split not in self._staged:
            names, exprs = zip(*split.scalars) if split.scalars else ((), ())
            scalars = dict(zip(names, self.scalars(exprs)))
            names, exprs = zip(*split.fixed) if split.fixed else ((), ())
            self._staged[split] = dict(zip(names, self._run(exprs, scalars)))
        return self._staged[split]

    def scalars(self, exprs: Sequence[Expr]) -> list[Values]:
        """Expressions of scalar parameters, by a limit where they are 0/0."""
        if self.backend is FLOAT:
            plain = [self.exact.get(expr, expr) for expr in exprs]
            if all(value.is_Rational for value in plain):
                return [np.float64(value.p / value.q) for value in plain]
            return [np.float64(ball.mid()) for ball in self._balls.scalars(exprs)]
        formulas = tuple(expr for expr in exprs if not expr.is_Rational)
        try:
            values = dict(zip(formulas, self._run(formulas, {})))
        except ZeroDivisionError:
            values = {}
        with self.backend.context():
            return [values[e] if _is_sharp(values.get(e)) else self._exactly(e) for e in exprs]

    def _exactly(self, expr: Expr) -> Values:
        if expr.is_Rational:
            return self.backend.rational(int(expr.p), int(expr.q))
        exact = expr.xreplace(self.exact)
        if not is_finite(exact):
            used = {s: v for s, v in self.exact.items() if s in expr.free_symbols}
            zeros_last = dict(sorted(used.items(), key=lambda item: item[1] == 0))
            exact = substituted(expr, zeros_last)
        return self._run((exact,), {})[0]

    def _value(self, symbol: sp.Symbol) -> Values:
        if symbol not in self._known:
            self._known[symbol] = self._compute(symbol)
        return self._known[symbol]

    def _compute(self, symbol: sp.Symbol) -> Values:
        if symbol in self.exact:
            return self._exactly(self.exact[symbol])
        if symbol.role == "index":
            return self.index
        if symbol.role == "constant":
            return self((self._definitions[symbol],))[0]
        entries = np.array(self._tables[symbol], dtype=object)
        values = self.scalars(list(entries.ravel()))
        return np.array(values, dtype=self.backend.dtype).reshape(entries.shape)

    def matrix(self, symbol: Var) -> np.ndarray:
        with self.backend.context():
            return np.asarray(self._value(symbol))

    def _run(self, exprs: tuple[Expr, ...], given: Inputs) -> list[Values]:
        if not exprs:
            return []
        code = routine(exprs, self.backend)
        with self.backend.context():
            values = [given[s] if s in given else self._value(s) for s in code.arguments]
            return code.run(self.mean, self.total, self.mix, self.radius, *values)

    def mean(self, x: Values) -> np.ndarray:
        return self._spread(x) @ self.probability[:, None]

    def total(self, x: Values) -> np.ndarray:
        return self._spread(x) @ self.measure[:, None]

    def mix(self, matrix: np.ndarray, x: Values) -> np.ndarray:
        return self._spread(x) @ matrix.T

    def radius(self, matrix: np.ndarray, x: Values) -> Values:
        scaled = matrix * self._spread(x)
        if self.backend is FLOAT:
            return np.abs(np.linalg.eigvals(scaled)).max() if np.isfinite(scaled).all() else np.nan
        # Collatz and Wielandt: the radius lies between the extreme ratios at any positive vector.
        roots, vectors = np.linalg.eig(scaled.astype(float))
        vector = np.abs(vectors[:, np.argmax(roots.real)]) + 1e-300
        ratios = (scaled @ vector.astype(object)) / vector
        return reduce(arb.union, ratios) if (scaled >= 0).all() else arb("nan")

    def _spread(self, x: Values) -> np.ndarray:
        x = np.asarray(x, dtype=self.backend.dtype)
        count = len(self.index)
        return x if x.shape[-1:] == (count,) else np.broadcast_to(x, (*x.shape[:-1], count))


def _is_sharp(value: Values) -> bool:
    if isinstance(value, arb):
        return bool(value.is_zero() or value.rel_accuracy_bits() > 60)
    return value is not None and value == value
