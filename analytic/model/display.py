"""Lets results show themselves, although the layer that renders them lies above theirs.

A result asks the `Views` that were registered with `use_views`. The public interface registers
reports/views.py.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Views(Protocol):
    """`as_text` and `as_html` give None for a result that has no such form."""

    def as_text(self, result: Displayed) -> str | None: ...

    def as_html(self, result: Displayed) -> str | None: ...

    def as_json(self, result: Displayed) -> dict[str, Any]: ...

    def draw(self, result: Plotted, ax: Axes | None, kind: str | None) -> Axes: ...


class _Printer(Protocol):
    """IPython's."""

    def text(self, text: str) -> None: ...


_load_views: Callable[[], Views] | None = None


def use_views(load: Callable[[], Views]) -> None:
    """`load` is first called when a result is shown, so that start-up does not wait for it."""
    global _load_views
    _load_views = load


def views() -> Views:
    if _load_views is None:
        raise RuntimeError("no views are registered; get results from the public functions")
    return _load_views()


class Displayed:
    """A result that prints as text, and shows as mathematics in a notebook."""

    def __str__(self) -> str:
        text = views().as_text(self) if _load_views else None
        return text or repr(self)

    def _repr_html_(self) -> str | None:
        return views().as_html(self) if _load_views else None

    def _repr_pretty_(self, printer: _Printer, cycle: bool) -> None:
        printer.text(str(self))


class Plotted(Displayed):
    """A result that can also be drawn."""

    def plot(self, ax: Axes | None = None, kind: str | None = None) -> Axes:
        """Draws on matplotlib Axes, or on new ones, and returns them."""
        return views().draw(self, ax, kind)
