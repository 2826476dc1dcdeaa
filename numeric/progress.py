"""How long computations say how far they are."""

from __future__ import annotations

from collections.abc import Callable

# progress(task, done, total)
Progress = Callable[[str, int, int], None]


def silent(task: str, done: int, total: int) -> None:
    """Shows nothing."""
