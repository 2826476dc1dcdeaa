"""Helpers that tests of every layer share."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from click.testing import CliRunner

from epiproof._cli import cli
from epiproof.analytic.reading.decoding import is_xml, plain_lines
from epiproof.analytic.reading.files import model_from_tables, parse_toml
from epiproof.analytic.reading.sbml.reader import sbml_model
from epiproof.analytic.reading.settings import with_settings
from epiproof.analytic.reading.toml.builder import build_model
from epiproof.papers.catalog import bundled_model

SHARED = Path(__file__).resolve().parents[2] / "shared"
OSCILLATING = {"lambda": 1, "mu": 0.001, "gamma": 0.5, "tau": 50}


def bundled(name, settings=None):
    return with_settings(bundled_model(name), settings or {})


def siqs(settings=None):
    return bundled("delayed-siqs", settings)


def model(equations, infected=(), **tables):
    """A model from keyword tables, as in model({"x": "-a*x"}, parameters={"a": 1})."""
    return model_from_tables({"equations": equations, "infected": list(infected), **tables})


def model_from_text(text, source="model"):
    """A model from the text of a TOML or SBML file."""
    text = plain_lines(text)
    return sbml_model(text, source) if is_xml(text) else build_model(parse_toml(text, source))


def shared_file(relative):
    """A third party's file, which is never committed; the test skips where it is absent."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"{relative} is not available")
    return path


def run(*words):
    """The command line's exit status, standard output and standard error."""
    result = CliRunner().invoke(cli, list(map(str, words)), catch_exceptions=False)
    return result.exit_code, result.stdout, result.stderr


def run_json(*words, status=0):
    code, output, errors = run(*words, "--json")
    assert code == status, errors
    return json.loads(output, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def options(settings):
    return [word for name, value in settings.items() for word in ("--set", f"{name}={value}")]


def overfull_lines(folder):
    """Compiles a report again for its log. Skips without TeX, except in CI."""
    if not shutil.which("pdflatex") and not os.environ.get("CI"):
        pytest.skip("TeX is not installed")
    command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "report.tex"]
    log = subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout
    return [line for line in log.decode("latin-1").splitlines() if line.startswith("Overfull")]
