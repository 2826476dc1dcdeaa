"""epiproof sweep"""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from pathlib import Path

import click

from epiproof._api import sweep
from epiproof.analytic.model.model import Model
from epiproof.commands._shared import model_command, parallel_options, parse_ranges, show_files
from epiproof.numeric.progress import Progress
from epiproof.reports.files import require_writable, write_csv
from epiproof.reports.sections.scans import sweep_sheet


@click.command()
@click.option("--vary", multiple=True, metavar="tau=1..100:20", help="A range, and its points.")
@click.option(
    "--csv", type=click.Path(path_type=Path), metavar="FILE", help="Also write the rows here."
)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Also write a report with heat maps, and sweep.csv.",
)
@model_command
@parallel_options
def command(
    model: Model,
    as_json: bool,
    vary: Sequence[str],
    csv: Path | None,
    out: Path | None,
    executor: Executor | None,
    progress: Progress,
) -> None:
    files = [path for path in (csv, out and out / "sweep.csv") if path]
    for path in files:
        require_writable(path)
    found = sweep(model, parse_ranges(vary, "tau=1..100:20"), executor=executor, progress=progress)
    for path in files:
        write_csv(path, *sweep_sheet(found))
    if out is not None:
        from epiproof.reports.document.write import write_document
        from epiproof.reports.documents import sweep_document

        files += write_document(sweep_document(found), out, found.to_dict())
    show_files(found.to_dict(), found, files, as_json)
