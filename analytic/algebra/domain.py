"""What a proof may assume about each symbol."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.model import Assignments

Box = tuple[tuple[sp.Symbol, sp.Rational, sp.Rational], ...]


@dataclass(frozen=True)
class Range:
    """An interval. An infinite end is open."""

    low: Expr = -sp.oo
    high: Expr = sp.oo
    has_low: bool = False
    has_high: bool = False

    @property
    def signs(self) -> frozenset[int]:
        has_zero = (self.low < 0 or (self.low == 0 and self.has_low)) and (
            self.high > 0 or (self.high == 0 and self.has_high)
        )
        possible = ((-1, self.low < 0), (0, has_zero), (1, self.high > 0))
        return frozenset(sign for sign, is_possible in possible if is_possible)

    def conditions(self, symbol: Expr) -> list[sp.Basic]:
        if self.low == self.high:
            return [sp.Eq(symbol, self.low, evaluate=False)]
        above, below = (sp.Ge if self.has_low else sp.Gt), (sp.Le if self.has_high else sp.Lt)
        ends = ((above, self.low), (below, self.high))
        return [relation(symbol, end, evaluate=False) for relation, end in ends if end.is_finite]


POSITIVE = Range(sp.S.Zero)
NONNEGATIVE = Range(sp.S.Zero, has_low=True)


@dataclass(frozen=True)
class Fact:
    """`larger` > `smaller`, or ≥ if not strict."""

    larger: Expr
    smaller: Expr
    is_strict: bool


@dataclass(frozen=True)
class Domain:
    """States that `ranges` does not list are not negative. With `where_defined`, a statement is
    only about the states at which no denominator vanishes."""

    ranges: tuple[tuple[Expr, Range], ...]
    definitions: Assignments = ()
    facts: tuple[Fact, ...] = ()
    where_defined: bool = False

    def assuming(self, ranges: Mapping[Expr, Range]) -> Domain:
        return replace(self, ranges=tuple((dict(self.ranges) | dict(ranges)).items()))

    def conditions(self, *exprs: sp.Basic) -> tuple[sp.Basic, ...]:
        """The assumptions on the symbols that the expressions use."""
        used = set(sp.Tuple(*exprs).free_symbols)
        for name, body in reversed(self.definitions):
            used |= body.free_symbols if name in used else set()
        return tuple(c for s, span in self.ranges if s in used for c in span.conditions(s))


def facts_from(condition: sp.Basic) -> tuple[Fact, ...]:
    """Inequalities that follow from a condition. Any other part of it goes unused."""
    if isinstance(condition, sp.And):
        return tuple(fact for part in condition.args for fact in facts_from(part))
    if not isinstance(condition, sp.Gt | sp.Ge | sp.Lt | sp.Le):
        return ()
    return _simplest(Fact(condition.gts, condition.lts, isinstance(condition, sp.Gt | sp.Lt)))


def _simplest(fact: Fact) -> tuple[Fact, ...]:
    if isinstance(fact.smaller, sp.Max):
        return tuple(f for x in fact.smaller.args for f in _simplest(replace(fact, smaller=x)))
    sides = (fact.larger, fact.smaller)
    roots = [x.exp.q for x in sides if x.is_Pow and x.exp.is_Rational and x.exp.p == 1]
    if roots and any(side.is_number and side > 0 for side in sides):
        return (Fact(fact.larger ** roots[0], fact.smaller ** roots[0], fact.is_strict),)
    return (fact,)
