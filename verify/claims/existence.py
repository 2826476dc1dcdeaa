"""Claims about the number of equilibria: `exists`, `unique`, `count` and `not exists`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import sympy as sp

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.errors import InputError
from epiproof.analytic.reading.expressions.arithmetic import exact_decimal
from epiproof.analytic.reading.expressions.grammar import COMPARISONS
from epiproof.analytic.reading.toml.claim_parser import ClaimParser
from epiproof.analytic.structure.infections import supports
from epiproof.numeric.equilibria import SteadyState, searched_points
from epiproof.verify.certificates.enclosure import enclose
from epiproof.verify.claims.kind import Kind
from epiproof.verify.search.fates import dies_out_everywhere
from epiproof.verify.search.probe import Method, Probe, candidates, described, subject_name
from epiproof.verify.study import Study

Allows = Callable[[int, Claim], bool]
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_EXAMPLE = "write it as in `count(endemic) == 2`"


def _is_allowed(count: int, claim: Claim) -> bool:
    return bool(claim.subject[0] <= count <= claim.subject[1])


def _is_other(count: int, claim: Claim) -> bool:
    return bool(count != claim.subject[0])


def _is_some(count: int, claim: Claim) -> bool:
    return count > 0


def _is_one(count: int, claim: Claim) -> bool:
    return count == 1


def _probe(allows: Allows, study: Study, claim: Claim) -> Probe:
    points, name = candidates(study, claim), subject_name(claim)
    # Endemic states appear and double near the threshold.
    nearness = 1.0 if study.R0 is None else abs(1 - 2 / (1 + study.R0))
    if not points and 0 < nearness < 1e-9:
        return Probe("undecided", "R0 is too close to 1")
    detail = "there is " + " and ".join(described(study, point) for point in points[:3])
    if not points:
        detail = f"there is no {name}" if study.equilibria.is_complete else f"no {name} was found"
    if not allows(len(points), claim):
        return Probe("fails", detail, (-1.0 if points else -nearness - 1e-9,), None, ("analyze",))
    if (
        points
        and not allows(len(points) + 1, claim)
        and study.spectrum(points[0], 0).stability == "marginal"
    ):
        return Probe("undecided", f"the {name} has a root on the axis, and may not be isolated")
    return Probe("holds", detail, (nearness,))


def is_enclosed(study: Study, point: SteadyState) -> bool:
    """Whether ball arithmetic proves an equilibrium there, with the same compartments occupied."""
    state = None if study.instance.is_discretised else enclose(study.balance, point)
    if state is None:
        return False
    core = study.balance.core
    present = [core.compartments.index(x) for x in core.infected if x not in point.absent]
    return all((state[row] > 0).any() for row in present)


def confirm_points(study: Study, points: list[SteadyState]) -> list[str]:
    if all(is_enclosed(study, point) for point in points):
        return ["Ball arithmetic proves that each equilibrium named is there."]
    other = Study(study.model, refined=True)
    found = [p for p in searched_points(other.balance) if p.kind == points[0].kind]
    return ["Newton's method on the full equations finds as many."] * (len(found) >= len(points))


def _confirm(study: Study, claim: Claim, probe: Probe) -> list[str]:
    points = candidates(study, claim)
    if points:
        return confirm_points(study, points[:2])
    if study.balance.structure.growth:
        return ["A total of the compartments changes at a constant rate, so none can exist."]
    if claim.equilibrium == "disease_free" and frozenset() not in supports(study.balance.core)[0]:
        return ["Infection enters even when nobody is infected."]
    if study.equilibria.is_searched and claim.equilibrium == "endemic":
        from_simulation = dies_out_everywhere(study)
        return ["In simulations from varied histories the infection dies out."] * from_simulation
    found = [p for p in searched_points(study.balance) if p.kind == claim.equilibrium]
    is_second = not found and not study.equilibria.is_searched
    return ["Newton's method on the full equations, from varied starts, finds none."] * is_second


def _certify(allows: Allows, study: Study, claim: Claim) -> str | None:
    points = candidates(study, claim)
    if allows is not _is_some and not study.equilibria.is_complete:
        return None
    if not points or not all(is_enclosed(study, point) for point in points):
        return None
    return "Ball arithmetic encloses it."


def _is_denial(parser: ClaimParser) -> bool:
    words = [token.text for token in parser.tokens if token.text != "("]
    return words[:2] == ["not", "exists"] and parser.outer_operators() == ["not"]


def _is_count(parser: ClaimParser) -> bool:
    return any(parser.calls("count", position) for position in range(len(parser.tokens)))


def _fits_range(parser: ClaimParser) -> bool:
    return _is_denial(parser) or (_is_count(parser) and not _fits_other(parser))


def _fits_other(parser: ClaimParser) -> bool:
    return _is_count(parser) and parser.outer_operators() == ["!="]


def _read_range(parser: ClaimParser, claim: Claim) -> Claim:
    if _is_denial(parser):
        parser.accept("not")
        is_bracketed = parser.accept("(")
        parser.open("exists")
        claim = parser.equilibrium(claim)
        parser.close()
        if is_bracketed:
            parser.close()
        return replace(claim, subject=(sp.S.Zero, sp.S.Zero))
    claim, comparisons = _read_count(parser, claim)
    least, most = sp.S.Zero, sp.oo
    for operator, number in comparisons:
        if operator == "!=":
            raise InputError("`!=` cannot be chained", "state two claims", parser.place)
        if operator in (">", ">=", "=="):
            least = max(least, number + 1 if operator == ">" else number)
        if operator in ("<", "<=", "=="):
            most = min(most, number - 1 if operator == "<" else number)
    if least > most:
        raise InputError("no count satisfies this", "check the comparison", parser.place)
    return replace(claim, subject=(least, most))


def _read_other(parser: ClaimParser, claim: Claim) -> Claim:
    claim, [(_, number)] = _read_count(parser, claim)
    if number == 0:
        return replace(claim, form="count", subject=(sp.S.One, sp.oo))
    return replace(claim, subject=(number,))


def _read_count(parser: ClaimParser, claim: Claim) -> tuple[Claim, list[tuple[str, sp.Integer]]]:
    """`count(X)`, and each comparison of it with a number on either side."""
    comparisons = []
    if parser.next.text != "count":
        number = _whole_number(parser)
        operator = _operator(parser)
        comparisons.append((_MIRRORED.get(operator, operator), number))
    parser.open("count")
    claim = parser.equilibrium(claim)
    parser.close()
    if not comparisons or parser.next.text in COMPARISONS:
        comparisons.append((_operator(parser), _whole_number(parser)))
    return claim, comparisons


def _operator(parser: ClaimParser) -> str:
    if token := parser.accept(*COMPARISONS):
        return token.text
    raise InputError("a count must be compared with a number", _EXAMPLE, parser.next.place)


def _whole_number(parser: ClaimParser) -> sp.Integer:
    token = parser.next
    if token.kind != "number" or not (number := exact_decimal(token.text, token.place)).is_Integer:
        raise InputError("a count must be compared with a whole number", _EXAMPLE, token.place)
    parser.accept(token.text)
    return number


def _range_wording(claim: Claim) -> str:
    (least, most), name = claim.subject, subject_name(claim)
    if most == 0:
        return f"there is no {name}"
    if least == most:
        amount = f"exactly {least}"
    elif most == sp.oo:
        amount = f"at least {least}"
    else:
        amount = f"{least} to {most}"
    return f"the count of the {name} is {amount}"


def _method(allows: Allows) -> Method:
    return Method(partial(_probe, allows), _confirm, partial(_certify, allows))


KINDS = (
    Kind(
        "exists",
        ClaimParser.about_equilibrium,
        lambda claim: f"there is at least one {subject_name(claim)}",
        _method(_is_some),
    ),
    Kind(
        "unique",
        ClaimParser.about_equilibrium,
        lambda claim: f"there is exactly one {subject_name(claim)}",
        _method(_is_one),
    ),
    Kind("count", _read_range, _range_wording, _method(_is_allowed), _fits_range),
    Kind(
        "count !=",
        _read_other,
        lambda claim: f"the count of the {subject_name(claim)} is not {claim.subject[0]}",
        _method(_is_other),
        _fits_other,
    ),
)
