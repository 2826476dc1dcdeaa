"""A claim's statement in words, and the verdict that a judgement of the checker gives it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.model import Model
from epiproof.verify.checker.certificate import Certificate
from epiproof.verify.checker.judgement import Judgement
from epiproof.verify.claims.registry import kind_of
from epiproof.verify.search.probe import Probe
from epiproof.verify.search.space import Values
from epiproof.verify.search.witness import witness_at
from epiproof.verify.verdict import Outcome, Verdict


def statement(claim: Claim) -> str:
    return ", ".join(_clauses(claim))


def _clauses(claim: Claim) -> Iterator[str]:
    yield claim.holds
    if claim.given_text:
        yield f"given {claim.given_text}"
    if claim.is_over_all and claim.over:
        yield "for all positive " + ", ".join(str(symbol) for symbol, _, _ in claim.over)
        if claim.share_bounds:
            yield "with " + " and ".join(map(str, claim.share_bounds))
    elif claim.over:
        yield "for " + ", ".join(f"{s} in {float(a):g}..{float(b):g}" for s, a, b in claim.over)
    if values := [f"{s} = {float(v):g}" for s, v in claim.settings if isinstance(v, sp.Basic)]:
        yield "at " + ", ".join(values)


def sentence(text: str) -> str:
    text = text[0].upper() + text[1:]
    return text if text.endswith(".") else f"{text}."


def verdict_on(claim: Claim, outcome: Outcome, *sentences: str) -> Verdict:
    reason = " ".join(map(sentence, filter(None, sentences)))
    meaning = f"{kind_of(claim).wording(claim)}."
    return Verdict(claim.name, statement(claim), outcome, reason, meaning=meaning, claim=claim)


def located(values: Values, text: str) -> str:
    where = ", ".join(f"{symbol} = {float(value):.12g}" for symbol, value in values.items())
    return f"at {where}, {text}" if values else text


def checked_verdict(
    model: Model,
    claim: Claim,
    certificate: Certificate,
    judgement: Judgement,
    probe: Probe | None = None,
) -> Verdict:
    """The one way to `proved` and `certified`. `probe` adds figures, if it found the same."""
    is_refuted = judgement.verdict == "refuted"
    if probe is not None and probe.status != ("fails" if is_refuted else "holds"):
        probe = None
    if is_refuted:
        values = dict(certificate.witness or {})
        shown_by = probe.shown_by if probe else ()
        witness = witness_at(model, claim, values, [sentence(judgement.reason)], shown_by)
        detail = probe.detail if probe else "the checker finds the claim false"
        verdict = replace(verdict_on(claim, "refuted", located(values, detail)), witness=witness)
    else:
        figures = probe.detail if probe and judgement.verdict == "certified" else ""
        verdict = verdict_on(claim, judgement.verdict, figures, judgement.reason)
    return replace(
        verdict,
        steps=judgement.steps,
        assumptions=judgement.assumptions,
        evidence="checked",
        certificate=certificate,
    )
