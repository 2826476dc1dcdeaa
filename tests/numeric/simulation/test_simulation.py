"""The integrator against closed forms and independently computed values."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.special import lambertw

import cases
from epiproof.numeric.instance import Instance
from epiproof.numeric.reference import reference_states
from epiproof.numeric.simulation.run import simulate
from support import OSCILLATING, bundled, model, siqs


def run(source, until, at=None, **options):
    return simulate(Instance(source), until, at, **options)


def scalar(rate, initial, until, at=None, parameters=None, **options):
    source = model({"u": rate}, initial={"u": initial}, parameters=parameters or {})
    return run(source, until, at, **options).means["u"]


def by_scipy(source, times, method="DOP853"):
    """The means of a model without delays."""
    instance = Instance(source)
    start = instance.history()

    def rates(t, y):
        return instance.rates(y.reshape(start.shape), time=t).ravel()

    found = solve_ivp(
        rates, (0, times[-1]), start.ravel(), method, times, rtol=1e-11, atol=1e-30, first_step=1e-9
    )
    return np.einsum("ckt,k->ct", found.y.reshape(*start.shape, -1), instance.floats.probability)


def means(trajectory):
    return np.array(list(trajectory.means.values()))


def test_base_model():
    found = run(siqs(), 1500, [10, 50, 100, 1500]).means
    assert found["I"] == pytest.approx(
        [0.0009475536195, 0.03177421321, 0.1094896052, 0.1240363851], rel=2e-9
    )
    assert found["S"] + found["I"] + found["Q"] == pytest.approx(1, abs=1e-12)


def test_the_cycle_has_the_known_range():
    infected = run(siqs(OSCILLATING), 15000, np.linspace(14800, 15000, 20001)).means["I"]
    assert infected.min() == pytest.approx(7.2e-5, abs=5e-7)
    assert infected.max() == pytest.approx(0.04767, abs=5e-6)


def test_a_jump_in_the_history():
    values = scalar("-u(t - 1)", "1 if t >= 0 else 0", 10, [0.5, 10])
    assert values[0] == 1
    assert values[1] == pytest.approx(19223 / 362880, rel=1e-9)


def test_a_jump_inside_the_history():
    values = scalar("u(t - 1)", "3 if t < -0.3 else 1", 1, [0.7, 1])
    assert values == pytest.approx([3.1, 3.4], rel=1e-13)


def test_a_jump_in_a_history_function_is_found_by_error_control():
    values = scalar("u(t - 1)", 0, 1, [1], history=lambda t: [3.0 if t < -0.3 else 1.0])
    assert values == pytest.approx([3.4], rel=1e-7)


def test_two_delays_carry_discontinuities_forward():
    """u' = −u(t − a) − u(t − b) from a unit jump has a finite series as its solution."""
    a, b, end = Fraction(7, 10), Fraction(11, 10), 9
    exact = sum(
        math.comb(i + j, i) * (i * a + j * b - end) ** (i + j) / math.factorial(i + j)
        for i in range(14)
        for j in range(9)
        if i * a + j * b <= end
    )
    values = scalar("-u(t - 0.7) - u(t - 1.1)", "1 if t >= 0 else 0", end, [end], rtol=1e-11)
    assert values[0] == pytest.approx(float(exact), rel=1e-10)


@pytest.mark.parametrize("rtol", [1e-4, 1e-6, 1e-8, 1e-10, 1e-12])
def test_a_delay_shorter_than_the_step(rtol):
    source = model({"u": "-exp(-0.2)*u(t - 0.2)"}, initial={"u": "exp(-t)"})
    found = run(source, 30, rtol=rtol)
    assert found.steps < 30 / 0.2
    assert found.means["u"] == pytest.approx(np.exp(-found.t), rel=10 * rtol, abs=0)


def test_a_history_function_equals_the_same_formula():
    written = scalar("-u(t - 1)", "cos(3*t)", 5)
    given = scalar("-u(t - 1)", 0, 5, history=lambda t: [math.cos(3 * t)])
    assert given == pytest.approx(written, abs=1e-13)


def test_a_constant_history_replaces_the_files():
    assert scalar("-u(t - 1)", "cos(3*t)", 1, [1], history=[[2.0]]) == pytest.approx([0], abs=1e-14)


