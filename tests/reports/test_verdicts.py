"""What a reader is told about the grounds of a verdict."""

from types import SimpleNamespace

import pytest

import epiproof
from epiproof.reports.sections.analysis import confirmation
from epiproof.verify.verdict import Verdict, Verdicts


@pytest.mark.parametrize(
    ("evidence", "words"),
    [
        ("checked", "refuted (checked)"),
        ("numerical", "refuted (numerical evidence)"),
        ("statistical", "refuted (statistical evidence)"),
    ],
)
def test_a_refutation_names_its_evidence(evidence, words):
    epiproof.load("sir")  # the public functions register the views
    verdict = Verdict("Theorem 1", "It holds", "refuted", "It fails.", evidence=evidence)
    together = Verdicts((verdict,))
    for shown in (str(verdict), str(together), together._repr_html_()):
        assert words in shown.lower()


@pytest.mark.parametrize(
    ("measured", "is_confirmed"),
    [((-1 + 0j, 1 + 0j), True), ((-1 + 0j, -1 + 0j), False), ((None, 1 + 0j), False)],
)
def test_simulations_confirm_only_what_they_measured(measured, is_confirmed):
    equilibria = [
        SimpleNamespace(kind="endemic", stability=word, roots=()) for word in ("stable", "unstable")
    ]
    (sentence,) = confirmation(SimpleNamespace(equilibria=equilibria), measured)
    assert ("confirm each" in sentence) == is_confirmed
