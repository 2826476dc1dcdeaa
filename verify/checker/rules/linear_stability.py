"""Stability of a linear block, for every value of its delays.

- Dominance: a block is stable if the cooperative one with the sizes of its entries is (Smith 1995,
  Monotone Dynamical Systems, 5.5.1; Hofbauer and So 2000, Proc. AMS 128, 2675).
- Routh and Hurwitz, in Liénard and Chipart's form: a monic polynomial has all its roots on the left
  exactly if its coefficients and every second Hurwitz determinant are positive (Gantmacher 1959,
  Theory of Matrices, ch. 15).
- P(z) + Q(z)e^(−zτ) is stable for every τ if P + Q is, and |P(iω)| > |Q(iω)| for ω > 0, since no
  root can then cross the axis (Cooke and van den Driessche 1986, Funkcial. Ekvac. 29, 77).
"""

from __future__ import annotations

from functools import cache

import sympy as sp
from flint import fmpq_mpoly
from sympy import Expr

from epiproof.analytic.model.symbols import Z, states
from epiproof.verify.checker.certificate import Refused
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.judgement import Step
from epiproof.verify.checker.matrices import Rows, blocks, growth, undelayed
from epiproof.verify.checker.polynomials import Ring, by_power, factors, times
from epiproof.verify.checker.setting import Setting
from epiproof.verify.checker.signs import MINUS, NOT_MINUS, NOT_PLUS, PLUS

_MAX_ORDER = 8
_ZERO = sp.S.Zero
_ECHO = sp.Dummy("echo")  # e^(−zτ)


def require_stable(rows: Rows, setting: Setting, facts: Facts) -> list[Step]:
    steps = []
    for block in blocks(rows):
        own = [x for x in block if x in setting.rates]
        stage = setting.stages.get(next(iter(block))) if len(block) == 1 else None
        if stage and not any(y.present in block for y in states(stage.inflow)):
            continue  # it is the integral of what the other blocks do
        if growth(_sizes(block, facts), setting.couplings, facts) == MINUS:
            if own:
                losses = tuple((block[x].get(x, _ZERO), "<", _ZERO) for x in own)
                names = ", ".join(x.label for x in own)
                steps.append(
                    Step(f"The block of {names} is stable, as its losses dominate:", losses)
                )
        elif len(own) < len(block):
            raise Refused("a block that couples the classes was not shown to be stable")
        else:
            steps += _by_polynomial(block, facts)
    return steps


def _sizes(block: Rows, facts: Facts) -> Rows:
    def size(entry: Expr) -> Expr:
        return -entry if facts.holds(entry, NOT_PLUS) else entry

    return {x: {y: e if y == x else size(e) for y, e in row.items()} for x, row in block.items()}


def determinant(matrix: list[list[Expr]], facts: Facts) -> Expr:
    """By cofactors, which suits sparse matrices."""
    if len(matrix) > _MAX_ORDER:
        raise Refused(f"a block has more than {_MAX_ORDER} rows")
    entries = [[facts.prepared(sp.S(entry)) for entry in row] for row in matrix]
    ring, scale = Ring(entry for row in entries for entry in row), sp.S.One
    cleared = []
    for row in entries:
        fractions, common = list(map(ring.fraction, row)), ring.one
        for _, bottom in fractions:
            common *= bottom / common.gcd(bottom)
        cleared.append([top * (common / bottom) for top, bottom in fractions])
        scale *= sp.Mul(*(base**power for base, power in ring.factors(common)))

    @cache
    def minor(columns: tuple[int, ...]) -> fmpq_mpoly:
        total, row = 0 * ring.one if columns else ring.one, len(cleared) - len(columns)
        for place, column in enumerate(columns):
            if not cleared[row][column].is_zero():
                rest = minor(columns[:place] + columns[place + 1 :])
                total += (-1) ** place * times(cleared[row][column], rest)
        return total

    return ring.expression(minor(tuple(range(len(matrix))))) / scale


