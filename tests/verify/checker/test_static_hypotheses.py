"""The checker's algebra and its static rules refuse what is false.

Each refusal stands beside a sibling that differs in one hypothesis and is accepted. The comments
give the true values, worked out by hand.
"""

import pytest
import sympy as sp

from epiproof.analytic.model.symbols import R0, Mean, Var
from epiproof.verify.checker.certificate import Refused
from proving import amended, question

ZERO, ONE = sp.S.Zero, sp.S.One
TWO_CLASSES = {"index": "k", "values": [1, 5]}
SIR = {"S": "A - beta*S*I - mu*S", "I": "beta*S*I - (gamma + mu)*I"}
SIR_VALUES = {"A": 1, "beta": 3, "mu": 1, "gamma": 1}  # R0 = 3/2


def accepts(asked, rule, verdict="proved", **hints):
    assert asked.verdict(asked.written(rule, **hints)) == verdict


def refuses(asked, rule, **hints):
    with pytest.raises(Refused):
        asked.verdict(asked.written(rule, **hints))


def formula(holds, given=None, over=None, classes=None, **parameters):
    """A claim about the parameters alone."""
    tables = {"classes": classes} if classes else {}
    return question(holds, {"x": "1 - x"}, (), given, over, parameters=parameters, **tables)


def sir(holds, given=None, over=None, changed=None, initial=None, **values):
    tables = {"parameters": SIR_VALUES | values, "initial": initial or {}}
    return question(holds, SIR | (changed or {}), ["I"], given, over, **tables)


def sis(holds, rate, given=None, over=None, classes=None, **parameters):
    tables = {"classes": classes} if classes else {}
    return question(holds, {"I": rate}, ["I"], given, over, parameters=parameters, **tables)


def stage(x, rate, inflow, length=ONE):
    return {"present": x, "rate": rate, "source": ZERO, "memory": [[length, -inflow]], "pivot": x}


# Contact matrices


@pytest.mark.parametrize(
    ("holds", "rule", "hints"),
    [
        ("R0 < 1", "relation", {}),
        ("stable(disease_free)", "linearisation", {"stable": True, "pivots": []}),
    ],
)
def test_a_spectral_radius_keeps_its_sign_when_a_share_is_a_list(holds, rule, hints):
    # Each row of the next-generation matrix sums to more than 7.
    values = {"beta": 3, "p": [0.1, 0.2], "C": [[1, 2], [2, 1]]}
    rate = "beta*(1 - p)*(1 - I)*mix(C, I) - I"
    box = {"beta": "2..4"}
    refuses(sis(holds, rate, over=box, classes=TWO_CLASSES, **values), rule, **hints)


def test_a_contact_matrix_has_no_negative_entry():
    def asked(entry):  # I' = (beta*entry - 1)*I near 0
        values = {"beta": 3, "C": [[entry, 0], [0, entry]]}
        rate, box = "beta*(1 - I)*mix(C, I) - I", {"beta": "1..5"}
        return sis("unstable(disease_free)", rate, "R0 > 1", box, TWO_CLASSES, **values)

    accepts(asked(2), "linearisation", stable=False, pivots=[])
    refuses(asked(-2), "linearisation", stable=False, pivots=[])


# What holds in one class does not hold under a sum


def test_a_switch_opened_in_one_class_stays_shut_under_a_mean():
    holds = "all((k - {0})*mean(abs(k - {0})) == abs(k - {0})*mean(k - {0}))"
    refuses(formula(holds.format(3), classes=TWO_CLASSES, a=1), "relation")  # ∓4 against 0


def test_an_example_class_is_not_put_into_an_inner_mean():
    accepts(formula("mean(max(0, 3 - k)) > 0", classes=TWO_CLASSES, a=1), "relation")
    refuses(formula("mean(max(0, 3 - k/10 - mean(k))) > 0", classes=TWO_CLASSES, a=1), "relation")


def test_a_list_that_is_0_in_one_class_has_not_the_mean_0():
    def asked(p):
        rate = "(mean(p) if p > 0 else 0)*(1 - I)*mean(I) - I"
        return sis("R0 == mean(p)", rate, classes=TWO_CLASSES, p=p)

    accepts(asked([1, 3]), "relation")
    refuses(asked([0, 3]), "relation")  # R0 = 3/4


