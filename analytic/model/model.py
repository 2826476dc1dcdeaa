"""The model as the user wrote it: an immutable, hashable value."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, TypeAlias

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.claims import WrittenClaim
from epiproof.analytic.model.display import Displayed
from epiproof.analytic.model.errors import Place
from epiproof.analytic.model.symbols import Value, Var, shifted, variables

Assignments: TypeAlias = "tuple[tuple[Var, Expr], ...]"


@dataclass(frozen=True)
class Classes:
    """Either `values` lists the classes, or they run over `span`: the integers in it, or all of
    it if `continuous`. `weight` is not normalised."""

    index: Var
    span: tuple[Expr, Expr] | None
    values: tuple[Expr, ...] | None
    weight: Expr | tuple[Expr, ...]
    continuous: bool = False
    graph: Any = field(default=None, compare=False, repr=False)  # the one they were measured on


@dataclass(frozen=True)
class Flow:
    """Movement at `rate` per unit time. An end that is None lies outside the population."""

    source: Var | None
    target: Var | None
    rate: Expr
    name: str


@dataclass(frozen=True)
class Model(Displayed):
    """A compartmental model. Make one with `epiproof.load`.

    Expressions refer to definitions by name, and `definitions` is in order of dependence.
    `equations` and `initial` follow `compartments`; `equations` is filled in from any `flows`.
    """

    title: str
    compartments: tuple[Var, ...]
    infected: tuple[Var, ...]
    parameters: tuple[tuple[sp.Symbol, Value], ...]
    classes: Classes | None
    definitions: Assignments
    equations: tuple[Expr, ...]
    initial: tuple[Expr, ...]
    flows: tuple[Flow, ...] = ()
    new_infections: Assignments = ()
    disease_free: Assignments = ()
    claims: tuple[WrittenClaim, ...] = ()
    notes: tuple[str, ...] = ()  # what reading dropped, merged or assumed
    source: str = field(default="model", compare=False)  # a path or a bundled name
    options: tuple[str, ...] = field(default=(), compare=False, repr=False)  # as on a command line
    places: tuple[tuple[str, Place], ...] = field(default=(), compare=False, repr=False)

    @property
    def index_name(self) -> str:
        return self.classes.index.label if self.classes else "k"

    @property
    def is_continuous(self) -> bool:
        return self.classes is not None and self.classes.continuous

    def place(self, table: str, key: str) -> Place | None:
        """Where the user wrote an entry, for errors that show up only with numbers."""
        return dict(self.places).get(f"{table}.{key}")

    def without_definitions(self, expr: Expr) -> Expr:
        """The expression with every definition written out."""
        return expand_definitions(expr, self.definitions)


def expand_definitions(expr: Expr, definitions: Assignments) -> Expr:
    for name, body in reversed(definitions):
        uses = [v for v in variables(expr) if (v.label, v.role) == (name.label, name.role)]
        if uses:
            expr = expr.xreplace({use: shifted(body, use.lag) for use in uses})
    return expr
