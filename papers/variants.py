"""Variants of a bundled model."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from typing import Any

import epiproof
from epiproof import Model
from epiproof.papers.catalog import bundled_file
from epiproof.verify.study import Study


def tables_of(name: str) -> dict[str, Any]:
    """A bundled model's tables, without its claims."""
    tables = tomllib.loads(bundled_file(name).read_text("utf-8"))
    return {key: value for key, value in tables.items() if key != "claims"}


def variant(name: str, settings: Mapping[str, object] | None = None, **tables: object) -> Model:
    """With these tables in place of its own; None drops one."""
    merged = {key: value for key, value in (tables_of(name) | tables).items() if value is not None}
    return epiproof.load(merged, settings)


def reproduction_number(model: Model) -> float:
    """The R0 that `analyze` gives, without the cost of the equilibria and their roots."""
    number = Study(model).R0
    assert number is not None
    return number


def scalar_values(model: Model) -> dict[str, float]:
    return {str(name): float(x) for name, x in model.parameters if not isinstance(x, tuple)}
