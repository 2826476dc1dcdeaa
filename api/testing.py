"""Hypothesis strategies and generated properties, for a user's own pytest suite."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from hypothesis.strategies import SearchStrategy

from epiproof._api import Source, load
from epiproof.analytic.model.arguments import whole
from epiproof.analytic.model.model import Model
from epiproof.analytic.reading.toml.claims import read_totals
from epiproof.numeric.progress import Progress, silent
from epiproof.verify.invariants import strategies
from epiproof.verify.invariants.run import EXAMPLES, check_invariants
from epiproof.verify.verdict import Verdicts

__all__ = ["assert_invariants", "degree_distributions", "histories", "invariants", "parameters"]


def parameters(model: Source) -> SearchStrategy[dict[str, float]]:
    """Values near the model's own, to pass to `epiproof.load(model, values)`."""
    return strategies.parameters(load(model))


def degree_distributions(model: Source) -> SearchStrategy[Model]:
    """The model on up to five of its degrees, with any weights."""
    return strategies.degree_distributions(load(model))


def histories(model: Source) -> SearchStrategy[Model]:
    """The model with a constant, feasible and compatible history in place of [initial]."""
    loaded = load(model)

    def started(state: np.ndarray) -> Model:
        return strategies.with_history(loaded, state)

    return strategies.histories(loaded).map(started)


def invariants(
    model: Source,
    *,
    examples: int = EXAMPLES,
    seed: int = 0,
    conserved: Sequence[str] = (),
    progress: Progress = silent,
) -> Verdicts:
    """A verdict on each property that follows from the model. `conserved` adds totals, such as
    "S + I + R", that must not change."""
    loaded = load(model)
    totals = read_totals([conserved] if isinstance(conserved, str) else conserved, loaded)
    counts = whole(examples, "examples", 1), whole(seed, "seed")
    return Verdicts(check_invariants(loaded, *counts, totals, progress), loaded.index_name)


def assert_invariants(
    model: Source, *, examples: int = EXAMPLES, seed: int = 0, conserved: Sequence[str] = ()
) -> None:
    """Raises AssertionError, with the smallest examples found, unless every invariant holds."""
    found = invariants(model, examples=examples, seed=seed, conserved=conserved)
    if not found.passed:
        failed = tuple(verdict for verdict in found if verdict.verdict != "supported")
        raise AssertionError(str(Verdicts(failed)))
