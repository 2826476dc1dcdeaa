"""Reads one of [[claims]]: its conditions, ranges and settings. Its kind reads `holds`."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import sympy as sp

from epiproof.analytic.model.claims import Claim, WrittenClaim
from epiproof.analytic.model.errors import Place
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import Var
from epiproof.analytic.reading.entries import Entry, Locator
from epiproof.analytic.reading.expressions.grammar import parse_span
from epiproof.analytic.reading.expressions.magnitudes import Magnitudes, check_values
from epiproof.analytic.reading.expressions.scope import Names, named_symbols, read_expression
from epiproof.analytic.reading.settings import read_settings, scalar_parameter, with_values
from epiproof.analytic.reading.toml.claim_parser import ClaimParser
from epiproof.analytic.reading.toml.written_claims import as_entry
from epiproof.analytic.structure.free_parameters import rate_parameters, share_bounds

_KEYS = ("name", "holds", "given", "over", "set")


def read_totals(texts: Sequence[str], model: Model) -> tuple[sp.Expr, ...]:
    """Expressions of the compartments, which a user says are conserved."""
    names = Names(named_symbols(model), model.classes is not None)
    return tuple(read_expression(Entry(x, (), Locator("conserved")), names) for x in texts)


def read_claim(
    written: WrittenClaim, model: Model, statement: Callable[[ClaimParser, Claim], Claim]
) -> Claim:
    """`statement` reads `holds`, and fills in the claim's form and subject."""
    entry = as_entry(written)
    table = entry.table(_KEYS)
    if "holds" not in table:
        raise entry.error("the claim has no `holds`", 'add one, such as holds = "stable(endemic)"')
    holds = table["holds"]
    blank = Claim(table.get("name", holds).text(), holds.text(), "")
    parser = ClaimParser(*_text(holds, model), model)
    claim = parser.whole(lambda _: statement(parser, blank))
    claim = replace(claim, settings=read_settings(entry.section("set"), model))
    if claim.settings:
        model = with_values(model, dict(claim.settings))
        check_values(model)
    _check_size(sp.Tuple(*claim.subject), model, parser.place)
    if given := table.get("given"):
        for condition in given.items() if given.is_list else [given]:
            claim = _with_condition(claim, condition, model)
    if over := table.get("over"):
        claim = _with_ranges(claim, over, model)
    return claim


def _text(entry: Entry, model: Model) -> tuple[str, Place]:
    text, place = entry.written()
    if not model.infected and "R0" not in named_symbols(model) and re.search(r"\bR[0₀]\b", text):
        raise entry.error("the model has no R0", "list its infected compartments under `infected`")
    return re.sub(r"\bdisease[- ]free\b", "disease_free", text), place


def _check_size(expr: sp.Basic, model: Model, place: Place) -> None:
    scalars = {symbol: value for symbol, value in model.parameters if not isinstance(symbol, Var)}
    for magnitudes in (Magnitudes(), Magnitudes(scalars)):
        for var, body in model.definitions:
            magnitudes.define(var.label, body, place)
        magnitudes.check(expr, place)


def _with_condition(claim: Claim, entry: Entry, model: Model) -> Claim:
    parser = ClaimParser(*_text(entry, model), model)
    condition = parser.whole(ClaimParser.condition)
    _check_size(condition, model, parser.place)
    parser.require_one_value(condition)
    text = f"({claim.given_text}) and ({entry.text()})" if claim.given_text else entry.text()
    return replace(claim, given=sp.And(claim.given, condition), given_text=text)


def _with_ranges(claim: Claim, entry: Entry, model: Model) -> Claim:
    if not isinstance(entry.value, str):
        over = tuple(read_range(span, model, True) for span in entry.table().values())
        if len({symbol for symbol, _, _ in over}) < len(over):
            raise entry.key_error("a parameter has two ranges", "remove one of the two")
        return replace(claim, over=over)
    if entry.value.strip().lower() != "all":
        remedy = 'write over = "all", or over = { beta = "0.1..5" }'
        raise entry.error("`over` is neither `all` nor a table of ranges", remedy)
    free = [symbol for symbol in rate_parameters(model) if symbol not in dict(claim.settings)]
    bounds = share_bounds(model, free)
    return replace(
        claim,
        over=tuple((symbol, sp.S.Zero, sp.oo) for symbol in free),
        given=sp.And(claim.given, *(symbol > 0 for symbol in free), *bounds),
        is_over_all=True,
        share_bounds=bounds,
    )


def read_range(
    entry: Entry, model: Model, may_be_unbounded: bool = False
) -> tuple[sp.Symbol, sp.Rational, sp.Expr]:
    symbol, numbers = scalar_parameter(entry.key, model, entry.key_place), Names({})
    if entry.is_list and len(entry.value) == 2:
        first, last = entry.items()
        is_open = may_be_unbounded and str(last.value).lower() in ("inf", "infinity", "oo", "∞")
        low = read_expression(first, numbers)
        high = sp.oo if is_open else read_expression(last, numbers)
    elif not isinstance(entry.value, str):
        raise entry.error("this is not a range", 'write it as "0.1..5"; `set` fixes a value')
    else:
        low, high = parse_span(entry.text(), numbers, entry.place)
    if may_be_unbounded and low.is_Rational and high == sp.oo:
        return symbol, low, high
    if not (low.is_Rational and high.is_Rational and low <= high):
        raise entry.error(
            "a range needs two finite decimals, the lower first", 'write it as "0.1..5"'
        )
    return symbol, low, high
