"""Keeps [[claims]] as they were written, with their places, until they are checked."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from contextlib import suppress

from epiproof.analytic.model.claims import WrittenClaim, WrittenTable
from epiproof.analytic.model.errors import InputError
from epiproof.analytic.reading.entries import Entry, Locator
from epiproof.analytic.reading.expressions.python_values import plain_value


def written_claims(entry: Entry | None) -> tuple[WrittenClaim, ...]:
    if entry is None:
        return ()
    return tuple(map(_written, entry.items() if entry.is_list else [entry]))


def written_claim(table: Mapping[str, object], source: str = "model") -> WrittenClaim:
    """From the keys of [[claims]], for a claim that no file holds."""
    return _written(Entry(table, ("claims",), Locator(source)))


def _written(entry: Entry) -> WrittenClaim:
    if not isinstance(entry.value, Mapping):
        raise entry.error("`claims` must be tables", "start each claim with [[claims]]")
    table, name = entry.table(), "unnamed claim"
    for each in table.values():
        each.refuse_misplaced()  # it belongs to the model, which would be wrong without it
    if label := table.get("name") or table.get("holds"):
        with suppress(InputError):
            name = label.text()
    locator, depth = entry.locator, len(entry.path)
    lines = tuple(
        (path, number, locator.lines[number])
        for path, number in locator.line_of.items()
        if path[:depth] == entry.path[: len(path)]
    )
    entries = tuple((key, _frozen(each.value)) for key, each in table.items())
    return WrittenClaim(name, WrittenTable(entries), locator.source, entry.path, lines)


def _frozen(typed: object) -> Hashable:
    value = plain_value(typed)
    if isinstance(value, Mapping):
        return WrittenTable(tuple((key, _frozen(item)) for key, item in value.items()))
    if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0:
        return tuple(map(_frozen, value))
    try:
        hash(value)
    except TypeError:
        return None  # like the value itself, it is refused wherever it stands
    return value


def as_entry(written: WrittenClaim) -> Entry:
    """The claim's table, whose entries know their places again."""
    texts = {number: text for _, number, text in written.lines}
    lines = (texts.get(number, "") for number in range(max(texts, default=0) + 1))
    locator = Locator(written.source)
    locator.lines = list(lines)
    locator.line_of = {path: number for path, number, _ in written.lines}
    return Entry(_thawed(written.table), written.path, locator)


def _thawed(value: Hashable) -> object:
    if isinstance(value, WrittenTable):
        return {key: _thawed(item) for key, item in value.entries}
    return list(map(_thawed, value)) if isinstance(value, tuple) else value
