"""Checks a history against the stages of fixed length that the equations imply."""

from __future__ import annotations

import numpy as np
import sympy as sp

from epiproof.analytic.model.symbols import TIME, Sojourn
from epiproof.analytic.structure.structure import on_history, stage_totals
from epiproof.analytic.structure.totals import LinearTotal
from epiproof.numeric.instance import Instance

_PANELS, _NODES = 64, 6


def compatible_value(total: LinearTotal, instance: Instance) -> np.ndarray:
    """What entered the stage during the history and is still in it at t = 0, for each class."""
    evaluator = instance.floats
    stored = np.zeros(instance.class_count)
    for delay, inflow in total.memory:
        length = evaluator.number(delay)
        entering = -on_history(inflow, instance.system) / total.weights[0][1]
        if not entering.has(TIME):
            stored += evaluator.table((entering * Sojourn(total.rate, delay),))[0]
            continue
        surviving = evaluator.function((entering * sp.exp(total.rate * TIME),))
        nodes, weights = np.polynomial.legendre.leggauss(_NODES)
        for panel in range(_PANELS):
            times = -length * (panel + (nodes[:, None] + 1) / 2) / _PANELS
            values = np.broadcast_to(surviving({TIME: times})[0], (_NODES, len(stored)))
            stored += weights @ values * length / (2 * _PANELS)
    return stored


def history_warnings(instance: Instance) -> tuple[str, ...]:
    """One for each compartment whose start contradicts what the history put into it."""
    model, warnings = instance.model, []
    for total in stage_totals(model):
        var = total.weights[0][0]
        needed = compatible_value(total, instance)
        given = instance.history()[model.compartments.index(var)]
        gaps = np.abs(given - needed)
        if gaps.max() > 1e-6 * np.abs(needed).max() + 1e-300:
            worst, where = int(gaps.argmax()), ""
            if model.classes:
                where = f" at {model.classes.index.label} = {instance.floats.index[worst]:g}"
            fate = "for ever" if not instance.floats.table((total.rate,)).any() else "for a while"
            warnings.append(
                f"`{var.label}` starts at {given[worst]:.6g}{where}, but the history puts "
                f"{needed[worst]:.6g} into it during the delay, and that is its compatible value; "
                f"the difference stays in the solution {fate}, and can turn it negative"
            )
    return tuple(warnings)
