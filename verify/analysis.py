"""R0, the equilibria and their stability at the model's parameter values."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from epiproof.analytic.model.arguments import whole
from epiproof.analytic.model.claims import EquilibriumKind
from epiproof.analytic.model.display import Plotted
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import TIME, Var
from epiproof.numeric.equilibria import SteadyState
from epiproof.verify.findings import findings
from epiproof.verify.prover.at_point_lists import CheckedStudy
from epiproof.verify.roots.search import Root
from epiproof.verify.roots.spectrum import Stability
from epiproof.verify.study import Study

MAX_ROOTS = 1000


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """`state` has one value for each class. Compartments in `growing` grow for ever without
    touching the others, and are left out. `reason` says why a verdict or certificate is missing."""

    kind: EquilibriumKind
    means: dict[str, float]
    couplings: dict[str, float | np.ndarray]
    state: dict[str, np.ndarray] = field(repr=False)
    stability: Stability
    unstable_roots: int | None
    certified: bool
    roots: tuple[Root, ...]
    growing: tuple[str, ...] = ()
    reason: str = ""

    def to_dict(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "means": self.means,
            "couplings": {name: np.asarray(u).tolist() for name, u in self.couplings.items()},
            "stability": self.stability,
            "unstable_roots": self.unstable_roots,
            "certified": self.certified,
            "roots": [root.to_dict() for root in self.roots],
            "growing": list(self.growing),
            "reason": self.reason,
        }


@dataclass(frozen=True, eq=False)
class Analysis(Plotted):
    """`complete` says that the checker showed that no feasible equilibrium can be missing. For
    continuous classes, `quadrature_error` estimates the relative error of the means."""

    model: Model = field(repr=False)
    R0: float | None
    equilibria: tuple[Equilibrium, ...]
    complete: bool
    findings: tuple[str, ...]
    quadrature_error: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return {
            "R0": self.R0,
            "equilibria": [equilibrium.to_dict() for equilibrium in self.equilibria],
            "complete": self.complete,
            "findings": list(self.findings),
            "quadrature_error": self.quadrature_error,
        }


def analyze(model: Model, roots: int = 5) -> Analysis:
    return analysis_of(Study(model), roots)


def analysis_of(study: Study, roots: int = 5) -> Analysis:
    """The equilibria are in the order of `study.equilibria.points`."""
    roots = whole(roots, "roots", 1, MAX_ROOTS)
    checked = CheckedStudy(study)
    is_complete = checked.complete_lists()
    equilibria = tuple(_equilibrium(checked, point, roots) for point in study.equilibria.points)
    notes, error = findings(study), None
    if study.instance.is_discretised and equilibria:
        equilibria, error = _with_finer_rule(study, equilibria)
        notes += (
            f"Equilibria and roots are those of the model discretised on "
            f"{study.instance.class_count} classes; a finer rule changes the means by {error:.0e} "
            "of their size.",
        )
    return Analysis(study.model, study.R0, equilibria, is_complete, notes, error)


def _equilibrium(checked: CheckedStudy, point: SteadyState, wanted: int) -> Equilibrium:
    study = checked.study
    found = study.spectrum(point, wanted)
    stability, unstable, reason = found.stability, found.unstable, found.reason
    count = checked.unstable_roots(point, stability)
    if isinstance(count, int):  # the proof outranks the count in doubles
        stability, unstable = "unstable" if count else "stable", count
    elif stability != "inconclusive":
        reason = "; ".join(filter(None, (reason, f"not certified, because {count}")))
    growing = study.growing(point)
    rows = zip(study.model.compartments, study.whole_state(point.state))
    state = {var.label: row for var, row in rows if var not in growing}
    probability = study.instance.floats.probability
    return Equilibrium(
        point.kind,
        {name: _mean(row, probability) for name, row in state.items()},
        _couplings(study, point, growing),
        state,
        stability,
        unstable,
        isinstance(count, int),
        found.roots,
        tuple(var.label for var in growing),
        reason,
    )


def _mean(row: np.ndarray, probability: np.ndarray) -> float:
    return float(row[0] if (row == row[0]).all() else row @ probability)


def _couplings(
    study: Study, point: SteadyState, growing: list[Var]
) -> dict[str, float | np.ndarray]:
    system = study.instance.system
    named = {c.symbol: system.uncoupled(c.symbol) for c in system.couplings} | dict(
        system.observables
    )
    resting = {var: expr for var, expr in named.items() if not expr.has(*growing, TIME)}
    values = study.at_rest(tuple(resting.values()), point.state)
    return {var.label: row if var.per_class else float(row[0]) for var, row in zip(resting, values)}


def _with_finer_rule(
    study: Study, equilibria: tuple[Equilibrium, ...]
) -> tuple[tuple[Equilibrium, ...], float]:
    """Withdraws each verdict that the discretisation may have made."""
    finer, error, checked = Study(study.model, refined=True), 0.0, []
    is_matched = [p.kind for p in finer.equilibria.points] == [e.kind for e in equilibria]
    for position, equilibrium in enumerate(equilibria):
        doubt = "" if is_matched else "a finer quadrature finds other equilibria"
        if is_matched:
            point = finer.equilibria.points[position]
            means, others = (
                s.equilibria.points[position].state @ s.instance.floats.probability
                for s in (study, finer)
            )
            error = max(error, float((np.abs(means - others) / (np.abs(others) + 1e-300)).max()))
            if finer.spectrum(point, 0).stability != equilibrium.stability:
                doubt = "a finer quadrature gives another verdict"
        if position == 0 and equilibrium.stability == "stable" and (study.R0 or 0) > 1:
            doubt = "R0 exceeds 1 only through degrees beyond the quadrature's reach"
        withdrawn = replace(
            equilibrium, stability="inconclusive", unstable_roots=None, reason=doubt
        )
        checked.append(withdrawn if doubt else equilibrium)
    return tuple(checked), error
