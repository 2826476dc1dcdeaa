"""All that a report says about a model, computed before anything is rendered."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from epiproof.analytic.derivations.derivation import Derivation, derive
from epiproof.analytic.model.errors import ComputationError
from epiproof.analytic.model.model import Model
from epiproof.numeric.progress import Progress, silent
from epiproof.numeric.simulation.run import Trajectory, simulate
from epiproof.verify.analysis import Analysis, analysis_of
from epiproof.verify.claims.check import SearchOptions, check
from epiproof.verify.claims.registry import read_claims
from epiproof.verify.perturbation import measured_root
from epiproof.verify.phase_plane import PhasePlane, phase_plane, time_to_settle
from epiproof.verify.scans.sensitivity import Sensitivity, sensitivity
from epiproof.verify.study import Study
from epiproof.verify.theorems.decide import theorems
from epiproof.verify.verdict import Verdict

_PLOTTED_ROOTS = 12
_MAX_STEPS = 300_000


@dataclass(frozen=True, eq=False)
class Dossier:
    """`measured` and `spectra` follow the equilibria. `course` is a reason if the run failed."""

    derivation: Derivation
    analysis: Analysis
    measured: tuple[complex | None, ...]
    spectra: tuple[tuple[complex, ...], ...]
    course: Trajectory | str
    plane: PhasePlane | None
    sensitivity: Sensitivity
    verdicts: tuple[Verdict, ...]

    def to_dict(self) -> dict[str, object]:
        data = self.analysis.to_dict()
        for equilibrium, z in zip(data["equilibria"], self.measured):
            equilibrium["measured_root"] = None if z is None else {"re": z.real, "im": z.imag}
        return data | {
            "simulation": None if isinstance(self.course, str) else self.course.to_dict(),
            "sensitivity": self.sensitivity.to_dict(),
            "claims": [verdict.to_dict() for verdict in self.verdicts],
        }


def dossier(
    model: Model,
    until: float | None = None,
    claims: bool = True,
    seed: int = 0,
    progress: Progress = silent,
    executor: Executor | None = None,
) -> Dossier:
    if claims:
        read_claims(model)  # a slip in one is reported before the long work
    study = Study(model)
    analysis, points = analysis_of(study), study.equilibria.points
    course = _course(study, time_to_settle(study) if until is None else until)
    has_plane = len(model.compartments) > 1 and not any(study.instance.delays.values())
    decide = check if model.claims else theorems
    return Dossier(
        derive(model),
        analysis,
        tuple(measured_root(study, point) for point in points),
        tuple(tuple(r.value for r in study.spectrum(p, _PLOTTED_ROOTS).roots) for p in points),
        course,
        phase_plane(study) if has_plane and not isinstance(course, str) else None,
        sensitivity(study),
        decide(model, SearchOptions(seed, progress, executor)).claims if claims else (),
    )


def _course(study: Study, until: float) -> Trajectory | str:
    try:
        times = np.linspace(0, until, 2001) if until > 0 else None
        return simulate(study.instance, until, times, max_steps=_MAX_STEPS)
    except ComputationError as error:
        return error.cause
