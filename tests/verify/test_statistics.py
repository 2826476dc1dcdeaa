import math

import numpy as np
import pytest
from scipy import stats

from epiproof.verify.statistics import difference, from_stderr, judge, mean, proportion


def test_intervals_equal_scipys():
    rng = np.random.default_rng(0)
    a, b = rng.normal(1, 2, 9), rng.normal(0, 0.5, 14)
    pairs = [
        (mean(a), stats.ttest_1samp(a, 0).confidence_interval(0.99)),
        (
            difference(mean(a), mean(b)),
            stats.ttest_ind(a, b, equal_var=False).confidence_interval(0.99),
        ),
        *((proportion(k, 20), stats.binomtest(k, 20).proportion_ci(0.99)) for k in (0, 7, 20)),
    ]
    for ours, theirs in pairs:
        assert (ours.low, ours.high) == pytest.approx((theirs.low, theirs.high))


@pytest.mark.parametrize("samples", [[], [3.0], [1.0, math.nan]])
def test_too_little_evidence_decides_nothing(samples):
    assert judge("", "", "x", mean(samples), "runs", low=0).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("value", "second", "verdict"),
    [
        (5, None, "supported"),
        (0.1, None, "inconclusive"),
        (-5, None, "inconclusive"),
        (-5, 0.1, "inconclusive"),
        (-5, 15, "inconclusive"),
        (-5, -4, "refuted"),
        (15, 14, "refuted"),
    ],
)
def test_a_refutation_needs_a_second_method_on_the_same_side(value, second, verdict):
    other = second and ("another method", from_stderr(second, 0.1, 30))
    result = judge("", "", "x", from_stderr(value, 0.1, 30), "30 runs", 0, 10, other, {"a": 1})
    assert result.verdict == verdict
    assert (result.witness is not None) == (verdict == "refuted")
    assert result.evidence == (None if verdict == "inconclusive" else "statistical")
    assert "30 runs" in result.reason and "99% interval" in result.reason


def test_an_estimate_shows_only_the_digits_that_it_knows():
    assert from_stderr(1.23456789, 0.01, 1000).brief() == "1.235 (1.209 to 1.260)"
