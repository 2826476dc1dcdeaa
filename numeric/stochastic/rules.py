"""A model's [flows] and [initial] as numbers on one graph."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from epiproof.analytic.model.errors import InputError
from epiproof.analytic.model.model import Classes, Model
from epiproof.analytic.model.symbols import Var, variables
from epiproof.analytic.structure.transitions import Reading, Transition, read_transitions, refusal
from epiproof.numeric.instance import Instance
from epiproof.numeric.stochastic.graph import Graph
from epiproof.numeric.stochastic.process import NodeTransition

_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Rulebook:
    """`instance` is the model with the graph's distinct degrees as its classes. The states are
    its compartments, and then the empty node. `shares[state, class]` are the first chances."""

    instance: Instance
    rules: tuple[NodeTransition, ...]
    shares: np.ndarray
    warnings: tuple[str, ...]


def rulebook(model: Model, graph: Graph, is_own: bool = False) -> Rulebook:
    """`is_own` says that the graph was drawn from the model's classes."""
    reading = read_transitions(model)
    instance = Instance(with_degrees(model, graph.undirected(), is_own))
    shares = _first_shares(instance)
    pairs = [(each, _rule(instance, each)) for each in reading.transitions]
    rules = _reachable(_without_replaced_deaths(instance, pairs), shares)
    warnings = _check_vacancies(model, reading, rules, shares) + _isolated(instance, pairs)
    return Rulebook(instance, tuple(rules), shares, tuple(warnings))


def with_degrees(model: Model, graph: Graph, nearest: bool = False) -> Model:
    """The model with the graph's degree distribution in place of its own. A list gives each
    degree the entry of that class or, if `nearest`, of the nearest class."""
    assert model.classes is not None
    degrees, sizes = np.unique(graph.degrees, return_counts=True)
    values, weights = (tuple(map(sp.Integer, x.tolist())) for x in (degrees, sizes))
    parameters = dict(model.parameters)
    tables = [symbol for symbol in parameters if isinstance(symbol, Var)]
    if tables:
        own = Instance(model).floats.index
        places = [int(np.abs(own - degree).argmin()) for degree in degrees]
        needed = variables(
            *(model.without_definitions(flow.rate) for flow in model.flows), *model.initial
        )
        used = [symbol for symbol in tables if symbol in needed]
        if (missing := degrees[own[places] != degrees]).size and used and not nearest:
            raise InputError(
                f"`{used[0]}` has an entry for each class, but the graph has the degree "
                f"{missing[0]}, which is not a class",
                f"write `{used[0]}` as a formula of `{model.classes.index}`",
                model.place("parameters", used[0].label),
            )
        for symbol in tables:
            table = np.array(parameters[symbol], dtype=object)
            picked = table[np.ix_(*[places] * table.ndim)]
            parameters[symbol] = tuple(picked if table.ndim == 1 else map(tuple, picked))
    classes = Classes(model.classes.index, None, values, weights)
    return replace(model, classes=classes, parameters=tuple(parameters.items()))


def _first_shares(instance: Instance) -> np.ndarray:
    model, shares = instance.model, instance.history(0.0)
    remedy = "[initial] gives each node's chances, which add up to 1"
    for row, column in np.argwhere(~(np.abs(shares - 0.5) <= 0.5 + _ROUNDING))[:1]:
        name, where = model.compartments[row].label, _at(instance, column)
        cause = f"`{name}` starts at {shares[row, column]:g} {where}, which is not a probability"
        raise InputError(cause, remedy, model.place("initial", name))
    totals = shares.sum(axis=0)
    if totals.max() > 1 + _ROUNDING:
        where = _at(instance, int(totals.argmax()))
        raise InputError(f"the compartments start with a total of {totals.max():g} {where}", remedy)
    return np.vstack([shares.clip(0, 1), np.where(totals < 1 - _ROUNDING, 1 - totals, 0)])


