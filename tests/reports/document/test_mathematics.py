"""Formulas read as an author's would, and still mean what the expression means."""

import re
import subprocess
import sys

import pytest
import sympy as sp
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import cases
from epiproof.analytic.derivations.moments import Moment
from epiproof.analytic.derivations.next_generation import next_generation
from epiproof.analytic.model.symbols import (
    R0,
    TIME,
    Absolute,
    DiseaseFree,
    Endemic,
    Mean,
    Mix,
    Radius,
    Sojourn,
    Total,
    Var,
    Z,
    with_exponentials,
)
from epiproof.analytic.structure.structure import structure_of
from epiproof.reports.document.blocks import Display, Equation, Latex
from epiproof.reports.document.layout import Layout
from epiproof.reports.document.mathematics import latex, notation_for, plain, source_of
from epiproof.reports.document.widths import LINE, width
from support import model, siqs

a, b, c, mu, tau, s = sp.symbols("a b c mu tau s")
k, C = Var("k", "index", True), Var("C", "matrix")
S, I = Var("S", "compartment", True), Var("I", "compartment", True)
Q = sp.Rational


def test_the_delayed_model_reads_as_in_its_paper():
    susceptible, infected, _ = siqs().equations
    assert latex(infected) == r"\lambda k S_k \Theta - (\gamma + \mu) I_k"
    assert latex(susceptible) == (
        r"\mu + \gamma e^{-\mu \tau} I_k(t - \tau) - \lambda k S_k \Theta - \mu S_k"
    )
    threshold = next_generation(structure_of(siqs())).formula
    assert plain(threshold) == "lambda*mean(k*phi)/((gamma + mu)*mean(k))"
    assert latex(threshold) == (
        r"\frac{\lambda \langle k \varphi(k) \rangle}{(\gamma + \mu) \langle k \rangle}"
    )


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("lambda", r"\lambda_k"),
        ("beta1", r"\beta_{1,k}"),
        ("delta_r", r"\delta_{r,k}"),
        ("I_v2", "I_{v2,k}"),
        ("mu0_max", r"\mu_{0,\mathrm{max},k}"),
        ("betaH", r"\beta_{H,k}"),
        ("βh", r"\beta_{h,k}"),
        ("k_beta", r"k_{\beta,k}"),
        ("number", r"\mathrm{number}_k"),
        ("Super_spreaders", r"\mathrm{Super\_spreaders}_k"),
        ("x__", r"\mathrm{x\_\_}_k"),
        ("guéri", r"\text{gu\'{e}ri}_k"),
    ],
)
def test_a_name_takes_the_class_index_in_its_one_subscript(name, expected):
    assert latex(Var(name, "list", True)) == expected


