"""The model as the user wrote it: an immutable, hashable value."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import sympy as sp
from sympy import Expr

from epiproof.analytic.display import Displayed
from epiproof.analytic.errors import Place
from epiproof.analytic.symbols import Var, shifted, variables

# A number; one entry for each class; or a matrix. Entries may use scalar parameters.
Value: TypeAlias = "Expr | tuple[Expr, ...] | tuple[tuple[Expr, ...], ...]"
Assignments: TypeAlias = "tuple[tuple[Var, Expr], ...]"
EquilibriumKind = Literal["disease_free", "endemic", "equilibrium"]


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
class Claim:
    """`form` is the function in `holds`, or for a comparison one of `==`, `~=` and `inequality`.

    `subject` holds the expressions: (V,) for lyapunov; (X,) for persistent; (e, p) for dependence
    on a parameter; (left, right) for `==`; (left, number, half of its last digit) for `~=`; and
    (condition,) for an inequality.
    """

    name: str
    holds: str
    form: str
    subject: tuple[sp.Basic, ...] = ()
    equilibrium: EquilibriumKind | None = None
    given: sp.Basic = sp.true
    given_text: str = ""
    over: tuple[tuple[sp.Symbol, sp.Rational, sp.Rational], ...] = ()
    settings: tuple[tuple[sp.Symbol, Value], ...] = ()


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
    claims: tuple[Claim, ...] = ()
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

    def expanded(self, expr: Expr) -> Expr:
        """The expression with every definition written out."""
        return expand_definitions(expr, self.definitions)


def expand_definitions(expr: Expr, definitions: Assignments) -> Expr:
    for name, body in reversed(definitions):
        uses = [v for v in variables(expr) if (v.label, v.role) == (name.label, name.role)]
        if uses:
            expr = expr.xreplace({use: shifted(body, use.delay) for use in uses})
    return expr
