"""The order and the signs in which an author would write a sum or a product."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import TIME, Mean, Reduction, Sojourn, Var, Z
from epiproof.reports.document.notation import Part
from epiproof.reports.document.numerals import decimal_form

_COURSE_OF_DISEASE = "SVELAIQHTRD"


@dataclass(frozen=True)
class Product:
    """± the factors `above` over those `below`."""

    negative: bool
    above: tuple[Expr, ...]
    below: tuple[Expr, ...]


@lru_cache(maxsize=8192)
def signed_terms(expr: Expr, in_exponent: bool = False) -> tuple[Product, ...]:
    """The terms in order, with no minus in front where a bracket can take it."""
    terms = sp.Add.make_args(expr)
    products = {term: _product(term, in_exponent) for term in terms}
    order = sorted(terms, key=lambda term: _term_key(term, products[term].negative, expr))
    if expr.is_number and expr.has(sp.I):
        return tuple(products[term] for term in sorted(order, key=lambda term: term.has(sp.I)))
    first = next((term for term in order if not products[term].negative), order[0])
    order.remove(first)
    leading = products[first] if in_exponent else _without_minus(products[first])
    return (leading, *(products[term] for term in order))


def chained(condition: sp.And) -> tuple[Expr, str, Expr, str, Expr] | None:
    """(a, "<=", x, "<", b) for a ≤ x and x < b."""
    bounds = [part for part in condition.args if getattr(part, "rel_op", "=")[0] in "<>"]
    if len(bounds) == len(condition.args) == 2:
        for lower, upper in (bounds, bounds[::-1]):
            if lower.gts == upper.lts:
                first, second = (bound.rel_op.replace(">", "<") for bound in (lower, upper))
                return lower.lts, first, lower.gts, second, upper.gts
    return None


def _product(term: Expr, in_exponent: bool) -> Product:
    negative, above, below = False, [], []
    for factor in _factors(term):
        base, power = factor.args if factor.is_Pow else (factor, sp.S.One)
        if factor.is_Number and factor.is_extended_negative:
            negative, base = not negative, -base
        elif base.is_Add and power.is_Integer and _reads_backwards(base):
            negative, base = negative ^ bool(power % 2), -base
        if base.is_Rational and power == 1 and _is_fraction(base, term):
            above.append(sp.Integer(base.p))
            below.append(sp.Integer(base.q))
        elif power.is_Rational and power < 0 and (power.is_Integer or power == -sp.S.Half):
            below.append(_power(base, -power))
        else:
            above.append(_power(base, power))

    def ordered(factors: list[Expr]) -> tuple[Expr, ...]:
        kept = (factor for factor in factors if factor not in (sp.S.One, sp.Float(1)))
        return tuple(sorted(kept, key=lambda factor: _factor_key(factor, in_exponent)))

    return Product(negative, ordered(above), ordered(below))


def _factors(term: Expr) -> list[Expr]:
    """With Sojourn written out, and one exponential in place of several."""
    factors, exponents = [], []
    for factor in sp.Mul.make_args(_without_sojourns(term)):
        if isinstance(factor, sp.exp):
            exponents.append(factor.args[0])
        else:
            factors.extend(_factors(factor) if factor.is_Mul else [factor])
    if exponents:
        factors.append(sp.exp(_collected(sp.Add(*exponents)), evaluate=False))
    numbers = [factor for factor in factors if factor.is_Number]
    return [sp.Mul(*numbers), *(factor for factor in factors if not factor.is_Number)]


def _without_sojourns(term: Expr) -> Expr:
    factors = sp.Mul.make_args(term)
    for factor in factors:
        base, power = factor.args if factor.is_Pow else (factor, sp.S.One)
        if isinstance(base, Sojourn) and power.is_Integer:
            term = term / factor * base.with_exponentials() ** power
    return term


def _collected(exponent: Expr) -> Expr:
    """−zτ − μτ as −(z + μ)τ."""
    terms = sp.Add.make_args(exponent)
    common = set.intersection(*(set(sp.Mul.make_args(term)) for term in terms))
    shared = sp.Mul(*(factor for factor in common if factor.is_Symbol))
    return shared * sp.Add(*(term / shared for term in terms))


def _power(base: Expr, power: Expr) -> Expr:
    return base if power is sp.S.One else sp.Pow(base, power, evaluate=False)


def _is_fraction(coefficient: sp.Rational, term: Expr) -> bool:
    is_half = coefficient.p == 1 and coefficient.q in (2, 4) and not term.is_Number
    return is_half or decimal_form(coefficient) is None


def _is_negative(term: Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_extended_negative)


def _reads_backwards(total: Expr) -> bool:
    """True of −a − b and of e^(−a) − 1."""
    gains = [term for term in total.args if not _is_negative(term)]
    if len(gains) == 1 and isinstance(gains[0], sp.exp) and total == gains[0] - 1:
        return all(map(_is_negative, sp.Add.make_args(gains[0].args[0])))
    return not gains


def _without_minus(product: Product) -> Product:
    if not product.negative:
        return product
    for side in ("above", "below"):
        factors = list(getattr(product, side))
        for place, factor in enumerate(factors):
            is_difference = factor.is_Add and any(map(_is_negative, factor.args))
            if is_difference and not factor.has(Z, TIME) and not _reads_backwards(-factor):
                factors[place] = -factor
                if side == "above":
                    return replace(product, negative=False, above=tuple(factors))
                return replace(product, negative=False, below=tuple(factors))
    return product


def _moves(expr: Expr) -> bool:
    return any(
        isinstance(symbol, Var) and (symbol.is_state or symbol.role == "definition")
        for symbol in expr.free_symbols
    )


def _factor_key(factor: Expr, in_exponent: bool) -> tuple[object, ...]:
    base = factor.base if factor.is_Pow else factor
    initial = base.name[:1] if base.is_Symbol else ""
    # Contacts read βSI and βTI, and rates come before sizes, as in μN.
    place = (initial != "S", initial == "I") if _moves(base) else (initial.isupper(),)
    return (_rank(base, in_exponent), place, _alphabetical(base))


def _rank(base: Expr, in_exponent: bool) -> int:
    """Numbers, parameters, the index, brackets, functions; then the state; open sums last."""
    if base.is_number and not base.is_Add and not base.is_Function:
        return 0 if base.is_Number else 1
    if isinstance(base, sp.Integral | sp.Sum | sp.Product):
        return 21
    if isinstance(base, Reduction):
        return (17 if _moves(base) else 10) if isinstance(base, Mean) else 20
    if _moves(base):
        if isinstance(base, Var):
            return 13 if base.role == "compartment" else 16
        is_share = base.is_Add and not base.atoms(sp.Function) and not all(map(_moves, base.args))
        return 12 if is_share else 14
    if base == TIME or (in_exponent and base.is_Symbol and base.name.startswith(("tau", "τ"))):
        return 8
    if base == Z:
        return 5 if in_exponent else 7
    if isinstance(base, Part) or base.is_Add:
        return 6
    if isinstance(base, Var) and base.per_class:
        return 3 if base.role == "index" else 4
    return 2 if base.is_Symbol else 9


def _alphabetical(expr: Expr) -> tuple[object, ...]:
    names = sorted(symbol.name for symbol in expr.free_symbols)
    return (Z in expr.free_symbols, len(names), names, sp.default_sort_key(expr))


def _bases(term: Expr) -> dict[Expr, Expr]:
    return dict(factor.as_base_exp() for factor in sp.Mul.make_args(term))


def _term_key(term: Expr, negative: bool, total: Expr) -> tuple[object, ...]:
    """Falling powers of z; gains before losses; sources first, then by the course of disease."""
    degree = _bases(term).get(Z, sp.S.Zero)
    moving = [s.name[0] if len(s.label) < 5 else "?" for s in term.free_symbols if _moves(s)]
    stage = sorted(_COURSE_OF_DISEASE.find(initial) % 99 for initial in moving)
    is_late_number = term.is_Number and (term != 1 or any(Z in _bases(t) for t in total.args))
    return (
        -int(degree) if degree.is_Integer else 0,
        negative,
        term != TIME,
        bool(moving),
        -len(moving),
        stage,
        is_late_number,
        _alphabetical(term),
    )
