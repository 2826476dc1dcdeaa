"""Puts each `if`, `min`, `max` and `abs` on the side that holds in the feasible region.

max(I, 0) is I there, and its slope at I = 0 is 1, where sympy's convention gives 1/2. The
equations keep their values on the whole region, edges included: a jump stays as it was written.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.domain import POSITIVE, Domain
from epiproof.analytic.algebra.rational import TooLarge, factor_list, is_finite, is_zero
from epiproof.analytic.algebra.sides import truth_of, winners
from epiproof.analytic.algebra.signs import NOT_MINUS, signs
from epiproof.analytic.algebra.terms import at_zero
from epiproof.analytic.model.symbols import Absolute, has_state, states
from epiproof.analytic.structure.system import Coupling, System, with_couplings

_KINDS = (sp.Min, sp.Max, Absolute, sp.Rel)


@dataclass(frozen=True)
class Switch:
    """Where `gap` changes sign, `part` changes from one of `sides` to the other."""

    part: sp.Basic
    gap: Expr
    sides: tuple[sp.Basic, sp.Basic]

    def __str__(self) -> str:
        name = {sp.Min: "min", sp.Max: "max", Absolute: "abs"}.get(self.part.func)
        return f"{name}({', '.join(map(str, self.part.args))})" if name else str(self.part)


def switches(*exprs: Expr) -> Iterator[Switch]:
    """Those that the state can throw."""
    for part in sorted(filter(has_state, sp.Tuple(*exprs).atoms(*_KINDS)), key=sp.default_sort_key):
        if isinstance(part, sp.Rel):
            yield Switch(part, part.lhs - part.rhs, (sp.true, sp.false))
        elif isinstance(part, Absolute):
            yield Switch(part, part.args[0], (part.args[0], -part.args[0]))
        else:
            for a, b in combinations(part.args, 2):
                rest = set(part.args) - {a, b}
                yield Switch(part, a - b, (part.func(a, *rest), part.func(b, *rest)))


@lru_cache(maxsize=256)
def has_switches(system: System) -> bool:
    return any(switches(*system.expressions, *dict(system.new_infections).values()))


@lru_cache(maxsize=256)
def on_feasible_side(system: System, domain: Domain) -> System:
    """`domain` must give a range to each compartment that can be negative."""
    domain = with_couplings(replace(domain, where_defined=True), system)

    populations = [var for var in system.compartments if signs(var, domain) <= NOT_MINUS]

    def in_coupling(coupling: Coupling) -> Coupling:
        old = coupling.reduction
        new = old.func(*old.args[:-1], _decided(old.summand, domain), evaluate=False)
        return replace(coupling, reduction=new)

    return replace(
        system,
        rates=tuple(_decided(rate, domain) for rate in system.rates),
        couplings=tuple(map(in_coupling, system.couplings)),
        new_infections=tuple((x, _decided(e, domain)) for x, e in system.new_infections),
        interior=domain.assuming(dict.fromkeys(populations, POSITIVE)),
    )


def _decided(expr: Expr, domain: Domain) -> Expr:
    expr = expr.replace(
        lambda part: isinstance(part, sp.Min | sp.Max | Absolute) and has_state(part),
        lambda part: _extreme(part, domain),
    )
    for relation in sorted(filter(has_state, expr.atoms(sp.Rel)), key=sp.default_sort_key):
        if (truth := truth_of(relation, domain)) is not None:
            expr = expr.xreplace({relation: truth})
            continue
        edges, rest = _without_edges(relation.lhs - relation.rhs, domain)
        if edges and all(_is_continuous(expr, relation, edge) for edge in edges):
            inside = relation.func(rest, 0)
            truth = truth_of(inside, domain)
            expr = expr.xreplace({relation: inside if truth is None else truth})
    return expr


def _extreme(part: Expr, domain: Domain) -> Expr:
    """Without the arguments that never win; as an `if`, where two tie on the region's edge."""
    args = [part.args[0], -part.args[0]] if isinstance(part, Absolute) else list(part.args)
    direction = -1 if isinstance(part, sp.Min) else 1
    args = winners(args, direction, domain)
    if len(args) == 2:
        edges, rest = _without_edges(direction * (args[0] - args[1]), domain)
        if edges:
            return sp.Piecewise((args[0], rest >= 0), (args[1], True))
    if len(args) == 1:
        return args[0]
    return part if isinstance(part, Absolute) else part.func(*args)


def _without_edges(gap: Expr, domain: Domain) -> tuple[list[Expr], Expr]:
    """The factors that vanish only on the region's edge, and the rest with the gap's sign."""
    try:
        factors = factor_list(gap)
    except (TooLarge, ZeroDivisionError):
        return [], gap
    inside = domain.assuming({x: POSITIVE for x in states(gap) if signs(x, domain) <= NOT_MINUS})
    edges = [
        base
        for base, power in factors
        if power > 0 and has_state(base) and signs(base, inside) == {1} != signs(base, domain)
    ]
    return edges, sp.Mul(*(base**power for base, power in factors if base not in edges))


def _is_continuous(expr: Expr, relation: sp.Basic, edge: Expr) -> bool:
    """Whether both sides of the condition agree where the edge's compartments are empty."""
    variables = states(edge)
    empties = [variables] if edge.is_Add else [[var] for var in variables]
    if edge.is_Add and not all(len(states(term)) == 1 for term in edge.args):
        return False
    for empty in empties:
        timeless = dict.fromkeys(empty, sp.S.Zero)
        try:
            a, b = (
                expr.xreplace({relation: side}).xreplace(timeless) for side in (sp.true, sp.false)
            )
        except TypeError:  # a comparison with 0/0
            return False
        a, b = at_zero(a, set()), at_zero(b, set())
        if not (is_finite(a) and is_finite(b) and is_zero(a - b)):
            return False
    return True
