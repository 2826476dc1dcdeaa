"""Whether a self-consistency equation is monotone, so that it has at most one root."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.domain import POSITIVE, Domain
from epiproof.analytic.algebra.rational import size, tidy
from epiproof.analytic.algebra.signs import ANY, MINUS, NOT_MINUS, PLUS, Signs, signs
from epiproof.analytic.derivations.linearisation import derivative
from epiproof.analytic.derivations.steady_states import Branch
from epiproof.analytic.model.symbols import steady
from epiproof.analytic.structure.system import System, with_couplings

_MAX_SIZE = 5_000  # symbols; the search for a sign visits every part


@lru_cache(maxsize=1024)
def is_all_positive(system: System, domain: Domain) -> bool:
    """Whether no coupling, and no parameter in the equations, can be negative."""
    inner = with_couplings(replace(domain, where_defined=True), system)
    named = [
        s
        for s in sp.Tuple(*system.expressions).free_symbols
        if getattr(s, "role", "") != "compartment"
    ]
    return all(signs(symbol, inner) <= NOT_MINUS for symbol in named)


def slope(branch: Branch) -> Expr:
    return derivative(branch.residuals[0], branch.unknowns[0])


@lru_cache(maxsize=1024)
def direction(branch: Branch, domain: Domain) -> int:
    """1 or −1 if the one residual strictly rises or falls with its positive unknown; else 0."""
    if len(branch.unknowns) != 1 or len(branch.residuals) != 1 or branch.unknowns[0].per_class:
        return 0
    inside = domain.assuming({branch.unknowns[0]: POSITIVE})
    found = _signs_if_small(slope(branch), inside)
    return 1 if found == PLUS else -1 if found == MINUS else 0


@lru_cache(maxsize=1024)
def concave_response(branch: Branch, system: System, domain: Domain) -> Expr | None:
    """The h in u = mix(C, h(u)), if only that is left and h rises and is strictly concave."""
    if len(system.couplings) != 1 or branch.unknowns != (system.couplings[0].symbol,):
        return None
    coupling, unknown = system.couplings[0], branch.unknowns[0]
    if not unknown.per_class:
        return None
    response = tidy(coupling.scale * steady(coupling.summand).xreplace(dict(branch.values)))
    rise = derivative(response, unknown)
    inside = domain.assuming({unknown: POSITIVE})
    is_rising = _signs_if_small(rise, inside) == PLUS
    is_concave = is_rising and _signs_if_small(tidy(derivative(rise, unknown)), inside) == MINUS
    return response if is_concave else None


def _signs_if_small(expr: Expr, domain: Domain) -> Signs:
    return signs(expr, domain) if size(expr) <= _MAX_SIZE else ANY
