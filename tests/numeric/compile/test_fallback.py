"""Without numba's internals, or without numba's compiler, the answers are the same."""

import ast
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba.core.compiler import CompileResult
from numba.core.errors import TypingError

from epiproof.numeric.compile.fallback import DISK_CACHE, VECTOR_CODE
from epiproof.numeric.compile.functions import ModelFunction, address_of
from epiproof.numeric.compile.internals import caching, libraries
from epiproof.numeric.compile.internals.pipeline import LeanCompiler
from epiproof.numeric.compile.kernels import kernel
from epiproof.numeric.compile.lanes import absolute, get, largest
from epiproof.numeric.compile.loops import inner, outer
from epiproof.numeric.compile.lowering import lowered
from epiproof.numeric.instance import Instance
from epiproof.numeric.simulation import integration
from epiproof.numeric.simulation.run import simulate
from epiproof.numeric.stochastic.configuration import _key
from support import model, run_json, siqs

ROOT = Path(__file__).resolve().parents[3]
INTERNALS = "epiproof.numeric.compile.internals"
ROUNDING = 1e-11  # a thousandth of the integrator's tolerance


def broken(*arguments, **keywords):
    raise AttributeError("changed in this release")


@pytest.fixture
def notes(monkeypatch, caplog):
    """The notes so far. Whatever a test makes fail is available again after it."""
    for shortcut in (DISK_CACHE, VECTOR_CODE):
        monkeypatch.setattr(shortcut, "is_available", True)
    return lambda: [record.getMessage() for record in caplog.records]


def in_new_process(commands, prelude="", **variables):
    """Each command's JSON, and standard error."""
    script = f"""
import json, logging, sys
sys.path.insert(0, {str(ROOT / "tests")!r})
logging.basicConfig()  # before the commands capture standard error
{prelude}
import support
print(json.dumps([support.run_json(*words) for words in {commands!r}]))
"""
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", script]
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


def assert_alike(found, expected, rtol):
    if isinstance(expected, dict):
        assert found.keys() == expected.keys()
        found, expected = list(found.values()), list(expected.values())
    if isinstance(expected, list):
        for ours, theirs in zip(found, expected, strict=True):
            assert_alike(ours, theirs, rtol)
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=rtol, abs=1e-14)
    else:
        assert found == expected


def test_only_the_internals_folder_goes_beyond_numbas_public_names():
    public = {"numba", "numba.extending.is_jitted", "numba.extending.register_jitable"}
    layers = ("analytic", "numeric", "verify", "reports", "papers", "api", "benchmarks")
    used = {}
    for path in (path for layer in layers for path in (ROOT / layer).rglob("*.py")):
        text = path.read_text(encoding="utf-8")
        if not any(word in text for word in ("numba", "llvmlite", INTERNALS)):
            continue
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for name in (prefix + alias.name for alias in node.names):
                    if name.startswith(("numba", "llvmlite", INTERNALS)):
                        used.setdefault(path.parent.relative_to(ROOT).as_posix(), set()).add(name)
    assert used.keys() == {"numeric/compile", "numeric/compile/internals"}
    assert {name for name in used["numeric/compile"] if not name.startswith(INTERNALS)} == public


def test_nothing_falls_back_on_the_versions_tested():
    simulate(Instance(siqs({"n": 5})), 1)
    assert DISK_CACHE.is_available and VECTOR_CODE.is_available


@pytest.mark.parametrize("stage", ["import", "attach", "load", "save"])
def test_a_kernel_outlives_the_cache(stage, monkeypatch, notes):
    def square(x):
        return x * x

    assert kernel(square)(3) == 9  # so that there is an entry to load
    if stage == "import":
        monkeypatch.setitem(sys.modules, caching.__name__, None)
    elif stage == "attach":
        monkeypatch.setattr(caching, "_DiskCache", broken)
    elif stage == "load":
        monkeypatch.setattr(CompileResult, "_rebuild", broken)
    else:
        monkeypatch.setattr(caching, "read_entry", lambda paths: None)
        monkeypatch.setattr(CompileResult, "_reduce", broken)
    for _ in range(2):
        compiled = kernel(square)
        assert compiled(4) == 16 and compiled.signatures
    (note,) = notes()
    assert "cache of compiled code" in note and VECTOR_CODE.is_available


def test_a_kernels_own_error_is_not_blamed_on_the_cache(notes):
    with pytest.raises(TypingError):
        kernel(lambda x: x.no_such_field)(1)
    assert not notes() and DISK_CACHE.is_available


@inner
def _size(array: np.ndarray) -> float:
    return largest(absolute(get(array, 1)))


