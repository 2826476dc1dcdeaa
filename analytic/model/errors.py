"""The product's own errors. Any other exception that reaches a user is a bug."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches

_SHOWN_WIDTH = 120


@dataclass(frozen=True)
class Place:
    """A spot in the user's input. Lines count from 1 and columns from 0."""

    source: str
    line: int | None = None
    text: str = ""
    column: int | None = None
    width: int = 1

    def narrowed(self, offset: int, width: int = 1) -> Place:
        """The part that starts `offset` characters into this place."""
        if self.column is None:
            return self
        return replace(self, column=self.column + offset, width=width)

    def __str__(self) -> str:
        where = self.source if self.line is None else f"{self.source}, line {self.line}"
        if not self.text:
            return where
        start = max(0, (self.column or 0) - _SHOWN_WIDTH + 20)
        lines = [where, "    " + self.text[start : start + _SHOWN_WIDTH].replace("\t", " ")]
        if self.column is not None:
            carets = "^" * max(1, min(self.width, _SHOWN_WIDTH))
            lines.append("    " + " " * (self.column - start) + carets)
        return "\n".join(lines)


class EpiproofError(Exception):
    """A failure with a cause, and where known a remedy and a place."""

    def __init__(self, cause: str, remedy: str = "", place: Place | None = None) -> None:
        super().__init__(cause, remedy, place)
        self.cause, self.remedy, self.place = cause, remedy, place

    def __str__(self) -> str:
        message = f"{self.cause}; {self.remedy}" if self.remedy else self.cause
        return f"{message}\n  in {self.place}" if self.place else message


class InputError(EpiproofError):
    """The model, an option or a file is at fault (exit status 2)."""


class ComputationError(EpiproofError):
    """The input is well formed, but a computation on it failed (exit status 3)."""


def suggestion(name: str, known: Iterable[str], otherwise: str = "") -> str:
    """A remedy for a misspelt name."""
    names = sorted(known)
    same_letters = [other for other in names if other.lower() == name.lower()]
    close = same_letters or get_close_matches(name, names, n=1)
    if close:
        return f"did you mean `{close[0]}`?"
    return otherwise or "choose from " + ", ".join(f"`{other}`" for other in names[:20])
