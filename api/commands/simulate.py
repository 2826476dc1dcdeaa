"""epiproof simulate"""

from __future__ import annotations

from pathlib import Path

import click

from epiproof.analytic.model.errors import InputError
from epiproof.analytic.model.model import Model
from epiproof.commands._shared import model_command, show
from epiproof.numeric.instance import Instance
from epiproof.numeric.simulation.run import simulate
from epiproof.reports.files import write_csv


@click.command()
@click.option("--until", required=True, metavar="T", help="The end of the run, which starts at 0.")
@click.option("--at", metavar="10,50", help="Output times; by default 1,001 from 0 to T.")
@click.option("--rtol", default="1e-8", metavar="1e-8", help="The relative tolerance of a step.")
@click.option("--csv", metavar="FILE", help="Also write the means to this file.")
@model_command
def command(
    model: Model, as_json: bool, until: str, at: str | None, rtol: str, csv: str | None
) -> None:
    times = None if at is None else [_number(part, "--at") for part in at.split(",")]
    run = simulate(Instance(model), _number(until, "--until"), times, _number(rtol, "--rtol"))
    if csv is not None:
        columns = [values.tolist() for values in (run.t, *run.means.values())]
        write_csv(Path(csv), ["t", *run.means], zip(*columns))
    show(run.to_dict(), run, as_json)


def _number(text: str, option: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"`{text}` in {option} is not a number", "write one such as 2.5") from None