@pytest.mark.parametrize(
    ("expr", "as_latex", "as_text"),
    [
        (S.marked("*") ** 2, "(S_k^*)^2", "S_star^2"),
        (S.marked("0"), "S_k^0", "S_0"),
        (I.delayed(a + b), "I_k(t - (a + b))", "I(t - (a + b))"),
        (I.delayed(2 * tau), r"I_k(t - 2 \tau)", "I(t - 2*tau)"),
        (I.delayed(Q(1, 3)), "I_k(t - 1/3)", "I(t - 1/3)"),
        (S * Mix(C, k * I), r"S_k \sum_j C_{kj} j I_j", "S*mix(C, k*I)"),
        (Total(S + I), r"\sum_k (S_k + I_k)", "sum(S + I)"),
        (Total(S) * Total(I), r"\left(\sum_k I_k \right) \sum_k S_k", "sum(I)*sum(S)"),
        (Mean(k) ** 2, r"\langle k \rangle^2", "mean(k)^2"),
        (Radius(C, k), r"\rho(C \, \mathrm{diag}(k))", "radius(C, k)"),
        (Sojourn(mu, tau), r"\frac{1 - e^{-\mu \tau}}{\mu}", "(1 - exp(-mu*tau))/mu"),
        (mu * Sojourn(mu, tau), r"1 - e^{-\mu \tau}", "1 - exp(-mu*tau)"),
        (sp.exp(-mu * tau) * sp.exp(-Z * tau), r"e^{-(z + \mu) \tau}", "exp(-(z + mu)*tau)"),
        (Absolute(a - b), "|a - b|", "abs(a - b)"),
        (Endemic(Mean(I)), r"\langle I_k^* \rangle", "endemic(mean(I))"),
        (DiseaseFree(S), "S_k^0", "disease_free(S)"),
        (R0 > 1, "R_0 > 1", "R0 > 1"),
        (b - a * Z + Z**2, "z^2 - a z + b", "z^2 - a*z + b"),
        (-c * (a - b), "c (b - a)", "c*(b - a)"),
        ((-a - b) / (-c - 1), r"\frac{a + b}{1 + c}", "(a + b)/(1 + c)"),
        (Q(11, 10) * a + b / 3, r"1.1 a + \frac{b}{3}", "1.1*a + b/3"),
        (k ** Q(-14, 5), "k^{-2.8}", "k^-2.8"),
        (Q(25, 10**9), r"2.5 \times 10^{-8}", "2.5e-8"),
        (sp.Float("0.1", 6), "0.1", "0.1"),
        (-0.5 + 2j, r"-0.5 + 2 \, \mathrm{i}", "-0.5 + 2*i"),
        (sp.And(k >= 5, k < 9), r"5 \leq k < 9", "5 <= k < 9"),
        (sp.Or(a > 1, b < 0), r"a > 1 \;\text{or}\; b < 0", "a > 1 or b < 0"),
        (sp.Derivative(S, TIME), r"\frac{dS_k}{dt}", "dS/dt"),
        (
            sp.Integral(s, (s, TIME - tau, TIME)),
            r"\int_{t - \tau}^t s \, ds",
            "integral(s, s = t - tau..t)",
        ),
        (sp.Matrix([[a, 0]]), r"\begin{pmatrix} a & 0 \end{pmatrix}", "[[a, 0]]"),
        (Moment(Mean(k), 2 * a, ()), r"\langle k \rangle = 2 a", "mean(k) == 2*a"),
        (Latex(r"\prod_k \frac{\beta}{z + 1}"), r"\prod_k \frac{\beta}{z + 1}", "∏_k β/(z + 1)"),
    ],
)
def test_notation(expr, as_latex, as_text):
    assert (latex(expr), plain(expr)) == (as_latex, as_text)


def test_the_index_and_continuous_classes():
    assert latex(Total(I), "x", continuous=True) == r"\int I_x \, dx"
    assert latex(cases.age_groups().equations[1], "j") == r"b S_j \sum_l C_{jl} I_l - g_j I_j"


def test_different_quantities_never_look_the_same():
    assert latex(Z + sp.Symbol("z")) == r"\zeta + z"
    assert latex(R0 - sp.Symbol("R0")) == r"\mathcal{R}_0 - R_0"
    assert latex(sp.Symbol("beta1") - sp.Symbol("beta_1")) == r"\mathrm{beta1} - \beta_1"
    assert latex(sp.Symbol("e") * sp.exp(a)) == r"e \, \mathrm{e}^a"


POINT = {a: Q(7, 9), b: Q(13, 11), c: Q(3, 7), mu: Q(5, 13)}
NUMBERS = [Q(-1), Q(2), Q(1, 2), Q(-2, 3), Q(11, 10), Q(3, 10**7), Q(1, 3 * 10**9)]
POWERS = [Q(-1), Q(2), Q(-2), Q(1, 2), Q(-1, 2), Q(1, 3), Q(-3, 4), -a, a - b]


def _combined(parts):
    return st.one_of(
        st.builds(lambda x, y: x - y, parts, parts),
        st.builds(lambda x, y, z: x + y * z, parts, parts, parts),
        st.builds(lambda x, y: -x * y, parts, parts),
        st.builds(lambda x, y: x / y, parts, parts),
        st.builds(sp.Pow, parts, st.sampled_from(POWERS)),
        st.builds(lambda x, y: x * sp.exp(-a * y), parts, st.sampled_from([b, c, b - mu])),
        st.builds(lambda x, y: x * Sojourn(y, c), parts, st.sampled_from([mu, a - b, -a, Q(2)])),
    )


EXPRESSIONS = st.recursive(st.sampled_from([*POINT, *POINT, *NUMBERS]), _combined, max_leaves=9)


def value_of(expr):
    return complex(with_exponentials(expr).xreplace(POINT).evalf(30))


