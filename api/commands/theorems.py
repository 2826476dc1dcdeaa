"""epiproof theorems"""

from __future__ import annotations

from concurrent.futures import Executor

import click

from epiproof._api import theorems
from epiproof.analytic.model.model import Model
from epiproof.commands._shared import (
    certificates_option,
    model_command,
    parallel_options,
    print_verdicts,
    seed_option,
)
from epiproof.numeric.progress import Progress


@click.command()
@certificates_option
@seed_option
@model_command
@parallel_options
def command(
    model: Model,
    as_json: bool,
    certificates: str | None,
    seed: int,
    executor: Executor | None,
    progress: Progress,
) -> None:
    found = theorems(
        model, certificates=certificates, seed=seed, executor=executor, progress=progress
    )
    print_verdicts(found, model, as_json, certificates)
