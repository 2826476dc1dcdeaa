"""Decides a claim at the model's own parameter values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.model import Model
from epiproof.verify.checker.certificate import Refused


@dataclass(frozen=True)
class Decision:
    holds: bool
    sentences: tuple[str, ...]


def decide(model: Model, claim: Claim, hints: Mapping[str, object]) -> Decision:
    """Shows that `claim.given` is true at the model's values, and then that the claim is true or
    that it is false. Raises Refused with the hypothesis that could not be shown."""
    raise Refused(f"no rule decides `{claim.form}` at a point")
