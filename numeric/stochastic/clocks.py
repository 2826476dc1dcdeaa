"""The compiled core of the Markov process on a fixed graph.

Two methods draw the same process by thinning, and neither has a time step.

- `_sweep` gives every node and edge a Poisson clock, whatever its state. The total rate is then
  constant, so a stretch of time needs one Poisson count and a loop without branches.
- `_follow` runs clocks only at the nodes that can cause a change, grouped by rate within a factor
  of 2. A tick costs more, but few are wasted when few nodes are active.

The choice between them depends on the present state alone, so it leaves the distribution unchanged.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from epiproof.numeric.compile.kernels import kernel

_FOLLOW_COST = 10  # of a tick, in ticks of the sweep
_OVERHEAD = 50  # of choosing a method, in the same unit
_STRETCH = 16  # ticks for each node, before the method is chosen again
_BATCH = 256
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class Process(NamedTuple):
    """Rules laid out on a graph. A rule's agent is the node that causes it: the neighbour, or
    the node itself. A class is a distinct degree."""

    first: np.ndarray
    neighbours: np.ndarray
    pairs: np.ndarray  # (node, agent): each node with itself, then each edge both ways
    classes: np.ndarray  # of each node
    moves: np.ndarray  # for each rule: source, target, the agent's state, and 1 if along edges
    push: np.ndarray  # [rule, the agent's class]: the rate of attempts on one pair
    success: np.ndarray  # [rule, the node's class]: the chance that an attempt succeeds
    peak: np.ndarray  # [rule]: the highest push
    borders: np.ndarray  # the cumulative rates of the rules in the sweep
    is_even: bool  # whether every pair of a rule has the same rate
    activity: np.ndarray  # [state, class]: an agent's rate of attempts
    groups: np.ndarray  # [state, class]: its group in `_follow`; 0 if it is idle
    bounds: np.ndarray  # [group]: the highest activity
    room: np.ndarray  # [group]: where its list of members starts


@kernel
def _uniform(key: np.uint64) -> tuple[np.uint64, float]:
    """The next key and a number in [0, 1), by SplitMix64 (Steele, Lea and Flood, 2014). A call to
    numpy's generator would cost more than the rest of a tick, so that only seeds each stretch."""
    key += _GOLDEN
    bits = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return key, np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@kernel(nogil=True)
def advance(
    process: Process,
    states: np.ndarray,
    times: np.ndarray,
    counts: np.ndarray,
    now: float,
    done: int,
    budget: int,
    rng: np.random.Generator,
) -> tuple[float, int, int, int]:
    """Goes on filling `counts`, run by run, for about `budget` ticks. `done` is the number of
    outputs so far. Returns (now, done, events, ticks)."""
    activity, classes, total = process.activity, process.classes, process.borders[-1]
    nodes = states.shape[1]
    stretch = _STRETCH * nodes + 1000
    events = ticks = 0
    while done < len(states) * len(times) and ticks < budget:
        row, output = divmod(done, len(times))
        state, end = states[row], times[output]
        ticks += nodes + _OVERHEAD
        if now >= end:
            for node in range(nodes):
                counts[row, output, state[node]] += 1
            done += 1
            now = now if output + 1 < len(times) else 0.0
            continue
        active, key = 0.0, np.uint64(rng.random() * 2.0**53)
        for node in range(nodes):
            active += activity[state[node], classes[node]]
        if active * _FOLLOW_COST > total:
            end = min(end, now + stretch / total)
            work = rng.poisson(total * (end - now))
            now, changes = end, _sweep(process, state, work, key)
        else:
            now, changes, work = _follow(process, state, now, end, stretch, key)
            work *= _FOLLOW_COST
        events += changes
        ticks += work
        if active == 0 or (changes == 0 and work > nodes and _is_absorbed(process, state)):
            now = np.inf
    return now, done, events, ticks


