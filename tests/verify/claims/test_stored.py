"""The file of certificates, and `recheck`."""

import gzip
import json

import pytest

import epiproof
from support import run, run_json

MODEL = """infected = ["I"]
[parameters]
beta = 0.5
gamma = 0.2
mu = 0.05
[equations]
S = "mu - beta*S*I - mu*S"
I = "beta*S*I - (gamma + mu)*I"
[initial]
S = 0.99
I = 0.01
[[claims]]
name = "formula"
holds = "R0 == beta/(gamma + mu)"
over = "all"
[[claims]]
name = "number"
holds = "R0 ~= 3.00"
set = { beta = "3/4" }
[[claims]]
name = "too small"
holds = "R0 < 3"
given = "beta > 1/3"
over = { beta = "0.1..inf" }
"""
VERDICTS = ["proved", "certified", "refuted"]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("certificates")
    (folder / "m.toml").write_text(MODEL)
    found = run_json("check", folder / "m.toml", "--certificates", folder / "c.json", status=1)
    assert [claim["verdict"] for claim in found["claims"]] == VERDICTS
    return (folder / "c.json").read_text(), found


def rechecked(folder, text, source=MODEL, status=0):
    (folder / "m.toml").write_text(source)
    (folder / "c.json").write_bytes(text.encode() if isinstance(text, str) else text)
    return run_json("recheck", folder / "m.toml", folder / "c.json", status=status)


def test_the_checker_alone_gives_the_same_verdicts(written, tmp_path, monkeypatch):
    text, first = written
    monkeypatch.setattr("epiproof.verify.study.Study.__init__", None)  # every search needs one
    for before, after in zip(first["claims"], rechecked(tmp_path, text)["claims"], strict=True):
        for key in ("name", "statement", "holds", "given", "verdict", "evidence"):
            assert before[key] == after[key]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gzip"])
def test_other_encodings(written, tmp_path, encoding):
    text = written[0].replace("\n", "\r\n")
    data = gzip.compress(text.encode()) if encoding == "gzip" else text.encode(encoding)
    assert [claim["verdict"] for claim in rechecked(tmp_path, data)["claims"]] == VERDICTS


@pytest.mark.parametrize(
    ("old", "new", "refused"),
    [
        ("- (gamma + mu)*I", "- (gamma + 2*mu)*I", {"formula", "number"}),
        ("R0 ~= 3.00", "R0 ~= 3.01", {"number"}),
        ('"0.1..inf"', '"0.1..0.7"', {"too small"}),
        ('name = "formula"', 'name = "other"', {"formula"}),
        ("beta", "b", {"formula", "number", "too small"}),
    ],
)
def test_another_model_or_claim_is_refused(written, tmp_path, old, new, refused):
    claims = rechecked(tmp_path, written[0], MODEL.replace(old, new), status=1)["claims"]
    assert refused <= {claim["name"] for claim in claims if claim["verdict"] == "inconclusive"}


def test_a_verdict_cannot_be_edited(written, tmp_path):
    text = written[0].replace('"verdict": "refuted"', '"verdict": "proved"')
    assert rechecked(tmp_path, text, status=1)["claims"][2]["verdict"] == "inconclusive"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not valid JSON"),
        ('{"format": 1,\n "certificates": [', "line 2"),
        ('{"format": 2, "certificates": []}', "upgrade epiproof"),
        ('{"claims": []}', "no file of certificates"),
        ("[1]", "no file of certificates"),
        ('{"format": 1, "format": 1, "certificates": []}', "given twice"),
        ('{"format": 1, "certificates": [{"claim": 3}]}', "entry 1 is damaged"),
        pytest.param("[" * 100_000, "nests too deeply", id="deep"),
    ],
)
def test_a_damaged_file(tmp_path, text, message):
    assert message in rechecked(tmp_path, text, status=2)["error"]


def test_an_empty_file_says_that_nothing_was_checked(tmp_path):
    found = rechecked(tmp_path, json.dumps({"format": 1, "certificates": []}))
    assert found["claims"] == []
    assert "nothing was checked" in found["warnings"][0]


def test_the_model_is_not_overwritten(tmp_path):
    (tmp_path / "m.toml").write_text(MODEL)
    assert run("check", tmp_path / "m.toml", "--certificates", tmp_path / "m.toml")[0] == 2
    assert (tmp_path / "m.toml").read_text() == MODEL
    with pytest.raises(epiproof.InputError, match="cannot read"):
        epiproof.recheck(tmp_path / "m.toml", tmp_path / "absent.json")
