"""Solutions stay non-negative, or in a stated region: both by the theorem in `region.py`."""

from __future__ import annotations

import sympy as sp

from epiproof.analytic.model.claims import EveryClass
from epiproof.analytic.model.symbols import TIME, Sojourn, Var, has_state
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.conditions import facts_from
from epiproof.verify.checker.judgement import Step
from epiproof.verify.checker.premises import Conclusion, Premises
from epiproof.verify.checker.region import invariant_region, require_floors
from epiproof.verify.checker.setting import Setting
from epiproof.verify.checker.signs import NOT_MINUS, NOT_PLUS, PLUS
from epiproof.verify.checker.smoothness import require_defined

_ZERO = sp.S.Zero
_INWARD = "The field points inward on the boundary."


def _whole(premises: Premises) -> Setting:
    setting = premises.setting
    if not set(setting.model.compartments) <= set(setting.rates):
        raise Refused("a compartment was left out")
    return setting


def nonnegative(premises: Premises, hints: Hints) -> Conclusion:
    """A stage that starts with more than its history put into it keeps more than its integral."""
    setting = _whole(premises)
    equations, past = setting.equations, premises.facts.assuming([(TIME, NOT_PLUS)])
    facts, steps = invariant_region(setting, hints["shares"])
    require_floors(setting, facts, hints, NOT_MINUS)
    require_defined(sp.Tuple(*equations.history.values()), past)
    for start in (*setting.model.compartments, *map(equations.plain, hints["shares"])):
        past.require(equations.on_history(start), NOT_MINUS, f"{start} starts at 0 or above")
    for divisor in setting.divisors:
        if facts.holds(divisor, PLUS):
            past.require(equations.on_history(divisor), PLUS, f"{divisor} starts above 0")
    for x, stage in setting.stages.items():
        if x in equations.history:
            entering = equations.on_history(stage.inflow)
            start = equations.history[x].xreplace({TIME: _ZERO})
            if entering.has(TIME) or stage.inflow.has(TIME):
                raise Refused(f"what the history puts into {x} changes with time")
            excess = start - Sojourn(stage.rate, stage.length) * entering
            past.require(excess, NOT_MINUS, f"{x} starts with all that the history put into it")
    history = tuple((x, "=", e) for x, e in equations.history.items())
    return Conclusion(True, _INWARD, (Step("The history is not negative:", history), *steps))


def invariant(premises: Premises, hints: Hints) -> Conclusion:
    """The region has the claim's inequalities, no negative compartment, and no other wall."""
    setting = premises.setting
    parts = sp.And.make_args(
        premises.without_R0(setting.equations.plain(premises.claim.subject[0]))
    )
    parts = [
        inner
        for p in parts
        for inner in sp.And.make_args(p.args[0] if isinstance(p, EveryClass) else p)
    ]
    if not all(isinstance(part, sp.Rel) and part.rel_op != "!=" for part in parts):
        raise Refused("the region is not a set of inequalities")
    constraints = []
    for gap, signs in (fact for part in parts for fact in facts_from(part)):
        require_defined(gap, premises.facts)
        if not has_state(gap) or any(x.is_delayed for x in gap.atoms(Var)):
            raise Refused(f"{gap} is not a function of the present state")
        constraints += [gap] if 1 in signs else [gap, -gap]
    facts, steps = invariant_region(setting, (), constraints)
    require_floors(setting, facts, hints, NOT_MINUS)
    return Conclusion(True, _INWARD, tuple(steps))
