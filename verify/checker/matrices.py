"""Linear systems with classes: their blocks, and whether they grow.

A system gives, for each compartment, the slopes of its rate, and for each coupling those of its
summand. It is cooperative if only a compartment's undelayed slope on itself can be negative. Its
rightmost root is then real, and has the sign that it has without delays (Smith 1995, Monotone
Dynamical Systems, ch. 5). That sign is negative exactly if Gaussian elimination of minus the matrix
meets positive pivots only (Berman and Plemmons 1979, Nonnegative Matrices, ch. 6).
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import TypeVar

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import Mix, Radius, Var, varies_by_class
from epiproof.verify.checker.certificate import Refused
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.polynomials import factors
from epiproof.verify.checker.signs import ANY, MINUS, NOT_MINUS, NOT_ZERO, PLUS, Signs

Node = TypeVar("Node", bound=Hashable)
Row = dict[Expr, Expr]
Rows = dict[Var, Row]


def reachable(edges: Mapping[Node, Collection[Node]], start: Node) -> set[Node]:
    found, pending = {start}, [start]
    while pending:
        fresh = set(edges.get(pending.pop(), ())) - found
        found |= fresh
        pending += fresh
    return found


def components(edges: Mapping[Node, Collection[Node]]) -> list[list[Node]]:
    """The strongly connected ones, each after all that it reaches."""
    reach = {node: reachable(edges, node) for node in edges}
    groups = {tuple(y for y in edges if y in reach[x] and x in reach[y]): None for x in edges}
    return [list(group) for group in sorted(groups, key=lambda group: len(reach[group[0]]))]


def restricted(rows: Rows, members: Collection[Var]) -> Rows:
    return {x: {y: e for y, e in rows[x].items() if y.present in members} for x in members}


def blocks(rows: Rows) -> list[Rows]:
    """The diagonal blocks of the triangular form, those that feed others first."""
    edges = {x: {y.present for y in row} for x, row in rows.items()}
    return [restricted(rows, members) for members in components(edges)]


def undelayed(row: Row) -> Row:
    summed: Row = {}
    for y, entry in row.items():
        summed[y.present] = summed.get(y.present, 0) + entry
    return summed


def is_cooperative(rows: Rows, sums: Mapping[Var, Expr], facts: Facts) -> bool:
    entries = [e for x in rows for y, e in rows[x].items() if y != x]
    entries += [sums[u].args[0] for u in rows if isinstance(sums.get(u), Mix)]
    return all(facts.holds(entry, NOT_MINUS) for entry in entries)


def eliminated(rows: Rows, x: Var, facts: Facts) -> Rows:
    """With x solved from its own row, which then gives x itself, and put into all the others."""
    value = {y: facts.simplified(-e / rows[x][x]) for y, e in rows[x].items() if y != x}
    result = {}
    for name, row in rows.items():
        if name != x and x in row:
            sums = {y: facts.simplified(row.get(y, 0) + row[x] * e) for y, e in value.items()}
            row = {y: e for y, e in (row | sums).items() if y != x and e != 0}
        result[name] = value if name == x else row
    return result


def solved(rows: Rows, unknowns: Sequence[Var], facts: Facts) -> Rows:
    """Each row sums to 0. The result gives each of the unknowns in terms of the other columns."""
    for x in unknowns:
        facts.require(rows[x].get(x, sp.S.Zero), NOT_ZERO, f"the equation for {x} determines it")
        rows = eliminated(rows, x, facts)
    return rows


def growth(block: Rows, sums: Mapping[Var, Expr], facts: Facts) -> Signs:
    """The signs that the rightmost root of a cooperative system can have."""
    if not is_cooperative(block, sums, facts):
        return ANY
    rows = {x: undelayed(row) for x, row in block.items()}
    couplings = [x for x in rows if x in sums]
    order = [*(x for x in rows if x not in sums), *couplings]
    for x in order:
        if couplings and x == couplings[0]:
            try:
                rows = summed_over_classes({u: rows[u] for u in couplings}, sums, facts)
            except Refused:
                return ANY
            rows = {u: row | {u: row.get(u, 0) - 1} for u, row in rows.items()}
        pivot = facts.signs(facts.simplified(rows[x].get(x, sp.S.Zero)))
        if x == order[-1] or pivot == PLUS:
            return pivot
        if pivot != MINUS:
            return ANY
        rows = eliminated(rows, x, facts)
    return MINUS


class WholeRadius(Radius):
    """A radius from which no factor moves out by itself, since a factor may be negative."""

    @classmethod
    def eval(cls, *args: Expr) -> Expr | None:
        return sp.S.Zero if args[-1] == 0 else None


def summed_over_classes(gains: Rows, sums: Mapping[Var, Expr], facts: Facts) -> Rows:
    """From what each class gives back for a unit of each coupling, what all of them give."""
    if not any(isinstance(sums[u], Mix) for u in gains):
        return {u: {v: sums[u].of(gain) for v, gain in row.items()} for u, row in gains.items()}
    if len(gains) > 1:
        raise Refused("a contact matrix acts beside another coupling")
    ((u, row),) = gains.items()
    return {u: {u: radius(sums[u].args[0], row.get(u, sp.S.Zero), facts)}}


def radius(matrix: Expr, gain: Expr, facts: Facts) -> Expr:
    facts.require(matrix, NOT_MINUS, f"no entry of {matrix} is negative")
    facts.require(gain, NOT_MINUS, "no class passes on a negative amount")
    common = sp.S.One
    for base, power in factors(gain) if gain != 0 else ():
        if not varies_by_class(base) and (signs := facts.signs(base)) in (PLUS, MINUS):
            common *= (max(signs) * base) ** power
    return common * WholeRadius(matrix, facts.simplified(gain / common))
