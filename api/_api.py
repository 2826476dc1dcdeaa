"""The public functions. Each imports its layer when it is called, to keep start-up short."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from epiproof.analytic.model.arguments import whole
from epiproof.analytic.model.display import Views, use_views
from epiproof.analytic.model.errors import ComputationError, EpiproofError, InputError
from epiproof.analytic.model.model import Model
from epiproof.analytic.reading.files import model_from_tables, read_model
from epiproof.analytic.reading.settings import as_options, with_settings
from epiproof.numeric.progress import Progress, silent
from epiproof.papers.catalog import bundled_model

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from epiproof._simulation import Simulation, Times
    from epiproof.analytic.derivations.derivation import Derivation
    from epiproof.verify.analysis import Analysis
    from epiproof.verify.phase_plane import Limits, PhasePlane
    from epiproof.verify.scans.boundary import Boundary
    from epiproof.verify.scans.sensitivity import Sensitivity
    from epiproof.verify.scans.sweep import Sweep
    from epiproof.verify.verdict import Verdicts

__all__ = [
    "ComputationError",
    "EpiproofError",
    "InputError",
    "Model",
    "analyze",
    "boundary",
    "check",
    "derive",
    "load",
    "phase_plane",
    "recheck",
    "report",
    "sensitivity",
    "simulate",
    "sweep",
    "theorems",
]

Source: TypeAlias = "Model | str | os.PathLike[str] | Mapping[str, object]"


def _views() -> Views:
    from epiproof.reports import views

    return views


use_views(_views)


def load(
    source: Source,
    set: Mapping[str, object] | None = None,
    infected: Sequence[str] | None = None,
) -> Model:
    """A model from a path, a bundled name, a dictionary with the file's tables, or a model.

    `set` changes parameter values, and `infected` replaces the list of infected compartments.
    """
    if isinstance(source, Model):
        if infected is not None:
            raise InputError("`infected` cannot change a loaded model", "load its source again")
        model = source
    elif isinstance(source, Mapping):
        model = model_from_tables(source, infected)
    elif not isinstance(source, str | os.PathLike):
        cause = f"a model cannot be read from a {type(source).__name__}"
        raise InputError(cause, "give a path, a bundled name or a dictionary")
    elif os.path.isfile(source) or Path(source).suffix or Path(source).parent != Path():
        model = read_model(Path(source), infected)
    else:
        model = bundled_model(str(source), infected)
    changed = with_settings(model, set) if set else model
    options = (*model.options, *as_options(model, changed, infected is not None))
    return replace(changed, options=options) if options else changed


def derive(model: Source) -> Derivation:
    """`R0`, `disease_free`, `endemic`, `self_consistency`, `jacobians` and `characteristic`, as
    sympy expressions in which the number of classes stays symbolic."""
    from epiproof.analytic.derivations import derivation

    return derivation.derive(load(model))


def analyze(model: Source, *, roots: int = 5) -> Analysis:
    """`R0`, and the `equilibria` with their stability and their rightmost `roots`."""
    from epiproof.verify import analysis

    return analysis.analyze(load(model), roots)


def simulate(
    model: Source, until: float, at: Times | None = None, *, rtol: float = 1e-8
) -> Simulation:
    """The solution from [initial] at the times `at`; by default 1,001 from 0 to `until`."""
    from epiproof._simulation import simulation

    return simulation(load(model), until, at, rtol)


def check(
    model: Source,
    *,
    claims: Sequence[str] = (),
    certificates: str | os.PathLike[str] | None = None,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Verdicts:
    """A verdict on each of the model's claims, or on those that `claims` names. `certificates`
    names a file for the evidence, which `recheck` reads."""
    from epiproof.verify.claims import check as checking

    chosen = checking.chosen_claims(load(model), [claims] if isinstance(claims, str) else claims)
    options = checking.SearchOptions(whole(seed, "seed"), progress, executor)
    return _with_certificates(chosen, lambda: checking.check(chosen, options), certificates)


def theorems(
    model: Source,
    *,
    certificates: str | os.PathLike[str] | None = None,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Verdicts:
    """States the model's standard theorems, for all positive rates, and gives each a verdict."""
    from epiproof.verify.claims.check import SearchOptions
    from epiproof.verify.theorems import decide

    bare = replace(load(model), claims=())
    options = SearchOptions(whole(seed, "seed"), progress, executor)
    return _with_certificates(bare, lambda: decide.theorems(bare, options), certificates)


