"""The bundled growth rules: each NAME.growth.toml in this folder."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from epiproof.analytic.growth.reading import read_rule, with_settings
from epiproof.analytic.growth.rule import GrowthRule
from epiproof.analytic.model.errors import InputError, suggestion

_ENDING = ".growth.toml"


def bundled_rule(name: str, settings: Mapping[str, object] | None = None) -> GrowthRule:
    paths = Path(__file__).parent.glob(f"*{_ENDING}")
    files = {path.name.removesuffix(_ENDING): path for path in paths}
    if name not in files:
        cause = f"no file or bundled growth rule is named `{name}`"
        raise InputError(cause, suggestion(name, files))
    return with_settings(read_rule(files[name]), settings or {})
