import csv
import json

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

from epiproof._cli import cli
from epiproof._ensemble import ensemble, random_graph
from epiproof.analytic.model.errors import InputError
from epiproof.reports.style import new_figure
from network_models import flow_sis, flows
from support import shared_file

MODEL = """
infected = ["I"]
[parameters]
lambda = 0.3
[classes]
values = "2..6"
[definitions]
Theta = "mean(k*I)/mean(k)"
[flows]
"S -> I" = "lambda*k*S*Theta"
"I -> S" = "0.2*I"
[initial]
I = 0.3
S = "1 - I"
"""
KARATE = nx.convert_node_labels_to_integers(nx.Graph(list(nx.karate_club_graph().edges)))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sis.toml").write_text(MODEL)
    nx.write_edgelist(KARATE, "club.txt", data=False)
    return tmp_path


def invoke(*arguments, model="sis.toml"):
    return CliRunner().invoke(cli, ["ensemble", model, "--until", "5", *arguments])


def answer(*arguments, **options):
    result = invoke("--json", *arguments, **options)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def test_json_keeps_the_order_of_the_times():
    data = answer("--graph", "club.txt", "--runs", "2000", "--at", "4,0,4", "--set", "lambda=0")
    assert data["t"] == [4, 0, 4] and data["warnings"] == []
    exact = 0.3 * np.exp(-0.2 * np.array(data["t"]))
    assert np.all(np.abs(data["means"]["I"] - exact) < 4 * np.array(data["stderr"]["I"]))
    assert data["mean_field"]["I"] == pytest.approx(exact, rel=1e-6)
    assert data["by_degree"]["t"] == 5 and sum(data["by_degree"]["nodes"]) == 34
    assert data["by_degree"]["mean_field"]["I"][0] == pytest.approx(0.3 / np.e, rel=1e-6)


def test_a_dense_graph_follows_the_mean_field():
    result = ensemble(
        flows({"S -> I": "k*S*Theta/300", "I -> S": "0.3*I"}),
        random_graph("configuration", degrees=[150, 450] * 1500),
        until=4,
        runs=40,
    )
    assert result.means["I"] == pytest.approx(result.mean_field["I"], abs=0.01)
    assert result.by_degree.means["I"] == pytest.approx(result.by_degree.mean_field["I"], abs=0.01)


def test_without_a_graph_the_classes_give_one():
    data = answer("--nodes", "500", "--runs", "1", "--at", "5")
    assert data["graph"]["nodes"] == 500 and data["by_degree"]["degrees"] == [2, 3, 4, 5, 6]
    assert data["stderr"]["I"] == [None] and "One run" in data["warnings"][0]


def test_a_models_own_graph_file_is_used(folder):
    (folder / "own.toml").write_text(MODEL.replace('values = "2..6"', 'file = "club.txt"'))
    assert answer("--runs", "5", model="own.toml") == answer("--runs", "5", "--graph", "club.txt")


def test_a_real_file_with_chosen_columns():
    path = str(shared_file("data/networks/Hospital.csv"))
    graph = answer("--graph", path, "--columns", "2,3", "--runs", "2")["graph"]
    assert (graph["nodes"], graph["edges"]) == (75, 1139)


def test_a_dask_cluster_gives_the_serial_result():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "processes": False, "protocol": "tcp", "host": "127.0.0.1"}
    with distributed.LocalCluster(dashboard_address="127.0.0.1:0", **options) as cluster:
        remote = answer(
            "--graph", "club.txt", "--runs", "9", "--scheduler", cluster.scheduler_address
        )
    assert remote == answer("--graph", "club.txt", "--runs", "9", "--workers", "1")


def test_the_sheet_and_the_report(folder):
    data = answer("--graph", "club.txt", "--at", "1,2", "--csv", "runs.csv", "--out", "report")
    rows = list(csv.DictReader((folder / "runs.csv").read_text().splitlines()))
    assert [float(row["I"]) for row in rows] == data["means"]["I"]
    assert [float(row["stderr(I)"]) for row in rows] == data["stderr"]["I"]
    assert all((folder / name).is_file() for name in data.pop("files"))
    assert json.loads((folder / "report/results.json").read_text()) == data
    assert (folder / "report/report.html").read_text().count("<img") == 2


def test_python_takes_a_bundled_name_and_reports_progress():
    seen = []
    graph = random_graph("classes", model="network-sis", nodes=300)
    result = ensemble("network-sis", graph, until=1, runs=3, progress=lambda *x: seen.append(x))
    assert result.graph.nodes == 300 and seen[-1] == ("Runs", 3, 3)


def test_the_result_shows_itself():
    result = ensemble(flow_sis(), KARATE, until=5, runs=20)
    assert "20 runs" in str(result) and f"{result.means['I'][-1]:.4g}" in str(result)
    assert "<table" in result._repr_html_()
    _, (left, right) = new_figure(1, 2)
    assert result.plot(left) is left and result.plot_by_degree(right) is right
    assert any(np.array_equal(line.get_ydata(), result.means["I"]) for line in left.lines)
    assert np.array_equal(right.lines[0].get_ydata(), result.by_degree.means["I"])


def test_the_runs_stand_where_the_mean_field_is_undefined():
    result = ensemble(flow_sis(), nx.empty_graph(9), until=1, runs=5)
    assert result.mean_field == {} and "no mean-field curve" in result.warnings[0]
    assert "no mean-field curve" in result._repr_html_()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--runs", "0"], "--runs"),
        (["--runs", "many"], "--runs"),
        (["--seed", "-1"], "--seed"),
        (["--workers", "0"], "--workers"),
        (["--at", "6"], "not between 0 and 5"),
        (["--until", "nan"], "finite time"),
        (["--graph", "absent.txt"], "absent.txt"),
        (["--graph", "club.txt", "--nodes", "9"], "given graph"),
        (["--columns", "1,2"], "needs a graph file"),
        (["--set", "lambda=-1"], "S -> I"),
        (["--runs", "1000000000", "--out", "club.txt/report"], "cannot write"),
    ],
)
def test_bad_input_gets_a_message(arguments, message):
    result = invoke("--json", *arguments)
    assert result.exit_code == 2 and message in json.loads(result.stdout)["error"]


def test_equations_are_refused_with_the_remedy():
    result = invoke("--graph", "club.txt", model="delayed-siqs")
    assert result.exit_code == 2 and "[flows]" in result.stderr


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: random_graph("barabasi_albert", nodes=9, m=2), "did you mean `barabasi-albert`"),
        (lambda: random_graph("barabasi-albert", n=9, m=2), "give nodes, m"),
        (lambda: random_graph("barabasi-albert", nodes=9, m=2.5), "whole number"),
        (lambda: random_graph("communities", sizes=4, inside=1, between=0), "a list"),
        (lambda: random_graph("configuration", degrees=[2, -1]), "whole number"),
        (lambda: random_graph("accelerating", nodes=9, m=2, alpha="x"), "finite number"),
        (lambda: ensemble(flow_sis(), [(0, 1)], until=1), "not a graph"),
        (lambda: ensemble(flow_sis(), nx.Graph(), until=1), "no nodes"),
    ],
)
def test_bad_arguments_in_python(call, message):
    with pytest.raises(InputError, match=message):
        call()
