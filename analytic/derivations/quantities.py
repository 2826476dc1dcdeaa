"""The expressions of a claim, in terms of the model's own symbols."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.rational import fraction, tidy
from epiproof.analytic.model.model import Model, expand_definitions
from epiproof.analytic.model.symbols import (
    DiseaseFree,
    Endemic,
    Radius,
    Reduction,
    Var,
    marked,
    shifted,
    states,
    steady,
    varies_by_class,
)
from epiproof.analytic.structure.special_values import SpecialValues
from epiproof.analytic.structure.system import System, system_of

MARKS = {"*": "endemic", "0": "disease_free"}


def in_model_symbols(expr: sp.Basic, model: Model) -> sp.Basic:
    """Without definitions, but for the constants that formulas keep. `endemic(I)` becomes I*."""
    kept = dict(system_of(model).constants)
    return _in_model_symbols(expr, tuple(pair for pair in model.definitions if pair[0] not in kept))


@lru_cache(maxsize=1024)
def _in_model_symbols(expr: sp.Basic, definitions: tuple[tuple[Var, Expr], ...]) -> sp.Basic:
    return expand_definitions(expr, definitions).replace(
        lambda part: isinstance(part, Endemic | DiseaseFree),
        lambda part: marked(steady(part.args[0]), "*" if isinstance(part, Endemic) else "0"),
    )


def hidden_parameters(model: Model, special_values: SpecialValues) -> set[sp.Symbol]:
    """Those that act through the classes, a list or a special value, unseen by a derivative."""
    classes = model.classes
    tables = [sp.flatten(value) for symbol, value in model.parameters if isinstance(symbol, Var)]
    layout = [classes.weight, classes.span or (), classes.values or ()] if classes else []
    parts = sp.Tuple(*sp.flatten([*tables, *layout]))
    return set(model.without_definitions(parts).free_symbols) | set(
        sp.Tuple(*special_values).free_symbols
    )


def along_solutions(quantity: Expr, system: System) -> Expr:
    """The time derivative of an expression in model symbols."""
    rates = dict(zip(system.compartments, system.uncoupled_rates))
    moving = {x: shifted(rates[x.present], x.lag) for x in states(quantity) if not x.mark}
    return in_direction(quantity, moving)


def in_direction(expr: Expr, direction: dict[Var, Expr]) -> Expr:
    """The directional derivative, also under sums over classes."""
    step = sp.Dummy()
    moved = expr.xreplace({var: var + step * change for var, change in direction.items()})
    return moved.diff(step).xreplace({step: sp.S.Zero})


def distributed(expr: Expr) -> Expr:
    """Each sum over classes split into sums of single products, so that like terms cancel."""

    def split(reduction: Reduction) -> Expr:
        top, bottom = fraction(reduction.summand)
        groups: dict[Expr, Expr] = {}
        for term in sp.Add.make_args(top):
            inside = sp.Mul(*filter(varies_by_class, sp.Mul.make_args(term)))
            groups[inside] = groups.get(inside, 0) + term / inside
        return sp.Add(*(tidy(c) * reduction.of(tidy(x / bottom)) for x, c in groups.items()))

    return expr.replace(lambda e: isinstance(e, Reduction) and not isinstance(e, Radius), split)
