"""The choices of letters that hold throughout a document."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count

import sympy as sp

from epiproof.analytic.model.symbols import Var
from epiproof.reports.document.names import name_parts, word


class Part(Var):
    """The name of a long part of a formula, shown with the variables that it depends on."""

    __slots__ = ("arguments",)
    arguments: tuple[sp.Symbol, ...]

    def _hashable_content(self) -> tuple[object, ...]:
        return (*super()._hashable_content(), *map(str, self.arguments))


@dataclass(frozen=True)
class Notation:
    """`names` are the user's; the product's own letters give way to them."""

    index: str = "k"
    continuous: bool = False
    names: frozenset[str] = frozenset()

    def parts(self, name: str) -> tuple[str, tuple[str, ...]]:
        """As `name_parts`, but `beta1` and `beta_1` never look the same."""
        parts = name_parts(name)
        return parts if self._owners.get(parts, name) == name else (word(name), ())

    def unused(self, candidates: Iterable[str]) -> str:
        """The first candidate that is neither the index nor one of the user's names."""
        spares = (f"j{number}" for number in count(1))
        taken = {*self._owners, name_parts(self.index)}
        return next(name for name in chain(candidates, spares) if name_parts(name) not in taken)

    @cached_property
    def eigenvalue(self) -> str:
        return self.unused(["z", "zeta", "xi", "chi"])

    @cached_property
    def _owners(self) -> dict[tuple[str, tuple[str, ...]], str]:
        return {name_parts(name): name for name in sorted(self.names)}


def names_in(*formulas: sp.Basic) -> frozenset[str]:
    symbols = {symbol for formula in formulas for symbol in formula.atoms(sp.Symbol)}
    return frozenset(label_of(symbol) for symbol in symbols if not isinstance(symbol, sp.Dummy))


def label_of(symbol: sp.Symbol) -> str:
    return symbol.label if isinstance(symbol, Var) else symbol.name
