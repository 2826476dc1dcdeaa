"""What is assumed about the symbols, and the signs of expressions that follow from it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import reduce

import sympy as sp
from flint import fmpq
from sympy import Expr

from epiproof.analytic.model.claims import EveryClass
from epiproof.analytic.model.symbols import (
    Absolute,
    Mean,
    Mix,
    Radius,
    Reduction,
    Sojourn,
    Total,
    Var,
    has_state,
    varies_by_class,
)
from epiproof.verify.checker.certificate import Refused
from epiproof.verify.checker.conditions import (
    SWITCHES,
    Fact,
    branches,
    facts_from,
    in_this_class,
    opposite,
)
from epiproof.verify.checker.polynomials import Ring, atoms, distributed, is_zero, simplified
from epiproof.verify.checker.signs import (
    ANY,
    IMPOSSIBLE,
    MINUS,
    NOT_MINUS,
    NOT_PLUS,
    PLUS,
    ZERO,
    Interval,
    Signs,
    addition,
    interval_of,
    product,
    raised,
    signs_given,
)
from epiproof.verify.checker.work import spend

_MAX_SWITCHES = 5


@dataclass(frozen=True, eq=False)
class Facts:
    """A symbol without an interval may be any real number; a delayed one shares the interval of
    its quantity. A fact holds in every class and at all times, unless it was assumed
    `in_one_class`: `shared` then keeps what may be used under a sum over classes, or of the past.

    `examples` gives the per-class constants in some classes of positive weight.
    """

    intervals: Mapping[Expr, Interval] = field(default_factory=dict)
    relations: tuple[Fact, ...] = ()
    examples: tuple[Mapping[Expr, Expr], ...] = ()
    class_count: Expr | None = None
    shared: Facts | None = None
    _known: dict[tuple[Expr, Signs], Signs] = field(default_factory=dict, init=False, repr=False)
    _spans: dict[Expr, Interval] = field(default_factory=dict, init=False, repr=False)

    def assuming(self, facts: Iterable[Fact]) -> Facts:
        intervals, relations = dict(self.intervals), list(self.relations)
        for expr, signs in facts:
            if signs in (MINUS, NOT_PLUS):
                expr, signs = -expr, product(signs, MINUS)
            span = intervals.get(expr) or self.interval(expr) if expr.is_Symbol else None
            if span and signs in (PLUS, NOT_MINUS) and 1 in span.signs:
                if not span.signs <= signs:
                    intervals[expr] = span._replace(low=fmpq(0), has_low=0 in signs)
            elif expr.is_Rational and int(sp.sign(expr)) in signs:
                continue
            elif signs in (PLUS, NOT_MINUS, ZERO) and (expr, signs) not in relations:
                relations.append((expr, signs))
        return replace(self, intervals=intervals, relations=tuple(relations))

    def in_one_class(self, facts: Iterable[Fact]) -> Facts:
        """For facts about one class at one time."""
        return replace(self, shared=self.shared or self).assuming(facts)

    def joined(self, other: Facts) -> Facts:
        return replace(self, intervals={**other.intervals, **self.intervals}).assuming(
            other.relations
        )

    def of_constants(self) -> Facts:
        """Without what is said of the compartments and couplings."""
        intervals = {s: span for s, span in self.intervals.items() if not has_state(s)}
        relations = tuple(fact for fact in self.relations if not has_state(fact[0]))
        return replace(self, intervals=intervals, relations=relations)

    def put(self, values: Mapping[Expr, Expr]) -> Facts:
        """With values for some symbols, which inherit those symbols' signs."""
        inherited = [(value, self.interval(symbol).signs) for symbol, value in values.items()]
        moved = [(expr.xreplace(values), signs) for expr, signs in self.relations]
        return replace(self, relations=()).assuming([*moved, *inherited])

    def where_empty(self, symbols: Iterable[Expr]) -> Facts:
        """In a class, and at a time, at which these are 0."""
        zeros = dict.fromkeys(symbols, sp.S.Zero)
        moved = [(in_this_class(expr, zeros), signs) for expr, signs in self.relations]
        kept = [fact for fact in moved if not fact[0].has(sp.nan, sp.zoo)]
        return replace(self.in_one_class(()), relations=()).assuming(kept)

    def holds(self, expr: Expr, allowed: Signs) -> bool:
        return self.signs(sp.S(expr), allowed) <= allowed

    def require(self, expr: Expr, allowed: Signs, hypothesis: str) -> None:
        if not self.holds(expr, allowed):
            raise Refused(f"it was not shown that {hypothesis}")

    def signs(self, expr: Expr, enough: Signs = IMPOSSIBLE) -> Signs:
        """The signs that the expression may take where it is defined."""
        if (expr, enough) not in self._known:
            found = self._by_structure(expr)
            if len(found) > 1 and not found <= enough:
                with suppress(Refused):  # too large
                    found &= self._by_cases(expr, enough)
            self._known[expr, enough] = found
        return self._known[expr, enough]

    def is_true(self, condition: sp.Basic) -> bool:
        if isinstance(condition, sp.And | EveryClass):
            return all(map(self.is_true, condition.args))
        if isinstance(condition, sp.Or):
            return any(map(self.is_true, condition.args))
        if isinstance(condition, sp.Not) and isinstance(condition.args[0], sp.And | sp.Or):
            return self.is_true(opposite(condition.args[0]))
        if isinstance(condition, sp.Rel):
            return all(self.holds(*fact) for fact in facts_from(condition))
        return bool(condition == sp.true)

    def is_impossible(self) -> bool:
        for position, (expr, signs) in enumerate(self.relations):
            others = self.relations[:position] + self.relations[position + 1 :]
            if replace(self, relations=others).holds(expr, ANY - signs):
                return True
        return False

    def _by_structure(self, expr: Expr) -> Signs:
        if expr.is_Rational:
            return frozenset({int(sp.sign(expr))})
        if expr.is_Add or expr.is_Mul:
            return reduce(addition if expr.is_Add else product, map(self._by_structure, expr.args))
        if expr.is_Pow and expr.exp.is_Integer:
            base = self._by_structure(expr.base)
            return ANY if expr.exp < 0 and 0 in base else raised(base, int(expr.exp))
        return self.interval(expr).signs

    def interval(self, atom: Expr) -> Interval:
        if atom in self.intervals:
            return self.intervals[atom]
        if isinstance(atom, Var) and atom.is_delayed:
            return (self.shared or self).interval(atom.present)
        if atom.is_Symbol:
            return Interval()
        if atom not in self._spans:
            self._spans[atom] = self._interval_of_function(atom)
        return self._spans[atom]

    def _interval_of_function(self, atom: Expr) -> Interval:
        # An atom's interval must not rest on a relation that holds the atom itself.
        def is_about(expr: Expr) -> bool:
            is_hidden = isinstance(atom, sp.exp) and expr.has(Sojourn)
            return is_hidden or expr.has(atom) or atom in atoms(distributed(expr))

        kept = tuple(fact for fact in self.relations if not is_about(fact[0]))
        plain = self if kept == self.relations else replace(self, relations=kept)
        if isinstance(atom, sp.exp):
            exponent = plain.signs(atom.args[0])
            if exponent <= NOT_PLUS:
                return Interval(fmpq(0), fmpq(1), False, 0 in exponent)
            return Interval(fmpq(1), None, 0 in exponent) if -1 not in exponent else _POSITIVE
        if isinstance(atom, sp.sin | sp.cos):
            return Interval(fmpq(-1), fmpq(1), True, True)
        if isinstance(atom, sp.tanh):
            if plain.holds(atom.args[0], NOT_MINUS):
                return Interval(fmpq(0), fmpq(1), not plain.holds(atom.args[0], PLUS))
            return Interval(fmpq(-1), fmpq(1))
        return interval_of(plain._of_function(atom))

    def _of_function(self, atom: Expr) -> Signs:
        if atom.is_Pow:
            base = self.signs(atom.base)
            is_defined = base == PLUS or (base <= NOT_MINUS and self.holds(atom.exp, PLUS))
            return base if is_defined else ANY
        if isinstance(atom, sp.log):
            return self.signs(atom.args[0] - 1) if self.holds(atom.args[0], PLUS) else ANY
        if isinstance(atom, Sojourn):
            return self.signs(atom.args[1])
        if isinstance(atom, Reduction):
            return (self.shared or self)._of_sum(atom)
        if isinstance(atom, Absolute | sp.Abs):
            return raised(self.signs(atom.args[0]), 2)
        if isinstance(atom, sp.Min | sp.Max):
            pick, parts = min if isinstance(atom, sp.Min) else max, map(self.signs, atom.args)
            return reduce(lambda a, b: frozenset(pick(x, y) for x in a for y in b), parts)
        if isinstance(atom, sp.Piecewise):
            return frozenset().union(*(self.signs(value) for value, _ in atom.args))
        return PLUS if atom in (sp.pi, sp.E) else ANY

    def _of_sum(self, total: Reduction) -> Signs:
        each = self.signs(total.summand)
        if isinstance(total, Radius):
            return NOT_MINUS
        if isinstance(total, Mix):
            each = product(each, self.signs(total.args[0]))
        elif each == NOT_MINUS and not has_state(total):
            values = (in_this_class(total.summand, one) for one in self.examples)
            each = PLUS if any(self.holds(value, PLUS) for value in values) else each
        return addition(each, each)

    def _by_cases(self, expr: Expr, enough: Signs) -> Signs:
        """Each `if`, `min`, `max` and `abs` is opened, where treating it as an atom fails."""
        found = self._by_algebra(expr, enough)
        exprs = (expr, *(relation for relation, _ in self.relations))
        switches = [a for e in exprs for a in Ring([e]).atoms if isinstance(a, SWITCHES)]
        if len(found) <= 1 or found <= enough or not 0 < len(set(switches)) <= _MAX_SWITCHES:
            return found
        union = IMPOSSIBLE
        for value, conditions in branches(switches[0]):
            put = {switches[0]: value}
            relations = tuple((in_this_class(e, put), signs) for e, signs in self.relations)
            case = replace(self.in_one_class(()), relations=relations).assuming(conditions)
            own = case.signs(in_this_class(expr, put), enough)
            if own <= union | enough or not case.is_impossible():
                union |= own
        return found & union

    def _by_algebra(self, expr: Expr, enough: Signs) -> Signs:
        spend(2)
        expr = self.prepared(expr)
        relations = self._relations_of(expr)
        ring = Ring([expr, *(relation for relation, _ in relations)])
        top, bottom = ring.fraction(expr)
        if top.is_zero():
            return ZERO
        intervals = [self.interval(atom) for atom in ring.atoms]
        cleared = []
        for relation, signs in relations:
            above, below = ring.fraction(relation)
            side = signs_given(below, intervals, ())
            if 0 in side and any(not p.exp.is_number for p in relation.atoms(sp.Pow)):
                continue  # x^(a − 1) was taken as x^a/x, and x may be 0
            if side <= NOT_MINUS or side <= NOT_PLUS:  # a fact is defined, so `below` is not 0
                cleared.append((above if side <= NOT_MINUS else -above, signs))
            else:
                cleared.append((above if signs == ZERO else above * below, signs))
        found = PLUS
        for polynomial in (bottom, top):
            number, parts = polynomial.factor()
            found = product(found, PLUS if number > 0 else MINUS)
            for position, (part, power) in enumerate(parts):
                is_last = polynomial is top and position == len(parts) - 1 and power % 2
                wanted = product(enough, found) if is_last and len(found) == 1 else IMPOSSIBLE
                if polynomial is top and power % 2 == 0 and 0 in enough:
                    wanted = ANY
                own = signs_given(part, intervals, cleared, wanted)
                if own == ANY and (inside := _under_one_mean(ring.expression(part))) is not None:
                    each = (self.shared or self).signs(inside)
                    own = addition(each, each)
                if polynomial is bottom and 0 in own:
                    return ANY
                found = product(found, raised(own, int(power)))
        if found == ANY and not bottom.is_constant():
            return product(*(signs_given(side, intervals, cleared) for side in (top, bottom)))
        return found

    def prepared(self, expr: Expr) -> Expr:
        """In the form in which identities show."""
        stays = {s: s.with_exponentials() for s in expr.atoms(Sojourn)}
        safe = {s: value for s, value in stays.items() if 0 not in self._by_structure(s.args[0])}
        for extreme in expr.atoms(sp.Min, sp.Max):
            for value, conditions in branches(extreme):
                if all(self._by_structure(gap) <= signs for gap, signs in conditions):
                    safe[extreme] = value
        expr = distributed(expr.xreplace(safe))
        return expr if self.class_count is None else expr.xreplace({Total(1): self.class_count})

    def _relations_of(self, expr: Expr) -> list[Fact]:
        """Those that are linked to the expression by shared atoms, and what its atoms obey."""
        remaining = [(self.prepared(e), signs) for e, signs in self.relations]
        linked: list[Fact] = []
        seen, fresh = set(), set(atoms(expr))
        while fresh:
            seen |= fresh
            added = [fact for fact in remaining if atoms(fact[0]) & fresh]
            remaining = [fact for fact in remaining if fact not in added]
            for atom in sorted(fresh, key=sp.default_sort_key):
                added += self._obeyed_by(atom)
            linked += added
            fresh = {atom for e, _ in added for atom in atoms(e)} - seen
        return linked

    def _obeyed_by(self, atom: Expr) -> Iterator[Fact]:
        is_root = atom.is_Pow and atom.exp.is_Rational and atom.exp.p == 1 and atom.exp.q <= 6
        if is_root and self.interval(atom) != Interval():
            unevaluated = sp.Pow(atom, atom.exp.q, evaluate=False)
            yield sp.Add(unevaluated, -distributed(atom.base), evaluate=False), ZERO
        elif isinstance(atom, sp.exp) and atom.args[0].atoms(Var):
            yield atom - 1 - atom.args[0], NOT_MINUS
            yield 1 - atom * (1 - atom.args[0]), NOT_MINUS
        elif isinstance(atom, sp.log) and self.interval(atom) != Interval():
            yield atom.args[0] - 1 - atom, NOT_MINUS

    def simplified(self, expr: Expr) -> Expr:
        return simplified(self.prepared(sp.S(expr)))

    def is_zero(self, expr: Expr) -> bool:
        """As an identity, without the relations."""
        return is_zero(self.prepared(sp.S(expr)))


_POSITIVE = interval_of(PLUS)


def _under_one_mean(total: Expr) -> Expr | None:
    """An x such that the sum is mean(x)."""
    if varies_by_class(total) or not total.is_Add:
        return None
    inside = []
    for term in total.args:
        means = [factor for factor in sp.Mul.make_args(term) if isinstance(factor, Mean)]
        chosen = max(means, key=sp.count_ops, default=None)
        inside.append(term if chosen is None else term / chosen * chosen.summand)
    return sp.Add(*inside) if sp.Add(*inside) != total else None
