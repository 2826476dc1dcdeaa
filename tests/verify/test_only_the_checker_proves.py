"""No source file outside verify/checker makes the word of a confident verdict."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
LAYERS = ("analytic", "numeric", "verify", "reports", "papers", "api")
CONFIDENT = ("proved", "certified")


def lines_that_make_a_verdict(source):
    """The words may be compared, listed in a constant, and used as types or keys; no more."""
    tree, read_only = ast.parse(source), []
    for node in ast.walk(tree):
        match node:
            case ast.Compare() | ast.MatchValue():
                read_only.append(node)
            case ast.Assign(targets=[ast.Name(id=name)], value=ast.Tuple()) if name.isupper():
                read_only += [word for word in node.value.elts if isinstance(word, ast.Constant)]
            case ast.Subscript():
                read_only.append(node.slice)
            case ast.Dict():
                read_only += filter(None, node.keys)
    allowed = {part for node in read_only for part in ast.walk(node)}
    made = [
        node.lineno
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and node.value in CONFIDENT and node not in allowed
    ]
    judgements = [
        node.lineno
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] == "Judgement"
    ]
    return sorted(made + judgements)


@pytest.mark.parametrize(
    ("source", "lines"),
    [
        ('Verdict(name, claim, "proved", reason)', [1]),
        ('word = "certified" if ok else "refuted"', [1]),
        ('replace(verdict, verdict="proved")', [1]),
        ("judgement.Judgement(word, reason)", [1]),
        ('ok = verdict in ("proved", "certified")', []),
        ('_SETTLED = ("proved", "refuted")', []),
        ('_WORD = "proved"', [1]),
        ('data = {"certified": flag}', []),
    ],
)
def test_what_counts_as_making_one(source, lines):
    assert lines_that_make_a_verdict(source) == lines


def test_only_the_checker_says_proved_or_certified():
    files = [path for layer in LAYERS for path in (ROOT / layer).rglob("*.py")]
    outside = [path for path in files if ROOT / "verify" / "checker" not in path.parents]
    assert 0 < len(outside) < len(files)
    assert [
        f"{path.relative_to(ROOT)}:{line}"
        for path in outside
        for line in lines_that_make_a_verdict(path.read_text("utf-8"))
    ] == []
