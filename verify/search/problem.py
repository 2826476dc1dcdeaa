"""A claim as a function of the parameters: whether `given` admits them, and what a probe finds."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from epiproof.analytic.derivations.next_generation import next_generation
from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.errors import EpiproofError
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import R0, Endemic, Reduction
from epiproof.analytic.reading.settings import with_values
from epiproof.verify.search.probe import Method, Probe
from epiproof.verify.search.space import Space, Values
from epiproof.verify.search.values import (
    TIE,
    Missing,
    R0_from_matrices,
    exact_truth,
    is_plainly_true,
    slack,
    value_of,
)
from epiproof.verify.study import Study, decimal


@dataclass(frozen=True)
class Problem:
    """`model` has the claim's own settings."""

    model: Model
    claim: Claim
    method: Method
    space: Space

    @property
    def is_about_states(self) -> bool:
        """Of equilibria or of where solutions end, which a quadrature only approximates."""
        names_state = sp.Tuple(self.claim.given, *self.claim.subject).has(Endemic)
        return bool(self.claim.equilibrium or self.method.simulate or names_state)

    def study(self, values: Values) -> Study:
        return Study(with_values(self.model, values))

    def values(self, unit: np.ndarray, digits: int = 12) -> Values:
        return self.on_equalities(self.space.values(unit, digits))

    def on_equalities(self, values: Values) -> Values:
        """No sample meets an equality of `given`, so one parameter moves to meet each."""
        moved: list[sp.Symbol] = []
        for equality in sp.And.make_args(self.claim.given):
            if not isinstance(equality, sp.Eq):
                continue
            # The last parameters of a box tend to be delays, on which little depends.
            for symbol in (s for s in values if s not in moved):
                if (root := self._solved(equality, symbol, values)) is not None:
                    values = values | {symbol: root}
                    moved.append(symbol)
                    break
        return values

    def _solved(self, equality: sp.Eq, symbol: sp.Symbol, values: Values) -> sp.Rational | None:
        side = self.space.sides[symbol]

        def difference(share: float) -> float:
            study = self.study(values | {symbol: decimal(side.at(share, self.space.decades))})
            return value_of(equality.lhs - equality.rhs, study)

        with suppress(EpiproofError, Missing, ValueError, RuntimeError):
            if not side.is_whole and difference(0) != difference(1):
                root = side.at(brentq(difference, 0, 1, xtol=1e-15), self.space.decades)
                near = side.rounded(root, 13)
                return _exact_root(equality, symbol, self.study(values | {symbol: near})) or near
        return None

    def margin_of_given(self, study: Study) -> float:
        """Positive where `given` is true. In a box an equality need only hold within rounding."""
        margins, values = [1.0], study.instance.floats.exact
        for part in sp.And.make_args(self.claim.given):
            if is_plainly_true(part, values):
                continue
            margin = slack(part, study)
            if abs(margin) < TIE and not (self.claim.over and isinstance(part, sp.Eq)):
                truth = exact_truth(part, study)
                if truth is not None:
                    margin = abs(margin) if truth else -abs(margin)
            margins.append(margin)
        return float(np.nan_to_num(np.min(margins), nan=-1))

    def admission(self, values: Values) -> float:
        if self.claim.given == sp.true:
            return 1.0
        try:
            return self.margin_of_given(self.study(values))
        except (EpiproofError, Missing):
            return -1.0

    def probe(
        self, values: Values, deeply: bool = False, trail: list[Study] | None = None
    ) -> Probe:
        """It starts from the last study of `trail`, and leaves its own there."""
        try:
            study = Study(with_values(self.model, values), trail[0] if trail else None)
            if trail is not None:
                trail[:] = [study]
            if (margin := self.margin_of_given(study)) <= 0:
                return Probe("excluded", "`given` is false", (margin,))
            if self.is_about_states and _is_beyond_quadrature(study):
                detail = "degrees beyond the quadrature's reach decide whether R0 exceeds 1"
                return Probe("undecided", detail)
            return ((deeply and self.method.simulate) or self.method.probe)(study, self.claim)
        except Missing as missing:
            return Probe("silent", str(missing))
        except EpiproofError as error:
            return Probe("undecided", error.cause)

    def widened(self) -> Problem:
        return replace(self, space=replace(self.space, decades=4 * self.space.decades))


def _is_beyond_quadrature(study: Study) -> bool:
    if not study.instance.is_discretised or study.R0 is None:
        return False
    return (study.R0 > 1) != (R0_from_matrices(study) > 1)


def _exact_root(equality: sp.Eq, symbol: sp.Symbol, study: Study) -> sp.Rational | None:
    """The fraction that meets the equality near the study's value, so that a witness can."""
    values = dict(study.model.parameters)
    near, sides = values.pop(symbol), sp.Tuple(*equality.args)
    if sides.has(R0):
        blocks = next_generation(study.balance.structure)
        if blocks is None or blocks.formula is None:
            return None
        sides = sides.xreplace({R0: blocks.formula})
    scalars = {s: value for s, value in values.items() if not isinstance(value, tuple)}
    left, right = study.model.without_definitions(sides).xreplace(scalars)
    if left.is_Pow and left.exp.is_Rational and left.exp.q > 1:
        left, right = left**left.exp.q, right**left.exp.q
    difference = left - right
    if difference.free_symbols != {symbol} or difference.has(Reduction):
        return None
    if not difference.is_rational_function(symbol):
        return None
    roots = sp.Poly(sp.numer(sp.together(difference)), symbol).ground_roots()
    close = (r for r in roots if r.is_Rational and abs(r - near) <= abs(near) / 10**9)
    return next(close, None)
