"""Model files as people type and save them give the clean file's model, or name the cause."""

import gzip
from dataclasses import replace

import pytest

from epiproof.analytic.model.errors import InputError
from epiproof.analytic.reading.files import read_model
from epiproof.verify.claims.registry import read_claims
from support import model_from_text

CLEAN = """title = "Modèle"
infected = ["I"]

[parameters]
beta = 0.5
mu = 0.25
tau_1 = 2
w = [0.5, 1]

[classes]
values = "1..2"
weight = "k^-2"

[definitions]
phi = "sqrt(k)*w"
Theta = "mean(phi*I)/mean(k)"

[equations]
S = "mu - beta*k*S*Theta - mu*S"
I = "beta*k*S*Theta - mu*(1 + exp(-mu))*I(t - tau_1)"

[initial]
I = "0.001 if k >= 2 else 0"
S = "1 - I"

[[claims]]
name = "Claim"
holds = "stable(endemic)"
over = { beta = "0..1" }
"""


def edited(*pairs):
    text = CLEAN
    for old, new in zip(pairs[::2], pairs[1::2]):
        assert old in text
        text = text.replace(old, new)
    return text


def assert_clean(typed):
    clean = model_from_text(CLEAN)
    assert replace(typed, claims=()) == replace(clean, claims=())
    assert read_claims(typed) == read_claims(clean)


def refusal(text):
    with pytest.raises(InputError) as caught:
        read_claims(model_from_text(text, "m.toml"))
    return caught.value


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    text = edited("beta*k", "beta×k", "*S*", "·S·", '"mu -', '"µ –')
    path = tmp_path / "m.toml"
    path.write_bytes(text.replace("\n", newline).encode(encoding))
    found = read_model(path)
    assert replace(found, notes=()) == model_from_text(CLEAN)
    assert any("Windows-1252" in note for note in found.notes) == (encoding == "cp1252")


def test_a_stray_byte_leaves_the_rest_as_utf8(tmp_path):
    (tmp_path / "m.toml").write_bytes(edited("beta", "β").encode().replace(b"*S*", b"\xb7S*", 1))
    assert_clean(replace(read_model(tmp_path / "m.toml"), notes=()))


def test_gzipped(tmp_path):
    (tmp_path / "m.toml.gz").write_bytes(gzip.compress(CLEAN.encode()))
    assert read_model(tmp_path / "m.toml.gz") == model_from_text(CLEAN)


def test_another_code_page_is_named_as_the_likely_cause(tmp_path):
    (tmp_path / "m.toml").write_bytes(edited("è", "e", "beta*k", "β*k").encode("cp1253"))
    with pytest.raises(InputError, match="save it as UTF-8"):
        read_model(tmp_path / "m.toml")


@pytest.mark.parametrize(
    "pairs",
    [
        ("beta", "β", "mu", "μ", "Theta", "Θ", "phi", "ϕ", "tau_1", "τ_1"),
        ("beta*k", "β*k"),
        ("beta*k*S", "𝛽*𝑘*𝑆"),
        ("beta = 0.5", '"β" = 0.5'),
        ("t - tau_1", "t − τ₁"),
        ("t - tau_1", "t - tau_{1}"),
        ("*S*", " × S ⋅ ", " - ", "\xa0–\u2009"),
        ("k^-2", "k⁻²"),
        ("k^-2", "k^{−2}"),
        ("k^-2", "1÷k**2"),
        ("mean(k)", "⟨k⟩"),
        ("sqrt(k)", "√(k)"),
        ("(1 + exp(-mu))", "[1 + exp{-mu}]"),
        (">=", "≥", "0.001", "1×10⁻³"),
        ("1..2", "1…2"),
        ("*S", "*S_k", "*I", "*I_k", "phi*", "phi_k*"),
        ("*S", "*Sₖ", "I(t", "I_{k}(t"),
        ("*S", "*S_k(t)", "phi*I", "phi(k)*I[k]", "I(t", "I(k, t"),
        ("\nS =", "\nS_k =", "\nI =", "\nI_k =", '["I"]', '["I_k"]'),
        ("phi =", "phi_k =", "w =", "w_k ="),
        ("phi =", '"φ(k)" =', "Theta =", '"Θ(t)" ='),
        ('S = "1', '"S(0)" = "1', 'I = "0', '"I_k(t)" = "0'),
        ("0.5\n", '"0.5"\n', "0.25", '" 1/4 "'),
        ("0.5", "1/2", "0.25", ".25"),
        ("0.5", "½", "0.25", "2.5×10^-1"),
        ("0.25", "2.5e−1", "tau_1 = 2", "tau_1 = 2."),
        ('"mu - beta*k*S*Theta - mu*S"', "“mu - beta*k*S*Theta - mu*S”"),
        ('"mu - beta*k*S*Theta - mu*S"', '"""\nmu - beta*k*S*Theta\n  - mu*S"""'),
        ('"mu - beta*k*S*Theta - mu*S"', r"'\mu - \beta*k*S*\Theta - \mu*S'"),
        (" = ", "\xa0=\xa0"),
        ('["I"]', '"I"'),
        ("[[claims]]", "[claims]"),
        ('over = { beta = "0..1" }', "[claims.over]\nβ = [0, 1]"),
        ('weight = "k^-2"', 'weight = "k^-2"\ncontinuous = False'),
    ],
    ids=lambda pairs: ascii(pairs[1]),
)
def test_spellings(pairs):
    assert_clean(model_from_text(edited(*pairs)))


