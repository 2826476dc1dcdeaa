"""How many equilibria there are: elimination finds every form, and each form's roots are
counted."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.disease_free import disease_free_forms
from epiproof.verify.checker.equilibria import endemic_forms
from epiproof.verify.checker.judgement import Step
from epiproof.verify.checker.premises import Conclusion, Premises
from epiproof.verify.checker.rules.long_run import persistence


def counting(premises: Premises, hints: Hints) -> Conclusion:
    """With the hint `persistence`, that rule shows that there is at least one."""
    claim, setting = premises.claim, premises.setting
    wanted = {"exists": (1, sp.oo), "unique": (1, 1)}.get(claim.form) or claim.subject
    if claim.equilibrium == "disease_free" and wanted == (1, sp.oo):
        return Conclusion(True, "It is given in closed form.", premises.reproduction.state.steps)
    if claim.equilibrium == "disease_free":
        forms = disease_free_forms(setting)
    else:
        forms = endemic_forms(setting, premises.facts, hints)
    steps = tuple(step for form in forms for step in form.steps)
    # Two forms can describe one state, so only one of them counts towards the least.
    least, most = max((f.least for f in forms), default=0), sum(f.most for f in forms)
    if hints.get("persistence") and claim.equilibrium == "endemic":
        asked = Premises(setting)
        asked.claim = replace(claim, form="exists")
        least, steps = max(least, 1), (*steps, *persistence(asked, hints["persistence"]).steps)
    if not forms:
        steps = (
            Step("Elimination leaves the steady equations no feasible solution of this kind."),
        )
    amount = f"exactly {least}" if least == most else f"from {least} to {most}"
    reason = f"The number of such feasible solutions of the steady equations is {amount}."
    if claim.form == "count !=":
        if least == most or not least <= claim.subject[0] <= most:
            return Conclusion(not least <= claim.subject[0] <= most, reason, steps)
        raise Refused(f"the number of equilibria was only shown to be {amount}")
    if wanted[0] <= least and most <= wanted[1]:
        return Conclusion(True, reason, steps)
    if most < wanted[0] or least > wanted[1]:
        return Conclusion(False, reason, steps)
    raise Refused(f"the number of equilibria was only shown to be {amount}")