def _with_certificates(
    model: Model, decide: Callable[[], Verdicts], file: str | os.PathLike[str] | None
) -> Verdicts:
    from epiproof.reports.files import require_writable, strict_json, write_atomically
    from epiproof.verify.claims.stored import stored_certificates

    if file is None:
        return decide()
    path = _file_path(file)
    require_writable(path)
    if path.exists() and os.path.isfile(model.source) and path.samefile(model.source):
        raise InputError(f"{path} is the model's own file", "choose another name")
    found = decide()
    write_atomically(path, strict_json(stored_certificates(model, found)) + "\n")
    return found


def _file_path(file: object) -> Path:
    if not isinstance(file, str | os.PathLike):
        raise InputError(f"a {type(file).__name__} names no file", "give the certificates' path")
    return Path(file)


def recheck(model: Source, certificates: str | os.PathLike[str]) -> Verdicts:
    """Runs the checker alone on a file of certificates. One that it refuses is `inconclusive`."""
    from epiproof.verify.claims import stored

    return stored.recheck(load(model), _file_path(certificates))


def boundary(
    model: Source,
    vary: Mapping[str, object],
    *,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Boundary:
    """The `crossings` along one range, such as {"tau": (1, 100)}, or the `curves` in two."""
    from epiproof.verify.scans import boundary as finding

    return finding.boundary(load(model), vary, progress, executor)


def sweep(
    model: Source,
    vary: Mapping[str, object],
    *,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Sweep:
    """One of `rows` for each point of a grid, such as {"tau": (1, 100, 20)}."""
    from epiproof.verify.scans import sweep as sweeping

    return sweeping.sweep(load(model), vary, progress, executor)


def sensitivity(model: Source) -> Sensitivity:
    """The normalised sensitivity indices of `R0` and of the `endemic` level, by parameter."""
    from epiproof.verify.scans import sensitivity as indices
    from epiproof.verify.study import Study

    return indices.sensitivity(Study(load(model)))


def phase_plane(
    model: Source,
    x: str | None = None,
    y: str | None = None,
    *,
    degree: float | None = None,
    limits: Limits | None = None,
) -> PhasePlane:
    """Nullclines and the field of two compartments, to `plot`. `degree` picks the class, and
    `limits` is a (low, high) pair for each axis."""
    from epiproof.verify import phase_plane as plane
    from epiproof.verify.study import Study

    return plane.phase_plane(Study(load(model)), x, y, degree, limits)


def report(
    model: Source,
    out: str | os.PathLike[str],
    *,
    until: float | None = None,
    claims: bool = True,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> list[Path]:
    """Writes the report into the folder `out`, and returns its files. `until` ends the time
    courses; `claims=False` leaves out the claims, or without any the standard theorems."""
    from epiproof.reports.document.write import write_document
    from epiproof.reports.documents import model_document
    from epiproof.reports.files import require_writable
    from epiproof.verify.claims.stored import stored_certificates
    from epiproof.verify.dossier import dossier

    require_writable(Path(out, "report.tex"))
    found = dossier(load(model), until, claims, whole(seed, "seed"), progress, executor)
    results = found.to_dict() | {"formulas": found.derivation.to_dict()}
    certificates = stored_certificates(found.analysis.model, found.verdicts)
    more = {"certificates.json": certificates}
    return write_document(model_document(found), Path(out), results, more)
