import json
import re

import numpy as np
import pytest
import sympy as sp
from matplotlib.figure import Figure
from pytest import approx

import cases
import epiproof
from epiproof.papers.catalog import bundled_files
from support import OSCILLATING, options, overfull_lines, run, run_json


def test_the_main_job_shows_the_oscillation(tmp_path):
    files = run_json(
        "report", "delayed-siqs", *options(OSCILLATING), "--no-claims", "--out", tmp_path
    )["files"]
    assert {str(tmp_path / name) for name in ("report.tex", "report.html", "results.json")} <= set(
        files
    )
    results, page = (
        json.loads((tmp_path / "results.json").read_text()),
        (tmp_path / "report.html").read_text(),
    )
    state = results["equilibria"][1]
    assert state["measured_root"] == approx({"re": 0.00445267, "im": 0.0985555}, rel=1e-3)
    late = np.array(results["simulation"]["means"]["I"][1000:])
    assert late.max() > 0.04 and late.min() < 1e-3
    assert "The endemic state is <strong>unstable" in page
    assert not re.search(r"""(src|href)=["']?(https?:|//|figures)""", page)
    assert overfull_lines(tmp_path) == []


@pytest.mark.parametrize(
    "name", ["sir", "vector-host", "growing-sis", "community-sis-unequal", "random-immunisation"]
)
def test_bundled_reports_fit_the_page(name, tmp_path):
    epiproof.report(name, tmp_path, claims=name == "sir")
    source = (tmp_path / "report.tex").read_text()
    assert source.index("Findings") < source.index("The model") < source.index("Derivations")
    assert ("Routh" in source) == (name == "sir")
    assert overfull_lines(tmp_path) == []


def test_a_users_text_stays_text(tmp_path):
    text = r"\input{x} 50% & <script> é 流行"
    source = cases.sis(title=text, claims=[{"name": text, "holds": "R0 > 1"}])
    epiproof.report(source, tmp_path)
    assert "<script>" not in (tmp_path / "report.html").read_text()
    assert r"\input{" not in (tmp_path / "report.tex").read_text()
    assert overfull_lines(tmp_path) == []


def test_models_new_and_analyze(tmp_path):
    assert [entry["name"] for entry in run_json("models")["models"]] == list(bundled_files())
    copy = tmp_path / "mine.toml"
    assert run("new", "seir", copy)[0] == 0
    found = run_json("analyze", copy, "--set", "beta=0.3")
    assert found["R0"] == approx(0.3 * 0.25 / (0.26 * 0.21))
    assert {
        "kind",
        "means",
        "couplings",
        "stability",
        "unstable_roots",
        "certified",
        "roots",
    } <= set(found["equilibria"][0])
    copy.write_text("mine")
    assert run("new", "sir", copy)[0] == 2 and copy.read_text() == "mine"


def test_derive_gives_text_and_latex():
    formula = run_json("derive", "delayed-siqs")["R0"]
    assert formula["text"] == "lambda*mean(k*phi)/((gamma + mu)*mean(k))"
    assert r"\langle k \rangle" in formula["latex"]


def test_an_infinite_R0_is_a_string():
    assert run_json("analyze", "continuous-sis", "--roots", 1)["R0"] == "inf"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("analyze", "sirr"), "did you mean `sir`"),
        (("analyze", "sir", "--set", "gama=1"), "did you mean `gamma`"),
        (("check", "sir", "--claim", "none"), "no claim is named"),
        (("boundary", "sir"), "--vary tau=1..100"),
        (("sweep", "sir", "--vary", "beta=0..1:5000", "--vary", "mu=0..1:5000"), "1,000,000"),
        (("reproduce", "zhao"), "zhao-liu"),
        (("report", "sir", "--out", __file__), "cannot write"),
    ],
)
def test_bad_input_exits_with_2(words, message):
    status, output, errors = run(*words)
    assert (status, output) == (2, "") and message in errors


def test_boundary_writes_its_plots(tmp_path):
    (crossing,) = run_json("boundary", "sir", "--vary", "beta=0.1..1", "--out", tmp_path)[
        "crossings"
    ]
    assert (crossing["kind"], crossing["at"]) == ("transcritical", {"beta": approx(0.21)})
    assert {path.stem for path in tmp_path.glob("figures/*")} == {
        "bifurcation-diagram",
        "root-locus",
    }


def test_sensitivity_indices_have_closed_forms():
    found, (gamma, mu) = epiproof.sensitivity("sir"), sp.symbols("gamma mu")
    assert found.R0["gamma"].formula == -gamma / (gamma + mu)
    assert found.R0["gamma"].value == approx(-0.2 / 0.21)
    assert found.endemic["beta"].value == approx(1 / (0.5 / 0.21 - 1))
    assert found.endemic["beta"].formula is not None


def test_sensitivity_to_the_degree_distribution_is_numeric():
    k = np.arange(2.0, 101)
    slope = np.average(np.log(k), weights=k**-1.5) - np.average(np.log(k), weights=k**-0.5)
    index = epiproof.sensitivity("network-sis").R0["r"]
    assert (index.value, index.formula) == (approx(2.5 * slope, rel=1e-6), None)


def test_a_phase_plane_uses_the_conserved_total():
    plane = epiproof.phase_plane(cases.closed_sir(), "S", "I")
    s, i = np.meshgrid(plane.x, plane.y)
    assert plane.dy == approx(0.5 * s * i / 1000 - 0.2 * i)


def test_a_class_section_holds_the_other_classes():
    source = cases.network_sis(n=3, beta=2)
    plane = epiproof.phase_plane(source, "S", "I", degree=2)
    rest = epiproof.analyze(source).equilibria[1].state["I"]
    s, i = np.meshgrid(plane.x, plane.y)
    theta = (rest[0] + i / 2 + rest[2] / 3) / (1 + 1 / 2 + 1 / 3)
    assert plane.dy == approx(2 * 2 * s * theta - i)


def test_results_render_and_plot():
    source = epiproof.load("sir")
    plotted = [f(source) for f in (epiproof.analyze, epiproof.sensitivity, epiproof.phase_plane)]
    plotted += [epiproof.simulate(source, 10), epiproof.sweep(source, {"beta": (0.1, 1, 3)})]
    for result in plotted:
        ax = Figure().subplots()
        assert result.plot(ax) is ax and ax.has_data()
    for result in (
        source,
        epiproof.derive(source),
        plotted[0],
        epiproof.check(source, claims="The reproduction number"),
    ):
        assert "<math" in result._repr_html_() and "object at" not in str(result)


def test_a_legend_uses_the_models_class_index():
    legend = epiproof.simulate("community-sis-unequal", 1).plot(Figure().subplots()).get_legend()
    assert all("_i" in text.get_text().replace("{", "") for text in legend.get_texts())
