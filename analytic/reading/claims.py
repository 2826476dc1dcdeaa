"""Reads [[claims]]."""

from __future__ import annotations

from dataclasses import replace
from decimal import Decimal
from typing import cast, get_args

import sympy as sp

from epiproof.analytic.errors import InputError, suggestion
from epiproof.analytic.model import Claim, EquilibriumKind, Model
from epiproof.analytic.reading.entries import Entry
from epiproof.analytic.reading.grammar import Parser, exact_decimal, parse_condition, parse_span
from epiproof.analytic.reading.scope import Names, read_expression
from epiproof.analytic.reading.settings import read_settings, scalar_parameter
from epiproof.analytic.symbols import (
    R0,
    TIME,
    DiseaseFree,
    Endemic,
    has_state,
    varies_by_class,
)

_KEYS = ("name", "holds", "given", "over", "set")
_ABOUT_EQUILIBRIA = ("stable", "unstable", "exists", "unique", "attracts", "oscillates")
_ABOUT_PARAMETERS = ("increasing", "decreasing", "independent")
_FORMS = (*_ABOUT_EQUILIBRIA, *_ABOUT_PARAMETERS, "lyapunov", "persistent", "nonnegative")


def claim_scope(model: Model) -> Names:
    known = {str(symbol): symbol for symbol, _ in model.parameters}
    known |= {var.label: var for var in (*model.compartments, *dict(model.definitions))}
    if model.classes:
        known[model.classes.index.label] = model.classes.index
    if model.infected:
        known["R0"] = R0
    functions = {"endemic": Endemic, "disease_free": DiseaseFree}
    return Names(known, model.classes is not None, functions=functions)


def read_claim(entry: Entry, model: Model) -> Claim:
    table, scope = entry.table(_KEYS), claim_scope(model)
    if "holds" not in table:
        raise entry.error("the claim has no `holds`", 'add one, such as holds = "stable(endemic)"')
    holds = table["holds"]
    name = table["name"].text() if "name" in table else holds.text()
    claim = _statement(Claim(name, holds.text(), ""), holds, scope, model)
    if given := table.get("given"):
        condition = parse_condition(given.text(), scope, given.place)
        _require_number(condition, given, model)
        claim = replace(claim, given=condition, given_text=given.text())
    over = tuple(_range(span, model) for span in entry.section("over").values())
    return replace(claim, over=over, settings=read_settings(entry.section("set"), model))


def _statement(claim: Claim, holds: Entry, scope: Names, model: Model) -> Claim:
    parser = Parser(holds.text(), scope, holds.place)
    first = parser.next
    if parser.accept(*_FORMS):
        claim = replace(claim, form=first.text)
        if first.text != "nonnegative":
            parser.expect("(", f"write `{first.text}(...)`")
            claim = _arguments(claim, parser, holds, model)
            parser.expect(")", "close the bracket")
    elif any(token.text in ("<", "<=", ">", ">=", "==", "!=", "~=") for token in parser.tokens):
        claim = _comparison(claim, parser)
        _require_number(sp.Tuple(*claim.subject), holds, model)
    else:
        raise holds.error(f"unknown kind of claim `{first.text}`", suggestion(first.text, _FORMS))
    parser.finish()
    return claim


def _arguments(claim: Claim, parser: Parser, holds: Entry, model: Model) -> Claim:
    if claim.form in _ABOUT_EQUILIBRIA:
        return replace(claim, equilibrium=_equilibrium(parser, model))
    subject = parser.quantity()
    if claim.form == "persistent":
        if not has_state(model.expanded(subject)):
            raise holds.error("`persistent` needs a compartment", "write `persistent(I)`")
        return replace(claim, subject=(subject,))
    parser.expect(",", f"`{claim.form}` takes two arguments")
    if claim.form == "lyapunov":
        if varies_by_class(subject):
            raise holds.error("V has a value for each class", "sum it, as in `mean(k*I)`")
        return replace(claim, subject=(subject,), equilibrium=_equilibrium(parser, model))
    _require_number(subject, holds, model)
    token = parser.next
    parser.accept(token.text)
    return replace(claim, subject=(subject, scalar_parameter(token.text, model, token.place)))


def _equilibrium(parser: Parser, model: Model) -> EquilibriumKind:
    token, kinds = parser.next, get_args(EquilibriumKind)
    if not parser.accept(*kinds):
        remedy = suggestion(token.text, kinds)
        raise InputError(f"unknown equilibrium `{token.text}`", remedy, token.place)
    if (token.text == "equilibrium") == bool(model.infected):
        raise InputError(
            f"this model has no equilibrium of the kind `{token.text}`",
            "use `disease_free` or `endemic`"
            if model.infected
            else "list the infected compartments under `infected`, or use `equilibrium`",
            token.place,
        )
    return cast(EquilibriumKind, token.text)


def _comparison(claim: Claim, parser: Parser) -> Claim:
    left = parser.sum()
    if parser.accept("~="):
        sign = -1 if parser.accept("-") else 1
        token = parser.next
        if token.kind != "number":
            raise InputError("`~=` needs a decimal number", "use `==` for a formula", token.place)
        parser.accept(token.text)
        number = sign * exact_decimal(token.text, token.place)
        last_digit = sp.Integer(10) ** Decimal(token.text).as_tuple().exponent
        return replace(claim, form="~=", subject=(left, number, last_digit / 2))
    if parser.accept("=="):
        return replace(claim, form="==", subject=(left, parser.quantity()))
    parser.position = 0
    return replace(claim, form="inequality", subject=(parser.truth(parser.either),))


def _require_number(expr: sp.Basic, entry: Entry, model: Model) -> None:
    """Refuses what has no single value once the parameters are fixed."""
    outside = model.expanded(expr).replace(
        lambda part: isinstance(part, Endemic | DiseaseFree), lambda _: sp.Dummy()
    )
    if has_state(outside) or outside.has(TIME):
        raise entry.error(
            "this changes with time", "say where it is taken, as in `endemic(mean(I))`"
        )
    if varies_by_class(expr):
        raise entry.error("this has a value for each class", "average it with `mean(...)`")


def _range(entry: Entry, model: Model) -> tuple[sp.Symbol, sp.Rational, sp.Rational]:
    symbol, numbers = scalar_parameter(entry.key, model, entry.place), Names({})
    if entry.is_list and len(entry.value) == 2:
        low, high = (read_expression(end, numbers) for end in entry.items())
    else:
        low, high = parse_span(entry.text(), numbers, entry.place)
    if not (low.is_Rational and high.is_Rational and low <= high):
        raise entry.error(
            "a range needs two finite decimals, the lower first", 'write it as "0.1..5"'
        )
    return symbol, low, high
