"""Encloses the value of an expression at a model's parameter values."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, lru_cache, partial, reduce

import numpy as np
import sympy as sp
from flint import arb, fmpq
from sympy import Expr

from epiproof.analytic.model.claims import EveryClass
from epiproof.analytic.model.limits import MAX_CLASSES
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.precision import ball_precision
from epiproof.analytic.model.symbols import Absolute, Mean, Mix, Radius, Reduction, Sojourn, Var
from epiproof.verify.checker.balls import numbers
from epiproof.verify.checker.balls.numbers import ONE, UNDEFINED, ZERO, Number, row_of, sign
from epiproof.verify.checker.certificate import Refused

Inputs = Mapping[sp.Basic, np.ndarray]
_SIGNS = {"<": (-1,), "<=": (-1, 0), "==": (0,), "!=": (-1, 1), ">=": (0, 1), ">": (1,)}
_ELEMENTARY = (sp.exp, sp.log, sp.sin, sp.cos, sp.tanh)


class Enclosures:
    """Values at the model's parameters. Scalar parameters in `wide` range over those balls.

    A row has one number for each class, or a single one if they are all the same. `inputs` gives
    rows for further symbols. A value that may not exist, or that lies across a jump, is not finite.
    """

    def __init__(self, model: Model, wide: Mapping[sp.Symbol, arb] | None = None) -> None:
        self.model = model
        self._meanings = {**dict(model.parameters), **dict(model.definitions)}
        self._constants: dict[sp.Basic, np.ndarray] = {
            symbol: row_of(ball) for symbol, ball in (wide or {}).items()
        }

    def ball(self, expr: Expr, inputs: Inputs | None = None) -> arb:
        """Of an expression that is the same in all classes."""
        with ball_precision():
            return arb(self.number(expr, inputs))

    def number(self, expr: Expr, inputs: Inputs | None = None) -> Number:
        """As `ball`, but a rational where the value is known exactly."""
        row = self.row(expr, inputs)
        if len(row) > 1:
            raise Refused(f"`{expr}` has a value for each class")
        return row[0]

    def truth(self, condition: sp.Basic, inputs: Inputs | None = None) -> bool | None:
        """Whether a condition holds in every class; None if the balls do not decide that."""
        return _all(*self.row(condition, inputs))

    def row(self, expr: sp.Basic, inputs: Inputs | None = None) -> np.ndarray:
        return self.rows([expr], inputs)[0]

    def rows(self, exprs: list[sp.Basic], inputs: Inputs | None = None) -> list[np.ndarray]:
        known = dict(inputs or {})
        with ball_precision():
            return [self._value(sp.S(expr), known, set(inputs or ())) for expr in exprs]

    @cached_property
    def index(self) -> np.ndarray:
        classes = self.model.classes
        if classes is None:
            return row_of(ONE)
        if classes.continuous:
            raise Refused("a quadrature proves nothing about continuous classes")
        if classes.values is not None:
            return row_of(*map(self.number, classes.values))
        low, high = map(self.number, classes.span or ())
        is_whole = all(isinstance(end, fmpq) and end.q == 1 for end in (low, high))
        if not is_whole or not 0 <= high - low < MAX_CLASSES:
            raise Refused("the classes do not run between two whole numbers")
        return row_of(*map(fmpq, range(int(low), int(high) + 1)))

    @cached_property
    def probability(self) -> np.ndarray:
        weight = self.model.classes.weight if self.model.classes else sp.S.One
        mass = self.spread(self._table(weight) if isinstance(weight, tuple) else self.row(weight))
        if any(x < 0 for x in mass):
            raise Refused("a class has a negative weight")
        with ball_precision():
            return mass * numbers.reciprocal(numbers.shortened(mass.sum()))

    def spread(self, row: np.ndarray) -> np.ndarray:
        """With one entry for each class."""
        if len(row) not in (1, len(self.index)):
            raise Refused("a list does not have one entry for each class")
        return np.broadcast_to(row, self.index.shape)

    def weights(self, reduction: Reduction) -> np.ndarray:
        """The matrix that a sum over classes applies: one row, or for `mix` one for each class."""
        if isinstance(reduction, Mix | Radius):
            return self.row(reduction.args[0])
        return self.spread(self.probability if isinstance(reduction, Mean) else row_of(ONE))[None]

    def _table(self, entries: tuple) -> np.ndarray:
        if isinstance(entries[0], tuple):
            return np.array([self._table(line) for line in entries], dtype=object)
        return np.concatenate(self.rows(list(entries)))

    def _value(self, expr: sp.Basic, known: dict, given: set) -> np.ndarray:
        if expr.is_Rational:
            return row_of(fmpq(int(expr.p), int(expr.q)))
        if expr in known:
            return known[expr]
        store = known if given and not given.isdisjoint(_symbols(expr)) else self._constants
        if expr not in store and expr.is_Symbol:
            store[expr] = self._symbol(expr)
        elif expr not in store:
            store[expr] = self._apply(expr, [self._value(a, known, given) for a in _parts(expr)])
        return store[expr]

    def _symbol(self, symbol: sp.Symbol) -> np.ndarray:
        if isinstance(symbol, Var) and symbol.role == "index":
            return self.index
        if symbol not in self._meanings:
            raise Refused(f"`{symbol}` has no value here")
        meaning = self._meanings[symbol]
        return self._table(meaning) if isinstance(meaning, tuple) else self.row(meaning)

    def _apply(self, expr: sp.Basic, parts: list[np.ndarray]) -> np.ndarray:
        if expr.is_Add:
            return reduce(np.add, parts)
        if expr.is_Mul:
            return reduce(np.multiply, parts)
        if isinstance(expr, Reduction):
            return self._reduced(expr, parts[-1])
        if isinstance(expr, EveryClass):
            return row_of(_all(*parts[0]))
        if not parts:
            constants = {sp.pi: arb.pi(), sp.E: arb.const_e(), sp.true: True, sp.false: False}
            return row_of(constants.get(expr, UNDEFINED))
        return row_of(*(_operation(expr, *values) for values in zip(*np.broadcast_arrays(*parts))))

    def _reduced(self, reduction: Reduction, row: np.ndarray) -> np.ndarray:
        weights = self.weights(reduction)
        if isinstance(reduction, Radius):
            return row_of(_perron_root(weights * self.spread(row)))
        if isinstance(reduction, Mean) and all(x == row[0] for x in row) and (weights > 0).any():
            return row[:1]  # exactly, also where the weights are irrational
        return row_of(*map(numbers.shortened, weights @ self.spread(row)))


@lru_cache(maxsize=16384)
def _symbols(expr: sp.Basic) -> frozenset[sp.Basic]:
    return frozenset(expr.free_symbols)


def _parts(expr: sp.Basic) -> list[sp.Basic]:
    if isinstance(expr, sp.Piecewise):
        return [part for piece in expr.args for part in piece.args]
    return list(expr.args)


def _operation(expr: sp.Basic, *values: Number) -> Number | bool | None:
    first, last = values[0], values[-1]
    if expr.is_Pow:
        return numbers.power(first, last)
    if isinstance(expr, _ELEMENTARY):
        return numbers.elementary(type(expr).__name__, first)
    if isinstance(expr, Sojourn):
        return last if first == 0 else numbers.sojourn(arb(first), arb(last))
    if isinstance(expr, Absolute | sp.Abs):
        return abs(first)
    if isinstance(expr, sp.Max | sp.Min):
        return reduce(partial(_extreme, isinstance(expr, sp.Max)), values)
    if isinstance(expr, sp.Piecewise):
        return _chosen(values[::2], values[1::2])
    if isinstance(expr, sp.Rel):
        return compared(expr.rel_op, first - last)
    if isinstance(expr, sp.And):
        return _all(*values)
    if isinstance(expr, sp.Or):
        return _negated(_all(*map(_negated, values)))
    if isinstance(expr, sp.Not):
        return _negated(first)
    if isinstance(expr, sp.ITE):
        return None if first is None else values[1 if first else 2]
    raise Refused(f"`{type(expr).__name__}` has no enclosure")


def compared(relation: str, gap: Number) -> bool | None:
    """Whether gap stands in the relation to 0."""
    if not numbers.is_defined(gap):
        return None
    possible = {sign(gap)} if sign(gap) is not None else {0, -1 if gap <= 0 else 1}
    if not (gap >= 0 or gap <= 0):
        possible = {-1, 0, 1}
    answers = {each in _SIGNS[relation] for each in possible}
    return answers.pop() if len(answers) == 1 else None


def _all(*truths: bool | None) -> bool | None:
    if any(truth is False for truth in truths):
        return False
    return True if all(truth is True for truth in truths) else None


def _negated(truth: bool | None) -> bool | None:
    return None if truth is None else not truth


def _chosen(values: tuple[Number, ...], conditions: tuple) -> Number:
    for value, condition in zip(values, conditions):
        if condition is not False:
            return value if condition else UNDEFINED
    return UNDEFINED


def _extreme(is_largest: bool, a: Number, b: Number) -> Number:
    if not numbers.is_defined(a - b):
        return UNDEFINED
    if (order := sign(a - b)) is not None:
        return a if (order > 0) == is_largest else b
    return arb(a).max(arb(b)) if is_largest else arb(a).min(arb(b))


def _perron_root(matrix: np.ndarray) -> Number:
    """Collatz and Wielandt: it lies between the extreme ratios at any positive vector."""
    if not all(numbers.is_defined(x) and x >= ZERO for x in matrix.ravel()):
        return UNDEFINED
    roots, vectors = np.linalg.eig(matrix.astype(float))  # only to choose the vector
    vector = numbers.as_balls(np.abs(vectors[:, np.argmax(roots.real)]) + 1e-300)
    return reduce(arb.union, (matrix @ vector) / vector)
