"""The right-hand sides multiplied out, in a form that does not depend on how they were typed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.partial_fractions import (
    is_divisor,
    taken_apart,
    with_factored_divisors,
)
from epiproof.analytic.algebra.rational import is_finite
from epiproof.analytic.algebra.terms import monomials, split
from epiproof.analytic.model.model import Assignments
from epiproof.analytic.model.symbols import Reduction, Var, has_state, states, steady
from epiproof.analytic.structure.system import System, vanishing


@dataclass(frozen=True)
class RateTerm:
    coefficient: Expr  # free of the state
    monomial: Expr  # a product of states, and of functions of them

    @cached_property
    def shape(self) -> Expr:
        """What two terms share if one is the other's flow, seen from the far end."""
        return split(with_factored_divisors(steady(self.monomial)))[1]

    @cached_property
    def parts(self) -> tuple[Expr, ...]:
        """The products that the coefficient is the sum of."""
        return sp.Add.make_args(multiplied_out(self.coefficient))

    @cached_property
    def factors(self) -> tuple[Expr, ...]:
        """Those of the monomial's numerator, without their powers."""
        found = []
        for factor in sp.Mul.make_args(self.monomial):
            if not factor.is_Pow or not has_state(factor.base):
                found.append(factor)
            elif not factor.exp.could_extract_minus_sign():
                found.append(factor.base)
        return tuple(found)


def multiplied_out(coefficient: Expr) -> Expr:
    """Denominators and the arguments of functions stay as they are."""
    if coefficient.is_Add:
        return sp.Add(*map(multiplied_out, coefficient.args))
    parts = [sp.S.One]
    for factor in sp.Mul.make_args(coefficient):
        terms = sp.Add.make_args(multiplied_out(factor)) if factor.is_Add else (factor,)
        is_small = len(parts) * len(terms) <= 200
        parts = [part * term for part in parts for term in (terms if is_small else (factor,))]
    return sp.Add(*parts)


class Expansion:
    """`terms` holds each compartment's terms, and `infection` what vanishes without disease.

    A symbol stands for each `if` on the state, with the value 1 or 0, and for each function such
    as 1 − e^(−βI), whose parts do not vanish without disease. `summed` puts them back.
    """

    def __init__(self, system: System, rates: Mapping[Var, Expr]) -> None:
        self.infection = vanishing(system, frozenset(system.infected))
        self._conditions: dict[sp.Basic, sp.Symbol] = {}
        self.forces: dict[Var, Expr] = {}
        plain = {var: self._without_choices(rate) for var, rate in rates.items()}
        centred = self._centred(system, [plain[var] for var in system.infected])
        self.infection |= frozenset(self.forces)
        self.terms: dict[Var, list[RateTerm]] = {}
        for var, rate in plain.items():
            rate = rate.xreplace(centred)
            if _is_one_fraction(rate, var):
                rate = taken_apart(rate, self.infection | {var})
            self.terms[var] = [RateTerm(c, monomial) for monomial, c in monomials(rate).items()]

    def has_infection(self, expr: Expr) -> bool:
        return any(var.present in self.infection for var in states(expr))

    def summed(self, terms: Iterable[RateTerm]) -> Expr:
        conditions = {symbol: condition for condition, symbol in self._conditions.items()}
        by_choice: dict[Expr, list[Expr]] = defaultdict(list)
        for term in terms:
            for part in term.parts if term.coefficient.has(*conditions) else (term.coefficient,):
                rest, choice = (
                    part.as_independent(*conditions, as_Add=False)
                    if conditions
                    else (part, sp.S.One)
                )
                by_choice[choice].append(rest * term.monomial.xreplace(self.forces))
        return sp.Add(
            *(
                sp.Piecewise(
                    (_gathered(parts), sp.And(*(conditions[s] for s in choice.free_symbols))),
                    (0, True),
                )
                for choice, parts in by_choice.items()
            )
        )

    def _without_choices(self, expr: Expr) -> Expr:
        if not expr.has(sp.Piecewise) or not has_state(expr):
            return expr
        if expr.is_Add or expr.is_Mul:
            return expr.func(*map(self._without_choices, expr.args))
        if not isinstance(expr, sp.Piecewise):
            return expr
        total, earlier = sp.S.Zero, sp.false
        for value, condition in expr.args:
            name = sp.Dummy(f"if{len(self._conditions)}", dummy_index=0)
            symbol = self._conditions.setdefault(sp.And(condition, sp.Not(earlier)), name)
            total += symbol * self._without_choices(value)
            earlier = sp.Or(earlier, condition)
        return total

    def _centred(self, system: System, rates: list[Expr]) -> dict[Expr, Expr]:
        """Each such function as its value without disease, plus or minus a positive force."""
        found: dict[Expr, Expr] = {}
        for monomial in (monomial for rate in rates for monomial in monomials(rate)):
            if not self.has_infection(monomial) or system.without(monomial, self.infection) == 0:
                continue
            for factor in filter(self.has_infection, sp.Mul.make_args(monomial)):
                if factor not in found and is_finite(
                    rest := system.without(factor, self.infection)
                ):
                    force, sign = Var(f"force {len(found)}", "coupling"), _trend(factor - rest)
                    self.forces[force] = sign * (factor - rest)
                    found[factor] = rest + sign * force
        return found


def _trend(expr: Expr) -> int:
    """The sign where every quantity is small and positive."""
    plain = expr.replace(lambda part: isinstance(part, Reduction), lambda part: part.summand)
    return -1 if plain.xreplace(dict.fromkeys(plain.free_symbols, sp.S(0.1))).is_negative else 1


def _is_one_fraction(rate: Expr, var: Var) -> bool:
    """Whether even the compartment's own loss may be over the common denominator."""
    found = monomials(rate)
    return var not in found and all(any(map(is_divisor, sp.Mul.make_args(m))) for m in found)


def _gathered(parts: list[Expr]) -> Expr:
    """βI − βI² as βI(1 − I); a sum of gains stays a sum."""
    total = sp.Add(*parts)
    has_losses = any(part.could_extract_minus_sign() for part in parts)
    return sp.factor_terms(total, clear=False) if has_losses else total


@lru_cache(maxsize=256)
def expansion_of(system: System, replaced: Assignments = ()) -> Expansion:
    return Expansion(system, system.rate | dict(replaced))
