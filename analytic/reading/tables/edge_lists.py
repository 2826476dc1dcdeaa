"""Reads an edge list, and decides which two of its columns hold the nodes."""

from __future__ import annotations

import re
from array import array
from itertools import combinations, pairwise

from epiproof.analytic.model.errors import InputError
from epiproof.analytic.reading.tables.delimited import (
    SPREADSHEET_ERRORS,
    Columns,
    DelimitedText,
    heading,
    is_number,
)
from epiproof.analytic.reading.tables.graph_formats import Links

_ENDS = (
    *(("source", "target"), ("from", "to"), ("src", "dst"), ("src", "dest"), ("src", "tgt")),
    *(("source", "destination"), ("origin", "destination"), ("sender", "receiver")),
    *(("sender", "recipient"), ("ego", "alter"), ("tail", "head"), ("infector", "infectee")),
    *(("u", "v"), ("i", "j")),
)
_NODE = "node|vertex|id|person|individual|user|actor|name|participant|agent|animal"
_WHOLE = re.compile(r"[-+]?[0-9]{1,30}([.,]0*)?|[0-9]\.[0-9]{15,20}e\+[01][0-9]")
_MISSING = {"", "NA", "NaN", "nan", "N/A", "NULL", "null", "-", *SPREADSHEET_ERRORS}
SETTLE_COLUMNS = "set `columns = [1, 2]` under [classes], or pass `--columns 1,2`"


def named_ends(header: list[str]) -> tuple[int, int] | None:
    """The two columns whose names say that they are the ends of an edge."""
    stems = [re.sub(_NODE, "", heading(name)) for name in header]
    for first, second in _ENDS:
        if stems.count(first) == stems.count(second) == 1:
            return stems.index(first), stems.index(second)
    nodes = [stem if re.search(_NODE, heading(n)) else None for stem, n in zip(stems, header)]
    for first, second in (("1", "2"), ("a", "b"), ("0", "1"), ("x", "y")):
        if nodes.count(first) == nodes.count(second) == 1:
            return nodes.index(first), nodes.index(second)
    return None


def listed_links(table: DelimitedText, columns: Columns | None) -> Links:
    first, second = _node_columns(table, columns)
    links, last = Links(notes=list(table.notes)), max(first, second)
    if table.width > 2:
        used = f"{table.label(first)} and {table.label(second)}"
        links.notes.append(f"took the nodes from columns {used}, and ignored the other columns")
    # The two sides of a bipartite KONECT file are numbered apart.
    side = "\n" if _konect_kind(table) == "bip" else ""
    links.directed = _konect_kind(table) == "asym"
    numbers: dict[str, int] = {}
    lone = 0
    for line, fields in table.rows():
        if len(fields) > last and fields[first] not in _MISSING and fields[second] not in _MISSING:
            links.ends.append(numbers.setdefault(fields[first], len(numbers)))
            links.ends.append(numbers.setdefault(side + fields[second], len(numbers)))
        elif len(fields) == 1 and first == 0 and _is_lone_node(fields[0]):
            numbers.setdefault(fields[0], len(numbers))
            lone += 1
        else:
            raise table.error("this line lacks a node", "give both ends, or remove it", line)
    if lone:
        links.notes.append(f"lines with one node and no edge: {lone:,}")
    if not side:
        _check_names(table, list(numbers), links)
    return _merge_spellings(list(numbers), links)


def _is_lone_node(field: str) -> bool:
    return field not in _MISSING and not re.search(r"[\t;,]|\d \d", field)


def _check_names(table: DelimitedText, names: list[str], links: Links) -> None:
    """Text among numbered nodes is a stray line; the first line among names may be a header."""
    words = [name for name in names if not is_number(name)]
    alike: dict[str, str] = {}
    twin = next((name for name in words if alike.setdefault(heading(name), name) != name), None)
    if twin:
        pair = f"`{alike[heading(twin)][:40]}` and `{twin[:40]}`"
        links.notes.append(f"kept names apart that differ only in case or signs, such as {pair}")
    if words and 10 * len(words) < len(names):
        links.notes.append(f"most nodes are numbers, but `{words[0][:40]}` was taken as a node too")
    elif words and not table.header and all(links.ends.count(end) == 1 for end in links.ends[:2]):
        links.notes.append(
            f"took line {table.filled[0] + 1} as an edge; if it is a header, name its `columns`"
        )


