"""epiproof check"""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor

import click

from epiproof._api import check
from epiproof.analytic.model.model import Model
from epiproof.commands._shared import (
    certificates_option,
    model_command,
    parallel_options,
    seed_option,
    show_verdicts,
)
from epiproof.numeric.progress import Progress
from epiproof.verify.claims.check import chosen_claims


@click.command()
@click.option("--claim", "names", multiple=True, metavar="NAME", help="Check only this claim.")
@click.option("--here", is_flag=True, help="Check at the parameters' values, not over the boxes.")
@certificates_option
@seed_option
@model_command
@parallel_options
def command(
    model: Model,
    as_json: bool,
    names: Sequence[str],
    here: bool,
    certificates: str | None,
    seed: int,
    executor: Executor | None,
    progress: Progress,
) -> None:
    found = check(
        chosen_claims(model, names, here),
        certificates=certificates,
        seed=seed,
        executor=executor,
        progress=progress,
    )
    show_verdicts(found, model, as_json, certificates)
