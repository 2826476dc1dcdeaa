"""Running text and its formulas as LaTeX."""

from __future__ import annotations

import re

from epiproof.reports.document.blocks import Code, Inline, Strong, Text, inlines
from epiproof.reports.document.characters import escape, visible, with_minus_signs
from epiproof.reports.document.latex_source import OPERATION_SIGNS, RELATION_SIGNS, TOKEN, pieces
from epiproof.reports.document.layout import Layout
from epiproof.reports.document.names import for_pdflatex
from epiproof.reports.document.widths import LINE, width

# What fills more of its room than this is measured by TeX, and shrunk if it must be.
SAFE_SHARE = 0.9


def tex_text(text: Text, layout: Layout, room: float = LINE) -> str:
    return "".join(_inline(part, layout, room) for part in inlines(text))


def _inline(part: Inline, layout: Layout, room: float) -> str:
    if isinstance(part, str):
        return escape(with_minus_signs(part))
    if isinstance(part, Strong):
        return rf"\textbf{{{escape(part.text)}}}"
    if isinstance(part, Code):
        return r"\texttt{" + escape(part.text, code=True) + "}"
    source = layout.inline(part, room)
    if width(source) > min(room, LINE / 2) * SAFE_SHARE:
        source = _breakable(source, room)
    return f"${for_pdflatex(source)}$" if source else ""


def _breakable(source: str, room: float) -> str:
    written = ""
    for piece in pieces(source, factors=True):
        first = TOKEN.findall(piece.source)[:1]
        if width(piece.source) > SAFE_SHARE * room:
            written += rf" \allowbreak \fit[1.5em]{{{{}}{piece.source}}}"
        elif written and not set(first) & (OPERATION_SIGNS | RELATION_SIGNS):
            written += rf" \allowbreak {piece.source}"
        else:
            written += f" {piece.source}"
    return written.strip()


def heading(title: str) -> str:
    """A title that is also the text of a PDF bookmark."""
    if re.fullmatch(r"[A-Za-z0-9 ,.:()-]*", title) and escape(title) == title:
        return title
    return rf"\texorpdfstring{{{escape(title)}}}{{{pdf_string(title)}}}"


def pdf_string(text: str) -> str:
    words = " ".join(visible(text).split())[:200]
    return re.sub(r"[^A-Za-z0-9 .:()]", lambda c: rf"\unichar{{{ord(c[0])}}}", words)
