"""Writes a report's files aside, and puts them in place together."""

from __future__ import annotations

import base64
import logging
import os
import re
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from itertools import chain, count
from pathlib import Path

from epiproof.analytic.model.errors import ComputationError, InputError
from epiproof.reports.document.blocks import Document, Figure, walk
from epiproof.reports.document.html_page import html_document
from epiproof.reports.document.pdf import compile_pdf
from epiproof.reports.document.tex import tex_document
from epiproof.reports.files import strict_json
from epiproof.reports.style import rendered

_PDF = "report.pdf"


def write_document(
    document: Document,
    folder: Path,
    results: Mapping[str, object],
    more: Mapping[str, object] | None = None,
) -> list[Path]:
    """Returns the files written. If there is no PDF among them, a logged warning says why.
    `more` has the objects of further JSON files, by name."""
    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".epiproof-", dir=folder) as scratch:
            stage = Path(scratch, "new")
            others = {name: (strict_json(x) + "\n").encode() for name, x in (more or {}).items()}
            names = _staged(_contents(document, results) | others, stage)
            _install(names, stage, folder, Path(scratch, "old"))
    except OSError as error:
        cause = f"cannot write the report in {folder}: {error.strerror}"
        raise InputError(cause, "choose another folder") from None
    return [folder / name for name in names]


def _contents(document: Document, results: Mapping[str, object]) -> dict[str, bytes]:
    figures = {id(block): block for block in walk(document.blocks) if isinstance(block, Figure)}
    names = dict(zip(figures, _file_names([figure.name for figure in figures.values()])))
    pictures = {
        f"figures/{names[key]}.{ending}": rendered(figure.canvas, ending)
        for key, figure in figures.items()
        for ending in ("pdf", "png")
    }
    page = html_document(document, lambda figure: pictures[f"figures/{names[id(figure)]}.png"])
    return {
        "report.tex": tex_document(document, names).encode(),
        "report.html": page.encode(),
        "results.json": (strict_json(results) + "\n").encode(),
        **pictures,
    }


def _file_names(wishes: Sequence[str]) -> list[str]:
    """Names that are safe in a path and in LaTeX, and that differ in more than their case."""
    names: list[str] = []
    for wish in wishes:
        stem = re.sub(r"[^A-Za-z0-9_-]+", "-", wish).strip("-")[:80] or "figure"
        taken = {name.lower() for name in names}
        candidates = chain([stem], (f"{stem}-{number}" for number in count(2)))
        names.append(next(name for name in candidates if name.lower() not in taken))
    return names


def _staged(contents: dict[str, bytes], stage: Path) -> list[str]:
    for name, content in contents.items():
        (stage / name).parent.mkdir(parents=True, exist_ok=True)
        (stage / name).write_bytes(content)
    try:
        compile_pdf(stage / "report.tex")
    except ComputationError as error:
        logging.getLogger("epiproof").warning("%s was not written, because %s", _PDF, error)
        return list(contents)
    return [_PDF, *contents]


def _earlier_figures(folder: Path) -> list[str]:
    """The last report's figures: named in its LaTeX, and still the pictures in its HTML."""
    try:
        source, page = ((folder / name).read_bytes() for name in ("report.tex", "report.html"))
    except OSError:
        return []
    found = []
    for stem in dict.fromkeys(re.findall(rb"\{(figures/[\w-]+)\.pdf\}", source)):
        picture = folder / f"{stem.decode()}.png"
        if picture.is_file() and b',%b"' % base64.b64encode(picture.read_bytes()) in page:
            found += [f"{stem.decode()}.{ending}" for ending in ("pdf", "png")]
    return found


def _install(names: Sequence[str], stage: Path, folder: Path, backup: Path) -> None:
    """Each file is replaced in one step; if a step fails, the earlier ones are undone."""
    # The old PDF goes first and the new one comes last, so none stands beside another's source.
    others = [name for name in reversed(names) if name != _PDF]
    stale = [_PDF, *(name for name in _earlier_figures(folder) if name not in names)]
    previous = [name for name in (*stale, *others) if (folder / name).exists()]
    for name in previous:
        if (folder / name).is_dir():
            raise InputError(f"{folder / name} is a folder", "move it, or choose another folder")
        (backup / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(folder / name, backup / name)
    try:
        for name in stale:
            (folder / name).unlink(missing_ok=True)
        for name in reversed(names):
            (folder / name).parent.mkdir(exist_ok=True)
            os.replace(stage / name, folder / name)
    except BaseException:
        for name in (*others, *stale):
            if name in previous:
                os.replace(backup / name, folder / name)
            elif (folder / name).is_file():
                (folder / name).unlink()
        raise
