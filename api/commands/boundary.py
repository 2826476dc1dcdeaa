"""epiproof boundary"""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from pathlib import Path

import click

from epiproof._api import boundary
from epiproof.analytic.model.model import Model
from epiproof.commands._shared import model_command, parallel_options, parse_ranges, show_files
from epiproof.numeric.progress import Progress


@click.command()
@click.option("--vary", multiple=True, metavar="tau=1..100", help="A range; two give a chart.")
@click.option("--out", metavar="DIR", help="Also write a report, with figures, in this folder.")
@model_command
@parallel_options
def command(
    model: Model,
    as_json: bool,
    vary: Sequence[str],
    out: str | None,
    executor: Executor | None,
    progress: Progress,
) -> None:
    found = boundary(model, parse_ranges(vary, "tau=1..100"), executor=executor, progress=progress)
    files = []
    if out is not None:
        from epiproof.reports.document.write import write_document
        from epiproof.reports.documents import boundary_document

        files = write_document(boundary_document(found), Path(out), found.to_dict())
    show_files(found.to_dict(), found, files, as_json)
