"""A document as LaTeX."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from epiproof.reports.document.blocks import (
    Block,
    Bullets,
    Display,
    Document,
    Figure,
    Paragraph,
    Section,
    Table,
    Verbatim,
)
from epiproof.reports.document.characters import escape
from epiproof.reports.document.layout import FormulaRow, Group, Layout
from epiproof.reports.document.names import for_pdflatex
from epiproof.reports.document.tex_tables import tex_table
from epiproof.reports.document.tex_text import SAFE_SHARE, heading, pdf_string, tex_text
from epiproof.reports.document.widths import LINE, width
from epiproof.reports.style import TEXT_WIDTH
from epiproof.reports.templates import template

_HEADINGS = ("section", "subsection", "subsubsection", "paragraph")
_SOURCE_WIDTH = 100
_TALLEST_FIGURE = 8.0  # inches, which leaves room for a heading and a caption
_LONGEST_ALIGNMENT = 200  # lines; TeX holds an alignment in its memory twice over


def tex_document(document: Document, figure_names: Mapping[int, str]) -> str:
    """`figure_names` has the file name for the `id` of each figure."""
    layout = Layout(document.blocks, document.index, document.continuous)
    body = _TexWriter(layout, figure_names).blocks(document.blocks, 0)
    title, pdf_title = escape(document.title), pdf_string(document.title)
    return template("report.tex.j2").render(
        title=_wrapped(title), pdf_title=pdf_title, body=_wrapped(body)
    )


def _wrapped(source: str) -> str:
    """Short lines, for the people who edit the file and for TeX's input buffer."""
    lines = []
    for line in source.split("\n"):
        first, *words = re.split(r"(?<=[^\\ ]) (?=\S)", line)
        lines.append(first)
        for word in words:
            if len(lines[-1]) + len(word) < _SOURCE_WIDTH:
                lines[-1] += " " + word
            else:
                lines.append(word)
    return "\n".join(lines)


class _TexWriter:
    def __init__(self, layout: Layout, figure_names: Mapping[int, str]) -> None:
        self.layout, self.figure_names = layout, figure_names

    def blocks(self, blocks: Sequence[Block], depth: int) -> str:
        text = ""
        for before, block in zip([None, *blocks], blocks):
            # A display belongs to the paragraph that introduces it.
            joined = isinstance(block, Display) and isinstance(before, Paragraph)
            text += ("\n" if joined else "\n\n") + self._block(block, depth)
        return text.strip()

    def _block(self, block: Block, depth: int) -> str:
        match block:
            case Paragraph(text):
                return tex_text(text, self.layout)
            case Bullets(items, numbered):
                lines = [rf"\item {tex_text(item, self.layout, LINE - 3)}" for item in items]
                return _environment("enumerate" if numbered else "itemize", lines)
            case Display():
                return "\n".join(filter(None, map(self._group, self.layout.groups(block))))
            case Table():
                return tex_table(block, self.layout)
            case Figure():
                return self._figure(block)
            case Verbatim(text):
                lines = text.expandtabs(4).strip("\r\n").splitlines()
                return _environment(
                    "listing", [rf"\item\relax {escape(x, code=True)}" for x in lines]
                )
            case Section():
                return self._section(block, depth)
        raise TypeError(f"not a block: {block!r}")

    def _section(self, section: Section, depth: int) -> str:
        title = rf"\{_HEADINGS[min(depth, len(_HEADINGS) - 1)]}{{{heading(section.title)}}}"
        if depth >= len(_HEADINGS) - 1:
            title += r"\leavevmode"
        if section.blocks and isinstance(section.blocks[0], Table):
            title = "\\keeproom\n" + title
        return f"{title}\n\n{self.blocks(section.blocks, depth + 1)}"

    def _figure(self, figure: Figure) -> str:
        file = f"figures/{self.figure_names[id(figure)]}.pdf"
        caption = tex_text(figure.caption, self.layout)
        across, up = figure.canvas.get_size_inches()
        share = min(1.0, across / TEXT_WIDTH, across / TEXT_WIDTH * _TALLEST_FIGURE / up)
        picture = rf"\includegraphics[width={share:.3f}\linewidth]{{{file}}}"
        lines = [r"\begin{figure}[H]", r"\centering", picture]
        lines += [rf"\caption{{{caption}}}"] if caption else []
        return "\n".join([*lines, r"\end{figure}"])

    def _group(self, group: Group) -> str:
        margin = max((width(row.left) for row in group.rows), default=0.0)
        lines = [line for row in group.rows for line in _lines(row, margin)]
        parts = [tex_text(group.lead, self.layout)]
        if len(lines) == 1:
            parts.append(_environment("equation*", [" ".join(lines[0]).strip()]))
        else:
            for start in range(0, len(lines), _LONGEST_ALIGNMENT):
                some = [" &".join(line) for line in lines[start : start + _LONGEST_ALIGNMENT]]
                parts.append(_environment("align*", [" \\\\\n".join(some)]))
        return "\n".join(filter(None, parts))


def _lines(row: FormulaRow, margin: float) -> list[tuple[str, str]]:
    lines = []
    for number, line in enumerate(row.lines):
        if number and (row.left or line.startswith(("+", "-", r"\times"))):
            line = r"\quad {}" + line
        if margin + width(line) > SAFE_SHARE * LINE:
            start = "{}" if row.left and not number else ""
            line = rf"\fit[{1.1 * margin + 0.2:.1f}em]{{\displaystyle {start}{line}}}"
        left = "" if number else row.left
        guard = "{}" if left.startswith(("[", "*")) else ""  # else an argument of the last \\
        lines.append((guard + for_pdflatex(left), for_pdflatex(line)))
    return lines


def _environment(name: str, lines: Sequence[str]) -> str:
    return "\n".join([rf"\begin{{{name}}}", *lines, rf"\end{{{name}}}"]) if lines else ""
