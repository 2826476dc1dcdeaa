"""Turns a failing point into a witness: short decimals, a second method, and a command."""

from __future__ import annotations

import shlex
from collections.abc import Iterable

import sympy as sp

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.errors import EpiproofError
from epiproof.analytic.model.model import Model
from epiproof.analytic.reading.settings import set_options
from epiproof.verify.search.probe import Probe
from epiproof.verify.search.problem import Problem
from epiproof.verify.search.search import Trial
from epiproof.verify.search.space import Values
from epiproof.verify.search.values import Missing, is_surely_true
from epiproof.verify.study import Study
from epiproof.verify.verdict import Witness

_DIGITS = (1, 2, 3, 4, 6, 8, 10)


def shortened(problem: Problem, trial: Trial) -> tuple[Values, Probe]:
    """The fewest digits at which the claim still fails clearly."""
    values, probe, sides = trial.values, trial.probe, problem.space.sides
    clear = probe.margins[0] / 4

    def attempt(symbols: Iterable[sp.Symbol], digits: int) -> bool:
        nonlocal values, probe
        rounded = {s: sides[s].rounded(float(values[s]), digits) for s in symbols}
        moved = problem.on_equalities(values | rounded)
        found = probe if moved == values else problem.probe(moved, trial.is_deep)
        if found.status == "fails" and found.margins[0] <= clear:
            values, probe = moved, found
            return True
        return False

    most = next((digits for digits in _DIGITS if attempt(sides, digits)), max(_DIGITS) + 1)
    for symbol in sides:
        next((digits for digits in _DIGITS if digits < most and attempt([symbol], digits)), None)
    return values, probe


def confirmation(problem: Problem, study: Study, probe: Probe) -> str | None:
    """What an independent numerical method says for the failure, where `given` surely holds."""
    try:
        if not is_surely_true(problem.claim.given, study):
            return None
        if study.instance.is_discretised and problem.is_about_states:
            finer = problem.method.probe(Study(study.model, refined=True), problem.claim)
            if finer.status != "fails":
                return None
        return problem.method.confirm(study, problem.claim, probe)
    except (EpiproofError, Missing):
        return None


def witness_at(
    model: Model,
    claim: Claim,
    values: Values,
    confirmations: Iterable[str],
    shown_by: tuple[str, ...] = (),
) -> Witness:
    """Without `values`, the witness is the model's own."""
    fixed = {symbol: low for symbol, low, high in claim.over if low == high}
    settings = dict(claim.settings) | fixed | values
    own = dict(model.parameters) | settings
    shown = values or {symbol: v for symbol, v in own.items() if not isinstance(v, tuple)}
    if not shown_by:
        is_in_file = any(written.name == claim.name for written in model.claims)
        shown_by = ("check", "--claim", claim.name, "--here") if is_in_file else ("analyze",)
    replaced = tuple(f"{symbol}=" for symbol in settings)
    pairs = zip(model.options[::2], model.options[1::2])
    kept = (word for pair in pairs if not pair[1].startswith(replaced) for word in pair)
    words = [shown_by[0], model.source, *kept, *set_options(settings), *shown_by[1:]]
    parameters = {str(symbol): float(value) for symbol, value in shown.items()}
    return Witness(parameters, tuple(confirmations), shlex.join(["epiproof", *words]))
