"""Warnings, failures, limits and the command."""

import csv
import json
import signal
import tracemalloc

import numpy as np
import pytest
from click.testing import CliRunner

import cases
from epiproof._cli import cli
from epiproof.analytic.model.errors import ComputationError, InputError
from epiproof.numeric.instance import Instance
from epiproof.numeric.simulation.run import simulate
from support import OSCILLATING, model, siqs


def scalar(rate, initial=1):
    return Instance(model({"u": rate}, initial={"u": initial}))


def test_a_negative_compartment_and_its_cause_are_named():
    instance = Instance(siqs({"lambda": 0.08}))
    found = simulate(instance, 60, np.linspace(0, 60, 6001), keep_states=True)
    at, position = np.unravel_index(found.states[:, 2].argmin(), found.states[:, 2].shape)
    conflict, negative = found.warnings
    assert "`Q`" in conflict and f"{0.01 * (1 - np.exp(-0.36)):.6g}" in conflict
    assert negative == (
        f"Q becomes negative: it falls to {found.states[at, 2, position]:.3g} "
        f"at t = {found.t[at]:.3g} in the class k = {position + 1}"
    )


@pytest.mark.parametrize("source", [cases.closed_sir, cases.fixed_immunity, cases.network_sis])
def test_sound_models_get_no_warning(source):
    assert simulate(Instance(source()), 5000).warnings == ()


@pytest.mark.parametrize(
    ("rate", "finding"),
    [
        ("k^2 - x", "the mean of x at t = 10 is"),
        ("k*(1 - x)*mean(k^2*x) - x", "the mean of x at t = "),
        ("sqrt(1e14 - k) - x", "the run fails"),
    ],
)
def test_a_result_that_depends_on_the_quadrature_is_flagged(rate, finding):
    classes = {"values": "1..inf", "continuous": True, "weight": "k^-3"}
    source = model({"x": rate}, classes=classes, initial={"x": 0.01})
    (warning,) = simulate(Instance(source), 10).warnings
    assert finding in warning and "may diverge" in warning


def test_without_infected_a_negative_value_is_ordinary():
    assert simulate(scalar("-1"), 5).warnings == ()


@pytest.mark.parametrize(
    ("rate", "initial", "message"),
    [
        ("sqrt(3 - t) - u", 1, r"`sqrt\(3 - t\)`.* is undefined \(NaN\) at t = 3\b"),
        ("1/u + 1", 0, r"`1/u`.* is infinite at t = 0\b"),
        ("log(u) - 1", 1, r"t = 0\.596347.*log\(u\)|log\(u\).*t = 0\.596347"),
        ("u^2 + 0*t", 0.5, r"grows without bound near t = 2\b.*`u\^2`"),
        ("100*u", 1, r"grows without bound near t = (6\.9|7\.0).*`100\*u`"),
        ("-1/u", 1, r"t = 0\.5\b.*`-1/u`|`-1/u`.*t = 0\.5\b"),
        ("1/(t - 1)", 1, r"t = 1\b.*`1/\(t - 1\)`|`1/\(t - 1\)`.*t = 1\b"),
        ("sqrt(u(t - 1)) - 3", 1, r"`sqrt\(u\(t - 1\)\)`.*NaN.*t = 1\.5\b"),
        ("-1 if u > 0 else 1", 1, r"t = 1\b.*smooth it"),
    ],
)
def test_a_failure_gives_the_time_and_the_term(rate, initial, message):
    with pytest.raises(ComputationError, match=message):
        simulate(scalar(rate, initial), 10)


def test_a_failure_names_the_class():
    source = model({"x": "sqrt(k - t)"}, classes={"values": [5, 2, 7]})
    with pytest.raises(ComputationError, match="t = 2 in the class k = 2"):
        simulate(Instance(source), 10)


def test_a_history_must_reach_back_to_the_delay():
    with pytest.raises(InputError, match="history of u is not a finite number at t = -2"):
        simulate(scalar("-u(t - 2)", "sqrt(1 + t)"), 10)


def test_the_step_limit():
    with pytest.raises(ComputationError, match="more than 50 steps; it reached t = "):
        simulate(Instance(siqs(OSCILLATING)), 1500, max_steps=50)


def test_a_hopeless_run_is_refused_early():
    with pytest.raises(ComputationError, match="more than 10,000,000 steps"):
        simulate(Instance(cases.wright(2)), 1e15)


@pytest.mark.parametrize(
    "options",
    [
        *({"until": value} for value in (0, -1, np.nan, np.inf, "10", None, True)),
        *({"at": value} for value in ([], [11], [-1], [np.nan], ["soon"], [[1, 2]])),
        *({"rtol": value} for value in (0, -1, 1, 1e-20, np.nan, "tight")),
        *({"atol": value} for value in (-1, np.nan, [1, 2])),
        *({"max_steps": value} for value in (0, 2.5, None)),
        *({"history": value} for value in ([1, 2], [np.nan], "flat", lambda t: [1, 2])),
    ],
)
def test_bad_options(options):
    with pytest.raises(InputError):
        simulate(scalar("-u"), **{"until": 10, **options})


def test_memory_is_free_of_the_horizon():
    instance, peaks = Instance(siqs(OSCILLATING)), []
    simulate(instance, 1)
    for until in (1000, 10000):
        tracemalloc.start()
        simulate(instance, until, [until])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
def test_a_long_run_can_be_interrupted():
    instance = Instance(siqs(OSCILLATING))
    simulate(instance, 1)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.1)
    try:
        with pytest.raises(KeyboardInterrupt):
            simulate(instance, 1e7)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


def command(*arguments):
    return CliRunner().invoke(cli, ["simulate", "delayed-siqs", *arguments])


def test_the_command_writes_json_and_csv(tmp_path):
    result = command("--until", "100", "--at", "10,50", "--json", "--csv", str(tmp_path / "a.csv"))
    data = json.loads(result.stdout)
    assert set(data) == {"t", "means", "warnings"}
    assert data["means"]["I"] == pytest.approx([0.0009475536195, 0.03177421321], rel=1e-8)
    header, *rows = csv.reader((tmp_path / "a.csv").read_text().splitlines())
    assert header == ["t", "S", "I", "Q"]
    assert np.array(rows, dtype=float).T.tolist() == [data["t"], *data["means"].values()]


def test_the_command_prints_a_short_table():
    lines = command("--until", "100").stdout.splitlines()
    assert lines[0].split() == ["t", "S", "I", "Q"]
    assert lines[21].split()[::2] == ["100", "0.10948961"]
    assert lines[22] == "(21 of 1,001 times)"


@pytest.mark.parametrize("option", [("--until", "soon"), ("--at", "1,,2"), ("--rtol", "nan")])
def test_the_command_refuses_bad_numbers(option):
    result = command("--until", "5", "--json", *option)
    assert result.exit_code == 2
    assert "error" in json.loads(result.stdout)
