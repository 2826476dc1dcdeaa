"""The ways in which people write one name: β for beta, S_k for S, and "dS/dt" as a key."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Container

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁿᵃᵇᶜᵈᵏᵐᵖʳˢᵗˣᵅᵝᵞ"
FRACTIONS = "¼½¾⅐-⅞"
_APART = SUPERSCRIPTS + FRACTIONS
TYPED_NAME = rf"\\?[^\W\d{_APART}](?:_\{{\w+\}}|[^\W{_APART}]|[\u0300-\u036f])*+"
RENAMED = "_sbml"  # ends an imported id that is one of the grammar's own words

_GREEK = {
    code: str.title(name) if chr(code).isupper() else name
    for code in (*range(0x391, 0x3A2), *range(0x3A3, 0x3AA), *range(0x3B1, 0x3CA))
    for name in [unicodedata.name(chr(code)).split()[-1].lower().replace("lamda", "lambda")]
}
# One character for one, so that columns stay where they are.
_LOOKALIKES = {
    **{code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)},
    **{
        ord(typed): plain
        for plain, variants in {
            "-": "−–—‐‑‒﹣",
            "*": "×·⋅∙•∗✕⨯\u2062",
            "/": "÷⁄∕",
            "^": "ˆ",
            "'": "′’´ʹ",
            " ": "\xa0\u2009\u202f\u3000\u200b\u200c\u200d\u200e\u200f\u2060\u2061\ufeff",
            "Δ": "∆",
        }.items()
        for typed in variants
    },
}
_DERIVATIVES = (r"[d∂](.+)/[d∂]t", r"[d∂]/[d∂]t\((.+)\)", r"[d∂]/[d∂]t(.+)", r"(.+)'(?:\(.+\))?")


def plain_signs(text: str) -> str:
    return text if text.isascii() else text.translate(_LOOKALIKES)


def plain_name(typed: str, before_digits: str = "") -> str:
    """β₁ is beta1, Sₖ and S_{k} are S_k. Other letters, such as é, stay as they are."""
    name = re.sub(r"_\{(\w+)\}", r"_\1", plain_signs(typed).strip().removeprefix("\\"))
    if name.isascii():
        return name
    name = re.sub(r"(?<!_)[ₐ-ₜᵢ-ᵪⱼ]+", r"_\g<0>", name)
    name = re.sub(r"[₀-₉]+", before_digits + r"\g<0>", name)
    return unicodedata.normalize("NFKC", name).translate(_GREEK)


def is_name(typed: str) -> bool:
    return bool(
        re.fullmatch(TYPED_NAME, plain_signs(typed).strip())
        and re.fullmatch(r"\w+", plain_name(typed))
    )


def find_name(typed: str, known: Container[str], index: str = "") -> str | None:
    """The known name that is meant. With the class index k, `S_k` and `S` find each other."""
    if typed in known:
        return typed
    names = [plain_name(typed), plain_name(typed, "_")]
    if index:
        names += [names[0].removesuffix(f"_{index}"), f"{names[0]}_{index}"]
    return next((name for name in names if name in known), None)


def without_arguments(key: str, index: str = "", time: str = "t") -> str:
    """`S` from a key such as `S(t)` or `S(k, t)`; `time` is a pattern."""
    match = re.fullmatch(r"([^(\[]+)[(\[](.+)[)\]]", plain_signs(key).strip())
    arguments = [plain_name(each) for each in match[2].split(",")] if match else []
    if match and all(each == index or re.fullmatch(time, each) for each in arguments):
        return match[1].strip()
    return key


def differentiated(key: str, index: str = "") -> str:
    """`S` from an equation's key: `S`, `dS/dt`, `d/dt S`, `S'` or `S'(t)`."""
    text = re.sub(r"\s", "", plain_signs(key))
    match = next(filter(None, (re.fullmatch(form, text) for form in _DERIVATIVES)), None)
    return without_arguments(re.sub(r"^\((.+)\)$", r"\1", match[1]) if match else key, index)


def flow_ends(key: str) -> list[str]:
    """The names on either side of the arrow; empty for the outside."""
    ends = [end.strip() for end in re.split(r"--?>|[→⟶⇒➔]", plain_signs(key))]
    return ["" if end in ("∅", "0") else end for end in ends]
