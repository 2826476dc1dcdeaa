"""What an argument starts from, and what it arrives at."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.domain import POSITIVE, Domain
from epiproof.analytic.algebra.rational import is_finite
from epiproof.analytic.algebra.signs import MINUS, NOT_PLUS, Signs, signs
from epiproof.analytic.derivations.quantities import MARKS, in_model_symbols
from epiproof.analytic.derivations.steady_states import (
    Branch,
    Family,
    disease_free_branches,
    families,
)
from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.model import Model, expand_definitions
from epiproof.analytic.model.symbols import R0, Var, has_state, states
from epiproof.analytic.structure.infections import supports, vanishing
from epiproof.analytic.structure.structure import Structure
from epiproof.verify.verdict import Outcome, Step


class Open(Exception):
    """A step that could not be proved."""


@dataclass(frozen=True)
class Argument:
    """With no `outcome`, the steps are true but do not settle the claim."""

    summary: str
    steps: tuple[Step, ...]
    outcome: Outcome | None = "proved"
    assumptions: tuple[sp.Basic, ...] = ()


@dataclass(frozen=True, eq=False)
class Setting:
    model: Model
    claim: Claim
    structure: Structure
    formula: Expr | None  # of R0
    domain: Domain

    def signs(self, expr: Expr, positive: tuple[Var, ...] = ()) -> Signs:
        if not is_finite(expr):
            raise Open
        return signs(expr, self.domain.assuming(dict.fromkeys(positive, POSITIVE)))

    def require(self, expr: Expr, allowed: Signs, positive: tuple[Var, ...] = ()) -> None:
        if not self.signs(expr, positive) <= allowed:
            raise Open

    def without_constants(self, expr: Expr) -> Expr:
        """Without the named constants too."""
        return expand_definitions(expr, self.domain.definitions)

    def occupied(self, family: Family) -> tuple[Var, ...]:
        core = self.structure.core
        infected = frozenset(core.infected)
        return tuple(
            sorted(vanishing(core, infected) - vanishing(core, infected - family.present), key=str)
        )

    def candidates(self, kind: str) -> list[tuple[Family, Branch]]:
        """Every form that an equilibrium of the kind can have anywhere in the domain."""
        if not supports(self.structure.core)[1]:
            raise Open
        found = []
        for family in families(self.structure):
            if kind != "equilibrium" and bool(family.present) != (kind == "endemic"):
                continue
            if family.branches is None:
                raise Open
            for factor in family.assumed:
                self.require(factor**2, frozenset({1}), self.occupied(family))
            found += [(family, b) for b in family.branches if not self._is_infeasible(family, b)]
        return found

    def _is_infeasible(self, family: Family, branch: Branch) -> bool:
        fixed = [(var, value) for var, value in branch.values if not has_state(value)]
        return bool(self.model.infected) and any(
            self.signs(value) <= (NOT_PLUS if var in family.present else MINUS)
            for var, value in fixed
        )

    def branch(self, kind: str) -> Branch:
        """The one form that the equilibrium can have."""
        if kind == "disease_free":
            branches = disease_free_branches(self.structure)
            if not branches or (len(branches) > 1 and not self._is_occupied(branches[0])):
                raise Open
            return branches[0]
        found = self.candidates(kind if self.model.infected else "equilibrium")
        if len(found) != 1:
            raise Open
        return found[0][1]

    def _is_occupied(self, branch: Branch) -> bool:
        return all(value == 0 or self.signs(value) == {1} for _, value in branch.values)

    def closed(self, expr: sp.Basic) -> sp.Basic:
        """With R0 and equilibrium values in closed form. An unknown that solves a self-consistency
        equation stays, as a plain state."""
        expr = in_model_symbols(expr, self.model).xreplace(dict(self.structure.special_values))
        if expr.has(R0):
            if self.formula is None:
                raise Open
            self.branch("disease_free")
            expr = expr.xreplace({R0: self.formula})
        for mark in {var.mark for var in states(expr)} - {""}:
            expr = expr.xreplace(
                {x.marked(mark): value for x, value in self.branch(MARKS[mark]).values}
            )
        if any(var.mark for var in states(expr)):
            raise Open
        return expr

    @cached_property
    def in_region(self) -> Setting:
        """For statements about all states, at which a denominator such as S + I may vanish."""
        return replace(self, domain=replace(self.domain, where_defined=True))
