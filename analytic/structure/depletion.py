"""Transmission where the susceptibles are not written out, as in βV(1 − I − R).

Multiplied out, that is a gain βV and a depletion −βVI. The depletion's coefficient tells how much
of a linear term such as (β − γ)I is transmission.
"""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.rational import is_zero, tidy
from epiproof.analytic.algebra.terms import monomials
from epiproof.analytic.model.symbols import Var, states, steady
from epiproof.analytic.structure.expansion import RateTerm
from epiproof.analytic.structure.transmission import Ledger


def by_depletion(ledger: Ledger, var: Var, by_itself: bool) -> list[RateTerm]:
    """The new infections that the compartment causes itself, or else those that others cause."""
    found: dict[Expr, RateTerm] = {}
    for source, depletion in _depletions(ledger, var):
        if (source == var) != by_itself:
            continue
        family = [term for term in ledger.terms[var] if source in term.factors]
        terms = _by_parameters(ledger, var, family, depletion)
        if terms is None:
            terms = _by_numbers(ledger, var, source, family, depletion)
        if any(not ledger.is_loss(part) for term in terms for part in term.parts):
            found |= {term.monomial: term for term in terms if term.monomial not in found}
    if by_itself and found and var not in found:
        found |= _first_order(ledger, var, found)
    return list(found.values())


def _first_order(ledger: Ledger, var: Var, higher: dict[Expr, RateTerm]) -> dict[Expr, RateTerm]:
    """The βI of β(1 + νI)(1 − I)I: whatever makes transmission end when everyone is infected."""
    if any(monomial.as_base_exp()[0] != var for monomial in higher):
        return {}
    size = next(iter(_written_sizes(ledger.system.rate[var], var)), sp.S.One)
    powers = [
        term
        for term in ledger.terms[var]
        if term.monomial != var and term.monomial.as_base_exp()[0] == var
    ]
    rate = -tidy(sum(t.coefficient * (t.monomial / var).xreplace({var: size}) for t in powers))
    if (
        rate == 0
        or ledger.is_loss(rate)
        or not ledger.is_loss(tidy(ledger.coefficient(var, var) - rate))
    ):
        return {}
    return {var: RateTerm(rate, var)} | {term.monomial: term for term in powers}


def _depletions(ledger: Ledger, var: Var) -> Iterator[tuple[Expr, RateTerm]]:
    """Losses in proportion to the compartment and to a source of infection, with that source."""
    # Where susceptibles take from it too, the loss is crowding or absorption.
    is_crowded = any(
        term.monomial / var in ledger.susceptibles and all(map(ledger.is_loss, term.parts))
        for term in ledger.terms[var]
    )
    for term in () if is_crowded else ledger.terms[var]:
        own = [x for x in term.factors if x.is_Symbol and x.present == var]
        if not own or not ledger.is_loss(term.coefficient):
            continue
        is_flow = bool(ledger.opposite(term) & set(ledger.infected) - {var})
        if is_flow or ledger.contacts(term) & ledger.susceptibles:
            continue
        for source in RateTerm(term.coefficient, term.monomial / own[0]).factors:
            if ledger.expansion.has_infection(source):
                yield source, term


def _rate_symbols(part: Expr) -> set[sp.Symbol]:
    """Those of a product's numerator; a denominator holds the population's size."""
    above = (f for f in sp.Mul.make_args(part) if not (f.is_Pow and f.exp.is_negative))
    return {symbol for factor in above for symbol in factor.free_symbols}


def _by_parameters(
    ledger: Ledger, var: Var, family: list[RateTerm], depletion: RateTerm
) -> list[RateTerm] | None:
    """The parts that hold the depletion's parameters; None if those do not single any out."""
    keys = [_rate_symbols(part) for part in depletion.parts]
    if not all(keys):
        return None
    found = []
    for term in family:
        parts = [part for part in term.parts if any(key <= part.free_symbols for key in keys)]
        if term.monomial == var and len(parts) == len(term.parts):
            return None  # a factor of every rate, such as a unit of time
        if parts:
            whole = len(parts) == len(term.parts)
            found.append(term if whole else RateTerm(sp.Add(*parts), term.monomial))
    return found


def _by_numbers(
    ledger: Ledger, var: Var, source: Expr, family: list[RateTerm], depletion: RateTerm
) -> list[RateTerm]:
    if source != var:
        return family
    nonlinear = [
        term
        for term in family
        if term.monomial != var
        and _divisors(term) <= _divisors(depletion)
        and all(_is_in_population(x, var, ledger) for x in _rivals(term, ledger))
    ]
    first_order = (t for t in nonlinear if not ledger.expansion.has_infection(_force(t) / var))
    if any(not ledger.is_loss(term.coefficient) for term in first_order):
        return nonlinear
    if _force(depletion) != var**2 and not ledger.contacts(depletion):
        return nonlinear
    rate = _transmission_rate(ledger, var, depletion)
    return [] if rate is None else [RateTerm(rate, var), *nonlinear]


def _force(term: RateTerm) -> Expr:
    """The monomial without its denominator."""
    return sp.fraction(term.monomial)[0]


def _divisors(term: RateTerm) -> set[Expr]:
    return set(sp.Mul.make_args(sp.fraction(term.monomial)[1])) - {sp.S.One}


def _rivals(term: RateTerm, ledger: Ledger) -> set[Var]:
    return ledger.contacts(term) if ledger.is_loss(term.coefficient) else set()


def _is_in_population(other: Var, var: Var, ledger: Ledger) -> bool:
    """Whether an uninfected compartment takes room from the susceptibles, and is no predator."""
    return not any(
        t.shape == other * var and t.coefficient != 0 and not ledger.is_loss(t.coefficient)
        for t in ledger.terms[other]
    )


def _transmission_rate(ledger: Ledger, var: Var, depletion: RateTerm) -> Expr | None:
    """The β of (β − γ)I − βI²/N. Numbers alone do not fix it, so N is the size that the equation
    names; or else 1, if the compartment can be a share."""
    linear, crowding = ledger.coefficient(var, var), -depletion.coefficient
    for size in _written_sizes(ledger.system.rate[var], var):
        if depletion.monomial == var**2 and not is_zero(crowding * size - linear):
            return crowding * size
    parts = RateTerm(linear, var).parts
    named = [part for part in parts if part.free_symbols and not ledger.is_loss(part)]
    if named and not crowding.free_symbols:
        return sp.Add(*named)
    rate = sp.Mul(*(f for f in sp.Mul.make_args(crowding) if f.is_number or _rate_symbols(f)))
    removal, start = (rate - linear).as_coeff_Add()[0], ledger.system.start[var]
    is_share = rate != crowding or depletion.monomial != var**2 or not (start - 1).is_nonnegative
    is_later_stage = any(not ledger.feeds.has_edge(var, x) for x in ledger.feeds.pred[var])
    if removal < 0 or not is_share or (is_later_stage and all(map(ledger.is_loss, parts))):
        return None
    return rate


def _written_sizes(rate: Expr, var: Var) -> list[Expr]:
    """The N of each factor N − I − R or 1 − I/N."""
    factors = {f for product in steady(rate).atoms(sp.Mul) for f in product.args if f.is_Add}
    sizes = []
    for factor in sorted(factors, key=sp.default_sort_key):
        parts = monomials(factor)
        if 1 in parts and var in parts and set(parts) <= {sp.S.One, *states(factor)}:
            sizes.append(-parts[sp.S.One] / parts[var])
    return [size for size in sizes if not size.could_extract_minus_sign()]
