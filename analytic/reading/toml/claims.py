"""Reads [[claims]]."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from typing import cast, get_args

import sympy as sp

from epiproof.analytic.model.claims import Claim, EquilibriumKind
from epiproof.analytic.model.errors import InputError, Place, suggestion
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import (
    R0,
    TIME,
    DiseaseFree,
    Endemic,
    has_state,
    varies_by_class,
)
from epiproof.analytic.reading.entries import Entry, Locator
from epiproof.analytic.reading.expressions.arithmetic import exact_decimal
from epiproof.analytic.reading.expressions.grammar import (
    BRACKETS,
    COMPARISONS,
    KEYWORDS,
    Parser,
    parse_condition,
    parse_span,
)
from epiproof.analytic.reading.expressions.magnitudes import Magnitudes
from epiproof.analytic.reading.expressions.scope import Names, named_symbols, read_expression
from epiproof.analytic.reading.settings import read_settings, scalar_parameter

_KEYS = ("name", "holds", "given", "over", "set")
_ABOUT_EQUILIBRIA = ("stable", "unstable", "exists", "unique", "attracts", "oscillates")
_ABOUT_PARAMETERS = ("increasing", "decreasing", "independent")
_FORMS = (*_ABOUT_EQUILIBRIA, *_ABOUT_PARAMETERS, "lyapunov", "persistent", "nonnegative")
_RELATIONS = (*COMPARISONS, "~=")


def claim_scope(model: Model) -> Names:
    """`R0` is the derived number, even where the model has a name of its own like it."""
    known = named_symbols(model)
    if model.infected:
        known = {"R_0": R0, **known, "R0": R0}
    functions = {"endemic": Endemic, "disease_free": DiseaseFree}
    return Names(known, model.classes is not None, functions=functions)


def read_totals(texts: Sequence[str], model: Model) -> tuple[sp.Expr, ...]:
    """Expressions of the compartments, which a user says are conserved."""
    names = Names(named_symbols(model), model.classes is not None)
    return tuple(read_expression(Entry(x, (), Locator("conserved")), names) for x in texts)


def read_claims(entry: Entry | None, model: Model, magnitudes: Magnitudes) -> tuple[Claim, ...]:
    """`magnitudes` knows the model's definitions."""
    if entry is None:
        return ()
    if not entry.is_list and not isinstance(entry.value, Mapping):
        raise entry.error("`claims` must be tables", "start each claim with [[claims]]")
    entries = entry.items() if entry.is_list else [entry]
    return tuple(_claim(each, model, magnitudes) for each in entries)


def _claim(entry: Entry, model: Model, magnitudes: Magnitudes) -> Claim:
    table, scope = entry.table(_KEYS), claim_scope(model)
    if "holds" not in table:
        raise entry.error("the claim has no `holds`", 'add one, such as holds = "stable(endemic)"')
    holds = table["holds"]
    text, place = _written(holds, model)
    name = table["name"].text() if "name" in table else holds.text()
    blank = Claim(name, holds.text(), "")
    claim = Parser(text, scope, place).whole(lambda parser: _statement(blank, parser, model))
    magnitudes.check(sp.Tuple(*claim.subject), place)
    _check_subject(claim, holds, model)
    conditions = [*given.items()] if (given := table.get("given")) and given.is_list else [given]
    for each in filter(None, conditions):
        text, place = _written(each, model)
        condition = parse_condition(text, scope, place)
        magnitudes.check(condition, place)
        _require_number(condition, each, model)
        shown = f"({claim.given_text}) and ({each.text()})" if claim.given_text else each.text()
        claim = replace(claim, given=sp.And(claim.given, condition), given_text=shown)
    over = tuple(read_range(span, model) for span in entry.section("over").values())
    if len({symbol for symbol, _, _ in over}) < len(over):
        raise table["over"].key_error("a parameter has two ranges", "remove one of the two")
    return replace(claim, over=over, settings=read_settings(entry.section("set"), model))


def _written(entry: Entry, model: Model) -> tuple[str, Place]:
    text, place = entry.written()
    if not model.infected and "R0" not in named_symbols(model) and re.search(r"\bR[0₀]\b", text):
        raise entry.error("the model has no R0", "list its infected compartments under `infected`")
    return re.sub(r"\bdisease[- ]free\b", "disease_free", text), place


