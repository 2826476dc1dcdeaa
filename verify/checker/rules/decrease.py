"""A given function does not increase along solutions, wherever it is defined in the feasible
region.

In that region no compartment or written share is negative, conserved totals have their values, and
a sum N of compartments with the inflow b > 0 and N' ≤ b − aN everywhere has N ≤ b/a. It need not be
at that limit.
"""

from __future__ import annotations

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import TIME, Mean, Reduction, Total, has_state, shifted, states
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.judgement import Step
from epiproof.verify.checker.premises import Conclusion, Premises
from epiproof.verify.checker.region import derivative_of, invariant_region, is_limit
from epiproof.verify.checker.rules.lyapunov import V, dissipation
from epiproof.verify.checker.setting import Setting
from epiproof.verify.checker.signs import NOT_MINUS, PLUS, ZERO
from epiproof.verify.checker.smoothness import at, require_defined, require_no_switch

_ZERO = sp.S.Zero


def feasible(premises: Premises, hints: Hints) -> tuple[Facts, list[Expr]]:
    """The facts of the region, and its constraints. Each of the hint `limits` is a total and its
    limit."""
    setting = premises.setting
    if not setting.model.infected:
        return premises.facts, []
    facts = invariant_region(setting, hints["shares"])[0].joined(premises.facts)
    slacks = list(map(setting.equations.plain, hints["shares"]))
    for total, limit in (map(setting.equations.plain, pair) for pair in hints["limits"]):
        require_defined(limit, setting.facts)
        if not is_limit(setting, total, limit):
            raise Refused(f"it was not shown that {total} keeps the limit {limit}")
        slacks.append(limit - total)
    facts = facts.assuming((e, NOT_MINUS) for slack in slacks for e in setting.at_all_times(slack))
    return facts.assuming(
        (e, ZERO) for c in setting.conserved for e in setting.at_all_times(c)
    ), slacks


def along_solutions(function: Expr, setting: Setting) -> Expr:
    """The derivative, also under sums over classes."""
    if function.has(TIME) or any(x.present not in setting.rates for x in states(function)):
        raise Refused("the function is not one of the compartments alone")
    step = sp.Dummy()
    rates = {
        x: setting.equations.uncoupled(shifted(setting.field[x.present], x.lag))
        for x in states(function)
    }
    moved = function.xreplace({x: x + step * rate for x, rate in rates.items()})
    return moved.diff(step).xreplace({step: _ZERO})


def decrease(premises: Premises, hints: Hints) -> Conclusion:
    """The hint `averages` lists means and sums of quantities that are not negative."""
    setting, plain = premises.setting, premises.setting.equations.plain
    if setting.model.is_continuous:
        raise Refused("it was not shown that the integrals over the classes converge")
    closed = premises.closed(premises.claim.subject[0], hints)
    facts, slacks = feasible(premises, hints)
    facts, function = (
        with_domain(closed.expr, facts.joined(closed.facts.of_constants())),
        closed.expr,
    )
    require_no_switch(function)
    require_defined(function, facts, has_state)
    for average in map(plain, hints["averages"]):
        if not all(isinstance(s, Mean | Total) for s in average.atoms(Reduction)):
            raise Refused("only means and sums keep a sign")
        facts.require(average, NOT_MINUS, f"{average} is not negative")
        facts = facts.assuming([(average, NOT_MINUS)])
    slope = along_solutions(function, setting)
    resting = [
        (at(setting.field[x], closed.forms[-1].values), plain(e))
        for x, e in hints["steady"]
        if x in setting.rates
    ]
    losses, _ = dissipation(slope, hints, resting, facts, plain, plain)
    steps = [
        *closed.steps,
        Step("Along solutions,", ((V, "=", function), (derivative_of(V), "=", -losses))),
    ]
    limits = [
        *((slack, ">=", _ZERO) for slack in slacks),
        *((c, "=", _ZERO) for c in setting.conserved),
    ]
    text = "Under the assumptions this is not positive in the feasible region"
    steps.append(
        Step(
            f"{text}, where no population is negative and" if limits else f"{text}.", tuple(limits)
        )
    )
    return Conclusion(True, "Its derivative is not positive in the feasible region.", tuple(steps))


def with_domain(function: Expr, facts: Facts) -> Facts:
    """A compartment under a logarithm is positive where the function is defined."""
    for log in function.atoms(sp.log):
        for factor in sp.Mul.make_args(log.args[0]):
            base = factor.as_base_exp()[0]
            if base.is_Symbol and facts.holds(base, NOT_MINUS):
                facts = facts.assuming([(base, PLUS)])
    return facts
