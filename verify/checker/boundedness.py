"""Every feasible solution exists for all time, and ends in one bounded set.

By Gronwall's inequality, a total N of compartments with positive weights does so if N' ≤ b − aN
wherever N is large, where a > 0 and b is a polynomial in compartments that are already bounded.
"""

from __future__ import annotations

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import Var, has_state, states
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.judgement import Step
from epiproof.verify.checker.region import derivative_of
from epiproof.verify.checker.setting import Setting
from epiproof.verify.checker.signs import NOT_MINUS, PLUS
from epiproof.verify.checker.smoothness import require_defined
from epiproof.verify.checker.totals import linear_weights


def require_bounded(setting: Setting, facts: Facts, hints: Hints) -> list[Step]:
    """Each of the hint `ceilings` is N, a, b, and the value from which N counts as large."""
    bounded = bounded_at_once(setting, facts, hints)
    relations = []
    for ceiling in hints["ceilings"]:
        total, loss, gain, large = map(setting.equations.plain, ceiling)
        bounded = with_ceiling(setting, facts, bounded, total, loss, gain, large)
        relations.append((derivative_of(total), "<=", gain - loss * total))
    for x in setting.rates:
        if x not in bounded:
            raise Refused(f"it was not shown that {x} stays bounded")
    if not relations:
        return [Step("Solutions are bounded, since the totals that hold them are.")]
    return [Step("Solutions are bounded, since wherever these totals are large,", tuple(relations))]


def bounded_at_once(setting: Setting, facts: Facts, hints: Hints) -> set[Var]:
    """The members of conserved totals and of shares."""
    bounded: set[Var] = set()
    for total in (*setting.conserved, *(-setting.equations.plain(e) for e in hints["shares"])):
        if all(facts.holds(total.diff(x), PLUS) for x in states(total)):
            bounded |= set(states(total))
    return _with_consequences(setting, bounded)


def with_ceiling(
    setting: Setting,
    facts: Facts,
    bounded: set[Var],
    total: Expr,
    loss: Expr,
    gain: Expr,
    large: Expr,
) -> set[Var]:
    weights = linear_weights(total)
    require_defined(sp.Tuple(loss, gain, large), setting.facts)
    is_known = all(x.present in bounded for x in states(gain)) and gain.is_polynomial(*states(gain))
    if has_state(loss) or has_state(large) or (has_state(gain) and not is_known):
        raise Refused(f"the bound on {total} rests on something unbounded")
    for factor in (loss, *weights.values()):
        setting.facts.require(factor, PLUS, f"{total} has positive weights and losses")
    beyond = facts.in_one_class([(total - large, NOT_MINUS)]) if large != 0 else facts
    beyond.require(gain - loss * total - setting.change(total), NOT_MINUS, f"{total} is bounded")
    return _with_consequences(setting, bounded | {x.present for x in weights})


def _with_consequences(setting: Setting, bounded: set[Var]) -> set[Var]:
    """A polynomial's integral over a stage, or its sum over classes, is bounded if its terms
    are."""
    sources = {x: stage.inflow for x, stage in setting.stages.items()}
    sources |= {u: total.summand for u, total in setting.couplings.items()}
    while True:
        more = {
            x
            for x, source in sources.items()
            if all(y.present in bounded for y in states(source))
            and source.is_polynomial(*states(source))
        }
        if more <= bounded:
            return bounded
        bounded = bounded | more
