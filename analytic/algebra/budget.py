"""A time budget for symbolic steps, which can otherwise run for ever."""

from __future__ import annotations

import ctypes
import threading
import time
from collections.abc import Callable
from typing import TypeVar

STEP_SECONDS = 5.0

Result = TypeVar("Result")


class _Expired(BaseException):
    """Not an Exception, so that sympy's own handlers do not swallow it."""


def _interrupt(thread: int, kind: type[BaseException]) -> None:
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(kind))


def within_budget(step: Callable[[], Result], seconds: float = STEP_SECONDS) -> Result | None:
    """The step's result, or None once it has used `seconds` of processor time.

    Processor time keeps results the same on a busy machine. A watcher thread does the
    interrupting, because signals reach neither worker threads nor Windows.
    """
    worker, deadline = threading.get_ident(), time.process_time() + seconds
    finished, lock = threading.Event(), threading.Lock()

    class Expired(_Expired):
        """One class for each call, so that budgets nest."""

    def watch() -> None:
        while not finished.wait(0.05):
            with lock:
                if not finished.is_set() and time.process_time() > deadline:
                    _interrupt(worker, Expired)

    threading.Thread(target=watch, daemon=True).start()
    try:
        try:
            return step()
        finally:
            with lock:
                finished.set()
    except Expired:
        return None
    finally:
        finished.set()
