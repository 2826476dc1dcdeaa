"""The reproduction of Jia, Jin, Chang and Fu."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from math import inf

import numpy as np
import pytest

import epiproof
from epiproof.analytic.growth.derivation import derive
from epiproof.numeric.progress import silent
from epiproof.papers.catalog import bundled_rule
from epiproof.papers.jia.algebra_claims import distribution_claims
from epiproof.papers.jia.design import Design
from epiproof.papers.jia.paper import reproduce
from epiproof.papers.jia.static_claims import degree_claim
from epiproof.papers.jia.trials import GrowthExperiment, run_experiments
from epiproof.papers.variants import variant
from epiproof.reports.document.blocks import Figure, walk


@pytest.fixture(scope="module")
def paper():
    return reproduce(True, silent, None)


def test_verdicts(paper):
    found = {verdict.name: verdict for verdict in paper.verdicts}
    refuted = found.pop("No degree correlations, in real graphs")
    assert (refuted.verdict, refuted.evidence) == ("refuted", "statistical")
    assert {each.evidence for each in found.values() if each.verdict == "proved"} == {"checked"}
    assert len(refuted.witness.confirmations) == 2
    assert sum(verdict.verdict == "proved" for verdict in found.values()) == 9
    # The quick form has too few runs to resolve the small effect of growth.
    unsettled = {
        name for name, each in found.items() if each.verdict not in ("proved", "supported")
    }
    assert unsettled <= {name for name in found if name.endswith(", runs") and "Figure" not in name}
    assert found["The static threshold"].measured == {"R0": inf}
    endemic = {"Theta": 0.5819767068693, "prevalence": 0.4865596390617}
    assert found["The static endemic state"].measured == pytest.approx(endemic, abs=1e-11)


def test_every_figure_has_curves_and_points(paper):
    figures = [block for block in walk(paper.blocks) if isinstance(block, Figure)]
    assert [figure.name for figure in figures] == [f"figure-{n}" for n in (1, 2, 3, 5, 6, 7, 8)]
    for ax in (ax for figure in figures for ax in figure.canvas.axes):
        assert {"-", "None"} <= {line.get_linestyle() for line in ax.lines}
        assert all(np.isfinite(np.array(line.get_ydata(), float)).all() for line in ax.lines)


def test_a_formula_that_differs_from_the_printed_one_is_not_proved():
    random = derive(bundled_rule("random-attachment"))
    outcomes = [verdict.verdict for verdict in distribution_claims(random, random, random)]
    assert outcomes == ["inconclusive", "inconclusive", "proved"]


def test_the_static_claims_rest_on_the_model_s_equations():
    flows = {"S -> I": "lambda*k*S*Theta", "I -> S": "gamma*I/k"}
    other = epiproof.load(variant("continuous-sis", flows=flows))
    assert degree_claim(other).verdict == "inconclusive"


def test_runs_do_not_depend_on_the_workers():
    design = replace(Design(GrowthExperiment(0.05, 0.2, 4, 9, 0.05)), length=150, growing_runs=45)
    plan = {150: design.plan()[150]}
    with ThreadPoolExecutor(3) as pool:
        alone, shared = (run_experiments(plan, silent, each)[150] for each in (None, pool))
    np.testing.assert_equal(alone, shared)
    assert len(np.unique(alone[0], axis=0)) == 45
