"""The public function for growing networks."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from sympy import Expr

from epiproof._api import Source, load
from epiproof.analytic.growth.epidemic import Spread, read_spread
from epiproof.analytic.growth.reading import read_rule, rule_from_tables, with_settings
from epiproof.analytic.growth.rule import GrowthRule
from epiproof.analytic.model.arguments import is_real
from epiproof.analytic.model.errors import InputError, suggestion
from epiproof.analytic.model.model import Model
from epiproof.numeric.growth.march import Outbreak
from epiproof.numeric.progress import Progress, silent
from epiproof.papers.catalog import bundled_rule
from epiproof.reports.document.blocks import Document, Section
from epiproof.reports.document.fragments import html_fragment, text_fragment
from epiproof.reports.document.write import write_document
from epiproof.reports.growth import epidemic_arrays, proof_blocks, study_blocks, study_json
from epiproof.reports.growth_figures import study_figures
from epiproof.verify.growth import GrowthStudy, study
from epiproof.verify.verdict import Verdict

RuleSource = str | os.PathLike[str] | Mapping[str, object]
DEFAULT_UNTIL = 1000.0
_SHORTEST, _LONGEST = 1e-3, 1e12


@dataclass(frozen=True, eq=False)
class Epidemic:
    """`means` holds each compartment's share of all nodes at the times `t`, and `densities` its
    part of p at the last time."""

    t: np.ndarray
    means: dict[str, np.ndarray]
    densities: dict[str, np.ndarray]


@dataclass(frozen=True, eq=False, repr=False)
class Growth:
    """`formulas` maps names to sympy expressions, or to None where none was found. The arrays `F`
    and `p` give the distribution at the last time, at the degrees `k`."""

    formulas: dict[str, Expr | None]
    k: np.ndarray
    F: np.ndarray
    p: np.ndarray
    epidemic: Epidemic | None
    claims: tuple[Verdict, ...]
    warnings: tuple[str, ...]
    _study: GrowthStudy

    def to_dict(self) -> dict[str, Any]:
        return study_json(self._study)

    def report(self, out: str | os.PathLike[str]) -> list[Path]:
        """Writes the report into this folder, and returns its files."""
        found = self._study
        blocks = [*study_blocks(found), Section("Figures", study_figures(found))]
        if proofs := list(proof_blocks(found.verdicts)):
            blocks.append(Section("The substitutions", proofs))
        return write_document(Document(found.rule.title, blocks), Path(out), self.to_dict())

    def __repr__(self) -> str:
        return text_fragment(study_blocks(self._study))

    def _repr_html_(self) -> str:
        return html_fragment([*study_blocks(self._study), *study_figures(self._study)])


def growth(
    rule: RuleSource,
    model: Source | None = None,
    *,
    until: float = DEFAULT_UNTIL,
    start: float | None = None,
    enter: str | None = None,
    set: Mapping[str, object] | None = None,
    progress: Progress = silent,
) -> Growth:
    """The degree distribution of a growth rule: a path, a bundled name or a dictionary.

    With a `model`, its epidemic runs on the growing network from `start` (a tenth of `until` by
    default), and new nodes `enter` the susceptible compartment unless another is named. `set`
    changes parameters of the rule or of the model.
    """
    loaded = None if model is None else load(model)
    return run(rule, loaded, until, start, enter, set or {}, progress)


def run(
    source: RuleSource,
    model: Model | None,
    until: float,
    start: float | None,
    enter: str | None,
    settings: Mapping[str, object],
    progress: Progress = silent,
) -> Growth:
    rule = _load_rule(source)
    if not (is_real(until) and _SHORTEST <= until <= _LONGEST):
        raise InputError(f"`until` is {until!r}", f"give a time from {_SHORTEST:g} to {_LONGEST:g}")
    if model is None:
        if start is not None or enter is not None:
            raise InputError("`start` and `enter` describe an epidemic", "give a model as well")
        return _result(study(with_settings(rule, settings), float(until), None, progress))
    start = until / 10 if start is None else start
    if not (is_real(start) and 0 <= start < until * (1 - 1e-9)):
        remedy = f"give a time from 0 to below `until`, which is {until:g}"
        raise InputError(f"`start` is {start!r}", remedy)
    rule, spread = _with_settings(rule, model, enter, settings)
    return _result(study(rule, float(until), Outbreak(spread, float(start)), progress))


def _load_rule(source: RuleSource) -> GrowthRule:
    if isinstance(source, Mapping):
        return rule_from_tables(source)
    if not isinstance(source, str | os.PathLike):
        cause = f"a growth rule cannot be read from a {type(source).__name__}"
        raise InputError(cause, "give a path, a bundled name or a dictionary")
    path = Path(source)
    is_file = os.path.isfile(path) or path.suffix or path.parent != Path()
    return read_rule(path) if is_file else bundled_rule(str(source))


def _with_settings(
    rule: GrowthRule, model: Model, enter: str | None, settings: Mapping[str, object]
) -> tuple[GrowthRule, Spread]:
    """The model is read again after its changes, which may remove a delay."""
    ours = {str(symbol) for symbol, _ in rule.parameters}
    theirs = {f"{s}_model" if str(s) in ours else str(s): str(s) for s, _ in model.parameters}
    for name in settings:
        if name not in ours and name not in theirs:
            remedy = suggestion(str(name), [*ours, *theirs]) if ours or theirs else "there is none"
            raise InputError(f"unknown parameter `{name}`", remedy)
    rule = with_settings(rule, {name: x for name, x in settings.items() if name in ours})
    model = load(model, {theirs[name]: x for name, x in settings.items() if name not in ours})
    return rule, read_spread(model, rule, enter)


def _result(found: GrowthStudy) -> Growth:
    final, arrays = found.course.final, epidemic_arrays(found)
    return Growth(
        found.formulas,
        final.degrees,
        final.cumulative,
        final.density,
        Epidemic(**arrays) if arrays else None,
        found.verdicts,
        found.notes,
        found,
    )
