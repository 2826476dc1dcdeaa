"""A formula as a user would type it in a claim."""

from __future__ import annotations

import sympy as sp
from sympy.printing.str import StrPrinter

from epiproof.analytic.model.errors import InputError
from epiproof.analytic.model.symbols import Radius, with_exponentials

_NAMES = {
    "Mean": "mean",
    "Total": "sum",
    "Mix": "mix",
    "Absolute": "abs",
    "Min": "min",
    "Max": "max",
}


class _ClaimPrinter(StrPrinter):
    def _print_Function(self, expr: sp.Basic) -> str:
        name = type(expr).__name__
        return f"{_NAMES.get(name, name)}({self.stringify(expr.args, ', ')})"

    _print_Min = _print_Max = _print_Function

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        *cases, last = expr.args
        tests = "".join(
            f"{self._print(value)} if {self._print(test)} else " for value, test in cases
        )
        return f"({tests}{self._print(last.expr)})"

    def _print_Relational(self, expr: sp.Rel) -> str:
        return f"{self._print(expr.lhs)} {expr.rel_op} {self._print(expr.rhs)}"

    def _print_And(self, expr: sp.And) -> str:
        return " and ".join(f"({self._print(part)})" for part in expr.args)

    def _print_Or(self, expr: sp.Or) -> str:
        return " or ".join(f"({self._print(part)})" for part in expr.args)

    def _print_EveryClass(self, expr: sp.Basic) -> str:
        return f"all({self._print(expr.args[0])})"

    def _print_Exp1(self, expr: sp.Basic) -> str:
        return "exp(1)"


def typed(expr: sp.Basic) -> str:
    if expr.has(Radius):
        raise InputError("a spectral radius cannot be typed in a claim")
    return str(_ClaimPrinter().doprint(with_exponentials(expr))).replace("**", "^")
