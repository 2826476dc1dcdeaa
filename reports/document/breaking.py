"""Breaks a formula into lines of even length, outside brackets where it can."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import pairwise

from epiproof.reports.document.latex_source import Piece, pieces
from epiproof.reports.document.widths import width

Measure = Callable[[str], float]

_INDENT = 2.3  # ems, for the indent and the sign of a continued line


def widest(source: str) -> float:
    """The width of the longest piece that cannot break."""
    return max(width(piece.source) for piece in pieces(source, factors=True))


def loosened(source: str) -> str:
    """With brackets of a fixed size, inside which a line may break."""
    return re.sub(r"\\(l)eft(?![a-z])|\\(r)ight(?![a-z])", r"\\Big\1\2", source)


def broken(source: str, room: float, after: str = "") -> list[str]:
    """With `after`, lines break only where that text ends."""
    if width(source) <= room:
        return [source]
    if after:
        parts = [Piece(run) for run in re.split(f"(?<={re.escape(after)}) ", source)]
    else:
        parts = pieces(source, factors=True)
    return [
        (r"\times " if line[0].in_product else "") + " ".join(part.source for part in line)
        for line in in_lines(parts, room - _INDENT, width)
    ]


def in_lines(parts: list[Piece], room: float, measure: Measure) -> list[list[Piece]]:
    runs = _runs(parts, room, measure)
    lines = _filled(runs, room, measure)
    for share in (0.9, 0.8, 0.7, 0.6):
        if len(evener := _filled(runs, share * room, measure)) == len(lines):
            lines = evener
    return lines


def _runs(parts: list[Piece], room: float, measure: Measure) -> list[list[Piece]]:
    """The parts gathered into the largest units that fit: whole terms, if they do."""
    if len(parts) == 1 or sum(measure(part.source) for part in parts) <= room:
        return [parts]
    costs = [(part.depth, part.in_product) for part in parts]
    best = min(costs[1:])
    cuts = [0, *(at for at in range(1, len(parts)) if costs[at] == best), len(parts)]
    return [run for start, end in pairwise(cuts) for run in _runs(parts[start:end], room, measure)]


def _filled(runs: list[list[Piece]], room: float, measure: Measure) -> list[list[Piece]]:
    lines: list[list[Piece]] = []
    used = 0.0
    for run in runs:
        size = sum(measure(part.source) for part in run)
        if not lines or used + size > room:
            lines.append([])
            used = 0.0
        lines[-1] += run
        used += size
    return lines
