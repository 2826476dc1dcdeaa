"""What all benchmarks share. Times are processor seconds, which a busy machine disturbs least."""

from __future__ import annotations

import os
import resource
import subprocess
import time
import tracemalloc
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeVar

Result = TypeVar("Result")


class Row(NamedTuple):
    """`ours`, `peer` and `target` are text with their units, such as `seconds` gives."""

    job: str
    ours: str
    peer: str
    ratio: float
    target: str
    met: bool

    def __str__(self) -> str:
        cells = (*self[:3], f"{self.ratio:.3g}", self.target, "yes" if self.met else "no")
        return "| " + " | ".join(cells) + " |"


def seconds(value: float) -> str:
    return f"{value * 1000:.3g} ms" if value < 0.9995 else f"{value:.3g} s"


def faster(job: str, ours: float, peer: float, target: float) -> Row:
    """From two times: ours must be `target` times shorter than the peer's."""
    ratio = peer / ours
    return Row(job, seconds(ours), seconds(peer), ratio, f"≥ {target:g}", ratio >= target)


def within(
    job: str, ours: float, base: float, limit: float, unit: Callable[[float], str] = seconds
) -> Row:
    """Ours may be at most `limit` times the base."""
    ratio = ours / base
    return Row(job, unit(ours), unit(base), ratio, f"≤ {limit:g}", ratio <= limit)


def _processor_time() -> float:
    """Of this process and its finished children, such as a compiler."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def timed(action: Callable[[], Result], repeats: int = 1) -> tuple[float, Result]:
    """The shortest time of `repeats` calls, and the last result."""
    best = float("inf")
    for _ in range(repeats):
        start = _processor_time()
        result = action()
        best = min(best, _processor_time() - start)
    return best, result


def timed_process(
    command: Sequence[str], repeats: int = 1, env: Mapping[str, str] | None = None
) -> tuple[float, str]:
    """As `timed`, for a new process with `env` added; the result is its standard output."""
    variables = {**os.environ, **(env or {})}
    return timed(lambda: subprocess.check_output(command, env=variables, text=True), repeats)


def peak_memory(action: Callable[[], object]) -> int:
    """The most bytes that Python and numpy hold at once, beyond those held before."""
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def megabytes(value: float) -> str:
    return f"{value / 1e6:.3g} MB"
