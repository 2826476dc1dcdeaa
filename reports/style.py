"""One look for every figure, with no global state."""

from __future__ import annotations

import io
from functools import cache, lru_cache
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text as Lettering

from epiproof.reports.document.blocks import Code, Math, Strong, Text, formulas_in, inlines
from epiproof.reports.document.characters import code_point, visible
from epiproof.reports.document.mathematics import notation_for, source_of, text_of
from epiproof.reports.document.names import with_words
from epiproof.reports.document.notation import Notation

TEXT_WIDTH = 6.3  # inches, as in report.tex
# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C8C8C")
INK = "#333333"

_LINES = mpl.rcsetup.cycler(linestyle=["-", "--", ":"]) * mpl.rcsetup.cycler(color=COLOURS)
_STYLE: Any = {
    "font.size": 9,
    "text.usetex": False,
    "axes.prop_cycle": _LINES,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": INK,
    "axes.facecolor": "white",
    "axes.linewidth": 0.7,
    "axes.titlesize": 9.5,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-4, 5),
    "figure.facecolor": "white",
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "legend.edgecolor": "none",
    "legend.framealpha": 0.85,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}


class _StyledAxes(Axes):
    """Legends and titles read matplotlib's settings when they are made, after `new_figure`."""

    def legend(self, *args: Any, **options: Any) -> Legend:
        with mpl.rc_context(_STYLE):
            return super().legend(*args, **options)

    def set_title(self, *args: Any, **options: Any) -> Lettering:
        with mpl.rc_context(_STYLE):
            return super().set_title(*args, **options)


def new_figure(
    rows: int = 1,
    columns: int = 1,
    height: float | None = None,
    width: float = TEXT_WIDTH,
    **options: Any,
) -> tuple[Figure, Any]:
    """A figure and its axes, as from `pyplot.subplots`, which `options` follow. Sizes are in
    inches."""
    height = height or min(8.0, 3.2 if rows == columns == 1 else 0.4 + 2.3 * rows)
    kind = dict(options.pop("subplot_kw", {}))
    if not kind.keys() & {"projection", "polar"}:
        kind["axes_class"] = _StyledAxes
    with mpl.rc_context(_STYLE):
        figure = Figure(figsize=(width, height), layout="constrained")
        FigureCanvasAgg(figure)
        axes = figure.subplots(rows, columns, subplot_kw=kind, **options)
    for ax in figure.axes:
        ax.tick_params(labelsize=8, width=0.7, color=INK)
    return figure, axes


def own_axes(ax: Axes | None = None) -> Axes:
    """`ax`, or new axes that pyplot and Jupyter will show."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    with mpl.rc_context(_STYLE):
        figure = pyplot.figure(figsize=(TEXT_WIDTH, 3.6), layout="constrained")
        return figure.add_subplot(axes_class=_StyledAxes)


def rendered(figure: Figure, ending: str) -> bytes:
    """The figure as a `png` or `pdf` file, the same bytes on every run."""
    file = io.BytesIO()
    metadata = {"CreationDate": None} if ending == "pdf" else {}
    with mpl.rc_context(_STYLE):
        figure.savefig(file, format=ending, dpi=200, metadata=metadata)
    return file.getvalue()


def label(text: Text, index: str = "k") -> str:
    """A string for matplotlib: formulas are set as mathematics, and text as it was typed."""
    notation = notation_for(formulas_in(text), index)
    written = ""
    for part in inlines(text):
        if isinstance(part, str | Code | Strong):
            written += _literal(part if isinstance(part, str) else part.text)
        else:
            written += ("\u200b" if written.endswith("\\") else "") + _formula(part, notation)
    # A legend leaves out a label that starts with an underscore.
    return "\u200b" + written if written.startswith("_") else written


def _literal(text: str) -> str:
    shown = visible(text).replace("\t", " ")
    drawable = (c if c == "\n" or ord(c) in _glyphs() else code_point(c) for c in shown)
    return "".join(drawable).replace("$", r"\$")


def _formula(formula: Math, notation: Notation) -> str:
    source = source_of(formula, notation, flat=True)
    source = with_words(source, lambda word: rf"\text{{{_literal(word)}}}")
    return f"${source}$" if _is_mathtext(source) else _literal(text_of(formula, notation))


@lru_cache(maxsize=1024)
def _is_mathtext(source: str) -> bool:
    try:
        MathTextParser("path").parse(f"${source}$")
    except ValueError:
        return False
    return True


@cache
def _glyphs() -> frozenset[int]:
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    return frozenset(font.get_charmap())
