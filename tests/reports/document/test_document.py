"""The files of a report: that they compile and fit the page, and how they are put in place."""

import json
import os
import re
import shutil
import sys
import unicodedata
from html.parser import HTMLParser
from itertools import pairwise

import pytest
import sympy as sp

import cases
from epiproof.analytic.derivations.linearisation import jacobians
from epiproof.analytic.model.errors import ComputationError, InputError
from epiproof.analytic.model.symbols import TIME, Var
from epiproof.analytic.structure.system import system_of
from epiproof.reports.document import pdf
from epiproof.reports.document.blocks import (
    Bullets,
    Code,
    Display,
    Document,
    Equation,
    Figure,
    Latex,
    Paragraph,
    Section,
    Strong,
    Table,
    Verbatim,
)
from epiproof.reports.document.characters import GREEK, SIGNS
from epiproof.reports.document.fragments import html_fragment
from epiproof.reports.document.mathematics import latex
from epiproof.reports.document.widths import width
from epiproof.reports.document.write import write_document
from epiproof.reports.style import new_figure
from support import siqs

needs_tex = pytest.mark.skipif(
    not shutil.which("pdflatex") and not os.environ.get("CI"), reason="TeX is not installed"
)
HOSTILE = (
    r'=\input{x} 100% & #1 <script>"q"</script> $a_b^c$ ~ [é] ß β − ≤ 😀 中文 }{ \\' + "\x1b\0"
)


@pytest.fixture
def no_tex(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))


def figure(name="curve", caption="A curve.", **size):
    canvas, axes = new_figure(**size)
    axes.plot([0, 1], [0, len(name)])
    return Figure(name, canvas, caption)


def snapshot(folder):
    return {str(p.relative_to(folder)): p.is_file() and p.read_bytes() for p in folder.rglob("*")}


def hostile_document():
    name = Var(HOSTILE[:28], "compartment", True)
    text = [HOSTILE, Strong(HOSTILE), Code(HOSTILE), name, Var("感染_é", "list", True) ** 2]
    blocks = [
        Paragraph(text),
        Bullets([text, "[a]", ""]),
        Bullets([]),
        Display([Equation(name, name.marked("*") + 1)]),
        Table([HOSTILE, "*"], [[text, "[1]"], ["[2]"]], text),
        Verbatim(HOSTILE + "\n\n\t\\end{listing} \\end{verbatim} " + "x" * 300),
        figure("../" + HOSTILE, text),
        Paragraph(" ".join([*GREEK, *SIGNS, *map(chr, range(0xA0, 0x250)), "x⁻¹ R₀ λ̄ ⟨k²⟩"])),
    ]
    return Document(HOSTILE, [Section(HOSTILE, blocks)], index="âge")


def oversized_document():
    p = sp.symbols("Super_spreaders_contact_rate beta_1:40")
    total = sp.Add(*(x * y for x, y in pairwise(p)))
    product, ratio = sp.prod(1 + x for x in p), total / (1 + sp.sqrt(total + 1))
    formulas = [
        *(total, product, ratio, sp.prod(p[:20]) / product, sp.exp(-total), p[1] ** total),
        *(sp.Max(*p), sp.Tuple(*range(150)), sp.Integer(7) ** 150, sp.Symbol("x" * 150)),
        sp.Piecewise((ratio, total > 1), (product, True)),
        sp.And(*(x > 0 for x in p), evaluate=False),
        sp.Matrix(2, 2, [ratio, 0, 1, p[1]]),
        sp.Matrix(16, 16, lambda i, j: sp.Rational(i + j, 8)),
        sp.Matrix(6, 6, lambda i, j: p[0] * p[i] / (1 + p[j])),
        Latex(latex(ratio)),
        Latex(rf"\prod_k \left({latex(total)}\right)"),
    ]
    words = "a reason that runs on and on " * 12
    blocks = [
        Display([Equation(sp.Symbol("y"), formula) for formula in formulas]),
        Display([Equation(ratio, total, "<="), Equation(None, formulas[13])]),
        Bullets([["Here ", formula, "."] for formula in formulas[:13]]),
        Table(["Name", "Value", "Why"], [[p[0], formula, words] for formula in formulas[:12]]),
        Section("Wide", [Table([f"column{n}" for n in range(25)], [["-1.23456789"] * 25] * 2)]),
        Table(
            ["W" * 80, Code("W" * 80), "中" * 30], [[n, Strong("M" * 17), n / 7] for n in range(90)]
        ),
        Table(["Empty"], []),
        Table([], []),
        Section("A", [Section("B", [Section("C", [Section("D", [figure(width=9, height=20)])])])]),
    ]
    return Document("W" * 90, blocks)


