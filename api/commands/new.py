"""epiproof new"""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

import click

from epiproof.analytic.model.errors import InputError
from epiproof.commands._shared import common_options, show_files
from epiproof.papers.catalog import bundled_file
from epiproof.reports.files import write_atomically


@click.command()
@click.argument("name")
@click.argument("file", type=click.Path(path_type=Path))
@common_options
def command(
    name: str, file: Path, settings: Sequence[str], infected: str | None, as_json: bool
) -> None:
    if settings or infected is not None:
        raise InputError("`new` copies a model as it is", "edit the copy to change it")
    source = bundled_file(name)
    if os.path.lexists(file):
        raise InputError(f"{file} exists, and was left as it is", "choose another name")
    write_atomically(file, source.read_bytes())
    show_files({}, "", [file], as_json)
