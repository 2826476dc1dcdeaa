"""epiproof invariants"""

from __future__ import annotations

from collections.abc import Sequence

import click

from epiproof.analytic.model.model import Model
from epiproof.commands._shared import model_command, progress_bar, seed_option, show_verdicts
from epiproof.testing import invariants
from epiproof.verify.invariants.run import EXAMPLES


@click.command()
@click.option("--examples", default=EXAMPLES, metavar="N", help=f"For each; by default {EXAMPLES}.")
@click.option("--conserved", multiple=True, metavar="S+I+R", help="A total that must not change.")
@seed_option
@model_command
def command(
    model: Model, as_json: bool, examples: int, conserved: Sequence[str], seed: int
) -> None:
    with progress_bar() as progress:
        found = invariants(
            model, examples=examples, seed=seed, conserved=conserved, progress=progress
        )
    show_verdicts(found, model, as_json)
