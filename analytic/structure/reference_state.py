"""The one rule that picks the disease-free state, whatever the symbols are called.

It is the state in [disease_free], if that is given. Otherwise it is the non-negative one with the
most compartments occupied, and then the largest total, at the parameters' values.
"""

from __future__ import annotations

import numpy as np
import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.rational import TooLarge, coefficients
from epiproof.analytic.algebra.signs import NOT_MINUS, signs
from epiproof.analytic.model.errors import InputError
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import Var, has_state, steady
from epiproof.analytic.structure.branches import Branch
from epiproof.analytic.structure.class_values import table_by_class
from epiproof.analytic.structure.parts import Structure

Fullness = tuple[int, float]  # the number of occupied compartments, and their total


def reference_position(
    branches: tuple[Branch, ...], structure: Structure, model: Model
) -> int | None:
    """Which branch holds that state; None if no one branch does so in all classes."""
    if len(branches) == 1 and (model.disease_free or _is_plainly_feasible(branches[0], structure)):
        return 0
    tables = [_fullness(branch, structure, model) for branch in branches]
    count = max(map(len, tables))
    rows = list(zip(*(table if len(table) == count else table[:1] * count for table in tables)))
    winners = set(range(len(branches)))
    for row in rows:
        best = max(filter(None, row), default=None)
        winners &= {i for i, fullness in enumerate(row) if fullness and fullness == best}
    return min(winners, default=None)


def _is_plainly_feasible(branch: Branch, structure: Structure) -> bool:
    values = (value for _, value in branch.values if value != 0)
    return bool(branch.unknowns) or all(signs(x, structure.domain) <= NOT_MINUS for x in values)


def _fullness(branch: Branch, structure: Structure, model: Model) -> list[Fullness | None]:
    """For each class; None where the branch has no feasible state."""
    names = structure.core.compartments
    exprs = tuple(dict(branch.values)[var] for var in names)
    if branch.unknowns:
        found = _at_roots(branch, exprs, model)
        rows = None if found is None else [found]
    else:
        # The starts make every branch's table one of the same classes.
        table = table_by_class((*exprs, *_class_symbols(model)), model)
        rows = None if table is None else [[row[: len(exprs)]] for row in table]
    if rows is None:  # it may be the fullest, so no other branch may pass for that
        return [(sum(expr != 0 for expr in exprs), np.inf)]
    return [max(filter(None, (_rank(x, structure) for x in row)), default=None) for row in rows]


def _class_symbols(model: Model) -> list[Var]:
    lists = [s for s, _ in model.parameters if isinstance(s, Var) and s.role == "list"]
    return [*lists, model.classes.index] if model.classes else []


def _rank(state: tuple[Expr, ...], structure: Structure) -> Fullness | None:
    try:
        values = dict(zip(structure.core.compartments, map(float, state)))
    except TypeError:
        return None
    is_feasible = all(x >= 0 or var in structure.signed for var, x in values.items())
    if not is_feasible or not np.isfinite(list(values.values())).all():
        return None
    return sum(x != 0 for x in values.values()), sum(sorted(values.values()))


def _at_roots(
    branch: Branch, exprs: tuple[Expr, ...], model: Model
) -> list[tuple[Expr, ...]] | None:
    """The states at the real roots of a single polynomial; None for any other condition."""
    if model.classes or len(branch.unknowns) != 1 or len(branch.residuals) != 1:
        return None
    try:
        parts = coefficients(branch.residuals[0], branch.unknowns[0])
        table = table_by_class((*parts, *exprs), model) if parts else None
        if not parts or not table:
            return None
        roots = np.roots([float(part) for part in reversed(table[0][: len(parts)])])
    except (TooLarge, TypeError, np.linalg.LinAlgError):
        return None
    real = [sp.Float(root.real) for root in roots if abs(root.imag) <= 1e-7 * abs(root)]
    return [
        tuple(e.xreplace({branch.unknowns[0]: x}) for e in table[0][len(parts) :]) for x in real
    ]


def refuse_empty_divisor(branch: Branch, structure: Structure, model: Model) -> None:
    """A term such as I/N has no value in a population that starts empty and stays so."""
    system = structure.core
    if all(start == 0 for start in system.initial):  # the formulas may need no [initial]
        return
    sources = [*system.rates, *(coupling.summand for coupling in system.couplings)]
    for term, divisor in dict.fromkeys(pair for x in sources for pair in _divisions(steady(x))):
        sizes = tuple(divisor.xreplace(state) for state in (system.start, dict(branch.values)))
        if any(has_state(size) or 0 not in signs(size, structure.domain) for size in sizes):
            continue
        index = (model.classes.index,) if model.classes else ()
        for start, rest, *label in table_by_class((*sizes, *index), model) or ():
            if start == 0 and rest == 0:
                where = f" in class {label[0]}" if label else ""
                raise InputError(
                    f"`{term}` divides by `{divisor}`, which is 0{where}, since nobody is there",
                    f"leave the empty {'class' if label else 'population'} out, or write "
                    f"`{term} if {divisor} > 0 else 0`",
                )


def _divisions(expr: Expr) -> list[tuple[Expr, Expr]]:
    """Each product with a state in its denominator, unless a condition guards it."""
    if not expr.is_Add and not expr.is_Mul:
        return []
    found = [pair for arg in expr.args for pair in _divisions(arg)]
    below = (f for f in expr.args if f.is_Pow and f.exp.is_negative and has_state(f.base))
    return found + [
        (abs(expr.as_coeff_Mul()[0]) * expr.as_coeff_Mul()[1], f.base) for f in below if expr.is_Mul
    ]
