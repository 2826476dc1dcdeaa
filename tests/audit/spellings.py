"""A model that is rewritten without being changed keeps its R0, equilibria and verdicts."""

import numpy as np
import rewriting

from audit.analyses import audit_R0
from audit.oracle import Oracle
from audit.statements import nameless_statement
from audit.verdicts import claim_of, compare
from epiproof.verify.analysis import analysis_of
from epiproof.verify.checker.judge import judge
from epiproof.verify.study import Study


def audit_rewritten_analysis(tally, specimen, model, analysis, rng):
    rewrite = rng.choice(rewriting.REWRITINGS)
    study = Study(rewrite(model, rng))
    other, oracle = analysis_of(study, 1), Oracle(specimen)
    source = specimen.tables() | {"rewriting": rewrite.__name__}
    tally.count("Rewritings", rewrite.__name__)
    audit_R0(tally, "Rewritten R0", other, oracle, source)
    cause = f"{[each.to_dict() for each in other.equilibria]}"
    agrees = _lacks_none(analysis, other, oracle.scale) and _lacks_none(
        other, analysis, oracle.scale
    )
    tally.compare("Rewritten equilibria", agrees, cause, source)
    if analysis.complete and not other.complete:
        tally.count("Rewritten equilibria", "no longer called complete")


def audit_rewritten_claim(tally, specimen, model, find, rng):
    rewrite, table = rng.choice(rewriting.REWRITINGS), {"holds": nameless_statement(rng)}
    study = Study(rewrite(model, rng))
    claim = claim_of(study.model, table)
    if certificate := find(study, claim):
        judgement = judge(study.model, claim, certificate)
        table["name"] = f"after {rewrite.__name__}"
        compare(tally, "Rewritten claims", specimen, table, judgement, None, rng)


def _lacks_none(analysis, other, scale):
    """If the first list is complete, it has each state of the other, and as stable."""
    for wanted in other.equilibria:
        matches = [
            each
            for each in analysis.equilibria
            if each.kind == wanted.kind
            and np.allclose(_levels(each), _levels(wanted), 1e-6, 1e-10 * scale)
        ]
        if analysis.complete and not matches:
            return False
        if matches and all(
            {each.stability, wanted.stability} == {"stable", "unstable"} for each in matches
        ):
            return False
    return True


def _levels(equilibrium):
    """Sorted, since names and order may have changed."""
    return np.sort(np.concatenate(list(equilibrium.state.values())))
