"""Whether a self-consistency equation is monotone, so that it has at most one root."""

from __future__ import annotations

from functools import lru_cache

from sympy import Expr

from epiproof.analytic.budget import within_budget
from epiproof.analytic.domain import POSITIVE, Domain
from epiproof.analytic.linearisation import derivative
from epiproof.analytic.signs import MINUS, PLUS, signs
from epiproof.analytic.steady_states import Branch


def slope(branch: Branch) -> Expr:
    return derivative(branch.residuals[0], branch.unknowns[0])


@lru_cache(maxsize=1024)
def direction(branch: Branch, domain: Domain) -> int:
    """1 or −1 if the one residual strictly rises or falls with its positive unknown; else 0."""
    if len(branch.unknowns) != 1 or len(branch.residuals) != 1 or branch.unknowns[0].per_class:
        return 0
    inside = domain.assuming({branch.unknowns[0]: POSITIVE})
    found = within_budget(lambda: signs(slope(branch), inside), 2)
    return 1 if found == PLUS else -1 if found == MINUS else 0
