"""Hints for the checker's rules at one point of parameter space."""

from __future__ import annotations

from sympy import Expr

from epiproof.analytic.model.claims import Claim
from epiproof.verify.study import Study


def point_hints(study: Study, claim: Claim, neighbour: Expr | None = None) -> dict | str:
    """Or the reason that there are none. `neighbour` is the second, exact value of the parameter
    in a claim about dependence."""
    if study.instance.is_discretised:
        return "a quadrature proves nothing about continuous classes"
    return {}
