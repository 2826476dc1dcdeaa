"""A document as plain data. Strings are always text, and are escaped where they are written."""

from __future__ import annotations

from collections.abc import Sequence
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
