"""Gives each claim its verdict: by proof, by certificate, or by a search for a counterexample."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

import sympy as sp

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.errors import InputError, suggestion
from epiproof.analytic.model.model import Model
from epiproof.analytic.reading.settings import with_values
from epiproof.numeric.progress import Progress, silent
from epiproof.verify.claims.registry import kind_of, read_claims
from epiproof.verify.prover.prove import argue
from epiproof.verify.search.probe import Probe
from epiproof.verify.search.search import Problem, Search
from epiproof.verify.search.space import Space, Values, whole_parameters
from epiproof.verify.search.witness import confirmed, shortened
from epiproof.verify.verdict import Outcome, Verdict, Witness

_WITNESSES_TRIED = 3
_MOST_UNDECIDED = 0.25


def check(
    model: Model, seed: int = 0, progress: Progress = silent, executor: Executor | None = None
) -> tuple[Verdict, ...]:
    return tuple(
        check_claim(model, claim, seed, progress, executor) for claim in read_claims(model)
    )


def chosen_claims(model: Model, names: Sequence[str], here: bool = False) -> Model:
    """With only the claims named, if any are; `here` drops their boxes."""
    known = [claim.name for claim in model.claims]
    for name in names:
        if name not in known:
            remedy = suggestion(name, known) if known else "the model has no [[claims]]"
            raise InputError(f"no claim is named `{name}`", remedy)
    claims = [claim for claim in model.claims if not names or claim.name in names]
    return replace(model, claims=tuple(c.without("over") if here else c for c in claims))


def check_claim(
    model: Model,
    claim: Claim,
    seed: int = 0,
    progress: Progress = silent,
    executor: Executor | None = None,
) -> Verdict:
    fixed = {symbol: low for symbol, low, high in claim.over if low == high}
    model = with_values(model, dict(claim.settings) | fixed)
    box = tuple(span for span in claim.over if span[0] not in fixed)
    claim = replace(claim, over=box, settings=(*claim.settings, *fixed.items()))
    problem = Problem(
        model, claim, kind_of(claim).method, Space(box, frozenset(whole_parameters(model)))
    )
    return _over_box(Search(problem, seed, progress, executor)) if box else _at_point(problem)


def statement(claim: Claim) -> str:
    ranges = ", ".join(f"{s} in {float(low):g}..{float(high):g}" for s, low, high in claim.over)
    values = ", ".join(f"{s} = {float(v):g}" for s, v in claim.settings if not isinstance(v, tuple))
    parts = (
        claim.given_text and f"given {claim.given_text}",
        ranges and f"for {ranges}",
        values and f"at {values}",
    )
    return ", ".join(filter(None, (claim.holds, *parts)))


def _verdict(problem: Problem, outcome: Outcome, reason: str) -> Verdict:
    return Verdict(
        problem.claim.name, statement(problem.claim), outcome, reason[0].upper() + reason[1:]
    )


def _refutation(problem: Problem, values: Values, probe: Probe) -> Verdict | None:
    witness = confirmed(problem, values, probe)
    if witness is None:
        return None
    where = ", ".join(f"{symbol} = {float(value):.12g}" for symbol, value in values.items())
    reason = f"at {where}, {probe.detail}." if values else f"{probe.detail}."
    return replace(_verdict(problem, "refuted", reason), witness=witness)


def _argued(problem: Problem, values: Values, otherwise: Verdict | None = None) -> Verdict | None:
    """A verdict from a symbolic argument. One with an open step only adds to `otherwise`."""
    argument = argue(problem.study(values), problem.claim)
    if argument is None:
        return otherwise
    if argument.outcome is None:
        return otherwise and replace(
            otherwise, steps=argument.steps, assumptions=argument.assumptions
        )
    verdict = _verdict(problem, argument.outcome, argument.summary)
    if argument.outcome == "refuted":
        shown = values or {s: v for s, v in problem.model.parameters if isinstance(v, sp.Basic)}
        witness = Witness(
            {str(s): float(v) for s, v in shown.items()}, ("The numbers agree with the argument.",)
        )
        verdict = replace(verdict, witness=witness)
    return replace(verdict, steps=argument.steps, assumptions=argument.assumptions)


def _at_point(problem: Problem) -> Verdict:
    probe = problem.probe({}, deeply=True)
    if probe.status == "fails":
        unconfirmed = f"{probe.detail}, but no second method confirms that."
        return _refutation(problem, {}, probe) or _verdict(problem, "inconclusive", unconfirmed)
    if probe.status in ("excluded", "silent"):
        return _verdict(
            problem, "inconclusive", f"the claim says nothing at these values: {probe.detail}."
        )
    if probe.status == "undecided":
        verdict = _verdict(problem, "inconclusive", f"{probe.detail}.")
    elif certificate := problem.method.certify(problem.study({}), problem.claim):
        verdict = _verdict(problem, "certified", f"{probe.detail}. {certificate}")
    else:
        reason = (
            f"no counterexample at the model's own values: {probe.detail}.{_discretised(problem)}"
        )
        verdict = _verdict(problem, "supported", reason)
    return _argued(problem, {}, verdict) or verdict


def _over_box(search: Search) -> Verdict:
    problem = search.problem
    search.draw()
    if not search.inside:
        return _verdict(
            problem, "inconclusive", "no point of the box was found at which `given` is true."
        )
    general = problem.space.values(search.inside[0])
    has_failed = search.glance()
    if not has_failed and (proof := _argued(problem, general)):
        return proof
    for stage in (lambda: has_failed, *search.stages()):
        if stage() and (verdict := _from_failures(search)):
            return verdict
    if failures := search.failures():
        reason = (
            f"it seems to fail, since {failures[0][1].detail}, but no second method confirms that."
        )
        return _verdict(problem, "inconclusive", reason)
    verdict = _without_failure(search)
    return _argued(problem, general, verdict) or verdict


def _from_failures(search: Search) -> Verdict | None:
    problem = search.problem
    for trial in search.failures()[:_WITNESSES_TRIED]:
        deeply = any(trial is other for other in search.simulated)
        values, probe = shortened(problem, problem.space.values(trial[0]), trial[1], deeply)
        if verdict := _refutation(problem, values, probe):
            return verdict
    return None


def _without_failure(search: Search) -> Verdict:
    problem = search.problem
    counts = Counter(probe.status for _, probe in search.trials)
    deep = Counter(probe.status for _, probe in search.simulated)
    doubts = [p.detail for _, p in (*search.simulated, *search.trials) if p.status == "undecided"]
    spread = [probe.status for _, probe in search.trials[: len(search.inside)]]
    is_doubtful = any(
        tally.count("undecided")
        > _MOST_UNDECIDED * (tally.count("holds") + tally.count("undecided"))
        for tally in (spread, list(deep.elements()))
    )
    if not counts["holds"] or is_doubtful:
        details = doubts or [probe.detail for _, probe in search.trials]
        return _verdict(problem, "inconclusive", f"at many of the points searched, {details[0]}.")
    reason = (
        f"no counterexample at {counts['holds']} points of the box (space-filling samples, corners "
        "and minimisation of the margin)"
    )
    if deep:
        reason += f", nor in simulations from varied feasible histories at {deep['holds']} of them"
    if silences := [probe.detail for _, probe in search.trials if probe.status == "silent"]:
        reason += f"; at {len(silences)} more it says nothing, since {silences[0]}"
    if doubts:
        reason += f"; {len(doubts)} more stayed undecided, as where {doubts[0]}"
    measured = {"points": counts["holds"], "undecided": len(doubts), "seed": search.seed}
    return replace(
        _verdict(problem, "supported", f"{reason}.{_discretised(problem)}"), measured=measured
    )


def _discretised(problem: Problem) -> str:
    return " This concerns the discretised model." * problem.model.is_continuous