def test_classes_may_take_different_branches_as_a_parameter_moves():
    holds = "independent(mean((k - mean(k))*max(a, {})), a)"
    accepts(formula(holds.format(1), classes=TWO_CLASSES, a=2), "dependence")
    refuses(formula(holds.format("k"), classes=TWO_CLASSES, a=2), "dependence")  # it is 5 − a


def test_a_class_of_weight_0_does_not_make_a_mean_positive():
    def asked(weight):
        return formula("mean(p) > 0", classes=TWO_CLASSES | {"weight": weight}, p=[0, 1])

    accepts(asked([1, 1]), "relation")
    refuses(asked([1, 0]), "relation")


def test_no_weight_turns_negative_in_the_box():
    def asked(span):  # mean(k) = 5 − 4w
        classes = TWO_CLASSES | {"weight": ["w", "1 - w"]}
        return formula("mean(k) > 0", over={"w": span}, classes=classes, w=0.5)

    accepts(asked("0..1"), "relation")
    refuses(asked("0..2"), "relation")


# What is not defined


def test_a_power_in_given_leaves_its_base_free_to_be_0():
    def asked(span):
        return formula("c > 0", "c^(a - 1) < 1", {"c": span, "a": "2..3"}, a=2.5, c=0.5)

    accepts(asked("0.1..1"), "relation")
    refuses(asked("0..1"), "relation")


def test_an_assumed_condition_is_defined():
    asked = sir("gamma >= beta")
    beta, gamma = asked.symbols("beta", "gamma")
    assumed = [(sp.sqrt(gamma - beta) + 1) ** 2 + gamma > 0]
    refuses(asked, "relation", assumed=assumed, fixed=[], ranges=[[gamma, ZERO, None, 0, 0]])


def test_an_assumed_condition_is_true():
    accepts(sir("R0 < 1", gamma=4), "relation", assumed=[R0 < 1])
    refuses(sir("R0 < 1"), "relation", assumed=[R0 < 1])


def test_an_assumed_condition_holds_only_the_symbols_of_the_model():
    asked = formula("all(k*mean(k) == mean(k^2))", classes=TWO_CLASSES, a=1)  # 3k against 13
    (k,), alike = asked.symbols("k"), Var("j", "index", per_class=False)
    refuses(asked, "relation", assumed=[sp.Eq(alike, k), sp.Eq(Mean(k * (alike - k)), 0)])


def test_given_is_defined_where_a_claim_is_refuted():
    accepts(formula("a > 5", "sqrt(a) < 2", a=2), "relation", "refuted", fails=True)
    asked = formula("a > 5", "sqrt(a) < 2", a=-2)
    (a,) = asked.symbols("a")
    refuses(asked, "relation", fails=True, fixed=[], ranges=[[a, None, ZERO, False, False]])


def test_a_denominator_is_not_0_at_a_closed_end():
    holds = "(a^2 + a)/a == a + 1"
    accepts(formula(holds, over={"a": "0.1..1"}, a=1), "relation")
    refuses(formula(holds, over={"a": "0..1"}, a=1), "relation")


def test_a_denominator_is_not_0_at_the_equilibrium():
    accepts(sir("disease_free(1/(1 + 1/S)) == 0.5"), "relation")
    refuses(sir("disease_free(1/(1 + 1/I)) == 0"), "relation")


@pytest.mark.parametrize("holds", ["mean(k^2) > 0", "mean(k^2 + 1) - mean(k^2) == 1"])
def test_a_moment_converges(holds):
    classes = {"index": "k", "continuous": True, "values": "1..inf", "weight": "k^-r"}
    accepts(formula(holds, classes=classes, r=3.5), "relation")
    refuses(formula(holds, classes=classes, r=3), "relation")


# The values that a proof covers


def test_a_range_keeps_the_closed_end_of_the_claim():
    (a,) = formula("a > 0", a=1).symbols("a")
    positive = [[a, ZERO, None, False, False]]
    accepts(formula("a > 0", over={"a": "0.1..1"}, a=1), "relation", ranges=positive)
    refuses(formula("a > 0", over={"a": "0..1"}, a=1), "relation", ranges=positive)


