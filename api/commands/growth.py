"""epiproof growth"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import click

from epiproof._growth import DEFAULT_UNTIL, run
from epiproof.analytic.model.errors import InputError
from epiproof.commands._shared import (
    common_options,
    load_model,
    parse_settings,
    progress_bar,
    show_files,
)
from epiproof.reports.files import require_writable


@click.command("growth")
@click.argument("rule")
@click.option("--model", "source", metavar="MODEL", help="Run this model on the growing network.")
@click.option("--until", default=DEFAULT_UNTIL, metavar="T", help="Nodes to add; by default 1000.")
@click.option(
    "--start", type=float, metavar="T0", help="When the epidemic begins; by default T/10."
)
@click.option("--enter", metavar="S", help="The compartment of new nodes, where that is not clear.")
@click.option("--out", type=click.Path(path_type=Path), metavar="DIR", help="Write a report here.")
@common_options
def command(
    rule: str,
    source: str | None,
    until: float,
    start: float | None,
    enter: str | None,
    out: Path | None,
    settings: Sequence[str],
    infected: str | None,
    as_json: bool,
) -> None:
    """Derive the degree distribution of a growth rule.

    RULE is a TOML file, or one of barabasi-albert, accelerating, random-attachment, attractiveness
    and mixture.
    """
    if source is None and infected is not None:
        raise InputError("--infected names compartments of a model", "give one with --model")
    model = None if source is None else load_model(source, (), infected)
    if out is not None:
        require_writable(out / "report.tex")
    with progress_bar() as progress:
        result = run(rule, model, until, start, enter, parse_settings(settings), progress)
    show_files(result.to_dict(), result, [] if out is None else result.report(out), as_json)
