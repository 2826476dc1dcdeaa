"""The command line. A command's module loads only when that command runs."""

from __future__ import annotations

import sys
from importlib import import_module

import click

COMMANDS = {
    "report": "Write a checked report on a model, in LaTeX, HTML and PDF.",
    "models": "List the bundled models.",
    "new": "Copy a bundled model to start from.",
    "derive": "Derive R0, the equilibria and the characteristic equation.",
    "analyze": "Find the equilibria, their roots and their stability.",
    "simulate": "Integrate the model from its initial history.",
    "check": "Prove, certify or refute the model's claims.",
    "theorems": "State the model's standard theorems, and decide each.",
    "recheck": "Run the checker alone on a file of certificates.",
    "boundary": "Find where stability changes along a parameter.",
    "sweep": "Tabulate R0, the endemic level and stability over a grid.",
    "ensemble": "Run the model's flows stochastically on a graph.",
    "invariants": "Run property tests generated from the model.",
    "growth": "Derive the degree distribution of a growth rule.",
    "reproduce": "Check a bundled paper's claims and draw its figures.",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"epiproof.commands.{cmd_name}").command
        command.help = command.help or COMMANDS[cmd_name]
        return command

    def invoke(self, ctx: click.Context) -> object:
        as_json = "--json" in ctx.args
        try:
            return super().invoke(ctx)
        except click.UsageError as error:
            if as_json:
                import json

                click.echo(json.dumps({"error": error.format_message()}))
            raise

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="epiproof")
def cli() -> None:
    """Derive, check and report on epidemic models.

    MODEL is a TOML file, an SBML file, or a name that `epiproof models` lists.
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy console cannot show Greek letters
            stream.reconfigure(errors="backslashreplace")
    cli(prog_name="epiproof")
