"""A sample of what `make audit` runs."""

import pytest

from audit.families import FAMILIES
from audit.tally import Tally
from audit.trials import audit_model, audit_proof, audit_theorem
from support import shared_file


# One of each family; and 161, in which a switch stands beside a stage that is not listed.
@pytest.mark.parametrize("seed", [*range(len(FAMILIES)), 161])
def test_the_oracle_bears_out_every_answer(seed):
    tally = Tally()
    audit_model(seed, tally)
    assert tally.faults == []
    assert tally.counts["R0: agree"] == 1


# Seeds whose proofs are quick, and between them use every file of the checker's rules.
@pytest.mark.parametrize(
    ("seed", "holds", "rules"),
    [
        (3, None, ["invariance"]),
        (5, None, ["counting"]),
        (14, None, ["bifurcation", "linearisation"]),
        (27, None, ["halving", "relations"]),
        (1026, None, ["comparison", "linear_stability", "long_run", "plane"]),
        (1132, "lyapunov(I, disease_free)", ["decrease", "lyapunov"]),
        (3458, "attracts(endemic)", ["monotone"]),
    ],
)
def test_the_oracle_bears_out_each_rule_and_its_forgeries(seed, holds, rules):
    tally = Tally()
    audit_proof(seed, tally, holds)
    assert tally.faults == []
    for rule in rules:
        assert tally.counts[f"Accepted certificates by file of rules: {rule}"] == 1
    assert tally.counts["Forgeries: refused"] > 0


def test_the_search_finds_nothing_against_a_proof():
    tally = Tally()
    audit_theorem(shared_file("theorems/sirs.toml"), 0, tally)
    assert tally.faults == []
    assert tally.counts["Theorems: true, proved"] == 1
