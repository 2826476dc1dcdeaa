"""The bundled models: each NAME.toml in a folder of this package. NAME.KIND.toml is not one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from epiproof.analytic.model.errors import InputError, suggestion
from epiproof.analytic.model.model import Model
from epiproof.analytic.reading.files import read_model


def bundled_files() -> dict[str, Path]:
    files = sorted(Path(__file__).parent.glob("*/*.toml"))
    return {path.stem: path for path in files if "." not in path.stem}


def bundled_file(name: str) -> Path:
    files = bundled_files()
    if name not in files:
        remedy = suggestion(name, files, "`epiproof models` lists the bundled ones")
        raise InputError(f"no file or bundled model is named `{name}`", remedy)
    return files[name]


def bundled_model(name: str, infected: Sequence[str] | None = None) -> Model:
    return replace(read_model(bundled_file(name), infected), source=name)
