"""The steady equations as polynomials, with further unknowns for whatever is not polynomial.

- 1/d is an unknown y with y·d = 1, so no denominator vanishes at a solution.
- A root d^(1/q) is an unknown y ≥ 0 with y^q = d.
- A comparison is an unknown that is 0 or 1, and fits the sign of its gap, or the gap is 0.
- Any other function is an unknown that elimination must keep, as is its argument.

Every feasible equilibrium extends to a solution. An irrational constant is a variable too.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import fmpq, fmpq_mpoly
from sympy import Expr

from epiproof.analytic.model.symbols import Var, has_state, states, steady
from epiproof.verify.checker.balls.numbers import ONE, ZERO, Number, is_finite, power, row_of, sign
from epiproof.verify.checker.balls.rest import RestSystem
from epiproof.verify.checker.certificate import Refused
from epiproof.verify.checker.polynomials import Ring

Point = dict[int, np.ndarray]  # rows for some of the variables, by their slots
TermSigns = list[tuple[frozenset[int], np.ndarray]]  # a term's unknowns, and its sign in each class
_MAX_ROOT = 100  # the highest order of a root that is taken as algebraic


class PolynomialSign(NamedTuple):
    """For each class, the sign that all terms share, and whether one of them is not 0."""

    direction: np.ndarray
    is_strict: np.ndarray


class PolynomialForm:
    """Of the listed classes written out; or if `classes` is None of one representative class, with
    the couplings kept as unknowns. `carried` are further expressions to translate."""

    def __init__(
        self,
        system: RestSystem,
        equations: Sequence[Expr],
        classes: Sequence[int] | None,
        carried: Sequence[Expr] = (),
    ) -> None:
        self.system, self.classes = system, classes
        self.nonnegative: set[int] = set()
        self.constants: Point = {}
        self.meanings: dict[int, Expr] = {}  # of the functions
        self.arguments: dict[int, tuple[Expr, int | None]] = {}  # of the functions, in the model
        self.has_switch = False
        self.home: list[int | None] = []  # the class that each variable belongs to
        self._symbols: list[sp.Symbol] = []
        self._named: dict[tuple[object, ...], Expr] = {}
        self._relations: list[Expr] = []
        self._signs: dict[str, PolynomialSign | None] = {}
        self._slots: dict[str, list[int]] = {}
        places = [None] if classes is None else classes
        written = [self._put(e, k, sp.S.One) for k in places for e in equations]
        others = [self._put(e, None, sp.S.One) for e in carried]
        self.state = {(x, k): self._slot(x, k) for k in places for x in system.compartments}
        self.couplings = {
            key[0]: self._symbols.index(symbol)
            for key, symbol in self._named.items()
            if classes is None and key[0] in system.couplings
        }
        self.last = {
            self._symbols.index(s) for key, s in self._named.items() if key[0] in system.couplings
        }
        self.ring = Ring(self._symbols)
        self.equations = [self.ring.fraction(e)[0] for e in (*written, *self._relations)]
        self.carried = [self.ring.fraction(e)[0] for e in others]
        self.variables = self.ring.context.gens()
        self.kept = {*self.meanings, *self.arguments, *self.couplings.values()}

    def _slot(self, var: Var, k: int | None) -> int:
        return self._symbols.index(self._put(var, k, sp.S.One))

    def _new(self, k: int | None, is_nonnegative: bool = False) -> sp.Symbol:
        if is_nonnegative:
            self.nonnegative.add(len(self._symbols))
        self.home.append(k)
        self._symbols.append(sp.Symbol(f"x{len(self._symbols):05}"))  # the ring sorts by name
        return self._symbols[-1]

    def _constant(self, row: np.ndarray) -> Expr:
        if not is_finite(row):
            raise Refused("a constant of the equations is not defined")
        if all(isinstance(x, fmpq) and x == row[0] for x in row):
            return sp.Rational(int(row[0].p), int(row[0].q))
        self.constants[len(self._symbols)] = row
        return self._new(None)

    def _put(self, expr: sp.Basic, k: int | None, guard: Expr) -> Expr:
        """In class k. `guard` is 1 where the expression is in force, and 0 elsewhere."""
        if expr.is_Rational:
            return expr
        if expr.is_Add or expr.is_Mul:
            return expr.func(*(self._put(part, k, guard) for part in expr.args))
        if not has_state(expr):
            row = self.system.values.row(expr if isinstance(expr, Expr) else _indicator(expr))
            k = k if len(row) > 1 else None
            if (expr, k) not in self._named:
                self._named[expr, k] = self._constant(row if k is None else row[[k]])
            return self._named[expr, k]
        if isinstance(expr, Var):
            return self._quantity(expr, k if expr.per_class or expr.role != "coupling" else None)
        if (expr, k, guard) not in self._named:
            self._named[expr, k, guard] = self._operation(expr, k, guard)
        return self._named[expr, k, guard]

    def _quantity(self, var: Var, k: int | None) -> Expr:
        if (var, k) not in self._named:
            is_coupling = var in self.system.couplings
            symbol = self._new(None if is_coupling else k, var in self.system.region.nonnegative)
            self._named[var, k] = symbol
            if is_coupling and self.classes is not None:
                if len(self.classes) < self.system.classes:
                    raise Refused("the classes act on one another")
                total = self.system.couplings[var]
                weights = self.system.values.weights(total)[k or 0]
                summand = steady(self.system.summands[var])
                parts = (
                    self._weight((total.func, total.args[:-1], k, j), weight)
                    * self._put(summand, j, sp.S.One)
                    for j, weight in enumerate(weights)
                )
                self._relations.append(symbol - sp.Add(*parts))
        return self._named[var, k]

    def _weight(self, place: tuple[object, ...], weight: Number) -> Expr:
        if place not in self._named:
            self._named[place] = self._constant(row_of(weight))
        return self._named[place]

    def _operation(self, expr: sp.Basic, k: int | None, guard: Expr) -> Expr:
        if isinstance(expr, sp.Piecewise):
            total, rest = sp.S.Zero, sp.S.One
            for value, condition in expr.args:
                holds = self._put(condition, k, guard * rest)
                if rest * holds != 0:
                    total += rest * holds * self._put(value, k, guard * rest * holds)
                rest *= 1 - holds
            return total
        if isinstance(expr, sp.ITE | sp.Not):
            return self._put(expr.to_nnf(False), k, guard)
        if isinstance(expr, sp.And):
            return sp.Mul(*(self._put(part, k, guard) for part in expr.args))
        if isinstance(expr, sp.Or):
            return 1 - sp.Mul(*(1 - self._put(part, k, guard) for part in expr.args))
        if isinstance(expr, sp.Rel):
            return self._comparison(expr, k, guard)
        if expr.is_Pow and not has_state(expr.exp):
            row = self.system.values.row(expr.exp)
            exponent = row[0] if len(row) == 1 else None if k is None else row[k]
            if isinstance(exponent, fmpq) and max(abs(exponent.p) // 3, exponent.q) <= _MAX_ROOT:
                return self._power(expr.base, exponent, k, guard)
        return self._function(expr, k, guard)

    def _comparison(self, relation: sp.Rel, k: int | None, guard: Expr) -> Expr:
        self.has_switch = True
        holds = self._new(k, True)
        self._relations += [holds * (1 - holds), holds * (1 - guard)]
        if isinstance(relation, sp.Eq | sp.Ne):
            gap = self._put(relation.lhs - relation.rhs, k, guard)
            self._relations.append(guard * gap * (holds if relation.rel_op == "==" else 1 - holds))
        else:
            gap = self._put(relation.gts - relation.lts, k, guard)
            self._relations.append(guard * gap * (2 * holds - 1) - self._new(k, True))
        return holds

    def _power(self, base: Expr, exponent: fmpq, k: int | None, guard: Expr) -> Expr:
        key = (base, k, guard, exponent.q, exponent < 0)
        if key not in self._named:
            inner = self._put(base, k, guard)
            if exponent.q > 1 or exponent < 0:
                root = self._new(k, exponent.q > 1 or self.system.region.is_nonnegative(base))
                inner, raised = guard * inner + 1 - guard, root ** int(exponent.q)
                self._relations.append(raised * inner - 1 if exponent < 0 else raised - inner)
                inner = root
            self._named[key] = inner
        return self._named[key] ** abs(int(exponent.p))

    def _function(self, expr: Expr, k: int | None, guard: Expr) -> Expr:
        meaning = expr
        if self.classes is None:
            if any(var.per_class or var.role != "coupling" for var in states(expr)):
                raise Refused("a compartment of each class stands inside a function")
            meaning = expr.xreplace({u: self._quantity(u, None) for u in states(expr)})
        else:
            if guard != 1 or not isinstance(expr, Expr):
                raise Refused("a function of the state stands inside an `if`")
            meaning = expr.func(*(self._argument(part, k) for part in expr.args))
        self.meanings[len(self._symbols)] = meaning
        return self._new(k, self.system.region.is_nonnegative(expr))

    def _argument(self, expr: Expr, k: int | None) -> Expr:
        if not has_state(expr):
            return self._put(expr, k, sp.S.One)
        if ("argument", expr, k) not in self._named:
            inner = self._put(expr, k, sp.S.One)
            self.arguments[len(self._symbols)] = (expr, k)
            self._named["argument", expr, k] = self._new(k, self.system.region.is_nonnegative(expr))
            self._relations.append(self._named["argument", expr, k] - inner)
        return self._named["argument", expr, k]

    def unknowns(self, polynomial: fmpq_mpoly) -> list[int]:
        if (key := str(polynomial)) not in self._slots:
            self._slots[key] = [slot for slot, d in enumerate(polynomial.degrees()) if d > 0]
        return [slot for slot in self._slots[key] if slot not in self.constants]

    def value(self, polynomial: fmpq_mpoly, point: Mapping[int, np.ndarray]) -> np.ndarray:
        return self._sum(polynomial.terms(), {**self.constants, **point})

    def _sum(self, terms: Collection[tuple[Sequence[int], fmpq]], point: Point) -> np.ndarray:
        total, powers = row_of(ZERO), {}
        for exponents, number in terms:
            term = row_of(number)
            for slot, exponent in enumerate(exponents):
                if exponent and slot in point:
                    if (slot, exponent) not in powers:
                        raised = (power(x, ONE * exponent) for x in point[slot])
                        powers[slot, exponent] = point[slot] if exponent == 1 else row_of(*raised)
                    term = term * powers[slot, exponent]
            total = total + term
        return total

    def sign(self, polynomial: fmpq_mpoly, nonzero: Collection[int]) -> PolynomialSign | None:
        """None unless all terms have one sign in each class. Unknowns in `nonzero` are not 0."""
        slots = self.unknowns(polynomial)
        key = f"{polynomial} {[(slot, slot in nonzero) for slot in slots]}"
        if key not in self._signs:
            terms = self._term_signs(polynomial, slots)
            self._signs[key] = None if terms is None else _shared_sign(terms, nonzero)
        return self._signs[key]

    def _term_signs(self, polynomial: fmpq_mpoly, slots: list[int]) -> TermSigns | None:
        groups, found = defaultdict(list), []
        for exponents, number in polynomial.terms():
            groups[tuple(exponents[slot] for slot in slots)].append((exponents, number))
        for exponents, terms in groups.items():
            if any(e % 2 and slot not in self.nonnegative for slot, e in zip(slots, exponents)):
                return None
            is_number = len(terms) == 1 and not self.constants
            row = [terms[0][1]] if is_number else self._sum(terms, self.constants)
            signs = [sign(x) for x in row]
            if None in signs:
                return None
            found.append((frozenset(s for s, e in zip(slots, exponents) if e), np.array(signs)))
        return found

    def expression(self, polynomial: fmpq_mpoly) -> Expr:
        """Factored, with the functions written out. `symbols` names its variables."""
        product = sp.Mul(*(base**times for base, times in self.ring.factors(polynomial)))
        return product.xreplace({self._symbols[slot]: f for slot, f in self.meanings.items()})

    def symbol(self, slot: int) -> sp.Symbol:
        return self._symbols[slot]

    def symbols(self, point: Point) -> dict[sp.Symbol, np.ndarray]:
        return {self._symbols[slot]: row for slot, row in point.items()}


def _shared_sign(terms: TermSigns, nonzero: Collection[int]) -> PolynomialSign | None:
    table = np.array(np.broadcast_arrays([0], *(signs for _, signs in terms)))
    if ((table.min(axis=0) < 0) & (table.max(axis=0) > 0)).any():
        return None
    strict = [False, *(all(slot in nonzero for slot in slots) for slots, _ in terms)]
    return PolynomialSign(np.sign(table.sum(axis=0)), np.array(table[strict].any(axis=0)))


def _indicator(condition: sp.Basic) -> Expr:
    return sp.Piecewise((1, condition), (0, True))
