"""The precision of ball arithmetic, which FLINT's bindings keep in one variable for all threads."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from flint import ctx

BALL_BITS = 192
_LOCK = threading.RLock()


@contextmanager
def ball_precision() -> Iterator[None]:
    """All work on balls happens in here, one thread at a time. Also serves as a decorator."""
    with _LOCK, ctx.workprec(BALL_BITS):
        yield
