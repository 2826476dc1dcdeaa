"""A cooperative, strictly sublinear system has one positive solution that is bounded for all times.

Theorem (Lajmanovich and Yorke 1976, Math. Biosci. 28, 221; Smith 1995, Monotone Dynamical Systems).
Let m be the largest ratio x/x* over compartments, classes and times. Where it is attained x' = 0,
yet x' ≤ f(m x*), since f rises with all other quantities. If m > 1, then f(m x*) ≤ m f(x*) = 0.
That is strict, or else every quantity that strictly raises f attains m too. So m ≤ 1, and likewise
the least ratio is at least 1.
"""

from __future__ import annotations

from dataclasses import replace

from epiproof.analytic.model.symbols import Var, has_state, states
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.limit_set import LimitSet
from epiproof.verify.checker.matrices import reachable
from epiproof.verify.checker.premises import Premises
from epiproof.verify.checker.signs import MINUS, NOT_MINUS, NOT_PLUS, PLUS
from epiproof.verify.checker.smoothness import at, require_defined, require_no_switch

_RATIO = Var("m", "constant")


def monotone(known: LimitSet, premises: Premises, hints: Hints) -> LimitSet:
    members = list(hints["members"])
    rates = {x: known.facts.simplified(known.reduced(known.rate(x))) for x in members}
    centre = {x: known.reduced(known.target[x]) for x in members}
    strict, edges = set(), {}
    for x, rate in rates.items():
        known.facts.require(x, PLUS, f"{x} stays positive")
        known.facts.require(centre[x], PLUS, f"{x} is positive at the equilibrium")
        if not known.is_generic or any(y.present not in members for y in states(rate)):
            raise Refused(f"{x} depends on more than the monotone system")
        # The other quantities are raised past their bounds, so only the facts on x itself apply.
        own = [(known.reduced(e), signs) for e, signs in known.facts.relations]
        own = [(e, signs) for e, signs in own if set(states(e)) <= {x}]
        kept = [(known.reduced(y), known.facts.interval(y).signs) for y in known.tied]
        facts = replace(known.facts, relations=()).assuming(
            [*own, *(f for f in kept if set(states(f[0])) <= {x})]
        )
        require_no_switch(rate)
        require_defined(rate, facts, has_state)
        others = [y for y in states(rate) if y != x]
        for y in others:
            facts.require(rate.diff(y), NOT_MINUS, f"the rate of {x} rises with {y}")
        edges[x] = {y.present for y in others if facts.holds(rate.diff(y), PLUS)}
        # f(m x*)/m falls with m, wherever m x* is a value that x takes.
        ray = at(rate, {y: _RATIO * value for y, value in centre.items()})
        bend = (ray - _RATIO * at(rate, centre)) / (_RATIO - 1)
        along = known.facts.assuming([(_RATIO, PLUS)])
        along.require(bend, NOT_PLUS, f"the rate of {x} is sublinear")
        if along.holds(bend, MINUS):
            strict.add(x)
        if x in known.setting.couplings and not known.reaches_every_class(x):
            raise Refused("it was not shown that the coupling links all classes")
    if not all(reachable(edges, x) & strict for x in members):
        raise Refused("the system was not shown to be strictly sublinear")
    own_rates = [x for x in members if x in known.setting.rates]
    text = "These equations are cooperative and strictly sublinear, so in the limit"
    known = known.saying(text, *((x, "=", known.target[x]) for x in own_rates))
    return known.settling({x: known.target[x] for x in members})
