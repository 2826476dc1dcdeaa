"""Extinction, persistence, and attraction to the endemic state.

Extinction: if solutions are bounded, and the disease-free state is the only one that is bounded for
all times, then it attracts them all.

Persistence (Hale and Waltman 1989, SIAM J. Math. Anal. 20, 388; Thieme 1993, ibid. 24, 407): let
solutions be bounded, and let those without some block of the infected stay so, with the
disease-free state as their only solution that is bounded for all times. If the block's
linearisation there is cooperative and irreducible, with a positive root, then the solutions that
have it end in one compact set, on which it is never absent. That set holds an equilibrium (Zhao
2017, Dynamical Systems in Population Biology, 1.3.11).

Attraction: if that equilibrium is the whole set, it attracts those solutions, and is the only one
among them. An attractor that is one point is stable too (Hale 1988, Asymptotic Behavior of
Dissipative Systems, 3.3.2).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import TIME, has_state, states
from epiproof.verify.checker.boundedness import require_bounded
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.equilibria import is_equilibrium, produced, vanishing
from epiproof.verify.checker.limit_set import LimitSet
from epiproof.verify.checker.matrices import Rows, components
from epiproof.verify.checker.premises import Conclusion, Premises
from epiproof.verify.checker.region import invariant_region, require_floors
from epiproof.verify.checker.rules.comparison import compare, vanish
from epiproof.verify.checker.rules.lyapunov import lasalle
from epiproof.verify.checker.rules.monotone import monotone
from epiproof.verify.checker.rules.plane import plane
from epiproof.verify.checker.signs import NOT_MINUS, PLUS
from epiproof.verify.checker.smoothness import at, require_defined, require_no_jump

_ZERO = sp.S.Zero


def _bound(known: LimitSet, premises: Premises, hints: Hints) -> LimitSet:
    return known.bounded_below(known.setting.equations.plain(hints["of"]))


def _total(known: LimitSet, premises: Premises, hints: Hints) -> LimitSet:
    return known.equated(known.setting.equations.plain(hints["of"]), hints["pivot"])


def _positive(known: LimitSet, premises: Premises, hints: Hints) -> LimitSet:
    return known.with_positives()


MOVES: dict[str, Callable[[LimitSet, Premises, Hints], LimitSet]] = {
    "bound": _bound,
    "total": _total,
    "positive": _positive,
    "vanish": vanish,
    "compare": compare,
    "lyapunov": lasalle,
    "monotone": monotone,
    "plane": plane,
}


def followed(known: LimitSet, premises: Premises, script: Sequence[Hints]) -> LimitSet:
    for move in script:
        known = MOVES[move["move"]](known, premises, move)
    return known


def _require_at_target(known: LimitSet) -> None:
    for x in known.moving:
        raise Refused(f"it was not shown that {x} tends to its value at the equilibrium")


def limit_set(premises: Premises, hints: Hints) -> LimitSet:
    """Of any feasible solution."""
    setting, state = premises.setting, premises.reproduction.state
    setting.require_rest_possible()
    if setting.model.is_continuous:
        raise Refused("the limit sets of a continuum of classes need not be compact")
    facts, steps = invariant_region(setting, hints["shares"])
    require_no_jump(sp.Tuple(*setting.field.values()))
    require_floors(setting, facts, hints, PLUS)
    facts = facts.joined(premises.facts_beside_threshold)
    steps += require_bounded(setting, facts, hints)
    for share in hints["shares"]:
        if premises.claim.form not in ("attracts", "persistent"):
            # No equilibrium may lie outside the region, or it would go uncounted.
            orthant = LimitSet(setting, setting.signed_facts(setting.rates), state.values)
            orthant.bounded_below(setting.equations.plain(share))
        free = at(setting.equations.plain(share), state.values)
        facts.require(free, NOT_MINUS, "the disease-free state is feasible")
    known = LimitSet(setting, facts, state.values, steps=(*steps, *state.steps))
    for bound in hints.get("bounds", ()):
        known = known.bounded_below(setting.equations.plain(bound))
    for survivor in hints.get("survivors", ()):
        known = surviving(known, premises, survivor, hints["shares"])
    return known


def surviving(
    known: LimitSet, premises: Premises, hints: Hints, shares: Sequence[Expr]
) -> LimitSet:
    """An uninfected compartment that can stay empty, as under logistic growth, persists by the same
    theorem. Without it all solutions tend to the state `without`, at which it grows."""
    setting, x = known.setting, hints["of"]
    without = {y: setting.equations.plain(value) for y, value in hints["without"]}
    growth = known.facts.simplified(setting.field[x] / x)
    require_defined(growth, known.facts, has_state)
    if (
        setting.model.classes
        or x in setting.stages
        or states(*without.values())
        or any(without[y] != 0 for y in (x, *setting.infected))
    ):
        raise Refused(f"the state without {x} is not one without infection")
    if not is_equilibrium(setting, without, premises.facts, ()):
        raise Refused(f"the state without {x} is no equilibrium")
    for share in map(setting.equations.plain, shares):
        known.facts.require(at(share, without), NOT_MINUS, f"the state without {x} is feasible")
    known.facts.require(at(growth, without), PLUS, f"{x} grows when it is rare")
    known.facts.require(known.target[x], PLUS, f"the disease-free state has {x}")
    face = replace(known, target=without).settling({x: _ZERO})
    _require_at_target(followed(face, premises, hints["script"]))
    text = f"Without {x.label}, solutions tend to a state at which it grows. So it persists:"
    return known.learning([x], PLUS).saying(text, (at(growth, without), ">", _ZERO))


def extinction(premises: Premises, hints: Hints) -> Conclusion:
    """It also shows that the disease-free state is stable, and that there is no endemic one."""
    known = followed(limit_set(premises, hints), premises, hints["script"])
    claim = premises.claim
    if claim.equilibrium == "disease_free":
        _require_at_target(known)
        known = known.saying("So every compartment tends to its disease-free value.")
        return Conclusion(
            True, "Every feasible solution tends to the disease-free state.", known.steps
        )
    if any(known.settled.get(x) != 0 for x in premises.setting.infected):
        raise Refused("it was not shown that infection dies out")
    holds = claim.form == "count" and claim.subject[0] == 0
    return Conclusion(holds, "Infection dies out, so there is no endemic state.", known.steps)


def persistent_set(known: LimitSet, premises: Premises, hints: Hints) -> LimitSet:
    """The set in which the solutions with the hint `block` end. `boundary` is the script for those
    without it."""
    setting, members = known.setting, set(hints["block"])
    growths = premises.reproduction.growths(premises.facts)
    block = next((b for b, signs in growths if set(b) == members and signs == PLUS), None)
    if block is None:
        raise Refused("it was not shown that a small infection grows")
    compartments = [x for x in block if x in setting.rates]
    empty = vanishing(setting, compartments)
    if not all(setting.facts.is_zero(at(setting.field[x], empty)) for x in block):
        raise Refused("other infections can start this one")
    if not known.links_classes(block) or not _is_irreducible(block, premises):
        raise Refused("it was not shown that each infected compartment and class feeds all others")
    boundary = known.saying("First take the solutions without this infection.").settling(empty)
    boundary = followed(boundary, premises, hints["boundary"])
    _require_at_target(boundary)
    known = replace(known, steps=boundary.steps)
    known = known.with_positives(compartments).saying(
        "Those solutions tend to the disease-free state. There the infected block is cooperative "
        "and irreducible, and has a positive root. So infection persists uniformly, and an endemic "
        "state exists. From here on, take a solution with infection."
    )
    for x in compartments:
        known.facts.require(x, PLUS, f"{x} stays away from 0")
    _require_convex(premises)
    target, facts = setting.generic_equilibrium(known.facts)
    return replace(known, facts=facts, target=target, is_generic=True)


def _is_irreducible(block: Rows, premises: Premises) -> bool:
    edges = {
        x: {y.present for y, e in row.items() if premises.facts.holds(e, PLUS)}
        for x, row in block.items()
    }
    return len(components(edges)) == 1


def _require_convex(premises: Premises) -> None:
    """The fixed-point theorem behind the equilibrium needs a convex set of histories."""
    setting = premises.setting
    for x, stage in setting.stages.items():
        inflow = setting.equations.uncoupled(stage.inflow)
        is_held = any(total.has(x) for total in setting.conserved)
        is_linear = not any(has_state(stage.inflow.diff(y)) for y in states(stage.inflow))
        if any(y.present in setting.stages for y in states(inflow)) or (is_held and not is_linear):
            raise Refused(f"the histories that are compatible with {x} do not form a convex set")


def _persistent(premises: Premises, hints: Hints) -> LimitSet:
    return persistent_set(limit_set(premises, hints), premises, hints)


def _require_kind(known: LimitSet, premises: Premises) -> None:
    """The equilibrium in the set is of the kind that the claim names."""
    present = premises.claim.present
    for x in premises.setting.infected if present else ():
        if x in present:
            known.facts.require(x, PLUS, f"{x} is present")
        elif x not in produced(premises.setting, present) and known.settled.get(x) != 0:
            raise Refused(f"it was not shown that {x} is absent")
    if not set(present) <= set(premises.setting.infected):
        raise Refused("the claim names an infection that only counts")


def persistence(premises: Premises, hints: Hints) -> Conclusion:
    """`persistent`, or that an endemic state exists."""
    claim, setting = premises.claim, premises.setting
    known = followed(_persistent(premises, hints), premises, hints["script"])
    if claim.form != "persistent":
        _require_kind(known, premises)
        if claim.form == "count" and (claim.subject[0] > 1 or claim.subject[1] not in (0, sp.oo)):
            raise Refused("persistence does not count the endemic states")
        holds = claim.form == "exists" or claim.subject[1] != 0
        return Conclusion(holds, "Infection persists, so an endemic state exists.", known.steps)
    quantity = setting.equations.plain(claim.subject[0])
    if quantity.has(TIME) or any(x.present not in setting.rates for x in states(quantity)):
        raise Refused(f"{quantity} is not a function of the compartments that can rest")
    require_no_jump(quantity)
    require_defined(quantity, known.facts)
    known.facts.require(at(quantity, known.settled), PLUS, f"{quantity} stays away from 0")
    return Conclusion(True, "It persists uniformly.", known.steps)


def attraction(premises: Premises, hints: Hints) -> Conclusion:
    """The endemic state attracts, is stable, and is the only one."""
    claim = premises.claim
    known = followed(_persistent(premises, hints), premises, hints["script"])
    _require_at_target(known)
    _require_kind(known, premises)
    holds = claim.subject[0] <= 1 <= claim.subject[1] if claim.form == "count" else True
    known = known.saying(
        "So the attractor of the solutions with infection is one point. Such a point is stable."
    )
    reason = "One endemic state exists, is stable, and attracts every solution with infection."
    return Conclusion(bool(holds), reason, known.steps)
