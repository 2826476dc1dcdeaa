"""The exact continuous-time Markov process of some rules on a fixed graph."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epiproof.analytic.model.errors import ComputationError
from epiproof.numeric.stochastic.clocks import Process, advance
from epiproof.numeric.stochastic.graph import Graph

MAX_TICKS = 1e13  # in one run: hours of computing
_PAUSE = 30_000_000  # ticks: compiled code cannot be interrupted, so it returns this often


class NodeTransition(NamedTuple):
    """A node moves from the state `source` to `target`: by itself at `rate`; or, if `neighbour`
    is a state, at rate(k_i) · infectivity(k_j) for each neighbour j in that state. Both are
    numbers, or have an entry for each distinct degree of the graph, in rising order."""

    source: int
    target: int
    rate: np.ndarray | float
    neighbour: int | None = None
    infectivity: np.ndarray | float = 1.0


def lay_out(graph: Graph, rules: Sequence[NodeTransition], states: int) -> Process:
    """The process of these rules, on the states 0 to `states` − 1."""
    graph = graph.undirected()
    degrees, classes, sizes = np.unique(graph.degrees, return_inverse=True, return_counts=True)
    laid = [(rule, *_attempts(rule, degrees)) for rule in rules if rule.source != rule.target]
    laid = [(rule, push, success) for rule, push, success in laid if push.any()]
    moves = np.zeros((len(laid), 4), np.uint8)
    push, success = np.zeros((2, len(laid), len(degrees)))
    activity, is_even = np.zeros((states, len(degrees))), True
    for row, (rule, push[row], success[row]) in enumerate(laid):
        along = rule.neighbour is not None
        agent = rule.source if rule.neighbour is None else rule.neighbour
        moves[row] = rule.source, rule.target, agent, along
        activity[agent] += push[row] * (degrees if along else 1)
        shares = (push[row] * success[row])[degrees >= along] / push[row].max()
        is_even &= bool(shares.min() > 1 - 1e-13)
    peak = push.max(axis=1)
    rates = peak * np.where(moves[:, 3], graph.edges.size, graph.nodes)
    if not np.isfinite(rates.sum()):
        raise ComputationError("the rates are too large to add up", "rescale time")
    selves = np.repeat(np.arange(graph.nodes), 2).reshape(-1, 2)
    pairs = np.concatenate([selves, graph.edges, graph.edges[:, ::-1]]).astype(np.uint32)
    return Process(
        *graph.adjacency(),
        np.ascontiguousarray(pairs),
        classes.astype(np.uint32),
        moves,
        push,
        success,
        peak,
        np.concatenate([[0.0], np.cumsum(rates)]),
        is_even,
        activity,
        *_groups(activity, sizes),
    )


def run(
    process: Process, state: np.ndarray, times: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, int]:
    """Takes `state`, a uint8 for each node, from time 0 through the rising `times`, in place.
    Returns the number of nodes in each state at each time, and the number of events.

    With a row of `state` for each of several runs, the counts have that first axis too.
    """
    times, rows = np.ascontiguousarray(times, float), np.atleast_2d(state)
    counts = np.zeros((len(rows), len(times), len(process.activity)), np.int64)
    now, done, events, ticks = 0.0, 0, 0, 0
    while done < len(rows) * len(times):
        row = done // len(times)
        now, done, more, work = advance(process, rows, times, counts, now, done, _PAUSE, rng)
        events += more
        ticks = ticks + work if done // len(times) == row else 0
        if ticks > 1e8 + 200 * len(process.pairs) and ticks * times[-1] > MAX_TICKS * now:
            raise ComputationError(
                f"one run would take over {MAX_TICKS:g} steps; it stopped at t = {now:.4g}",
                "shorten the time, or lower the fastest rates",
            )
    return counts.reshape(*state.shape[:-1], *counts.shape[1:]), events


def ticks_per_run(process: Process, states: np.ndarray, times: np.ndarray) -> float:
    """A rough measure of the work in one run, from a brief trial on a copy of these runs."""
    counts = np.zeros((len(states), len(times), len(process.activity)), np.int64)
    rng = np.random.default_rng(0)
    now, done, _, ticks = advance(process, states.copy(), times, counts, 0.0, 0, _PAUSE // 4, rng)
    share = min(now / times[-1], 1.0) if now else 0.0
    return float(ticks / max(done // len(times) + share, 1e-12))


def _attempts(rule: NodeTransition, degrees: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    ones = np.ones(len(degrees))
    if rule.neighbour is None:
        return rule.rate * ones, ones
    rate, infectivity = (np.where(degrees > 0, x, 0.0) for x in (rule.rate, rule.infectivity))
    return infectivity * rate.max(), rate / (rate.max() or 1.0)


def _groups(activity: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    octaves = np.where(activity > 0, np.frexp(activity)[1], -np.inf)
    levels = np.unique(np.append(octaves, -np.inf))
    groups = np.searchsorted(levels, octaves)
    bounds = np.array([activity[groups == g].max(initial=0.0) for g in range(len(levels))])
    room = [sizes[(groups == g).any(axis=0)].sum() for g in range(len(levels))]
    return groups, bounds, np.concatenate([[0], np.cumsum(room)])
