"""epiproof ensemble"""

from __future__ import annotations

from concurrent.futures import Executor
from pathlib import Path

import click

from epiproof._ensemble import run_plan
from epiproof.analytic.model.arguments import whole
from epiproof.analytic.model.model import Model
from epiproof.commands._shared import model_command, parallel_options, show_files
from epiproof.commands.simulate import _number as number
from epiproof.numeric.parallel import LocalCores
from epiproof.numeric.progress import Progress
from epiproof.reports.ensemble import document, sheet
from epiproof.reports.files import require_writable, write_csv
from epiproof.verify.ensemble import plan


@click.command()
@click.option("--graph", metavar="FILE", help="By default the model's own, or a random one.")
@click.option("--columns", metavar="2,3", help="The columns of an edge list that hold its nodes.")
@click.option("--nodes", metavar="N", help="The size of the random graph; by default 10,000.")
@click.option("--until", required=True, metavar="T", help="The end of a run, which starts at 0.")
@click.option("--at", metavar="10,50", help="Output times; by default 101 from 0 to T.")
@click.option("--runs", default="100", metavar="N", help="The number of runs; by default 100.")
@click.option("--seed", default="0", metavar="S", help="The same seed gives the same result.")
@click.option("--csv", metavar="FILE", help="Also write the means and their errors to this file.")
@click.option("--out", metavar="DIR", help="Also write a report, with figures, in this folder.")
@model_command
@parallel_options
def command(
    model: Model,
    as_json: bool,
    graph: str | None,
    columns: str | None,
    nodes: str | None,
    until: str,
    at: str | None,
    runs: str,
    seed: str,
    executor: Executor | None,
    progress: Progress,
    csv: str | None,
    out: str | None,
) -> None:
    times = None if at is None else [number(part, "--at") for part in at.split(",")]
    job = plan(number(until, "--until"), times, _whole(runs, "--runs"), _whole(seed, "--seed", 0))
    size = None if nodes is None else _whole(nodes, "--nodes")
    if csv is not None:
        require_writable(Path(csv))
    if out is not None:
        require_writable(Path(out, "report.tex"))
    is_local = isinstance(executor, LocalCores)
    result = run_plan(model, graph, job, columns, size, executor, progress, is_local)
    data, files = result.to_dict(), []
    if csv is not None:
        write_csv(Path(csv), *sheet(result))
        files.append(Path(csv))
    if out is not None:
        from epiproof.reports.document.write import write_document

        files += write_document(document(result), Path(out), data)
    show_files(data, result, files, as_json)


def _whole(text: str, option: str, least: int = 1) -> int:
    try:
        return whole(int(text), option, least)
    except ValueError:
        return whole(text, option, least)
