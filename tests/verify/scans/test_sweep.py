import csv
import os
import threading

import numpy as np
import pytest
from pytest import approx

import cases
import epiproof
from epiproof.numeric.parallel import workers
from support import OSCILLATING, run_json, siqs

GRID = {"beta": (0.5, 3, 16), "gamma": (0.25, 2.25, 10)}


def test_rows_equal_the_closed_forms():
    found = epiproof.sweep(cases.sis(), GRID)
    beta, gamma = found.grid("beta"), found.grid("gamma")
    assert found.grid("R0") == approx(beta / gamma)
    assert found.grid("endemic") == approx(np.maximum(1 - gamma / beta, 0))
    assert found.grid("root") == approx(-np.abs(beta - gamma))
    assert set(found.grid("stability").flat) == {"stable"}


def test_starting_from_a_neighbour_changes_no_result():
    for row in epiproof.sweep(siqs(OSCILLATING | {"n": 20}), {"tau": "20..120:12"}).rows:
        alone = epiproof.analyze(
            siqs(OSCILLATING | {"n": 20} | row["parameters"]), roots=1
        ).equilibria[1]
        assert (row["stability"], row["unstable_roots"]) == (alone.stability, alone.unstable_roots)
        assert row["root"] == approx(alone.roots[0].to_dict(), abs=1e-10)


def test_a_failed_point_is_a_row_with_its_reason():
    first, last = epiproof.sweep(cases.fixed_immunity(), {"w": "-1..5:2"}).rows
    assert (first["stability"], first["R0"]) == ("inconclusive", None) and "delay" in first[
        "reason"
    ]
    assert last["stability"] == "stable"


def test_an_interrupted_sweep_resumes_past_a_damaged_line(monkeypatch, tmp_path):
    whole = epiproof.sweep(cases.sis(), GRID)
    monkeypatch.setenv("EPIPROOF_CACHE", str(tmp_path))

    def interrupt(task, done, total):
        if done > 100:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        epiproof.sweep(cases.sis(), GRID, progress=interrupt)
    (journal,) = tmp_path.glob("sweep-*")
    journal.write_bytes(journal.read_bytes()[:-40])
    assert epiproof.sweep(cases.sis(beta=1.5, title="another"), {"beta": (1, 2, 2)}).resumed == 0
    resumed = epiproof.sweep(cases.sis(), GRID)
    assert (resumed.resumed, resumed.rows) == (100, whole.rows)
    assert not journal.exists()


def test_the_command_writes_csv_json_and_heat_maps(tmp_path):
    data = run_json(
        "sweep",
        "sir",
        "--vary",
        "beta=0.1..1:4",
        "--vary",
        "mu=0.001..0.1:3:log",
        "--out",
        tmp_path,
    )
    with open(tmp_path / "sweep.csv") as sheet:
        lines = list(csv.DictReader(sheet))
    assert [float(line["R0"]) for line in lines] == [row["R0"] for row in data["rows"]]
    assert [float(line["mu"]) for line in lines[:3]] == [0.001, 0.01, 0.1]
    assert (tmp_path / "figures" / "sweep-root.png").exists()


def test_a_dask_cluster_gives_the_serial_results_though_a_worker_is_lost():
    distributed = pytest.importorskip("distributed")
    grid = GRID | {"beta": (0.5, 3, 40)}
    claim = {"holds": "stable(endemic)", "over": {"w": "0.5..30"}}
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        nanny, lost = cluster.workers[0], threading.Event()

        def lose_a_worker(task, done, total):
            if not lost.is_set():
                lost.set()
                os.kill(nanny.pid, 9)

        with workers(scheduler=cluster.scheduler_address) as executor:
            swept = epiproof.sweep(cases.sis(), grid, executor=executor, progress=lose_a_worker)
            checked = epiproof.check(cases.fixed_immunity(claims=[claim]), executor=executor)
            runs = epiproof.ensemble(
                epiproof.load("network-sis"), nodes=200, until=2, runs=8, executor=executor
            )
    assert lost.is_set() and swept.rows == epiproof.sweep(cases.sis(), grid).rows
    assert checked.to_dict() == epiproof.check(cases.fixed_immunity(claims=[claim])).to_dict()
    assert (
        runs.to_dict()
        == epiproof.ensemble(epiproof.load("network-sis"), nodes=200, until=2, runs=8).to_dict()
    )
