"""Every kind of claim, and the reading of a model's claims."""

from __future__ import annotations

from dataclasses import replace

from sympy import Expr

from epiproof.analytic.model.claims import Claim, WrittenClaim
from epiproof.analytic.model.errors import InputError, suggestion
from epiproof.analytic.model.model import Model
from epiproof.analytic.reading.toml import claims
from epiproof.analytic.reading.toml.claim_parser import RELATIONS, ClaimParser
from epiproof.verify.claims import (
    attraction,
    bifurcation,
    comparisons,
    dependence,
    existence,
    invariance,
    lyapunov,
    oscillation,
    persistence,
    positivity,
    stability,
)
from epiproof.verify.claims.kind import Kind

_STATEMENTS = (
    *stability.KINDS,
    *oscillation.KINDS,
    *existence.KINDS,
    *attraction.KINDS,
    *lyapunov.KINDS,
    *persistence.KINDS,
    *positivity.KINDS,
    *invariance.KINDS,
    *dependence.KINDS,
    *bifurcation.KINDS,
)
_KINDS = {kind.form: kind for kind in (*_STATEMENTS, *comparisons.KINDS)}


def kind_of(claim: Claim) -> Kind:
    return _KINDS[claim.form]


def read_claims(model: Model) -> tuple[Claim, ...]:
    """Raises InputError, with the place, at the first that cannot be read."""
    read = [read_claim(written, model) for written in model.claims]

    def functions(claim: Claim) -> tuple[Expr, ...]:
        about = [other for other in read if other.equilibrium == claim.equilibrium]
        return tuple(
            other.subject[0]
            for other in about
            if other.equilibrium and kind_of(other) in lyapunov.KINDS
        )

    return tuple(replace(claim, functions=functions(claim)) for claim in read)


def read_claim(written: WrittenClaim, model: Model) -> Claim:
    return claims.read_claim(written, model, _statement)


def _statement(parser: ClaimParser, claim: Claim) -> Claim:
    kind = _kind_written(parser)
    return kind.read(parser, replace(claim, form=kind.form))


def _kind_written(parser: ClaimParser) -> Kind:
    first, has_operators = parser.next, bool(parser.outer_operators())
    for kind in _STATEMENTS:
        if kind.fits(parser) if kind.fits else first.text == kind.form and not has_operators:
            return kind
    names = [kind.form for kind in _STATEMENTS if kind.form.isidentifier()]
    for position, token in enumerate(parser.tokens):
        if token.text in names and parser.calls(token.text, position):
            remedy = "state one thing in each claim, with its conditions under `given`"
            raise InputError(f"`{token.text}` must be the whole of `holds`", remedy, token.place)
    if not any(token.text in RELATIONS for token in parser.tokens):
        remedy = suggestion(first.text, names)
        raise InputError(f"unknown kind of claim `{first.text}`", remedy, first.place)
    return next(kind for kind in comparisons.KINDS if kind.fits and kind.fits(parser))
