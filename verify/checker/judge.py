"""The way in: a model, a claim and a certificate give a judgement, or a refusal."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import R0, Endemic, variables
from epiproof.verify.checker.assumptions import range_conditions
from epiproof.verify.checker.balls.decide import decide
from epiproof.verify.checker.balls.evaluate import Enclosures
from epiproof.verify.checker.certificate import Certificate, Hints, Refused
from epiproof.verify.checker.judgement import Judgement, Step
from epiproof.verify.checker.premises import Conclusion, Premises
from epiproof.verify.checker.rules import (
    bifurcation,
    counting,
    decrease,
    halving,
    invariance,
    linearisation,
    long_run,
    relations,
)
from epiproof.verify.checker.setting import Setting
from epiproof.verify.checker.smoothness import require_defined
from epiproof.verify.checker.work import OutOfWork, limited

_MAX_STEPS = 10_000  # about a millisecond each
_COMPARISONS = ("==", "~=", "inequality")
_NUMBERS = ("exists(endemic)", "unique(endemic)", "count(endemic)")
# Each rule, and the claims that it can decide.
_RULES: dict[str, tuple[Callable[[Premises, Hints], Conclusion], tuple[str, ...]]] = {
    "relation": (relations.relation, _COMPARISONS),
    "halving": (halving.halving, _COMPARISONS),
    "dependence": (relations.dependence, ("increasing", "decreasing", "independent")),
    "counting": (counting.counting, ("exists", "unique", "count", "count !=")),
    "linearisation": (linearisation.stability, ("stable", "unstable")),
    "oscillation": (linearisation.oscillation, ("oscillates",)),
    "extinction": (
        long_run.extinction,
        ("attracts(disease_free)", "stable(disease_free)", *_NUMBERS),
    ),
    "persistence": (long_run.persistence, ("persistent", "exists(endemic)", "count(endemic)")),
    "attraction": (long_run.attraction, ("attracts(endemic)", "stable(endemic)", *_NUMBERS)),
    "nonnegative": (invariance.nonnegative, ("nonnegative",)),
    "invariant": (invariance.invariant, ("invariant",)),
    "decrease": (decrease.decrease, ("lyapunov",)),
    "bifurcation": (bifurcation.direction, ("forward", "backward")),
}
# A hint of the wrong shape is a reason to refuse, never a crash.
_MALFORMED = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


def judge(model: Model, claim: Claim, certificate: Certificate) -> Judgement:
    """Raises Refused, with the hypothesis that was not shown."""
    try:
        with limited(_MAX_STEPS):
            return _judged(*_at_values(model, claim, certificate), certificate)
    except OutOfWork as error:
        raise Refused(str(error)) from None
    except _MALFORMED as error:
        raise Refused(f"the certificate does not fit the model ({error!r})") from error


def _at_values(model: Model, claim: Claim, certificate: Certificate) -> tuple[Model, Claim]:
    values = dict(claim.settings) | {p: low for p, low, high in claim.over if low == high}
    box = {p: (low, high) for p, low, high in claim.over if low != high}
    if certificate.witness is not None:
        if set(certificate.witness) - set(values) != set(box) - set(values):
            raise Refused("the witness does not give one value for each range of the claim")
        for p, value in certificate.witness.items():
            low, high = box[p] if p in box else (values[p], values[p])
            if not (value.is_Rational and low <= value <= high):
                raise Refused(f"the witness has `{p}` outside its range")
        values |= certificate.witness
    parameters = tuple((p, values.get(p, value)) for p, value in model.parameters)
    over = tuple((p, *span) for p, span in box.items())
    return replace(model, parameters=parameters), replace(claim, over=over)


def _judged(model: Model, claim: Claim, certificate: Certificate) -> Judgement:
    hints, is_witness = certificate.hints, certificate.witness is not None
    if certificate.rule == "at_point":
        if claim.over and not is_witness:
            raise Refused("one point says nothing of a range")
        decision = decide(model, claim, hints)
        conclusion = Conclusion(decision.holds, " ".join(decision.sentences), ())
        assumptions: tuple[sp.Basic, ...] = ()
    else:
        if is_witness:
            claim = replace(claim, over=())
        conclusion, assumptions = _argued(model, claim, certificate.rule, hints)
    if conclusion.holds and is_witness:
        raise Refused("the claim holds at the witness")
    if not conclusion.holds and claim.over and not is_witness:
        raise Refused("a claim on a range is refuted only by a witness")
    if not conclusion.holds:
        return Judgement("refuted", conclusion.reason, conclusion.steps, assumptions)
    if certificate.rule in ("at_point", "halving"):
        return Judgement("certified", conclusion.reason, conclusion.steps)
    return Judgement("proved", conclusion.reason, conclusion.steps, assumptions)


def _argued(
    model: Model, claim: Claim, rule: str, hints: Hints
) -> tuple[Conclusion, tuple[sp.Basic, ...]]:
    if rule not in _RULES:
        raise Refused(f"there is no rule `{rule}`")
    argue, claims = _RULES[rule]
    if claim.form not in claims and f"{claim.form}({claim.equilibrium})" not in claims:
        raise Refused(f"the rule `{rule}` is not about this kind of claim")
    premises = premises_for(model, claim, hints)
    conclusion = argue(premises, hints)
    conclusion = replace(conclusion, steps=(*_notation(premises, conclusion), *conclusion.steps))
    ranges = [condition for _, condition in range_conditions(hints)]
    fixed = [sp.Eq(p, value, evaluate=False) for p, value in hints["fixed"]]
    given = [*sp.And.make_args(claim.given), *hints["assumed"]]
    return conclusion, tuple(dict.fromkeys(c for c in (*given, *fixed, *ranges) if c != sp.true))


def _notation(premises: Premises, conclusion: Conclusion) -> list[Step]:
    """What the couplings that the steps name stand for."""
    sides = [
        side for step in conclusion.steps for relation in step.relations for side in relation[::2]
    ]
    labels = {x.label for x in variables(*map(sp.S, sides))}
    named = [
        (u, "=", total) for u, total in premises.setting.couplings.items() if u.label in labels
    ]
    return [Step("The classes are coupled through", tuple(named))] if named else []


def premises_for(model: Model, claim: Claim, hints: Hints) -> Premises:
    """Over a range, `given` is assumed. At one point it must be true, as must the side of the
    threshold in the hint `assumed`, under which the argument may then be general."""
    if not set(hints["assumed"]) <= {R0 > 1, R0 < 1}:
        raise Refused("only a side of the threshold can be assumed beyond `given`")
    to_show = sp.And(*hints["assumed"], sp.true if claim.over else claim.given)
    if to_show != sp.true:
        if claim.over:
            raise Refused("only a claim at one point can be proved under further conditions")
        bare = Premises(Setting(model, claim, hints, sp.true))
        closed = bare.setting.integrated(bare.without_R0(bare.setting.equations.plain(to_show)))
        if closed.has(Endemic) or not _is_true_here(closed, bare):
            raise Refused(f"it was not shown that {to_show} at these values")
    return Premises(Setting(model, claim, hints, sp.And(claim.given, to_show)))


def _is_true_here(condition: sp.Basic, premises: Premises) -> bool:
    with suppress(Refused):
        require_defined(condition, premises.facts)
        if premises.facts.is_true(condition):
            return True
    is_closed = not any(x.mark for x in variables(condition))
    return is_closed and bool(Enclosures(premises.setting.model).truth(condition))