def test_a_parameter_that_ranges_is_not_fixed():
    (a,) = formula("a == 1", a=1).symbols("a")
    accepts(formula("a == 1", a=1), "relation", fixed=[[a, ONE]])
    refuses(formula("a == 1", over={"a": "1..2"}, a=1), "relation", fixed=[[a, ONE]])


def test_a_witness_lies_in_the_box_and_meets_given():
    asked = formula("a < 1", "a < 3", {"a": "0..4"}, a=0.5)
    (a,) = asked.symbols("a")

    def at(value):
        value = sp.Integer(value)
        return {"witness": {a: value}, "fixed": [[a, value]], "ranges": [], "fails": True}

    accepts(asked, "relation", "refuted", **at(2))
    refuses(asked, "relation", **at(3))
    refuses(formula("a < 1", over={"a": "0..4"}, a=0.5), "relation", **at(5))


def test_halving_covers_the_ends_of_the_box():
    accepts(formula("exp(a) < 3", over={"a": "0..1"}, a=1), "halving", "certified")
    refuses(formula("exp(a) < 3", over={"a": "0..1.1"}, a=1), "halving")  # log 3 = 1.0986


def test_halving_does_not_keep_the_number_of_classes_at_its_value():
    classes = {"index": "k", "values": "1..n"}
    accepts(formula("mean(k) < 3", classes=classes, n=3), "halving", "certified")
    refuses(formula("mean(k) < 3", over={"n": "2..9"}, classes=classes, n=3), "halving")


# R0 and the disease-free state


@pytest.mark.parametrize(
    ("value", "new"),
    [("6/5", lambda S, I: 6 * S * I), ("4/3", lambda S, I: 3 * S * I + I)],
    ids=["transmission twice", "recovery too"],
)
def test_new_infections_are_the_transmission_terms(value, new):
    S, I = sir("R0 == 3/2").symbols("S", "I")
    accepts(sir("R0 == 3/2"), "relation", infections=[[I, 3 * S * I]])
    refuses(sir(f"R0 == {value}"), "relation", infections=[[I, new(S, I)]])


def test_a_switch_does_not_hide_new_infections():
    capped = {"S": "A - min(beta*S*I, 1) - mu*S", "I": "min(beta*S*I, 1) - (gamma + mu)*I"}
    (I,) = sir("R0 > 0").symbols("I")
    accepts(sir("R0 == 1/2", changed=capped, beta=1), "relation")
    refuses(sir("R0 == 0", changed=capped, beta=1), "relation", infections=[[I, ZERO]])


def test_two_disease_free_states_differ_though_their_roots_have_one_name():
    holds = "disease_free(S)^2 == 2"
    accepts(sir(holds, changed={"S": "S*(2 - S^2) - beta*S*I"}), "relation")
    refuses(sir(holds, changed={"S": "S*(S^2 - 2)*(3 - S^2) - beta*S*I"}), "relation")


def test_a_population_gathers_no_stranger():
    equations = {"S": "-S*I", "I": "S*I - 2*I", "W": "-W"}
    initial = {"S": 0.9, "I": 0.1, "W": 5}
    asked = question("R0 == 3", equations, ["I"], initial=initial)  # R0 = 1/2
    S, I, W = asked.symbols("S", "I", "W")
    refuses(asked, "relation", gathered=[[S, [S, I, W]]])


def test_each_population_gathers_its_own_infected():
    def asked(holds):
        equations = {"S": "-S*I", "I": "S*I - 2*I", "U": "-U*J", "J": "U*J - 2*J"}
        return question(holds, equations, ["I", "J"], initial={"S": 0.9, "I": 0.1, "U": 5, "J": 1})

    S, I, U, J = asked("R0 > 0").symbols("S", "I", "U", "J")
    accepts(asked("disease_free(S) == 1"), "relation", gathered=[[S, [S, I]], [U, [U, J]]])
    refuses(asked("disease_free(S) == 1.9"), "relation", gathered=[[S, [S, J]], [U, [U, I]]])


# Stages and counters


