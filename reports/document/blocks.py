"""A document as plain data. Strings are always text, and are escaped where they are written."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import sympy as sp

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas


@dataclass(frozen=True)
class Latex:
    """Mathematics that the product itself wrote. Never a user's text."""

    source: str


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Strong:
    text: str


Math: TypeAlias = "sp.Basic | sp.MatrixBase | Latex"
Inline: TypeAlias = "str | Math | Code | Strong"
Text: TypeAlias = "Inline | Sequence[Inline]"


@dataclass(frozen=True)
class Paragraph:
    text: Text


@dataclass(frozen=True)
class Bullets:
    items: Sequence[Text]
    numbered: bool = False


@dataclass(frozen=True)
class Equation:
    """`left relation right`, or `right` alone if `left` is None."""

    left: Math | None
    right: Math
    relation: str = "="  # one of = < > <= >= ~= !=


@dataclass(frozen=True)
class Display:
    """Aligned equations. The renderer breaks long lines and names long parts."""

    equations: Sequence[Equation]


@dataclass(frozen=True)
class Table:
    header: Sequence[Text]
    rows: Sequence[Sequence[Text]]
    caption: Text = ""


@dataclass(frozen=True)
class Figure:
    name: str  # the file's name without its ending
    canvas: Canvas
    caption: Text


@dataclass(frozen=True)
class Verbatim:
    text: str


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


Block: TypeAlias = Paragraph | Bullets | Display | Table | Figure | Verbatim | Section


@dataclass(frozen=True)
class Document:
    title: str
    blocks: Sequence[Block]
    index: str = "k"  # the subscript of per-class quantities
    continuous: bool = False  # whether a sum over classes is an integral


def inlines(text: Text) -> list[Inline]:
    if isinstance(text, list | tuple):
        return [part for item in text for part in inlines(item)]
    return [text]


def formulas_in(text: Text) -> list[Math]:
    return [part for part in inlines(text) if not isinstance(part, str | Code | Strong)]


def walk(blocks: Sequence[Block]) -> Iterator[Block]:
    """Every block in reading order, those inside sections too."""
    for block in blocks:
        yield block
        if isinstance(block, Section):
            yield from walk(block.blocks)


def all_formulas(blocks: Sequence[Block]) -> list[Math]:
    texts: list[Text] = []
    for block in walk(blocks):
        match block:
            case Paragraph(text) | Figure(caption=text):
                texts.append(text)
            case Bullets(items):
                texts.extend(items)
            case Table(header, rows, caption):
                texts.extend([*header, *(cell for row in rows for cell in row), caption])
            case Display(equations):
                texts.extend(s for e in equations for s in (e.left, e.right) if s is not None)
    return formulas_in(texts)
