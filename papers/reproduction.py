"""The bundled papers, and what checking one gives."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from importlib import import_module

from epiproof import InputError
from epiproof.analytic.model.errors import suggestion
from epiproof.numeric.progress import Progress, silent
from epiproof.reports.document.blocks import Block
from epiproof.verify.verdict import Verdict

# Each module has `reproduce(quick, progress, executor)`.
PAPERS = {
    "zhao-liu": ("zhao_liu.paper",),
    "hayashi": ("hayashi.paper", "hayashi.stochastic"),
    "li-jiang": ("li_jiang.paper", "li_jiang.stochastic"),
    "jia": ("jia.paper",),
}


@dataclass(frozen=True)
class Reproduction:
    """The report opens with a table of the verdicts; `blocks` follow it."""

    title: str
    verdicts: tuple[Verdict, ...]
    blocks: tuple[Block, ...]
    index: str = "k"


def reproduce(
    paper: str, quick: bool = False, progress: Progress = silent, executor: Executor | None = None
) -> Reproduction:
    if paper not in PAPERS:
        raise InputError(f"no bundled paper is named `{paper}`", suggestion(paper, PAPERS))
    modules = (import_module(f"epiproof.papers.{name}") for name in PAPERS[paper])
    parts = [module.reproduce(quick, progress, executor) for module in modules]
    return Reproduction(
        parts[0].title,
        tuple(verdict for part in parts for verdict in part.verdicts),
        tuple(block for part in parts for block in part.blocks),
        parts[0].index,
    )