def characteristic(block: Rows, facts: Facts) -> Expr:
    """Without delays, or with `_ECHO` for the factor of the one delay."""
    if len({y.lag for row in block.values() for y in row if y.is_delayed}) > 1:
        raise Refused("a block has several delays")
    rows = {
        x: undelayed({y: e * _ECHO if y.is_delayed else e for y, e in row.items()})
        for x, row in block.items()
    }
    return determinant([[Z * int(x == y) - rows[x].get(y, 0) for y in rows] for x in rows], facts)


def powers_of(expr: Expr, symbol: sp.Symbol) -> list[Expr]:
    """The coefficients of a polynomial whose denominator is free of the symbol, the constant
    first."""
    ring = Ring([expr, symbol])
    top, bottom = ring.fraction(expr)
    below = sp.Mul(*(base**power for base, power in ring.factors(bottom)))
    return [ring.expression(part) / below for part in by_power(top, ring.atoms.index(symbol))]


def monic_factors(polynomial: Expr) -> list[list[Expr]]:
    """The coefficients of each factor, the highest first. The polynomial is monic, so no factor's
    leading coefficient vanishes."""
    found = [powers_of(base, Z) for base, power in factors(polynomial) if base.has(Z) and power > 0]
    return [[part / parts[-1] for part in reversed(parts)] for parts in found]


def _by_polynomial(block: Rows, facts: Facts) -> list[Step]:
    function, conditions = characteristic(block, facts), []
    for a in monic_factors(function.xreplace({_ECHO: sp.S.One})):
        degree = len(a) - 1
        conditions += a[1:]
        for order in range(degree - 1, 1, -2):
            places = [[2 * j - i + 1 for j in range(order)] for i in range(order)]
            hurwitz = [[a[k] if 0 <= k <= degree else _ZERO for k in row] for row in places]
            conditions.append(determinant(hurwitz, facts))
    for condition in conditions:
        facts.require(condition, PLUS, "the Routh–Hurwitz conditions hold")
    shown = tuple((facts.simplified(condition), ">", _ZERO) for condition in conditions)
    names = ", ".join(x.label for x in block)
    if not function.has(_ECHO):
        text = "the Routh–Hurwitz conditions hold. The coefficients, then the determinants, are"
        return [Step(f"For the block of {names}, {text}", shown)]
    parts = powers_of(function, _ECHO)
    if len(parts) > 2:
        raise Refused("a delay enters the characteristic equation more than once")
    now, past = (part * part.xreplace({Z: -Z}) for part in parts)
    gaps = [(-1) ** j * c for j, c in enumerate(powers_of(now - past, Z)[::2])]
    for gap in gaps:
        facts.require(gap, NOT_MINUS, "no root crosses the imaginary axis as the delay grows")
    text = "No root crosses the axis as the delay grows: |P(iω)|² − |Q(iω)|² has the coefficients"
    return [
        Step(f"Without delay the block of {names} meets the Routh–Hurwitz conditions:", shown),
        Step(text, tuple((facts.simplified(gap), ">=", _ZERO) for gap in gaps)),
    ]


def instability(block: Rows, setting: Setting, facts: Facts) -> Step | None:
    """Why a block has a root on the right, if that can be shown."""
    if growth(block, setting.couplings, facts) == PLUS:
        return Step("A cooperative block of the linearisation has a positive root.")
    if any(x not in setting.rates or x in setting.stages for x in block):
        return None
    has_delay = any(y.is_delayed for row in block.values() for y in row)
    function = characteristic({x: undelayed(row) for x, row in block.items()}, facts)
    candidates = [c for a in monic_factors(function) for c in a]
    for candidate in [function.xreplace({Z: _ZERO})] if has_delay else candidates:
        if facts.holds(candidate, MINUS):
            text = "A root is on the right, as the characteristic equation has the coefficient"
            return Step(text, ((facts.simplified(candidate), "<", _ZERO),))
    return None
