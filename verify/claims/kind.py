"""What a kind of claim consists of."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.reading.toml.claim_parser import ClaimParser
from epiproof.verify.prover.catalog import Prover
from epiproof.verify.search.probe import Method


@dataclass(frozen=True)
class Kind:
    """`read` takes the whole of `holds`, and fills in the claim. `wording` says in plain words
    what is claimed, `method` tests it at one set of values, and `provers` are tried in turn.

    A statement is of this kind if it `fits`; by default, if it is the one call `form(...)`.
    """

    form: str
    read: Callable[[ClaimParser, Claim], Claim]
    wording: Callable[[Claim], str]
    method: Method
    provers: tuple[Prover, ...]
    fits: Callable[[ClaimParser], bool] | None = None
    prefers_balls: bool = False  # at one point, a certificate says more than a proof does
    needs_equilibrium: bool = False  # where its equilibrium is absent, the claim says nothing
