"""Local stability, from the linearisation.

Theorem (Hale and Verduyn Lunel 1993, Introduction to Functional Differential Equations, ch. 10). If
the equations are smooth near an equilibrium, it is asymptotically stable if all characteristic
roots are on the left, and unstable if one is on the right. Perturbations keep each conserved total,
so one compartment is first removed for each. The roots are those of the diagonal blocks.
"""

from __future__ import annotations

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import R0, Var, shifted, states
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.equilibria import Form, endemic_forms
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.judgement import Step
from epiproof.verify.checker.matrices import Rows, blocks, restricted
from epiproof.verify.checker.premises import Conclusion, Premises
from epiproof.verify.checker.rules.linear_stability import (
    characteristic,
    instability,
    monic_factors,
    require_stable,
)
from epiproof.verify.checker.setting import Setting
from epiproof.verify.checker.signs import MINUS, NOT_ZERO, PLUS
from epiproof.verify.checker.smoothness import slopes


def reduced_field(setting: Setting, pivots: list[Var], facts: Facts) -> dict[Var, Expr]:
    """Without one compartment for each conserved total."""
    field, totals = dict(setting.field), list(setting.conserved)
    for pivot in pivots:
        total = totals.pop(0)
        if pivot not in field:
            raise Refused(f"{pivot} is not a compartment")
        facts.require(total.diff(pivot), NOT_ZERO, f"a conserved total gives {pivot}")
        value = pivot - total / total.diff(pivot)
        values = {
            copy: facts.simplified(shifted(value, copy.lag)) for copy in setting.at_all_times(pivot)
        }
        field = {x: rate.xreplace(values) for x, rate in field.items() if x != pivot}
        totals = [other.xreplace(values) for other in totals]
        if pivot in setting.stages or any(
            pivot in states(s.inflow) and value.has(x) for x, s in setting.stages.items()
        ):
            raise Refused("a stage of fixed length would feed itself")
    return field


def _rows(setting: Setting, form: Form, facts: Facts, hints: Hints) -> Rows:
    field = reduced_field(setting, hints["pivots"], facts)
    return {x: slopes(rate, form.values, facts) for x, rate in field.items()}


def stability(premises: Premises, hints: Hints) -> Conclusion:
    """`stable` or `unstable`, whichever the hint `stable` says."""
    claim, setting, is_stable = premises.claim, premises.setting, hints["stable"]
    holds = is_stable == (claim.form == "stable")
    if claim.equilibrium == "disease_free":
        return Conclusion(holds, *_at_disease_free(premises, hints))
    steps: list[Step] = []
    for form in _forms(premises, hints, holds):
        rows = _rows(setting, form, form.facts, hints)
        steps += form.steps
        steps += (
            require_stable(rows, setting, form.facts)
            if is_stable
            else [_unstable(rows, setting, form.facts)]
        )
    where = "Every characteristic root is on the left" if is_stable else "A root is on the right"
    return Conclusion(holds, f"{where}.", tuple(steps))


def _forms(premises: Premises, hints: Hints, holds: bool) -> list[Form]:
    if premises.setting.model.classes:
        raise Refused("with classes, the characteristic equation has no fixed degree")
    if hints.get("unsolved") and premises.claim.equilibrium == "endemic":
        forms = [premises.unsolved_endemic()]
    else:
        forms = endemic_forms(premises.setting, premises.facts, hints)
    if not forms or (not holds and not any(form.least for form in forms)):
        raise Refused("it was not shown that the equilibrium exists")
    return forms


def _unstable(rows: Rows, setting: Setting, facts: Facts) -> Step:
    for block in blocks(rows):
        if step := instability(block, setting, facts):
            return step
    raise Refused("no root was shown to be on the right")


def _at_disease_free(premises: Premises, hints: Hints) -> tuple[str, tuple[Step, ...]]:
    setting, reproduction, facts = premises.setting, premises.reproduction, premises.facts
    steps = [*reproduction.state.steps]
    text = (
        "The linearisation is block triangular. The infected block is cooperative, so whatever the "
        "delays and classes, its rightmost root is real and has the sign of R0 − 1:"
    )
    if not hints["stable"]:
        if reproduction.side == PLUS and reproduction.is_threshold and reproduction.splits:
            return "The infected block has a positive root.", (
                *steps,
                Step(text, ((R0, ">", sp.S.One),)),
            )
        return "A root is on the right.", (
            *steps,
            _unstable(_rows(setting, reproduction.state, facts, hints), setting, facts),
        )
    if set(hints["pivots"]) & set(setting.infected):
        raise Refused("an infected compartment was removed")
    rows = _rows(setting, reproduction.state, facts, hints)
    falling = {x for block, signs in reproduction.growths(facts) if signs == MINUS for x in block}
    if falling:
        steps.append(Step(text, ((R0, "<", sp.S.One),)))
    steps += require_stable(restricted(rows, [x for x in rows if x not in falling]), setting, facts)
    return "Every characteristic root is on the left.", tuple(steps)


def oscillation(premises: Premises, hints: Hints) -> Conclusion:
    """The roots of one quadratic factor are complex, and all others are real and to their left."""
    if premises.claim.equilibrium == "disease_free":
        raise Refused("no rule covers the rightmost roots of a disease-free state")
    steps: list[Step] = []
    for form in _forms(premises, hints, True):
        rows = _rows(premises.setting, form, form.facts, hints)
        if any(y.is_delayed for row in rows.values() for y in row):
            raise Refused("with a delay there are infinitely many roots")
        *linear, pair = sorted(monic_factors(characteristic(rows, form.facts)), key=len)
        if len(pair) != 3 or any(len(a) != 2 for a in linear):
            raise Refused("the characteristic polynomial has no single quadratic factor")
        gaps = [4 * pair[2] - pair[1] ** 2, *(a[1] - pair[1] / 2 for a in linear)]
        for gap in gaps:
            form.facts.require(gap, PLUS, "a complex pair lies to the right of all other roots")
        shown = tuple((form.facts.simplified(gap), ">", sp.S.Zero) for gap in gaps)
        steps += [
            *form.steps,
            Step("The quadratic factor has complex roots, right of all others:", shown),
        ]
    return Conclusion(True, "The rightmost roots are a complex pair.", tuple(steps))
