import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx

import cases
import epiproof
from epiproof.verify.scans.boundary import boundary
from support import OSCILLATING, bundled, model, siqs


def crossings(source, **vary):
    (name,) = vary
    return [(c.kind, c.at[name], c.direction) for c in epiproof.boundary(source, vary).crossings]


def scalar(rate, start=1):
    return model({"x": rate}, parameters={"a": 1}, initial={"x": start})


def test_the_hopf_point_of_the_central_paper():
    found = epiproof.boundary(siqs(OSCILLATING), {"tau": "30..50"})
    (hopf,) = found.crossings
    assert (hopf.kind, hopf.direction, hopf.unstable_roots) == ("hopf", "destabilising", (0, 2))
    assert (hopf.at["tau"], hopf.omega) == (
        approx(35.238681, abs=5e-7),
        approx(0.1288328, abs=5e-8),
    )
    assert found.cycles[-1] == approx((50, 7.2e-5, 0.04767), rel=0.01)


def test_every_hopf_point_of_wrights_equation():
    found = epiproof.boundary(cases.wright(), {"a": (0.1, 9)}).crossings
    assert [(c.at["a"], c.omega) for c in found] == [
        approx((x, x), rel=1e-9) for x in (np.pi / 2, 5 * np.pi / 2)
    ]


def test_the_equilibrium_moves_with_the_immune_period():
    (hopf,) = epiproof.boundary(cases.fixed_immunity(), {"w": "1..20"}).crossings
    assert (hopf.at["w"], hopf.omega) == approx((7.83910683, 0.46202597), abs=5e-9)


def test_a_fold_and_a_backward_bifurcation():
    fold, threshold = epiproof.boundary(cases.backward(), {"beta": "0.1..2"}).crossings
    assert (fold.kind, fold.direction, fold.at["beta"]) == (
        "fold",
        "appearing",
        approx(0.64, rel=1e-8),
    )
    assert (threshold.kind, threshold.backward, threshold.at["beta"]) == (
        "transcritical",
        True,
        approx(1, rel=1e-9),
    )


@pytest.mark.parametrize(
    ("source", "kind"),
    [
        (scalar("a - 0.3 - x^2"), "fold"),
        (scalar("(a - 0.3)*x - x^2"), "transcritical"),
        (scalar("(a - 0.3)*x - x^3"), "pitchfork"),
        (scalar("(a - 0.3)*x - x^3", 0), "pitchfork"),
    ],
)
def test_normal_forms(source, kind):
    assert [c[:2] for c in crossings(source, a="-1..2")] == [(kind, approx(0.3, rel=1e-8))]


def test_a_root_that_crosses_and_returns_within_a_step():
    growth = "(0.00001 - (a - 1.3)^2)"
    source = model({"x": f"{growth}*x - y", "y": f"x + {growth}*y"}, parameters={"a": 0})
    assert crossings(source, a="-1..20") == [
        ("hopf", approx(1.3 - 1e-5**0.5, rel=1e-9), "destabilising"),
        ("hopf", approx(1.3 + 1e-5**0.5, rel=1e-9), "stabilising"),
    ]


def test_a_survival_factor_moves_the_threshold():
    expected = np.log(0.6 / 0.22) / 0.02
    assert crossings(cases.latent_delay(), tau="0..100") == [
        ("transcritical", approx(expected, rel=1e-9), "stabilising")
    ]


def test_a_divergent_moment_gives_no_threshold():
    found = epiproof.boundary(bundled("continuous-sis"), {"lambda": "0.00155..0.00165"})
    assert not found.crossings and "R0 is infinite" in found.warnings[0]


def test_a_chart_follows_the_threshold_curve():
    found = boundary(cases.sis(), {"beta": "0.3..3", "gamma": "0.4..2"}, lines=5)
    (curve,) = found.curves
    assert curve.kind == "transcritical" and len(curve.points) > 5
    assert curve.points[:, 0] == approx(curve.points[:, 1], rel=1e-8)
    assert all((kind == "endemic") == (beta > gamma) for beta, gamma, kind in found.long_run_states)
    ax = Figure().subplots()
    assert found.plot(ax) is ax and "endemic state stable" in ax.get_legend_handles_labels()[1]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"gama": "1..2"}, "did you mean `gamma`"),
        ({"tau": "5..1"}, "the lower first"),
        ({"tau": "-1..1"}, "cannot be negative"),
        ({"n": "10..20"}, "use a sweep"),
        ({"tau": "1..2:5"}, "cannot read `5`"),
        ({}, "no parameter is varied"),
    ],
)
def test_bad_ranges(vary, message):
    with pytest.raises(epiproof.InputError, match=message):
        epiproof.boundary(siqs(), vary)
