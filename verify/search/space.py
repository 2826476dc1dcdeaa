"""The box of a claim, as a unit cube."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np
import sympy as sp

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.model import Model
from epiproof.verify.study import decimal

Values = dict[sp.Symbol, sp.Rational]
WIDE = 20  # a range of this ratio is sampled on a log scale
_STRETCH = 4.0  # a range that starts at 0 is sampled more densely there
_MAX_CORNERS = 32
_MAX_CLASSES = 2000  # where their number has no upper end


def whole_parameters(model: Model) -> set[sp.Symbol]:
    """Those that count the classes."""
    classes = model.classes
    if classes is None or classes.continuous or classes.span is None:
        return set()
    return {end for end in classes.span if end.is_Symbol}


@dataclass(frozen=True)
class Side:
    """One parameter's range. If it has no upper end, it is sampled round `own`."""

    low: sp.Rational
    high: sp.Expr
    own: float
    is_whole: bool
    has_low: bool

    def at(self, share: float, decades: float) -> float:
        start, end = float(self.low), float(self.high)
        if end == np.inf:
            if share == 0 and self.has_low:
                return start
            size = self.own - start if self.own > start else abs(start) or 1.0
            # Half of the samples stay within a quarter of the decades, where the model is sensible.
            offset = 2 * share - 1
            value = start + size * 10 ** (decades * (offset + offset**5) / 2)
            return min(value, max(_MAX_CLASSES, start + size)) if self.is_whole else value
        if not self.has_low:
            share = max(share, 1e-3)
        if start > 0 and end > WIDE * start:
            return float(start * (end / start) ** share)
        if start == 0:
            return float(end * np.expm1(_STRETCH * share) / np.expm1(_STRETCH))
        return start + share * (end - start)

    def rounded(self, value: float, digits: int) -> sp.Rational:
        exact, low, high = decimal(value, digits), self.low, self.high
        if self.is_whole:
            exact, low, high = sp.Integer(round(exact)), sp.ceiling(low), sp.floor(high)
        return min(max(exact, low), high)


@dataclass(frozen=True)
class Space:
    """An unbounded range reaches `decades` to either side of the model's value."""

    sides: dict[sp.Symbol, Side]
    decades: float = 2.5

    @property
    def is_bounded(self) -> bool:
        return all(side.high.is_finite for side in self.sides.values())

    def values(self, unit: np.ndarray, digits: int = 12) -> Values:
        return {
            symbol: side.rounded(side.at(share, self.decades), digits)
            for (symbol, side), share in zip(self.sides.items(), np.clip(unit, 0, 1))
        }

    def samples(self, count: int, seed: int) -> np.ndarray:
        from scipy.stats import qmc

        return np.asarray(qmc.Sobol(len(self.sides), rng=seed).random(count))

    def corners(self, seed: int) -> np.ndarray:
        if 2 ** len(self.sides) <= _MAX_CORNERS:
            return np.array(list(product((0.0, 1.0), repeat=len(self.sides))))
        return self.samples(_MAX_CORNERS, seed).round()


def space_of(model: Model, claim: Claim) -> Space:
    """The claim's box, narrowed by each part of `given` that compares a parameter with a number."""
    own, whole = dict(model.parameters), whole_parameters(model)
    bounds = [part for part in sp.And.make_args(claim.given) if hasattr(part, "gts")]
    sides = {}
    for symbol, low, high in claim.over:
        lows = [part.lts for part in bounds if part.gts == symbol and part.lts.is_Rational]
        highs = [part.gts for part in bounds if part.lts == symbol and part.gts.is_Rational]
        if max([low, *lows]) <= min([high, *highs]):
            low, high = max([low, *lows]), min([high, *highs])
        has_low = not any(part.canonical == (symbol > low) for part in bounds)
        sides[symbol] = Side(low, high, float(own[symbol]), symbol in whole, has_low)
    return Space(sides)
