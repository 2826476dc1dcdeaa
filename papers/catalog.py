"""The bundled files in the folders of this package: models as NAME.toml, and growth rules as
NAME.growth.toml. The public functions load them by name, so this module must not import those."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from epiproof.analytic.growth.reading import read_rule, with_settings
from epiproof.analytic.growth.rule import GrowthRule
from epiproof.analytic.model.errors import InputError, suggestion
from epiproof.analytic.model.model import Model
from epiproof.analytic.reading.files import read_model

_RULE_ENDING = ".growth.toml"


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


def bundled_rule(name: str, settings: Mapping[str, object] | None = None) -> GrowthRule:
    paths = Path(__file__).parent.glob(f"*/*{_RULE_ENDING}")
    files = {path.name.removesuffix(_RULE_ENDING): path for path in paths}
    if name not in files:
        cause = f"no file or bundled growth rule is named `{name}`"
        raise InputError(cause, suggestion(name, files))
    return with_settings(read_rule(files[name]), settings or {})
