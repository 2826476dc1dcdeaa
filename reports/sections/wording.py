"""Small pieces that all sections share."""

from __future__ import annotations

import math
from collections.abc import Iterable

from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import Var
from epiproof.reports.document.blocks import Code, Display, Equation, Inline, Math

KINDS = {"disease_free": "disease-free", "endemic": "endemic", "equilibrium": "equilibrium"}


def prose(text: str) -> list[Inline]:
    """What stands in backticks is set as code."""
    parts = text.split("`")
    if len(parts) % 2 == 0:
        return [text]
    return [Code(part) if place % 2 else part for place, part in enumerate(parts) if part]


def number(value: float | None, digits: int = 6) -> str:
    if value is None or math.isnan(value):
        return "–"
    return f"{value + 0.0:.{digits}g}".replace("inf", "∞")


def root(value: complex | None, digits: int = 8) -> str:
    if value is None:
        return "–"
    real = number(value.real, digits)
    return f"{real} ± {number(value.imag, digits)}i" if value.imag else real


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def equations(pairs: Iterable[tuple[Math | None, Math]]) -> Display:
    return Display([Equation(left, right) for left, right in pairs])


def joined(items: Iterable[Inline]) -> list[Inline]:
    """a, b and c."""
    listed = list(items)
    separators = [", "] * (len(listed) - 2) + [" and ", ""]
    return [part for pair in zip(listed, separators[-len(listed) :]) for part in pair]


def fresh(model: Model, *wishes: str, per_class: bool = False) -> Var:
    """A symbol whose name the model does not use."""
    taken = {
        str(s) for s in (*model.compartments, *dict(model.parameters), *dict(model.definitions))
    }
    name = next((wish for wish in wishes if wish not in taken), wishes[0] + "_" * len(taken))
    return Var(name, "constant", per_class and model.classes is not None)
