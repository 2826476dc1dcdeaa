"""Solves steady equations by elimination, and loses no solution.

An unknown is solved from an equation that is linear in it, if its coefficient cannot vanish. An
equation that factors opens a case for each factor. Since classes may differ in which factor
vanishes, at most one of them may depend on the class. What is left is handed back.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import Var, has_state, states, varies_by_class
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.conditions import branches
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.polynomials import coefficients, factors
from epiproof.verify.checker.signs import NOT_MINUS, NOT_PLUS, NOT_ZERO, PLUS, ZERO
from epiproof.verify.checker.smoothness import switches

_MAX_CASES = 400
_MAX_TERMS = 300
Labelled = tuple[Var | None, Expr]  # an equation, and the unknown whose own it is


@dataclass(frozen=True)
class Case:
    """`values` is in terms of `unknowns`, at which `equations` vanish and `facts` hold. `sums`
    holds the couplings whose equations wait until the compartments are solved."""

    equations: tuple[Labelled, ...]
    unknowns: tuple[Var, ...]
    facts: Facts
    sums: Mapping[Var, Expr] = field(default_factory=dict)
    values: Mapping[Expr, Expr] = field(default_factory=dict)

    def put(self, values: Mapping[Expr, Expr]) -> Case:
        known = {
            x: self.facts.simplified(e.xreplace(values)) if e.has(*values) else e
            for x, e in self.values.items()
        }
        sums = {u: total.xreplace(values) for u, total in self.sums.items()}
        return Case(
            tuple((x, e.xreplace(values)) for x, e in self.equations),
            tuple(x for x in self.unknowns if x not in values),
            self.facts.put(values),
            sums,
            known | dict(values),
        )


def solutions(start: Case, hints: Hints, is_wanted: Callable[[Case], bool]) -> list[Case]:
    """Cases that between them hold every wanted solution. `last` among the hints is the unknown to
    keep longest, and `own` prefers to solve each unknown from its own equation."""
    pending = [start]
    found: list[Case] = []
    for _ in range(_MAX_CASES):
        if not pending:
            return found
        case = pending.pop()
        if not is_wanted(case) or (options := _options(case)) is None:
            continue
        case = replace(case, equations=tuple((x, sp.Mul(*parts)) for x, parts in options))
        further = _split(case, options) or _by_switch(case) or _solved(case, hints)
        further = further or _summed(case) or _by_zero(case)
        if further:
            pending += further
        elif not case.facts.is_impossible():
            found.append(case)
    raise Refused("the steady equations have too many cases")


Options = list[tuple[Var | None, list[Expr]]]


def _options(case: Case) -> Options | None:
    """The factors of each equation that can vanish. None if an equation has none."""
    found: Options = []
    for owner, equation in case.equations:
        if (equation := case.facts.simplified(equation)) == 0:
            continue
        parts = [base for base, power in factors(equation) if power > 0]
        parts = [part for part in parts if not case.facts.holds(part, NOT_ZERO)]
        if not parts:
            return None
        found.append((owner, parts))
    return found


def _split(case: Case, options: Options) -> list[Case]:
    for position, (owner, parts) in enumerate(options):
        others = case.equations[:position] + case.equations[position + 1 :]
        if len(parts) == 1 and not has_state(parts[0]):
            return [replace(case, equations=others, facts=case.facts.assuming([(parts[0], ZERO)]))]
        if len(parts) > 1 and sum(map(varies_by_class, parts)) <= 1:
            cases, facts = [], case.facts
            for part in sorted(parts, key=lambda e: (varies_by_class(e), not e.is_Symbol)):
                cases.append(replace(case, equations=(*others, (owner, part)), facts=facts))
                for side, sign in ((NOT_MINUS, 1), (NOT_PLUS, -1)):
                    if facts.holds(part, side):
                        facts = facts.assuming([(sign * part, PLUS)])
                        break
            return cases
    return []


def _solved(case: Case, hints: Hints) -> list[Case]:
    ranked = []
    for position, (owner, equation) in enumerate(case.equations):
        present = [x for x in case.unknowns if equation.has(x)]
        for x in present:
            if x in case.sums or (varies_by_class(equation) and not x.per_class):
                continue
            if len(sp.Add.make_args(equation)) > _MAX_TERMS:
                raise Refused("the steady equations grow too long")
            parts = coefficients(equation, x)
            if parts is not None and len(parts) == 2:
                rank = (
                    len(present) > 1,
                    x == hints.get("last") or "#" in x.label,
                    bool(hints.get("own")) and x != owner,
                    has_state(parts[1]),
                    len(sp.Add.make_args(equation)),
                    -case.unknowns.index(x),
                )
                ranked.append((rank, position, x, parts))
    for _, position, x, (rest, slope) in sorted(ranked, key=lambda item: item[:2]):
        if case.facts.holds(slope, NOT_ZERO):
            others = case.equations[:position] + case.equations[position + 1 :]
            return [replace(case, equations=others).put({x: case.facts.simplified(-rest / slope)})]
    return []


def _summed(case: Case) -> list[Case]:
    ready = [u for u, total in case.sums.items() if not any(x.per_class for x in states(total))]
    if not ready:
        return []
    joined = tuple((u, case.values.get(u, u) - case.sums[u]) for u in ready)
    sums = {u: total for u, total in case.sums.items() if u not in ready}
    return [replace(case, equations=case.equations + joined, sums=sums)]


def _by_switch(case: Case) -> list[Case]:
    found = [switch for _, equation in case.equations for switch in switches(equation)]
    if not found or varies_by_class(found[0]) or case.sums:
        return []
    cases = []
    for value, conditions in branches(found[0]):
        opened = replace(case, facts=case.facts.assuming(conditions)).put({found[0]: value})
        values = {x: e for x, e in opened.values.items() if x != found[0]}
        cases.append(replace(opened, values=values))
    return cases


def _by_zero(case: Case) -> list[Case]:
    """A coupling, or one of the last two unknowns, is either 0 or positive."""
    for x in case.unknowns:
        is_used = len(case.unknowns) == 1 or any(e.has(x) for _, e in case.equations)
        is_decisive = is_used and (len(case.unknowns) <= 2 or x in case.sums)
        if is_decisive and not x.per_class and case.facts.interval(x).signs == NOT_MINUS:
            positive = replace(case, facts=case.facts.assuming([(x, PLUS)]))
            return [positive] if case.facts.holds(x, PLUS) else [case.put({x: sp.S.Zero}), positive]
    return []


def narrowed(cases: list[Case], demand: Expr) -> list[Case]:
    """The solutions at which one more expression vanishes."""
    more = (replace(c, equations=(*c.equations, (None, demand.xreplace(c.values)))) for c in cases)
    return [case for start in more for case in solutions(start, {}, lambda _: True)]


def freedom(cases: list[Case]) -> int:
    """How many more unknowns than equations there can be."""
    return max((len(c.unknowns) - len(c.equations) - len(c.sums) for c in cases), default=0)
