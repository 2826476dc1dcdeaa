"""What the checker says when it accepts a certificate."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import sympy as sp


@dataclass(frozen=True)
class Step:
    """One sentence of an argument, and the relations that it arrives at."""

    text: str
    relations: tuple[tuple[sp.Basic, str, sp.Basic], ...] = ()  # (left, "=" or "<=" …, right)


@dataclass(frozen=True)
class Judgement:
    verdict: Literal["proved", "certified", "refuted"]
    reason: str
    steps: tuple[Step, ...] = ()
    assumptions: tuple[sp.Basic, ...] = ()
