"""epiproof recheck"""

from __future__ import annotations

import sys

import click

from epiproof._api import recheck
from epiproof.analytic.model.model import Model
from epiproof.commands._shared import model_command, print_verdicts


@click.command()
@model_command
@click.argument("file", metavar="FILE")
def command(model: Model, as_json: bool, file: str) -> None:
    found = recheck(model, file)
    print_verdicts(found, model, as_json)
    sys.exit(0 if all(verdict.evidence == "checked" for verdict in found) else 1)
