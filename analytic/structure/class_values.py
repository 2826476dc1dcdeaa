"""Expressions of the parameters, at a model's values in each class."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import Reduction, Var, varies_by_class, with_exponentials

_MAX_CLASSES = 200  # of a range of degrees, besides its last


def in_each_class(expr: Expr, model: Model) -> list[Expr] | None:
    """One value for each distinct class, or None if the expression sums over classes. A long or
    continuous range of classes is only sampled."""
    return None if (rows := table_by_class((expr,), model)) is None else [row[0] for row in rows]


def table_by_class(exprs: tuple[Expr, ...], model: Model) -> list[tuple[Expr, ...]] | None:
    plain = with_exponentials(model.without_definitions(sp.Tuple(*exprs)))
    if plain.has(Reduction):
        return None
    values = dict(model.parameters)
    scalars = {s: v for s, v in values.items() if not isinstance(s, Var)}
    own = sorted(filter(varies_by_class, plain.free_symbols), key=str)
    if any(x.is_state for x in own):
        return None
    columns = tuple(values[x] if x in values else _indices(model, scalars) for x in own)
    used = plain.free_symbols.union(*map(_symbols_in, columns))
    return _table(plain, tuple(own), columns, tuple(p for p in scalars.items() if p[0] in used))


@lru_cache(maxsize=64)
def _symbols_in(column: tuple[Expr, ...]) -> set[sp.Symbol]:
    return sp.Tuple(*column).free_symbols


@lru_cache(maxsize=64)
def _table(
    plain: sp.Tuple,
    own: tuple[Var, ...],
    columns: tuple[tuple[Expr, ...], ...],
    values: tuple[tuple[sp.Symbol, Expr], ...],
) -> list[tuple[Expr, ...]] | None:
    """Cached by the values that it uses, so that a sweep of others does not repeat it."""
    scalars = dict(values)
    try:
        return [
            tuple(plain.xreplace(scalars | {x: e.xreplace(scalars) for x, e in zip(own, row)}))
            for row in (dict.fromkeys(zip(*columns)) if own else [()])
        ]
    except TypeError:  # a comparison with something that is not real
        return None


def _indices(model: Model, scalars: dict[sp.Symbol, Expr]) -> tuple[Expr, ...]:
    assert model.classes is not None
    if model.classes.values is not None:
        return model.classes.values
    assert model.classes.span is not None
    low, high = (model.without_definitions(end).xreplace(scalars) for end in model.classes.span)
    has_lists = any(getattr(symbol, "role", "") == "list" for symbol, _ in model.parameters)
    count = int(high - low if has_lists else min(high - low, _MAX_CLASSES))
    last = (high,) if high.is_finite and low + count < high else ()
    return (*(low + step for step in range(count + 1)), *last)
