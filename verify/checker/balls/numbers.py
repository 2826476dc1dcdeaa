"""Numbers that are exact rationals for as long as they can be, and balls otherwise.

Rationals decide ties. What is not defined, or not known to be, is the ball `UNDEFINED`.
"""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from flint import acb, arb, fmpq

from epiproof.verify.checker.signs import Interval

Number: TypeAlias = "fmpq | arb"
ZERO, ONE, UNDEFINED = fmpq(0), fmpq(1), arb("nan")
_MAX_EXACT_BITS = 4000  # longer rationals cost more than their ties are worth

as_balls = np.frompyfunc(arb, 1, 1)


def row_of(*values: Number) -> np.ndarray:
    return np.array(values, dtype=object)


def is_defined(x: Number) -> bool:
    return not isinstance(x, arb) or x.is_finite()


def sign(x: Number) -> int | None:
    """None if the ball holds numbers of several signs."""
    if x > 0:
        return 1
    if x < 0:
        return -1
    return 0 if x == 0 else None


def is_nonzero(values: np.ndarray) -> bool:
    return all(sign(x) for x in values.ravel())


def is_finite(*rows: np.ndarray) -> bool:
    return all(is_defined(x) for row in rows for x in row.ravel())


def is_empty(*rows: np.ndarray) -> bool:
    """Whether every number is exactly 0."""
    return all(x == 0 for row in rows for x in row.ravel())


def interval_around(row: np.ndarray) -> Interval:
    ends = [(x, x) if isinstance(x, fmpq) else (x.lower().fmpq(), x.upper().fmpq()) for x in row]
    return Interval(min(low for low, _ in ends), max(high for _, high in ends), True, True)


def shortened(x: Number) -> Number:
    return arb(x) if isinstance(x, fmpq) and x.height_bits() > _MAX_EXACT_BITS else x


def reciprocal(x: Number) -> Number:
    return ONE / x if sign(x) else UNDEFINED


reciprocals = np.frompyfunc(reciprocal, 1, 1)


def power(base: Number, exponent: Number) -> Number:
    if not is_defined(base):
        return UNDEFINED
    if exponent < 0:
        return reciprocal(power(base, -exponent))
    if base == 0 and exponent > 0:
        return ZERO
    if isinstance(exponent, fmpq) and exponent.p < 1000 and exponent.q < 1000:
        times, order = int(exponent.p), int(exponent.q)
        if order == 1 and sign(base) is None:  # FLINT's power is undefined on a ball that holds 0
            return base * power(base, exponent - 1) if times else ONE
        if order == 1:
            return shortened(base**times)
        if isinstance(base, fmpq) and base > 0:
            root = fmpq(base.p.root(order), base.q.root(order))
            if root**order == base:
                return shortened(root**times)
    return arb(base) ** arb(exponent)


def elementary(name: str, x: Number) -> Number:
    value = getattr(arb(x), name)() if is_defined(x) else UNDEFINED
    return value.mid().fmpq() if value.is_finite() and value.is_exact() else value


def sojourn(rate: arb | acb, length: arb) -> arb | acb:
    """(1 − e^(−aτ))/a on real or complex balls, also where a holds 0."""
    w = rate * length
    if not abs(w) < 0.5:
        return -(-w).expm1() / rate
    terms = 40 if w.rad() < 1e-12 else 12
    total = type(w)(1)
    for order in range(terms, 1, -1):
        total = 1 - w * total / order
    rest = arb(0, (abs(w).upper() ** terms / arb.fac_ui(terms)).upper())
    return length * (total + (rest if isinstance(w, arb) else acb(rest, rest)))
