"""Asks the checker for complete lists of equilibria, and for each one's count of roots."""

from __future__ import annotations

from functools import cached_property

from sympy import Expr

from epiproof.analytic.model.claims import EquilibriumKind
from epiproof.numeric.equilibria import SteadyState
from epiproof.verify.checker.balls.point import CheckedPoint, named
from epiproof.verify.checker.balls.survey import complete_list, refusing_misfits, unstable_roots
from epiproof.verify.checker.certificate import Refused
from epiproof.verify.prover.at_point import state_hints, structure_hints, why_no_hints
from epiproof.verify.study import Study

_MAX_SHOWN = 64
_MAX_CLASSES = 10_000  # a list of more would take longer than the rest of an analysis


class CheckedStudy:
    def __init__(self, study: Study) -> None:
        self.study = study

    @cached_property
    def _point(self) -> CheckedPoint:
        states = [state_hints(self.study, point) for point in self.study.equilibria.points]
        return CheckedPoint(self.study.model, structure_hints(self.study) | {"equilibria": states})

    def complete_lists(self) -> bool:
        """Whether no feasible equilibrium is missing from the study. It takes over each list that
        the checker shows to be complete, and learns why there is no other."""
        kinds: list[EquilibriumKind] = ["equilibrium"]
        if self.study.model.infected:
            kinds = ["disease_free", "endemic"]
        doubts = {kind: doubt for kind in kinds if (doubt := self._doubt(kind))}
        subject = named(next(iter(doubts))) if len(doubts) == 1 else "equilibrium"
        subject = subject.replace("equilibrium", "equilibria")
        reasons = "; and ".join(dict.fromkeys(doubts.values()))
        self.study.equilibria.judged(reasons and f"The list of {subject} may lack some: {reasons}")
        return not doubts

    def _doubt(self, kind: EquilibriumKind) -> str:
        if reason := why_no_hints(self.study, _MAX_CLASSES):
            return reason
        try:
            found = complete_list(self._point, kind)
        except Refused as refusal:
            return str(refusal)
        if len(found) > _MAX_SHOWN:
            return f"there are {len(found)} in all"
        if not self.study.adopt(kind, found):
            return "it is not clear which compartments may be negative"
        return ""

    def unstable_roots(self, point: SteadyState, stability: str) -> int | str:
        """How many lie on the right, with none on the axis; or why that was not shown.
        `stability` comes from doubles, and only saves a count that would fail."""
        if reason := why_no_hints(self.study):
            return reason
        if stability in ("marginal", "inconclusive") or self.study.function(point).shared_zeros:
            return "a root lies on or near the imaginary axis"
        hint = state_hints(self.study, point, with_contour=True)
        try:
            return unstable_roots(self._point, hint, point.kind)
        except Refused as refusal:
            return str(refusal)

    def is_positive(self, expr: Expr, point: SteadyState) -> bool:
        """Whether the checker shows that the expression exceeds 0 there, in every class."""
        try:
            with refusing_misfits():
                state = self._point.near(state_hints(self.study, point))
                return all(self._point.row(expr, state) > 0)
        except Refused:
            return False
