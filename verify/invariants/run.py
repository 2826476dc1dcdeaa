"""Tests each invariant on generated examples, and shrinks a failure."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from tempfile import TemporaryDirectory
from typing import Any

import hypothesis
import numpy as np
from hypothesis import strategies as st
from hypothesis.configuration import set_hypothesis_home_dir
from sympy import Expr

from epiproof.analytic.model.errors import EpiproofError
from epiproof.analytic.model.model import Model
from epiproof.analytic.reading.settings import with_values
from epiproof.numeric.progress import Progress, silent
from epiproof.verify.invariants.properties import Example, Invariant, Unclear, invariants_of
from epiproof.verify.invariants.strategies import degree_distributions, histories, parameters
from epiproof.verify.study import Study, decimal
from epiproof.verify.verdict import Verdict, Witness

EXAMPLES = 25


class _Breach(Exception):
    """Holds the example, and how it breaks the invariant."""


@st.composite
def _cases(draw: st.DrawFn, model: Model) -> tuple[Model, np.ndarray]:
    values = draw(parameters(model))
    changed = {
        symbol: decimal(values[str(symbol)])
        for symbol, own in model.parameters
        if str(symbol) in values and values[str(symbol)] != float(own)  # type: ignore[arg-type]
    }
    varied = with_values(draw(degree_distributions(model)), changed)
    try:
        return varied, draw(histories(varied))
    except EpiproofError:
        hypothesis.reject()


def check_invariants(
    model: Model,
    examples: int = EXAMPLES,
    seed: int = 0,
    conserved: Sequence[Expr] = (),
    progress: Progress = silent,
) -> tuple[Verdict, ...]:
    wanted, verdicts = list(invariants_of(model, conserved)), []
    cases, study_of = _cases(model), lru_cache(maxsize=4 * examples)(Study)
    with TemporaryDirectory() as scratch:
        set_hypothesis_home_dir(scratch)  # or it leaves a folder where the user works
        try:
            for invariant in wanted:
                verdicts.append(_tested(invariant, cases, study_of, examples, seed))
                progress("invariants", len(verdicts), len(wanted))
        finally:
            set_hypothesis_home_dir(None)
    # A model with no equilibrium, say, has nothing to test about its equilibria.
    return tuple(verdict for verdict in verdicts if verdict is not None)


def _tested(
    invariant: Invariant,
    cases: st.SearchStrategy,
    study_of: Callable[[Model], Study],
    examples: int,
    seed: int,
) -> Verdict | None:
    tally: Counter[str] = Counter()
    errors: list[str] = []

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=examples,
        database=None,
        deadline=None,
        derandomize=False,
        phases=(hypothesis.Phase.generate, hypothesis.Phase.shrink),
        suppress_health_check=list(hypothesis.HealthCheck),
        report_multiple_bugs=False,
        verbosity=hypothesis.Verbosity.quiet,
    )
    @hypothesis.given(cases)
    def test(case: tuple[Model, np.ndarray]) -> None:
        example = Example(study_of(case[0]), case[1])
        try:
            detail = invariant.breach(example)
        except Unclear:
            return
        except EpiproofError as error:
            return errors.append(error.cause)
        if detail:
            raise _Breach(example, detail)
        tally["held"] += 1

    verdict = Verdict(invariant.name, invariant.statement, "inconclusive", "")
    try:
        test()
    except _Breach as breach:
        return _refuted(verdict, invariant, *breach.args)
    except hypothesis.errors.Unsatisfiable:
        return replace(verdict, reason="No feasible, compatible history was found.")
    if len(errors) > tally["held"] / 3:
        return replace(verdict, reason=f"{len(errors)} examples failed to compute: {errors[0]}.")
    reason = f"No counterexample among {tally['held']} generated examples."
    measured = {"examples": tally["held"], "seed": seed}
    held = replace(
        verdict, verdict="supported", reason=reason, measured=measured, evidence="numerical"
    )
    return held if tally["held"] else None


def _refuted(verdict: Verdict, invariant: Invariant, example: Example, detail: str) -> Verdict:
    study, is_confirmed = example.study, False
    model, floats = study.model, study.instance.floats
    with suppress(Unclear, EpiproofError):
        again = Example(study, example.history, is_second_opinion=True)
        is_confirmed = bool(invariant.second_method and invariant.breach(again))
    means = dict(zip(map(str, model.compartments), example.history @ floats.probability))
    start = ", ".join(f"{name} = {mean:.4g}" for name, mean in means.items())
    measured: dict[str, Any] = {"history": dict(zip(means, example.history.tolist()))}
    if model.classes:
        measured |= {"classes": floats.index.tolist(), "weights": floats.probability.tolist()}
        few = len(floats.index) <= 5
        start += " on the classes " + ", ".join(f"{k:g}" for k in floats.index) if few else ""
    reason = f"With the history {start}, {detail}."
    if not is_confirmed:
        return replace(verdict, reason=f"{reason} No other method settles it.", measured=measured)
    values = {str(s): float(v) for s, v in model.parameters if not isinstance(v, tuple)}
    witness = Witness(values, (invariant.second_method,))
    return replace(
        verdict,
        verdict="refuted",
        reason=reason,
        witness=witness,
        measured=measured,
        evidence="numerical",
    )
