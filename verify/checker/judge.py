"""The way in: a model, a claim and a certificate give a judgement, or a refusal."""

from __future__ import annotations

from dataclasses import replace

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.model import Model
from epiproof.verify.checker.certificate import Certificate, Refused
from epiproof.verify.checker.judgement import Judgement

# A hint of the wrong shape is a reason to refuse, never a crash.
_MALFORMED = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


def judge(model: Model, claim: Claim, certificate: Certificate) -> Judgement:
    """Raises Refused, with the hypothesis that was not shown."""
    try:
        return _judged(*_at_values(model, claim, certificate), certificate)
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
    if certificate.rule != "at_point":
        raise Refused(f"there is no rule `{certificate.rule}`")
    if claim.over and certificate.witness is None:
        raise Refused("one point says nothing of a range")
    from epiproof.verify.checker.balls.decide import decide

    decision = decide(model, claim, certificate.hints)
    if decision.holds and (claim.over or certificate.witness):
        raise Refused("the claim holds at the witness")
    return Judgement("certified" if decision.holds else "refuted", " ".join(decision.sentences))
