"""Identities between formulas that hold powers, logarithms and functions of any kind.

For b > 0, b^e = exp(e·log b), and log b = Σ n·log f over the factors f^n of b, each written so
that it is positive. A formula is then a fraction in symbols, logarithms and exponentials. Its
numerator vanishes if it does so in each group of terms whose exponents differ by Σ n·log f only,
for whole n. As in polynomials.py, a true identity can be missed.
"""

from __future__ import annotations

import math

import sympy as sp
from sympy import Expr
from sympy.core.function import AppliedUndef

from epiproof.verify.checker.certificate import Refused
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.polynomials import Ring, factors, is_zero, simplified
from epiproof.verify.checker.signs import MINUS, PLUS

_LARGEST_PRIME = 1000  # what is left of a number counts as one factor
_HIGHEST_POWER = 100


class UnknownSign(Refused):
    """The identity may hold once the sign of `factor` is assumed."""

    def __init__(self, factor: Expr) -> None:
        super().__init__(f"the sign of `{factor}` was not shown")
        self.factor = factor


def are_equal(left: Expr, right: Expr, facts: Facts) -> bool:
    """True only if they are equal wherever the facts hold and both are defined."""
    if is_zero(left - right):
        return True
    names = _Names(facts)
    names.take_roots(left.atoms(sp.Pow) | right.atoms(sp.Pow))
    return names.vanishes(names.fraction(left) - names.fraction(right))


class _Names:
    """A symbol for each exponential, logarithm and call."""

    def __init__(self, facts: Facts) -> None:
        self.facts = facts
        self.exponents: dict[Expr, Expr] = {}
        self.logarithms: dict[Expr, Expr] = {}  # of which positive factor
        self.calls: dict[Expr, Expr] = {}
        self.roots: dict[Expr, tuple[Expr, int]] = {}

    def take_roots(self, powers: set[Expr]) -> None:
        """A symbol under a root becomes a power of that root, so that m = (√m)² shows."""
        orders: dict[Expr, int] = {}
        for base, exponent in sorted((power.args for power in powers), key=sp.default_sort_key):
            if base.is_Symbol and exponent.is_Rational and not exponent.is_Integer:
                orders[base] = math.lcm(orders.get(base, 1), exponent.q)
        for x, order in orders.items():
            if order <= _HIGHEST_POWER:
                self.roots[x] = (self._exp(self._log(x) / order), order)

    def fraction(self, expr: Expr) -> Expr:
        base, exponent = expr.args if expr.is_Pow else (expr, sp.S.One)
        if base in self.roots and exponent.is_Rational:
            root, order = self.roots[base]
            return root ** (exponent * order)
        if expr.is_Add or expr.is_Mul:
            return expr.func(*map(self.fraction, expr.args))
        if expr.is_Pow and expr.exp.is_Integer:
            return self.fraction(expr.base) ** expr.exp
        if expr.is_Pow:
            return self._exp(self.fraction(expr.exp) * self._log(self.fraction(expr.base)))
        if isinstance(expr, sp.exp) or expr is sp.E:
            return self._exp(self.fraction(expr.as_base_exp()[1]))
        if isinstance(expr, sp.log):
            return self._log(self.fraction(expr.args[0]))
        if isinstance(expr, AppliedUndef):
            return self._call(expr.func(*map(self.fraction, expr.args)))
        return expr

    def vanishes(self, fraction: Expr) -> bool:
        ring = Ring([fraction])
        groups: dict[Expr, Expr] = {}
        for term in sp.Add.make_args(ring.expression(ring.fraction(fraction)[0])):
            powers = term.as_powers_dict()
            exponent = sp.Add(*(powers.get(y, 0) * e for y, e in self.exponents.items()))
            coefficient = term.xreplace(dict.fromkeys(self.exponents, sp.S.One))
            for known in groups:
                if (ratio := self._as_fraction(exponent - known)) is not None:
                    groups[known] += coefficient * ratio
                    break
            else:
                groups[exponent] = coefficient
        return all(map(is_zero, groups.values()))

    def _as_fraction(self, exponent: Expr) -> Expr | None:
        """Its exponential, where that is a product of whole powers of factors."""
        product = sp.S.One
        for name, power in sp.expand(simplified(exponent)).as_coefficients_dict().items():
            if power == 0:
                continue
            if name not in self.logarithms or not power.is_Integer or abs(power) > _HIGHEST_POWER:
                return None
            product *= self.logarithms[name] ** power
        return product

    def _exp(self, exponent: Expr) -> Expr:
        if (product := self._as_fraction(exponent)) is not None:
            return product
        # e^(2a) is written as the square of e^a, so that this shows in factors too.
        number, rest = simplified(exponent).as_coeff_Mul(rational=True)
        power = number.p if 0 < abs(number.p) <= _HIGHEST_POWER else 1
        return _name_of(rest * (number / power), self.exponents) ** power

    def _log(self, fraction: Expr) -> Expr:
        total, number = sp.S.Zero, sp.S.One
        for factor, power in factors(fraction):
            if factor.is_Rational:
                number *= factor**power
            elif factor in self.exponents:
                total += power * self.exponents[factor]
            else:
                sign = self._sign(self._meaning(factor))
                number *= sign ** abs(power)
                total += power * _name_of(sign * factor, self.logarithms)
        if number <= 0:
            raise Refused("a logarithm, or the base of a power, is not positive")
        for prime, power in sp.factorrat(number, limit=_LARGEST_PRIME).items():
            total += power * _name_of(sp.Integer(prime), self.logarithms)
        return total

    def _sign(self, factor: Expr) -> int:
        if self.facts.holds(factor, PLUS):
            return 1
        if self.facts.holds(factor, MINUS):
            return -1
        raise UnknownSign(factor)

    def _call(self, call: Expr) -> Expr:
        for name, known in self.calls.items():
            is_alike = known.func == call.func and len(known.args) == len(call.args)
            pairs = zip(known.args, call.args)
            if is_alike and all(a == b or self.vanishes(a - b) for a, b in pairs):
                return name
        return _name_of(call, self.calls)

    def _meaning(self, fraction: Expr) -> Expr:
        meanings = {}
        for name in fraction.free_symbols:
            if name in self.exponents:
                meanings[name] = sp.exp(self._meaning(self.exponents[name]))
            elif name in self.logarithms:
                meanings[name] = sp.log(self._meaning(self.logarithms[name]))
            elif name in self.calls:
                meanings[name] = self._meaning(self.calls[name])
        return fraction.xreplace(meanings)


def _name_of(value: Expr, table: dict[Expr, Expr]) -> Expr:
    for name, known in table.items():
        if known == value:
            return name
    name = sp.Dummy()
    table[name] = value
    return name
