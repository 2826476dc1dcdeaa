"""Names the long parts of a formula until each of its terms fits on a line."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count

import sympy as sp
from sympy import Expr

from epiproof.analytic.growth.rule import DEGREE
from epiproof.analytic.model.symbols import TIME, Z, has_state, varies_by_class
from epiproof.reports.document.blocks import Latex, Math
from epiproof.reports.document.latex_source import TOKEN
from epiproof.reports.document.mathematics import source_of
from epiproof.reports.document.notation import Notation, Part
from epiproof.reports.document.widths import width

_WORTH_A_NAME = 7.0  # ems
_WORTH_REUSING = 10.0
_CANDIDATES_TRIED = 8


class Abbreviations:
    """Names run through a document, and the same part always has the same name."""

    def __init__(self, notation: Notation, formulas: Sequence[Math]) -> None:
        self.notation = notation
        self.undefined: dict[Part, sp.Basic] = {}  # named, and waiting for a "where"
        self._names: dict[sp.Basic, Part] = {}
        self._widths: dict[sp.Basic, float] = {}
        self._labels = _labels(notation, formulas)

    def shortened(self, expr: sp.Basic, room: float) -> sp.Basic:
        while self.width(expr) > room and (part := self._next_part(expr, room)) is not None:
            expr = _replaced(expr, part, self.name(part, expr))
        return expr

    def name(self, part: sp.Basic, whole: sp.Basic) -> Part:
        if part not in self._names:
            self._names[part] = _named(next(self._labels), part, whole)
        self.undefined[self._names[part]] = part
        return self._names[part]

    def width(self, expr: sp.Basic) -> float:
        if expr not in self._widths:
            self._widths[expr] = width(source_of(expr, self.notation))
        return self._widths[expr]

    def _next_part(self, expr: sp.Basic, room: float) -> sp.Basic | None:
        """A long part that recurs; else the least that makes a term fit; else the longest."""
        uses = Counter(part for part in _parts(expr) if part.is_Add)
        recurring = [p for p, n in uses.items() if n > 1 and self.width(p) > _WORTH_REUSING]
        if recurring:
            return max(recurring, key=self.width)
        for term in expr.args if expr.is_Add else [expr]:
            if self.width(term) <= room:
                continue
            parts = [p for p in dict.fromkeys(_parts(term)) if self.width(p) > _WORTH_A_NAME]
            longest = sorted(parts, key=self.width)[-_CANDIDATES_TRIED:]
            for part in longest:
                trial = _replaced(term, part, _named("A_00", part, term))
                if self.width(trial) <= room or part is longest[-1]:
                    return part
        return None


def _parts(expr: sp.Basic) -> Iterator[Expr]:
    """What could be named inside the expression: no whole term, and no condition."""
    for part in expr.args:
        is_term = expr.is_Add or isinstance(expr, sp.Rel | sp.Derivative)
        if isinstance(part, Expr) and not part.is_Matrix and part.args and not is_term:
            is_divisor = part.is_Pow and part.exp.is_negative
            if part.is_Add or not (expr.is_Mul or is_divisor):
                yield part
        if not isinstance(expr, sp.Derivative):
            yield from _parts(part)


def _named(label: str, part: sp.Basic, whole: sp.Basic) -> Part:
    name = Part(label, "definition" if has_state(part) else "list", varies_by_class(part))
    loops = whole.atoms(sp.Integral, sp.Sum, sp.Product)
    varying = {Z, TIME, DEGREE, *(variable for loop in loops for variable in loop.variables)}
    name.arguments = tuple(sorted(varying & part.free_symbols, key=str))
    return name


def _replaced(expr: sp.Basic, part: sp.Basic, name: Part) -> sp.Basic:
    return expr.xreplace({part: name, -part: -name} if part.is_Add else {part: name})


def _labels(notation: Notation, formulas: Sequence[Math]) -> Iterator[str]:
    """A_1, A_2, …, or another letter if the document has an A of its own."""
    written = [f.source for f in formulas if isinstance(f, Latex)]
    letters = {notation.parts(name)[0] for name in notation.names}
    letters |= {t for s in written for t in TOKEN.findall(re.sub(r"\\text\{.*?\}", "", s))}
    letter = next((letter for letter in "ABCDGHPWXYUML" if letter not in letters), "A")
    labels = (f"{letter}_{number}" for number in count(1))
    return (label for label in labels if notation.unused([label]) == label)
