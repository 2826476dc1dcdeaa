"""Symbolic work: its time against the number of classes, and beside pyr0compute.

Each job runs in a new process, since both sides keep what they have derived. Imports are not timed.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from functools import partial

import sympy as sp
from measure import Row, faster, timed, timed_process, within

CLASSES = 20


def rows() -> Iterator[Row]:
    small, large = (_in_new_process("siqs", n, 3)[0] for n in (10, 10_000))
    yield within("All of `derive delayed-siqs`, n = 10,000 against 10", large, small, 1.2)
    peers = {way: _in_new_process(way, CLASSES) for way in ("plain", "helped")}
    for n in (CLASSES, 10_000):
        ours, value = _in_new_process("sis", n, 3)
        assert n != CLASSES or all(abs(value / other - 1) < 1e-12 for _, other in peers.values())
        job = f"Symbolic R0 of a network SIS, n = {n:,}, against pyr0compute at n = {CLASSES}"
        yield faster(job, ours, peers["plain"][0], 20)
    job = (
        "The same, with the peer told the disease-free state and the infections, and not "
        "simplifying"
    )
    yield faster(job, ours, peers["helped"][0], 20)


def _in_new_process(job: str, n: int, repeats: int = 1) -> tuple[float, float]:
    command = [sys.executable, __file__, job, str(n)]
    return min(tuple(json.loads(timed_process(command)[1])) for _ in range(repeats))


def _siqs(n: int) -> tuple[float, float]:
    import epiproof
    from epiproof.analytic.derivations.derivation import derive

    return timed(partial(derive, epiproof.load("delayed-siqs", {"n": n})))[0], 0


def _sis(n: int) -> tuple[float, float]:
    import epiproof
    from epiproof.analytic.derivations.next_generation import next_generation
    from epiproof.analytic.structure.structure import structure_of
    from epiproof.numeric.instance import Instance

    tables = {
        "infected": ["I"],
        "parameters": {"beta": 0.3, "g": 0.5},
        "classes": {"values": f"1..{n}", "weight": "k^-2"},
        "equations": {"I": "beta*k*(1 - I)*mean(k*I)/mean(k) - g*I"},
    }
    seconds, found = timed(lambda: next_generation(structure_of(epiproof.load(tables))))
    return seconds, float(Instance(epiproof.load(tables)).floats.number(found.formula))


def _peer(n: int, is_helped: bool) -> tuple[float, float]:
    from pyr0compute import R0Model

    degrees = range(1, n + 1)
    S, I, p = ([sp.Symbol(f"{name}{k}") for k in degrees] for name in "SYp")
    beta, g, mean = sp.symbols("beta g kbar")
    theta = sum(k * weight * x for k, weight, x in zip(degrees, p, I)) / mean
    new = {x: beta * k * s * theta for k, s, x in zip(degrees, S, I)}
    equations = {x: new[x] - g * x for x in I} | {s: g * (1 - s) - new[x] for s, x in zip(S, I)}
    hints = (
        {"dfe": dict.fromkeys(S, 1), "new_infections": new, "simplify": False} if is_helped else {}
    )
    seconds, formula = timed(lambda: R0Model(equations, I, **hints).R0)
    values = {f"p{k}": k**-2 for k in degrees} | {
        "beta": 0.3,
        "g": 0.5,
        "kbar": sum(1 / k for k in degrees),
    }
    return seconds, float(formula.xreplace({s: values[s.name] for s in formula.free_symbols}))


if __name__ == "__main__":
    jobs = {"siqs": _siqs, "sis": _sis}
    jobs |= {"plain": partial(_peer, is_helped=False), "helped": partial(_peer, is_helped=True)}
    print(json.dumps(jobs[sys.argv[1]](int(sys.argv[2]))))
