"""Options, output and error handling that all commands share."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from epiproof._api import load
from epiproof.analytic.model.errors import EpiproofError, InputError
from epiproof.analytic.model.model import Model
from epiproof.analytic.reading.files import parse_toml
from epiproof.numeric.progress import Progress, silent
from epiproof.reports.files import strict_json
from epiproof.verify.verdict import Verdicts

if TYPE_CHECKING:
    from rich.progress import Progress as Bars

Action = Callable[..., None]
_BARS: list[Bars] = []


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


certificates_option = click.option(
    "--certificates", metavar="FILE", help="Also write the certificates, for `epiproof recheck`."
)
seed_option = click.option(
    "--seed", default=0, metavar="S", help="The same seed gives the same result."
)


def parallel_options(action: Action) -> Action:
    """Adds --workers and --scheduler. `action` gets `executor` and `progress`."""

    @click.option(
        "--workers",
        "cores",
        type=click.IntRange(1, 1024),
        metavar="N",
        help="Local cores; by default all.",
    )
    @click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
    @wraps(action)
    def in_parallel(cores: int | None, scheduler: str | None, **options: Any) -> None:
        from epiproof.numeric.parallel import workers

        if cores and scheduler:
            raise InputError("--workers and --scheduler exclude each other", "give one of them")
        with workers(cores, scheduler) as executor, progress_bar() as progress:
            action(executor=executor, progress=progress, **options)

    return in_parallel


def load_model(source: str, settings: Sequence[str], infected: str | None) -> Model:
    names = None if infected is None else [n.strip() for n in infected.split(",") if n.strip()]
    return load(source, parse_settings(settings), names)


def parse_settings(settings: Sequence[str]) -> dict[str, object]:
    values: dict[str, object] = {}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"`--set {setting}` has no value", "write `--set name=value`")
        is_list = text.startswith("[")
        values[name] = parse_toml(f"value = {text}", "--set").value["value"] if is_list else text
    return values


def parse_ranges(ranges: Sequence[str], example: str) -> dict[str, str]:
    pairs = [(name.strip(), span) for name, _, span in (text.partition("=") for text in ranges)]
    if not pairs or not all(span for _, span in pairs):
        raise InputError("a range is missing", f"write `--vary {example}`")
    if len(found := dict(pairs)) < len(pairs):
        raise InputError("a parameter is varied twice", "give each one range")
    return found


def show_files(data: dict[str, object], text: object, files: Sequence[Path], as_json: bool) -> None:
    lines = [] if as_json else [str(text), *(f"wrote {path}" for path in files)]
    show(data | {"files": list(map(str, files))}, "\n".join(filter(None, lines)), as_json)


def print_verdicts(found: Verdicts, model: Model, as_json: bool, file: str | None = None) -> None:
    warnings = found.warnings or model.notes
    data = found.to_dict() | {"warnings": warnings}
    text = "" if as_json else "\n".join([*warnings, str(found)])
    if file is None:
        show(data, text, as_json)
    else:
        show_files(data, text, [Path(file)], as_json)


def show_verdicts(found: Verdicts, model: Model, as_json: bool, file: str | None = None) -> None:
    """Exits with 1 if one is refuted or inconclusive."""
    print_verdicts(found, model, as_json, file)
    sys.exit(0 if found.passed else 1)


def show(data: object, text: object, as_json: bool) -> None:
    while _BARS:  # a live bar would swallow what is printed under it
        _BARS.pop().stop()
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
        _BARS.append(bars)
        tasks: dict[str, progress.TaskID] = {}

        def update(task: str, done: int, total: int) -> None:
            if task not in tasks:
                tasks[task] = bars.add_task(escape(task), total=total)
            bars.update(tasks[task], completed=done, total=total, visible=done < total)

        yield update
