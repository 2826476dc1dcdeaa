"""False statements that the rules at one point accept if they skip a hypothesis."""

import pytest
import sympy as sp

from epiproof.verify.checker.balls.point import CheckedPoint
from epiproof.verify.checker.balls.survey import complete_list, unstable_roots
from epiproof.verify.checker.certificate import Certificate, Refused
from epiproof.verify.checker.formulas import Statement, judge_formulas
from proving import question

SIS = {"I": "2*I*(1 - I) - I"}
IRRATIONAL = {"definitions": {"a": "exp(-1)"}}
# With R = I at rest and S = 1/2, the total of 1 leaves I = 1/4.
IMMUNITY = {"S": "I(t - 1) - 2*S*I", "I": "2*S*I - I", "R": "I - I(t - 1)"}
START = {"initial": {"S": 0.9, "I": 0.1}}


def verdict(asked, **hints):
    return asked.verdict(Certificate("at_point", hints))


def listed(equations, infected, kind, **tables):
    point = CheckedPoint(question("nonnegative", equations, infected, **tables).model, {})
    return sorted(state.ravel().tolist() for state in complete_list(point, kind))


def total(present, *memory, rate=0, source=0):
    pivot = min(present.free_symbols, key=str)
    return {"present": present, "rate": rate, "source": source, "memory": memory, "pivot": pivot}


@pytest.mark.parametrize(
    "equations",
    [
        {"I": "-I", "x": "-abs(x(t - 1))"},  # x passes 0, and then falls for ever
        {"I": "-I", "x": "-x(t - 1)", "y": "x - y - 3*max(-y, 0)"},  # and here y does
    ],
)
def test_the_region_decides_no_switch_that_a_delay_carries_solutions_across(equations):
    with pytest.raises(Refused, match="below 0"):
        verdict(question("stable(disease_free)", equations, ["I"]))


def test_the_region_decides_a_switch_beside_a_delayed_gain():
    asked = question("stable(disease_free)", {"I": "abs(I(t - 1))/2 - I"}, ["I"])
    assert verdict(asked) == "certified"


def test_a_guard_against_0_over_0_keeps_the_empty_state():
    force = "(2*S*I/(S + I) if I > 0 else 0)"
    equations = {"S": f"S*(1 - S) - {force}", "I": f"{force} - 1.5*I"}
    assert listed(equations, ["I"], "disease_free", **START) == [[0, 0], [1, 0]]
    assert verdict(question("unstable(disease_free)", equations, ["I"], **START)) == "certified"


def test_an_equilibrium_at_an_undecided_switch_is_not_dropped():
    with pytest.raises(Refused, match="switches"):
        listed({"x": "x*(1 - x)*(1 + min(a*x, a))"}, [], "equilibrium", **IRRATIONAL)


def test_roots_closer_than_the_balls_are_not_one():
    with pytest.raises(Refused):
        listed({"I": "-I*(I - a)*(I - a - 10^-70)"}, ["I"], "endemic", **IRRATIONAL)
    assert len(listed({"I": "-I*(I - a)*(I - a - 10^-30)"}, ["I"], "endemic", **IRRATIONAL)) == 2


def test_a_count_belongs_to_the_state_that_was_hinted():
    point = CheckedPoint(question("nonnegative", {"x": "1 - x"}).model, {})
    assert unstable_roots(point, {"state": [[1.0]]}, "equilibrium") == 0
    with pytest.raises(Refused, match="no equilibrium"):
        unstable_roots(point, {"state": [[5.0]]}, "equilibrium")


@pytest.mark.parametrize("rate", ["I", "I - mu*C"])
def test_a_counter_cannot_be_left_in(rate):
    asked = question("exists(endemic)", SIS | {"C": rate}, ["I"], parameters={"mu": 0})
    assert verdict(asked, counters=["C"], fixed=["mu"]) == "certified"
    with pytest.raises(Refused, match="only counts"):
        verdict(asked)


