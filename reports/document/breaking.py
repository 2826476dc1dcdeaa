"""Breaks a formula into lines of even length, outside brackets where it can."""

from __future__ import annotations

import re
from collections.abc import Sequence

from epiproof.reports.document.latex_source import Piece, pieces
from epiproof.reports.document.widths import width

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
    room -= _INDENT
    if after:
        runs = [Piece(run) for run in re.split(f"(?<={re.escape(after)}) ", source)]
    else:
        runs = _runs(pieces(source, factors=True), room)
    lines = _filled(runs, room)
    for share in (0.9, 0.8, 0.7, 0.6):
        if len(evener := _filled(runs, share * room)) == len(lines):
            lines = evener
    return [(r"\times " if line.in_product else "") + line.source for line in lines]


def _runs(parts: Sequence[Piece], room: float) -> list[Piece]:
    """The parts joined into the largest units that fit: whole terms, if they do."""
    if len(parts) == 1 or sum(width(part.source) for part in parts) <= room:
        return [_joined(parts)]
    best = min(map(_cost, parts[1:]))
    cuts = [0, *(at for at in range(1, len(parts)) if _cost(parts[at]) == best), len(parts)]
    return [run for start, end in zip(cuts, cuts[1:]) for run in _runs(parts[start:end], room)]


def _cost(piece: Piece) -> tuple[int, bool]:
    return piece.depth, piece.in_product


def _joined(parts: Sequence[Piece]) -> Piece:
    return Piece(" ".join(part.source for part in parts), parts[0].depth, parts[0].in_product)


def _filled(runs: Sequence[Piece], room: float) -> list[Piece]:
    lines: list[list[Piece]] = []
    used = room
    for run in runs:
        size = width(run.source)
        if not lines or used + size > room:
            lines.append([])
            used = 0.0
        lines[-1].append(run)
        used += size
    return [_joined(line) for line in lines]
