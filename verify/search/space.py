"""The box of a claim, as a unit cube."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np
import sympy as sp

from epiproof.analytic.algebra.domain import Box
from epiproof.analytic.model.model import Model
from epiproof.verify.study import decimal

Values = dict[sp.Symbol, sp.Rational]
WIDE = 20  # a range of this ratio is sampled on a log scale
_STRETCH = 4.0  # a range that starts at 0 is sampled more densely there
_MAX_CORNERS = 32


def whole_parameters(model: Model) -> set[sp.Symbol]:
    """Those that count the classes."""
    classes = model.classes
    if classes is None or classes.continuous or classes.span is None:
        return set()
    return {end for end in classes.span if end.is_Symbol}


@dataclass(frozen=True)
class Space:
    box: Box
    whole: frozenset[sp.Symbol]

    def values(self, unit: np.ndarray, digits: int = 12) -> Values:
        found = {}
        for (symbol, low, high), share in zip(self.box, np.clip(unit, 0, 1)):
            start, end = float(low), float(high)
            if start > 0 and end > WIDE * start:
                value = start * (end / start) ** share
            elif start == 0:
                value = end * np.expm1(_STRETCH * share) / np.expm1(_STRETCH)
            else:
                value = start + share * (end - start)
            found[symbol] = self.rounded(symbol, value, digits)
        return found

    def rounded(self, symbol: sp.Symbol, value: float, digits: int) -> sp.Rational:
        low, high = next(bounds for s, *bounds in self.box if s == symbol)
        exact = decimal(value, digits)
        if symbol in self.whole:
            exact, low, high = sp.Integer(round(exact)), sp.ceiling(low), sp.floor(high)
        return min(max(exact, low), high)

    def samples(self, count: int, seed: int) -> np.ndarray:
        from scipy.stats import qmc

        return np.asarray(qmc.Sobol(len(self.box), rng=seed).random(count))

    def corners(self, seed: int) -> np.ndarray:
        if 2 ** len(self.box) <= _MAX_CORNERS:
            return np.array(list(product((0.0, 1.0), repeat=len(self.box))))
        return self.samples(_MAX_CORNERS, seed).round()
