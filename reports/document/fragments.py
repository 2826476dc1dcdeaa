"""Blocks for a notebook or a terminal. What only HTML needs is imported when it is asked for."""

from __future__ import annotations

import shutil
from collections.abc import Sequence

from epiproof.reports.document.blocks import Block, Figure, all_formulas
from epiproof.reports.document.mathematics import notation_for
from epiproof.reports.document.terminal import Terminal

_WIDEST = 100


def text_fragment(blocks: Sequence[Block], index: str = "k") -> str:
    """Wrapped to the terminal's width. Figures are left out."""
    width = min(_WIDEST, shutil.get_terminal_size((_WIDEST, 0)).columns)
    return Terminal(notation_for(all_formulas(blocks), index), width).blocks(blocks)


def html_fragment(blocks: Sequence[Block], index: str = "k", continuous: bool = False) -> str:
    from epiproof.reports.document.html_page import html_blocks
    from epiproof.reports.document.layout import Layout

    return html_blocks(blocks, Layout(blocks, index, continuous), _picture)


def _picture(figure: Figure) -> bytes:
    from epiproof.reports.style import rendered

    return rendered(figure.canvas, "png")
