"""Offers each prover's certificates to the checker, under the weakest assumptions first."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.errors import EpiproofError
from epiproof.analytic.model.symbols import R0
from epiproof.verify.checker.certificate import Certificate, Hints, Refused
from epiproof.verify.checker.judge import judge, premises_for
from epiproof.verify.checker.judgement import Judgement
from epiproof.verify.checker.work import OutOfWork, limited
from epiproof.verify.prover import catalog
from epiproof.verify.prover.attempt import Attempt, Prover
from epiproof.verify.prover.grounds import grounds, with_conventions
from epiproof.verify.study import Study

_MAX_STEPS = 10_000  # for each prover, under each set of assumptions
Witness = Mapping[sp.Symbol, sp.Rational]


@dataclass(frozen=True)
class Proof:
    certificate: Certificate
    judgement: Judgement


def prove(study: Study, claim: Claim, provers: Sequence[Prover]) -> Proof | str:
    """Or the hypothesis that was not shown. `study` is at a general point of the claim's box."""
    return _first_accepted(study, claim, provers, True, None)


def refute(study: Study, claim: Claim, values: Witness, provers: Sequence[Prover]) -> Proof | str:
    """By a symbolic argument at the witness `values`, at which `study` already stands."""
    return _first_accepted(study, claim, provers, False, values or None)


def _first_accepted(
    study: Study, claim: Claim, provers: Sequence[Prover], wanted: bool, witness: Witness | None
) -> Proof | str:
    model, obstacles = study.model, []
    here = claim if wanted else replace(claim, over=())
    for hints in _grounds(study, here, provers):
        found: list[str] = []
        try:
            hints = with_conventions(model, here, dict(hints))
            attempt = Attempt(study, premises_for(model, here, hints), wanted, found)
        except Refused as refusal:
            obstacles.append(str(refusal))
            continue
        for prover in provers:
            try:
                with limited(_MAX_STEPS):
                    for rule, own in prover(attempt):
                        certificate = Certificate(rule, {**hints, **own}, witness)
                        judgement = attempt.tried(judge, model, claim, certificate, noted=True)
                        if judgement and (judgement.verdict != "refuted") == wanted:
                            return Proof(certificate, judgement)
                        if found[-1:] == [str(OutOfWork())]:
                            break
            except (Refused, OutOfWork) as refusal:
                found.append(str(refusal))
            except RecursionError:
                found.append("the search for a proof went too deep")
            except EpiproofError as error:
                found.append(error.cause)
        obstacles += found[:1]
    return obstacles[0] if obstacles else "no rule covers it"


def _grounds(study: Study, claim: Claim, provers: Sequence[Prover]) -> Iterator[Hints]:
    """At one point, a general argument may also assume the side of the threshold."""
    keeps_counters = catalog.by_inward_field in provers or catalog.by_decrease in provers
    needs_side = (
        not claim.over and not claim.given.has(R0) and catalog.by_inward_field not in provers
    )
    for hints in grounds(study.model, claim, keeps_counters):
        is_dynamic = claim.equilibrium is not None or catalog.by_persistence in provers
        if not (needs_side and is_dynamic and claim.equilibrium != "disease_free"):
            yield hints
        if needs_side and hints["infections"] is not None and study.R0 not in (None, 1):
            yield hints | {"assumed": [R0 > 1 if study.R0 > 1 else R0 < 1]}
        if needs_side and is_dynamic and claim.equilibrium != "disease_free":
            yield hints
