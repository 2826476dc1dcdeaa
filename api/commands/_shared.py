"""Options, output and error handling that all commands share."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from typing import Any

import click

from epiproof._api import load
from epiproof.analytic.errors import EpiproofError, InputError
from epiproof.analytic.model import Model
from epiproof.analytic.reading.files import parse_toml
from epiproof.numeric.progress import Progress, silent
from epiproof.reports.files import strict_json

Action = Callable[..., None]


def common_options(action: Action) -> Action:
    """Adds --set, --infected and --json, and turns the product's errors into exit statuses."""

    @click.option(
        "--set", "settings", multiple=True, metavar="NAME=VALUE", help="Change a parameter."
    )
    @click.option("--infected", metavar="E,I", help="Name the infected compartments.")
    @click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
    @wraps(action)
    def guarded(**options: Any) -> None:
        try:
            action(**options)
        except EpiproofError as error:
            click.echo(f"error: {error}", err=True)
            if options["as_json"]:
                click.echo(strict_json({"error": str(error)}))
            sys.exit(2 if isinstance(error, InputError) else 3)

    return guarded


def model_command(action: Action) -> Action:
    """As `common_options`, with the argument MODEL. `action` gets `model` and `as_json`."""

    @click.argument("source", metavar="MODEL")
    @common_options
    @wraps(action)
    def loaded(source: str, settings: Sequence[str], infected: str | None, **options: Any) -> None:
        action(model=load_model(source, settings, infected), **options)

    return loaded


def load_model(source: str, settings: Sequence[str], infected: str | None) -> Model:
    names = None if infected is None else [n.strip() for n in infected.split(",") if n.strip()]
    return load(source, parse_settings(settings), names)


def parse_settings(settings: Sequence[str]) -> dict[str, Any]:
    values = {}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"`--set {setting}` has no value", "write `--set name=value`")
        is_list = text.startswith("[")
        values[name] = parse_toml(f"value = {text}", "--set").value["value"] if is_list else text
    return values


def show(data: Any, text: object, as_json: bool) -> None:
    click.echo(strict_json(data) if as_json else str(text))


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Bars on standard error, where that is a terminal."""
    if not sys.stderr.isatty():
        yield silent
        return
    from rich import progress
    from rich.console import Console
    from rich.markup import escape

    with progress.Progress(console=Console(stderr=True), transient=True) as bars:
        tasks: dict[str, progress.TaskID] = {}

        def update(task: str, done: int, total: int) -> None:
            if task not in tasks:
                tasks[task] = bars.add_task(escape(task), total=total)
            bars.update(tasks[task], completed=done, total=total, visible=done < total)

        yield update
