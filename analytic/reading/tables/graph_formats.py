"""The nodes and links of GML, GraphML, GEXF, Pajek and Matrix Market files.

Only the structure is read, in one pass. networkx's readers keep every attribute in memory, and
refuse a GML file with a repeated edge.
"""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product

from epiproof.analytic.model.errors import InputError, Place
from epiproof.analytic.model.limits import MAX_NODES
from epiproof.analytic.reading.decoding import is_xml, scan_xml


@dataclass
class Links:
    """A graph as its file has it, with any loops and repeats. `ends` holds pairs of nodes."""

    node_count: int = 0
    ends: array[int] = field(default_factory=lambda: array("q"))
    directed: bool = False
    notes: list[str] = field(default_factory=list)


def structured_links(text: str, source: str) -> Links | None:
    """None for a file that is in none of these formats."""
    start = re.sub(r"(?m)^[ \t]*[#%].*", "", text[:100_000]).lstrip()
    if is_xml(text):
        return _xml(text, source)
    if re.match(r"(?i)\s*%+\s*MatrixMarket", text):
        return _matrix_market(text, source)
    if re.search(r"(?im)^[ \t]*\*vertices\b", start):
        return _pajek(text, source)
    if re.search(r"\bgraph\s*\[", start):
        return _gml(text, source)
    return None


class _Named:
    """Links between nodes that a file declares by name."""

    def __init__(self, source: str) -> None:
        self.source, self.links = source, Links()
        self.numbers: dict[str, int] = {}
        self.declared: set[str] = set()

    def add(self, kind: str, attributes: dict[str, str]) -> None:
        for key in ("id",) if kind == "node" else ("source", "target"):
            if key not in attributes:
                raise InputError(f"one {kind} has no `{key}`", "add it", Place(self.source))
            number = self.numbers.setdefault(attributes[key].strip(), len(self.numbers))
            if kind == "node":
                self.declared.add(attributes[key].strip())
            else:
                self.links.ends.append(number)

    def finish(self, graphs: int) -> Links:
        if graphs != 1:
            raise InputError(f"{self.source} holds {graphs} graphs", "give one graph, not nested")
        self.links.node_count = len(self.numbers)
        if undeclared := self.links.node_count - len(self.declared):
            self.links.notes.append(f"added nodes that only edges name: {undeclared:,}")
        return self.links


def _xml(text: str, source: str) -> Links:
    named = _Named(source)
    roots: list[str] = []
    graphs: list[str] = []

    def visit(name: str, attributes: dict[str, str]) -> None:
        if not roots:
            roots.append(name)
            if name not in ("graphml", "gexf"):
                raise InputError(f"{source} is XML, but <{name}>", "give GraphML or GEXF")
        if name in ("node", "edge"):
            named.add(name, attributes)
        elif name == "graph":
            graphs.append(name)
            named.links.directed = "directed" in attributes.values()
        elif name == "hyperedge":
            raise InputError(f"{source} has hyperedges", "write them as edges between two nodes")

    scan_xml(text, source, visit)
    return named.finish(len(graphs))


# A key with its value or opening bracket; a closing bracket; a comment.
_GML_ITEM = re.compile(r'\b(\w+)(?:\s*(\[)|\s*"([^"]*)"|\s+([^\s\[\]"]+))|(\])|#.*')


def _gml(text: str, source: str) -> Links:
    named, graphs = _Named(source), 0
    path: list[str] = []
    attributes: dict[str, str] = {}
    for item in _GML_ITEM.finditer(text):
        key, opens, quoted, bare, closes = item.groups()
        if opens:
            path.append(key)
            graphs += path == ["graph"]
        elif closes and path:
            if len(path) == 2:
                if path[0] == "graph" and path[1] in ("node", "edge"):
                    named.add(path[1], attributes)
                attributes = {}
            path.pop()
        elif key and len(path) == 2:
            attributes[key] = bare or quoted
        elif key == "directed":
            named.links.directed = bare == "1"
    if path:
        raise InputError(f"`{path[-1]} [` is never closed", "check the file's end", Place(source))
    return named.finish(graphs)


