"""Exact arithmetic on what users type. sympy computes numbers eagerly and cannot be interrupted
inside one operation, so each step is sized before it is taken."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Sequence
from decimal import Decimal

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.errors import InputError, Place
from epiproof.analytic.model.limits import MAX_DIGITS, MAX_EXACT_DIGITS, MAX_EXPONENT
from epiproof.analytic.model.symbols import Absolute, DiseaseFree, Endemic, Reduction

FUNCTIONS: dict[str, Callable[..., Expr]] = {
    "exp": sp.exp,
    "log": sp.log,
    "sqrt": sp.sqrt,
    "sin": sp.sin,
    "cos": sp.cos,
    "tanh": sp.tanh,
    "abs": Absolute,
    "min": sp.Min,
    "max": sp.Max,
}
_OPAQUE = (Reduction, Endemic, DiseaseFree)
_LARGEST = int(sys.float_info.max)


def exact_decimal(text: str, place: Place) -> sp.Rational:
    mantissa, _, exponent = text.lower().partition("e")
    if len(mantissa) > MAX_DIGITS or len(exponent) > 5 or abs(int(exponent or 0)) > 300:
        raise InputError(
            "the number is too long, too large or too small",
            f"use at most {MAX_DIGITS} digits, and exponents from -300 to 300",
            place,
        )
    return in_range(sp.Rational.from_coprime_ints(*Decimal(text).as_integer_ratio()), place)


def digits(number: sp.Rational) -> float:
    return math.log10(max(abs(number.p), number.q))


def too_large(place: Place | None) -> InputError:
    return InputError(
        "a number here is too large, or has too many digits",
        f"keep numbers below 1e308, and exact values within {MAX_EXACT_DIGITS:,} digits",
        place,
    )


def in_range(value: Expr, place: Place) -> Expr:
    for number in (value,) if value.is_Rational else value.atoms(sp.Rational):
        if abs(number.p) > _LARGEST * number.q or digits(number) > MAX_EXACT_DIGITS:
            raise too_large(place)
    return value


def finite(value: Expr, place: Place) -> Expr:
    in_range(value, place)
    if value.has(sp.zoo, sp.nan, sp.oo, sp.I) or (value.is_number and value.is_real is False):
        raise InputError(
            "this is not a finite real number",
            "look for a division by zero, or a root or logarithm of a negative number",
            place,
        )
    if _is_number(value) and not value.is_Rational and math.isinf(_size(value)):
        raise too_large(place)
    return value


def combined(operation: Callable[..., Expr], parts: Sequence[Expr], place: Place) -> Expr:
    """A sum or a product."""
    numbers = (number for part in parts for number in part.atoms(sp.Rational))
    if sum(map(digits, numbers)) > 10 * MAX_EXACT_DIGITS:
        raise too_large(place)
    return in_range(operation(*parts), place)


def power(base: Expr, exponent: Expr, place: Place) -> Expr:
    if not _is_number(exponent):
        return finite(_exp(exponent, place) if base == sp.E else base**exponent, place)
    constant, rest = base.as_independent(*base.free_symbols, *_OPAQUE, as_Add=False)
    length = sum(map(digits, constant.atoms(sp.Rational)))
    if _size(exponent) > MAX_EXPONENT or _size(exponent) * length > MAX_EXACT_DIGITS:
        raise InputError(
            "the power is too large",
            f"keep exponents within ±{MAX_EXPONENT:,}, and numbers below 1e308",
            place,
        )
    if exponent.is_Rational and exponent.q > 1 and exponent.q * length > MAX_EXACT_DIGITS:
        # For 24^0.7654321 sympy would factor a number of millions of digits.
        factor = finite(abs(constant).evalf(60) ** exponent, place)
        rounded = exact_decimal(str(factor.evalf(40)), place)
        return finite(rounded * (sp.sign(constant) * rest) ** exponent, place)
    return finite(_exp(exponent, place) if base == sp.E else base**exponent, place)


def builtin(name: str, arguments: Sequence[Expr], place: Place) -> Expr:
    several = name in ("min", "max")
    if several != (len(arguments) > 1):
        raise InputError(
            f"`{name}` takes {'two or more arguments' if several else 'one argument'}",
            "check the commas, and write decimals with a point",
            place,
        )
    if name == "sqrt":
        return power(arguments[0], sp.S.Half, place)
    return finite(
        _exp(arguments[0], place) if name == "exp" else FUNCTIONS[name](*arguments), place
    )


def _exp(argument: Expr, place: Place) -> Expr:
    """sympy turns exp(c·log(x)) into the power x^c, and tries the same on the parts."""
    powers, others = [], []
    for term in sp.Add.make_args(argument):
        factor, rest = term.as_coeff_Mul()
        if isinstance(rest, sp.log):
            powers.append(power(rest.args[0], factor, place))
        else:
            others.append(term)
    for part in sp.Tuple(*others).atoms(sp.Mul):
        if any(isinstance(a, sp.log) and a.is_number for a in part.args):
            power(sp.S.One, part.as_coeff_Mul()[0], place)
    return combined(sp.Mul, [*powers, sp.exp(sp.Add(*others))], place)


def _is_number(value: Expr) -> bool:
    """sympy takes sum(1) for a number, because it holds no symbol."""
    return bool(value.is_number) and not value.has(*_OPAQUE)


def _size(number: Expr) -> float:
    return abs(complex(number.evalf(6)))
