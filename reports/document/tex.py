"""A document as LaTeX."""

from __future__ import annotations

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
from epiproof.reports.document.layout import Group, Layout, Row
from epiproof.reports.document.names import for_pdflatex
from epiproof.reports.document.tex_tables import tex_table
from epiproof.reports.document.tex_text import SAFE_SHARE, heading, pdf_string, tex_text
from epiproof.reports.document.widths import LINE, width
from epiproof.reports.templates import template

_HEADINGS = ("section", "subsection", "subsubsection", "paragraph")
_LONGEST_ALIGNMENT = 200  # lines; TeX holds an alignment in its memory twice over


def tex_document(document: Document, figure_names: Mapping[int, str]) -> str:
    """`figure_names` has the file name for the `id` of each figure."""
    layout = Layout(document.blocks, document.index, document.continuous)
    body = _Writer(layout, figure_names).blocks(document.blocks, 0)
    title, pdf_title = escape(document.title), pdf_string(document.title)
    return template("report.tex.j2").render(title=title, pdf_title=pdf_title, body=body)


class _Writer:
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
            case Section(title, blocks):
                command = _HEADINGS[min(depth, len(_HEADINGS) - 1)]
                return f"\\{command}{{{heading(title)}}}\n\n{self.blocks(blocks, depth + 1)}"
        raise TypeError(f"not a block: {block!r}")

    def _figure(self, figure: Figure) -> str:
        file = f"figures/{self.figure_names[id(figure)]}.pdf"
        caption = tex_text(figure.caption, self.layout)
        lines = [r"\begin{figure}[H]", r"\centering", rf"\fit{{\includegraphics{{{file}}}}}"]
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


def _lines(row: Row, margin: float) -> list[tuple[str, str]]:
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