def _merge_spellings(names: list[str], links: Links) -> Links:
    """7, 07 and 7.0 are one node, and numbered nodes keep their order."""
    links.node_count = len(names)
    if not all(map(_WHOLE.fullmatch, names)):
        return links
    values = [float(n) if "e" in n else int(re.split("[.,]", n)[0]) for n in names]
    rank = {value: number for number, value in enumerate(sorted(set(values)))}
    if len(rank) < len(names):
        links.notes.append(f"merged numbers with two spellings: {len(names) - len(rank):,}")
    renumbered = [rank[value] for value in values]
    links.node_count, links.ends = len(rank), array("q", map(renumbered.__getitem__, links.ends))
    return links


def _konect_kind(table: DelimitedText) -> str:
    match = re.match(r"%\s*(sym|asym|bip)\b", table.comments[0]) if table.comments else None
    return match[1] if match else ""


def _node_columns(table: DelimitedText, columns: Columns | None) -> tuple[int, int]:
    if table.width < 2:
        raise table.error("the file has only one column", "give the two ends of an edge a line")
    if columns is not None:
        positions = table.positions(columns)
        if len(positions) != 2 or positions[0] == positions[1]:
            raise InputError("`columns` must name two different columns", SETTLE_COLUMNS)
        return positions[0], positions[1]
    if pair := named_ends(table.header):
        return pair
    if table.width == 2 or _konect_kind(table):
        if not (_may_be_nodes(table.column(0)) and _may_be_nodes(table.column(1))):
            raise table.error("a column holds fractions, not nodes", "give an edge list")
        return 0, 1
    if not table.header and len(set(map(len, table.sample))) > 2:
        raise table.error(
            "the lines differ in length, as in an adjacency list or with spaces in names",
            f"give one edge on each line; or {SETTLE_COLUMNS}",
        )
    if pair := _evident_pair(table):
        return pair
    raise table.error(
        f"it is ambiguous which two of the {table.width} columns hold the nodes", SETTLE_COLUMNS
    )


def _may_be_nodes(column: list[str]) -> bool:
    values = set(column)
    return not all(map(is_number, values)) or all(map(_WHOLE.fullmatch, values))


def _evident_pair(table: DelimitedText) -> tuple[int, int] | None:
    """The ends of edges draw on one set of names, which weights and times do not share. Only
    the usual layouts are accepted: the nodes first, or second and third after a running time."""
    columns = [table.column(position) for position in range(min(table.width, 12))]
    values = {p: set(column) for p, column in enumerate(columns) if _may_be_nodes(column)}
    values = {p: found for p, found in values.items() if p < 2 or len(found) > 1}
    textual = [p for p, found in values.items() if not all(map(is_number, found))]
    if list(values) == [0, 1] or textual == [0, 1]:
        return 0, 1
    shared = {
        (a, b): len(values[a] & values[b]) / len(values[a] | values[b])
        for a, b in combinations(values, 2)
        if values[a] and values[b]
    }
    if _is_weighted_list(columns, shared):
        return 0, 1
    for pair in ((0, 1), (1, 2)):
        rivals = [share for other, share in shared.items() if len({*other} & {*pair}) == 1]
        if shared.get(pair, 0) > 3 * max(rivals, default=0):
            is_timed = shared[pair] >= 0.3 and _runs_like_time(columns[0])
            return pair if pair == (0, 1) or is_timed else None
    return None


def _is_weighted_list(columns: list[list[str]], shared: dict[tuple[int, int], float]) -> bool:
    """Small weights look like nodes. The first two columns must then have the most in common, and
    list a graph without loops or repeats; a first column that never repeats counts the rows."""
    edges = list(zip(columns[0], columns[1]))
    is_simple = len(set(edges)) == len(edges) and all(u != v for u, v in edges)
    is_closest = all(shared.get((0, 1), 0) > s for pair, s in shared.items() if pair != (0, 1))
    return (0, 1) in shared and is_closest and is_simple and len(set(columns[0])) < len(edges)


def _runs_like_time(column: list[str]) -> bool:
    if not all(map(is_number, column)):
        return all(re.match(r"\d+[-/:.]\d+", field) for field in column)
    times = [float(field.replace(",", ".").replace("−", "-")) for field in column]
    return times[0] < times[-1] and all(earlier <= later for earlier, later in pairwise(times))
