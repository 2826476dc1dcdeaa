"""Models that once got a confident wrong answer. Each claim's name begins with its truth."""

import pytest

import epiproof
from support import SHARED, shared_file

FAULTS = sorted(path.stem for path in (SHARED / "faults").glob("*.toml")) or ["absent"]


@pytest.mark.parametrize("name", FAULTS)
def test_no_verdict_is_wrong(name):
    for found in epiproof.check(shared_file(f"faults/{name}.toml")):
        is_false = found.name.startswith("false")
        assert (found.verdict == "refuted") == is_false, f"{found.name}: {found.reason}"
