"""LaTeX as MathML, in pieces between which a browser can break the line."""

from __future__ import annotations

import html
import re
from functools import lru_cache
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element

from epiproof.reports.document.characters import visible
from epiproof.reports.document.latex_source import as_text, pieces
from epiproof.reports.document.names import unsealed
from epiproof.reports.document.widths import width

_SHORT = 12.0  # ems; a shorter formula stays in one piece


def mathml(source: str, display: bool = False) -> str:
    runs = [source] if width(source) < _SHORT else _runs(source)
    # The empty group gives a leading sign the spacing that it has between two terms.
    return "<wbr>".join(_math(("{}" if n else "") + run, display) for n, run in enumerate(runs))


def _runs(source: str) -> list[str]:
    runs: list[str] = []
    for piece in pieces(source):
        is_bracketed = piece.depth > 0 and runs and width(runs[-1] + piece.source) < 2 * _SHORT
        if is_bracketed:
            runs[-1] += " " + piece.source
        else:
            runs.append(piece.source)
    return runs


@lru_cache(maxsize=4096)
def _math(source: str, display: bool) -> str:
    if not source.strip():
        return ""
    source = re.sub(r"\\\\\[[\w.]+\]", r"\\\\", source)
    try:
        body = "".join(
            map(_written, convert_to_element(source, display="block" if display else "inline"))
        )
    except Exception:  # the converter has no base class for its errors
        body = f"<mtext>{html.escape(unsealed(as_text(source)))}</mtext>"
    style = ' displaystyle="true"' if display else ""
    return f"<math{style}>{body}</math>"


def _written(element: Element) -> str:
    """The converter's own writer unescapes text, which would let a name become markup."""
    text = visible(unsealed(html.unescape(element.text or "")))
    settings = dict(element.items())
    if element.tag == "mi" and len(text) == 1 and "Α" <= text <= "Ω":
        settings["mathvariant"] = "normal"
    if text in ("⟨", "⟩", "|", "/") and "fence" not in settings:
        settings["stretchy"] = "false"
    if text == "/" and element.tag == "mo":
        settings |= {"lspace": "0", "rspace": "0"}
    text = "∗" if text == "*" else text
    attributes = "".join(f' {key}="{html.escape(value)}"' for key, value in settings.items())
    inner = html.escape(text) + "".join(map(_written, element))
    return f"<{element.tag}{attributes}>{inner}</{element.tag}>"
