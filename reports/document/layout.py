"""Fits a display to the page: breaks long lines, names long parts and lists wide matrices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import sympy as sp

from epiproof.reports.document.abbreviations import Abbreviations
from epiproof.reports.document.blocks import (
    Block,
    Display,
    Equation,
    Latex,
    Math,
    Text,
    all_formulas,
)
from epiproof.reports.document.breaking import broken, loosened, widest
from epiproof.reports.document.latex_printer import RELATIONS
from epiproof.reports.document.mathematics import as_formula, notation_for, source_of
from epiproof.reports.document.widths import LINE, width

_WIDEST_LEFT = 15.0  # ems; a longer left side is not aligned with the others
_NAME_WIDTH = 6.0
_SIGN_WIDTH = 2.5  # a relation, or the indent and the sign of a continued line
_MOST_NAMED_ENTRIES = 4
_MOST_ROWS = 14


@dataclass(frozen=True)
class FormulaRow:
    """`lines` is the right side, relation first. Without a left side it is the whole formula."""

    left: str
    lines: Sequence[str]


@dataclass(frozen=True)
class Group:
    """Rows that are aligned together, and the words that introduce them."""

    lead: Text = ""
    rows: list[FormulaRow] = field(default_factory=list)


class Layout:
    """Lays out the formulas of one document."""

    def __init__(self, blocks: Sequence[Block], index: str, continuous: bool = False) -> None:
        formulas = all_formulas(blocks)
        self.notation = notation_for(formulas, index, continuous)
        self._parts = Abbreviations(self.notation, formulas)

    def inline(self, formula: Math, room: float = LINE) -> str:
        """For running text; with slashes, if a fraction would be too long."""
        source = source_of(formula, self.notation)
        if widest(source) > 0.6 * room:
            return loosened(source_of(formula, self.notation, flat=True))
        return source

    def groups(self, display: Display) -> list[Group]:
        lefts = [width(self._source(equation.left)) for equation in display.equations]
        margin = max((left for left in lefts if left <= _WIDEST_LEFT), default=0.0)
        groups: list[Group] = []
        for equation, left in zip(display.equations, lefts):
            if left > _WIDEST_LEFT or equation.left is None:
                _extend(groups, self._unaligned(equation))
            else:
                _extend(groups, self._aligned(equation, margin))
        defined: set[sp.Basic] = set()
        while waiting := [name for name in self._parts.undefined if name not in defined]:
            for name in waiting:
                found = self._aligned(Equation(name, self._parts.undefined[name]), _NAME_WIDTH)
                _extend(groups, found if defined else [Group("where"), *found])
                defined.add(name)
        self._parts.undefined.clear()
        return groups

    def _source(self, formula: Math | None) -> str:
        return "" if formula is None else source_of(formula, self.notation)

    def _aligned(self, equation: Equation, margin: float) -> list[Group]:
        left, right = self._source(equation.left), equation.right
        if isinstance(right, sp.MatrixBase) and equation.relation == "=":
            fitted = self._fitted_matrix(right, LINE - margin - _SIGN_WIDTH)
            if fitted is None:
                return self._listed(left, right)
            right = fitted
        sign = RELATIONS.get(equation.relation, equation.relation)
        source = self._fitted(right, LINE - margin - _SIGN_WIDTH)
        return [Group(rows=[FormulaRow(left, broken(f"{sign} {source}", LINE - margin))])]

    def _unaligned(self, equation: Equation) -> list[Group]:
        sides = [side for side in (equation.left, equation.right) if side is not None]
        if len(sides) == 1 and isinstance(equation.right, sp.MatrixBase):
            sides = [self._fitted_matrix(equation.right, LINE - _SIGN_WIDTH)]
            if sides[0] is None:
                return self._listed("", equation.right)
        sign = f" {RELATIONS.get(equation.relation, equation.relation)} "
        source = sign.join(self._fitted(side, LINE - _SIGN_WIDTH) for side in sides)
        return [Group(rows=[FormulaRow("", broken(source, LINE))])]

    def _fitted(self, formula: Math, room: float) -> str:
        """The formula in a form whose unbreakable pieces fit."""
        if not isinstance(formula, Latex):
            formula = self._parts.shortened(as_formula(formula), room)
        source = self._source(formula)
        if widest(source) <= room:
            return source
        return loosened(source_of(formula, self.notation, flat=True))

    def _fitted_matrix(self, matrix: sp.MatrixBase, room: float) -> Math | None:
        """The matrix with a few of its entries named, if that is enough."""
        if matrix.shape == (1, 1):
            return matrix[0, 0]
        if max(matrix.shape) > _MOST_ROWS:
            return None
        entries = list(dict.fromkeys(matrix))
        longest = sorted(entries, key=self._parts.width, reverse=True)
        for number in range(_MOST_NAMED_ENTRIES + 1):
            named = [entry for entry in entries if entry in longest[:number]]
            trial = _with_entries(matrix, dict.fromkeys(named, sp.Symbol("AAA")))
            if self._parts.width(trial) <= room:
                return _with_entries(matrix, {e: self._parts.name(e, e) for e in named})
        return None

    def _listed(self, name: str, matrix: sp.MatrixBase) -> list[Group]:
        """The entries by their places; short ones share a line."""
        subject: Text = Latex(name) if name else "This"
        size = Latex(rf"{matrix.rows} \times {matrix.cols}")
        entries = sorted((place, e) for place, e in matrix.todok().items() if e != 0)
        if not entries:
            return [Group([subject, " is the ", size, " zero matrix."])]
        which = "entries" if len(entries) == len(matrix) else "non-zero entries"
        stem = name if len(name) == 1 else f"({name})" if name else ""
        places = [
            f"{stem}_{{{i + 1},{j + 1}}}" if stem else f"({i + 1},{j + 1})" for (i, j), _ in entries
        ]
        groups = [Group([subject, " is the ", size, f" matrix whose {which} are"])]
        margin = max(map(width, places))
        if all(self._parts.width(entry) + margin < LINE / 3 for _, entry in entries):
            cells = [f"{place} = {self._source(e)}" for place, (_, e) in zip(places, entries)]
            return [
                *groups,
                Group(rows=[FormulaRow("", broken(r", \quad ".join(cells), LINE, r"\quad"))]),
            ]
        for place, (_, entry) in zip(places, entries):
            groups += self._aligned(Equation(Latex(place), entry), margin)
        return [*groups, Group()]


def _extend(groups: list[Group], more: list[Group]) -> None:
    """Rows join the last group if they are aligned as it is. An empty group ends a run."""
    for group in more:
        last = groups[-1] if groups else None
        if last is None or group.lead or not group.rows:
            groups.append(group)
        elif not last.rows or bool(last.rows[0].left) == bool(group.rows[0].left):
            last.rows.extend(group.rows)
        else:
            groups.append(group)


def _with_entries(matrix: sp.MatrixBase, changes: dict[sp.Expr, sp.Expr]) -> sp.MatrixBase:
    return sp.ImmutableMatrix(*matrix.shape, [changes.get(entry, entry) for entry in matrix])
