"""Whole commands: start-up, the central check, and a sweep on one core and on two."""

from __future__ import annotations

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from measure import Row, faster, timed_process, within

EPIPROOF = str(Path(sys.executable).with_name("epiproof"))
_SWEEP = (
    "sweep",
    "delayed-siqs",
    "--json",
    "--vary",
    "lambda=0.2..3:100",
    "--vary",
    "tau=1..100:100",
)
_MODELS = {"base": (), "oscillating": ("--set", "mu=0.001", "--set", "gamma=0.5")}


def rows() -> Iterator[Row]:
    for job, words, code, limit in (
        ("`--help` against a bare Python", ["--help"], "pass", 5),
        (
            "`analyze delayed-siqs` against importing sympy and scipy.optimize",
            ["analyze", "delayed-siqs"],
            "import sympy, scipy.optimize",
            4,
        ),
    ):
        ours, base = (
            timed_process(c, 5)[0] for c in ([EPIPROOF, *words], [sys.executable, "-c", code])
        )
        yield within(job, ours, base, limit)
    yield within(
        "`check delayed-siqs` on two cores, against a minute",
        _elapsed("check", "delayed-siqs")[0],
        60,
        1,
    )
    for name, settings in _MODELS.items():
        two, parallel = _elapsed(*_SWEEP, *settings, "--workers", "2")
        yield within(f"A 100 × 100 sweep, {name}, on two cores, against a minute", two, 60, 1.25)
    one, serial = _elapsed(*_SWEEP, *settings, "--workers", "1")
    assert serial == parallel
    yield faster("That sweep on two cores against one", two, one, 1.7)


def _elapsed(*words: str) -> tuple[float, bytes]:
    """By the clock, since the work is shared between processes."""
    started = time.perf_counter()
    result = subprocess.run([EPIPROOF, *words], stdout=subprocess.PIPE, check=False)
    assert result.returncode in (0, 1)
    return time.perf_counter() - started, result.stdout
