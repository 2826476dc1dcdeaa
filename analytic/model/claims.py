"""A statement about a model, as data."""

from __future__ import annotations

from dataclasses import dataclass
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
class Claim:
    """`form` is the function in `holds`, or for a comparison one of `==`, `~=` and `inequality`.

    `subject` holds the expressions: (V,) for lyapunov; (X,) for persistent; (e, p) for dependence
    on a parameter; (left, right) for `==`; (left, number, half of its last digit) for `~=`; and
    (condition,) for an inequality and for invariant; (least, most) for count, where `most` may be
    infinite; and (p,) for forward and backward.

    `present` is empty for `endemic`, and holds the compartments of `endemic_with(...)`. Each range
    of `over` includes its finite ends. `given` also holds what `over = "all"` assumes.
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