@pytest.mark.parametrize("stage", ["import", "compile"])
def test_a_loop_outlives_the_vector_code(stage, monkeypatch, notes):
    @outer
    def twice_the_size(array):
        return 2 * _size(array)

    monkeypatch.setattr(caching, "_DiskCache", lambda *_: caching.NullCache())
    if stage == "import":
        monkeypatch.setitem(sys.modules, INTERNALS, None)
    else:
        monkeypatch.setattr(LeanCompiler, "define_pipelines", broken)
    assert twice_the_size(-np.arange(16.0).reshape(2, 8)) == 30
    (note,) = notes()
    assert "vector code" in note and DISK_CACHE.is_available


def test_a_model_without_machine_code_is_never_given_to_vector_code(monkeypatch, notes):
    system = Instance(siqs()).system
    form = lowered(system.uncoupled_rates, system.compartments)
    monkeypatch.setattr(libraries, "machine_code", broken)
    assert address_of(ModelFunction(form, form.sums, form.results)) < 0
    assert len(notes()) == 1 and not VECTOR_CODE.is_available


MODELS = {
    "every function": model(
        {
            "a": "exp(-a) - log(1 + b^2) + sqrt(2 + sin(a*t)) - tanh(a)*cos(pi*b)",
            "b": "min(a, 2*b, 0.7) - max(b, a/3) + abs(a - 1)^1.5 - b^-2/50 + 2^(-b)",
            "c": "(a if 1 < a < 9 or b == 5 else -b) if not t > 1 and c != 9 else a^b",
        },
        initial={"a": 1.5, "b": 1, "c": 0.1},
    ),
    "delayed and nested sums": model(
        {"x": "sin(t) - k*x*U(t - 0.7) + V(t - 0.01)"},
        classes={"values": [1, 3, 4]},
        definitions={"U": "sum(k*x)/3", "V": "mean(x(t - 0.5)*U*cos(t*k))"},
        initial={"x": "exp(t/k)"},
    ),
    "two matrices": model(
        {"x": "(1 - x)*mix(C, x) - x*mix(D, x^2) - 50*k*(x - mean(x))"},
        classes={"values": [1, 2], "weight": [1, 3]},
        parameters={"C": [[1, 2], [0.5, 0]], "D": [[0, 1], [3, 2]]},
        initial={"x": "k/10"},
    ),
    "no slope at the start": model({"x": "1 - sqrt(x)"}),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_integrators_source_means_in_python_what_it_does_as_vector_code(name, monkeypatch):
    instance = Instance(MODELS[name])
    expected = simulate(instance, 2, [0.3, 2], keep_states=True)
    in_python = np.errstate(all="ignore")(integration.march.__wrapped__)
    monkeypatch.setattr(integration, "march", in_python)
    found = simulate(instance, 2, [0.3, 2], keep_states=True)
    assert found.steps == expected.steps
    assert found.states == pytest.approx(expected.states, rel=ROUNDING)


SIMULATE = ["simulate", "delayed-siqs", "--set", "n=9", "--until", "20", "--at", "3,20"]


def test_the_whole_integrator_under_plain_numba():
    """The model's machine code exists by the time that the integrator fails to compile."""
    prelude = f"from {INTERNALS} import declarations as d; d.OUTER_OPTIONS['gone'] = True"
    (found,), errors = in_new_process([SIMULATE], prelude)
    assert_alike(found, run_json(*SIMULATE), ROUNDING)
    assert errors.count("note: ") == 1 and "vector code" in errors


def test_commands_without_the_compiler(tmp_path):
    source = tmp_path / "sis.toml"
    source.write_text(
        """
        infected = ["I"]
        parameters = { beta = 0.5, gamma = 0.4 }
        classes = { values = [2, 4] }
        flows = { "S -> I" = "beta*k*S*mean(k*I)/mean(k)", "I -> S" = "gamma*I" }
        initial = { I = 0.1, S = 0.9 }
        claims = [{ name = "Stability", holds = "stable(endemic)" }]
        """
    )
    path, serial = str(source), ["--workers", "1"]
    commands = [
        SIMULATE,
        ["analyze", "delayed-siqs", "--set", "n=2"],
        ["check", path, *serial],
        # More nodes than a byte can count, since Python does not widen small integers.
        ["ensemble", path, "--nodes", "300", "--runs", "2", "--until", "2", "--at", "2", *serial],
        ["growth", "barabasi-albert", "--until", "50"],
    ]
    report = [
        "report",
        path,
        "--out",
        str(tmp_path / "out"),
        "--no-claims",
        "--until",
        "5",
        *serial,
    ]
    variables = {"NUMBA_DISABLE_JIT": "1", "PATH": ""}  # without TeX, which only takes time
    (*found, files), errors = in_new_process([*commands, report], **variables)
    assert_alike(found, [run_json(*words) for words in commands], 1e-9)
    assert any(name.endswith("report.html") for name in files["files"])
    assert "note: " not in errors


def test_an_edges_key_does_not_overflow_in_python():
    a, b = np.int32(70_000), np.int32(80_000)
    assert _key.py_func(a, b, 100_000) == _key(a, b, 100_000) == 7_000_080_000
