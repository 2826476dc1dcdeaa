"""Claims about the number of equilibria: `exists`, `unique`, `count` and `not exists`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np
import sympy as sp

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.errors import InputError
from epiproof.analytic.reading.expressions.arithmetic import exact_decimal
from epiproof.analytic.reading.expressions.grammar import COMPARISONS
from epiproof.analytic.reading.toml.claim_parser import ClaimParser
from epiproof.analytic.structure.infections import supports
from epiproof.analytic.structure.totals import LinearTotal
from epiproof.numeric.equilibria import SteadyState
from epiproof.numeric.reference import reference_states
from epiproof.verify.claims.kind import Kind
from epiproof.verify.prover import catalog
from epiproof.verify.search.fates import dies_out_everywhere
from epiproof.verify.search.probe import Method, Probe, candidates, described, subject_name
from epiproof.verify.study import Study

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_EXAMPLE = "write it as in `count(endemic) == 2`"


@dataclass(frozen=True)
class _Counts:
    """The numbers of equilibria that a claim allows."""

    least: int = 0
    most: float = np.inf
    barred: int | None = None

    def __contains__(self, count: int) -> bool:
        return self.least <= count <= self.most and count != self.barred


def _some(claim: Claim) -> _Counts:
    return _Counts(1)


def _one(claim: Claim) -> _Counts:
    return _Counts(1, 1)


def _in_range(claim: Claim) -> _Counts:
    return _Counts(int(claim.subject[0]), float(claim.subject[1]))


def _other(claim: Claim) -> _Counts:
    return _Counts(barred=int(claim.subject[0]))


def _probe(allowed: Callable[[Claim], _Counts], study: Study, claim: Claim) -> Probe:
    points, name = candidates(study, claim), subject_name(claim)
    # Endemic states appear and double near the threshold.
    nearness = 1.0 if study.R0 is None else abs(1 - 2 / (1 + study.R0))
    if not points and 0 < nearness < 1e-9:
        return Probe("undecided", "R0 is too close to 1")
    detail = "there is " + " and ".join(described(study, point) for point in points[:3])
    if len(points) > 3:
        detail += f" and {len(points) - 3} more"
    if not points:
        detail = f"there is no {name}" if study.equilibria.is_complete else f"no {name} was found"
    if len(points) not in allowed(claim):
        return Probe("fails", detail, (-1.0 if points else -nearness - 1e-9,), None, ("analyze",))
    if (
        points
        and len(points) == allowed(claim).most
        and study.spectrum(points[0], 0).stability == "marginal"
    ):
        return Probe("undecided", f"the {name} has a root on the axis, and may not be isolated")
    return Probe("holds", detail, (nearness,))


def confirm_points(study: Study, points: list[SteadyState]) -> str | None:
    """Whether an integrator of the equations as typed stays at each, and they are well apart."""
    for point in points:
        sizes = np.abs(point.state).max(axis=1, keepdims=True)
        present = [
            x not in point.absent and x in study.model.infected
            for x in study.balance.core.compartments
        ]
        if (sizes[present] < 1e-12 * sizes.max()).any() or study.balance.imbalance(
            point.state
        ) > 1e-10:
            return None
        time = np.array([3 / study.function(point).scale])
        states = reference_states(study.instance, time, study.whole_state(point.state))
        if states is None or _distance(states[0, study.balance.rows], point.state) > 1e-7:
            return None
    if any(_distance(a.state, b.state) < 1e-4 for a, b in combinations(points, 2)):
        return None
    return "an integrator of the full equations stays at each equilibrium named"


def _distance(first: np.ndarray, second: np.ndarray) -> float:
    sizes = np.maximum(np.abs(first), np.abs(second)).max(axis=1, keepdims=True)
    return float((np.abs(first - second) / (sizes + 1e-6 * sizes.max() + 1e-300)).max())


def _confirm(
    allowed: Callable[[Claim], _Counts], study: Study, claim: Claim, probe: Probe
) -> str | None:
    points = candidates(study, claim)
    if not points:
        return _confirm_absence(study, claim)
    most = allowed(claim).most
    # Finding some says nothing of others, so only too many can be confirmed.
    return confirm_points(study, points[: int(most) + 1]) if len(points) > most else None


def _confirm_absence(study: Study, claim: Claim) -> str | None:
    """Only an argument shows that there is none; a simulation can then bear it out."""
    total = study.balance.structure.growth
    if total is not None and not total.memory:
        return _confirm_growth(study, total)
    core = study.balance.core
    if claim.equilibrium == "disease_free" and frozenset() not in supports(core)[0]:
        is_infected = np.array([[var in core.infected] for var in study.model.compartments])
        start = np.where(is_infected, 0, study.instance.history())
        states = reference_states(study.instance, np.array([1e-3]), start)
        if states is not None and (states[0] * is_infected).any():
            return "in a simulation, infection enters even when nobody is infected"
    is_listed = study.equilibria.is_complete and not study.instance.is_discretised
    if claim.equilibrium == "endemic" and is_listed and dies_out_everywhere(study):
        return "in simulations from varied histories the infection dies out"
    return None


def _confirm_growth(study: Study, total: LinearTotal) -> str | None:
    floats, states = study.instance.floats, reference_states(study.instance, np.array([0.0, 1.0]))
    if states is None:
        return None
    before, after = (
        floats.table((total.present,), dict(zip(study.model.compartments, state)))
        for state in states
    )
    rate = floats.table((total.source,))
    if not rate.any() or not np.allclose(after - before, rate, 1e-3, 0):
        return None
    return "a total changes at a constant rate, in the equations and in a simulation"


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


def _wording(allowed: Callable[[Claim], _Counts], claim: Claim) -> str:
    counts, name = allowed(claim), subject_name(claim)
    if counts.most == 0:
        return f"there is no {name}"
    if counts.barred is not None:
        amount = f"not {counts.barred}"
    elif counts.least == counts.most:
        amount = f"exactly {counts.least}"
    elif counts.most == np.inf:
        amount = f"at least {counts.least}"
    else:
        amount = f"{counts.least} to {counts.most:g}"
    return f"the number of {name.replace('equilibrium', 'equilibria')} is {amount}"


def _kind(
    form: str,
    read: Callable[[ClaimParser, Claim], Claim],
    allowed: Callable[[Claim], _Counts],
    fits: Callable[[ClaimParser], bool] | None = None,
) -> Kind:
    method = Method(partial(_probe, allowed), partial(_confirm, allowed))
    provers = (
        catalog.by_elimination,
        catalog.by_extinction,
        catalog.by_persistence,
        catalog.by_attraction,
    )
    return Kind(form, read, partial(_wording, allowed), method, provers, fits)


KINDS = (
    _kind("exists", ClaimParser.about_equilibrium, _some),
    _kind("unique", ClaimParser.about_equilibrium, _one),
    _kind("count", _read_range, _in_range, _fits_range),
    _kind("count !=", _read_other, _other, _fits_other),
)
