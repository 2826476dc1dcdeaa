"""Provers for the rules that need few hints: they only offer orders of elimination."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import islice, product

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import Endemic, Var, states, steady
from epiproof.verify.checker.certificate import Hints
from epiproof.verify.checker.polynomials import factors
from epiproof.verify.checker.setting import Setting
from epiproof.verify.prover.attempt import Attempt, Proposal
from epiproof.verify.prover.long_run import persistence_hints
from epiproof.verify.prover.region import floors, share_choices

_MAX_ORDERS = 2
_MAX_EXPLICIT = 4  # compartments; past that, closed forms swell the Hurwitz determinants


def orders(setting: Setting) -> Iterator[Hints]:
    """Infectious compartments are kept longest, since the force of infection is made of them."""
    infectious = [
        x
        for x in reversed(setting.infected)
        if any(setting.field[y].has(x) for y in setting.rates if y not in setting.infected)
    ]
    for last in infectious[: 1 if setting.couplings else _MAX_ORDERS] or (None,):
        for own in (False, True):
            yield {"last": last, "own": own}
    if forces := _forces(setting):
        yield {"own": True, "forces": forces}


def _forces(setting: Setting) -> list[list[Expr]]:
    """For each total that divides, the infected that it divides."""
    found = []
    for divisor in setting.divisors if not setting.model.classes else ():
        inverse = sp.Dummy()
        shares = (
            steady(rate).xreplace({1 / divisor: inverse}).diff(inverse)
            for rate in setting.field.values()
        )
        tops = Counter(
            base
            for share in shares
            if share != 0
            for base, power in factors(share)
            if power > 0 and states(base) and set(states(base)) <= set(setting.infected)
        )
        if tops and set(states(divisor)) - set(setting.infected):
            found.append([tops.most_common(1)[0][0], divisor])
    return found


def pivot_choices(setting: Setting) -> Iterator[list[Var]]:
    """One compartment for each conserved total, the last uninfected one first."""
    options = []
    for total in setting.conserved:
        members = [
            x for x in reversed(setting.rates) if x in states(total) and x not in setting.stages
        ]
        members = [x for x in members if x not in setting.infected] or members
        options.append(list(dict.fromkeys([*members[:1], *members[-1:]])))
    return map(list, islice(product(*options), 4))


def _ways(attempt: Attempt) -> Iterator[Hints]:
    if any(part.has(Endemic) for part in attempt.claim.subject):
        yield from orders(attempt.setting)
        yield {"unsolved": True}
    else:
        yield {}


def by_signs(attempt: Attempt) -> Iterator[Proposal]:
    for hints in _ways(attempt):
        yield "relation", {**hints, "fails": not attempt.wanted}


def by_halving(attempt: Attempt) -> Iterator[Proposal]:
    """Once is enough: the balls use the claim's own box whatever else is assumed."""
    scalars = [p for p, _ in attempt.setting.model.parameters if not isinstance(p, Var)]
    is_narrowest = len(attempt.setting.equations.fixed) >= len(scalars) - len(attempt.claim.over)
    if attempt.wanted and is_narrowest:
        yield "halving", next(_ways(attempt))


def by_derivative(attempt: Attempt) -> Iterator[Proposal]:
    for hints in _ways(attempt):
        if not hints.get("unsolved"):
            yield "dependence", hints


def by_elimination(attempt: Attempt) -> Iterator[Proposal]:
    choices = list(orders(attempt.setting))
    for hints in choices[:1] if attempt.claim.equilibrium == "disease_free" else choices:
        yield "counting", hints
    if attempt.claim.equilibrium == "endemic" and (lasting := persistence_hints(attempt)):
        for hints in choices:
            yield "counting", {**hints, "persistence": lasting}


def _states(attempt: Attempt) -> Iterator[Hints]:
    for pivots in pivot_choices(attempt.setting):
        if attempt.claim.equilibrium == "disease_free":
            yield {"pivots": pivots}
        elif not attempt.setting.model.classes:
            if len(attempt.setting.rates) - len(pivots) <= _MAX_EXPLICIT:
                yield {"pivots": pivots, **next(orders(attempt.setting))}
            yield {"pivots": pivots, "unsolved": True}


def by_stable_roots(attempt: Attempt) -> Iterator[Proposal]:
    for hints in _states(attempt):
        yield "linearisation", {**hints, "stable": attempt.wanted}


def by_unstable_root(attempt: Attempt) -> Iterator[Proposal]:
    for hints in _states(attempt):
        yield "linearisation", {**hints, "stable": not attempt.wanted}


def by_oscillation(attempt: Attempt) -> Iterator[Proposal]:
    for hints in _states(attempt) if attempt.wanted else ():
        yield "oscillation", hints


def by_inward_field(attempt: Attempt) -> Iterator[Proposal]:
    rule = "invariant" if attempt.claim.subject else "nonnegative"
    for shares in share_choices(attempt.setting) if attempt.wanted else ():
        yield rule, {"shares": shares, "floors": floors(attempt.setting)}
