"""epiproof analyze"""

from __future__ import annotations

import click

from epiproof._api import analyze
from epiproof.analytic.model.model import Model
from epiproof.commands._shared import model_command, show


@click.command()
@click.option("--roots", default=5, metavar="N", help="How many roots to list; by default 5.")
@model_command
def command(model: Model, as_json: bool, roots: int) -> None:
    found = analyze(model, roots=roots)
    show(found.to_dict(), found, as_json)
