"""Formulas of the degree, the time and the compartments, as functions of arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from sympy import Expr

from epiproof.analytic.growth.rule import DEGREE, INDEX, GrowthRule
from epiproof.analytic.model.symbols import TIME, Mean
from epiproof.numeric.backends import FLOAT
from epiproof.numeric.program import Routine, routine


class Formulas:
    """Expressions without parameters. Each mean is taken once, and inner ones first."""

    def __init__(self, exprs: Sequence[Expr]) -> None:
        rest = sp.Tuple(*exprs)
        self.means: list[tuple[sp.Dummy, Routine]] = []
        while inner := [mean for mean in rest.atoms(Mean) if not mean.summand.has(Mean)]:
            names = {mean: sp.Dummy() for mean in sorted(inner, key=sp.default_sort_key)}
            self.means += [(name, routine((mean.summand,), FLOAT)) for mean, name in names.items()]
            rest = rest.xreplace(names)
        self.code = routine(tuple(rest), FLOAT)

    def __call__(
        self, inputs: Mapping[sp.Symbol, ArrayLike], weights: np.ndarray | None = None
    ) -> list[np.ndarray]:
        """`weights` are the probabilities of the entries of the inputs, for the means."""
        known = dict(inputs)
        with FLOAT.context():
            for name, code in self.means:
                known[name] = (_run(code, known)[0] * weights).sum()
            return _run(self.code, known)


def _run(code: Routine, known: Mapping[sp.Symbol, ArrayLike]) -> list[np.ndarray]:
    return code.run(None, None, None, None, *[known[symbol] for symbol in code.arguments])


def evaluate(expr: Expr, rule: GrowthRule, time: ArrayLike, degrees: ArrayLike = 0.0) -> np.ndarray:
    """A formula without means, at the rule's values, for arrays of times or of degrees."""
    time, degrees = np.broadcast_arrays(np.asarray(time, float), np.asarray(degrees, float))
    (value,) = Formulas([rule.valued(expr)])({TIME: time, DEGREE: degrees, INDEX: degrees})
    return np.broadcast_to(value, time.shape).astype(float)