def test_a_compartment_that_grows_is_no_stage():
    hints = {"stable": True, "pivots": []}
    accepts(sir("stable(disease_free)", changed={"y": "-y"}, beta=1), "linearisation", **hints)
    asked = sir("stable(disease_free)", changed={"y": "y"}, beta=1)
    (y,) = asked.symbols("y")
    refuses(asked, "linearisation", totals=[stage(y, -ONE, ZERO)], **hints)


@pytest.mark.parametrize("inflow", [ZERO, ONE / 2])
def test_a_compartment_that_never_changes_is_no_stage(inflow):
    changed = {"S": "A - beta*y*S*I - mu*S", "I": "beta*y*S*I - (gamma + mu)*I", "y": "0"}
    asked = sir("not exists(endemic)", changed=changed, initial={"y": 1})  # R0 = 3y/2
    (y,) = asked.symbols("y")
    refuses(asked, "counting", totals=[stage(y, ZERO, inflow)])


def test_a_stage_holds_no_more_than_entered_it():
    def asked(holds):
        return sir(holds, changed={"Q": "I - I(t - 1)"})

    I, Q = asked("R0 > 0").symbols("I", "Q")
    accepts(asked("disease_free(Q) == 0"), "relation", totals=[stage(Q, ZERO, I)])
    refuses(asked("disease_free(Q) == 7"), "relation", totals=[stage(Q, ZERO, I + 7)])


def test_a_count_of_cases_does_not_rule_out_the_endemic_state():
    cases = {"C": "beta*S*I"}
    asked = sir("exists(endemic)", changed=cases)
    accepts(asked, "counting", counters=asked.symbols("C"))
    refuses(sir("not exists(endemic)", changed=cases), "counting", counters=[], totals=[])


def test_a_compartment_that_feeds_back_is_no_counter():
    asked = sir("unique(endemic)", changed={"y": "y*(1 - y)"})  # y is 0 or 1
    refuses(asked, "counting", counters=asked.symbols("y"))


# Counting


def test_an_endemic_state_is_counted_only_if_it_is_positive():
    accepts(sir("exists(endemic)", over={"beta": "2.1..3"}), "counting")
    refuses(sir("exists(endemic)", over={"beta": "2..3"}), "counting")  # R0 = 1 at the end


@pytest.mark.parametrize(("loss", "count"), [(1, 2), (3, 0)])
def test_the_discriminant_decides_between_two_states_and_none(loss, count):
    rate = f"I*(3*I - I^2 - {loss})"
    accepts(sis(f"count(endemic) == {count}", rate), "counting")
    accepts(sis(f"count(endemic) == {2 - count}", rate), "counting", "refuted")


def test_a_double_root_is_not_counted_twice():
    rate = "I*(4*I - I^2 - c)"
    accepts(sis("count(endemic) == 2", rate, over={"c": "1..3.9"}, c=1), "counting")
    refuses(sis("count(endemic) == 2", rate, over={"c": "1..4"}, c=1), "counting")


def test_classes_that_do_not_meet_are_infected_separately():
    accepts(sis("unique(endemic)", "3*(1 - I)*mean(I) - I", classes=TWO_CLASSES), "counting")
    refuses(sis("unique(endemic)", "3*(1 - I)*I - I", classes=TWO_CLASSES), "counting")  # three


def test_a_line_of_equilibria_is_not_unique():
    def asked(span):
        return question("unique(equilibrium)", {"x": "a*(1 - x)"}, over=span, parameters={"a": 1})

    accepts(asked({"a": "0.1..1"}), "counting")
    refuses(asked({"a": "0..1"}), "counting")


def test_a_force_of_infection_in_a_hint_is_defined():
    asked = sir(
        "not exists(endemic)", "beta > 3*gamma", {"beta": "3..9", "gamma": "0.1..1"}, mu=0.1
    )
    beta, gamma, S = asked.symbols("beta", "gamma", "S")
    imaginary = (sp.sqrt(gamma - beta) + 1) ** 2 + gamma
    refuses(asked, "counting", forces=[[imaginary, 1 + S]])


