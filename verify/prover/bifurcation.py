"""Hints for the direction of a bifurcation, and the condition under which it is backward."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from epiproof.analytic.model.claims import Claim
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.judge import premises_for
from epiproof.verify.checker.polynomials import factors
from epiproof.verify.checker.premises import Premises
from epiproof.verify.checker.rules.bifurcation import curvature
from epiproof.verify.checker.signs import MINUS, PLUS
from epiproof.verify.prover.attempt import Attempt, Proposal
from epiproof.verify.prover.direct import pivot_choices
from epiproof.verify.prover.grounds import grounds, with_conventions
from epiproof.verify.study import Study


def _choices(premises: Premises) -> Iterator[Hints]:
    setting = premises.setting
    for gains, _ in premises.reproduction.splits[:1]:
        infectious = [x for x in gains if any(x in row for row in gains.values())]
        entered = [x for x in gains if gains[x] and x not in infectious]
        for last in list(setting.couplings) or [*infectious, *entered]:
            for pivots in pivot_choices(setting):
                yield {"last": last, "pivots": pivots}


def by_centre_manifold(attempt: Attempt) -> Iterator[Proposal]:
    for hints in _choices(attempt.premises):
        yield "bifurcation", hints


def backward_condition(study: Study, parameter: sp.Symbol) -> sp.Basic | None:
    """On the other parameters, where they are positive and shares are below 1. It is a guess until
    the checker has proved `backward` under it."""
    claim = Claim("", "", "backward", (parameter,))
    for hints in grounds(study.model, claim):
        try:
            premises = premises_for(study.model, claim, with_conventions(study.model, claim, hints))
            second, facts, _ = curvature(premises, next(_choices(premises)))
        except (Refused, StopIteration):
            continue
        undecided = sp.S.One
        for base, power in factors(second):
            signs = facts.signs(base)
            undecided *= (max(signs) if signs in (PLUS, MINUS) else base) ** (power % 2)
        terms = sp.Add.make_args(sp.expand_mul(undecided))
        losses = -sp.Add(*(term for term in terms if term.could_extract_minus_sign()))
        return sp.factor(sp.Add(*terms) + losses) > sp.factor(losses)
    return None
