"""Writes the body of a generated function; see native.ARGUMENTS.

`x`, `out` and `work` hold rows of n classes. `data` holds the scalars, the columns, and then the
weights of the sums. The text depends on neither n nor any parameter's value.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import sympy as sp
from sympy import Expr

from epiproof.analytic.symbols import Var
from epiproof.numeric.program import SourcePrinter
from epiproof.numeric.simulation.lowering import Lowered, Sum, numbered

_RESULTS_IN_A_LOOP = 4  # with more, LLVM stops proving that rows do not overlap
_FORMS = {
    "where": "({1} if {0} else {2})",
    "lt": "({} < {})",
    "le": "({} <= {})",
    "eq": "({} == {})",
    "ne": "({} != {})",
    "both": "({} & {})",
    "either": "({} | {})",
    "negation": "(not {})",
    "power": "({} ** {})",
    "whole_power": "({} ** {})",
    "sojourn": "({1} if {0} == 0.0 else -expm1(-{0} * {1}) / {0})",
}


class _ScalarPrinter(SourcePrinter):
    def _call(self, name: str, *args: Any) -> str:
        texts = [arg if isinstance(arg, str) else self._print(arg) for arg in args]
        return _FORMS[name].format(*texts) if name in _FORMS else super()._call(name, *texts)

    def _print_Rational(self, expr: Expr) -> str:
        return f"({float(expr)!r})"

    _print_Integer = _print_Zero = _print_Float = _print_Pi = _print_Rational

    def _print_NaN(self, expr: Expr) -> str:
        return "nan"

    _print_ComplexInfinity = _print_Infinity = _print_NegativeInfinity = _print_NaN
    _print_ImaginaryUnit = _print_NaN


def function_body(
    form: Lowered, sums: Sequence[Sum], results: Sequence[Expr], has_classes: bool
) -> str:
    writer = _Writer(form, sums, has_classes)
    lines = [f"p{number} = data[{number}]" for number in range(len(form.scalars))]
    for total in sums:
        lines += writer.reduction(total)
    targets = [f"out[{writer.index(row)}]" for row in range(len(results))]
    together = _RESULTS_IN_A_LOOP if has_classes and len(results) <= 32 else len(results)
    for first in range(0, len(results), together):
        group = slice(first, first + together)
        lines += writer.loop([f"{target} = {{}}" for target in targets[group]], results[group])
    return "".join(f"    {line}\n" for line in lines)


class _Writer:
    def __init__(self, form: Lowered, sums: Sequence[Sum], has_classes: bool) -> None:
        self.form, self.has_classes = form, has_classes
        self.temporaries: Iterator[sp.Symbol] = sp.numbered_symbols("v")
        self.rows = {
            symbol: f"x[{self.index(row)}]"
            for row, symbol in enumerate(numbered("x", len(form.inputs)))
        }
        for row, symbol in enumerate(numbered("c", len(form.columns))):
            self.rows[symbol] = f"data[{self.index(row, len(form.scalars))}]"
        for row, total in enumerate(sums, start=1):
            if total.is_mix:
                self.rows[total.symbol] = f"work[{self.index(row)}]"

    def index(self, row: int, start: int = 0) -> str:
        if not self.has_classes:
            return str(start + row)
        return " + ".join([f"{start}"] * (start > 0) + [f"{row} * n"] * (row > 0) + ["k"])

    def loop(self, statements: Sequence[str], exprs: Sequence[Expr]) -> list[str]:
        """Each statement, with its expression in place of {}, for every class."""
        used = sp.Tuple(*exprs).free_symbols
        shared, short = sp.cse(list(exprs), self.temporaries, order="none")
        text = _ScalarPrinter().doprint
        lines = [f"{symbol} = {place}" for symbol, place in self.rows.items() if symbol in used]
        lines += [f"{symbol} = {text(expr)}" for symbol, expr in shared]
        lines += [statement.format(text(expr)) for statement, expr in zip(statements, short)]
        if not self.has_classes:
            return lines
        return ["for k in range(n):", *(f"    {line}" for line in lines)]

    def reduction(self, total: Sum) -> list[str]:
        before = self.form.weights[: self.form.weights.index(total.weights)]
        matrices = sum(isinstance(weights, Var) for weights in before)
        row, start = len(self.form.columns) + len(before) - matrices, len(self.form.scalars)
        if not total.is_mix:
            adding = f"{total.symbol} += data[{self.index(row, start)}] * {{}}"
            return [f"{total.symbol} = 0.0", *self.loop([adding], [total.summand])]
        return [
            *self.loop(["work[k] = {}"], [total.summand]),
            "for k in range(n):",
            "    mixed = 0.0",
            "    for j in range(n):",
            f"        mixed += data[{start} + ({row} + {matrices} * n + k) * n + j] * work[j]",
            f"    {self.rows[total.symbol]} = mixed",
        ]