@kernel(error_model="numpy")
def _sweep(process: Process, state: np.ndarray, ticks: int, key: np.uint64) -> int:
    """Ticks are drawn in batches apart from their effects, so that the processor overlaps them."""
    pairs, moves, borders, classes = process.pairs, process.moves, process.borders, process.classes
    push, success, peak = process.push, process.success, process.peak
    spacing, offsets = np.empty(len(moves)), np.empty(len(moves), np.int64)
    for row in range(len(moves)):
        spacing[row], offsets[row] = 1 / peak[row], len(state) if moves[row, 3] else 0
    drawn = np.empty((_BATCH, 4), np.uint32)  # unsigned indices need no test for a negative one
    events = 0
    for start in range(0, ticks, _BATCH):
        size = min(_BATCH, ticks - start)
        for tick in range(size):
            key, chance = _uniform(key)
            spot, rule = chance * borders[-1], np.uint64(0)
            for later in range(1, len(moves)):
                rule += np.uint64(spot >= borders[later])
            slot = int((spot - borders[rule]) * spacing[rule]) + offsets[rule]
            pair = np.uint64(min(slot, len(pairs) - 1))
            drawn[tick, 0], drawn[tick, 1] = pairs[pair, 0], pairs[pair, 1]
            drawn[tick, 2], drawn[tick, 3] = rule, 1
        for tick in range(0 if process.is_even else size):
            key, chance = _uniform(key)
            node, agent, kind = drawn[tick, 0], drawn[tick, 1], drawn[tick, 2]
            rate = push[kind, classes[agent]] * success[kind, classes[node]]
            drawn[tick, 3] = chance * peak[kind] < rate
        for tick in range(size):
            node, agent, kind = drawn[tick, 0], drawn[tick, 1], drawn[tick, 2]
            before = state[node]
            fires = (before == moves[kind, 0]) & (state[agent] == moves[kind, 2]) & drawn[tick, 3]
            state[node] = before + fires * (np.int64(moves[kind, 1]) - before)
            events += fires
    return events


@kernel(error_model="numpy")
def _follow(
    process: Process,
    state: np.ndarray,
    now: float,
    end: float,
    ticks: int,
    key: np.uint64,
) -> tuple[float, int, int]:
    """Returns the time reached, and the numbers of events and of ticks."""
    first, neighbours, classes = process.first, process.neighbours, process.classes
    moves, push, success = process.moves, process.push, process.success
    groups, bounds, room = process.groups, process.bounds, process.room
    members, places, sizes = _enrol(process, state)
    events = 0
    for tick in range(ticks):
        total = 0.0
        for group in range(1, len(bounds)):
            total += sizes[group] * bounds[group]
        key, chance = _uniform(key)
        now -= np.log(1 - chance) / total
        if not now < end:
            return end, events, tick
        key, chance = _uniform(key)
        spot, group = chance * total, len(bounds) - 1
        while group > 0 and spot >= sizes[group] * bounds[group]:
            spot -= sizes[group] * bounds[group]
            group -= 1
        if group == 0:  # by rounding
            continue
        agent = members[room[group] + min(int(spot / bounds[group]), sizes[group] - 1)]
        key, chance = _uniform(key)
        spot, degree = chance * bounds[group], first[agent + 1] - first[agent]
        for rule in range(len(moves)):
            if moves[rule, 2] == state[agent]:
                spot -= push[rule, classes[agent]] * (degree if moves[rule, 3] else 1)
                if spot < 0:
                    break
        if spot >= 0:
            continue
        key, chance = _uniform(key)
        node = neighbours[first[agent] + int(chance * degree)] if moves[rule, 3] else agent
        key, chance = _uniform(key)
        if state[node] != moves[rule, 0] or chance >= success[rule, classes[node]]:
            continue
        old, new = groups[state[node], classes[node]], groups[moves[rule, 1], classes[node]]
        sizes[old] -= 1
        last = members[room[old] + sizes[old]]
        members[places[node]], places[last] = last, places[node]
        members[room[new] + sizes[new]], places[node] = node, room[new] + sizes[new]
        sizes[new] += 1
        state[node] = moves[rule, 1]
        events += 1
    return now, events, ticks


@kernel
def _enrol(process: Process, state: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The members of all groups in one array, each node's place in it, and the groups' sizes."""
    groups, classes, room = process.groups, process.classes, process.room
    members, places = np.empty(room[-1], np.int32), np.empty(len(state), np.int64)
    sizes = np.zeros(len(process.bounds), np.int64)
    for node in range(len(state)):
        group = groups[state[node], classes[node]]
        places[node] = room[group] + sizes[group]
        members[places[node]] = node
        sizes[group] += 1
    return members, places, sizes


@kernel
def _is_absorbed(process: Process, state: np.ndarray) -> bool:
    pairs, moves, classes = process.pairs, process.moves, process.classes
    push, success = process.push, process.success
    for rule in range(len(moves)):
        low, high = (len(state), len(pairs)) if moves[rule, 3] else (0, len(state))
        for pair in range(low, high):
            node, agent = pairs[pair, 0], pairs[pair, 1]
            fits = state[node] == moves[rule, 0] and state[agent] == moves[rule, 2]
            if fits and push[rule, classes[agent]] * success[rule, classes[node]] > 0:
                return False
    return True
