"""The audit of one generated model, and of one known theorem."""

import random

import epiproof
from audit.analyses import audit_analysis
from audit.families import specimen
from audit.forgeries import audit_forgeries
from audit.oracle import Oracle
from audit.spellings import audit_rewritten_analysis, audit_rewritten_claim
from audit.statements import FOR_BALLS, draw_box, draw_statement
from audit.verdicts import audit_certificate, audit_check, by_balls, by_provers
from epiproof.verify.analysis import analysis_of
from epiproof.verify.claims.check import SearchOptions, check_claim
from epiproof.verify.claims.registry import read_claims
from epiproof.verify.study import Study

# These cost several times what the rest does. Both numbers are prime to that of the families.
_REWRITTEN_EVERY, _CHECKED_EVERY = 7, 10


def audit_model(seed, tally):
    """At the model's own values: its analysis, and a claim decided by ball arithmetic."""
    drawn, rng = specimen(seed), random.Random(f"point {seed}")
    tally.count("Models", "analysed")
    for feature in drawn.features:
        tally.count("Models with", feature)
    study = Study(epiproof.load(drawn.tables()))
    with tally.guard("Analyses", drawn.tables()):
        analysis = analysis_of(study, 1)
        audit_analysis(tally, drawn, analysis)
        if seed % _REWRITTEN_EVERY == 0:
            audit_rewritten_analysis(tally, drawn, study.model, analysis, rng)
            audit_rewritten_claim(tally, drawn, study.model, by_balls, rng)
    table = {"holds": draw_statement(drawn, Oracle(drawn), rng, 0.5, FOR_BALLS)}
    with tally.guard("Claims at a point", drawn.tables([table])):
        if stored := audit_certificate(tally, drawn, study, table, by_balls, rng):
            audit_forgeries(tally, drawn, table, stored, rng, offers=1)


def audit_proof(seed, tally, holds=None):
    """A claim given to the symbolic provers, most often over a box. By default it is drawn."""
    drawn, rng = specimen(seed), random.Random(f"proof {seed}")
    tally.count("Models", "given to the provers")
    study, oracle = Study(epiproof.load(drawn.tables())), Oracle(drawn)
    if holds or rng.random() < 0.7:
        table = draw_box(drawn, oracle, holds or draw_statement(drawn, oracle, rng, 0.9), rng)
    else:
        table = {"holds": draw_statement(drawn, oracle, rng, 0.4)}
    with tally.guard("Provers", drawn.tables([table])):
        if stored := audit_certificate(tally, drawn, study, table, by_provers, rng):
            audit_forgeries(tally, drawn, table, stored, rng, offers=3)
        if seed % _CHECKED_EVERY == 1:
            audit_check(tally, drawn, study.model, table, rng)
        if seed % _REWRITTEN_EVERY == 2:
            audit_rewritten_claim(tally, drawn, study.model, by_provers, rng)


def audit_theorem(path, position, tally):
    """The whole search runs even against a proof. The claim's name begins with the answer."""
    model = epiproof.load(path)
    claim = read_claims(model)[position]
    source = {"file": path.name, "claim": claim.name}
    with tally.guard("Theorems", source):
        verdict = check_claim(model, claim, SearchOptions(doubts_proofs=True))
        is_true = claim.name.startswith("true")
        tally.count("Theorems", f"{'true' if is_true else 'false'}, {verdict.verdict}")
        if verdict.verdict in (("refuted",) if is_true else ("proved", "certified")):
            tally.fault(f"Theorems: {verdict.verdict}. {verdict.reason}", source)