@pytest.mark.parametrize(
    "key",
    ["dS/dt", "dS_k/dt", "d S / d t", "dS_k(t)/dt", "d/dt S", "d(S)/dt", "∂S/∂t", "S'", "S′(t)"],
)
def test_derivatives_as_keys(key):
    for typed in (f'"{key}"', key):
        assert model_from_text(edited('S = "mu', f'{typed} = "mu')) == model_from_text(CLEAN)


def test_arrows():
    def flows(*keys):
        lines = (f'{key} = "{rate}"' for key, rate in zip(keys, ("1", "S*I", "I")))
        return model_from_text("[flows]\n" + "\n".join(lines)).equations

    assert flows("∅ → S", '"S --> I"', "I −> 0") == flows('"-> S"', '"S -> I"', '"I ->"')


def test_mending_leaves_text_and_comments_alone():
    title = '"""a = 1/2, “b”\nβ = .5\xa0""" # “c = 1/3'
    found = model_from_text(edited('"Modèle"', title, "beta = 0.5", "β = 1/2"))
    assert found.title == "a = 1/2, “b”\nβ = .5\xa0"


def test_a_name_with_the_index_stays_apart_from_one_without():
    text = edited("phi =", 'beta_k = "beta*k"\nmean_k = "mean(k)"\nphi =', "beta*k*S", "beta_k*S")
    found, clean = model_from_text(text), model_from_text(CLEAN)
    assert found.without_definitions(found.equations[0]) == clean.without_definitions(
        clean.equations[0]
    )


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("- beta*k*S", "- 2 beta S", 19, "write a product as `2*beta`"),
        ("- beta*k*S", "- 2beta*S", 19, "write a product as `2*beta`"),
        ("- beta*k*S", "- βkS", 19, "write `beta*k*S`"),
        ("- beta*k*S", "- beta(1 - S)", 19, "write a product as `beta*(...)`"),
        ("- beta*k*S", "- beta_k*S", 19, "did you mean `beta`?"),
        ("- beta*k*S", "- (0,5*S)", 19, "the comma in `0,5` is ambiguous"),
        ("- beta*k*S", "- S⁰", 19, "a power or part of a name"),
        ("- beta*k*S", r"- \beta*S", 19, "without a backslash"),
        ("- beta*k*S", r"- \lambda*S", 19, "backslash"),
        ("exp(-mu)", "e^(-mu)", 20, "`exp(x)`"),
        ("mean(k)", "<k>", 16, "`mean(k)`"),
        ("mean(k)", "sum(k*p(k))", 16, "`mean(x)` is the sum"),
        ("0.25", "0,25", 6, "the comma in `0,25` is ambiguous"),
        ("0.25", '"0,25"', 6, "the comma in `0,25` is ambiguous"),
        ("0.25", "1,000", 6, "the comma in `1,000` is ambiguous"),
        ("0.25", '"1 000"', 6, "thousands"),
        ("0.25", '"25%"', 6, "as a decimal"),
        ("0.25", "nan", 6, "not a finite number"),
        ("0.25", "2020-01-01", 6, "not a number"),
        ("0.25", "0.25 // a day", 6, "start a comment with #"),
        ("0.25", "", 6, "has no value"),
        ("mu = 0.25", "mu: 0.25", 6, "`name = value`"),
        ("mu = 0.25", "beta = 0.25", 6, "`beta` is given twice"),
        ("mu = 0.25", "mu = 0.25\nβ = 1", 7, "`beta` is declared twice"),
        ('"1 - I"', "1 - I", 24, 'in quotes: S = "1 - I"'),
        ('"1 - I"', '"1 - I', 24, "close the quotes"),
        ('["I"]', "[I]", 2, "in quotes"),
        ("[parameters]", "[paramters]", 4, "unknown table `paramters`; did you mean `parameters`?"),
        ("[initial]", "[Initial]", 22, "did you mean `initial`?"),
        ("[initial]", "[initial", 22, "check the brackets"),
        ("[[claims]]", "[[claim]]", 26, "did you mean `claims`?"),
        ("infected", "infectd", 2, "did you mean `infected`?"),
        ("weight", "weights", 12, "did you mean `weight`?"),
        ("{ beta", "{ bta", 29, "did you mean `beta`?"),
        ("mu = 0.25", 'mu = 0.25\ninfected = ["I"]', 7, "move it above the first table"),
        ('S = "1 - I"', 'title = "A model"', 24, "move it above the first table"),
        ('S = "1 - I"', "I_k = 0", 24, "`I` is given twice"),
    ],
)
def test_slips_name_the_line_and_the_cause(old, new, line, message):
    error = refusal(text := edited(old, new))
    assert message in str(error)
    assert error.remedy
    assert error.place.line == line
    assert "\\" in new or error.place.text == text.split("\n")[line - 1].rstrip()


def test_an_error_in_full():
    assert str(refusal('[parameters]\ngamma = 1\n[equations]\nI = "−gama·I"')) == (
        "unknown name `gama`; did you mean `gamma`?\n"
        "  in m.toml, line 4\n"
        '    I = "−gama·I"\n'
        "          ^^^^"
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"", "no equations"), (b"PK\x03\x04\x00\x00" * 9 + b"x" * 400, "not a text file")],
    ids=["empty", "archive"],
)
def test_files_that_hold_no_model(tmp_path, content, message):
    (tmp_path / "m.toml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_model(tmp_path / "m.toml")
    for path in (tmp_path, tmp_path / "absent.toml"):
        with pytest.raises(InputError, match="cannot read"):
            read_model(path)
