"""Expressions on one line, in the syntax of the model file."""

from __future__ import annotations

import re
from collections.abc import Sequence

import sympy as sp
from sympy import Expr
from sympy.printing.str import StrPrinter

from epiproof.analytic.model.symbols import Sojourn, Var, Z
from epiproof.reports.document.notation import Notation
from epiproof.reports.document.numerals import decimal_form
from epiproof.reports.document.ordering import Product, chained, signed_terms

_FUNCTIONS = {"Total": "sum", "Absolute": "abs", "DiseaseFree": "disease_free"}
_LOWER_CASE = ("Mean", "Mix", "Radius", "Endemic", "Min", "Max", "Abs")


class PlainPrinter(StrPrinter):
    printmethod = None

    def __init__(self, notation: Notation) -> None:
        super().__init__()
        self.notation = notation

    def _print_Dummy(self, symbol: sp.Dummy) -> str:
        return self.notation.eigenvalue if symbol == Z else symbol.name

    def _print_Var(self, var: Var) -> str:
        name = var.present.name
        delay = f"({self._print(var.lag)})" if var.lag.is_Add else self._print(var.lag)
        return name if var.lag == 0 else f"{name}(t - {delay})"

    def _print_Rational(self, number: sp.Number) -> str:
        form = decimal_form(number)
        if form is None:
            return f"{number.p}/{number.q}"
        digits, power = form
        return f"{digits}e{power}" if power else digits

    _print_Float = _print_Integer = _print_Rational

    def _print_Infinity(self, _: Expr) -> str:
        return "inf"

    def _print_NegativeInfinity(self, _: Expr) -> str:
        return "-inf"

    def _print_ImaginaryUnit(self, _: Expr) -> str:
        return "sqrt(-1)" if "i" in self.notation.names else "i"

    def _print_Exp1(self, _: Expr) -> str:
        return "exp(1)"

    def _print_Add(self, expr: Expr, in_exponent: bool = False) -> str:
        first, *others = signed_terms(expr, in_exponent)
        if not (others or first.negative or first.below) and len(first.above) == 1:
            lone = first.above[0]
            return self._print(lone) if lone.is_Add else self._factor(lone)
        text = ("-" if first.negative else "") + self._product(first)
        return text + "".join((" - " if t.negative else " + ") + self._product(t) for t in others)

    _print_Mul = _print_Pow = _print_exp = _print_Sojourn = _print_Add

    def _product(self, product: Product) -> str:
        top, bottom = self._factors(product.above) or "1", self._factors(product.below)
        if not bottom:
            return top
        return f"{top}/({bottom})" if len(product.below) > 1 else f"{top}/{bottom}"

    def _factors(self, factors: Sequence[Expr]) -> str:
        return "*".join(map(self._factor, factors))

    def _factor(self, factor: Expr) -> str:
        if isinstance(factor, sp.exp):
            return f"exp({self._print_Add(factor.args[0], in_exponent=True)})"
        if factor.is_Pow and factor.exp == sp.S.Half:
            return f"sqrt({self._print(factor.base)})"
        if factor.is_Pow:
            power = self._print(factor.exp)
            power = power if re.fullmatch(r"-?[\w.]+", power) else f"({power})"
            return f"{self._base(factor.base)}^{power}"
        is_loose = isinstance(factor, sp.Add | sp.Mul | sp.Piecewise | sp.Derivative)
        return f"({self._print(factor)})" if is_loose else self._print(factor)

    def _base(self, base: Expr) -> str:
        text = self._print(base)
        is_call = base.is_Function and not isinstance(base, sp.Piecewise | Sojourn)
        return text if base.is_Symbol or is_call or re.fullmatch(r"[\w.]+", text) else f"({text})"

    def _print_Function(self, call: Expr) -> str:
        name = type(call).__name__
        name = name.lower() if name in _LOWER_CASE else _FUNCTIONS.get(name, name)
        return f"{name}({self.stringify(call.args, ', ')})"

    _print_Min = _print_Max = _print_Function

    def _print_Derivative(self, derivative: sp.Derivative) -> str:
        order = derivative.derivative_count
        bottom = " ".join(f"d{self._print(x**n)}" for x, n in derivative.variable_count)
        subject = self._print(derivative.expr)
        subject = subject if derivative.expr.is_Symbol else f"({subject})"
        return f"d{subject}/{bottom}" if order == 1 else f"d^{order} {subject}/{bottom}"

    def _print_Integral(self, integral: sp.Integral) -> str:
        text = self._print(integral.function)
        for variable, *ends in integral.limits:
            span = " = " + "..".join(map(self._print, ends)) if ends else ""
            text = f"integral({text}, {self._print(variable)}{span})"
        return text

    def _enclosed(self, expr: sp.Basic) -> str:
        is_loose = isinstance(expr, sp.Piecewise | sp.And | sp.Or)
        return f"({self._print(expr)})" if is_loose else self._print(expr)

    def _print_Relational(self, relation: sp.Rel) -> str:
        return f"{self._enclosed(relation.lhs)} {relation.rel_op} {self._enclosed(relation.rhs)}"

    def _print_And(self, condition: sp.And) -> str:
        if links := chained(condition):
            return " ".join(x if isinstance(x, str) else self._enclosed(x) for x in links)
        return " and ".join(map(self._enclosed, condition.args))

    def _print_Or(self, condition: sp.Or) -> str:
        return " or ".join(map(self._enclosed, condition.args))

    def _print_Not(self, condition: sp.Not) -> str:
        return f"not ({self._print(condition.args[0])})"

    def _print_Piecewise(self, choice: sp.Piecewise) -> str:
        return " else ".join(
            self._enclosed(value) + ("" if when == sp.true else f" if {self._print(when)}")
            for value, when in choice.args
        )

    def _print_MatrixBase(self, matrix: sp.MatrixBase) -> str:
        return self._print(matrix.tolist())

    def _print_Tuple(self, entries: sp.Tuple) -> str:
        return self._print(list(entries))
