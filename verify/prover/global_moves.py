"""The four ways to show that the compartments which drive infection reach the endemic state."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import sympy as sp

from epiproof.analytic.model.symbols import DiseaseFree, Endemic, Reduction, Var, states, steady
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.limit_set import LimitSet
from epiproof.verify.checker.matrices import components
from epiproof.verify.checker.polynomials import factors
from epiproof.verify.checker.smoothness import at, switches
from epiproof.verify.prover.attempt import Attempt, SampleValues
from epiproof.verify.prover.squares import squares
from epiproof.verify.prover.volterra import decompositions, volterra_functions


def driving(known: LimitSet, rates: dict[Var, sp.Expr]) -> list[Var]:
    """The first block that holds infection."""
    edges = {x: {y.present for y in states(rate)} & set(rates) for x, rate in rates.items()}
    infected = known.setting.infected
    return next((block for block in components(edges) if set(block) & set(infected)), [])


def global_moves(attempt: Attempt, known: LimitSet) -> Iterator[Hints]:
    setting, facts = known.setting, known.facts
    moving = [x for x in setting.field if x not in known.settled]
    reduced = {x: known.reduced(known.rate(x)) for x in moving if x not in known.tied}
    core = driving(known, {x: facts.simplified(rate) for x, rate in reduced.items()})
    if not core or any(switches(reduced[x]) for x in core):
        return
    if all(x in setting.infected or x in setting.couplings for x in core):
        yield {"move": "monotone", "members": core}
    # A constant total is put in where it divides, and the compartments stay as they are written.
    divisors = {
        d: known.reduced(d)
        for d in setting.divisors
        if not states(facts.simplified(known.reduced(d)))
    }
    constant = {
        copy: facts.simplified(e) for d, e in divisors.items() for copy in setting.at_all_times(d)
    }
    written = {x: known.rate(x).xreplace(constant) for x in moving}
    try:
        sample = SampleValues(attempt, known.target)
        yield from volterra_functions(
            known, {x: written[x] for x in driving(known, written)}, sample
        )
        if known.tied:
            yield from volterra_functions(known, {x: reduced[x] for x in core}, sample)
        yield from squares(known, core, sample)
    except Refused as refusal:
        attempt.obstacles.append(str(refusal))
    if len(core) == 2 and not setting.model.classes:
        yield from _dulac_functions(core, [reduced[x] for x in core], attempt)


def _dulac_functions(pair: list[Var], rates: list[sp.Expr], attempt: Attempt) -> Iterator[Hints]:
    divisors = {
        base for rate in rates for base, power in factors(rate) if power < 0 and states(base)
    }
    last = next(x for x in reversed(pair) if x in attempt.setting.infected)
    for scale, (a, b) in product(
        {sp.S.One: 0, sp.Mul(*divisors): 0}, ((1, 0), (0, 1), (1, 1), (0, 0))
    ):
        for own in (False, True):
            yield {
                "move": "plane",
                "members": pair,
                "dulac": scale / pair[0] ** a / pair[1] ** b,
                "last": last,
                "own": own,
            }


def by_user_function(attempt: Attempt, known: LimitSet) -> Iterator[Hints]:
    """Each V that the model's own `lyapunov` claims give for this equilibrium."""
    premises, setting = attempt.premises, attempt.setting
    for written in attempt.claim.functions:
        function = attempt.tried(premises.without_R0, setting.equations.plain(written))
        if (
            function is None
            or function.has(Reduction, DiseaseFree)
            or (function.has(Endemic) and not known.is_generic)
        ):
            continue
        function = function.xreplace(
            {part: at(steady(part.args[0]), known.target) for part in function.atoms(Endemic)}
        )
        slope = attempt.tried(known.change, function)
        if slope is None:
            continue
        if not known.is_generic:
            yield {"move": "positive"}
        blank = {"move": "lyapunov", "formula": function, "potentials": [], "memories": []}
        rates = {x: known.rate(x) for x in states(function) if not x.is_delayed}
        for hints in decompositions(function, slope, rates, known.target, known.facts):
            yield {**blank, **hints}
