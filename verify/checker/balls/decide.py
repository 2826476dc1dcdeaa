"""Decides a claim at the model's own parameter values."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp
from flint import arb, fmpq

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.precision import ball_precision
from epiproof.verify.checker.balls.enclosure import are_apart
from epiproof.verify.checker.balls.numbers import Number, is_empty, sign
from epiproof.verify.checker.balls.point import CheckedPoint, named
from epiproof.verify.checker.balls.rest import State
from epiproof.verify.checker.certificate import Hints, Refused

_LOCAL_STEP = sp.Rational(1, 1000)  # the furthest that a claim without a range is taken to reach


@dataclass(frozen=True)
class Decision:
    holds: bool
    sentences: tuple[str, ...]


def decide(model: Model, claim: Claim, hints: Hints) -> Decision:
    """Shows that `claim.given` is true at the model's values, and then that the claim is true or
    that it is false. Raises Refused with the hypothesis that could not be shown."""
    if claim.form not in _RULES:
        raise Refused(f"no rule decides `{claim.form}` at a point")
    with ball_precision():
        point = CheckedPoint(model, hints)
        _require_given(point, claim)
        holds, sentence = _RULES[claim.form](point, claim)
    return Decision(holds, (f"Exact and ball arithmetic show that {sentence}.",))


def _require_given(point: CheckedPoint, claim: Claim) -> None:
    if not all(truth is True for truth in point.row(claim.given)):
        raise Refused("it was not shown that `given` is true at these values")


def _comparison(point: CheckedPoint, claim: Claim) -> tuple[bool, str]:
    condition = claim.subject[0]
    if claim.form == "==":
        condition = sp.Eq(*claim.subject, evaluate=False)
    elif claim.form == "~=":
        value, number, half = claim.subject
        condition = sp.And(value >= number - half, value <= number + half)
    (truth,) = point.row(condition)
    if truth is None:
        raise Refused("the enclosures of the two sides overlap")
    sides = claim.subject[:1] if claim.form == "~=" else claim.subject
    if claim.form == "inequality":
        sides = condition.args if isinstance(condition, sp.Rel) else ()
    values = " and ".join(_text(point.number(side)) for side in sides)
    detail = f": the {'sides are' if len(sides) > 1 else 'value is'} {values}" if sides else ""
    return truth, f"the statement is {'true' if truth else 'false'}{detail}"


def _dependence(point: CheckedPoint, claim: Claim) -> tuple[bool, str]:
    """Two points can refute it, and never show it."""
    quantity, parameter = claim.subject
    hints = point.hints["neighbour"]
    here, there = dict(point.model.parameters)[parameter], sp.Rational(hints["value"])
    reach = _LOCAL_STEP * (abs(here) or 1)
    if point.model.classes and sp.Tuple(*point.model.classes.span or ()).has(parameter):
        reach = sp.S.One
    spans = [(low, high) for symbol, low, high in claim.over if symbol == parameter]
    low, high = spans[0] if spans else (here - reach if here else here, here + reach)
    if here == there or not low <= there <= high:
        raise Refused(f"the second value of `{parameter}` is outside the claim's range")
    values = tuple((p, there if p == parameter else v) for p, v in point.model.parameters)
    other = CheckedPoint(replace(point.model, parameters=values), hints)
    _require_given(other, claim)
    before, after = point.number(quantity), other.number(quantity)
    trend = sign(after - before if there > here else before - after)
    if trend not in {"increasing": (-1,), "decreasing": (1,), "independent": (-1, 1)}[claim.form]:
        raise Refused("the two values do not contradict the claim")
    return False, (
        f"the value goes from {_text(before)} to {_text(after)} as {parameter} goes "
        f"from {float(here):.10g} to {float(there):.10g}"
    )


def _number_of_states(point: CheckedPoint, claim: Claim) -> tuple[bool, str]:
    kind = claim.equilibrium or "endemic"
    least, most = {"exists": (1, sp.oo), "unique": (1, 1)}.get(claim.form, claim.subject)
    known = point.with_infections(point.known(kind), claim.present)
    if kind == "disease_free" and not known:
        with suppress(Refused):
            known = [point.the(kind)]
    if len(known) > most or (known and len(known) >= least and most == sp.oo):
        listed = " and ".join(_described(point, state) for state in known[:3])
        return bool(len(known) <= most), f"there {'are' if len(known) > 1 else 'is'} {listed}"
    found = point.with_infections(point.every(kind), claim.present)
    listed = " and ".join(_described(point, state) for state in found)
    sentence = f"there is {listed}, and no other" if found else f"there is no {named(kind)}"
    return bool(least <= len(found) <= most), sentence + (" of that kind" if claim.present else "")


def _about_each_state(point: CheckedPoint, claim: Claim) -> tuple[bool, str]:
    """One state can refute it. To show it of every endemic state takes a complete list."""
    kind, doubts, sentences = claim.equilibrium or "endemic", [], []

    def subjects() -> list[State]:
        if kind != "endemic":
            return [point.the(kind)]
        known = point.with_infections(point.known(kind), claim.present)
        try:
            return point.with_infections(point.every(kind), claim.present)
        except Refused as refusal:
            doubts.append(f"the list of endemic states was not shown to be complete: {refusal}")
            return known

    for state in subjects():
        try:
            holds, sentence = _of_one_state(point, state, claim.form)
        except Refused as refusal:
            doubts.append(str(refusal))
            continue
        if not holds:
            return False, sentence
        sentences.append(sentence)
    if doubts or not sentences:
        raise Refused(doubts[0] if doubts else f"there is no {named(kind)}")
    return True, "; ".join(sentences) + ("; and there is no other" if kind == "endemic" else "")


def _of_one_state(point: CheckedPoint, state: State, form: str) -> tuple[bool, str]:
    name = _described(point, state)
    if form == "oscillates":
        has_pair = point.count(state).leads_with_pair()
        lead = "roots are a complex pair" if has_pair else "root is real"
        return has_pair, f"at {name} the rightmost {lead}"
    is_stable, reason = point.count(state).is_stable()
    sentence = f"{name} is {'stable' if is_stable else 'unstable'}, since {reason}"
    return is_stable == (form == "stable"), sentence


def _attraction(point: CheckedPoint, claim: Claim) -> tuple[bool, str]:
    """It fails if the target is unstable, or if some solutions with every compartment occupied stay
    at another equilibrium, or reach one."""
    kind = claim.equilibrium or "endemic"
    eligible = point.with_infections(point.known(kind), claim.present)
    holding = []
    for state in point.known():
        stability = _stability(point, state)
        if point.least_sign(state) >= (0 if stability == "stable" else 1):
            holding.append(state)
            # Whichever state is the target, it is this unstable one or it is another.
            if eligible and (stability == "unstable" or all(state is not e for e in eligible)):
                ending = f", which is {stability}" if stability else ""
                return False, f"there is {_described(point, state)}{ending}"
    if len(holding) > 1 and eligible:
        return False, "there are " + " and ".join(_described(point, s) for s in holding[:2])
    if kind == "endemic" and any(state is e for state in holding for e in eligible):
        raise Refused("the equilibria do not contradict the claim")
    target = point.the(kind, claim.present)
    for state in holding:
        if are_apart(state, target):
            return False, f"there is also {_described(point, state)}"
    is_stable, sentence = _of_one_state(point, target, "stable")
    if is_stable:
        raise Refused("the equilibria do not contradict the claim")
    return False, sentence


def _persistence(point: CheckedPoint, claim: Claim) -> tuple[bool, str]:
    """Solutions that start near a stable equilibrium tend to it."""
    for state in point.known():
        is_without = point.least_sign(state) >= 0 and is_empty(point.row(claim.subject[0], state))
        if is_without and _stability(point, state) == "stable":
            return False, f"{_described(point, state)} is stable, and the quantity is 0 there"
    raise Refused("no stable equilibrium without the quantity was shown")


def _stability(point: CheckedPoint, state: State) -> str:
    try:
        return "stable" if point.count(state).is_stable()[0] else "unstable"
    except Refused:
        return ""


def _described(point: CheckedPoint, state: State) -> str:
    system = point.system
    var = next((x for x in system.infected if not is_empty(state[x])), system.compartments[0])
    level = float((state[var] * system.values.probability).sum())
    mean = "mean " if point.model.classes else ""
    return f"the {named(point.kind(state))} with {mean}{var.label} = {level:.6g}"


def _text(x: Number) -> str:
    if isinstance(x, fmpq) and x.height_bits() < 20 and x.q < 1000:
        return str(x)
    return f"{float(arb(x)):.12g}"


_RULES: dict[str, Callable[[CheckedPoint, Claim], tuple[bool, str]]] = {
    **dict.fromkeys(("==", "~=", "inequality"), _comparison),
    **dict.fromkeys(("increasing", "decreasing", "independent"), _dependence),
    **dict.fromkeys(("exists", "unique", "count"), _number_of_states),
    **dict.fromkeys(("stable", "unstable", "oscillates"), _about_each_state),
    "attracts": _attraction,
    "persistent": _persistence,
}