class _Numbered:
    """The lines of a format that numbers its nodes from 1. Errors show the current line."""

    def __init__(self, text: str, source: str) -> None:
        self.source, self.lines, self.position = source, text.split("\n"), 0
        self.links = Links()

    def rows(self) -> Iterator[list[str]]:
        for position, line in enumerate(self.lines):
            if (fields := line.split()) and fields[0][0] not in "%#":
                self.position = position
                yield fields

    def error(self, cause: str, remedy: str) -> InputError:
        place = Place(self.source, self.position + 1, self.lines[self.position])
        return InputError(cause, remedy, place)

    def size(self, text: str) -> None:
        self.links.node_count = int(text)
        if not 0 <= self.links.node_count <= MAX_NODES:
            raise self.error(f"the graph declares {text} nodes", f"use at most {MAX_NODES:,}")

    def link(self, first: int, second: int) -> None:
        count = self.links.node_count
        if not (0 < first <= count and 0 < second <= count):
            raise self.error(f"a node lies outside 1 to {count}", "check the number of nodes")
        self.links.ends.extend((first - 1, second - 1))


def _pajek(text: str, source: str) -> Links:
    file, section, row = _Numbered(text, source), "", 0
    try:
        for fields in file.rows():
            if fields[0].startswith("*"):
                section, row = fields[0].lower(), 0
                if section in ("*partition", "*vector", "*permutation", "*cluster"):
                    break
                if section == "*vertices":
                    if file.links.node_count:
                        raise file.error("the file holds several graphs", "give one")
                    file.size(fields[1])
                elif not re.fullmatch(r"\*(network|matrix|(edges|arcs)(list)?)", section):
                    raise file.error(f"unknown section `{fields[0]}`", "use *Edges or *Arcs")
            elif section == "*matrix":
                row += 1
                for column in (j for j, entry in enumerate(fields, 1) if float(entry)):
                    file.link(row, column)
            elif section.startswith(("*edges", "*arcs")):
                file.links.directed |= section.startswith("*arcs")
                for other in fields[1:] if section.endswith("list") else [fields[1]]:
                    file.link(int(fields[0]), int(other))
    except (ValueError, IndexError):
        raise file.error("not a valid Pajek line", "give nodes by their numbers") from None
    return file.links


def _matrix_market(text: str, source: str) -> Links:
    file, banner = _Numbered(text, source), text.lstrip().partition("\n")[0].lower()
    file.links.directed, rows = "general" in banner, file.rows()
    try:
        size = next(rows)
        if int(size[0]) != int(size[1]):
            raise file.error("the matrix is not square", "give an adjacency matrix")
        file.size(size[0])
        if "array" in banner:
            rows, promised = _array_entries(rows, int(size[0]), banner, len(file.lines))
        else:
            promised = int(size[2])
        found = 0
        for fields in rows:
            found += 1
            if len(fields) == 2 or any(map(float, fields[2:])):
                file.link(int(fields[0]), int(fields[1]))
            elif len(fields) < 2:
                raise ValueError
    except (ValueError, IndexError, StopIteration):
        raise file.error("not a valid Matrix Market line", "give `row column [value]`") from None
    if found != promised:
        raise file.error(f"{found:,} entries where {promised:,} are declared", "check the file")
    if zeros := found - len(file.links.ends) // 2:
        file.links.notes.append(f"entries of 0, which are not edges: {zeros:,}")
    return file.links


def _array_entries(
    rows: Iterator[list[str]], size: int, banner: str, lines: int
) -> tuple[Iterator[list[str]], int]:
    """A dense matrix runs down its columns, and a symmetric one has only its lower triangle."""
    if size * (size - 1) > 2 * lines:
        raise ValueError
    lowest = -size if "general" in banner else int("skew" in banner)
    cells = [(i, j) for j, i in product(range(1, size + 1), repeat=2) if i - j >= lowest]
    return ([str(i), str(j), *row] for (i, j), row in zip(cells, rows)), len(cells)
