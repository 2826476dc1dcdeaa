"""Each paper's verdicts, against values that were computed apart from the product."""

import json

import pytest
from pytest import approx

import epiproof
from epiproof.papers.hayashi import paper as hayashi
from epiproof.papers.hayashi.sections import degree_table
from epiproof.papers.li_jiang import paper as li_jiang
from epiproof.reports.document.blocks import Figure, Table, walk
from support import overfull_lines, run_json, siqs


def refuted(verdicts):
    assert "inconclusive" not in {verdict.verdict for verdict in verdicts}
    assert None not in {verdict.evidence for verdict in verdicts}
    return {verdict.name for verdict in verdicts if verdict.verdict == "refuted"}


def test_the_central_paper(tmp_path):
    found = {
        c["name"]: c
        for c in run_json("reproduce", "zhao-liu", "--quick", "--out", tmp_path)["claims"]
    }
    proved = [
        "Theorem 3.1 (1)",
        "Theorem 3.1 (2)",
        "Theorem 3.2, Lyapunov inequality",
        "R0 is free of τ",
    ]
    proved += [f"Equation (3.{number})" for number in (1, 4, 5)]
    assert {found[name]["verdict"] for name in proved} == {"proved"}
    assert found["Theorem 3.2"]["verdict"] == found["Theorem 3.3"]["verdict"] == "proved"
    assert None not in {claim["evidence"] for claim in found.values()}
    assert found["Equations (3.8) and (3.12)"]["evidence"] == "numerical"
    assert {
        name for name, claim in found.items() if claim["verdict"] in ("refuted", "inconclusive")
    } == {
        "Theorem 3.4",
        "Equations (3.8) and (3.12)",
        "Positivity, with Figure 1(a)'s history",
        "Positivity, with Figure 3(a)'s history",
        "R0 in all figures, exponent 2.8",
        "R0 in Figures 1 and 2, exponent 2.5",
        "Figure 1's caption",
        "Figure 3(a)",
        "Θ* lies in (0, 1), for any a",
    }
    witness = found["Theorem 3.4"]["witness"]
    assert found["Theorem 3.4"]["evidence"] == "checked"
    assert "ball arithmetic" in witness["confirmations"][0]
    there = epiproof.analyze(siqs(witness["parameters"]), roots=1)
    assert there.R0 > 1 and (there.equilibria[1].stability, there.equilibria[1].certified) == (
        "unstable",
        True,
    )
    assert "-0.000396" in found["Positivity, with Figure 1(a)'s history"]["reason"]
    assert len(json.loads((tmp_path / "results.json").read_text())["claims"]) == len(found)
    assert len(list(tmp_path.glob("figures/*.png"))) == 8
    assert overfull_lines(tmp_path) == []


def test_hayashi():
    found = hayashi.reproduce(quick=True)
    assert refuted(found.verdicts) == {
        "It is reached by a damped oscillation",
        "Condition (7)",
        "The change is a saddle-node bifurcation",
    }
    verdicts = {verdict.name: verdict.verdict for verdict in found.verdicts}
    assert verdicts["The threshold"] == verdicts["The endemic coupling"] == "proved"
    for kind in ("homogeneous", "heterogeneous"):
        assert verdicts[f"Open SIS has no equilibrium, {kind}"] == "proved"
    blocks = list(walk(found.blocks))
    assert {f"figure-{n}" for n in (6, 7, 8, 9)} <= {
        b.name for b in blocks if isinstance(b, Figure)
    }
    assert next(b for b in blocks if isinstance(b, Table)).rows == [
        ["random", "61.2245", "17.8571", "8.4034", "0.906036"],
        ["hub", "27.0479", "7.6501", "3.5570", "0.578877"],
    ]
    assert [row[1:3] for row in degree_table().rows] == [["5", "3"], ["7", "4"]]


def test_li_jiang():
    lead = "The threshold falls with modularity"
    assert refuted(li_jiang.reproduce(quick=True).verdicts) == {
        f"{lead}: fewer outer edges",
        f"{lead}: fixed edges, equal communities",
    }


@pytest.mark.parametrize(
    ("name", "expected"),
    [("community-sis", [0.0275] * 3), ("community-sis-unequal", [0.027394, 0.025270, 0.022273])],
)
def test_the_threshold_at_a_fixed_number_of_edges(name, expected):
    models = [li_jiang.with_fixed_edges(name, share) for share in (0.6, 0.8, 0.95)]
    assert [*map(li_jiang.critical_rate, models)] == approx(expected, abs=5e-7)
