"""Expressions as LaTeX, in the notation of papers on epidemic models."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import sympy as sp
from sympy import Expr
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from epiproof.analytic.model.symbols import R0, TIME, Mean, Radius, Reduction, Var, Z, marked
from epiproof.reports.document.notation import Notation, Part, label_of
from epiproof.reports.document.numerals import decimal_form
from epiproof.reports.document.ordering import Product, chained, signed_terms

RELATIONS = {"==": "=", "<=": r"\leq", ">=": r"\geq", "!=": r"\neq", "~=": r"\approx"}
TALL = re.compile(r"\\(frac|sum|int|prod|begin|left)(?![a-z])")


class Printer(LatexPrinter):
    """`flat` writes a/b and fixed brackets, so that a line can break anywhere in the formula."""

    printmethod = None

    def __init__(self, notation: Notation, flat: bool = False) -> None:
        super().__init__({"ln_notation": True})
        self.notation, self.flat = notation, flat
        self.indices = [notation.index]  # the innermost names the present class
        self.in_exponent = self.in_fraction = False

    def doprint(self, expr: sp.Basic) -> str:
        return self._print(expr)

    # Names and numbers

    def _name(self, name: str, *indices: str, mark: str = "") -> str:
        letter, subscripts = self.notation.parts(name)
        below = ",".join([*subscripts, *indices])
        return letter + _script("_", below) + _script("^", mark)

    def _index(self, depth: int = -1) -> str:
        return self._name(self.indices[depth])

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        if symbol == Z:
            return self._name(self.notation.eigenvalue)
        if symbol == R0:
            return "R_0" if self.notation.unused(["R0"]) == "R0" else r"\mathcal{R}_0"
        return self._name(symbol.name)

    _print_Dummy = _print_Symbol

    def _print_Var(self, var: Var) -> str:
        if var.role == "index":
            return self._index() if len(self.indices) > 1 else self._name(var.label)
        as_function = var.per_class and var.role == "constant"
        indices = [self._index()] if var.per_class and not as_function else []
        arguments = [self._index()] if as_function else []
        if var.is_delayed:
            with self._setting(flat=True):
                arguments.append(f"t - {self._operand(var.lag)}")
        if isinstance(var, Part):
            arguments += map(self._print, var.arguments)
        name = self._name(var.label, *indices, mark=var.mark)
        return f"{name}({', '.join(arguments)})" if arguments else name

    def _print_Rational(self, number: sp.Number) -> str:
        form = decimal_form(number)
        if form is None:
            return self._print_Add(number)
        digits, power = form
        if power and digits in ("1", "-1"):
            return f"{digits[:-1]}10^{{{power}}}"
        return rf"{digits} \times 10^{{{power}}}" if power else digits

    _print_Float = _print_Integer = _print_Rational

    def _print_ImaginaryUnit(self, _: Expr) -> str:
        return r"\mathrm{i}"

    def _print_Pi(self, _: Expr) -> str:
        return r"\pi"

    def _print_Infinity(self, _: Expr) -> str:
        return r"\infty"

    def _print_NegativeInfinity(self, _: Expr) -> str:
        return r"-\infty"

    def _print_Exp1(self, _: Expr) -> str:
        return self._own("e")

    def _own(self, letter: str) -> str:
        """The e of e^x and the d of dx, upright if the model has a name like them."""
        return rf"\mathrm{{{letter}}}" if letter in self.notation.names else letter

    # Arithmetic

    def _print_Add(self, expr: Expr) -> str:
        first, *others = signed_terms(expr, self.in_exponent)
        text = ("-" if first.negative else "") + self._product(
            first, first.negative or bool(others)
        )
        for term in others:
            text += (" - " if term.negative else " + ") + self._product(term, True)
        return text

    _print_Mul = _print_Pow = _print_exp = _print_Sojourn = _print_Add

    def _product(self, product: Product, has_company: bool) -> str:
        above, below = product.above or (sp.S.One,), product.below
        if not below:
            return self._factors(above, bare=not has_company)
        if self.flat or self.in_fraction:
            top, bottom = self._factors(above, closed=True), self._factors(below, closed=True)
            is_compound = len(below) > 1 or (below[0].is_Number and r"\times" in bottom)
            return f"{top}/{self._bracketed(bottom) if is_compound else bottom}"
        outside = [f for f in above if _is_open(f) or (isinstance(f, Mean) and _has_fraction(f))]
        inside = [factor for factor in above if factor not in outside] or [sp.S.One]
        with self._setting(in_fraction=True):
            top, bottom = self._factors(inside, bare=True), self._factors(below, bare=True)
        return rf"\frac{{{top}}}{{{bottom}}} {self._factors(outside)}".rstrip()

    def _factors(self, factors: Sequence[Expr], bare: bool = False, closed: bool = False) -> str:
        if bare and len(factors) == 1 and factors[0].is_Add:
            return self._print(factors[0])
        text = ""
        for place, factor in enumerate(factors, 1):
            written = self._factor(factor)
            if _is_open(factor) and (closed or place < len(factors)):
                written = self._bracketed(written)
            text += _gap(text, written) + written
        return text

    def _factor(self, factor: Expr) -> str:
        if isinstance(factor, sp.exp):
            return self._exponential(factor.args[0])
        if factor.is_Pow:
            return self._raised(*factor.args)
        text = self._print(factor)
        is_loose = isinstance(factor, sp.Add | sp.Mul | sp.Piecewise) or text.startswith("-")
        return self._bracketed(text) if is_loose else text

    def _exponential(self, exponent: Expr) -> str:
        text = self._exponent(exponent)
        if len(text) > 70 or TALL.search(text) or "^" in text.replace("^*", ""):
            return r"\exp" + self._bracketed(self._print(exponent))
        return self._print(sp.E) + _script("^", text)

    def _exponent(self, exponent: Expr) -> str:
        with self._setting(flat=True, in_exponent=True):
            return self._print(exponent)

    def _raised(self, base: Expr, power: Expr) -> str:
        text = self._print(base)
        if power == sp.S.Half and not (self.flat and len(text) > 40):
            return rf"\sqrt{{{text}}}"
        is_whole = base.is_Symbol or base.is_NumberSymbol or re.fullmatch(r"[\d.]+", text)
        if not isinstance(base, Mean) and (not is_whole or "^" in text):
            text = self._bracketed(text)
        return text + _script("^", "1/2" if power == sp.S.Half else self._exponent(power))

    def _bracketed(self, text: str) -> str:
        is_nested = re.search(r"(^|[ {-]|\\left|\\,)\(", text)
        return self._between("[", "]", text) if is_nested else self._between("(", ")", text)

    def _between(self, opening: str, closing: str, text: str) -> str:
        if TALL.search(text) and not self.flat:
            opening, closing = rf"\left{opening}", rf" \right{closing.strip()}"
        return f"{opening}{text}{closing}"

    def _call(self, name: str, *arguments: Expr) -> str:
        return name + self._between("(", ")", ", ".join(map(self._print, arguments)))

    @contextmanager
    def _setting(self, **changes: object) -> Iterator[None]:
        before = {name: getattr(self, name) for name in changes}
        self.__dict__.update(changes)
        yield
        self.__dict__.update(before)

    # Sums over classes

    def _print_Mean(self, mean: Reduction) -> str:
        return self._between(r"\langle ", r" \rangle", self._print(mean.summand))

    def _print_Total(self, total: Reduction) -> str:
        summand = self._operand(total.summand)
        if self.notation.continuous:
            return rf"\int {summand} \, {self._own('d')}{self._index()}"
        return rf"\sum{_script('_', self._index())} {summand}"

    def _print_Mix(self, mix: Reduction) -> str:
        inner = self.notation.unused(name for name in "jlmnpq" if name not in self.indices)
        with self._setting(indices=[*self.indices, inner]):
            pair = self._index(-2), self._index()
            separator = "" if len("".join(pair)) == 2 else ","
            entry = self._name(label_of(mix.args[0]), separator.join(pair))
            summand = "" if mix.summand == 1 else " " + self._operand(mix.summand)
        return rf"\sum{_script('_', pair[1])} {entry}{summand}"

    def _print_Radius(self, radius: Radius) -> str:
        text = self._print(radius.args[0])
        if radius.summand != 1:
            text += self._call(r" \, \mathrm{diag}", radius.summand)
        name = r"\rho" if self.notation.unused(["rho"]) == "rho" else r"\mathrm{radius}"
        return name + self._between("(", ")", text)

    def _operand(self, expr: Expr) -> str:
        text = self._print(expr)
        return self._bracketed(text) if expr.is_Add or text.startswith("-") else text

    # Functions

    def _print_Absolute(self, expr: Expr) -> str:
        return self._between("|", "|", self._print(expr.args[0]))

    _print_Abs = _print_Absolute

    def _print_Endemic(self, expr: Expr) -> str:
        return self._at_equilibrium(expr.args[0], "*")

    def _print_DiseaseFree(self, expr: Expr) -> str:
        return self._at_equilibrium(expr.args[0], "0")

    def _at_equilibrium(self, expr: Expr, mark: str) -> str:
        named = {v: v.marked(mark) for v in expr.atoms(Var) if v.role == "definition"}
        text = self._print(marked(expr, mark).xreplace(named))
        return text if expr.is_Symbol or isinstance(expr, Mean) else self._bracketed(text)

    def _print_Function(self, call: Expr) -> str:
        name = type(call).__name__
        if name in ("log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "Min", "Max"):
            return self._call("\\" + name.lower().replace("log", "ln"), *call.args)
        return self._call(self._name(name), *call.args)

    _print_log = _print_Min = _print_Max = _print_Function

    def _print_Derivative(self, derivative: sp.Derivative) -> str:
        is_field = any(len(call.args) > 1 for call in derivative.atoms(AppliedUndef))
        d = self._own("d") if set(derivative.variables) == {TIME} and not is_field else r"\partial "
        order = derivative.derivative_count
        top = d if order == 1 else f"{d.strip()}^{{{order}}} "
        bottom = r" \, ".join(d + self._factor(x**n) for x, n in derivative.variable_count)
        subject = self._operand(derivative.expr)
        if derivative.expr.is_Symbol or isinstance(derivative.expr, Mean):
            return rf"\frac{{{top}{subject}}}{{{bottom}}}"
        return rf"\frac{{{top}}}{{{bottom}}} {subject}"

    def _print_Integral(self, integral: sp.Integral) -> str:
        text = self._operand(integral.function)
        for variable, *ends in integral.limits:
            limits = "".join(_script(mark, self._exponent(end)) for mark, end in zip("_^", ends))
            text = rf"\int{limits} {text} \, {self._own('d')}{self._print(variable)}"
        return text

    # Conditions and collections

    def _print_Relational(self, relation: sp.Rel) -> str:
        sign = RELATIONS.get(relation.rel_op, relation.rel_op)
        return f"{self._print(relation.lhs)} {sign} {self._print(relation.rhs)}"

    def _print_And(self, condition: sp.And) -> str:
        if (links := chained(condition)) is None:
            return self._joined("and", condition)
        low, first, middle, second, high = links
        signs = RELATIONS.get(first, first), RELATIONS.get(second, second)
        return " ".join(
            [self._print(low), signs[0], self._print(middle), signs[1], self._print(high)]
        )

    def _print_Or(self, condition: sp.Or) -> str:
        return self._joined("or", condition)

    def _joined(self, conjunction: str, condition: sp.Basic) -> str:
        parts = [
            self._bracketed(self._print(part))
            if isinstance(part, sp.And | sp.Or)
            else self._print(part)
            for part in condition.args
        ]
        return rf" \;\text{{{conjunction}}}\; ".join(parts)

    def _print_Not(self, condition: sp.Not) -> str:
        return self._call(r"\text{not}\,", condition.args[0])

    def _print_Piecewise(self, choice: sp.Piecewise) -> str:
        cases = [
            (
                self._print(value),
                r"\text{otherwise}" if when == sp.true else rf"\text{{if}}\; {self._print(when)}",
            )
            for value, when in choice.args
        ]
        if self.flat:
            return ", ".join(rf"{value} \;{when}" for value, when in cases)
        rows = r" \\ ".join(f"{_guarded(value)} & {when}" for value, when in cases)
        return rf"\begin{{cases}} {rows} \end{{cases}}"

    def _print_MatrixBase(self, matrix: sp.MatrixBase) -> str:
        rows = [[self._print(entry) for entry in row] for row in matrix.tolist()]
        if self.flat or not matrix:
            return "[" + ", ".join(f"[{', '.join(row)}]" for row in rows) + "]"
        is_tall = any(r"\frac" in entry for row in rows for entry in row)
        lines = [" & ".join(row).replace(r"\frac", r"\dfrac") for row in rows]
        body = (r" \\[2.2ex] " if is_tall else r" \\ ").join(map(_guarded, lines))
        return rf"\begin{{pmatrix}} {body} \end{{pmatrix}}"

    def _print_Tuple(self, entries: sp.Tuple) -> str:
        return self._call("", *entries)


def _is_open(factor: Expr) -> bool:
    """Whether the factor's sign, such as Σ, would also govern what follows it."""
    if isinstance(factor, Reduction):
        return not isinstance(factor, Mean | Radius)
    if isinstance(factor, sp.Derivative):
        return not factor.expr.is_Symbol
    return isinstance(factor, sp.Integral | sp.Sum | sp.Product)


def _has_fraction(mean: Reduction) -> bool:
    return any(term.below for term in signed_terms(mean.summand))


def _script(mark: str, text: str) -> str:
    return "" if not text else mark + (text if len(text) == 1 else f"{{{text}}}")


def _guarded(line: str) -> str:
    """A bracket that opens a line would be read as an argument of the line break before it."""
    return "{}" + line if line.startswith("[") else line


def _gap(before: str, after: str) -> str:
    if not before:
        return ""
    if after[0].isdigit():
        return r" \cdot "
    last = before.rsplit(" ", 1)[-1]
    words = (r"\mathrm", r"\text")
    return r" \, " if after.startswith(words) or last.startswith(words) else " "
