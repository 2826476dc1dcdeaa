"""Expressions in the form that compiled code evaluates: generated names, and sums taken out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TypeAlias

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import (
    TIME,
    Absolute,
    Mix,
    Reduction,
    Var,
    states,
    varies_by_class,
)
from epiproof.numeric.program import Stages, stages

SIDE = sp.Symbol("side")  # stands for t in conditions

Weights: TypeAlias = "type[Reduction] | Var"


@dataclass(frozen=True)
class Sum:
    """`symbol` is the reduction of `summand` with `weights`: Mean, Total or a matrix."""

    symbol: sp.Symbol
    weights: Weights
    summand: Expr

    @property
    def is_mix(self) -> bool:
        return isinstance(self.weights, Var)


@dataclass(frozen=True, eq=False)
class Lowered:
    """`inputs` are the compartments and then their delayed values, named x0, x1, …; `scalars`
    (p0, …) and `columns` (c0, …) are constants of `split`; each of `sums` may use earlier ones."""

    split: Stages
    inputs: tuple[Var, ...]
    scalars: tuple[sp.Dummy, ...]
    columns: tuple[sp.Dummy, ...]
    sums: tuple[Sum, ...]
    results: tuple[Expr, ...]

    @cached_property
    def weights(self) -> tuple[Weights, ...]:
        """The distinct weights of the sums, with matrices last."""
        ordered = sorted(self.sums, key=lambda total: total.is_mix)
        return tuple(dict.fromkeys(total.weights for total in ordered))


def numbered(prefix: str, count: int) -> list[sp.Symbol]:
    return [sp.Symbol(f"{prefix}{number}") for number in range(count)]


@lru_cache(maxsize=256)
def lowered(exprs: tuple[Expr, ...], compartments: tuple[Var, ...]) -> Lowered:
    split = stages(exprs)
    inputs = (*compartments, *(var for var in states(*exprs) if var.is_delayed))
    # Sorted by meaning, so that every process writes the same source and finds it in the cache.
    meanings = dict(split.scalars)
    fixed = sorted(split.fixed, key=lambda pair: str(_renamed(pair[1], meanings)))
    scalars = tuple(name for name, expr in fixed if not varies_by_class(expr))
    columns = tuple(name for name, expr in fixed if varies_by_class(expr))
    names: dict[sp.Basic, Expr] = {}
    for prefix, symbols in (("x", inputs), ("p", scalars), ("c", columns)):
        names |= zip(symbols, numbered(prefix, len(symbols)))
    sums: dict[tuple[Weights, Expr], sp.Symbol] = {}

    def lower(expr: sp.Basic) -> sp.Basic:
        if not expr.args:
            return names.get(expr, expr)
        if isinstance(expr, Reduction):
            key = (expr.args[0] if isinstance(expr, Mix) else expr.func, lower(expr.summand))
            return sums.setdefault(key, sp.Symbol(f"u{len(sums)}"))
        parts = [lower(arg) for arg in expr.args]
        if expr.is_Relational:
            parts = [part.xreplace({TIME: SIDE}) for part in parts]
        return expr.func(*parts)

    results = tuple(map(lower, split.dynamic))
    found = tuple(Sum(symbol, *key) for key, symbol in sums.items())
    return Lowered(split, inputs, scalars, columns, found, results)


def _renamed(expr: sp.Basic, meanings: dict[sp.Dummy, Expr]) -> sp.Basic:
    if isinstance(expr, Reduction):
        return sp.Function(type(expr).__name__)(*(_renamed(arg, meanings) for arg in expr.args))
    if not expr.has(Reduction):
        return expr.xreplace(meanings)
    return expr.func(*(_renamed(arg, meanings) for arg in expr.args))


def derivatives(form: Lowered) -> dict[tuple[int, int], Expr]:
    """The non-zero derivatives of the results and then the summands (rows), by the inputs and
    then the sums (columns)."""
    variables = [*numbered("x", len(form.inputs)), *(total.symbol for total in form.sums)]
    found = {}
    for row, expr in enumerate([*form.results, *(total.summand for total in form.sums)]):
        used = expr.free_symbols
        for column, variable in enumerate(variables):
            if variable in used and (slope := _derivative(expr, variable)) != 0:
                found[row, column] = slope
    return found


def _derivative(expr: Expr, variable: sp.Symbol) -> Expr:
    """sympy's own is slow on long sums, and writes (x^p)' as p x^p / x, which fails at 0."""
    if expr == variable or variable not in expr.free_symbols:
        return sp.Integer(expr == variable)
    if expr.is_Add:
        return sp.Add(*(_derivative(term, variable) for term in expr.args))
    if expr.is_Mul:
        factors = expr.args
        slopes = enumerate(_derivative(factor, variable) for factor in factors)
        return sp.Add(*(sp.Mul(*factors[:i], d, *factors[i + 1 :]) for i, d in slopes if d != 0))
    if expr.is_Pow and variable not in expr.exp.free_symbols:
        return expr.exp * expr.base ** (expr.exp - 1) * _derivative(expr.base, variable)
    if isinstance(expr, sp.Min | sp.Max):
        return _chosen(expr, [_derivative(arg, variable) for arg in expr.args])
    return expr.diff(variable)


def _chosen(extreme: Expr, values: list[Expr]) -> Expr:
    """The value that belongs to the argument which a min or max takes."""
    tests = [sp.Eq(arg, extreme, evaluate=False) for arg in extreme.args[:-1]]
    return sp.Piecewise(*zip(values, [*tests, True]), evaluate=False)


def magnitude(expr: Expr, sums: dict[sp.Symbol, sp.Symbol]) -> Expr:
    """The size of the terms that cancel in an expression; its rounding error is about ε times
    this. `sums` names the magnitudes of the sums over classes."""
    if expr.is_Add or expr.is_Mul:
        return expr.func(*(magnitude(arg, sums) for arg in expr.args))
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((magnitude(value, sums), test) for value, test in expr.args))
    if isinstance(expr, sp.Min | sp.Max):
        return _chosen(expr, [magnitude(arg, sums) for arg in expr.args])
    if expr.is_Pow and expr.exp.is_positive:
        return magnitude(expr.base, sums) ** expr.exp
    if isinstance(expr, Absolute | sp.sin):
        return magnitude(expr.args[0], sums)
    if isinstance(expr, sp.log | sp.cos):
        return 1 + Absolute(expr)
    return Absolute(sums.get(expr, expr))
