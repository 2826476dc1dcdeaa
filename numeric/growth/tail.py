"""The limiting exponent for a nonlinear kernel A(k), with a constant number of edges m.

In the long run v = m·A/(μt) with μ = mean(A), so 1 − F = exp(−(μ/m)∫dk/A), from m up. The mean
degree 2m fixes μ. If A/k tends to c > 0, the density falls like k^(−1−μ/(mc)).
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from epiproof.analytic.growth.limit import at_infinity, eventually
from epiproof.analytic.growth.rule import INDEX, GrowthRule
from epiproof.analytic.model.symbols import TIME, Mean
from epiproof.numeric.growth.formulas import Formulas

_REACH = 200.0  # in log(k/m)


def tail_exponent(rule: GrowthRule) -> float | None:
    """Infinite for a tail lighter than any power. None if the rule is of another kind, or has no
    such limit: a few nodes then take a fixed share of the edges."""
    edges, kernel = rule.valued(rule.edges), rule.valued(rule.kernel)
    if edges.has(TIME) or kernel.has(TIME, Mean):
        return None
    slope = at_infinity(eventually(kernel.xreplace({INDEX: TIME}), rule) / TIME)
    if slope is None or not (slope.is_real and slope >= 0):
        return None
    if slope == 0:
        return np.inf
    ratio = Formulas([sp.expand(kernel / (slope * INDEX))])

    def excess(decay: float) -> float:
        """The mean degree over m, less 2, where 1 − F ends up falling like k^(−decay)."""

        def rates(u: float, state: np.ndarray) -> list[float]:
            return [1 - decay / ratio({INDEX: float(edges) * np.exp(u)})[0], np.exp(state[0])]

        run = solve_ivp(rates, (0, _REACH), [0.0, 0.0], "DOP853", rtol=1e-11, atol=1e-13)
        level, area = run.y[:, -1]
        return float(area + np.exp(level) / (decay - 1) - 1) if run.success else np.nan

    decays = 1 + np.logspace(-3, 3, 7)
    with np.errstate(all="ignore"):
        for low, high in pairwise(decays):
            if excess(high) < 0:
                return 1 + float(brentq(excess, low, high)) if excess(low) > 0 else None
    return None
