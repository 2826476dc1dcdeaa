"""A sample of what `make audit` runs."""

import pytest

from audit.families import FAMILIES
from audit.tally import Tally
from audit.trials import audit_model, audit_proof, audit_theorem
from support import shared_file


@pytest.mark.parametrize("seed", range(len(FAMILIES)))
def test_the_oracle_bears_out_every_answer(seed):
    tally = Tally()
    audit_model(seed, tally)
    assert tally.faults == []
    assert tally.counts["R0: agree"] == 1


@pytest.mark.parametrize("seed", range(4))
def test_the_oracle_bears_out_every_proof(seed):
    tally = Tally()
    audit_proof(seed, tally)
    assert tally.faults == []


def test_the_search_finds_nothing_against_a_proof():
    tally = Tally()
    audit_theorem(shared_file("theorems/sirs.toml"), 0, tally)
    assert tally.faults == []
    assert tally.counts["Theorems: true, proved"] == 1
