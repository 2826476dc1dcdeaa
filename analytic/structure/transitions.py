"""A model's [flows] read as what happens to single nodes of a graph.

A node is in one compartment, so its own X is 0 or 1. The flow r(k)·X moves a node in X at the rate
r(k). The flow g(k)·X·mean(φ(k)·Y) is transmission: each neighbour j in Y moves a node i in X at
the rate (g(k_i)⟨k⟩/k_i) · φ(k_j)/k_j. Where degrees and states are uncorrelated along edges, a
neighbour has the degree k with probability k·p(k)/⟨k⟩, and the mean of that rate is the flow.
"""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.rational import is_zero, tidy
from epiproof.analytic.model.errors import InputError
from epiproof.analytic.model.model import Flow, Model
from epiproof.analytic.model.symbols import (
    TIME,
    Mean,
    Mix,
    Total,
    Var,
    has_state,
    states,
    steady,
    varies_by_class,
)

_FORMS = "on a graph a flow is rate*X, or rate*k*X*Theta with Theta = mean(phi*I)/mean(k)"


@dataclass(frozen=True)
class Transition:
    """A node moves from `source` to `target`, where None is an empty node: by itself at `rate`;
    or at rate(k_i) · infectivity(k_j) for each neighbour j in the compartment `neighbour`."""

    flow: Flow
    source: Var | None
    target: Var | None
    rate: Expr
    neighbour: Var | None = None
    infectivity: Expr = sp.S.One


@dataclass(frozen=True)
class Reading:
    """A birth is a transition of the node that the newborn takes, whether it is empty or its
    occupant dies, so the rates of those replacements are part of the rates of death.
    `needs_full_nodes` names a flow whose reading holds only if no node is ever empty."""

    transitions: tuple[Transition, ...]
    needs_full_nodes: Flow | None


def read_transitions(model: Model) -> Reading:
    if not model.flows:
        raise InputError(
            "the model is written as [equations], which do not say who moves where",
            'write it with [flows], such as "S -> I" = "lambda*k*S*Theta"',
        )
    if model.classes is None:
        flows = [
            flow for flow in model.flows if len(states(model.without_definitions(flow.rate))) > 1
        ]
        remedy = f"add [classes] for the degree; {_FORMS}"
        raise refusal(model, (flows or model.flows)[0], "the model is homogeneous", remedy)
    found, needs_full_nodes = [], None
    for flow in model.flows:
        rate = _present_rate(model, flow)
        try:
            found += _FlowReader(model, flow, has_vacancies=True).transitions(rate)
        except InputError:
            found += _FlowReader(model, flow, has_vacancies=False).transitions(rate)
            needs_full_nodes = needs_full_nodes or flow
    return Reading(tuple(found), needs_full_nodes)


def refusal(model: Model, flow: Flow, why: str, remedy: str = _FORMS) -> InputError:
    cause = f"the flow `{flow.name}` has no reading on a graph: {why}"
    return InputError(cause, remedy, model.place("flows", flow.name))


def _present_rate(model: Model, flow: Flow) -> Expr:
    rate = model.without_definitions(flow.rate)
    for var in states(rate):
        if model.without_definitions(var.reach).xreplace(dict(model.parameters)) != 0:
            remedy = "replace the delay by a compartment that is left at a constant rate"
            raise refusal(model, flow, f"it has the delayed term `{var}`", remedy)
    if rate.has(TIME):
        raise refusal(model, flow, "its rate changes with t", "use constant rates")
    if rate.has(Mix):
        raise refusal(model, flow, "it uses mix(), but the graph itself says who meets whom")
    if rate.has(Total):
        raise refusal(model, flow, "sum() counts classes, not nodes", "write it with mean()")
    return steady(rate)


def _in_state(model: Model, expr: Expr, state: Var | None) -> Expr:
    """The expression for a node in that compartment, or for an empty one."""
    return expr.xreplace({x: sp.Integer(int(x == state)) for x in model.compartments})


def _is_linear(expr: Expr, unknowns: list[sp.Symbol]) -> bool:
    if any(switch.has(*unknowns) for switch in expr.atoms(sp.Rel, sp.Min, sp.Max)):
        return False
    slopes = (expr.diff(x) for x in unknowns if expr.has(x))
    return not any(slope.has(*unknowns) and tidy(slope).has(*unknowns) for slope in slopes)


class _FlowReader:
    def __init__(self, model: Model, flow: Flow, has_vacancies: bool) -> None:
        assert model.classes is not None
        self.model, self.flow, self.has_vacancies = model, flow, has_vacancies
        self.degree = model.classes.index
        self.states: list[Var | None] = [*model.compartments, *[None] * has_vacancies]

    def transitions(self, rate: Expr) -> list[Transition]:
        model, flow = self.model, self.flow
        if not self.has_vacancies:
            rate = rate.replace(lambda part: part.is_Add, self._without_total)
        means = sorted(filter(has_state, rate.atoms(Mean)), key=sp.default_sort_key)
        couplings = {mean: sp.Dummy() for mean in means}
        rate = rate.xreplace(couplings)
        if not _is_linear(rate, list(couplings.values())):
            raise refusal(model, flow, "it is nonlinear in a mean, so neighbours do not add up")
        if not _is_linear(rate, list(model.compartments)):
            raise refusal(model, flow, "it is nonlinear in the compartments of one class")
        sources = self.states if flow.source is None else [flow.source]
        if any(not is_zero(_in_state(model, rate, x)) for x in self.states if x not in sources):
            raise refusal(model, flow, f"it is not proportional to `{flow.source}`")
        found = []
        for source in sources:
            own = _in_state(model, rate, source)
            alone = own.xreplace(dict.fromkeys(couplings.values(), sp.S.Zero))
            found.append(Transition(flow, source, flow.target, alone))
            for mean, symbol in couplings.items():
                found += self._transmissions(source, own.diff(symbol), mean.summand)
        return [transition for transition in found if not is_zero(transition.rate)]

    def _without_total(self, total: Expr) -> Expr:
        """S + I + R is 1 at a node that is never empty."""
        compartments = self.model.compartments
        shares = {total.diff(x) for x in compartments}
        if total.has(Mean) or len(shares) > 1 or has_state(shares.pop()):
            return total
        return _in_state(self.model, total, compartments[0])

    def _transmissions(self, source: Var | None, factor: Expr, summand: Expr) -> list[Transition]:
        model, flow, k = self.model, self.flow, self.degree
        if is_zero(factor):
            return []
        if flow.source is None and source is not None:
            raise refusal(model, flow, "other nodes would cause births where there is no room")
        is_nested = any(map(has_state, summand.atoms(Mean)))
        if is_nested or not _is_linear(summand, list(model.compartments)):
            raise refusal(model, flow, "what it averages is nonlinear in the compartments")
        if self.has_vacancies and not is_zero(_in_state(model, summand, None)):
            raise refusal(model, flow, "empty nodes would transmit")
        if not varies_by_class(factor):
            raise refusal(model, flow, f"it is free of the degree `{k}`, so it needs no edge")
        return [
            Transition(flow, source, flow.target, factor * Mean(k) / k, x, weight / k)
            for x in model.compartments
            if not is_zero(weight := _in_state(model, summand, x))
        ]
