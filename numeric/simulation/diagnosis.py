"""Says, in the user's terms, why a run stopped or what is suspect in it."""

from __future__ import annotations

import numpy as np
import sympy as sp
from sympy import Expr

from epiproof.analytic.model.errors import ComputationError, Place
from epiproof.analytic.model.symbols import TIME, Var, has_state, states
from epiproof.numeric.evaluator import Inputs
from epiproof.numeric.simulation.history import in_class
from epiproof.numeric.simulation.integration import Integration
from epiproof.numeric.simulation.tableau import AT_NODES, POINTS, STAGES

_SMOOTH_IT = (
    "a choice on the state may be switching back and forth; smooth it, as with "
    "`(1 + tanh((x - threshold)/width))/2`"
)
_QUADRATURE_RTOL = 1e-6


def negative_warnings(run: Integration) -> tuple[str, ...]:
    model = run.instance.model
    return tuple(
        f"{var.label} becomes negative: it falls to {value:.3g} at t = {time:.3g}"
        + in_class(run.instance, int(position))
        for var, (value, time, position) in zip(model.compartments, run.record.lows)
        if model.infected and value < 0
    )


def quadrature_warnings(run: Integration, finer: Integration | None) -> tuple[str, ...]:
    """`finer` is the same run on more nodes, or None if that failed."""
    if finer is None:
        finding = "the run fails"
    else:
        ours, theirs = run.record.means[..., 0], finer.record.means[..., 0]
        share = max(_QUADRATURE_RTOL, 100 * run.clock["rtol"])
        allowed = share * np.abs(ours).max(axis=0) + 100 * run.record.atol
        with np.errstate(over="ignore"):
            excess = np.abs(ours - theirs) / allowed
        if excess.max() <= 1:
            return ()
        at, row = np.unravel_index(excess.argmax(), excess.shape)
        finding = (
            f"the mean of {run.instance.model.compartments[row].label} at "
            f"t = {run.record.times[at]:.6g} is {theirs[at, row]:.8g}, not {ours[at, row]:.8g}"
        )
    return (
        f"the results depend on the {run.instance.class_count} nodes that stand for the continuous "
        f"classes: on a finer rule that reaches further, {finding}; an integral over the classes "
        "may diverge or have a jump",
    )


def too_many_steps(run: Integration, max_steps: int) -> ComputationError:
    return ComputationError(
        f"the simulation needs more than {max_steps:,} steps; it reached t = {run.clock['t']:.6g}",
        _SMOOTH_IT if _has_choice(run) else "shorten the run, or loosen the tolerance",
    )


def failure(run: Integration) -> ComputationError:
    """For a step that could not be taken at any length."""
    time, model = run.clock["t"], run.instance.model
    start = run.step.start
    exploded = np.abs(start).max() > 1e6 * max(1.0, np.abs(run.history.start).max())
    for point in range(0 if exploded else STAGES):
        if error := _undefined(run, _values_at(run, point)):
            return error
    if _has_choice(run) and not exploded:
        return ComputationError(f"the simulation cannot get past t = {time:.6g}", _SMOOTH_IT)
    values = {**_values_at(run, 0), **dict(zip(model.compartments, start))}
    with np.errstate(all="ignore"):
        speeds = np.abs(run.instance.floats.table(run.instance.system.uncoupled_rates, values))
    row, position = np.unravel_index(np.argmax(np.nan_to_num(speeds, nan=np.inf)), speeds.shape)
    var, terms = model.compartments[row], sp.Add.make_args(model.equations[row])
    term = max(terms, key=lambda term: abs(_value(run, term, values)[position]))
    what = (
        f"{var.label} grows without bound" if exploded else f"{var.label} changes infinitely fast"
    )
    return ComputationError(
        f"{what} near t = {time:.6g}{in_class(run.instance, int(position))}, "
        f"through the term `{_text(term)}`",
        "check that term, or end the run earlier",
        _place(run, var, term),
    )


def _has_choice(run: Integration) -> bool:
    rates = sp.Tuple(*run.instance.system.uncoupled_rates)
    return any(map(has_state, rates.atoms(sp.core.relational.Relational)))


def _values_at(run: Integration, point: int) -> Inputs:
    step, points = run.step, run.clock["points"]
    changes = step.changes if points == AT_NODES else step.probed
    rows = [*(step.start + changes[..., point]), *run.past.lagged[..., point]]
    time = np.float64(run.clock["t"] + POINTS[points, point] * run.clock["h"])
    return {TIME: time, **dict(zip(run.field.form.inputs, rows))}


def _value(run: Integration, expr: Expr, values: Inputs) -> np.ndarray:
    """A part of the user's equation in each class; 0 if it reads a value that cancels out."""
    expr = run.instance.model.without_definitions(expr)
    expr = expr.xreplace({var: _as_integrated(run, var) for var in states(expr)})
    if not set(states(expr)) <= set(values):
        return np.zeros(run.instance.class_count)
    return np.asarray(run.instance.floats.table((expr,), values)[0])


def _as_integrated(run: Integration, var: Var) -> Var:
    """The term with its kernel in parameters alone, as the integrator knows it."""
    model = run.instance.model
    return var.through(var.kernel.mapped(lambda part: sp.expand(model.without_definitions(part))))


def _undefined(run: Integration, values: Inputs) -> ComputationError | None:
    model, time = run.instance.model, run.clock["t"]
    if not all(np.isfinite(values[var]).all() for var in run.field.form.inputs):
        return None
    for var, equation in zip(model.compartments, model.equations):
        for term in sp.Add.make_args(equation):
            result = _value(run, term, values)
            if (bad := np.flatnonzero(~np.isfinite(result))).size:
                state = "undefined (NaN)" if np.isnan(result[bad[0]]) else "infinite"
                return ComputationError(
                    f"the term `{_text(term)}` in the equation of {var.label} is {state} at "
                    f"t = {time:.6g}{in_class(run.instance, bad[0])}",
                    "look for a division by 0, or a root or logarithm of a negative number",
                    _place(run, var, term),
                )
    return None


def _place(run: Integration, var: Var, term: Expr) -> Place | None:
    model = run.instance.model
    for flow in model.flows:
        parts = (*sp.Add.make_args(flow.rate), *sp.Add.make_args(-flow.rate))
        if var in (flow.source, flow.target) and term in parts:
            return model.place("flows", flow.name)
    return model.place("equations", var.label)


def _text(term: Expr) -> str:
    return str(term).replace("**", "^")
