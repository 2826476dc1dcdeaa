"""The paper's formulas as printed, by equation number. Each equation's right side is 0."""

from __future__ import annotations

import sympy as sp

from epiproof.analytic.growth.characteristics import DENSITY, INITIAL
from epiproof.analytic.growth.joint import FIRST as k1
from epiproof.analytic.growth.joint import JOINT
from epiproof.analytic.growth.joint import SECOND as k2
from epiproof.analytic.growth.rule import DEGREE as k
from epiproof.analytic.growth.transport import CUMULATIVE as F
from epiproof.analytic.model.symbols import TIME as t
from epiproof.analytic.model.symbols import Var

m, m0, l0, alpha, infection, recovery = sp.symbols("m m0 l0 alpha lambda gamma")
_p_S, _p_I = (sp.Function(name)(k, t) for name in ("p_S", "p_I"))
_stretch = sp.sqrt(1 + m * t / l0)
_a = m / (2 * (l0 + m * t))
_turnover = F.diff(t) + (F - 1) / (m0 + t)
_net_infection = infection * Var("Theta", "coupling") * k * _p_S - recovery * _p_I
_dilution = _a + 1 / (m0 + t)

FORMULAS = {
    "(6)": _a * k * F.diff(k) + _turnover,
    "(8)": 1 - (m0 + (m * l0 + m**2 * t) / k**2 - l0 / m) / (m0 + t),
    "(8), founders": t / (m0 + t) + m0 / (m0 + t) * INITIAL(k / _stretch),
    "(8), border": m * _stretch,
    "(9)": (2 * m * l0 + 2 * m**2 * t) / (m0 + t) / k**3,
    "(9), founders": m0 / ((m0 + t) * _stretch) * DENSITY.func(k / _stretch, 0),
    "mean degree": 2 * (l0 + m * t) / (m0 + t),
    "limit": 2 * m**2 / k**3,
    "(11)": (alpha + 1) * k / (2 * t) * F.diff(k) + _turnover,
    "(13)": 1 - (m0 + (k / m) ** (2 / (alpha - 1)) * t ** ((1 + alpha) / (1 - alpha))) / (m0 + t),
    "(14)": 2
    / ((m0 + t) * (1 - alpha))
    * m ** (2 / (1 - alpha))
    * t ** ((1 + alpha) / (1 - alpha))
    * k ** (-(3 - alpha) / (1 - alpha)),
    "(16)": m / (m0 + t) * F.diff(k) + _turnover,
    "(17)": 1 - sp.exp(1 - k / m),
    "(17), founders": t / (m0 + t) + m0 / (m0 + t) * INITIAL(k + m * sp.log(m0 / (m0 + t))),
    "(17), border": m + m * sp.log((m0 + t) / m0),
    "(18)": sp.exp(1 - k / m) / m,
    "(26)": _a * (k1 * JOINT.diff(k1) + k2 * JOINT.diff(k2))
    + JOINT.diff(t)
    + 2 * _a * (JOINT + m / (2 * k1) + m / (2 * k2) - 1),
    "(28)": 1 - m / k1 - m / k2 + m**2 / (k1 * k2),
    "(29)": m**2 / (k1**2 * k2**2),
    "(32)": m / k2**2,
    "(33)": m / k2**2,
    "(34)": sp.S.One,
    "(46), S": _a * k * _p_S.diff(k) + _p_S.diff(t) + _net_infection + _dilution * _p_S,
    "(46), I": _a * k * _p_I.diff(k) + _p_I.diff(t) - _net_infection + _dilution * _p_I,
}
