"""Turns a failing point into a witness: short decimals, a second method, and a command."""

from __future__ import annotations

import shlex

from epiproof.analytic.model.errors import EpiproofError
from epiproof.analytic.model.model import Model
from epiproof.analytic.reading.settings import set_options
from epiproof.verify.search.probe import Probe
from epiproof.verify.search.search import Problem
from epiproof.verify.search.space import Values
from epiproof.verify.search.values import Missing
from epiproof.verify.verdict import Witness

_DIGITS = (1, 2, 3, 4, 6, 8, 10)


def shortened(problem: Problem, values: Values, probe: Probe, deeply: bool) -> tuple[Values, Probe]:
    """The fewest digits at which the claim still fails clearly."""
    clear = probe.margins[0] / 4

    def attempt(symbols: list, digits: int) -> bool:
        nonlocal values, probe
        rounded = values | {s: problem.space.rounded(s, float(values[s]), digits) for s in symbols}
        trial = probe if rounded == values else problem.probe(rounded, deeply)
        if trial.status == "fails" and trial.margins[0] <= clear:
            values, probe = rounded, trial
            return True
        return False

    most = next((digits for digits in _DIGITS if attempt(list(values), digits)), max(_DIGITS) + 1)
    for symbol in list(values):
        next((digits for digits in _DIGITS if digits < most and attempt([symbol], digits)), None)
    return values, probe


def confirmed(problem: Problem, values: Values, probe: Probe) -> Witness | None:
    try:
        confirmations = problem.method.confirm(problem.study(values), problem.claim, probe)
    except (EpiproofError, Missing):
        return None
    if not confirmations:
        return None
    scalars = {s: v for s, v in problem.model.parameters if not isinstance(v, tuple)}
    shown = values or scalars
    parameters = {str(symbol): float(value) for symbol, value in shown.items()}
    return Witness(parameters, tuple(confirmations), _command(problem, values, probe))


def _command(problem: Problem, values: Values, probe: Probe) -> str:
    claim, model = problem.claim, problem.model
    settings = dict(claim.settings) | values
    command, *options = probe.shown_by or ("check", "--claim", claim.name, "--here")
    return command_for(command, model, settings, *options)


def command_for(command: str, model: Model, settings: dict, *more: str) -> str:
    replaced = tuple(f"{symbol}=" for symbol in settings)
    pairs = zip(model.options[::2], model.options[1::2])
    kept = (word for pair in pairs if not pair[1].startswith(replaced) for word in pair)
    return shlex.join(["epiproof", command, model.source, *kept, *set_options(settings), *more])
