"""Reads the LaTeX that the product writes: where it may break, and how it reads as text."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from epiproof.reports.document.characters import GREEK, SIGNS


def _signs(listed: str) -> frozenset[str]:
    return frozenset(listed.split())


TOKEN = re.compile(r"\\(?:begin|end)\{\w+\*?\}|\\\\(?:\[[\w.]+\])?|\\[A-Za-z]+|\\.|.", re.DOTALL)
RELATION_SIGNS = _signs(
    r"= < > \le \leq \ge \geq \ne \neq \approx \sim \equiv \in \to \rightarrow \Rightarrow "
    r"\iff \implies \Leftrightarrow \mapsto \propto "
)
OPERATION_SIGNS = frozenset([r"+", r"-", r"\pm", r"\mp", r"\times", r"\cdot"])
FRACTIONS = (r"\frac", r"\dfrac", r"\tfrac")
FONTS = _signs(
    r"\mathrm \text \operatorname \mathcal \mathbb \mathbf \mathit \mathsf \textrm \texttt "
    r"\boldsymbol \mathop "
)
SIZES = _signs(r"\left \right \big \bigl \bigr \Big \Bigl \Bigr \biggl \biggr ")
_OPERATOR = re.compile(r"\\(sum|int|prod|det|max|min|ln|exp)(?![a-z])\S* $")
_OPENING, _CLOSING = ("(", "[", r"\langle", r"\{"), (")", "]", r"\rangle", r"\}")
_CHARACTERS = {command: character for character, command in (SIGNS | GREEK).items()} | {
    **dict.fromkeys([*FONTS, *SIZES, r"\!", r"\displaystyle", r"\limits"], ""),
    **dict.fromkeys([r"\,", r"\;", r"\:", "\\ ", "~", r"\quad", r"\qquad"], " "),
    **{"-": "-", "o": "o", "&": ",", r"\\": ";", r"\to": "→", r"\le": "≤", r"\ge": "≥"},
    **{r"\leq": "≤", r"\geq": "≥", r"\times": "×", r"\langle": "⟨", r"\rangle": "⟩"},
    **{r"\dots": "…", r"\ldots": "…", r"\ne": "≠", r"\Re": "Re", r"\Im": "Im", r"\cdot": "·"},
}


@dataclass(frozen=True)
class Piece:
    """A run that cannot break. A break before it lies inside `depth` brackets, and parts two
    factors if `in_product`."""

    source: str
    depth: int = 0
    in_product: bool = False


def pieces(source: str, factors: bool = False) -> list[Piece]:
    """Cuts before signs and after commas, and with `factors` also between factors."""
    found, run, start = [], "", (0, False)
    groups = brackets = 0
    last = ""
    for token in TOKEN.findall(source):
        if token != " " and groups == 0 and (kind := _cut(last, token, run, factors)):
            found.append(Piece(run.strip(), *start))
            run, start = "", (brackets, kind == "product")
        run += token
        groups += token in ("{", r"\left") or token.startswith(r"\begin")
        groups -= token in ("}", r"\right") or token.startswith(r"\end")
        if groups == 0 and last != r"\right":
            brackets = max(0, brackets + (token in _OPENING) - (token in _CLOSING))
        last = last if token == " " else token
    return [*found, Piece(run.strip(), *start)]


def _cut(last: str, token: str, run: str, factors: bool) -> str:
    signs = RELATION_SIGNS | OPERATION_SIGNS
    if not last or last in signs or last in SIZES or last in ("^", "_", "/", *_OPENING):
        return ""
    if last in (",", r"\quad", r"\qquad") or (token in signs and token != r"\times"):
        return "sum"
    is_spaced = run.endswith(" ") and not run.endswith("\\ ")
    is_bound = token in (*_CLOSING, "{", "^", "_", r"\,", r"\times") or last in (r"\,", r"\;")
    is_bound = is_bound or _OPERATOR.search(run) is not None
    return "product" if factors and is_spaced and not is_bound else ""


def as_text(source: str) -> str:
    text = _text(iter(TOKEN.findall(source)))
    return re.sub(r"\s+", " ", text).replace("⟨ ", "⟨").replace(" ⟩", "⟩").strip()


def _text(tokens: Iterator[str]) -> str:
    text = ""
    for token in tokens:
        if token == "}":
            break
        text += _item(token, tokens)
    return text


def _item(token: str, tokens: Iterator[str]) -> str:
    def argument() -> str:
        text = _item(next((t for t in tokens if t != " "), ""), tokens).strip()
        return text if re.fullmatch(r"[\w.*]*|⟨[^⟩]*⟩", text) else f"({text})"

    if token == "{":
        return _text(tokens)
    if token in FRACTIONS:
        return f"{argument()}/{argument()}"
    if token in ("^", "_"):
        return token + argument()
    if token == r"\sqrt":
        return "√" + argument()
    if token.startswith((r"\begin", r"\end")):
        return "[" if token.startswith(r"\begin") else "]"
    if token in _CHARACTERS or not token[1:].isalpha():
        return _CHARACTERS.get(token, ";" if token.startswith(r"\\") else token[-1:])
    return f" {token[1:]} "
