"""Builds scripts about a limit set, by making whichever move the checker accepts next."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import Var, has_state, states
from epiproof.verify.checker.certificate import Hints
from epiproof.verify.checker.equilibria import vanishing
from epiproof.verify.checker.limit_set import LimitSet
from epiproof.verify.checker.matrices import components
from epiproof.verify.checker.rules.long_run import (
    MOVES,
    followed,
)
from epiproof.verify.checker.signs import MINUS, NOT_MINUS, NOT_PLUS, PLUS
from epiproof.verify.checker.smoothness import at
from epiproof.verify.prover.attempt import Attempt
from epiproof.verify.prover.region import (
    implied_shares,
    population_sums,
)

Moves = Callable[[Attempt, LimitSet], Iterator[Hints]]


@dataclass(frozen=True)
class Script:
    known: LimitSet
    moves: tuple[Hints, ...] = ()

    def then(self, attempt: Attempt, move: Hints, noted: bool = False) -> Script | None:
        known = attempt.tried(MOVES[move["move"]], self.known, attempt.premises, move, noted=noted)
        return None if known is None else Script(known, (*self.moves, move))


def with_totals(attempt: Attempt, script: Script, last_first: bool = True) -> Script:
    """Ties one compartment to each total that is constant in the limit."""
    setting, plain = attempt.setting, attempt.setting.equations.plain
    totals = list(setting.conserved)
    for hint in setting.hints["totals"]:
        total, rate, source = (plain(hint[key]) for key in ("present", "rate", "source"))
        if not hint["memory"] and rate != 0:
            totals.append(total - setting.facts.simplified(source / rate))
    for total in totals:
        free = states(script.known.reduced(total))
        members = [x for x in setting.rates if x in free and x not in setting.stages]
        members = [x for x in members if x not in setting.infected] or members
        for pivot in members[-1:] if last_first else members[:1]:
            script = script.then(attempt, {"move": "total", "of": total, "pivot": pivot}) or script
    return script


def free_blocks(known: LimitSet) -> list[list[Var]]:
    """The quantities that still move, in blocks, those that feed others first."""
    free = [x for x in known.setting.field if x not in known.settled and x not in known.tied]
    rates = {x: known.facts.simplified(known.reduced(known.rate(x))) for x in free}
    return components({x: {y.present for y in states(rate)} for x, rate in rates.items()})


def settling(attempt: Attempt, known: LimitSet) -> Iterator[Hints]:
    """The moves that fix quantities at the target, where nothing else still drives them."""
    for block, signs in attempt.premises.reproduction.growths(attempt.premises.facts):
        if signs <= NOT_PLUS and not any(x in known.settled for x in block):
            strict = [] if signs == MINUS else _strict_bounds(attempt, known, list(block))
            yield {"move": "vanish", "members": list(block), "strict": strict}
    yield from relaxing(attempt, known)


def relaxing(attempt: Attempt, known: LimitSet) -> Iterator[Hints]:
    setting = known.setting
    for block in free_blocks(known):
        rates = [known.facts.simplified(known.reduced(known.rate(x))) for x in block]
        x, is_closed = block[0], all(y.present in block for y in states(*rates))
        if is_closed:
            yield {"move": "compare", "members": block}
        if is_closed and len(block) == 1 and x in setting.rates:
            yield {"move": "total", "of": x - known.target[x], "pivot": x}
    for x in setting.rates:
        is_free = x not in known.settled and x not in known.tied and x not in setting.infected
        if is_free and known.facts.is_zero(known.rate(x).xreplace({x: sp.S.Zero})):
            yield {"move": "total", "of": x, "pivot": x}


def _bounds(attempt: Attempt, known: LimitSet) -> list[Expr]:
    """No total ends above its disease-free value, if infection only lowers it."""
    setting, free = attempt.setting, attempt.premises.reproduction.state.values
    uninfected = [x for x in setting.rates if x not in setting.infected]
    totals = [*(x for x in uninfected if free[x] != 0), *population_sums(setting)]
    bounds = [*implied_shares(setting), *(at(total, free) - total for total in totals)]
    return [e for e in dict.fromkeys(bounds) if has_state(known.reduced(e))]


def _strict_bounds(attempt: Attempt, known: LimitSet, block: list[Var]) -> list[Expr]:
    present = known.with_positives(x for x in block if x in known.setting.rates)
    found: list[Expr] = []
    for bound in _bounds(attempt, known):
        if closer := attempt.tried(present.bounded_below, bound):
            present, found = closer, [*found, bound]
    return found


def within_shares(attempt: Attempt, known: LimitSet) -> Iterator[Hints]:
    for share in implied_shares(attempt.setting):
        if has_state(known.reduced(share)) and not known.facts.holds(share, PLUS):
            yield {"move": "bound", "of": share}


def narrowing(attempt: Attempt, known: LimitSet) -> Iterator[Hints]:
    for bound in _bounds(attempt, known):
        if not known.facts.holds(at(bound, known.settled), NOT_MINUS):
            yield {"move": "bound", "of": bound}
    setting = attempt.setting
    uninfected = [
        x
        for x in setting.rates
        if x not in setting.infected and x not in known.settled and x not in known.tied
    ]
    empty = vanishing(setting, setting.infected)
    edges = {
        x: {y.present for y in states(at(known.reduced(known.rate(x)), empty))} & set(uninfected)
        for x in uninfected
    }
    for block in components(edges) if not known.is_generic else ():
        for members in (block, [x for x in uninfected if known.target[x] != 0]):
            if len(members) > 1 and not known.facts.holds(
                known.target[members[-1]] - members[-1], NOT_MINUS
            ):
                yield {"move": "compare", "members": members}


def advanced(attempt: Attempt, script: Script, *kinds: Moves) -> Script:
    """Makes moves, of the first kind if it can, until nothing moves or none is accepted."""
    while script.known.moving:
        moves = (
            move
            for kind in kinds
            for move in kind(attempt, script.known)
            if move not in script.moves
        )
        further = (script.then(attempt, move, noted=move["move"] == "vanish") for move in moves)
        if (longer := next(filter(None, further), None)) is None:
            break
        script = longer
    return script


def shortened(attempt: Attempt, start: LimitSet, script: Script) -> list[Hints]:
    """Without the bounds that the rest does not need."""
    moves = list(script.moves)
    for move in [move for move in reversed(moves) if move["move"] == "bound"]:
        fewer = [other for other in moves if other is not move]
        known = attempt.tried(followed, start, attempt.premises, fewer)
        if known and set(known.settled) == set(script.known.settled):
            moves = fewer
    return moves


def at_highest_values(attempt: Attempt, known: LimitSet) -> Iterator[Hints]:
    """Comparison at the highest values that the uninfected can have, where R0 < 1 is not enough."""
    setting, free = attempt.setting, attempt.premises.reproduction.state.values
    for block, _ in attempt.premises.reproduction.growths(attempt.premises.facts):
        if not any(x in known.settled for x in block):
            for total in population_sums(setting):
                for x in states(total):
                    if x not in setting.infected and free[x] != at(total, free):
                        higher = [
                            [y, at(total, free) if y == x else sp.S.Zero]
                            for y in states(total)
                            if y not in setting.infected
                        ]
                        yield {"move": "vanish", "members": list(block), "at": higher}
