"""epiproof report"""

from __future__ import annotations

from concurrent.futures import Executor

import click

from epiproof._api import report
from epiproof.analytic.model.model import Model
from epiproof.commands._shared import model_command, parallel_options, seed_option, show_files
from epiproof.numeric.progress import Progress


@click.command()
@click.option("--out", default="out", metavar="DIR", help="The report's folder; by default `out`.")
@click.option("--until", type=float, metavar="T", help="The end of the time courses.")
@click.option("--no-claims", is_flag=True, help="Leave out the claims or the theorems.")
@seed_option
@model_command
@parallel_options
def command(
    model: Model,
    as_json: bool,
    out: str,
    until: float | None,
    no_claims: bool,
    seed: int,
    executor: Executor | None,
    progress: Progress,
) -> None:
    files = report(
        model,
        out,
        until=until,
        claims=not no_claims,
        seed=seed,
        executor=executor,
        progress=progress,
    )
    show_files({}, "", files, as_json)
