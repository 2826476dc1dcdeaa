"""Finds weights in closed form from linear conditions, by one linear program at sample values.

The program shows which inequalities can only hold as equations. Those, and as many others as it
takes to fix the weights, are then solved in symbols.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import sympy as sp
from sympy import Expr

from epiproof.verify.checker.facts import Facts

Form = dict[int, Expr]  # the coefficient of each weight
_TOLERANCE = 1e-7


def added(form: Form, other: Form, factor: Expr | int = 1) -> Form:
    return form | {place: form.get(place, 0) + factor * value for place, value in other.items()}


def weighed(form: Form, weights: Sequence[Expr], facts: Facts) -> Expr:
    return facts.simplified(sp.Add(*(value * weights[place] for place, value in form.items())))


def solve_weights(
    count: int,
    zero: Sequence[Form],
    not_positive: Sequence[Form],
    unit: int,
    sample: Callable[[Expr], float],
    facts: Facts,
) -> list[Expr] | None:
    """The weight at `unit` is 1."""
    from scipy.optimize import linprog

    forms = [*zero, *not_positive]
    rows = np.array([[sample(form.get(j, 0)) for j in range(count)] for form in forms]).reshape(
        -1, count
    )
    scales = np.abs(rows).max(axis=0, initial=0) + 1e-300
    rows = rows / scales
    rows /= np.abs(rows).max(axis=1, keepdims=True) + 1e-300
    fixing = np.eye(count)[unit]

    def slacks(tight: list[int]) -> np.ndarray | None:
        """How far each inequality can be from equality, up to 1, all at once."""
        size = len(forms)
        upper = np.block([[rows, np.eye(size)], [-fixing, np.zeros(size)]])
        result = linprog(
            np.concatenate([np.zeros(count), -np.ones(size)]),
            upper,
            np.append(np.zeros(size), -1),
            np.hstack([rows[tight], np.zeros((len(tight), size))]) if tight else None,
            np.zeros(len(tight)) if tight else None,
            [(-1e6, 1e6)] * count + [(0, 1)] * size,
        )
        return result.x[count:] if result.success else None

    tight = list(range(len(zero)))
    if (room := slacks(tight)) is None:
        return None
    by_size = sorted(
        range(len(forms)), key=lambda i: (len(forms[i]), sp.count_ops(list(forms[i].values())))
    )
    chosen: list[int] = []

    def is_new(i: int) -> bool:
        return bool(
            np.linalg.matrix_rank(np.vstack([fixing, rows[[*chosen, i]]]), _TOLERANCE)
            > len(chosen) + 1
        )

    for i in by_size:
        if room[i] < 1e-3 and is_new(i):
            chosen.append(i)
    for i in sorted(by_size, key=lambda i: len(forms[i]) == 1):
        if len(chosen) < count - 1 and is_new(i) and slacks([*tight, *chosen, i]) is not None:
            chosen.append(i)
    return _solved([forms[i] for i in chosen], count, unit, sample, facts)


def _solved(
    forms: list[Form], count: int, unit: int, sample: Callable[[Expr], float], facts: Facts
) -> list[Expr] | None:
    """By elimination. A weight that nothing fixes is 0."""
    values: dict[int, Form] = {}
    pending = list(forms)
    while pending:
        form = pending.pop(0)
        usable = [j for j, value in form.items() if j != unit and sample(value) != 0]
        if not usable:
            return None
        pivot = min(usable, key=lambda j: sp.count_ops(form[j]))
        value = {j: facts.simplified(-e / form[pivot]) for j, e in form.items() if j != pivot}

        def put(other: Form, pivot: int = pivot, value: Form = value) -> Form:
            whole = added(
                {j: e for j, e in other.items() if j != pivot}, value, other.get(pivot, 0)
            )
            return {j: e for j, term in whole.items() if (e := facts.simplified(term)) != 0}

        pending = list(map(put, pending))
        values = {j: put(known) for j, known in values.items()} | {pivot: value}
    return [sp.S.One if j == unit else values.get(j, {}).get(unit, sp.S.Zero) for j in range(count)]
