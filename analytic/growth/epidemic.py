"""A model's epidemic on a growing network.

The model's compartments are the shares x of the nodes of one degree. A node keeps to x' = f(x, k)
while its degree moves at the rate v, so the densities p_X = x·p obey

    v ∂p_X/∂k + ∂p_X/∂t = p·f_X − (∂v/∂k + 1/N)·p_X,

with every new node in one compartment. A mean over classes becomes an integral against p.
"""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.rational import is_zero, tidy
from epiproof.analytic.growth.characteristics import DENSITY
from epiproof.analytic.growth.rule import DEGREE, INDEX, GrowthRule
from epiproof.analytic.growth.transport import Transport, slope_in_degree
from epiproof.analytic.model.errors import InputError
from epiproof.analytic.model.model import Model, expand_definitions
from epiproof.analytic.model.symbols import TIME, Mean, Mix, Total, Var, states, steady, variables
from epiproof.analytic.reading.settings import compartment
from epiproof.analytic.structure.system import system_of


@dataclass(frozen=True)
class Spread:
    """`rates` are linear and homogeneous in the compartments, and hold the `couplings` as symbols.
    `names` gives each parameter that these formulas use its name in the model: one that the rule
    also has takes the ending `_model`. The model's t is the time since the epidemic began."""

    model: Model
    rates: tuple[Expr, ...]
    couplings: tuple[tuple[Var, Expr], ...]
    initial: tuple[Expr, ...]
    entry: Var
    names: tuple[tuple[sp.Symbol, sp.Symbol], ...]

    @property
    def parameters(self) -> tuple[tuple[sp.Symbol, Expr], ...]:
        values = dict(self.model.parameters)
        return tuple((name, values[original]) for name, original in self.names)


@dataclass(frozen=True)
class DensitySystem:
    """Pairs (left, right). `total` = 0 is the equation of the sum of the densities."""

    equations: tuple[tuple[Expr, Expr], ...]
    couplings: tuple[tuple[Expr, Expr], ...]
    boundary: tuple[tuple[Expr, Expr], ...]
    total: Expr


def read_spread(model: Model, rule: GrowthRule, enter: str | None = None) -> Spread:
    """The model as a process on single nodes; InputError if it has no such reading."""
    if model.classes is None:
        remedy = 'add [classes] for the degree, and infection such as "lambda*k*S*Theta"'
        raise _refusal(model, "it has no degree classes", remedy)
    system = system_of(model)
    for delay in system.delays:
        if delay.xreplace(dict(model.parameters)) != 0:
            remedy = "replace the delay by a compartment that is left at a constant rate"
            raise _refusal(model, f"it has the delay `{delay}`", remedy)

    def written(expr: Expr) -> Expr:
        expr = steady(expand_definitions(expr, system.constants))
        if expr.has(Mix, Total) or any(v.role in ("list", "matrix") for v in variables(expr)):
            remedy = "write it with formulas of the degree, and mean()"
            raise _refusal(
                model, "it uses a list, mix() or sum(), which need fixed classes", remedy
            )
        return expr

    rates = [_homogeneous(written(rate), model, x) for x, rate in system.rate.items()]
    if not is_zero(tidy(sp.Add(*rates))):
        remedy = "list every compartment, and let births replace deaths: only growth adds nodes"
        raise _refusal(
            model, "its equations do not keep the total of the compartments at 1", remedy
        )
    couplings = [
        written(c.scale * c.reduction.of(_homogeneous(written(c.summand), model, c.symbol)))
        for c in system.couplings
    ]
    initial = [written(share) for share in system.start.values()]
    parts = sp.Tuple(*(sp.Tuple(*part) for part in (rates, couplings, initial)))
    used = [symbol for symbol, _ in model.parameters if parts.has(symbol)]
    taken = {*dict(rule.parameters), DEGREE}
    names = {s: sp.Symbol(f"{s}_model") if s in taken else s for s in used}
    renamed = parts.xreplace({**names, model.classes.index: INDEX})
    return Spread(
        model,
        tuple(renamed[0]),
        tuple(zip((c.symbol for c in system.couplings), renamed[1])),
        tuple(renamed[2]),
        _entry(model, rates) if enter is None else compartment(enter, model.compartments, None),
        tuple((name, original) for original, name in names.items()),
    )


def density_system(spread: Spread, problem: Transport, start: Expr) -> DensitySystem:
    """The equations of an epidemic that begins at the time `start`."""
    compartments, edges = spread.model.compartments, problem.rule.edges
    densities = {x: sp.Function(f"p_{x.label}")(DEGREE, TIME) for x in compartments}
    velocity = problem.velocity
    widening = tidy(velocity.diff(DEGREE)) if problem.is_explicit else slope_in_degree(velocity)
    dilution = widening + 1 / problem.rule.nodes

    def shown(expr: Expr) -> Expr:
        means = {mean: mean.xreplace({TIME: TIME - start}) for mean in expr.atoms(Mean)}
        return expr.xreplace({TIME: TIME - start, INDEX: DEGREE, **densities, **means})

    def moved(density: Expr) -> Expr:
        return velocity * sp.Derivative(density, DEGREE) + sp.Derivative(density, TIME)

    def integral(value: Expr) -> Expr:
        moving = [mean for mean in value.atoms(Mean) if states(mean)]
        limits = (DEGREE, 0, sp.oo)
        return value.xreplace({mean: sp.Integral(shown(mean.summand), limits) for mean in moving})

    equations = tuple(
        (moved(p), shown(rate) - dilution * p) for p, rate in zip(densities.values(), spread.rates)
    )
    total = sp.Add(*densities.values())
    return DensitySystem(
        equations,
        tuple((symbol, integral(value)) for symbol, value in spread.couplings),
        tuple(
            (p.func(edges, TIME), DENSITY.func(edges, TIME) if x == spread.entry else sp.S.Zero)
            for x, p in densities.items()
        ),
        moved(total) + dilution * total,
    )


def _refusal(model: Model, why: str, remedy: str, name: str = "") -> InputError:
    place = model.place("equations", name) or model.place("definitions", name)
    return InputError(f"the model cannot run on a growing network: {why}", remedy, place)


def _homogeneous(expr: Expr, model: Model, owner: Var) -> Expr:
    """Σ x·expr(a node in x), which equals the expression where the shares add up to 1."""
    compartments = model.compartments
    pure = [{y: sp.Integer(int(x == y)) for y in compartments} for x in compartments]
    on_simplex = {compartments[0]: 1 - sp.Add(*compartments[1:])}
    reduced = expr.xreplace(on_simplex)
    if not reduced.is_polynomial(*compartments):
        reduced = tidy(reduced)
    linear = sp.Add(*(x * reduced.xreplace(state) for x, state in zip(compartments, pure)))
    if not is_zero(linear.xreplace(on_simplex) - reduced):
        raise _refusal(
            model,
            f"`{owner}` is nonlinear in the compartments of one degree",
            'let nodes meet through a mean, as in "lambda*k*S*mean(k*I)/mean(k)"',
            owner.label,
        )
    return linear


def _entry(model: Model, rates: list[Expr]) -> Var:
    """The susceptible compartment: the uninfected one that contact with others empties."""
    exposed = [
        x
        for x, rate in zip(model.compartments, rates)
        if x not in model.infected and states(rate.diff(x))
    ]
    chosen = [x for x in exposed if len(exposed) == 1 or x.label == "S"]
    if not chosen:
        names = ", ".join(x.label for x in exposed or model.compartments)
        raise InputError(
            "it is not clear which compartment new nodes enter", f"name one of {names} with --enter"
        )
    return chosen[0]