def test_two_counters_do_not_hold_one_another():
    asked = question("exists(endemic)", SIS | {"C": "I", "D": "I"}, ["I"])
    C, D = asked.symbols("C", "D")
    with pytest.raises(Refused, match="only counts"):
        verdict(asked, totals=[total(C - D)])


@pytest.mark.parametrize(("rate", "infected"), [("I + J", ["I"]), ("1", ["I", "J"])])
def test_what_grows_by_itself_is_no_counter(rate, infected):
    asked = question("stable(disease_free)", {"I": "-I", "J": rate}, infected)
    with pytest.raises(Refused, match="does more than count"):
        verdict(asked, counters=["J"])


def test_the_level_of_a_stage_is_the_models():
    asked = question("endemic(I) == 1/4", IMMUNITY, ["I"], **START)
    S, I, R = asked.symbols("S", "I", "R")
    whole, half = total(S + I + R), sp.S.Half
    assert verdict(asked, totals=[total(R, (1, -I)), whole]) == "certified"
    for totals in (
        [total(R, (1, -I - half)), whole],
        [total(S + I, (1, I)), whole],
        [total(S + I, (half, I), (half, I.delayed(half))), whole],
    ):
        with pytest.raises(Refused, match="delay"):
            verdict(asked, totals=totals)


def test_a_stage_cannot_be_left_out():
    asked = question("endemic(I) == 1/4", IMMUNITY | {"R": "2*I - 2*I(t - 1)"}, ["I"], **START)
    S, I = asked.symbols("S", "I")
    with pytest.raises(Refused, match="delay"):
        verdict(asked, totals=[total(S + I, (1, I))], counters=["R"])


def test_a_constant_is_no_stage():
    asked = question(
        "exists(endemic)", {"I": "2*x*I*(1 - I) - I", "x": "0"}, ["I"], initial={"x": 1}
    )
    (x,) = asked.symbols("x")
    assert verdict(asked, totals=[total(x, (0, -x))]) == "certified"


def test_a_conserved_total_cannot_be_left_to_convention():
    # Those who are immune at the start come back too, so S = 1.1 without infection.
    equations = {x: IMMUNITY[x] for x in "SI"}
    asked = question("disease_free(S) == 1.1", equations, ["I"], **START)
    S, I = asked.symbols("S", "I")
    assert verdict(asked, totals=[total(S + I, (1, I))]) == "certified"
    with pytest.raises(Refused, match="conserve"):
        verdict(asked)


def test_the_zero_of_a_conserved_total_is_no_leading_root():
    # Class 1 has no deaths. The other roots are −1, and (−1 ± i√15)/2 in each class.
    equations = {"x": "-x - 2*y", "y": "2*x", "Q": "x - exp(-mu)*x(t - 1) - mu*Q"}
    tables = {"parameters": {"mu": [0, 1]}, "classes": {"values": [1, 2]}}
    asked = question("oscillates(equilibrium)", equations, **tables)
    x, Q, mu = asked.symbols("x", "Q", "mu")
    state = {"state": [[0, 0]] * 3, "roots": [[0, 0]], "left": -0.25}
    with pytest.raises(Refused, match="zero root"):
        verdict(asked, totals=[total(Q, (1, -x), rate=mu)], equilibria=[state])


def test_a_parameter_at_0_has_no_negative_neighbour():
    asked = question("increasing(a^2, a)", {"x": "-a*x"}, parameters={"a": 0})
    with pytest.raises(Refused, match="outside"):
        verdict(asked, neighbour={"value": sp.Rational(-1, 10_000)})


def test_a_closed_form_is_used_only_where_it_was_given():
    x, y, n = sp.symbols("x y n")
    F = sp.Function("F")
    for left, right, solutions in (
        (F(1, 2), 2, {F(x, x): x}),
        (F(1, 2 * x), 1, {F(x, 2 * x): x}),
        (sp.Derivative(F(x) ** 2, F(x)), 0, {F(x): x}),
        (F(y), sp.Sum(y**2, (y, 1, n)), {F(x): sp.Sum(x * y, (y, 1, n))}),
    ):
        with pytest.raises(Refused):
            judge_formulas([Statement("false", left, "=", sp.S(right), solutions)])
