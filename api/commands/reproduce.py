"""epiproof reproduce"""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from pathlib import Path

import click

from epiproof.analytic.model.errors import InputError
from epiproof.commands._shared import common_options, parallel_options, show_files
from epiproof.numeric.progress import Progress
from epiproof.papers.reproduction import reproduce
from epiproof.reports.document.write import write_document
from epiproof.reports.documents import paper_document
from epiproof.reports.files import require_writable
from epiproof.verify.verdict import Verdicts


@click.command()
@click.argument("paper")
@click.option("--out", metavar="DIR", help="The report's folder; by default the paper's name.")
@click.option("--quick", is_flag=True, help="Fewer runs and coarser charts, for a smoke test.")
@common_options
@parallel_options
def command(
    paper: str,
    out: str | None,
    quick: bool,
    settings: Sequence[str],
    infected: str | None,
    as_json: bool,
    executor: Executor | None,
    progress: Progress,
) -> None:
    """Check a bundled paper's claims and draw its figures.

    PAPER is zhao-liu, hayashi, li-jiang or jia.
    """
    if settings or infected is not None:
        raise InputError("a paper is checked at its own values", "use `check` on one of its models")
    folder = Path(out or paper)
    require_writable(folder / "report.tex")
    found = reproduce(paper, quick, progress, executor)
    verdicts = Verdicts(found.verdicts)
    document = paper_document(found.title, found.verdicts, found.blocks, found.index)
    show_files(
        verdicts.to_dict(), verdicts, write_document(document, folder, verdicts.to_dict()), as_json
    )
