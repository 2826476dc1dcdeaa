"""R0, the endemic level, the rightmost root and the verdict over a grid of parameters."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import sympy as sp

from epiproof.analytic.model.display import Plotted
from epiproof.analytic.model.errors import EpiproofError
from epiproof.analytic.model.model import Model
from epiproof.analytic.reading.settings import with_values
from epiproof.analytic.structure.structure import structure_of
from epiproof.numeric.cache import cache_folder
from epiproof.numeric.parallel import run_jobs
from epiproof.numeric.progress import Progress, silent
from epiproof.verify.scans.axes import Axis, Ranges, read_axes
from epiproof.verify.study import Study

Row = dict[str, Any]
_CHUNK = 50  # points that start from one another; fixed, so that workers do not change a result
_EMPTY = dict.fromkeys(("R0", "equilibrium", "endemic", "root", "unstable_roots"))


@dataclass(frozen=True, eq=False)
class Sweep(Plotted):
    """`rows` are dictionaries, as in the JSON; the last parameter varies fastest."""

    model: Model = field(repr=False)
    axes: tuple[Axis, ...] = field(repr=False)
    rows: tuple[Row, ...] = field(repr=False)
    warnings: tuple[str, ...] = ()
    resumed: int = 0

    def grid(self, key: str) -> np.ndarray:
        """`R0`, `endemic`, `root`, `stability` or a parameter, with an axis for each parameter."""
        values = [row[key] if key in row else row["parameters"][key] for row in self.rows]
        if key == "root":
            values = [root and complex(root["re"], root["im"]) for root in values]
        is_text = key in ("stability", "equilibrium", "reason")
        cells = values if is_text else [np.nan if value is None else value for value in values]
        return np.array(cells).reshape([axis.count for axis in self.axes])

    def to_dict(self) -> dict[str, Any]:
        return {"rows": list(self.rows), "warnings": list(self.warnings)}


def sweep(
    model: Model, vary: Ranges, progress: Progress = silent, executor: Executor | None = None
) -> Sweep:
    axes = read_axes(model, vary, as_grid=True)
    structure_of(model)  # refuses a model that depends on time
    total = int(np.prod([axis.count for axis in axes]))
    journal = _Journal(model, axes)
    done = journal.read()
    resumed = finished = sum(map(len, done.values()))
    starts = [start for start in range(0, total, _CHUNK) if start not in done]
    points = list(product(*(axis.grid() for axis in axes)))
    work = partial(_rows, model, [axis.symbol for axis in axes])
    for position, rows in run_jobs(work, [points[s : s + _CHUNK] for s in starts], executor):
        done[starts[position]] = rows
        journal.add(starts[position], rows)
        progress("sweep", finished := finished + len(rows), total)
    journal.remove()
    notes = model.notes
    if model.is_continuous:
        notes += ("The verdicts concern the discretised model.",)
    everything = tuple(row for start in sorted(done) for row in done[start])
    return Sweep(model, axes, everything, notes, resumed)


def _rows(model: Model, symbols: list[sp.Symbol], points: Sequence[tuple]) -> list[Row]:
    rows, study = [], None
    for point in points:
        row: Row = {"parameters": {str(s): float(x) for s, x in zip(symbols, point)}, **_EMPTY}
        try:
            study = Study(with_values(model, dict(zip(symbols, point))), study)
            row |= _findings(study)
        except EpiproofError as error:
            row |= {"stability": "inconclusive", "reason": error.cause}
        rows.append(row)
    return rows


def _findings(study: Study) -> Row:
    """Of the endemic state of highest prevalence, or else of the first equilibrium."""
    endemic = study.equilibria.of_kind("endemic")
    points = endemic or study.equilibria.points
    if not points:
        return {"R0": study.R0, "stability": "inconclusive", "reason": "no equilibrium was found"}
    found = study.spectrum(points[0])
    stability, reason = found.stability, found.reason
    if points[0].kind == "disease_free" and stability == "stable" and np.inf == study.R0:
        stability, reason = "inconclusive", "R0 is infinite through degrees beyond the quadrature"
    if len(endemic) > 1:
        reason = reason or f"the highest of {len(endemic)} endemic equilibria"
    return {
        "R0": study.R0,
        "equilibrium": points[0].kind,
        "endemic": study.level(points[0].state) if study.model.infected else None,
        "root": found.roots[0].to_dict() if found.roots else None,
        "unstable_roots": found.unstable,
        "stability": stability,
        "reason": reason,
    }


class _Journal:
    """Finished rows, kept in the cache until the sweep ends. A damaged line is computed again."""

    def __init__(self, model: Model, axes: tuple[Axis, ...]) -> None:
        key = _digest(repr((version("epiproof"), _CHUNK, model, axes)))
        folder = cache_folder()
        self.path: Path | None = folder and folder / f"sweep-{key}.jsonl"

    def read(self) -> dict[int, list[Row]]:
        lines = []
        with suppress(OSError):
            lines = self.path.read_text(errors="replace").splitlines() if self.path else []
        entries = (line.partition(" ") for line in lines)
        return dict(json.loads(text) for digest, _, text in entries if digest == _digest(text))

    def add(self, start: int, rows: list[Row]) -> None:
        text = json.dumps([start, rows])
        if self.path:
            with suppress(OSError), self.path.open("a") as file:
                file.write(f"\n{_digest(text)} {text}")

    def remove(self) -> None:
        if self.path:
            with suppress(OSError):
                self.path.unlink()


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:24]