def test_a_variable_that_may_start_below_0_is_no_population():
    def asked(span):  # y rests at 0 and at −1
        changed, initial = {"y": "-y*(1 + y)"}, {"y": "y0"}
        return sir("unique(endemic)", None, {"y0": span}, changed, initial, y0=1)

    accepts(asked("0..1"), "counting")
    refuses(asked("-1..1"), "counting")


def test_a_relation_fails_only_at_an_endemic_state_that_exists():
    accepts(sir("endemic(S) > 5"), "relation", "refuted", fails=True)
    refuses(sir("endemic(S) > 5", beta=1), "relation", fails=True)
    refuses(sir("endemic(S) < 0", beta=1), "relation", fails=True, unsolved=True)


# Dependence on a parameter


def test_a_quantity_that_jumps_is_not_judged_by_its_slope():
    box = {"a": "0..2"}
    accepts(formula("increasing(max(a, 2*a - 1), a)", over=box, a=1), "dependence")
    refuses(formula("increasing(a if a < 1 else a - 1, a)", over=box, a=1), "dependence")


def test_a_parameter_in_a_list_is_not_taken_for_absent():
    holds = "independent(mean(p), a)"
    accepts(formula(holds, classes=TWO_CLASSES, a=1, p=[1, 2]), "dependence")
    refuses(formula(holds, classes=TWO_CLASSES, a=1, p=["a", 2]), "dependence")


def test_a_kink_at_0_is_not_seen_from_below_alone():
    (a,) = formula("a > 0", a=0).symbols("a")
    holds, below = "independent(max(a, 0), a)", [[a, None, ZERO, False, True]]
    accepts(formula(holds, a=-1), "dependence", ranges=below)
    refuses(formula(holds, a=0), "dependence", ranges=below)


def test_a_witness_at_a_kink_does_not_look_out_of_the_box():
    asked = formula("decreasing(abs(a), a)", over={"a": "-1..0"}, a=-1)  # true
    (a,) = asked.symbols("a")
    refuses(asked, "dependence", witness={a: ZERO}, ranges=[[a, ZERO, None, True, False]])


def test_an_assumed_condition_does_not_hide_a_kink_under_a_mean():
    rate = "(1 - I)*mean(min(a*k, 1)*I) - I"
    asked = sis("independent(R0, a)", rate, classes=TWO_CLASSES, a=1)  # R0 = (a + 1)/2 below 1
    (a,) = asked.symbols("a")
    refuses(asked, "dependence", assumed=[a >= 1])


# Linearisation


def test_the_disease_free_state_is_not_stable_at_the_threshold():
    hints = {"stable": True, "pivots": []}
    accepts(sir("stable(disease_free)", "R0 < 1", {"beta": "1..3"}), "linearisation", **hints)
    refuses(sir("stable(disease_free)", "R0 <= 1", {"beta": "1..3"}), "linearisation", **hints)


def test_a_delayed_loss_is_not_cooperative():
    def asked(rate):
        return sis("stable(disease_free)", rate, "R0 < 1", {"tau": "0..9"}, tau=1)

    hints = {"stable": True, "pivots": []}
    accepts(asked("(1 - I)*I(t - tau)/2 - I"), "linearisation", **hints)
    refuses(asked("(1 - I)*I/2 - I(t - tau)"), "linearisation", **hints)


def test_a_switch_at_the_equilibrium_has_no_slope():
    def asked(corner):  # at the corner x = 1, solutions leave to the right
        return question("stable(equilibrium)", {"x": f"1 - x + 2*max(0, min(x - {corner}, 0.1))"})

    accepts(asked(2), "linearisation", stable=True, pivots=[])
    refuses(asked(1), "linearisation", stable=True, pivots=[])


def test_routh_and_hurwitz_need_more_than_positive_coefficients():
    def asked(gain):  # (z + 1)³ + gain has roots on the axis at 8
        return question("stable(equilibrium)", {"x": f"-x - {gain}*w", "y": "x - y", "w": "y - w"})

    accepts(asked(7), "linearisation", stable=True, pivots=[])
    refuses(asked(8), "linearisation", stable=True, pivots=[])


