"""Estimates with confidence intervals, and the verdicts that they can earn.

Samples must be independent: one number for each run, never one for each time of a run.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from epiproof.verify.verdict import Verdict, Witness

CONFIDENCE = 0.99
_TAIL = (1 - CONFIDENCE) / 2


@dataclass(frozen=True)
class Estimate:
    """`low` and `high` end the two-sided interval at CONFIDENCE, from `count` samples."""

    value: float
    stderr: float
    low: float
    high: float
    count: int

    def is_inside(self, low: float = -math.inf, high: float = math.inf) -> bool:
        return low < self.low and self.high < high

    def is_outside(self, low: float = -math.inf, high: float = math.inf) -> bool:
        return self.high < low or high < self.low

    def covers(self, value: float) -> bool:
        return self.low <= value <= self.high

    def to_dict(self) -> dict[str, float]:
        return {**asdict(self), "confidence": CONFIDENCE}

    def brief(self) -> str:
        """For a table whose caption gives the confidence."""
        return "{} ({} to {})".format(*self._rounded())

    def __str__(self) -> str:
        value, low, high = self._rounded()
        return f"{value} ({CONFIDENCE:.0%} interval {low} to {high})"

    def _rounded(self) -> list[str]:
        """To two digits of the interval's half width."""
        numbers, half = (self.value, self.low, self.high), (self.high - self.low) / 2
        if not 1e-9 < half < math.inf:
            return [f"{x:.4g}" for x in numbers]
        return [f"{x:z,.{max(0, 1 - math.floor(math.log10(half)))}f}" for x in numbers]


def from_stderr(value: float, stderr: float, count: int, freedom: float | None = None) -> Estimate:
    """Student's interval, by default on count − 1 degrees of freedom. It is unbounded where
    there are too few samples to give a standard error."""
    half = float(special.stdtrit(count - 1 if freedom is None else freedom, 1 - _TAIL) * stderr)
    if math.isnan(half) or math.isnan(value):
        return Estimate(float(value), math.nan, -math.inf, math.inf, count)
    return Estimate(float(value), float(stderr), float(value - half), float(value + half), count)


def mean(samples: ArrayLike) -> Estimate:
    """For paired runs, pass their differences."""
    values = np.asarray(samples, dtype=float).ravel()
    count = len(values)
    stderr = values.std(ddof=1) / math.sqrt(count) if count > 1 else math.nan
    return from_stderr(values.mean() if count else math.nan, stderr, count)


def difference(first: Estimate, second: Estimate) -> Estimate:
    """first − second for independent means, by Welch's interval."""
    variance = first.stderr**2 + second.stderr**2
    spread = sum(each.stderr**4 / max(each.count - 1, 1) for each in (first, second))
    count = first.count + second.count
    freedom = variance**2 / spread if spread > 0 else count - 2
    return from_stderr(first.value - second.value, math.sqrt(variance), count, freedom)


def proportion(successes: int, trials: int) -> Estimate:
    """Clopper and Pearson's interval, which also holds for no successes and for no failures."""
    failures, share = trials - successes, successes / trials
    low = special.betaincinv(successes, failures + 1, _TAIL) if successes else 0.0
    high = special.betaincinv(successes + 1, failures, 1 - _TAIL) if failures else 1.0
    stderr = math.sqrt(share * (1 - share) / trials)
    return Estimate(float(share), stderr, float(low), float(high), int(trials))


def judge(
    name: str,
    statement: str,
    quantity: str,
    estimate: Estimate,
    searched: str,
    low: float = -math.inf,
    high: float = math.inf,
    second: tuple[str, Estimate] | None = None,
    parameters: Mapping[str, float] | None = None,
) -> Verdict:
    """The verdict on a claim that puts `quantity` between `low` and `high`.

    It is supported if the whole interval lies there. It is refuted, at `parameters`, only if the
    interval lies outside and so does that of `second`, an independent method and its estimate, on
    the same side. `searched` says what was run, as in "100 runs on 5,000 nodes".
    """
    found = f"In {searched}, {quantity} is {estimate}"
    needed = _range(low, high)
    measured: dict[str, object] = {"quantity": quantity, **estimate.to_dict()}
    if estimate.is_inside(low, high):
        reason = f"{found}, which is {needed}."
        return Verdict(
            name, statement, "supported", reason, measured=measured, evidence="statistical"
        )
    if not estimate.is_outside(low, high):
        reason = f"{found}, which leaves open whether it is {needed}."
        return Verdict(name, statement, "inconclusive", reason, measured=measured)
    found += f", but the claim needs it {needed}."
    if second and (second[1].high < low if estimate.high < low else second[1].low > high):
        confirmation = f"{second[0]} gives {second[1]}"
        witness = Witness(dict(parameters or {}), (f"{searched}: {estimate}", confirmation))
        reason = f"{found} Independently, {confirmation}."
        return Verdict(
            name, statement, "refuted", reason, witness, measured=measured, evidence="statistical"
        )
    reason = f"{found} No second method confirms this, so it is not called a refutation."
    return Verdict(name, statement, "inconclusive", reason, measured=measured)


def _range(low: float, high: float) -> str:
    if math.isinf(low) or math.isinf(high):
        return f"below {high:.4g}" if math.isinf(low) else f"above {low:.4g}"
    return f"between {low:.4g} and {high:.4g}"
