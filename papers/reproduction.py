"""What each paper's `reproduce(quick, progress)` returns."""

from __future__ import annotations

from dataclasses import dataclass

from epiproof.reports.document.blocks import Block
from epiproof.verify.verdict import Verdict


@dataclass(frozen=True)
class Reproduction:
    """The report opens with a table of the verdicts; `blocks` follow it."""

    title: str
    verdicts: tuple[Verdict, ...]
    blocks: tuple[Block, ...]