def model_document():
    blocks = []
    for model in (siqs(), cases.tuberculosis(), cases.age_groups(), cases.latent_delay()):
        rates = zip(model.compartments, model.equations)
        blocks.append(Display([Equation(sp.Derivative(x, TIME), rate) for x, rate in rates]))
        matrices = jacobians(system_of(model)).values()
        blocks.append(Display([Equation(Latex("J"), matrix) for matrix in matrices]))
        blocks.append(Table(["", "Start"], list(zip(model.compartments, model.initial)), "Starts."))
    return Document("Models", [Section("Equations", blocks)])


@needs_tex
@pytest.mark.parametrize("make", [model_document, hostile_document, oversized_document])
def test_a_report_compiles_and_nothing_passes_the_margin(make, tmp_path, monkeypatch):
    logs, one_pass = [], pdf._one_pass
    monkeypatch.setattr(pdf, "_one_pass", lambda *a: logs.append(one_pass(*a)) or logs[-1])
    files = write_document(make(), tmp_path, {})
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")
    assert not re.findall(r"Overfull.*|.*too large.*|Missing character.*", "".join(logs))
    assert (tmp_path / "report.tex").read_bytes().isascii()
    assert set(files) == {path for path in tmp_path.rglob("*") if path.is_file()}


@needs_tex
def test_estimated_widths_are_close_to_those_that_tex_measures(tmp_path):
    models = (siqs(), cases.tuberculosis(), cases.latent_delay(), cases.network_strains())
    formulas = [e for m in models for e in (*m.equations, *jacobians(system_of(m)).values())]
    sources = [latex(formula) for formula in formulas]
    boxes = "".join(rf"\sbox0{{$\displaystyle {s}$}}\typeout{{width \the\wd0}}" for s in sources)
    source = tmp_path / "widths.tex"
    source.write_text(
        r"\documentclass[11pt]{article}\usepackage{lmodern,amsmath}\begin{document}"
        rf"{boxes}.\end{{document}}"
    )
    measured = [float(x) / 10.95 for x in re.findall(r"width ([\d.]+)pt", pdf.compile_pdf(source))]
    assert [width(s) for s in sources] == pytest.approx(measured, rel=0.08)


@needs_tex
def test_tex_reads_nothing_outside_the_report_and_runs_no_command(tmp_path):
    (tmp_path / "private.tex").write_text("private")
    source = tmp_path / "report" / "report.tex"
    source.parent.mkdir()
    frame = r"\documentclass{article}\begin{document}%s\end{document}"
    source.write_text(frame % r"\typeout{shell \the\pdfshellescape}.")
    assert "shell 0" in pdf.compile_pdf(source)
    source.write_text(frame % r"\input{../private.tex}")
    with pytest.raises(ComputationError, match="private"):
        pdf.compile_pdf(source)


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.values, self.text, self.open = set(), [], "", []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.values += attributes
        self.open += [] if tag in ("meta", "img", "wbr") else [tag]

    def handle_endtag(self, tag):
        assert self.open.pop() == tag

    def handle_data(self, data):
        self.text += data


