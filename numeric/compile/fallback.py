"""The two shortcuts through numba's internals, each of which is dropped when it first fails."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager

import numba

# For a failure that cannot be caught, such as a crash in machine code.
_IS_DECLINED = os.environ.get("EPIPROOF_PLAIN_NUMBA", "") not in ("", "0")


class Shortcut:
    """Once dropped it stays so: what was prepared without it would not work with it."""

    def __init__(self, purpose: str, cost: str) -> None:
        self.purpose, self.cost = purpose, cost
        self.is_available = not (_IS_DECLINED or numba.config.DISABLE_JIT)

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """After a failure in the block, the code that follows the block runs."""
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:  # a changed library can fail in any way
            self.give_up(error)

    def give_up(self, error: Exception) -> None:
        if not self.is_available:
            return
        self.is_available = False
        first_line = str(error).strip().partition("\n")[0]
        logging.getLogger("epiproof").warning(
            f"note: {self.purpose} fails with numba {numba.__version__} on this machine "
            f"({type(error).__name__}: {first_line}). Plain numba takes its place: the results "
            f"are the same, but {self.cost}."
        )


DISK_CACHE = Shortcut("the cache of compiled code", "each run compiles again")
VECTOR_CODE = Shortcut("the integrator's vector code", "simulations are slower")
