"""Provers for extinction, persistence and attraction."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import sympy as sp
from sympy import Expr

from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.disease_free import disease_free_forms
from epiproof.verify.checker.equilibria import vanishing
from epiproof.verify.checker.limit_set import LimitSet
from epiproof.verify.checker.region import invariant_region
from epiproof.verify.checker.rules.long_run import (
    limit_set,
    persistent_set,
    surviving,
)
from epiproof.verify.checker.signs import NOT_PLUS, PLUS
from epiproof.verify.prover.attempt import Attempt, Proposal
from epiproof.verify.prover.free_function import free_functions
from epiproof.verify.prover.global_moves import by_user_function, global_moves
from epiproof.verify.prover.region import (
    ceilings,
    floors,
    share_choices,
)
from epiproof.verify.prover.scripts import (
    Script,
    advanced,
    at_highest_values,
    narrowing,
    relaxing,
    settling,
    shortened,
    with_totals,
    within_shares,
)


@lru_cache(maxsize=4)
def _start(attempt: Attempt) -> tuple[Hints, LimitSet]:
    setting, refusals = attempt.setting, []
    for shares in share_choices(setting):
        try:
            facts = invariant_region(setting, shares)[0].joined(
                attempt.premises.facts_beside_threshold
            )
            hints = {
                "shares": shares,
                "floors": floors(setting),
                "ceilings": ceilings(setting, facts, shares),
            }
            known = limit_set(attempt.premises, hints)
            bounds: list[Expr] = []
            for share in shares:  # it may never be 0 either
                if (inside := attempt.tried(known.bounded_below, share)) and inside.facts.holds(
                    share, PLUS
                ):
                    known, bounds = inside, [*bounds, share]
            return _with_survivors(attempt, hints | {"bounds": bounds}, known)
        except Refused as refusal:
            refusals.append(refusal)
    raise refusals[0]


def _with_survivors(attempt: Attempt, hints: Hints, known: LimitSet) -> tuple[Hints, LimitSet]:
    setting, survivors = attempt.setting, []
    for x, rate in setting.field.items():
        if (
            x in setting.rates
            and known.target[x] != 0
            and setting.facts.is_zero(rate.xreplace({x: sp.S.Zero}))
        ):
            for form in attempt.tried(disease_free_forms, setting) or ():
                if form.values[x] == 0 and form.root is None:
                    face = replace(known, target=form.values).settling({x: sp.S.Zero})
                    moves = list(advanced(attempt, Script(face), relaxing).moves)
                    survivor = {
                        "of": x,
                        "without": [*map(list, form.values.items())],
                        "script": moves,
                    }
                    if lasting := attempt.tried(
                        surviving, known, attempt.premises, survivor, hints["shares"]
                    ):
                        known = lasting
                        survivors.append(survivor)
                        break
    return {**hints, "survivors": survivors}, known


def by_extinction(attempt: Attempt) -> Iterator[Proposal]:
    reproduction = attempt.premises.reproduction
    if (attempt.study.R0 or 0) > 1 or not (
        attempt.wanted or attempt.claim.equilibrium == "endemic"
    ):
        return
    if reproduction.side == PLUS:
        return
    hints, start = _start(attempt)
    kinds = (settling, narrowing, at_highest_values, by_user_function, free_functions)
    # The second try bounds the compartments themselves, before a total ties one of them.
    for before_totals in ((), (narrowing,)):
        script = with_totals(attempt, advanced(attempt, Script(start), *before_totals))
        script = advanced(attempt, script, *kinds)
        is_extinct = all(script.known.settled.get(x) == 0 for x in attempt.setting.infected)
        if is_extinct or not script.known.tied:
            yield (
                "extinction",
                {
                    **hints,
                    "script": shortened(attempt, start, script)
                    if is_extinct
                    else list(script.moves),
                },
            )
            return


@lru_cache(maxsize=4)
def _persistent(attempt: Attempt) -> tuple[Hints, LimitSet]:
    hints, start = _start(attempt)
    premises, setting = attempt.premises, attempt.setting
    refusal = Refused("it was not shown that a small infection grows")
    for block, signs in premises.reproduction.growths(premises.facts):
        if signs == PLUS:
            without = start.settling(vanishing(setting, [x for x in block if x in setting.rates]))
            script = advanced(attempt, with_totals(attempt, Script(without)), settling, narrowing)
            found = {
                **hints,
                "block": list(block),
                "boundary": shortened(attempt, without, script),
                "script": [],
            }
            try:
                return found, persistent_set(start, premises, found)
            except Refused as failure:
                refusal = failure
    raise refusal


def persistence_hints(attempt: Attempt) -> Hints | None:
    found = attempt.tried(_persistent, attempt) if (attempt.study.R0 or 0) > 1 else None
    return found[0] if found else None


def by_persistence(attempt: Attempt) -> Iterator[Proposal]:
    if (attempt.study.R0 or 0) > 1:
        hints, known = _persistent(attempt)
        yield "persistence", hints
        if attempt.claim.present:
            yield (
                "persistence",
                {**hints, "script": list(_without_rivals(attempt, Script(known)).moves)},
            )


def _without_rivals(attempt: Attempt, script: Script) -> Script:
    """The other infections that cannot even invade the disease-free state die out."""
    growths = attempt.premises.reproduction.growths(attempt.premises.facts)
    counted = [set(gains) for gains, _ in attempt.premises.reproduction.splits]
    if any(signs <= NOT_PLUS and set(block) in counted for block, signs in growths):
        return advanced(attempt, script, settling, narrowing)
    return script


def by_attraction(attempt: Attempt) -> Iterator[Proposal]:
    if attempt.claim.equilibrium != "endemic" or (attempt.study.R0 or 0) <= 1:
        return
    hints, known = _persistent(attempt)
    ties = []
    for last_first in (True, False):
        script = with_totals(attempt, Script(known), last_first)
        if script.moves not in ties:
            ties.append(script.moves)
            script = advanced(
                attempt,
                _without_rivals(attempt, script),
                settling,
                within_shares,
                global_moves,
                by_user_function,
            )
            if not script.known.moving:
                yield "attraction", {**hints, "script": shortened(attempt, known, script)}
    raise Refused("no Lyapunov function, monotone order or Dulac function was found")
