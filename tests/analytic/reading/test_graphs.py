"""Graph and degree files, against networkx and against published counts."""

import gzip
from collections import Counter
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from epiproof.analytic.model.errors import InputError
from epiproof.analytic.reading.files import read_model
from epiproof.analytic.reading.tables.graphs import read_degrees, read_graph
from epiproof.numeric.instance import Instance
from support import model, shared_file

GRAPH = nx.Graph(nx.karate_club_graph().edges)
EDGES = sorted(map(sorted, GRAPH.edges))
COUNTS = Counter(degree for _, degree in GRAPH.degree)


@pytest.fixture
def saved(tmp_path):
    def save(content, name="g.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def listed(row, head=""):
    return head + "".join(row.format(u=u, v=v, n=n) + "\n" for n, (u, v) in enumerate(EDGES))


def on_file(path, **options):
    return model({"I": "-I"}, classes={"file": path, **options})


def weights(found):
    return dict(zip(found.classes.values, found.classes.weight))


@pytest.mark.parametrize(
    ("name", "nodes", "edges", "threshold"),
    [
        ("email-Eu-core.txt", 1005, 16064, 0.013395),
        ("out.sociopatterns-infectious", 410, 2765, 0.053431),
        ("Hospital.csv", 75, 1139, 0.026456),
        ("sp_data_school_day_1_g.gexf", 236, 5899, 0.017500),
        ("dolphins.gml", 62, 159, 0.146950),
    ],
)
def test_real_networks(name, nodes, edges, threshold):
    path = shared_file(f"data/networks/{name}")
    graph = read_graph(path)
    assert (graph.node_count, len(graph.edges)) == (nodes, edges)
    floats = Instance(found := on_file(path)).floats
    k, p = floats.index, floats.probability
    assert (k @ p) / (k**2 @ p) == pytest.approx(threshold, abs=5e-7)
    assert weights(found).get(0, 0) == 19 * name.startswith("email")


@pytest.mark.parametrize(
    ("row", "head"),
    [
        ("{u} {v}", ""),
        ("  {u} \t {v}  # an edge", "# a comment\n\n"),
        ("{u}\t{v}", "# FromNodeId\tToNodeId\n"),
        ("{u},{v}", "source,target\n"),
        ("{u}, {v},,", "A title\n\nfirst,second\n"),
        ("{u};{v};0,5", "from;to;weight\n"),
        ("{u};{v}", "sep=;\n"),
        ("{u},{v}", "```csv\n"),
        ('"{u}","{v}"', '"Node 1","Node 2"\n'),
        ("{u}.0 {v}.0 0.25", ""),
        ("{u} {v} {{'weight': 2}}", ""),
        ("{u} {v} 1 9{n}000", "% sym positive\n"),
        ("{n},{u},{v},x", "time,node_a,node_b,status\n"),
        ("9{n:03}0 {u} {v}", ""),
        ("1.5,{v},{u}", "weight,target,source\n"),
    ],
)
def test_edge_lists(saved, row, head):
    assert read_graph(saved(listed(row, head))).edges.tolist() == EDGES


@pytest.mark.parametrize("row", ["p{u} p{v}", "Zoë {u},Zoë {v}", '"Li, {u}";"Li, {v}";3'])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_names_as_nodes(saved, row, encoding):
    path = saved(listed(row).replace("\n", "\r\n").encode(encoding))
    assert read_degrees(path).weights == COUNTS


def write_matrix(graph, path, dense=False):
    matrix = nx.to_scipy_sparse_array(graph, nodelist=sorted(graph))
    with path.open("wb") as file:
        scipy.io.mmwrite(file, matrix.toarray() if dense else matrix)


@pytest.mark.parametrize(
    "write",
    [
        *(nx.write_gml, nx.write_graphml, nx.write_gexf, nx.write_pajek, write_matrix),
        lambda graph, path: write_matrix(graph, path, dense=True),
    ],
)
@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
def test_formats_by_their_content_also_gzipped(tmp_path, saved, write, kind):
    graph = kind(GRAPH)
    graph.add_edges_from([(0, 0), (0, 1)])
    graph.add_node(34)
    write(graph, path := tmp_path / "graph")
    for each in (path, saved(gzip.compress(path.read_bytes()))):
        found = read_graph(each)
        assert nx.is_isomorphic(nx.Graph(found.edges.tolist()), GRAPH)
        assert Counter(found.degrees.tolist()) == {**COUNTS, 0: 1}


def test_notes_say_what_was_dropped_or_merged(saved):
    found = on_file(saved("a b\nb a\nb c\nc b\nd d\n"))
    assert weights(found) == {0: 1, 1: 2, 2: 1}
    assert found.notes == (
        "g.txt: an undirected graph of 4 nodes and 2 edges.",
        "g.txt: dropped loops: 1.",
        "g.txt: merged repeated or reversed edges: 2.",
        "g.txt: kept nodes of degree 0: 1.",
    )


def test_small_weights_are_not_taken_for_nodes(tmp_path):
    nx.write_weighted_edgelist(nx.karate_club_graph(), tmp_path / "g")
    assert read_graph(tmp_path / "g").edges.tolist() == EDGES


def test_names_that_look_alike(saved):
    graph = read_graph(saved("from,to\nZoë,Al\nZoe\u0308,Bo\nAl,bo\n"))
    assert graph.node_count == 4
    assert "such as `Bo` and `bo`" in "".join(graph.notes)


def test_the_file_is_found_beside_the_model(tmp_path, saved):
    (tmp_path / "data").mkdir()
    saved(listed("{u} {v}"), "data/g.txt")
    for name in ("data/g.txt", r"data\g.txt"):
        path = saved(f"[classes]\nfile = '{name}'\n[equations]\nI = '-I'", "m.toml")
        assert weights(read_model(path)) == COUNTS


def test_ambiguous_columns_name_the_option(saved):
    path = saved("x,y,z\n1,2,3\n2,3,1\n3,1,2\n1,3,3\n")
    with pytest.raises(InputError, match=r"ambiguous.*`columns = \[1, 2\]`.*--columns"):
        on_file(path)
    for columns in ([2, 3], ["y", "z"], "2,3", "y, z"):
        assert "dropped loops: 1" in "".join(on_file(path, columns=columns).notes)
        assert "dropped loops: 1" in "".join(read_graph(path, columns).notes)
    for columns, message in (([0, 1], "no column 0"), ("y,zz", "did you mean `z`"), ("y,y", "two")):
        with pytest.raises(InputError, match=message):
            on_file(path, columns=columns)


@pytest.mark.parametrize(
    "text",
    [
        "degree,count\n0,1\n2,3\n7,4\n",
        "# k p(k)\n0 0.125\n2 0.375\n7 0.5\n",
        "0\t0.125\n2\t0.375\n7\t0.5\n9\t0\n",
        "Share;Degree\n12,5%;0\n37,5%;2\n50%;7\n",
        "k;n\n0;1\xa0000\n2;3 000\n７;4000\n",
        "degree,residents\n0,1\n2,3\n7,4\n",
        "7\n2\n0\n7\n2\n7\n2\n7\n",
        "node,degree\n" + "".join(f"n{n},{k}\n" for n, k in enumerate("72072727")),
    ],
)
def test_degree_tables(saved, text):
    found = weights(on_file(saved(text)))
    assert {k: 8 * w / sum(found.values()) for k, w in found.items()} == {0: 1, 2: 3, 7: 4}


def test_edges_or_degrees(saved):
    path = saved("1 50\n2 30\n3 10\n")
    with pytest.raises(InputError, match=r'ambiguous.*`kind = "degrees"`'):
        on_file(path)
    assert weights(on_file(path, kind="degrees")) == {1: 50, 2: 30, 3: 10}
    assert weights(on_file(path, kind="edges")) == {1: 6}


def test_the_measured_mixing_matrix(saved):
    found = model(
        {"I": "k*mix(P, I)"}, classes={"file": saved(listed("{u} {v}", "99 99\n")), "mixing": "P"}
    )
    degrees, matrix = found.classes.values, np.array(found.parameters[0][1])
    links = nx.degree_mixing_dict(GRAPH)
    assert degrees[0] == 0 and not matrix[0].any()
    for k, row in zip(degrees[1:], matrix[1:]):
        assert list(row) == [Fraction(links[k].get(j, 0), int(k) * COUNTS[k]) for j in degrees]
    assert Instance(found).rates(np.ones((1, len(degrees))))[0] == pytest.approx(degrees)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "holds no data"),
        ("source,target\n", {}, "no rows"),
        ("source,target\n1,2\n3,\n,4\n", {}, "lacks a node"),
        ("k,count\n1,5\n2,-1\n", {}, "0 or more"),
        ("k,count\n1.5,5\n", {}, "whole number"),
        ("k;count\n1;1,200\n", {}, "thousands or decimals"),
        ("k;count\n1;1.200\n2;30\n", {}, "thousands or decimals"),
        ("k,count\n#REF!,5\n2,30\n", {}, "`#REF!` is not a number"),
        ("0 1 2 3\n1 2\n2 3\n3\n", {}, "adjacency list"),
        ("0 1 2\n0 2 1\n0 3 4\n0 4 3\n", {}, "ambiguous"),
        ("k,p\n", {}, "no rows"),
        ('from,to\nAl,"Bo\nLi"\nAl,Cy\n', {}, "quote is not closed"),
        ("k,count\n1,5\n", {"mixing": "P"}, "who meets whom"),
        ("1 2\n", {"mixing": True}, "names the matrix"),
        ("1 2\n", {"values": "1..2"}, "exclude each other"),
        ("1 2\n", {"kind": "edge"}, "did you mean `edges`"),
        ("graph [ node [ id 1 ]", {}, "never closed"),
        ("<graphml><graph><node id='1'/>", {}, "not valid XML"),
        ("<!DOCTYPE g [<!ENTITY a 'b'>]><graphml/>", {}, "entity"),
        ("*Vertices 2\n*Edges\n1 3\n", {}, "outside 1 to 2"),
        ("*Vertices 1000000000000\n", {}, "at most"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 5\n1 2\n", {}, "5 are declared"),
    ],
)
def test_refusals(saved, text, options, message):
    with pytest.raises(InputError, match=message):
        on_file(saved(text), **options)


def test_a_degree_table_is_not_a_graph(saved):
    with pytest.raises(InputError, match="has no edges"):
        read_graph(saved("degree,count\n1,5\n2,3\n"))


PIECES = [*'0123,;\t \n\n\n"#%-.[]a²٣', "k", "count", "source", "target", "1e9", "0.5", "*Edges\n"]
HEADS = ["", "*Vertices 3\n", "graph [ edge [", "%%MatrixMarket matrix array real general\n"]


@settings(max_examples=300)
@given(st.sampled_from(HEADS), st.lists(st.sampled_from(PIECES), max_size=30))
def test_fuzzed_files_give_degrees_or_our_own_error(tmp_path, head, pieces):
    (tmp_path / "g").write_text(head + "".join(pieces), encoding="utf-8")
    try:
        assert min(read_degrees(tmp_path / "g").weights.values()) > 0
    except InputError as error:
        assert error.remedy
