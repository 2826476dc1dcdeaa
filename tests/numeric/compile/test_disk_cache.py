"""The disk cache saves time and never changes an answer."""

import gc
import importlib.util
import os
import subprocess
import sys

import pytest
from numba.core.errors import TypingError

from epiproof.numeric.cache import cache_folder

KERNELS = """
from epiproof.numeric.compile.kernels import kernel

@kernel
def twice(x):
    return FACTOR * x

@kernel
def total(x):
    return twice(x) + 1
"""

SIMULATION = """
from epiproof import load
from epiproof.numeric.instance import Instance
from epiproof.numeric.simulation.run import simulate

run = simulate(Instance(load("delayed-siqs", {{"n": {n}}})), 10, [10], history=[[0.5] * {n}] * 3)
print(repr(float(run.means["I"][0])))
"""


def fresh_total(folder, factor=2):
    """The kernel as a new process would see it."""
    path = folder / "sample.py"
    path.write_text(KERNELS)
    spec = importlib.util.spec_from_file_location("sample", path)
    module = sys.modules["sample"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.FACTOR = factor
    return module.total


@pytest.fixture(autouse=True)
def forget_sample():
    yield
    sys.modules.pop("sample", None)


def test_a_kernel_is_loaded_until_what_it_calls_changes(tmp_path):
    for factor, is_hit in [(2, False), (2, True), (3, False)]:
        total = fresh_total(tmp_path, factor)
        assert total(5) == 5 * factor + 1
        assert bool(total.stats.cache_hits) == is_hit


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:999] + b[999:][::-1]]
)
def test_a_damaged_entry_is_compiled_again(tmp_path, damage):
    fresh_total(tmp_path)(5)
    for path in tmp_path.glob("__pycache__/*.bin"):
        path.write_bytes(damage(path.read_bytes()))
    for is_hit in (False, True):
        total = fresh_total(tmp_path)
        assert total(5) == 11
        assert bool(total.stats.cache_hits) == is_hit


def test_garbage_collection_resumes_after_a_failed_compilation(tmp_path):
    with pytest.raises(TypingError):
        fresh_total(tmp_path, factor=None)(5)
    assert gc.isenabled()


def test_kernels_work_where_nothing_can_be_written(tmp_path, monkeypatch):
    (tmp_path / "__pycache__").write_text("a file, so no folder can be made")
    monkeypatch.setenv("EPIPROOF_CACHE", str(tmp_path / "__pycache__" / "below"))
    assert cache_folder() is None
    assert fresh_total(tmp_path)(5) == 11


def test_processes_share_a_models_code_whatever_its_size(tmp_path):
    def start(n, seed):
        variables = {**os.environ, "EPIPROOF_CACHE": str(tmp_path), "PYTHONHASHSEED": str(seed)}
        command = [sys.executable, "-c", SIMULATION.format(n=n)]
        return subprocess.Popen(command, env=variables, stdout=subprocess.PIPE, text=True)

    def answer(process):
        return float(process.communicate()[0])

    def entries():
        return {path: path.stat().st_mtime_ns for path in tmp_path.glob("kernels/generated*")}

    exec(SIMULATION.format(n=9), {})  # so that the processes do not each compile the core
    first, second = map(answer, [start(9, seed=1), start(9, seed=2)])
    written = entries()
    assert first == second and len(written) == 2
    damaged, kept = written
    damaged.write_bytes(kept.read_bytes())
    assert 0 < answer(start(20, seed=3)) != first
    assert entries().keys() == written.keys()
    assert entries()[kept] == written[kept] and damaged.read_bytes() != kept.read_bytes()