def read_latex(source, names):
    """Knows only the rules of mathematics: a slash divides by one factor, the last."""
    source = re.sub(r"\\(left|right|Big[lr]|,|quad)", " ", source)
    tokens = re.findall(r"[A-Z]_(?:\d|\{\d+\})|\\[a-z]+|[\d.]+|\S", source)[::-1]

    def take(*wanted):
        return tokens.pop() if tokens and tokens[-1] in wanted else None

    def total():
        value = -quotient() if take("-") else quotient()
        while sign := take("+", "-"):
            value += quotient() * (1 if sign == "+" else -1)
        return value

    def quotient():
        value = product()
        return value / power() if take("/") else value

    def product():
        value = power()
        while tokens and tokens[-1] not in "+-/)]}":
            take(r"\times", r"\cdot")
            value *= power()
        return value

    def power():
        base = atom()
        return base ** atom() if take("^") else base

    def atom():
        token = tokens.pop()
        if token in "([{":
            value = total()
            assert tokens.pop() == ")]}"["([{".index(token)]
            return value
        if token == r"\frac":
            return atom() / atom()
        if token in (r"\sqrt", r"\exp"):
            return getattr(sp, token[1:])(atom())
        return Q(token) if token[0].isdigit() else names(token)

    value = total()
    assert not tokens
    return value


def letters(token):
    return sp.E if token == "e" else POINT[sp.Symbol(token.lstrip("\\"))]


def is_ordinary(expr):
    return not expr.has(sp.nan, sp.zoo, sp.I) and with_exponentials(expr).xreplace(POINT).is_real


@settings(max_examples=150)
@given(EXPRESSIONS, st.booleans())
@example(a / (3 * 10**9), True)
@example(sp.Pow(a * b, -1, evaluate=False), True)
def test_latex_keeps_the_value(expr, flat):
    assume(is_ordinary(expr))
    source = source_of(expr, notation_for([expr], "k"), flat)
    assert value_of(read_latex(source, letters)) == pytest.approx(value_of(expr), rel=1e-12, abs=0)


@settings(max_examples=100)
@given(EXPRESSIONS)
@example(sp.Piecewise((sp.exp(a), sp.And(a < b, b <= 2)), (sp.Min(a, c), True)) ** b - a)
def test_the_model_parser_reads_plain_text_back(expr):
    assume(is_ordinary(expr))
    parameters = {str(name): str(value) for name, value in POINT.items()}
    read = model({"x": plain(expr)}, parameters=parameters).equations[0]
    assert value_of(read) == pytest.approx(value_of(expr), rel=1e-12, abs=0)


LONG = sp.expand((a - 2 * b + c - mu) ** 3)


@pytest.mark.parametrize(
    "expr",
    [
        sp.expand(LONG * (a + 1)),
        LONG / (LONG + a),
        (a - sp.sqrt(1 + LONG**2)) / (2 * LONG) - c * sp.exp(-LONG) / (b - LONG),
        sp.prod(a + n * b for n in range(1, 30)),
        sp.prod(a + n * b for n in range(1, 30)) / sp.prod(a - n * c for n in range(1, 30)),
    ],
    ids=["sum", "fraction", "root", "product", "ratio"],
)
def test_a_broken_and_abbreviated_display_fits_and_keeps_the_value(expr):
    display = Display([Equation(sp.Symbol("A"), expr)])
    rows = [row for group in Layout([display], "k").groups(display) for row in group.rows]
    assert sum(len(row.lines) for row in rows) > 1
    assert all(width(row.left + line) <= LINE for row in rows for line in row.lines)
    assert not any(row.left.startswith("A_") for row in rows)
    bodies = {row.left: " ".join(row.lines).removeprefix("=") for row in rows}

    def names(token):
        return read_latex(bodies[token], names) if token in bodies else letters(token)

    assert value_of(names("A")) == pytest.approx(value_of(expr), rel=1e-12, abs=0)


def test_a_named_part_shows_its_class_and_its_variable():
    part = LONG + k * Z
    display = Display([Equation(R0, Mean(k / part))])
    formula, where = Layout([display], "k").groups(display)
    assert formula.rows[0].lines == [r"= \left\langle \frac{k}{A_{1,k}(z)} \right\rangle"]
    assert (where.lead, where.rows[0].left) == ("where", "A_{1,k}(z)")


def test_a_wide_matrix_is_listed_without_its_zeros():
    display = Display([Equation(Latex("J"), sp.diag(*(LONG + n for n in range(6))))])
    rows = [row for group in Layout([display], "k").groups(display) for row in group.rows]
    assert [row.left for row in rows] == [f"J_{{{n},{n}}}" for n in range(1, 7)]


def test_terminal_output_needs_no_plotting_or_html_library():
    code = (
        "import sys; from epiproof.reports.document import blocks, fragments, mathematics;"
        "fragments.text_fragment([blocks.Paragraph(['a', 1])]);"
        "print([m for m in ('matplotlib', 'jinja2', 'latex2mathml') if m in sys.modules])"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "[]"
