"""Integrals over continuous classes: their shapes, and closed forms for power laws."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.rational import tidy
from epiproof.analytic.model.model import Classes, Model
from epiproof.analytic.model.symbols import TIME, Mean, Mix, Reduction, states


@dataclass(frozen=True)
class Moment:
    """`mean` equals `value` if each of `conditions` is positive, and diverges otherwise."""

    mean: Expr
    value: Expr
    conditions: tuple[Expr, ...]


def integrand_shapes(model: Model) -> tuple[Expr, ...]:
    """Functions of the class index that a quadrature must integrate well, the weight first."""
    assert model.classes is not None
    index, weight = model.classes.index, model.classes.weight
    rates = [model.without_definitions(rate) for rate in model.equations]

    def shape(expr: Expr) -> Expr:
        outer = expr.replace(lambda part: isinstance(part, Reduction), lambda _: sp.S.One)
        return outer.xreplace({TIME: sp.S.Zero} | {x: sp.Rational(3, 7) for x in states(outer)})

    reductions = sorted(sp.Tuple(*rates).atoms(Reduction), key=sp.default_sort_key)
    inner = [shape(r.summand) * (weight if isinstance(r, Mean) else 1) for r in reductions]
    terms = {shape(term) for rate in rates for term in sp.Add.make_args(rate)}
    varying = {term.as_independent(index, as_Add=False)[1] for term in terms}
    # R0 and the Jacobian integrate a summand times a rate.
    products = [a * b for a in inner for b in sorted(varying, key=sp.default_sort_key)]
    histories = [weight * shape(history) for history in model.initial]
    return tuple(dict.fromkeys([weight, *inner, *products, *histories]))


def kinks(model: Model) -> list[Expr]:
    """The degrees at which a choice, a minimum or a maximum switches."""
    assert model.classes is not None
    index = model.classes.index
    exprs = sp.Tuple(
        model.classes.weight, *map(model.without_definitions, model.equations), *model.initial
    )
    gaps = [relation.lhs - relation.rhs for relation in exprs.atoms(sp.Rel)]
    gaps += [e.args[0] - e.args[1] for e in exprs.atoms(sp.Min, sp.Max)]
    found = []
    for gap in gaps:
        slope = gap.diff(index)
        if slope != 0 and not slope.has(index) and not states(gap) and not gap.has(TIME, Reduction):
            found.append(-gap.xreplace({index: sp.S.Zero}) / slope)
    return found


def power_law_moment(reduction: Reduction, model: Model) -> Moment | None:
    """The closed form, where the weight and the summand are sums of powers of the index."""
    classes = model.classes
    if classes is None or not classes.continuous or isinstance(reduction, Mix):
        return None
    weight = classes.weight if isinstance(reduction, Mean) else sp.S.One
    top = _integral(model.without_definitions(reduction.summand) * weight, classes)
    bottom = _integral(weight, classes) if isinstance(reduction, Mean) else (sp.S.One, [])
    if top is None or bottom is None:
        return None
    conditions = dict.fromkeys(c for c in (*top[1], *bottom[1]) if not c.is_positive)
    if any(condition.is_number for condition in conditions):
        return Moment(reduction, sp.oo, ())
    return Moment(reduction, _neat(top[0] / bottom[0]), tuple(conditions))


def _integral(integrand: Expr, classes: Classes) -> tuple[Expr, list[Expr]] | None:
    assert classes.span is not None
    (low, high), index = classes.span, classes.index
    if low == 0:
        return None
    total, conditions = sp.S.Zero, []
    for term in sp.Add.make_args(sp.expand_mul(integrand)):
        constant, varying = term.as_independent(index, as_Add=False)
        powers = [factor.as_base_exp() for factor in sp.Mul.make_args(varying) if factor != 1]
        if any(base != index or exponent.has(index) for base, exponent in powers):
            return None
        decay = sp.expand(-1 - sum(exponent for _, exponent in powers))
        if high == sp.oo:
            conditions.append(decay)
            total += constant * (low**-decay / decay if decay != 0 else 1)
        elif decay == 0:
            total += constant * sp.log(high / low)
        else:
            total += constant * (low**-decay - high**-decay) / decay
    return total, conditions


def moments_in(expr: sp.Basic, model: Model) -> tuple[Moment, ...]:
    """The closed forms of the expression's power-law moments."""
    fixed = sorted((r for r in expr.atoms(Reduction) if not states(r)), key=sp.default_sort_key)
    return tuple(filter(None, (power_law_moment(reduction, model) for reduction in fixed)))


def with_closed_moments(expr: Expr, model: Model) -> Expr:
    values = {moment.mean: moment.value for moment in moments_in(expr, model)}
    if sp.oo in values.values():
        cutoff = sp.Dummy(positive=True)
        closed = expr.xreplace({m: cutoff if v == sp.oo else v for m, v in values.items()})
        return sp.oo if (closed / cutoff).free_symbols.isdisjoint({cutoff}) else expr
    return _neat(expr.xreplace(values)) if values else expr


def _neat(expr: Expr) -> Expr:
    return sp.powsimp(tidy(expr), combine="exp")
