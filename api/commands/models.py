"""epiproof models"""

from __future__ import annotations

import tomllib

import click

from epiproof.commands._shared import common_options, show
from epiproof.papers.catalog import bundled_files


@click.command()
@common_options
def command(as_json: bool, **_: object) -> None:
    titles = {
        name: tomllib.loads(path.read_text("utf-8"))["title"]
        for name, path in bundled_files().items()
    }
    width = max(map(len, titles))
    text = "\n".join(f"{name:{width}}  {title}" for name, title in titles.items())
    show(
        {"models": [{"name": name, "title": title} for name, title in titles.items()]},
        text,
        as_json,
    )
