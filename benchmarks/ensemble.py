"""Exact network SIS beside EoN's fast_SIS on one core, and the generators at a million nodes."""

from __future__ import annotations

import random
from collections.abc import Iterator
from functools import partial

import EoN
import numpy as np
from measure import Row, timed, within

from epiproof._ensemble import ensemble, random_graph
from epiproof.analytic.model.model import Model
from epiproof.analytic.reading.files import model_from_tables
from epiproof.numeric.stochastic.graph import Graph

INFECTION, RECOVERY, FIRST_SHARE, UNTIL = 0.05, 0.2, 0.05, 100.0
TIMES = np.linspace(0, UNTIL, 101)
RUNS, PEER_RUNS = 500, 20
RATIO, MILLION, GENERATOR_SECONDS = 100, 1_000_000, 10.0


def rows() -> Iterator[Row]:
    yield _against_eon()
    yield from _generators()


def _model() -> Model:
    return model_from_tables(
        {
            "parameters": {"lambda": INFECTION, "gamma": RECOVERY},
            "classes": {"values": "4..1000", "weight": "k^-3"},
            "definitions": {"Theta": "mean(k*I)/mean(k)"},
            "flows": {"S -> I": "lambda*k*S*Theta", "I -> S": "gamma*I"},
            "initial": {"I": FIRST_SHARE, "S": "1 - I"},
        }
    )


def _against_eon() -> Row:
    """Ours is the whole public call, with its set-up and mean field. An event is a change of a
    node's state on both sides; rejected ticks do not count."""
    model, graph = _model(), random_graph("barabasi-albert", nodes=5000, m=4, seed=1)
    ensemble(model, graph, until=1, runs=2)  # compiles
    seconds, ours = timed(lambda: ensemble(model, graph, until=UNTIL, at=TIMES, runs=RUNS))
    peer_seconds, events, shares = _eon(graph)
    error = np.hypot(ours.stderr["I"], shares.std(axis=0, ddof=1) / np.sqrt(PEER_RUNS))
    gaps = np.abs(ours.means["I"] - shares.mean(axis=0)) / error
    if gaps.max() > 5 or abs(ours.events / RUNS / events.mean() - 1) > 0.02:
        raise RuntimeError("the prevalence or the number of events differs from EoN's")
    speed, peer = ours.events / seconds, events.sum() / peer_seconds
    cells = (f"{each / 1e6:.3g} million events/s" for each in (speed, peer))
    job = "Exact network SIS, one core, against EoN 1.2"
    return Row(job, *cells, speed / peer, f"≥ {RATIO}", speed / peer >= RATIO)


def _eon(graph: Graph) -> tuple[float, np.ndarray, np.ndarray]:
    """The time in fast_SIS alone; and for each run its events, and its prevalence at TIMES."""
    random.seed(1)
    np.random.seed(1)
    network, seconds, events, shares = graph.to_networkx(), 0.0, [], []
    for _ in range(PEER_RUNS):
        first = np.flatnonzero(np.random.random(graph.nodes) < FIRST_SHARE).tolist()
        run = partial(EoN.fast_SIS, network, INFECTION, RECOVERY, first, tmax=UNTIL)
        spent, (t, _, infected) = timed(run)
        seconds += spent
        events.append(np.count_nonzero(t > 0))
        shares.append(infected[np.searchsorted(t, TIMES, side="right") - 1] / graph.nodes)
    return seconds, np.array(events), np.array(shares)


def _settings(nodes: int) -> dict[str, dict[str, object]]:
    return {
        "barabasi-albert": {"nodes": nodes, "m": 4},
        "accelerating": {"nodes": nodes, "m": 2, "alpha": 0.1},
        "random-attachment": {"nodes": nodes, "m": 4},
        "alpha-beta": {"nodes": nodes, "alpha": 0.4736, "beta": 0.6, "edges_per_node": 6.6},
        "communities": {"sizes": [nodes // 5] * 5, "inside": 40 / nodes, "between": 1 / nodes},
        "classes": {"model": _model(), "nodes": nodes},
    }


def _generators() -> Iterator[Row]:
    for kind, settings in _settings(MILLION).items():
        random_graph(kind, **_settings(2000)[kind])  # compiles
        seconds, graph = timed(partial(random_graph, kind, **settings))
        job = f"A million nodes, {kind} ({len(graph.edges) / 1e6:.1f} million edges)"
        yield within(f"{job}, against {GENERATOR_SECONDS:g} s", seconds, GENERATOR_SECONDS, 1)


if __name__ == "__main__":
    for row in rows():
        print(row)
