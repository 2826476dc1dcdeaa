"""Decides each standard theorem for all positive rates, or failing that at the model's values."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from epiproof.analytic.model.errors import EpiproofError
from epiproof.analytic.model.model import Model
from epiproof.analytic.reading.toml.written_claims import written_claim
from epiproof.verify.claims.check import SearchOptions, check_claim, model_warnings
from epiproof.verify.claims.registry import read_claim
from epiproof.verify.prover.bifurcation import backward_condition
from epiproof.verify.search.search import QUICK
from epiproof.verify.study import Study
from epiproof.verify.theorems.statements import (
    Theorem,
    standard_theorems,
    transmission_parameter,
    with_positive_rates,
)
from epiproof.verify.theorems.typed import typed
from epiproof.verify.verdict import Verdict, Verdicts

_SETTLED = ("proved", "certified", "refuted")


def theorems(model: Model, options: SearchOptions) -> Verdicts:
    model, options = replace(model, claims=()), replace(options, effort=QUICK)
    verdicts: list[Verdict] = []
    warnings = model_warnings(model)
    try:
        for theorem in standard_theorems(model):
            verdicts += _decided(model, theorem, options)
        verdicts += _bifurcation(model, options)
    except EpiproofError as error:
        warnings += (f"No further theorem is stated, because {error.cause}.",)
    return Verdicts(tuple(verdicts), model.index_name, warnings)


def _bifurcation(model: Model, options: SearchOptions) -> Iterator[Verdict]:
    parameter = transmission_parameter(model) if model.infected else None
    if parameter is None:
        return
    forward = Theorem("The bifurcation is forward", f"forward({parameter})")
    verdicts = _decided(model, forward, options)
    yield from verdicts
    if verdicts[0].verdict == "proved":
        return
    condition = backward_condition(Study(with_positive_rates(model)), parameter)
    if not isinstance(condition, sp.Gt | sp.Lt):
        return
    for direction, given in (("backward", condition), ("forward", condition.gts < condition.lts)):
        name = f"Where the bifurcation is {direction}"
        theorem = Theorem(name, f"{direction}({parameter})", typed(given))
        # The condition is a guess until it is decided, and may be one that nothing satisfies.
        yield from (v for v in _decided(model, theorem, options) if v.verdict != "inconclusive")


def _decided(model: Model, theorem: Theorem, options: SearchOptions) -> list[Verdict]:
    table = {"name": theorem.name, "holds": theorem.holds, "over": "all"}
    if theorem.given:
        table["given"] = theorem.given
    claim = read_claim(written_claim(table), model)
    general = check_claim(model, claim, options)
    covers_own_values = with_positive_rates(model) == model
    if not claim.over or (general.verdict in _SETTLED and covers_own_values):
        return [general]
    written = written_claim(table | {"name": f"{theorem.name}, at the model's values"})
    here = check_claim(model, read_claim(written.without("over"), model), options)
    if here.verdict not in _SETTLED:
        return [general]
    reason = f"{general.reason} At the model's own values it is {here.verdict}."
    return [replace(general, reason=reason), here]
