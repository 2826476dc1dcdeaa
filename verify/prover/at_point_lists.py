"""Asks the checker for complete lists of equilibria, and for each one's count of roots."""

from __future__ import annotations

from sympy import Expr

from epiproof.numeric.equilibria import SteadyState
from epiproof.verify.checker.balls.point import CheckedPoint, named
from epiproof.verify.checker.balls.survey import complete_list, refusing_misfits, unstable_roots
from epiproof.verify.checker.certificate import Refused
from epiproof.verify.prover.at_point import state_hints, structure_hints, why_no_hints
from epiproof.verify.study import Study

_MAX_SHOWN = 64
_MAX_CLASSES = 20_000  # a list of more would take longer than the rest of an analysis


def complete_lists(study: Study) -> bool:
    """Whether no feasible equilibrium is missing from the study. It takes over each list that the
    checker shows to be complete, and learns why there is no other."""
    equilibria = study.equilibria
    if reason := why_no_hints(study, _MAX_CLASSES):
        equilibria.judged(f"The list of equilibria is not shown to be complete, because {reason}")
        return False
    states = [state_hints(study, point) for point in equilibria.points]
    checked = CheckedPoint(study.model, structure_hints(study) | {"equilibria": states})
    doubts = {}
    for kind in ("disease_free", "endemic") if study.model.infected else ("equilibrium",):
        try:
            found = complete_list(checked, kind)
        except Refused as refusal:
            doubts[kind] = str(refusal)
            continue
        if len(found) > _MAX_SHOWN:
            doubts[kind] = f"there are {len(found)} in all"
        elif not study.adopt(kind, found):
            doubts[kind] = "it is not clear which compartments may be negative"
    lacking = named(next(iter(doubts))) if len(doubts) == 1 else "equilibrium"
    lacking = lacking.replace("equilibrium", "equilibria")
    reasons = "; and ".join(dict.fromkeys(doubts.values()))
    equilibria.judged(reasons and f"The list of {lacking} may not be complete: {reasons}")
    return not doubts


def certified_count(study: Study, point: SteadyState, stability: str) -> int | str:
    """How many roots lie on the right, with none on the axis; or why that was not shown.
    `stability` comes from doubles, and only saves a count that would fail."""
    if reason := why_no_hints(study):
        return reason
    if stability in ("marginal", "inconclusive") or study.function(point).shared_zeros:
        return "a root lies on or near the imaginary axis"
    hints = structure_hints(study) | {"equilibria": [state_hints(study, point, with_contour=True)]}
    try:
        return unstable_roots(CheckedPoint(study.model, hints), point.kind)
    except Refused as refusal:
        return str(refusal)


def is_shown_positive(study: Study, point: SteadyState, expr: Expr) -> bool:
    """Whether the checker shows that the expression exceeds 0 there, in every class."""
    hints = structure_hints(study) | {"equilibria": [state_hints(study, point)]}
    checked = CheckedPoint(study.model, hints)
    try:
        with refusing_misfits():
            return all(checked.row(expr, checked.hinted(0)) > 0)
    except Refused:
        return False
