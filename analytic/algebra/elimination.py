"""Solves equations by elimination, without losing a solution.

An unknown is eliminated through an equation that is linear in it. An equation that factors, and
a coefficient that could vanish, each open a further case. What is not linear in any unknown is
handed back, to be solved numerically. Parameters are taken to be general.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.rational import (
    coefficients,
    factor_list,
    fraction,
    generators,
    is_finite,
    is_zero,
    linear_symbols,
    size,
    tidy,
)
from epiproof.analytic.algebra.terms import split
from epiproof.analytic.model.symbols import Var, has_state, states


@dataclass(frozen=True)
class PartialSolution:
    """`solved` is in terms of `unknowns`, which must make each of `equations` vanish and none of
    `nonzero`. The symbols and functions in `positive` are not negative."""

    equations: tuple[Expr, ...]
    unknowns: tuple[Var, ...]  # in the order in which they should go
    nonzero: tuple[Expr, ...] = ()
    positive: frozenset[Expr] = frozenset()
    solved: dict[Var, Expr] = field(default_factory=dict)
    assumed: set[Expr] = field(default_factory=set)  # gathers what was taken not to vanish


def eliminate(case: PartialSolution) -> Iterator[PartialSolution]:
    case = _without_plain_zeros(case)
    if any(map(is_zero, case.nonzero)):
        return
    excluded = {base for e in case.nonzero for base, power in factor_list(e) if power > 0}
    options = [_possible_factors(e, case, excluded) for e in case.equations if not is_zero(e)]
    if not all(options):
        return
    single = list(dict.fromkeys(factors[0] for factors in options if len(factors) == 1))
    several = [factors for factors in options if len(factors) > 1]
    case = replace(case, equations=(*single, *(sp.Mul(*factors) for factors in several)))
    pivot = _best_pivot(single, case, excluded)
    if several and (pivot is None or not pivot.is_safe):
        factors, others = several[0], tuple(e for e in case.equations if e != sp.Mul(*several[0]))
        for position, factor in enumerate(factors):
            nonzero = (*case.nonzero, *factors[:position])
            yield from eliminate(replace(case, equations=(*others, factor), nonzero=nonzero))
    elif pivot is None:
        yield case
    else:
        _possible_factors(pivot.slope, case, excluded)  # records what the division assumes
        yield from _apply(pivot, case)


def _without_plain_zeros(case: PartialSolution) -> PartialSolution:
    """Settles each equation c·x = 0 with no algebra, which keeps a long chain of stages quick."""
    equations = {equation: equation.free_symbols for equation in case.equations}
    zeros: dict[Var, Expr] = {}
    while plain := [pair for e in equations if (pair := _lone_unknown(e, case))]:
        new = {unknown: sp.S.Zero for unknown, _ in plain}
        try:
            put = [e.xreplace(new) if new.keys() & used else e for e, used in equations.items()]
        except TypeError:  # a comparison with 0/0
            return case
        if not all(is_finite(e) for e in put if e not in equations):
            return case
        case.assumed.update(base for _, slope in plain for base, _ in factor_list(slope))
        equations = {e: equations.get(e) or e.free_symbols for e in put if e != 0}
        zeros |= new
    if not zeros:
        return case
    solved = {var: value.xreplace(zeros) for var, value in case.solved.items()}
    nonzero = tuple(expr.xreplace(zeros) for expr in case.nonzero)
    if not all(map(is_finite, (*solved.values(), *nonzero))):
        return case
    solved = {var: e if e == case.solved[var] else tidy(e) for var, e in solved.items()}
    unknowns = tuple(var for var in case.unknowns if var not in zeros)
    return PartialSolution(
        tuple(equations), unknowns, nonzero, case.positive, solved | zeros, case.assumed
    )


def _lone_unknown(equation: Expr, case: PartialSolution) -> tuple[Var, Expr] | None:
    if equation.is_Add:
        return None
    slope, unknown = split(equation)
    return (unknown, slope) if unknown in case.unknowns and not is_zero(slope) else None


@dataclass(frozen=True)
class _Pivot:
    equation: Expr
    unknown: Var
    constant: Expr
    slope: Expr
    is_safe: bool  # the slope cannot vanish


def _possible_factors(equation: Expr, case: PartialSolution, excluded: set[Expr]) -> list[Expr]:
    factors = [base for base, power in factor_list(equation) if power > 0]
    possible = [f for f in factors if has_state(f) and not _cannot_vanish(f, case, excluded)]
    case.assumed.update(set(factors) - set(possible) - excluded)
    return possible


def _cannot_vanish(factor: Expr, case: PartialSolution, excluded: set[Expr]) -> bool:
    if factor in excluded or isinstance(factor, sp.exp):
        return True
    if factor.is_Pow and factor.base in excluded:
        return True
    if not _has_one_sign(factor) or not all(_is_positive(g, case) for g in generators([factor])):
        return False
    terms = sp.Add.make_args(fraction(factor)[0])
    return any(all(var in excluded for var in states(term)) for term in terms)


def _is_positive(generator: Expr, case: PartialSolution) -> bool:
    if generator in case.positive or isinstance(generator, sp.exp) or generator.is_positive:
        return True
    return bool(generator.is_Pow) and generator.base in case.positive


def _has_one_sign(expr: Expr) -> bool:
    """Whether all terms have one sign, for positive parameters and states."""
    if any(has_state(call) and not isinstance(call, sp.exp) for call in expr.atoms(sp.Function)):
        return False
    if any(
        any(map(sp.Expr.could_extract_minus_sign, sp.Add.make_args(p.base)))
        for p in expr.atoms(sp.Pow)
    ):
        return False
    terms = sp.Add.make_args(fraction(expr)[0])
    return len({term.as_coeff_Mul()[0] > 0 for term in terms}) == 1


def _best_pivot(
    equations: Sequence[Expr], case: PartialSolution, excluded: set[Expr]
) -> _Pivot | None:
    ranked = []
    for equation in equations:
        used = [var for var in case.unknowns if equation.has(var)]
        for unknown in linear_symbols(equation, used):
            parts = coefficients(equation, unknown)
            if parts is None or len(parts) != 2:
                continue
            is_safe = not _possible_factors(parts[1], replace(case, assumed=set()), excluded)
            rank = (
                not is_safe,
                len(used) > 1,
                not _has_one_sign(parts[1]),
                has_state(parts[1]),
                case.unknowns.index(unknown),
                size(equation),
            )
            ranked.append((rank, _Pivot(equation, unknown, parts[0], parts[1], is_safe)))
    return min(ranked, key=lambda pair: pair[0])[1] if ranked else None


def _apply(pivot: _Pivot, case: PartialSolution) -> Iterator[PartialSolution]:
    others = tuple(equation for equation in case.equations if equation != pivot.equation)
    value = {pivot.unknown: tidy(-pivot.constant / pivot.slope)}

    def put(expr: Expr) -> Expr:
        result = expr.xreplace(value)
        if result.has(sp.zoo, sp.nan):
            raise ZeroDivisionError
        return tidy(result) if result != expr else expr

    try:
        reduced = PartialSolution(
            tuple(map(put, others)),
            tuple(var for var in case.unknowns if var != pivot.unknown),
            (*map(put, case.nonzero), *([] if pivot.is_safe else [pivot.slope])),
            case.positive,
            {var: put(expr) for var, expr in case.solved.items()} | value,
            case.assumed,
        )
    except ZeroDivisionError:
        pass  # a slope that was divided by vanishes here, and its own case covers that
    else:
        yield from eliminate(reduced)
    if not pivot.is_safe:
        yield from eliminate(replace(case, equations=(*others, pivot.slope, pivot.constant)))
