"""Helpers that tests of every layer share."""

from pathlib import Path

import pytest

from epiproof.analytic.reading.files import model_from_tables
from epiproof.analytic.reading.settings import with_settings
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


def shared_file(relative):
    """A third party's file, which is never committed; the test skips where it is absent."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"{relative} is not available")
    return path
