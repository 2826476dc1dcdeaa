"""Variants of a bundled model."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from typing import Any, TypeAlias

import epiproof
from epiproof import Model
from epiproof.papers.catalog import bundled_file
from epiproof.verify.study import Study

Tables: TypeAlias = dict[str, Any]  # of a model file; each public function takes them


def tables_of(name: str) -> Tables:
    """A bundled model's tables, without its claims."""
    tables = tomllib.loads(bundled_file(name).read_text("utf-8"))
    return {key: value for key, value in tables.items() if key != "claims"}


def variant(name: str, settings: Mapping[str, float] | None = None, **changed: object) -> Tables:
    """With these values, and these tables in place of its own; None drops a table."""
    merged: Tables = {**tables_of(name), **changed}
    tables = {key: table for key, table in merged.items() if table is not None}
    return tables | {"parameters": {**tables["parameters"], **(settings or {})}}


def reproduction_number(model: Model | Tables) -> float:
    """The R0 that `analyze` gives, without the cost of the equilibria and their roots."""
    number = Study(epiproof.load(model)).R0
    assert number is not None
    return number


def scalar_values(model: Model) -> dict[str, float]:
    return {str(name): float(x) for name, x in model.parameters if not isinstance(x, tuple)}