@pytest.mark.parametrize("tau", [0, 1e-12])
def test_no_delay_gives_the_ordinary_equation(tau):
    source, times = siqs({"tau": tau, "n": 12}), [5, 50, 200]
    expected = by_scipy(siqs({"tau": 0, "n": 12}), times)
    assert means(run(source, 200, times)) == pytest.approx(expected, rel=1e-7, abs=1e-12)


def test_a_delay_longer_than_the_run():
    assert scalar("u(t - 1000)", 1, 2, [2]) == pytest.approx([3], rel=1e-14)


def test_the_order_of_convergence():
    """The error inside a step is O(h^9); at its end the order is 15, and at least 9 with delays."""
    root = complex(lambertw(-1.5))
    history = {"history": lambda t: [np.exp(root * t).real]}
    steps, errors = [], []
    for rtol in 10.0 ** -np.arange(6, 13):
        found = run(
            model({"u": "-1.5*u(t - 1)"}),
            100,
            np.linspace(0, 100, 4001),
            rtol=rtol,
            atol=rtol / 10,
            **history,
        )
        steps.append(found.steps)
        errors.append(np.abs(found.means["u"] - np.exp(root * found.t).real).max())
    assert -np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(9, abs=1.5)


def test_a_slowly_growing_perturbation_is_not_damped():
    root = complex(lambertw(-1.58))
    found = run(
        model({"u": "-1.58*(u(t - 1) - 1)"}),
        400,
        rtol=1e-11,
        history=lambda t: [1 + 1e-6 * np.exp(root * t).real],
    )
    assert root.real > 0
    assert (found.means["u"] - 1) * 1e6 == pytest.approx(np.exp(root * found.t).real, abs=1e-3)


def test_an_epidemic_returns_from_a_deep_trough():
    """I = e^(t²/2 − 20t) falls to 1e-87 and comes back to 1."""
    assert scalar("(t - 20)*u", 1, 40, [20, 40]) == pytest.approx(
        [math.exp(-200), 1], rel=1e-7, abs=0
    )


def test_a_trace_in_one_class_grows_into_its_own_outbreak():
    source = model(
        {"I": "I*(1 - I)"},
        ["I"],
        classes={"values": [1, 2]},
        initial={"I": "1 if k == 1 else 1e-18"},
    )
    found = run(source, 1000, [40], keep_states=True)
    assert found.states[0, 0] == pytest.approx([1, 1 / (1 + 1e18 * math.exp(-40))], rel=1e-7)


@pytest.mark.parametrize(
    ("rate", "total"),
    [
        ("1 if t < 10 else -2", 10 - 2 * 90),
        ("1000 if 50 <= t <= 50.001 else 0", 1),
        ("1 if sin(pi*t) > 0.5 else 0", 50 * 2 / 3),
        ("max(0, 1 - abs(t - 70)*100)", 0.01),
        ("exp(-(t - 61.3)^2*100)", math.sqrt(math.pi) / 10),
    ],
)
def test_switches_and_pulses_in_time(rate, total):
    assert scalar(rate, 0, 100, [100]) == pytest.approx([total], rel=1e-8)


def test_a_switch_on_the_state():
    assert scalar("u if u < 2 else 1", 1, 3, [3]) == pytest.approx([5 - math.log(2)], rel=1e-7)


def test_a_long_chain_that_starts_empty():
    chain = {"x0": "-x0", **{f"x{i}": f"x{i - 1} - x{i}" for i in range(1, 20)}}
    found = run(model(chain, initial={"x0": 1}), 30, [10, 30])
    assert found.steps < 300
    assert found.means["x19"] == pytest.approx(found.t**19 * np.exp(-found.t) / math.factorial(19))


def test_a_stiff_homogeneous_model():
    source, times = bundled("growing-sir"), [0.01, 1, 100, 1000]
    found = run(source, 1000, times)
    assert found.steps < 120
    assert means(found) == pytest.approx(by_scipy(source, times, "LSODA"), rel=1e-7)


def test_a_stiff_model_with_a_delay():
    source = model(
        {"u": "-1e8*(u - cos(t)) + 5e7*(u(t - 1) - cos(t - 1)) - sin(t)"}, initial={"u": "cos(t)"}
    )
    found = run(source, 20)
    assert found.steps < 400
    assert found.means["u"] == pytest.approx(np.cos(found.t), abs=1e-8)


def test_a_stiff_term_with_a_short_delay():
    source = model({"u": "1 - 2000*u + 1000*u(t - 0.001)"})
    found = run(source, 1e4, [1e4])
    assert found.steps < 150
    assert found.means["u"] == pytest.approx([1e-3], rel=1e-8)


