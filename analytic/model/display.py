"""Lets results show themselves, although the layer that renders them lies above theirs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar


class Displayed:
    """The public interface sets `render(result, form)`, for `text`, `html` and `json`."""

    render: ClassVar[Callable[[Any, str], Any]] = staticmethod(lambda result, form: None)

    def __str__(self) -> str:
        return Displayed.render(self, "text") or repr(self)

    def _repr_html_(self) -> str | None:
        return Displayed.render(self, "html")

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


class Plotted(Displayed):
    """The public interface sets `draw(result, ax, kind)`."""

    draw: ClassVar[Callable[[Any, Any, str | None], Any]]

    def plot(self, ax: Any = None, kind: str | None = None) -> Any:
        """Draws on matplotlib Axes, or on new ones, and returns them."""
        return Plotted.draw(self, ax, kind)
