"""Budgets for symbolic steps, which can otherwise run for ever.

They count work and belong to one thread, so neither the clock nor other threads change a result.
A step that runs out gives None, which means "not found" and never "there is none".
"""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable
from contextvars import ContextVar
from types import FrameType
from typing import TypeVar

STEP_TERMS = 60_000  # a few seconds of algebra
STEP_CALLS = 10_000_000  # a few seconds of sympy

Result = TypeVar("Result")

_terms_left: ContextVar[float] = ContextVar("terms_left", default=float("inf"))


class _OutOfTerms(Exception):
    pass


def spend(terms: float) -> None:
    """Charges the building of some terms to the budget in force."""
    _terms_left.set(left := _terms_left.get() - terms)
    if left < 0:
        raise _OutOfTerms


def within_terms(step: Callable[[], Result], terms: float = STEP_TERMS) -> Result | None:
    """The result of a step of our own algebra, or None once it has built that many terms.

    The count is exact if the step calls nothing that is cached and spends.
    """
    outer = _terms_left.set(terms)
    try:
        return step()
    except _OutOfTerms:
        return None
    finally:
        _terms_left.reset(outer)


def within_calls(step: Callable[[], Result], calls: int = STEP_CALLS) -> Result | None:
    """The result of a step inside sympy, or None once it has made that many function calls.

    sympy's caches save some calls, so a limit should lie far above what ordinary input needs.
    """

    class OutOfCalls(BaseException):
        """No Exception, which sympy would swallow; one class for each budget, so that they nest."""

    left, outer = calls, sys.gettrace()

    def count(frame: FrameType, event: str, argument: object) -> None:
        nonlocal left
        left -= 1
        # Python discards an exception that is raised while it cleans up.
        if left < 0 and not _may_be_cleaning_up(frame):
            raise OutOfCalls

    def charge(spent: int) -> None:
        nonlocal left
        left -= spent

    count.charge = charge  # type: ignore[attr-defined]
    sys.settrace(count)
    try:
        return step()
    except OutOfCalls:
        return None
    finally:
        sys.settrace(outer)
        if hasattr(outer, "charge"):
            outer.charge(calls - left)  # type: ignore[union-attr]


def _may_be_cleaning_up(frame: FrameType) -> bool:
    """Only a call from sympy's ordinary code, outside an import, is safe to interrupt."""
    code = frame.f_code
    is_sympy = frame.f_globals.get("__name__", "").startswith("sympy.")
    return not is_sympy or bool(code.co_flags & inspect.CO_GENERATOR) or code.co_name == "<module>"