def _statement(claim: Claim, parser: Parser, model: Model) -> Claim:
    first, outer = parser.next, _outer_operators(parser)
    if not outer and parser.accept(*_FORMS):
        claim = replace(claim, form=first.text)
        if first.text == "nonnegative":
            return claim
        parser.expect("(", f"write `{first.text}(...)`")
        claim = _arguments(claim, parser, model)
        parser.expect(")", "close the bracket")
        return claim
    for token, following in pairwise(parser.tokens):
        if outer and token.text in _FORMS and following.text == "(":
            remedy = "state one thing in each claim, with its conditions under `given`"
            raise InputError(f"`{token.text}` must be the whole of `holds`", remedy, token.place)
    if outer == ["~="]:
        return _rounded(claim, parser)
    if outer == ["=="]:
        left = parser.number(parser.sum)
        parser.expect("==", "write `left == right`")
        return replace(claim, form="==", subject=(left, parser.quantity()))
    if not any(token.text in _RELATIONS for token in parser.tokens):
        remedy = suggestion(first.text, _FORMS)
        raise InputError(f"unknown kind of claim `{first.text}`", remedy, first.place)
    return replace(claim, form="inequality", subject=(parser.condition(),))


def _outer_operators(parser: Parser) -> list[str]:
    """The relations and the words of logic that stand outside all brackets."""
    depth, found = 0, []
    for token in parser.tokens:
        depth += (token.text in BRACKETS) - (token.text in BRACKETS.values())
        if depth == 0 and token.text in (*_RELATIONS, *KEYWORDS):
            found.append(token.text)
    return found[:1] if found[:2] == ["==", "if"] else found


def _arguments(claim: Claim, parser: Parser, model: Model) -> Claim:
    if claim.form in _ABOUT_EQUILIBRIA:
        return replace(claim, equilibrium=_equilibrium(parser, model))
    subject = parser.quantity()
    if claim.form == "persistent":
        return replace(claim, subject=(subject,))
    parser.expect(",", f"`{claim.form}` takes two arguments")
    if claim.form == "lyapunov":
        return replace(claim, subject=(subject,), equilibrium=_equilibrium(parser, model))
    token = parser.next
    parameter = scalar_parameter(token.text, model, token.place)
    parser.accept(token.text)
    return replace(claim, subject=(subject, parameter))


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


def _rounded(claim: Claim, parser: Parser) -> Claim:
    """`R0 ~= 0.9376`, or the other way round."""
    if parser.next.kind == "number" and parser.tokens[1].text == "~=":
        printed = _printed(parser)
        parser.accept("~=")
        return replace(claim, form="~=", subject=(parser.quantity(), *printed))
    left = parser.number(parser.sum)
    parser.expect("~=", "write `R0 ~= 0.9376`")
    printed = _printed(parser)
    if parser.next.kind == "operator" and parser.next.text != ",":
        remedy = "write it as a decimal such as 1.2e-3, or use `==` for a formula"
        raise InputError("`~=` needs one number", remedy, parser.next.place)
    return replace(claim, form="~=", subject=(left, *printed))


def _printed(parser: Parser) -> tuple[sp.Rational, sp.Rational]:
    """A decimal, and half of its last digit."""
    sign = -1 if parser.accept("-") else 1
    token = parser.next
    if token.kind != "number":
        raise InputError("`~=` needs a decimal number", "use `==` for a formula", token.place)
    parser.accept(token.text)
    number = sign * exact_decimal(token.text, token.place)
    return number, sp.Integer(10) ** Decimal(token.text).as_tuple().exponent / 2


def _check_subject(claim: Claim, holds: Entry, model: Model) -> None:
    if claim.form == "persistent":
        if not has_state(model.without_definitions(claim.subject[0])):
            raise holds.error("`persistent` needs a compartment", "write `persistent(I)`")
    elif claim.form == "lyapunov":
        if varies_by_class(claim.subject[0]):
            raise holds.error("V has a value for each class", "sum it, as in `mean(k*I)`")
    else:
        _require_number(sp.Tuple(*claim.subject), holds, model)


def _require_number(expr: sp.Basic, entry: Entry, model: Model) -> None:
    """Refuses what has no single value once the parameters are fixed."""
    outside = model.without_definitions(expr).replace(
        lambda part: isinstance(part, Endemic | DiseaseFree), lambda _: sp.Dummy()
    )
    if has_state(outside) or outside.has(TIME):
        raise entry.error(
            "this changes with time", "say where it is taken, as in `endemic(mean(I))`"
        )
    if varies_by_class(expr):
        raise entry.error("this has a value for each class", "average it with `mean(...)`")


def read_range(entry: Entry, model: Model) -> tuple[sp.Symbol, sp.Rational, sp.Rational]:
    symbol, numbers = scalar_parameter(entry.key, model, entry.key_place), Names({})
    if entry.is_list and len(entry.value) == 2:
        low, high = (read_expression(end, numbers) for end in entry.items())
    elif not isinstance(entry.value, str):
        raise entry.error("this is not a range", 'write it as "0.1..5"; `set` fixes a value')
    else:
        low, high = parse_span(entry.text(), numbers, entry.place)
    if not (low.is_Rational and high.is_Rational and low <= high):
        raise entry.error(
            "a range needs two finite decimals, the lower first", 'write it as "0.1..5"'
        )
    return symbol, low, high
