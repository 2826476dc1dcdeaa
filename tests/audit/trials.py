"""The audit of one generated model, and of one file of theorems."""

import random

import epiproof
from audit.analyses import audit_analysis
from audit.families import specimen
from audit.forgeries import audit_forgeries
from audit.oracle import Oracle
from audit.spellings import audit_spelling
from audit.statements import draw_box, draw_statement
from audit.verdicts import audit_certificate, audit_check, by_balls, by_provers
from epiproof.verify.analysis import analysis_of
from epiproof.verify.claims.check import SearchOptions, check_claim
from epiproof.verify.claims.registry import read_claims
from epiproof.verify.study import Study

# These cost several times what the rest does. Both numbers are prime to that of the families.
_REWRITTEN_EVERY, _CHECKED_EVERY = 4, 15


def audit_model(seed, tally):
    drawn, rng = specimen(seed), random.Random(f"claims {seed}")
    tally.count("Models", "in all")
    for feature in drawn.features:
        tally.count("Models with", feature)
    study, oracle = Study(epiproof.load(drawn.tables())), Oracle(drawn)
    with tally.guard("Analyses", drawn.tables()):
        analysis = analysis_of(study, 1)
        audit_analysis(tally, drawn, analysis)
        if seed % _REWRITTEN_EVERY == 0:
            audit_spelling(tally, drawn, study.model, analysis, rng)

    def statement(share_true):
        return draw_statement(drawn, oracle, rng, share_true)

    attempts = [
        ({"holds": statement(0.5)}, by_balls),
        ({"holds": statement(0.4)}, by_provers),
        (draw_box(drawn, oracle, statement(0.9), rng), by_provers),
    ]
    for table, find in attempts:
        with tally.guard("Provers", drawn.tables([table])):
            if stored := audit_certificate(tally, drawn, study, table, find, rng):
                audit_forgeries(tally, drawn, table, stored, rng, offers=1)
    if seed % _CHECKED_EVERY == 1:
        table = {"holds": statement(0.5)}
        if rng.random() < 0.5:
            table = draw_box(drawn, oracle, table["holds"], rng)
        with tally.guard("Claims through check", drawn.tables([table])):
            audit_check(tally, drawn, study.model, table, rng)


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
