"""epiproof derive"""

from __future__ import annotations

import click

from epiproof._api import derive
from epiproof.analytic.model.model import Model
from epiproof.commands._shared import model_command, show


@click.command()
@model_command
def command(model: Model, as_json: bool) -> None:
    found = derive(model)
    show(found.to_dict() | {"warnings": model.notes} if as_json else None, found, as_json)
