"""The public functions. Each imports its layer when it is called, to keep start-up short."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from epiproof.analytic.errors import ComputationError, EpiproofError, InputError
from epiproof.analytic.model import Model
from epiproof.analytic.reading.files import model_from_tables, read_model
from epiproof.analytic.reading.settings import with_settings
from epiproof.papers.catalog import bundled_file

__all__ = ["ComputationError", "EpiproofError", "InputError", "Model", "load"]

Source: TypeAlias = "Model | str | os.PathLike[str] | Mapping[str, Any]"


def load(
    source: Source,
    set: Mapping[str, Any] | None = None,
    infected: Sequence[str] | None = None,
) -> Model:
    """A model from a path, a bundled name, a dictionary with the file's tables, or a model.

    `set` changes parameter values, and `infected` replaces the list of infected compartments.
    """
    if isinstance(source, Model):
        if infected is not None:
            raise InputError("`infected` cannot change a loaded model", "load its source again")
        model = source
    elif isinstance(source, Mapping):
        model = model_from_tables(source, infected)
    elif Path(source).is_file() or Path(source).suffix or Path(source).parent != Path():
        model = read_model(Path(source), infected)
    else:
        model = replace(read_model(bundled_file(str(source)), infected), source=str(source))
    return with_settings(model, set) if set else model