def test_hubs_do_not_multiply_the_steps():
    few, many = (run(siqs({"lambda": 5, "n": n}), 100).steps for n in (30, 3000))
    assert many < 2 * few


def test_stiff_hubs_with_a_delay():
    instance = Instance(siqs({**OSCILLATING, "lambda": 1e4, "tau": 5, "n": 5}))
    times = np.array([1.0, 4.9, 5.1, 7])
    found = simulate(instance, 7, times, keep_states=True)
    assert found.steps < 400
    expected = reference_states(instance, times, rtol=1e-10)
    assert found.states == pytest.approx(expected, rel=1e-6, abs=1e-12)


def test_an_open_population_grows_for_ever():
    """S + I = 400 + 50t, and S tends to δ/(bk) while the model grows ever stiffer."""
    found = run(bundled("growing-sis"), 1e9, [1, 1e3, 1e9])
    assert found.steps < 200 and found.warnings == ()
    assert found.means["S"] + found.means["I"] == pytest.approx(400 + 50 * found.t, rel=1e-10)
    assert found.means["S"][-1] == pytest.approx(0.04 / 0.66, rel=1e-7)


def test_continuous_classes_with_a_delay():
    """x = 1 − t/k until t = 1, and ⟨1/k⟩ = 6/11, ⟨1/k²⟩ = 3/8 for the weight k^−2.2."""
    classes = {"values": "1..inf", "continuous": True, "weight": "k^-2.2"}
    found = run(model({"x": "-x(t - 1)/k"}, classes=classes, initial={"x": 1}), 2, [1, 2])
    assert found.means["x"] == pytest.approx([5 / 11, 1 - 12 / 11 + 3 / 16], rel=1e-9)
    assert found.warnings == ()


def test_continuous_classes_reach_their_closed_forms():
    found = run(bundled("growing-sir-heterogeneous"), 1000, [1000], keep_states=True)
    evaluator = Instance(bundled("growing-sir-heterogeneous")).floats
    edges = evaluator.probability * evaluator.index
    assert evaluator.index.max() > 1e12
    assert found.steps < 1000
    assert edges @ found.states[0, 1] / edges.sum() == pytest.approx(125, rel=1e-7)


@pytest.mark.parametrize(
    "source",
    [
        cases.age_groups,
        cases.tuberculosis,
        lambda: model(
            {
                "x": "mean(k*x*mean(x^2))/4 - x*sum(x)/(1 + mix(C, x*mean(x)))"
                " + mix(D, mix(C, x))/50"
            },
            parameters={
                "C": [[1, 2, 0], [0, 1, 3], [1, 0, 0]],
                "D": [[0, 1, 0], [2, 0, 0], [1, 1, 1]],
            },
            classes={"values": [1, 2, 4], "weight": "1/k"},
            initial={"x": "1/k"},
        ),
    ],
)
def test_couplings_and_matrices(source):
    times = [0.5, 3, 10]
    assert means(run(source(), 10, times)) == pytest.approx(by_scipy(source(), times), rel=1e-7)


@pytest.mark.parametrize(("size", "speed"), [(10, 1e6), (60, 1), (60, 1e6)])
def test_migration_between_many_patches(size, speed):
    ring = np.roll(np.eye(size), 1, 1) + np.roll(np.eye(size), -1, 1) / 2 - 1.5 * np.eye(size)
    source = model(
        {"x": "speed*mix(C, x) - x*k/60"},
        parameters={"speed": speed, "C": ring.tolist()},
        classes={"values": f"1..{size}"},
        initial={"x": "k"},
    )
    k = np.arange(1.0, size + 1)
    found = run(source, 5, [5], keep_states=True)
    assert found.steps < 400
    assert found.states[0, 0] == pytest.approx(
        expm(5 * (speed * ring - np.diag(k / 60))) @ k, rel=1e-7
    )


def test_outputs_keep_the_callers_order_and_do_not_change_the_steps():
    sparse, dense = run(siqs(), 100, [100, 0, 10, 10], keep_states=True), run(siqs(), 100)
    assert sparse.steps == dense.steps
    assert sparse.means["I"] == pytest.approx(dense.means["I"][[1000, 0, 100, 100]], rel=1e-13)
    assert np.array_equal(sparse.states[1], Instance(siqs()).history())
    assert dense.states is None
