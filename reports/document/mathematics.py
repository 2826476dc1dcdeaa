"""One formula as LaTeX, or as a line of text."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TypeAlias

import sympy as sp

from epiproof.analytic.derivations.moments import Moment
from epiproof.reports.document.blocks import Latex, Math
from epiproof.reports.document.latex_printer import Printer
from epiproof.reports.document.latex_source import as_text
from epiproof.reports.document.names import for_pdflatex
from epiproof.reports.document.notation import Notation, names_in
from epiproof.reports.document.plain_printer import PlainPrinter

Formula: TypeAlias = "Math | Moment | str | float | Sequence[Formula]"


def latex(expr: Formula, index: str = "k", continuous: bool = False) -> str:
    """ASCII LaTeX for math mode; it needs amsmath and amssymb."""
    return for_pdflatex(source_of(expr, notation_for([expr], index, continuous)))


def plain(expr: Formula, index: str = "k") -> str:
    """One line in the syntax of the model file."""
    return text_of(expr, notation_for([expr], index))


def source_of(expr: Formula, notation: Notation, flat: bool = False) -> str:
    """LaTeX in which users' words are still sealed."""
    if isinstance(expr, Latex):
        return re.sub(r"\s+", " ", expr.source).strip()
    return Printer(notation, flat).doprint(as_formula(expr))


def text_of(expr: Formula, notation: Notation) -> str:
    if isinstance(expr, Latex):
        return as_text(expr.source)
    return PlainPrinter(notation).doprint(as_formula(expr))


def notation_for(formulas: Sequence[Formula], index: str, continuous: bool = False) -> Notation:
    expressions = [as_formula(formula) for formula in formulas if not isinstance(formula, Latex)]
    return Notation(index, continuous, names_in(*expressions))


def as_formula(value: Formula) -> sp.Basic:
    """Numbers, tuples and moments as sympy has them. No text is ever parsed."""
    if isinstance(value, Moment):
        return sp.Eq(value.mean, value.value, evaluate=False)
    if isinstance(value, sp.MatrixBase):
        return sp.ImmutableMatrix(value)
    if isinstance(value, tuple | list):
        return sp.Tuple(*map(as_formula, value))
    return sp.Symbol(value) if isinstance(value, str) else sp.sympify(value, strict=True)
