"""Reads a graph, or the degrees of one, from a file in any of the usual formats."""

from __future__ import annotations

import os
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np

from epiproof.analytic.model.errors import InputError
from epiproof.analytic.model.limits import MAX_GRAPH_BYTES
from epiproof.analytic.reading.decoding import read_text
from epiproof.analytic.reading.tables.degree_tables import (
    degree_weights,
    is_degree_table,
    named_degrees,
)
from epiproof.analytic.reading.tables.delimited import Columns, DelimitedText, heading
from epiproof.analytic.reading.tables.edge_lists import listed_links, named_ends
from epiproof.analytic.reading.tables.graph_formats import Links, structured_links


@dataclass(frozen=True, eq=False)
class GraphData:
    """A simple undirected graph on the nodes 0 to node_count − 1. `edges` has the shape (m, 2),
    with each edge once and its lower end first. `notes` say what was dropped or merged."""

    node_count: int
    edges: np.ndarray
    notes: tuple[str, ...] = ()

    @property
    def degrees(self) -> np.ndarray:
        return np.bincount(self.edges.ravel(), minlength=self.node_count)


@dataclass(frozen=True)
class Degrees:
    """The weight of each degree that occurs, in rising order. A degree table has no `graph`."""

    weights: dict[int, Fraction]
    graph: GraphData | None
    notes: tuple[str, ...]


def read_graph(path: str | os.PathLike[str], columns: Columns | str | None = None) -> GraphData:
    """`columns` picks an edge list's nodes, by positions from 1 or by names: (2, 3) or "2,3"."""
    path, columns = Path(path), columns.split(",") if isinstance(columns, str) else columns
    content, notes = _content(path, columns)
    if isinstance(content, DelimitedText):
        if columns is None and not named_ends(content.header) and named_degrees(content.header):
            raise InputError(f"{path} is a degree table, which has no edges", "give a graph")
        content = listed_links(content, columns)
    return _simple(content, path, notes)


def read_degrees(path: Path, columns: Columns | None = None, form: str | None = None) -> Degrees:
    """From a graph or a degree table. `form`, "edges" or "degrees", says which a table is."""
    content, notes = _content(path, columns)
    if isinstance(content, DelimitedText):
        if form == "degrees" or (form is None and _holds_degrees(content, columns)):
            weights, remarks = degree_weights(content, columns)
            return Degrees(weights, None, (*notes, *_sentences(path, remarks)))
        content = listed_links(content, columns)
    graph = _simple(content, path, notes)
    degrees, counts = np.unique(graph.degrees, return_counts=True)
    return Degrees(dict(zip(degrees.tolist(), map(Fraction, counts.tolist()))), graph, graph.notes)


def class_links(graph: GraphData) -> np.ndarray:
    """How many edges lead from each degree to each degree, over the degrees that occur."""
    degrees, classes = np.unique(graph.degrees, return_inverse=True)
    counts = np.zeros((len(degrees), len(degrees)), dtype=np.int64)
    np.add.at(counts, tuple(classes[graph.edges].T), 1)
    return counts + counts.T


def _holds_degrees(table: DelimitedText, columns: Columns | None) -> bool:
    if named_ends(table.header):
        return False
    if columns is not None:
        return len(columns) == 1 or named_degrees(table.header) is not None
    return is_degree_table(table)


def _content(path: Path, columns: Columns | None) -> tuple[Links | DelimitedText, tuple[str, ...]]:
    text, notes = read_text(path, MAX_GRAPH_BYTES)
    if links := structured_links(text, str(path)):
        if columns is not None:
            raise InputError(f"{path} is not a table, so it has no columns", "remove `columns`")
        return links, notes
    wanted = {heading(str(c)) for c in columns or () if not str(c).strip().isdigit()}

    def is_header(row: list[str]) -> bool:
        named = bool(wanted) and wanted <= set(map(heading, row))
        return named or bool(named_ends(row) or named_degrees(row))

    return DelimitedText(text, str(path), is_header), notes


def _simple(links: Links, path: Path, notes: tuple[str, ...]) -> GraphData:
    count = links.node_count
    if not count:
        raise InputError(f"{path} has no nodes", "check that it is the right file")
    ends = np.sort(np.array(links.ends, dtype=np.int64).reshape(-1, 2), axis=1)
    proper = ends[ends[:, 0] != ends[:, 1]]
    codes = np.sort(proper[:, 0] * count + proper[:, 1])
    edges = np.column_stack(np.divmod(codes[np.diff(codes, prepend=-1) > 0], count))
    tallies = {
        "dropped loops": len(ends) - len(proper),
        "merged repeated or reversed edges": len(proper) - len(edges),
        "kept nodes of degree 0": np.count_nonzero(GraphData(count, edges).degrees == 0),
    }
    remarks = [f"an undirected graph of {count:,} nodes and {len(edges):,} edges", *links.notes]
    if links.directed:
        remarks.append("ignored the directions of the edges")
    remarks += [f"{what}: {number:,}" for what, number in tallies.items() if number]
    return GraphData(count, edges, (*notes, *_sentences(path, remarks)))


def _sentences(path: Path, remarks: list[str]) -> list[str]:
    return [f"{path.name}: {remark}." for remark in remarks]
