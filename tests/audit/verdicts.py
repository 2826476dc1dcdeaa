"""Verdicts against the oracle. The provers are called with no search first, so that nothing but
the checker stands between a false claim and its proof."""

import json
import sys
from contextlib import suppress
from pathlib import Path

import epiproof
from audit.oracle import Oracle
from audit.statements import points_of
from audit.truth import admits, truth
from epiproof.analytic.reading.toml.written_claims import written_claim
from epiproof.verify.checker import rules
from epiproof.verify.checker.certificate import Certificate, Refused, certificate_from_dict
from epiproof.verify.checker.judge import judge
from epiproof.verify.claims.check import SearchOptions, check_claim
from epiproof.verify.claims.registry import kind_of, read_claim
from epiproof.verify.prover.at_point import point_hints
from epiproof.verify.prover.prove import Proof, prove, refute
from epiproof.verify.search.search import QUICK

RULES = sorted(path.stem for path in Path(rules.__file__).parent.glob("[a-z]*.py"))
_POINTS = 8
_MANY_STARTS = 1000


def claim_of(model, table):
    return read_claim(written_claim(table, "audit"), model)


def by_provers(study, claim):
    provers = kind_of(claim).provers
    with suppress(epiproof.ComputationError):
        proof = prove(study, claim, provers)
        if isinstance(proof, str) and not claim.over:
            proof = refute(study, claim, {}, provers)
        return proof.certificate if isinstance(proof, Proof) else None
    return None


def by_balls(study, claim):
    with suppress(Refused, epiproof.ComputationError):
        hints = point_hints(study, claim)
        if not isinstance(hints, str):
            certificate = Certificate("at_point", hints)
            judge(study.model, claim, certificate)
            return certificate
    return None


def audit_certificate(tally, specimen, study, table, find, rng):
    """Returns the certificate as it is stored, if `find` gives one."""
    claim = claim_of(study.model, table)
    certificate = find(study, claim)
    heading = "Claims over a box" if "over" in table else "Claims at a point"
    if certificate is None:
        tally.count(heading, "no certificate")
        return None
    stored = json.loads(json.dumps(certificate.to_dict(), allow_nan=False))
    judgement, used = _traced_judgement(study.model, claim, certificate_from_dict(stored))
    tally.count("Accepted certificates by rule", certificate.rule)
    for name in used:
        tally.count("Accepted certificates by file of rules", name)
    tally.count("Accepted certificates by claim", f"{claim.form}, {judgement.verdict}")
    compare(tally, heading, specimen, table, judgement, certificate.witness, rng)
    return stored


def _traced_judgement(model, claim, certificate):
    """With the files of rules whose code ran."""
    modules, before = set(), sys.gettrace()
    sys.settrace(lambda frame, *_: modules.add(frame.f_globals.get("__name__")))
    try:
        judgement = judge(model, claim, certificate)
    finally:
        sys.settrace(before)
    return judgement, [rule for rule in RULES if f"{rules.__name__}.{rule}" in modules]


def audit_check(tally, specimen, model, table, rng):
    """The whole way of `check`, with a short search."""
    verdict = check_claim(model, claim_of(model, table), SearchOptions(effort=QUICK))
    tally.count("Verdicts of check", f"{verdict.verdict}, {verdict.evidence or 'no evidence'}")
    if verdict.verdict in ("proved", "certified", "refuted"):
        witness = verdict.witness.parameters if verdict.witness else None
        compare(tally, "Claims through check", specimen, table, verdict, witness, rng)


def compare(tally, heading, specimen, table, outcome, witness, rng):
    """A proof is tested at points of its box, and a refutation at its witness."""
    holds, is_refuted = table["holds"], outcome.verdict == "refuted"
    if is_refuted:
        oracles = [Oracle(specimen, {str(p): float(x) for p, x in (witness or {}).items()})]
    else:
        oracles = points_of(specimen, table, rng, _POINTS)
    agrees, where = None, {}
    for oracle in oracles:
        answer = truth(oracle, holds)
        if answer is is_refuted:  # unless Newton's method has missed a state
            answer = truth(Oracle(specimen, oracle.values, _MANY_STARTS), holds)
        if is_refuted and not admits(oracle, table.get("given")):
            answer = True if abs(oracle.R0 - 1) > 1e-5 else None
        if answer is not None:
            agrees, where = answer != is_refuted, oracle.values
        if agrees is False:
            break
    cause = f"{outcome.verdict} ({outcome.reason}), but the oracle disagrees at {where}"
    tally.compare(heading, agrees, cause, specimen.tables([table]))
