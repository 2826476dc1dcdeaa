"""The parameter values that a proof covers. They must include all those of the claim.

A certificate names the parameters that it takes at their values, and gives an interval for each of
the others. The entries of a list or a matrix, and the class index, share one interval.
"""

from __future__ import annotations

from dataclasses import replace

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import Var
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.conditions import in_this_class
from epiproof.verify.checker.equations import Equations
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.polynomials import exact
from epiproof.verify.checker.signs import NOT_MINUS, PLUS, Interval

_MAX_EXAMPLES = 40


def fixed_values(model: Model, claim: Claim, hints: Hints) -> dict[sp.Symbol, Expr]:
    """A parameter may be given its own value, or be named after another of the same value."""
    values, ranging = dict(model.parameters), {p for p, _, _ in claim.over}
    fixed = dict(map(tuple, hints["fixed"]))
    for p, value in fixed.items():
        own = set(sp.flatten([values[p]]))
        is_twin = value in values and value not in fixed and values[value] == values[p]
        is_right = own == {value} and value.is_number and getattr(p, "role", "") != "matrix"
        if {p, value} & ranging or not (is_twin or is_right):
            raise Refused(f"`{p}` does not have the value {value} throughout the claim")
    return fixed


def parameter_facts(equations: Equations, claim: Claim, hints: Hints) -> Facts:
    model, conditions = equations.model, range_conditions(hints)
    box = {p: (low, high) for p, low, high in claim.over}
    tables = {p: sp.flatten(value) for p, value in model.parameters if isinstance(p, Var)}
    if model.classes:
        tables[model.classes.index] = list(model.classes.values or model.classes.span or ())
    intervals = {}
    for p, low, high, has_low, has_high in hints["ranges"]:
        intervals[p] = Interval(
            None if low is None else exact(low),
            None if high is None else exact(high),
            bool(has_low) and low is not None,
            bool(has_high) and high is not None,
        )
    facts = Facts({p: span for p, span in intervals.items() if p not in tables})
    for p, condition in conditions:
        entries = tables.get(p) or box.get(p) or [dict(model.parameters)[p]]
        for entry in map(equations.plain, set(entries)):
            if entry == sp.oo and isinstance(condition, sp.Gt | sp.Ge):
                continue
            if entry == sp.oo or not facts.is_true(condition.xreplace({p: entry})):
                raise Refused(f"the proof's range for `{p}` leaves out values of the claim")
    facts = replace(facts, intervals=intervals, class_count=_class_count(equations))
    return replace(facts, examples=_examples(equations, facts))


def range_conditions(hints: Hints) -> list[tuple[sp.Symbol, sp.Basic]]:
    found = []
    for p, low, high, has_low, has_high in hints["ranges"]:
        if low is not None:
            found.append((p, sp.Ge(p, low) if has_low else sp.Gt(p, low)))
        if high is not None:
            found.append((p, sp.Le(p, high) if has_high else sp.Lt(p, high)))
    return found


def _class_count(equations: Equations) -> Expr | None:
    classes = equations.model.classes
    if classes is None or classes.continuous:
        return None
    if classes.span is None:
        return sp.Integer(len(classes.values or ()))
    return equations.plain(classes.span[1] - classes.span[0] + 1)


def _examples(equations: Equations, facts: Facts) -> tuple[dict[Expr, Expr], ...]:
    model, found = equations.model, []
    if model.classes is None or model.classes.continuous:
        return ()
    classes = model.classes
    lists = {p: value for p, value in model.parameters if getattr(p, "role", "") == "list"}
    listed = classes.values or classes.span or ()
    degrees = dict(enumerate(listed[:-1])) | {-1: listed[-1]}
    for place, degree in list(degrees.items())[-_MAX_EXAMPLES:]:
        one = {p: value[place] for p, value in lists.items()} | {classes.index: degree}
        one = {p: equations.plain(value) for p, value in one.items()}
        weight = classes.weight[place] if isinstance(classes.weight, tuple) else classes.weight
        weight = in_this_class(equations.plain(weight), one)
        if not weight.has(sp.zoo, sp.nan) and facts.holds(weight, PLUS):
            found.append(one)
    return tuple(found)


def has_positive_weights(equations: Equations, facts: Facts) -> bool:
    classes = equations.model.classes
    weights = sp.flatten([classes.weight]) if classes else []
    return all(facts.holds(equations.plain(weight), PLUS) for weight in set(weights))


def contacts(equations: Equations, facts: Facts, matrix: Var) -> dict[int, set[int]]:
    """For each class, those with which its entry in the matrix is surely positive."""
    rows = dict(equations.model.parameters)[matrix]
    signs = {entry: facts.signs(equations.plain(entry)) for entry in set(sp.flatten(rows))}
    if not all(found <= NOT_MINUS for found in signs.values()):
        raise Refused(f"it was not shown that no entry of `{matrix}` is negative")
    return {i: {j for j, e in enumerate(row) if signs[e] == PLUS} for i, row in enumerate(rows)}
