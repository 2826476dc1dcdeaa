"""What a reader should know beside the numbers: what is missing or left out, and why."""

from __future__ import annotations

import numpy as np

from epiproof.analytic.algebra.rational import is_zero
from epiproof.analytic.derivations.hypotheses import NO_SLOPE, NO_TERM
from epiproof.analytic.derivations.next_generation import next_generation
from epiproof.analytic.derivations.steady_states import disease_free_branches, families
from epiproof.analytic.model.symbols import has_state
from epiproof.analytic.structure.infections import supports, vanishing
from epiproof.analytic.structure.totals import LinearTotal
from epiproof.numeric.compatibility import history_warnings
from epiproof.numeric.reproduction_number import unmet_hypothesis
from epiproof.verify.roots.function import characteristic_function
from epiproof.verify.roots.spectrum import Spectrum, spectrum
from epiproof.verify.study import Study


def findings(study: Study) -> tuple[str, ...]:
    found = [
        *study.model.notes,
        *_on_R0(study),
        *_on_equilibria(study),
        *_on_conservation(study),
        *_on_work(study),
        *history_warnings(study.instance),
    ]
    return tuple(text[0].upper() + text[1:].removesuffix(".") + "." for text in found)


def why_no_R0(study: Study) -> str:
    core = study.balance.core
    if not study.model.infected:
        return "the model does not list its infected compartments"
    empty = vanishing(core, frozenset(core.infected))
    rates = {var: core.without(rate, empty) for var, rate in core.rate.items()}
    if frozenset() not in supports(core)[0]:
        var = next(var for var in core.infected if not is_zero(rates[var]))
        return (
            "there is no disease-free state: infection enters even when nobody is infected, "
            f"by the term `{core.uncoupled(rates[var])}` of `{var.label}`"
        )
    if study.equilibria.reference is None:
        drifting = [var.label for var, rate in rates.items() if rate != 0 and not has_state(rate)]
        if drifting:
            cause = f"without infection, `{drifting[0]}` never stops changing"
            return f"there is no disease-free state: {cause}"
        return "no disease-free state was found"
    if (blocks := next_generation(study.balance.structure)) is None:
        return NO_TERM
    return unmet_hypothesis(blocks, study.balance, study.equilibria.reference) or NO_SLOPE


def invasion(study: Study) -> Spectrum:
    """Of the infected compartments alone, at the state that R0 refers to."""
    assert study.equilibria.reference is not None
    return spectrum(characteristic_function(study.balance, study.equilibria.reference, True), 0)


def _on_R0(study: Study) -> list[str]:
    if study.R0 is None:
        return [f"There is no R0, because {why_no_R0(study)}"] if study.model.infected else []
    if np.inf == study.R0:
        return ["R0 is infinite: a moment of the degree distribution diverges"]
    found = []
    verdict = invasion(study).stability
    if abs(study.R0 - 1) > 1e-9 and verdict == ("stable" if study.R0 > 1 else "unstable"):
        found.append(
            f"R0 is not a threshold here: the roots show that a small infection "
            f"{'dies out' if verdict == 'stable' else 'grows'}; check the new-infection terms"
        )
    reference = study.equilibria.reference
    if (
        study.model.disease_free
        and reference is not None
        and study.balance.imbalance(reference) > 1e-7
    ):
        found.append("R0 refers to the state in [disease_free], which is not an equilibrium")
    return found


def _on_equilibria(study: Study) -> list[str]:
    structure, equilibria, found = study.balance.structure, study.equilibria, []
    if total := structure.growth:
        rate = study.instance.floats.mean(study.instance.floats.table((total.source,))[0]).item()
        change = "grows without bound" if rate > 0 else "falls without bound"
        return [
            f"There is no equilibrium: {_name(total)} {change}, by {abs(rate):.6g} a unit of time"
        ]
    if not equilibria.points:
        found.append(
            "There is no equilibrium" if equilibria.is_complete else "No equilibrium was found"
        )
    if not equilibria.is_complete:
        found.append(equilibria.doubt)
    growing = {var.label for point in equilibria.points for var in study.growing(point)}
    for name in sorted(growing):
        found.append(f"`{name}` only counts, and grows for ever; it is left out of the equilibrium")
    branches = disease_free_branches(structure) if study.model.infected else None
    if branches and branches[0].chosen and not study.model.disease_free:
        found.append(
            "The disease-free states form a continuum; R0 refers to the one in which everyone is "
            "susceptible, and [disease_free] can name another"
        )
    return found


def _on_work(study: Study) -> list[str]:
    structure, found = study.balance.structure, []
    if any(family.ran_out for family in families(structure)):
        found.append(
            "The search for formulas of the equilibria ran out of work, so some are only computed "
            "as numbers"
        )
    if study.R0 is not None and (blocks := next_generation(structure)) and blocks.ran_out:
        found.append("The search for a formula of R0 ran out of work, so it is only a number")
    if not supports(structure.core)[1]:
        found.append("There are too many combinations of infections to try them all")
    return found


def _on_conservation(study: Study) -> list[str]:
    totals = [total for total in study.balance.structure.totals if total.is_conserved]
    found = [
        f"{_name(total)} is conserved, and is taken "
        f"{'at its compatible value' if total.is_stage else 'from [initial]'}; "
        "its zero root is left out"
        for total in totals
    ]
    if count := len(study.balance.shared_totals):
        transit = "; those in transit are not counted" if study.instance.system.delays else ""
        totals_named = "1 total" if count == 1 else f"{count} totals"
        found.append(
            f"Movement between classes conserves {totals_named}, taken from "
            f"[initial]{transit}; the zero roots are left out"
        )
    return found


def _name(total: LinearTotal) -> str:
    names = [var.label for var, _ in total.weights]
    is_plain = all(weight == 1 for _, weight in total.weights)
    present = f"`{' + '.join(names)}`" if is_plain else "a weighted sum of " + ", ".join(names)
    if total.is_stage:
        return f"{present}, less what entered it during the delay,"
    return f"{present}, with what is held in the delay," if total.memory else present