def test_no_root_crosses_the_axis_as_the_delay_grows():
    def asked(gain):  # Hayes: stable for every delay up to the gain 1
        equations, box = {"x": f"-x - {gain}*x(t - tau)"}, {"tau": "0..99"}
        return question("stable(equilibrium)", equations, over=box, parameters={"tau": 1})

    accepts(asked(1), "linearisation", stable=True, pivots=[])
    refuses(asked(1.1), "linearisation", stable=True, pivots=[])


def test_with_a_delay_only_a_real_root_shows_instability():
    def asked(gain):
        equations = {"x": "y", "y": f"y/10 - 2*x + {gain}*x(t - 1)"}
        return question("unstable(equilibrium)", equations)

    accepts(asked(3), "linearisation", stable=False, pivots=[])
    refuses(asked(1), "linearisation", stable=False, pivots=[])  # the delay damps it


def test_stability_is_refuted_only_at_an_endemic_state_that_exists():
    hints = {"stable": True, "pivots": []}
    accepts(sir("unstable(endemic)"), "linearisation", "refuted", **hints)
    refuses(sir("unstable(endemic)", beta=1), "linearisation", unsolved=True, **hints)


def test_a_complex_pair_is_rightmost_only_if_no_real_root_passes_it():
    def asked(loss):  # the roots are −1 ± i and −loss
        return question("oscillates(equilibrium)", {"x": "y - x", "y": "-x - y", "w": f"-{loss}*w"})

    accepts(asked(2), "oscillation", pivots=[])
    refuses(asked(0.5), "oscillation", pivots=[])


# The direction of a bifurcation


def bend(asked):
    return {"last": asked.symbols("I")[0], "pivots": []}


def test_the_coefficient_of_the_bifurcation_is_not_0():
    def asked(c):
        new = f"beta*(1 - I)*I*(1 + {c}*I)"
        tables = {"parameters": {"beta": 2}, "new_infections": {"I": new}}
        return question("forward(beta)", {"I": f"{new} - I"}, ["I"], **tables)

    accepts(asked(0.5), "bifurcation", **bend(asked(0.5)))
    accepts(asked(2), "bifurcation", "refuted", **bend(asked(2)))
    refuses(asked(1), "bifurcation", **bend(asked(1)))


def test_a_bifurcation_needs_a_second_derivative():
    def asked(power):  # with 1.5 it is backward
        return sis("forward(beta)", f"beta*(1 - I)*I + I^{power} - I", beta=2)

    accepts(asked(3), "bifurcation", **bend(asked(3)))
    refuses(asked(1.5), "bifurcation", **bend(asked(1.5)))


def test_a_proof_of_the_direction_covers_the_critical_value():
    asked = sir("forward(beta)")
    (beta,), certificate = asked.symbols("beta"), asked.written("bifurcation", **bend(asked))
    assert asked.verdict(certificate) == "proved"
    with pytest.raises(Refused):
        asked.verdict(amended(certificate, ranges=[[beta, 5 * ONE / 2, None, False, False]]))


def test_a_threshold_at_a_negative_value_counts_too():
    def asked(span):  # R0 = 1 at a = c − 1, and it is backward for c < 3/4
        equations = {"I": "(a + 1)*I - c*I + (3/4 - c)*I^2 - I^3"}
        tables = {"parameters": {"a": 3, "c": 1.5}, "new_infections": {"I": "(a + 1)*I"}}
        return question("forward(a)", equations, ["I"], over={"a": "-1..inf", "c": span}, **tables)

    hints = bend(asked("1.5..2"))
    accepts(asked("1.5..2"), "bifurcation", **hints)
    refuses(asked("0.5..2"), "bifurcation", **hints)


def test_the_equations_do_not_jump_at_the_threshold():
    def asked(elsewhere):  # the coefficient of I² just beside beta = 1 sets the direction
        equations = {"I": f"beta*I - I + (1 if beta == 1 else {elsewhere})*I^2 - I^3"}
        tables = {"parameters": {"beta": 2}, "new_infections": {"I": "beta*I"}}
        return question("backward(beta)", equations, ["I"], **tables)

    accepts(asked(1), "bifurcation", **bend(asked(1)))
    refuses(asked(-1), "bifurcation", **bend(asked(-1)))
