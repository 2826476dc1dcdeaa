"""What a kind of claim consists of."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.reading.toml.claim_parser import ClaimParser
from epiproof.verify.search.probe import Method


@dataclass(frozen=True)
class Kind:
    """`read` takes the whole of `holds`, and fills in the claim. `wording` says in plain words
    what is claimed, and `method` tests it at one set of values.

    A statement is of this kind if it `fits`; by default, if it is the one call `form(...)`.
    """

    form: str
    read: Callable[[ClaimParser, Claim], Claim]
    wording: Callable[[Claim], str]
    method: Method
    fits: Callable[[ClaimParser], bool] | None = None