def test_the_page_is_self_contained_and_text_stays_text(tmp_path, no_tex):
    write_document(hostile_document(), tmp_path, {"R0": float("inf")})
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert {"math", "nav", "img", "table"} <= page.tags
    assert not page.open and not page.tags & {"script", "link"}
    anchors = {f"#{value}" for key, value in page.values if key == "id"}
    targets = [value for key, value in page.values if key in ("src", "href")]
    assert all(target in anchors or target.startswith("data:image/png") for target in targets)
    assert page.text.count(HOSTILE[:-2]) > 10 and "感染" in page.text
    assert not {c for c in page.text if unicodedata.category(c) in ("Cc", "Co")} - set("\n\t")
    assert json.loads((tmp_path / "results.json").read_text()) == {"R0": "inf"}


def test_a_fragment_has_its_figures_inside_and_its_formulas_as_mathml():
    page = Page(html_fragment([*model_document().blocks, figure()]))
    assert {"img", "mfrac", "mtable"} <= page.tags and "\\" not in page.text
    assert not page.open and "html" not in page.tags


def test_without_tex_the_old_pdf_goes_and_the_user_is_told(tmp_path, no_tex, caplog):
    (tmp_path / "report.pdf").write_text("stale")
    files = write_document(Document("T", []), tmp_path, {})
    assert [file.name for file in files] == ["report.tex", "report.html", "results.json"]
    assert set(tmp_path.iterdir()) == set(files)
    assert "pdflatex is not installed" in caplog.text


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a shell script")
@pytest.mark.parametrize(
    ("script", "message"),
    [
        ('echo "! LaTeX Error: File \\`lmodern.sty\' not found."; exit 1', "lacks lmodern.sty"),
        ("echo half > report.pdf; echo '! Emergency stop.'; exit 1", "Emergency stop"),
        ("exec /bin/sleep 30", "did not finish"),
    ],
)
def test_a_failing_tex_costs_only_the_pdf(script, message, tmp_path, no_tex, caplog, monkeypatch):
    program = tmp_path / "bin" / "pdflatex"
    program.parent.mkdir()
    program.write_text(f"#!/bin/sh\n{script}\n")
    program.chmod(0o755)
    monkeypatch.setattr(pdf, "TIMEOUT", 0.2 if "sleep" in script else 60)
    write_document(Document("T", []), tmp_path / "out", {})
    assert set(snapshot(tmp_path / "out")) == {"report.tex", "report.html", "results.json"}
    assert message in caplog.text


@pytest.mark.parametrize("step", range(6))
def test_an_interrupted_run_keeps_the_previous_report(step, tmp_path, no_tex, monkeypatch):
    (tmp_path / "figures").mkdir()
    for name in ("report.tex", "report.pdf", "results.json", "figures/curve.png", "notes.txt"):
        (tmp_path / name).write_text(f"old {name}")
    before, steps = snapshot(tmp_path), iter(range(99))

    def interrupting(action):
        def interrupted(*arguments):
            if next(steps) == step:
                raise KeyboardInterrupt
            return action(*arguments)

        return interrupted

    monkeypatch.setattr(os, "replace", interrupting(os.replace))
    monkeypatch.setattr(shutil, "which", interrupting(shutil.which))
    with pytest.raises(KeyboardInterrupt):
        write_document(Document("T", [figure()]), tmp_path, {})
    assert snapshot(tmp_path) == before


def test_a_new_report_removes_only_the_last_one_s_figures(tmp_path, no_tex):
    write_document(Document("T", [figure("old"), figure("edited")]), tmp_path, {})
    (tmp_path / "figures/edited.png").write_text("the user's")
    shutil.copy(tmp_path / "figures/old.png", tmp_path / "figures/copy.png")
    write_document(Document("T", [figure("new"), figure("New")]), tmp_path, {})
    stems = {path.stem for path in (tmp_path / "figures").iterdir()}
    assert stems == {"edited", "copy", "new", "New-2"}


@pytest.mark.parametrize("obstacle", ["out", "out/figures", "out/report.html/x"])
def test_a_place_that_cannot_be_written_is_bad_input(obstacle, tmp_path, no_tex):
    (tmp_path / obstacle).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / obstacle).write_text("the user's")
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match="another folder"):
        write_document(Document("T", [figure()]), tmp_path / "out", {})
    assert snapshot(tmp_path) == before
