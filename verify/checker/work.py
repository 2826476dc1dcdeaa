"""A limit on the work of finding signs. It counts steps, so it is the same on every machine."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_LEFT: ContextVar[float] = ContextVar("steps_left", default=float("inf"))


class OutOfWork(Exception):
    """It says nothing about the claim."""

    def __str__(self) -> str:
        return "the argument ran out of its budget of work"


@contextmanager
def limited(steps: int) -> Iterator[None]:
    """A limit inside another is independent of it, so a check does not depend on what came
    before."""
    token = _LEFT.set(steps)
    try:
        yield
    finally:
        _LEFT.reset(token)


def spend(steps: int) -> None:
    _LEFT.set(_LEFT.get() - steps)
    if _LEFT.get() < 0:
        raise OutOfWork
