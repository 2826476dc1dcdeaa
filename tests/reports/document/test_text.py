"""Users' text in LaTeX, in figures and on a terminal."""

import re
import warnings

import matplotlib as mpl
import pytest
import sympy as sp
from hypothesis import example, given, settings
from hypothesis import strategies as st

from epiproof.analytic.model.symbols import Mean, Var
from epiproof.reports.document.blocks import (
    Bullets,
    Display,
    Equation,
    Latex,
    Paragraph,
    Section,
    Table,
)
from epiproof.reports.document.characters import escape
from epiproof.reports.document.fragments import text_fragment
from epiproof.reports.style import COLOURS, TEXT_WIDTH, label, new_figure, rendered


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"\input{a} 5% & b_1", r"\textbackslash{}input\{a\} 5\% \& b\_1"),
        ("Łódź ệ", r"\L{}\'{o}d\'{z} \^{\d{e}}"),
        ("β ≤ 1", r"\ensuremath{\beta} \ensuremath{\leq} 1"),
        ("R₀ k²", r"R\textsubscript{0} k\textsuperscript{2}"),
        ("中", r"\texttt{\small[U+4E2D]}"),
        ("--set\n\nx", "-{}-set x"),
    ],
)
def test_text_as_latex(text, expected):
    assert escape(text) == expected


@settings(max_examples=300)
@example("a\tb", True)
@given(st.text(st.characters() | st.sampled_from("\\{}%$#&^_~＼｛％＄\u0301")), st.booleans())
def test_any_text_becomes_balanced_ascii_with_no_active_character(text, code):
    written = escape(text, code)
    assert written.isascii() and written.isprintable()
    bare = re.sub(r"\\ensuremath\{\{\}\^|\\[^a-zA-Z]", lambda m: "{" * (len(m[0]) > 2), written)
    assert not set(bare) & set("%$#&^_") and bare.count("{") == bare.count("}")


def test_labels_draw_without_warnings_and_change_no_global_setting():
    before = dict(mpl.rcParams)
    texts = [
        r"$\oops$ 5%",
        "_hidden",
        "中文 😀\0",
        ["a\\", Latex(r"\unknown{x}")],
        sp.Symbol("感染$"),
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        figure, axes = new_figure()
        lines = [axes.plot([0, 1], label=label(text))[0] for text in texts]
        legend = axes.legend()
        assert rendered(figure, "pdf").startswith(b"%PDF")
    assert len(legend.get_texts()) == len(texts)
    assert [line.get_color() for line in lines] == list(COLOURS[: len(texts)])
    assert figure.get_figwidth() == TEXT_WIDTH and figure.canvas.manager is None
    assert dict(mpl.rcParams) == before


def test_a_label_sets_symbols_as_mathematics():
    infected = Mean(Var("I_h", "compartment", True))
    assert label(["cost in $ of ", infected], "i") == r"cost in \$ of $\langle I_{h,i} \rangle$"


def test_blocks_on_a_narrow_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "36")
    a, b = sp.symbols("alpha beta")
    blocks = [
        Paragraph(["The rate ", a / b, " is \x1b[1m plain text that wraps."]),
        Bullets(["one", "two"], numbered=True),
        Display([Equation(a, a * (1 + b) + b**2 * (a - b) + b**3), Equation(b, sp.eye(2))]),
        Table(["Name", "Value"], [["中文", "-1.5"], ["a name that is far too long to fit", 10]]),
    ]
    assert text_fragment([Section("Title", blocks)]).split("\n") == [
        "Title",
        "=====",
        "",
        "The rate alpha/beta is [U+001B][1m",
        "plain text that wraps.",
        "",
        "1. one",
        "2. two",
        "",
        "  alpha = beta^3 + alpha*(1 + beta)",
        "          + beta^2*(alpha - beta)",
        "  beta  = [ 1  0 ]",
        "          [ 0  1 ]",
        "",
        "  Name                         Value",
        "  ---------------------------  -----",
        "  中文                          -1.5",
        "  a name that is far too long     10",
        "  to fit",
    ]
