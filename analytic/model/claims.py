"""A statement about a model, as data."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Literal

import sympy as sp
from sympy.logic.boolalg import Boolean

from epiproof.analytic.model.symbols import Value, Var

EquilibriumKind = Literal["disease_free", "endemic", "equilibrium"]


class EveryClass(Boolean):
    """In a claim: a condition that is true in every class."""

    def __new__(cls, condition: sp.Basic) -> sp.Basic:
        return condition if condition in (sp.true, sp.false) else sp.Basic.__new__(cls, condition)


@dataclass(frozen=True)
class WrittenTable:
    """Keys and values as they were typed. A list among the values is a tuple."""

    entries: tuple[tuple[Hashable, Hashable], ...]


@dataclass(frozen=True)
class WrittenClaim:
    """One of [[claims]], not yet read, so that a slip in it stops nothing but its own check.

    `path` leads to it in `source`, and `lines` has the path, number and text of each of its lines.
    """

    name: str
    table: WrittenTable
    source: str = field(default="model", compare=False)
    path: tuple[str | int, ...] = field(default=("claims",), compare=False, repr=False)
    lines: tuple[tuple[tuple[str | int, ...], int, str], ...] = field(
        default=(), compare=False, repr=False
    )

    def without(self, key: str) -> WrittenClaim:
        kept = tuple(entry for entry in self.table.entries if entry[0] != key)
        return replace(self, table=WrittenTable(kept))


@dataclass(frozen=True)
class Claim:
    """`form` is the function in `holds`, or for a comparison one of `==`, `~=` and `inequality`.

    `subject` holds the expressions: (V,) for lyapunov; (X,) for persistent; (e, p) for dependence
    on a parameter; (left, right) for `==`; (left, number, half of its last digit) for `~=`; and
    (condition,) for an inequality and for invariant; (least, most) for count, where `most` may be
    infinite; (n,) for `count !=`; and (p,) for forward and backward.

    `present` is empty for `endemic`, and holds the compartments of `endemic_with(...)`. Each range
    of `over` includes its finite ends. `given` also holds what `over = "all"` assumes:
    that its parameters are positive, and `share_bounds`.
    """

    name: str
    holds: str
    form: str
    subject: tuple[sp.Basic, ...] = ()
    equilibrium: EquilibriumKind | None = None
    present: tuple[Var, ...] = ()
    given: sp.Basic = sp.true
    given_text: str = ""
    over: tuple[tuple[sp.Symbol, sp.Expr, sp.Expr], ...] = ()
    settings: tuple[tuple[sp.Symbol, Value], ...] = ()
    is_over_all: bool = False
    share_bounds: tuple[sp.Basic, ...] = ()
    functions: tuple[sp.Expr, ...] = ()  # of the model's `lyapunov` claims, which may help a proof
