"""Turns sympy expressions into numeric code, in three stages.

    scalars   parts that hold only scalar parameters; computed once, in high precision
    fixed     parts that are free of the state and of time; computed once for each class
    dynamic   the rest

The first stage is why (1 − e^(−μτ))/μ loses no digit at tiny μ. Users' names never reach the
generated source: every symbol is replaced by a generated one.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import sympy as sp
from sympy import Expr
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from epiproof.analytic.model.symbols import TIME, Reduction, Var
from epiproof.numeric.backends import Backend

Hoisted = tuple[tuple[sp.Dummy, Expr], ...]
_REDUCERS = sp.symbols("mean_ total_ mix_ radius_")


@dataclass(frozen=True, eq=False)
class Stages:
    scalars: Hoisted
    fixed: Hoisted
    dynamic: tuple[Expr, ...]


def _is_input(symbol: sp.Symbol) -> bool:
    return symbol == TIME or symbol.is_Dummy or (isinstance(symbol, Var) and symbol.is_state)


@lru_cache(maxsize=4096)
def stages(exprs: tuple[Expr, ...]) -> Stages:
    """Dummy symbols count as inputs, like the state."""

    def is_scalar(expr: sp.Basic) -> bool:
        plain = all(not isinstance(s, Var) and not _is_input(s) for s in expr.free_symbols)
        return plain and not expr.has(Reduction)

    scalars: dict[Expr, sp.Dummy] = {}
    first = [_hoist(sp.S(expr), is_scalar, scalars) for expr in exprs]
    hoisted = set(scalars.values())

    def is_fixed(expr: sp.Basic) -> bool:
        return not any(_is_input(symbol) for symbol in expr.free_symbols - hoisted)

    fixed: dict[Expr, sp.Dummy] = {}
    dynamic = tuple(_hoist(expr, is_fixed, fixed) for expr in first)
    return Stages(_inverted(scalars), _inverted(fixed), dynamic)


def _inverted(names: dict[Expr, sp.Dummy]) -> Hoisted:
    return tuple((name, expr) for expr, name in names.items())


def _hoist(
    expr: sp.Basic, belongs: Callable[[sp.Basic], bool], names: dict[Expr, sp.Dummy]
) -> sp.Basic:
    if expr.is_Number or getattr(expr, "role", "") == "matrix":
        return expr
    if isinstance(expr, Expr) and belongs(expr):
        return names.setdefault(expr, sp.Dummy())
    if not expr.args:
        return expr
    args = list(expr.args)
    if expr.is_Add or expr.is_Mul:
        together = expr.func(*(arg for arg in args if belongs(arg)))
        args = [together, *(arg for arg in args if not belongs(arg))]
    parts = [_hoist(arg, belongs, names) for arg in args]
    # A hoisted symbol no longer says that it varies by class, so a reduction must not simplify.
    return expr.func(*parts, evaluate=False) if isinstance(expr, Reduction) else expr.func(*parts)


class SourcePrinter(StrPrinter):
    """Prints calls to the functions that every Backend provides."""

    def _call(self, name: str, *args: sp.Basic | str) -> str:
        return f"{name}({', '.join(a if isinstance(a, str) else self._print(a) for a in args)})"

    def _folded(self, name: str, expr: sp.Basic) -> str:
        return reduce(lambda a, b: self._call(name, a, b), map(self._print, expr.args))

    def _print_Rational(self, expr: sp.Rational) -> str:
        return f"rational({expr.p}, {expr.q})"

    _print_Integer = _print_Zero = _print_Rational

    def _print_Float(self, expr: sp.Float) -> str:
        return self._print_Rational(sp.Rational(expr))

    def _print_NaN(self, expr: Expr) -> str:
        return "log(rational(-1, 1))"

    _print_ComplexInfinity = _print_Infinity = _print_NegativeInfinity = _print_NaN
    _print_ImaginaryUnit = _print_NaN

    def _print_Pi(self, expr: Expr) -> str:
        return "pi()"

    def _print_Exp1(self, expr: Expr) -> str:
        return self._call("exp", sp.S.One)

    def _print_Add(self, expr: Expr, order: str | None = None) -> str:
        return "(" + " + ".join(map(self._print, expr.args)) + ")"

    def _print_Mul(self, expr: Expr) -> str:
        below = [a for a in expr.args if a.is_Pow and a.exp.is_Integer and a.exp < 0]
        above = [self._print(a) for a in expr.args if a not in below] or [self._print(sp.S.One)]
        divisors = (self._whole_power(a.base, -int(a.exp)) for a in below)
        return "(" + " / ".join([" * ".join(above), *divisors]) + ")"

    def _whole_power(self, base: Expr, exponent: int) -> str:
        text = self.parenthesize(base, PRECEDENCE["Atom"])
        return text if exponent == 1 else self._call("whole_power", text, str(exponent))

    def _print_Pow(self, expr: Expr, rational: bool = False) -> str:
        if expr.exp.is_Integer:
            return self._whole_power(expr.base, int(expr.exp))
        if expr.exp == sp.S.Half:
            return self._call("sqrt", expr.base)
        return self._call("power", *expr.args)

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        text = self._print(expr.args[-1][0] if expr.args[-1][1] == sp.true else sp.nan)
        for value, condition in reversed(expr.args):
            if condition != sp.true:
                text = self._call("where", condition, value, text)
        return text

    def _print_Relational(self, expr: sp.Rel) -> str:
        if expr.rel_op in (">", ">="):
            expr = expr.reversed
        return self._call({"<": "lt", "<=": "le", "==": "eq", "!=": "ne"}[expr.rel_op], *expr.args)

    def _print_And(self, expr: sp.Basic) -> str:
        return self._folded("both", expr)

    def _print_Or(self, expr: sp.Basic) -> str:
        return self._folded("either", expr)

    def _print_Not(self, expr: sp.Basic) -> str:
        return self._call("negation", *expr.args)

    def _print_ITE(self, expr: sp.Basic) -> str:
        return str(self._print(expr.to_nnf()))

    def _print_Min(self, expr: Expr) -> str:
        return self._folded("minimum", expr)

    def _print_Max(self, expr: Expr) -> str:
        return self._folded("maximum", expr)

    def _print_Heaviside(self, expr: Expr) -> str:
        return str(self._print(sp.Piecewise((1, expr.args[0] >= 0), (0, True))))

    def _print_DiracDelta(self, expr: Expr) -> str:
        return str(self._print(sp.Piecewise((0, sp.Ne(expr.args[0], 0)))))

    def _print_Function(self, expr: Expr) -> str:
        name = type(expr).__name__.lower()
        if isinstance(expr, Reduction):
            name += "_"
        return self._call("absolute" if name == "abs" else name, *expr.args)


@dataclass(frozen=True)
class Routine:
    """`run(mean, total, mix, radius, *values of arguments)` gives the list of results."""

    arguments: tuple[sp.Symbol, ...]
    run: Callable[..., list[Any]]


@lru_cache(maxsize=8192)
def routine(exprs: tuple[Expr, ...], backend: Backend) -> Routine:
    arguments = tuple(sorted(sp.Tuple(*exprs).free_symbols, key=sp.default_sort_key))
    names = [sp.Symbol(f"x{number}") for number in range(len(arguments))]
    printer = _Renaming(dict(zip(arguments, names)))
    run = sp.lambdify(
        [*_REDUCERS, *names],
        "[" + ", ".join(printer.doprint(expr) for expr in exprs) + "]",
        modules=[backend.functions],
        docstring_limit=0,
    )
    return Routine(arguments, run)


class _Renaming(SourcePrinter):
    def __init__(self, names: dict[sp.Symbol, sp.Symbol]) -> None:
        super().__init__()
        self.names = names

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return str(self.names[symbol].name)

    _print_Dummy = _print_Symbol
