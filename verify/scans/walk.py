"""Follows equilibria along one parameter, and closes in on every change.

A step is cut wherever the number of equilibria or of unstable roots changes, or an equilibrium
jumps. It is also never much longer than a root would need to reach the axis at its present pace,
so that a root which crosses and comes back is not stepped over.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import count

import numpy as np

from epiproof.analytic.model.claims import EquilibriumKind
from epiproof.analytic.model.errors import EpiproofError
from epiproof.analytic.model.model import Model
from epiproof.analytic.reading.settings import with_values
from epiproof.numeric.progress import Progress, silent
from epiproof.verify.findings import invasion
from epiproof.verify.roots.spectrum import Stability
from epiproof.verify.scans.axes import Axis
from epiproof.verify.scans.crossings import Crossing, of_ending, of_roots
from epiproof.verify.scans.samples import Node, Sample, continuations, crossing_root
from epiproof.verify.study import Study, decimal

_PRECISION = 2e-7  # of the last bracket; interpolation gives the remaining digits
_JUMP = 0.25
_LEAST_STEP = 1e-5
_MOST_SAMPLES = 5000
_CUTS = (0.4871, 0.5637, 0.3719)  # round numbers would hit crossings


@dataclass(frozen=True)
class Mark:
    """One equilibrium at one value of the parameter."""

    value: float
    branch: int
    kind: EquilibriumKind
    level: float
    stability: Stability
    roots: tuple[complex, ...]


@dataclass(eq=False)
class Walk:
    """`doubts` are ranges of the parameter, each with what stayed unclear there."""

    model: Model
    axis: Axis
    steps: int
    progress: Progress = silent
    crossings: list[Crossing] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    visited: list[float] = field(default_factory=list)
    doubts: list[tuple[float, float, str]] = field(default_factory=list)
    is_searched: bool = False

    def run(self) -> Walk:
        self._branches, self._budget, self._rate = count(), _MOST_SAMPLES, 0.0
        ends = (self._end(0.0, 1e-6), self._end(1.0, 1 - 1e-6))
        own = self.axis.share(float(dict(self.model.parameters)[self.axis.symbol]))
        begin = ends[0] if self.model.infected else float(np.clip(own + 1.37e-4, *ends))
        shares = sorted(np.linspace(*ends, self.steps), key=lambda share: abs(share - begin))
        first = next(filter(None, (self._sample(x, None) for x in (begin, *shares))), None)
        if first is None:
            return self
        self._sizes = np.abs(first.study.instance.history()).max(axis=1)
        self._keep(first, self._newcomers(first, []))
        for end in ends:
            for node in first.watched:
                node.velocity = 0.0
            self._march(first, end)
        self.crossings.sort(key=lambda crossing: crossing.at[self.axis.name])
        return self

    def _end(self, share: float, inside: float) -> float:
        """An end at which a term drops out of the model, such as μ = 0, is only approached."""
        samples = [self._sample(x, None) for x in (share, 0.4871)]
        special_values = [
            sample and sample.study.balance.structure.special_values for sample in samples
        ]
        return share if special_values[0] == special_values[1] else inside

    def _sample(self, share: float, near: Sample | None) -> Sample | None:
        self._budget -= 1
        exact = decimal(self.axis.value(share))
        try:
            model = with_values(self.model, {self.axis.symbol: exact})
            sample = Sample(share, float(exact), Study(model, near.study if near else None))
            self.is_searched |= sample.nodes is not None and not sample.study.equilibria.is_complete
        except EpiproofError as error:
            self.doubts.append((float(exact), float(exact), error.cause))
            return None
        return sample

    def _march(self, current: Sample, end: float) -> None:
        share, self._step = current.share, 0.05 / self.steps
        while share != end:
            if self._budget < 0:
                self.doubts.append((current.value, self.axis.value(end), "too much changes"))
                return
            step = float(np.clip(self._step, _LEAST_STEP, 0.9973 / self.steps))
            share = min(end, share + step) if end > share else max(end, share - step)
            if sample := self._sample(share, current):
                self._cross(current, sample)
                current = sample
            else:
                self._step = 1.0
            self.progress(f"along {self.axis.name}", int(100 * share), 100)

    def _newcomers(self, sample: Sample, kept: list[Node]) -> list[Node]:
        """With infection all equilibria are followed; without, the one nearest to [initial]."""
        if self.model.infected:
            return [node for node in sample.nodes if node not in kept]
        return [] if kept else sample.nodes[:1]

    def _cross(self, old: Sample, new: Sample) -> None:
        pairs = continuations(old, new, self._sizes)
        near = [(a, b) for gap, a, b in pairs if gap < _JUMP]
        ended = [node for node in old.watched if all(node is not a for a, _ in near)]
        begun = self._newcomers(new, [b for _, b in near])
        changed = [(a, b) for a, b in near if _has_changed(a, b)]
        if not self.model.infected and len(old.nodes) != len(new.nodes) and not changed:
            # A branch can end on another without a change of stability.
            touching = [(a, b) for a, b in near if _is_near_zero(a, b, self._rate)]
            if len(old.nodes) > len(new.nodes):
                ended += [a for a, _ in touching]
            else:
                begun += [b for _, b in touching]
        least = 0.0 if self.axis.is_log else 1e-3 * (self.axis.high - self.axis.low)
        is_narrow = abs(new.value - old.value) < _PRECISION * max(abs(new.value), least)
        if (ended or begun or changed) and not is_narrow and self._budget > 0:
            richer = max(old, new, key=lambda sample: len(sample.nodes))
            for cut in (*_aimed(changed), *_CUTS):
                if middle := self._sample(old.share + cut * (new.share - old.share), richer):
                    self._cross(old, middle)
                    return self._cross(middle, new)
        self._step = 4 * max(abs(new.share - old.share), 0.1 / self.steps)
        for a, b in near:
            b.branch, b.velocity = a.branch, (b.means - a.means) / (new.share - old.share)
            self._step = min(self._step, 1.3 * _steps_to_axis(a, b) * abs(new.share - old.share))
        self._keep(new, list(dict.fromkeys([*(b for _, b in near), *begun])))
        if is_narrow:
            self._classify(old, new, changed, ended, begun)
        elif ended or begun or changed:
            self.doubts.append((old.value, new.value, "something changes that was not located"))

    def _keep(self, sample: Sample, watched: list[Node]) -> None:
        sample.watched = watched
        self.visited.append(sample.value)
        for node in watched:
            node.branch = next(self._branches) if node.branch is None else node.branch
            self._sizes = np.maximum(self._sizes, np.abs(node.means))
            self._rate = max(self._rate, sample.study.function(node.point).scale)
            found, level = node.spectrum, sample.study.level(node.point.state)
            mark = (node.branch, node.point.kind, level, found.stability, tuple(node.roots))
            self.marks.append(Mark(sample.value, *mark))
            if found.stability == "inconclusive":
                self.doubts.append((sample.value, sample.value, found.reason))

    def _classify(
        self,
        old: Sample,
        new: Sample,
        changed: list[tuple[Node, Node]],
        ended: list[Node],
        begun: list[Node],
    ) -> None:
        name, is_rising = self.axis.name, new.value > old.value
        low, high = (old, new) if is_rising else (new, old)
        is_cut_off = old.study.instance.is_discretised and old.study.R0 == new.study.R0 == np.inf
        for a, b in changed:
            found = of_roots(name, low, high, *((a, b) if is_rising else (b, a)), self._rate)
            if found is None:
                self.doubts.append((old.value, new.value, "stability changes by a jump"))
            elif is_cut_off and a.point.kind == "disease_free":
                reason = "R0 is infinite, and only the quadrature's largest degree sets a threshold"
                self.doubts.append((old.value, new.value, reason))
            elif _is_feasible(found, low, high):
                self._add(found, high.value - low.value)
        begun = [] if ended and not self.model.infected else begun
        for edge, beyond, nodes in ((old, new, ended), (new, old, begun)):
            for node in nodes if not is_cut_off else ():
                if self._is_known(edge.value, high.value - low.value):
                    continue
                if found := of_ending(name, edge, beyond, node, self._sample, self._sizes):
                    self._add(found, high.value - low.value)
                else:
                    reason = "an equilibrium appears or leaves without a root at 0"
                    self.doubts.append((old.value, new.value, reason))

    def _is_known(self, value: float, width: float) -> bool:
        reach = 20 * max(width, _PRECISION * abs(value))
        return any(c.kind != "hopf" and abs(c.at[c.along] - value) < reach for c in self.crossings)

    def _add(self, found: Crossing, width: float) -> None:
        """A crossing root tells more than the end of the branch that it meets."""
        value = found.at[found.along]
        reach = 20 * max(width, _PRECISION * abs(value))
        self.doubts = [d for d in self.doubts if abs(d[0] - value) > reach]
        if found.kind != "hopf" and self._is_known(value, width):
            if found.equilibrium != "disease_free":
                return
            self.crossings = [c for c in self.crossings if abs(c.at[c.along] - value) > reach]
        self.crossings.append(found)


def _has_changed(a: Node, b: Node) -> bool:
    counts = {a.spectrum.unstable, b.spectrum.unstable}
    return len(counts) > 1 and None not in counts


def _is_near_zero(a: Node, b: Node, scale: float) -> bool:
    return all(np.abs(node.roots).min(initial=np.inf) < 0.05 * scale for node in (a, b))


def _is_feasible(found: Crossing, low: Sample, high: Sample) -> bool:
    """An unstable state also gives off states and cycles with negative compartments."""
    if found.equilibrium == "equilibrium" or 0 in (found.unstable_roots or ()):
        return True
    if found.kind != "hopf":
        return len(low.nodes) != len(high.nodes)
    return (
        found.equilibrium == "endemic"
        or len({invasion(s.study).unstable for s in (low, high)}) == 1
    )


def _aimed(changed: list[tuple[Node, Node]]) -> list[float]:
    """Just past the secant's estimate, so that the bracket shrinks from both sides."""
    pair = crossing_root(*changed[0]) if changed else None
    if pair is None:
        return []
    estimate = pair[0].real / (pair[0].real - pair[1].real)
    return [float(np.clip(estimate + (0.013 if estimate < 0.5 else -0.013), 0.02, 0.98))]


def _steps_to_axis(a: Node, b: Node) -> float:
    """How many steps like the last one until the first root would cross."""
    if not len(a.roots) or not len(b.roots):
        return np.inf
    before, now = a.roots[np.abs(b.roots[:, None] - a.roots).argmin(axis=1)].real, b.roots.real
    gain = np.where(before * now > 0, np.abs(before) - np.abs(now), 0)
    return float((np.abs(now)[gain > 0] / gain[gain > 0]).min(initial=np.inf))
