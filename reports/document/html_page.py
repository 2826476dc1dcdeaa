"""A document as HTML that needs no script and no network."""

from __future__ import annotations

import base64
import html
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from epiproof.reports.document.blocks import (
    Block,
    Bullets,
    Code,
    Display,
    Document,
    Figure,
    Inline,
    Paragraph,
    Section,
    Strong,
    Table,
    Text,
    Verbatim,
    inlines,
)
from epiproof.reports.document.characters import visible, with_minus_signs
from epiproof.reports.document.layout import Group, Layout
from epiproof.reports.document.mathml import mathml
from epiproof.reports.document.tables import columns_of, is_numeric
from epiproof.reports.document.terminal import plain_text
from epiproof.reports.templates import resource, template

Pictures = Callable[[Figure], bytes]  # gives a figure's PNG file
_PIXELS_PER_INCH = 116


@dataclass(frozen=True)
class _Entry:
    number: str
    title: str


def html_document(document: Document, pictures: Pictures) -> str:
    writer = _HtmlWriter(
        Layout(document.blocks, document.index, document.continuous), pictures, True
    )
    body = writer.blocks(document.blocks)
    return template("report.html.j2").render(
        title=_escaped(document.title),
        style=resource("page.css") + resource("blocks.css"),
        contents=[entry for entry in writer.contents if entry.number.count(".") < 2],
        body=body,
    )


def html_blocks(blocks: Sequence[Block], layout: Layout, pictures: Pictures) -> str:
    """For a page that is someone else's: nothing is numbered, and the style stays inside."""
    body = _HtmlWriter(layout, pictures, False).blocks(blocks)
    # A notebook's MathJax would take the text between two dollar signs for a formula.
    classes = "epiproof tex2jax_ignore mathjax_ignore"
    return f'<div class="{classes}"><style>{resource("blocks.css")}</style>\n{body}</div>'


def _escaped(text: str) -> str:
    return html.escape(visible(text))


class _HtmlWriter:
    def __init__(self, layout: Layout, pictures: Pictures, numbered: bool) -> None:
        self.layout, self.pictures, self.numbered = layout, pictures, numbered
        self.contents: list[_Entry] = []
        self.counts: Counter[str] = Counter()

    def blocks(self, blocks: Sequence[Block], within: str = "") -> str:
        return "\n".join(self._block(block, within) for block in blocks)

    def _block(self, block: Block, within: str) -> str:
        match block:
            case Paragraph(text):
                return f"<p>{self._text(text)}</p>"
            case Bullets(items, numbered):
                tag = "ol" if numbered else "ul"
                return f"<{tag}>{''.join(f'<li>{self._text(i)}</li>' for i in items)}</{tag}>"
            case Display():
                return "\n".join(map(self._group, self.layout.groups(block)))
            case Table():
                return self._table(block)
            case Figure():
                return self._figure(block)
            case Verbatim(text):
                return f"<pre>{_escaped(text)}</pre>"
            case Section():
                return self._section(block, within)
        raise TypeError(f"not a block: {block!r}")

    def _text(self, text: Text) -> str:
        return "".join(map(self._inline, inlines(text)))

    def _inline(self, part: Inline) -> str:
        if isinstance(part, str):
            return _escaped(with_minus_signs(part))
        if isinstance(part, Code | Strong):
            tag = "code" if isinstance(part, Code) else "strong"
            return f"<{tag}>{_escaped(part.text)}</{tag}>"
        return mathml(self.layout.inline(part))

    def _section(self, section: Section, within: str) -> str:
        self.counts[within] += 1
        number, title = f"{within}{self.counts[within]}", _escaped(section.title)
        self.contents.append(_Entry(number, title))
        tag = f"h{min(5, number.count('.') + (2 if self.numbered else 3))}"
        anchor = f' id="section-{number}"' if self.numbered else ""
        shown = f"<span>{number}</span> " if self.numbered and number.count(".") < 3 else ""
        body = self.blocks(section.blocks, number + ".")
        return f"<section{anchor}>\n<{tag}>{shown}{title}</{tag}>\n{body}\n</section>"

    def _group(self, group: Group) -> str:
        lead = f"<p>{self._text(group.lead)}</p>" if group.lead else ""
        rows = "".join(
            f'<div class="left">{mathml(row.left, display=True)}</div><div class="right">'
            + mathml(("{}" if row.left else "") + " ".join(row.lines), display=True)
            + "</div>\n"
            for row in group.rows
        )
        return lead + (f'<div class="display">{rows}</div>' if rows else "")

    def _caption(self, kind: str, caption: Text) -> str:
        if not (text := self._text(caption)):
            return ""
        self.counts[kind] += 1
        number = f"<strong>{kind} {self.counts[kind]}.</strong> " if self.numbered else ""
        return f"<figcaption>{number}{text}</figcaption>"

    def _table(self, table: Table) -> str:
        columns = columns_of(table)
        if not columns:
            return ""
        kinds = [' class="number"' if is_numeric(column[1:]) else "" for column in columns]
        header, *rows = zip(*columns)

        def line(cells: Sequence[Text], tag: str) -> str:
            written = (f"<{tag}{kind}>{self._text(c)}</{tag}>" for c, kind in zip(cells, kinds))
            return f"<tr>{''.join(written)}</tr>\n"

        head = f"<thead>{line(header, 'th')}</thead>" if table.header else ""
        body = "".join(line(row, "td") for row in rows)
        grid = f'<div class="table"><table>{head}<tbody>{body}</tbody></table></div>'
        return f"<figure>{self._caption('Table', table.caption)}{grid}</figure>"

    def _figure(self, figure: Figure) -> str:
        data = base64.b64encode(self.pictures(figure)).decode()
        across, down = (round(_PIXELS_PER_INCH * side) for side in figure.canvas.get_size_inches())
        words = html.escape(plain_text(figure.caption, self.layout.notation))
        size = f'width="{across}" height="{down}"'
        picture = f'<img alt="{words}" {size} src="data:image/png;base64,{data}">'
        return f"<figure>{picture}{self._caption('Figure', figure.caption)}</figure>"
