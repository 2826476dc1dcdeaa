"""What a derivation may assume about a model's parameters."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.domain import NONNEGATIVE, POSITIVE, Box, Domain, Range
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import Var


def domains(model: Model, box: Box = ()) -> Iterator[Domain]:
    """Domains that hold the model's values and the box, the widest first: signs alone; then
    shares below 1 as well; then the box itself."""
    spans = {s: (v, v) for s, v in model.parameters if not isinstance(s, Var)}
    spans |= {symbol: (low, high) for symbol, low, high in box}
    spans |= _spans_of_tables(model, spans)
    constants = tuple(pair for pair in model.definitions if pair[0].role == "constant")
    seen = set()
    for level in range(3):
        shares = complemented(model) if level == 1 else set()
        ranges = tuple(
            (symbol, _exactly(*span) if level == 2 else _widened(*span, symbol in shares))
            for symbol, span in spans.items()
        )
        if ranges not in seen:
            seen.add(ranges)
            yield Domain(ranges, constants)


@lru_cache(maxsize=16)
def widest_domain(model: Model) -> Domain:
    """The signs of the model's values."""
    values = tuple((s, v if isinstance(s, Var) else sp.sign(v)) for s, v in model.parameters)
    if any(isinstance(symbol, Var) for symbol, _ in values):
        return next(domains(model))
    return _widest(replace(model, parameters=values, claims=()))


@lru_cache(maxsize=256)
def _widest(model: Model) -> Domain:
    return next(domains(model))


def complemented(model: Model) -> set[sp.Symbol]:
    """The symbols p that occur as in 1 − p."""
    sums = sp.Tuple(*model.equations, *dict(model.definitions).values(), *model.initial)
    differences = [total for total in sums.atoms(sp.Add) if total.as_coeff_Add()[0] != 0]
    terms = [term for total in differences for term in total.args]
    return {s for term in terms if term.could_extract_minus_sign() for s in term.free_symbols}


def _exactly(low: Expr, high: Expr) -> Range:
    if not (low.is_Rational or low.is_infinite) or not (high.is_Rational or high.is_infinite):
        return _widened(low, high, False)
    return Range(low, high, bool(low.is_finite), bool(high.is_finite))


def _widened(low: Expr, high: Expr, is_share: bool) -> Range:
    if low < 0:
        return Range(high=sp.S.Zero, has_high=high == 0) if high <= 0 else Range()
    if is_share and high <= 1:
        return Range(sp.S.Zero, sp.S.One, low == 0, high == 1)
    return NONNEGATIVE if low == 0 else POSITIVE


def _spans_of_tables(
    model: Model, spans: dict[sp.Symbol, tuple[Expr, Expr]]
) -> dict[sp.Symbol, tuple[Expr, Expr]]:
    """The extremes of each list, matrix and class index where they can be bounded."""
    tables = {s: sp.flatten(value) for s, value in model.parameters if isinstance(s, Var)}
    if model.classes:
        tables[model.classes.index] = list(model.classes.values or model.classes.span or ())
    found = {}
    for symbol, entries in tables.items():
        ends = [_span_of(entry, spans) for entry in set(entries)]
        if all(end.is_number for pair in ends for end in pair):
            found[symbol] = (min(low for low, _ in ends), max(high for _, high in ends))
        elif getattr(symbol, "role", "") == "index" and model.classes and model.classes.span:
            low = spans.get(entries[0], entries[:1])[0]
            found |= {symbol: (low, sp.oo)} if low.is_number else {}
    return found


def _span_of(entry: Expr, spans: dict[sp.Symbol, tuple[Expr, Expr]]) -> tuple[Expr, Expr]:
    if entry.is_Atom:
        return spans.get(entry, (entry, entry))
    used = {s: spans[s] for s in entry.free_symbols if s in spans}
    if not entry.is_polynomial() and any(low != high for low, high in used.values()):
        return entry, entry
    value = entry.xreplace({s: sp.AccumBounds(*span) for s, span in used.items()})
    return (value.min, value.max) if isinstance(value, sp.AccumBounds) else (value, value)
