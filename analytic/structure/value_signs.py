"""The signs that tell a gain from a loss, at the model's own values.

−κ log(1 − c) is a gain, and so is −b if b is negative. Only the signs are kept, so one derivation
still serves all values that share them.
"""

from __future__ import annotations

from functools import lru_cache
from itertools import combinations

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.domain import Domain
from epiproof.analytic.algebra.signs import signs
from epiproof.analytic.model.model import Model, expand_definitions
from epiproof.analytic.model.symbols import Reduction, Value, Var, with_exponentials
from epiproof.analytic.structure.assumptions import widest_domain
from epiproof.analytic.structure.expansion import expansion_of, multiplied_out
from epiproof.analytic.structure.system import System

_MAX_COMPARED_STARTS = 8


def negative_factors(system: System, model: Model) -> frozenset[Expr]:
    """Those of the coefficients' factors that are negative, in the typical class."""
    if not system.infected:
        return frozenset()
    values = dict(model.parameters)
    doubtful = _doubtful(system, widest_domain(model))
    return frozenset(x for x in doubtful if _is_negative_at(x, values, model))


@lru_cache(maxsize=256)
def _doubtful(system: System, domain: Domain) -> list[Expr]:
    return [factor for factor in _factors(system) if -1 in signs(factor, domain)]


def is_negative(coefficient: Expr, negative: frozenset[Expr]) -> bool:
    """A sum of mixed signs that `negative` does not list counts as positive."""
    parts = sp.Add.make_args(total := multiplied_out(coefficient))
    found = {_is_negative_product(part, negative) for part in parts}
    return found.pop() if len(found) == 1 else total in negative


def _is_negative_product(product: Expr, negative: frozenset[Expr]) -> bool:
    number, rest = product.as_coeff_Mul()
    flips = sum(_base(factor) in negative for factor in sp.Mul.make_args(rest))
    return bool(number < 0) != bool(flips % 2)


def _base(factor: Expr) -> Expr:
    return factor.base if factor.is_Pow and factor.exp.is_odd else factor


@lru_cache(maxsize=256)
def _factors(system: System) -> frozenset[Expr]:
    expansion, found = expansion_of(system), set()
    for term in (term for terms in expansion.terms.values() for term in terms):
        if expansion.has_infection(term.monomial):
            found |= {_base(f) for part in term.parts for f in sp.Mul.make_args(part)}
            is_mixed = len({part.could_extract_minus_sign() for part in term.parts}) > 1
            if not term.monomial.is_Symbol and (is_mixed or term.coefficient.has(sp.log)):
                found.add(sp.Add(*term.parts))
    # Of several susceptible compartments, the largest takes in the rest of a closed population.
    starts = [
        start
        for var, start in system.start.items()
        if var not in system.infected and start != 0 and _is_left_alone(var, system)
    ]
    if len(starts) <= _MAX_COMPARED_STARTS:
        gaps = [multiplied_out(a - b) for a, b in combinations(starts, 2)]
        found |= {gap for gap in gaps if gap.is_Add} | {-gap for gap in gaps if gap.is_Add}
    return frozenset(x for x in found if not x.is_Rational and not isinstance(x, sp.exp))


def _is_left_alone(var: Var, system: System) -> bool:
    """Whether nothing but infection takes from the compartment."""
    expansion = expansion_of(system)
    own = (term.monomial for term in expansion.terms[var] if term.monomial.has(var))
    return all(map(expansion.has_infection, own))


def _is_negative_at(expr: Expr, values: dict[sp.Symbol, Value], model: Model) -> bool:
    plain = with_exponentials(expand_definitions(expr, model.definitions))
    plain = plain.replace(lambda part: isinstance(part, Reduction), lambda part: part.summand)
    try:
        typical = {s: _typical(s, values, model) for s in plain.free_symbols}
        return bool(plain.xreplace(typical).is_negative)
    except TypeError:  # a comparison with something that is not real
        return False


def _typical(symbol: sp.Symbol, values: dict[sp.Symbol, Value], model: Model) -> Expr:
    """A parameter's value, the mean of a list, or the middle class."""
    classes = model.classes
    if classes and symbol == classes.index:
        entries = [x for x in classes.values or classes.span or () if x != sp.oo]
    else:
        value = values.get(symbol, sp.S.One)
        if not isinstance(value, tuple):
            return value
        entries = sp.flatten(value[:1] if isinstance(value[0], tuple) else value)
    entries = entries[:: 1 + len(entries) // 50] or [sp.S.One]
    scalars = {s: values[s] for s in sp.Tuple(*entries).free_symbols if s in values}
    return sp.Add(*entries).xreplace(scalars) / len(entries)