def _at(instance: Instance, column: int) -> str:
    return f"at the degree {instance.floats.index[column]:g}"


def _rule(instance: Instance, transition: Transition) -> NodeTransition:
    number = [*instance.model.compartments, None].index
    values = instance.floats.table((transition.rate, transition.infectivity))
    neighbour = None if transition.neighbour is None else number(transition.neighbour)
    if neighbour is not None:
        values[:, instance.floats.index == 0] = 0
        values *= -1 if np.all(values <= 0) else 1
    for row, column in np.argwhere(~((values >= 0) & (values < np.inf)))[:1]:
        why = f"a rate in it is {values[row, column]:g} {_at(instance, column)}"
        raise refusal(instance.model, transition.flow, why, "rates must be finite and not negative")
    source, target = number(transition.source), number(transition.target)
    return NodeTransition(source, target, values[0], neighbour, values[1])


def _without_replaced_deaths(
    instance: Instance, pairs: list[tuple[Transition, NodeTransition]]
) -> list[NodeTransition]:
    """A death leaves its node empty only so far as no birth takes its place at once."""
    empty = len(instance.model.compartments)
    deaths = np.zeros((empty, instance.class_count))
    rules = []
    for _, rule in pairs:
        if rule.target == empty and rule.neighbour is None:
            deaths[rule.source] += rule.rate
        else:
            rules.append(rule)
    slack = _ROUNDING * deaths
    for transition, rule in pairs:
        if transition.flow.source is None and rule.source != empty:
            deaths[rule.source] -= rule.rate
            for column in np.flatnonzero(deaths[rule.source] < -slack[rule.source])[:1]:
                raise refusal(
                    instance.model,
                    transition.flow,
                    f"births outrun the deaths from `{transition.source}` "
                    f"{_at(instance, column)}, and a graph has no room to grow",
                    "let births match deaths, or fill empty nodes, as in b*(1 - S - I)",
                )
    left = np.where(deaths > slack, deaths, 0)
    return rules + [NodeTransition(source, empty, rate) for source, rate in enumerate(left)]


def _reachable(rules: list[NodeTransition], shares: np.ndarray) -> list[NodeTransition]:
    """Rules that can never fire would only waste ticks."""
    rules = [rule for rule in rules if np.any(rule.rate) and np.any(rule.infectivity)]
    reached = {None, *np.flatnonzero(shares.any(axis=1)).tolist()}
    for _ in shares:
        reached |= {rule.target for rule in rules if {rule.source, rule.neighbour} <= reached}
    return [rule for rule in rules if {rule.source, rule.neighbour} <= reached]


def _check_vacancies(
    model: Model, reading: Reading, rules: list[NodeTransition], shares: np.ndarray
) -> list[str]:
    empty = len(shares) - 1
    can_be_empty = shares[empty].any() or any(rule.target == empty for rule in rules)
    if can_be_empty and reading.needs_full_nodes:
        why = "it has one only if the compartments always add up to 1, and here they do not"
        raise refusal(model, reading.needs_full_nodes, why)
    if shares[empty].any() and not any(rule.source == empty for rule in rules):
        lowest = 1 - shares[empty].max()
        return [f"[initial] adds up to as little as {lowest:.4g}; the other nodes stay empty."]
    return []


def _isolated(instance: Instance, pairs: list[tuple[Transition, NodeTransition]]) -> list[str]:
    """The mean field can let nodes of degree 0 take part in a flow that needs an edge."""
    assert instance.model.classes is not None
    k, flows = instance.model.classes.index, []
    for each, _ in pairs:
        if each.neighbour is not None and instance.floats.index[0] == 0:
            factors = instance.floats.table((each.rate * k, each.infectivity * k))
            if np.any(factors[:, 0] != 0):
                flows.append(each.flow.name)
    return [
        f"Nodes of degree 0 take no part in `{name}` on the graph, unlike in the mean field."
        for name in dict.fromkeys(flows)
    ]
