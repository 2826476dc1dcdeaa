"""The rules about long-run behaviour refuse an argument in which one hypothesis fails.

Most tests show the same certificate accepted where the hypothesis holds.
"""

from dataclasses import replace

import pytest
import sympy as sp

from epiproof.analytic.model.symbols import R0
from epiproof.verify.checker.certificate import Refused
from epiproof.verify.checker.equations import Equations
from epiproof.verify.checker.judge import premises_for
from epiproof.verify.checker.rules.lyapunov import LEVEL
from epiproof.verify.checker.setting import constant
from proving import amended, question

HALF = sp.Rational(1, 2)
TWO_CLASSES = {"values": [1, 2]}
DIES_OUT = "attracts(disease_free)"
FALLING = "I*(1 - I)/2 - I"  # R0 = 1/2
RISING = "2*I*(1 - I) - I"  # R0 = 2, and I* = 1/2
WITH_BIRTHS = {"S": "1 - 2*S*I - S", "I": "2*S*I - I"}  # R0 = 2
FIXED_IMMUNITY = {"S": "I(t - 1) - 2*S*I", "I": "2*S*I - I", "R": "I - I(t - 1)"}  # R0 = 2


def epidemic(holds, equations, initial=None, **tables):
    """With I infected. `equations` may be its rate alone."""
    if isinstance(equations, str):
        equations = {"I": equations}
    return question(holds, equations, ["I"], initial=initial or {"I": 0.5}, **tables)


def accepts(asked, certificate):
    assert asked.verdict(certificate) == "proved"


def refuses(asked, certificate, reason=None):
    with pytest.raises(Refused, match=reason):
        asked.verdict(certificate)


def vanish(*members, **hints):
    return {"move": "vanish", "members": list(members), **hints}


def move(name, *members, **hints):
    return {"move": name, "members": list(members), **hints}


def tie(expr, pivot):
    return {"move": "total", "of": expr, "pivot": pivot}


def total(present, pivot, memory=(), rate=0, source=0):
    return {"present": present, "rate": rate, "source": source, "memory": memory, "pivot": pivot}


def coupling(asked):
    (symbol,) = Equations(asked.model).couplings
    return symbol


def by_comparison(asked, **hints):
    """Infection dies out where 1 − I is a share."""
    (I,) = asked.symbols("I")
    return asked.written("extinction", **{"shares": [1 - I], "script": [vanish(I)], **hints})


def by_decrease(asked, **hints):
    empty = {key: [] for key in ("limits", "averages", "steady", "volterra", "signed")}
    return asked.written("decrease", **empty | hints)


# The way in


def test_a_rule_serves_only_its_own_claims():
    asked = epidemic(DIES_OUT, FALLING)
    accepts(asked, by_comparison(asked))
    refuses(epidemic("persistent(I)", FALLING), by_comparison(asked), "kind of claim")


def test_a_proof_covers_the_closed_end_of_a_range():
    def asked(low):
        rates = {"I": "I*(1 - I)/2 - I", "X": "1 - a*X"}
        return epidemic("not exists(endemic)", rates, parameters={"a": 1}, over={"a": f"{low}..2"})

    X, a = asked(1).symbols("X", "a")
    certificate = by_comparison(
        asked(1), ceilings=[[X, a, 1, 0]], ranges=[[a, sp.S.Zero, None, False, False]]
    )
    accepts(asked(1), certificate)
    refuses(asked(0), certificate, "leaves out values")


def test_an_assumption_must_be_true_at_the_point():
    def asked(beta):
        return epidemic(DIES_OUT, "beta*I*(1 - I) - I", parameters={"beta": beta})

    (beta,) = asked(0.5).symbols("beta")
    general = {"fixed": [], "ranges": [[beta, sp.S.Zero, None, False, False]], "assumed": [R0 < 1]}
    accepts(asked(0.5), by_comparison(asked(0.5), **general))
    refuses(asked(2), by_comparison(asked(2), **general), "at these values")


def test_a_witness_lies_in_the_range_and_meets_given():
    def asked(high, given=None):
        box = {"beta": f"0.25..{high}"}
        rate = "beta*I*(1 - I) - I"
        return epidemic("exists(endemic)", rate, parameters={"beta": 0.5}, over=box, given=given)

    (beta,) = asked(2).symbols("beta")
    certificate = by_comparison(asked(2), fixed=[[beta, HALF]], ranges=[])
    certificate = replace(certificate, witness={beta: HALF})
    assert asked(2).verdict(certificate) == "refuted"
    refuses(asked(0.4), certificate, "outside its range")
    refuses(asked(2, "R0 > 1"), certificate, "at these values")


# Compartments that only count, totals and stages


def test_a_compartment_that_feeds_another_is_not_left_out():
    counted = epidemic(DIES_OUT, {"I": FALLING, "C": "I"})
    certificate = by_comparison(counted, counters=counted.symbols("C"))
    accepts(counted, certificate)
    refuses(epidemic(DIES_OUT, {"I": f"{FALLING} + C*I", "C": "I"}), certificate, "more than count")


def test_a_counter_is_not_kept_to_deny_the_endemic_state():
    rates = WITH_BIRTHS | {"C": "I"}
    exists = epidemic("exists(endemic)", rates)
    accepts(exists, exists.certificate())
    denied = epidemic("not exists(endemic)", rates)
    refuses(denied, denied.written("counting", counters=[], infections=None, last=None, own=False))


def test_an_infected_compartment_that_fills_by_itself_is_not_left_out():
    asked = epidemic(DIES_OUT, {"I": FALLING, "J": "1"})
    certificate = by_comparison(asked, counters=asked.symbols("J"))
    refuses(question(DIES_OUT, {"I": FALLING, "J": "1"}, ["I", "J"]), certificate)


def test_a_total_obeys_its_equation():
    asked = epidemic(DIES_OUT, {"S": "I - S*I/2", "I": "S*I/2 - I"}, {"S": 0.5, "I": 0.5})
    S, I = asked.symbols("S", "I")
    certificate = asked.written(
        "extinction", totals=[total(S + I, S)], script=[tie(S + I - 1, S), vanish(I)]
    )
    accepts(asked, certificate)
    refuses(asked, amended(certificate, totals=[total(S + 2 * I, S)]), "does not obey")
    refuses(asked, amended(certificate, script=[tie(S + I - HALF, S), vanish(I)]), "rises")


def test_a_stage_holds_no_more_than_entered_it():
    """With 3/4 more in R, the disease-free state would have S = 1/4, and be stable."""
    asked = epidemic("stable(disease_free)", FIXED_IMMUNITY, {"S": 0.99, "I": 0.01})
    S, I, R = asked.symbols("S", "I", "R")
    totals = [total(R, R, [[1, -I - sp.Rational(3, 4)]]), total(S + I + R, S)]
    refuses(asked, asked.written("linearisation", stable=True, pivots=[S], totals=totals))


@pytest.mark.parametrize("length, inflow", [(1, "0"), (0, "I")])
def test_a_growing_compartment_is_no_empty_stage(length, inflow):
    asked = epidemic(DIES_OUT, {"I": FALLING, "X": "X"})
    I, X = asked.symbols("I", "X")
    memory = [[length, {"0": 0, "I": -I}[inflow]]]
    refuses(asked, by_comparison(asked, totals=[total(X, X, memory, rate=-1)]))


@pytest.mark.parametrize("pieces", [1, 2])
def test_a_stage_is_not_replaced_by_what_the_history_put_into_it(pieces):
    """That would leave a population of 0.22 where [initial] has 1."""
    asked = epidemic(DIES_OUT, FIXED_IMMUNITY, {"S": 0.2, "I": 0.01, "R": 0.79})
    S, I, R = asked.symbols("S", "I", "R")
    length = sp.Rational(1, pieces)
    memory = [[length, I.delayed(piece * length)] for piece in range(pieces)]
    certificate = asked.written("extinction", counters=[R], totals=[total(S + I, S, memory)])
    with pytest.raises(Refused):
        totals = premises_for(asked.model, asked.claim, certificate.hints).setting.conserved
        script = [*(tie(conserved, S) for conserved in totals), vanish(I)]
        asked.verdict(amended(certificate, script=script))


# The feasible region


@pytest.mark.parametrize(
    "rate, start, reason",
    [
        ("-x(t - 1)", "1", "cannot turn negative"),
        ("(1 if x > 1 else -1) - x", "1", "cannot turn negative"),
        ("sqrt(x) - x", "1", "finite slope"),
        ("x(t - 1) - 2*x", "t + 1/2", "starts at 0 or above"),
    ],
)
def test_solutions_stay_non_negative(rate, start, reason):
    sound = question("nonnegative", {"x": "x(t - 1) - 2*x"}, initial={"x": "exp(t)"})
    certificate = sound.written("nonnegative")
    accepts(sound, certificate)
    refuses(question("nonnegative", {"x": rate}, initial={"x": start}), certificate, reason)


def test_a_stage_starts_with_what_entered_it():
    def asked(held):
        return epidemic("nonnegative", FIXED_IMMUNITY, {"S": 0.5, "I": 0.25, "R": held})

    accepts(asked(0.25), asked(0.25).written("nonnegative"))
    refuses(asked(0.2), asked(0.2).written("nonnegative"), "all that the history put")


def test_a_denominator_stays_away_from_zero():
    rates = {"S": "1 - 3*S*I/(S + I) - S", "I": "3*S*I/(S + I) - 2*I"}
    asked = epidemic("persistent(I)", rates)
    S, I = asked.symbols("S", "I")
    certificate = amended(asked.certificate(), floors=[[S + I, 2, 1]])
    accepts(asked, certificate)
    refuses(asked, amended(certificate, floors=[]), "away from 0")
    refuses(asked, amended(certificate, floors=[[S + I, 1, 1]]), "away from 0")
    refuses(asked, amended(certificate, floors=[[S + I, 2, 0]]), "bound on")


def test_a_region_is_not_left():
    inside, outside = (epidemic(f"invariant(S + I <= {top})", WITH_BIRTHS) for top in (1, 0.9))
    accepts(inside, inside.written("invariant"))
    refuses(outside, outside.written("invariant"), "does not fall")


def test_a_variable_that_starts_negative_is_not_taken_for_a_population():
    def asked(y):
        return question("invariant(x <= 1)", {"x": "-x*y", "y": "-y"}, initial={"x": 1, "y": y})

    accepts(asked(1), asked(1).written("invariant"))
    refuses(asked(-1), asked(-1).written("invariant"))


def test_a_function_is_followed_where_a_signed_variable_is_negative():
    def asked(x):
        return epidemic("lyapunov(x, disease_free)", {"I": FALLING, "x": "-x"}, {"I": 0.5, "x": x})

    certificate = by_decrease(asked(1), signed=asked(1).symbols("x"))
    accepts(asked(1), certificate)
    refuses(asked(-1), certificate)


def test_a_share_is_written_in_the_model_and_does_not_fall():
    asked = epidemic(DIES_OUT, FALLING)
    (I,) = asked.symbols("I")
    refuses(asked, by_comparison(asked, shares=[1 - 2 * I]), "does not write")
    overshooting = epidemic(DIES_OUT, "I*(1 - I(t - 1))/2 + I^2 - I")
    refuses(overshooting, by_comparison(overshooting), "does not fall")


def test_a_share_hides_no_equilibrium():
    """I = 3 is one."""
    rate = "I*(1 - I)*(1 - I(t - 1))/4 - I"
    exists = epidemic("exists(endemic)", rate, {"I": 4})
    accepts(exists, exists.certificate())
    denied = epidemic("not exists(endemic)", rate, {"I": 4})
    refuses(denied, by_comparison(denied))


def test_a_share_does_not_empty_the_region():
    """x stays at 2, so nothing feasible has 1 − x ≥ 0."""
    rates = {"I": "I*(1 - I)*exp(1 - x) - I", "x": "0"}
    asked = epidemic("lyapunov(-I, disease_free)", rates, {"I": 0.5, "x": 2})
    I, x = asked.symbols("I", "x")
    refuses(asked, by_decrease(asked, shares=[1 - x], signed=[I * (1 - I) * sp.exp(1 - x) - I]))


# Boundedness


def test_every_compartment_is_bounded_by_what_already_is():
    asked = epidemic("not exists(endemic)", {"I": FALLING, "X": "1 - X", "Y": "X - Y"})
    X, Y = asked.symbols("X", "Y")
    first, second = [X, 1, 1, 0], [Y, 1, X, 0]
    accepts(asked, by_comparison(asked, ceilings=[first, second]))
    for ceilings, reason in [
        ([first], "Y stays bounded"),
        ([second, first], "something unbounded"),
        ([[X, 0, 1, 0], second], "positive weights and losses"),
        ([[X, 2, 1, 0], second], "X is bounded"),
        ([first, [X - Y, 1, 1, 0]], "positive weights and losses"),
    ]:
        refuses(asked, by_comparison(asked, ceilings=ceilings), reason)


# The limit set


@pytest.mark.parametrize(
    "rate, reason",
    [
        (f"{FALLING} - I^2*(1 + sin(t))", "change with time"),
        (f"{FALLING} - (I if I > 1/2 else 0)", "continuous"),
    ],
)
def test_the_equations_are_autonomous_and_continuous(rate, reason):
    sound = epidemic(DIES_OUT, f"{FALLING} - max(I - 1/2, 0)")
    accepts(sound, by_comparison(sound))
    refuses(epidemic(DIES_OUT, rate), by_comparison(sound), reason)


def test_every_compartment_reaches_the_equilibrium():
    asked = epidemic(DIES_OUT, {"I": FALLING, "X": "1 - X"})
    I, X = asked.symbols("I", "X")
    certificate = by_comparison(asked, ceilings=[[X, 1, 1, 0]])
    refuses(asked, certificate, "X tends to")
    accepts(asked, amended(certificate, script=[vanish(I), move("compare", X)]))


def test_a_bound_is_linear_and_rises_where_it_fails():
    asked = epidemic("persistent(I)", RISING)
    (I,) = asked.symbols("I")
    certificate = asked.certificate()
    accepts(asked, amended(certificate, script=[{"move": "bound", "of": I - HALF}]))
    refuses(asked, amended(certificate, script=[{"move": "bound", "of": I - 1}]), "rises")
    refuses(asked, amended(certificate, script=[{"move": "bound", "of": 1 - I**2}]), "linear")


def test_a_bound_does_not_jump():
    asked = epidemic("persistent(I)", RISING)
    (I,) = asked.symbols("I")
    step = I - sp.Piecewise((1, HALF / 2 > I), (0, True))
    refuses(asked, amended(asked.certificate(), script=[{"move": "bound", "of": step}]))


def test_a_host_persists_only_if_it_grows_when_rare():
    def asked(hosts):
        rates = {"S": f"{hosts} - S*I", "I": "S*I - 2*I"}
        return epidemic(DIES_OUT, rates, disease_free={"S": 1})

    logistic = asked("S*(1 - S)")
    S, I = logistic.symbols("S", "I")
    face = {"of": S, "without": [[S, 0], [I, 0]], "script": [vanish(I)]}
    certificate = logistic.written(
        "extinction",
        ceilings=[[S, 1, 0, 2], [S + I, 2, 3 * S + 2 * S**2, 0]],
        survivors=[face],
        script=[{"move": "bound", "of": 1 - S}, vanish(I), tie(S - 1, S)],
    )
    accepts(logistic, certificate)
    refuses(logistic, amended(certificate, survivors=[]), "rises")
    refuses(logistic, amended(certificate, survivors=[face | {"script": []}]), "I tends to")
    refuses(asked("S*(1 - S)*(S - 1/2)"), certificate, "grows when it is rare")


# Comparison


@pytest.mark.parametrize(
    "rate, reason",
    [
        (RISING, "small infection dies out"),
        ("I*(1 - I)*(1/2 + 10*I) - I", "no faster than"),
        ("I*min(1, 2*(1 - I)) - I", "infection falls"),
    ],
)
def test_infection_is_compared_with_a_system_that_falls(rate, reason):
    at_threshold = epidemic(DIES_OUT, "I*(1 - I) - I")
    accepts(at_threshold, by_comparison(at_threshold))
    asked = epidemic(DIES_OUT, rate)
    refuses(asked, by_comparison(asked), reason)


def test_at_the_threshold_every_class_is_reached():
    def asked(weights):
        classes = TWO_CLASSES | {"weight": weights}
        return epidemic(DIES_OUT, "(1 - I)*mean(I) - I", classes=classes)

    linked, apart = asked([1, 1]), asked([1, 0])
    certificate = by_comparison(linked, script=[vanish(*linked.symbols("I"), coupling(linked))])
    accepts(linked, certificate)
    refuses(apart, certificate, "feeds all")


def test_a_coupling_that_is_below_zero_does_not_vanish():
    """At I = 1/2 the rate is above 0.6, so infection lasts."""
    asked = epidemic(DIES_OUT, "I*(1 - I)*(1/2 - 10*mean(exp(-I) - 1)) - I", classes=TWO_CLASSES)
    script = [vanish(coupling(asked)), vanish(*asked.symbols("I"))]
    refuses(asked, by_comparison(asked, script=script))


def test_a_coupling_that_is_below_zero_is_not_below_its_disease_free_value():
    """The rate is I(10 I/(1 + I) − 1/2 − 2I) where the classes agree, which is 2.5 at I = 1."""
    new = "I*(1/2 + 10*(mean(-1 - 1/(1 + I)) + 2))"
    asked = epidemic(DIES_OUT, f"{new} - I - 2*I^2", classes=TWO_CLASSES, new_infections={"I": new})
    (I,) = asked.symbols("I")
    script = [move("compare", coupling(asked)), vanish(I)]
    refuses(asked, asked.written("extinction", ceilings=[[I, 1, 0, 11]], script=script))


def test_the_uninfected_are_only_lowered_by_infection():
    def asked(effect):
        return epidemic(DIES_OUT, {"S": f"1 - S + {effect}", "I": "S*I*(1 - I)/2 - I"})

    S, I = asked("0").symbols("S", "I")
    script = [move("compare", S), vanish(I), move("compare", S)]
    certificate = by_comparison(asked("-S*I"), ceilings=[[S, 1, 1 + 40 * I, 0]], script=script)
    accepts(asked("-S*I"), certificate)
    refuses(asked("40*I"), certificate, "only lowers")


# Persistence


def among_classes(rate, classes, **parameters):
    box = {"given": "R0 > 1", "over": {"beta": "0.1..2"}}
    parameters = {"beta": 1, **parameters}
    asked = epidemic("persistent(I)", rate, classes=classes, parameters=parameters, **box)
    (I,) = asked.symbols("I")
    return asked, asked.written("persistence", shares=[1 - I], block=[I, coupling(asked)])


@pytest.mark.parametrize("classes", [{"values": [0, 2]}, {"values": [1, 2], "weight": [0, 1]}])
def test_persistence_needs_every_class_to_give_and_take(classes):
    rate = "beta*k*(1 - I)*mean(I) - I"
    accepts(*among_classes(rate, classes=TWO_CLASSES))
    refuses(*among_classes(rate, classes=classes), "feeds all others")


def test_persistence_needs_an_irreducible_matrix():
    def asked(matrix):
        return among_classes("beta*(1 - I)*mix(C, I) - I", TWO_CLASSES, C=matrix)

    accepts(*asked([[0, 2], [2, 0]]))
    refuses(*asked([[2, 2], [0, 0.5]]), "feeds all others")


def test_persistence_needs_growth_and_a_boundary_that_settles():
    asked = epidemic("persistent(I)", WITH_BIRTHS)
    S, I = asked.symbols("S", "I")
    certificate = asked.written(
        "persistence", ceilings=[[S + I, 1, 1, 0]], block=[I], boundary=[move("compare", S)]
    )
    accepts(asked, certificate)
    refuses(asked, amended(certificate, boundary=[]), "S tends to")
    at_threshold = epidemic("persistent(I)", {"S": "1 - S*I - S", "I": "S*I - I"})
    refuses(at_threshold, amended(certificate, infections=[[I, S * I]]), "small infection grows")


def test_one_strain_does_not_make_its_rival_persist():
    rates = {"S": "1 - 2*S*I - S*J/2 - S", "I": "2*S*I - I", "J": "S*J/2 - J"}
    winner, loser = (question(f"persistent({x})", rates, ["I", "J"]) for x in "IJ")
    certificate = winner.certificate()
    accepts(winner, certificate)
    refuses(loser, certificate, "J stays away from 0")


# Attraction


def attraction(asked, *script):
    """For one compartment of which 1 − I is a share."""
    (I,) = asked.symbols("I")
    block = [I, *Equations(asked.model).couplings]
    return asked.written("attraction", shares=[1 - I], block=block, script=list(script))


@pytest.mark.parametrize(
    "rate, reason",
    [
        ("2*I*(1 - I)/(1 + I(t - 1)) - I", "rises with"),
        ("2*I(t - 1)*(1 - I)*(1 + 10*I(t - 1)) - I", "sublinear"),
    ],
)
def test_a_monotone_system_is_cooperative_and_sublinear(rate, reason):
    sound = epidemic("attracts(endemic)", "2*I(t - 1)*(1 - I) - I")
    monotone = move("monotone", *sound.symbols("I"))
    accepts(sound, attraction(sound, monotone))
    asked = epidemic("attracts(endemic)", rate)
    refuses(asked, attraction(asked, monotone), reason)


def test_a_monotone_system_holds_all_that_drives_it():
    asked = epidemic("attracts(endemic)", "2*k*(1 - I)*mean(I) - I", classes=TWO_CLASSES)
    (I,) = asked.symbols("I")
    accepts(asked, attraction(asked, move("monotone", I, coupling(asked))))
    refuses(asked, attraction(asked, move("monotone", I)), "depends on more")


def with_births(asked, *script):
    S, I = asked.symbols("S", "I")
    bounded = {"totals": [], "ceilings": [[S + I, 1, 1, 0]]}
    persistent = {"block": [I], "boundary": [move("compare", S)]}
    return asked.written("attraction", script=list(script), **bounded, **persistent)


def volterra_function(asked):
    """For WITH_BIRTHS, V' = −(1 + 2I*)(S − S*)²/S."""
    S, I = asked.symbols("S", "I")
    S_star, I_star = constant(S, "*"), constant(I, "*")
    return {
        "move": "lyapunov",
        "potentials": [[S, 1 - S_star / LEVEL], [I, 1 - I_star / LEVEL]],
        "memories": [],
        "steady": [[S, 1 - S_star / S], [I, I / I_star - 1]],
        "volterra": [],
        "signed": [(1 + 2 * I_star) * (S - S_star) ** 2 / S],
    }


def test_a_lyapunov_function_has_the_derivative_that_is_given():
    asked = epidemic("attracts(endemic)", WITH_BIRTHS)
    S, I = asked.symbols("S", "I")
    function = volterra_function(asked)
    (loss,), ratio = function["signed"], S / constant(S, "*")
    accepts(asked, with_births(asked, function))
    for change, reason in [
        ({"signed": [2 * loss]}, "not the sum"),
        ({"signed": [2 * loss, -loss]}, "not positive"),
        ({"volterra": [[1, ratio], [-1, ratio]]}, "weight of g"),
        ({"volterra": [[0, S - I]]}, "is positive"),
        ({"memories": [[sp.S.Zero, 1]]}, "not a delay"),
        ({"potentials": [[S, 1 - I / LEVEL]]}, "its own quantity"),
        ({"formula": sp.Max(S, I)}, "one branch"),
    ]:
        refuses(asked, with_births(asked, function | change), reason)


def test_a_function_that_is_merely_constant_shows_nothing():
    asked = epidemic("attracts(endemic)", WITH_BIRTHS)
    constant_function = volterra_function(asked) | {"potentials": [], "steady": [], "signed": []}
    refuses(asked, with_births(asked, constant_function), "tends to")


def test_a_function_of_one_class_is_weighted():
    rates = {"S": "1 - 2*k*S*mean(I) - S", "I": "2*k*S*mean(I) - 2*I"}
    asked = epidemic("attracts(endemic)", rates, classes=TWO_CLASSES)
    certificate = asked.certificate()
    *earlier, function = certificate.hints["script"]
    weights, (k,) = function["classes"], asked.symbols("k")
    for classes, reason in [
        (None, "not weighted"),
        (weights | {"jensen": -1}, "right way round"),
        (weights | {"jensen": k}, "differs between classes"),
    ]:
        refuses(
            asked, amended(certificate, script=[*earlier, function | {"classes": classes}]), reason
        )


def test_a_dulac_function_is_positive_and_gives_one_sign_in_a_plane():
    asked = epidemic("attracts(endemic)", WITH_BIRTHS)
    S, I = asked.symbols("S", "I")
    plane = move("plane", S, I, dulac=1 / I, last=I, own=False)
    accepts(asked, with_births(asked, plane))
    refuses(asked, with_births(asked, plane | {"dulac": S - I}), "is positive")
    refuses(asked, with_births(asked, plane | {"dulac": I}), "one sign")
    delayed = epidemic("attracts(endemic)", WITH_BIRTHS | {"I": "2*S*I - I - I*I(t - 1)"})
    refuses(delayed, with_births(asked, plane), "not one in the plane")


def test_the_plane_holds_one_equilibrium():
    def attempt(rate):
        rates = {"S": "(1 - S)*(1 + 12*I^2)", "I": rate}
        asked = epidemic("attracts(endemic)", rates, new_infections={"I": "7*I"})
        S, I = asked.symbols("S", "I")
        return asked, asked.written(
            "attraction",
            ceilings=[[S, 1, 1, 1], [I, 1, 0, 4]],
            block=[I],
            boundary=[move("compare", S)],
            script=[move("plane", S, I, dulac=1 / I, last=I, own=False)],
        )

    accepts(*attempt("6*I*(1 - I)"))
    refuses(*attempt("I*(1 - I)*(2 - I)*(3 - I)"), "one equilibrium only")


# A function that does not increase


def test_a_total_keeps_a_limit_that_it_has():
    asked = epidemic("lyapunov(I, disease_free)", {"S": "1 - S*I - S", "I": "S*I - 2*I"})
    S, I = asked.symbols("S", "I")
    certificate = by_decrease(asked, limits=[[S + I, 1]], signed=[I * (2 - S)])
    accepts(asked, certificate)
    refuses(asked, amended(certificate, limits=[]), "not positive")
    refuses(asked, amended(certificate, limits=[[S + I, HALF]]))


def test_the_region_is_not_cut_down_to_the_states_without_infection():
    asked = epidemic("lyapunov(-I, disease_free)", FALLING)
    (I,) = asked.symbols("I")
    refuses(asked, by_decrease(asked, limits=[[I, 0]], signed=[I * (1 - I) / 2 - I]))


def test_the_region_is_not_cut_off_at_the_endemic_state():
    """I' ≤ 1/2 − I is the tangent there. −I rises wherever I > 1/2."""
    asked = epidemic("lyapunov(-I, endemic)", RISING, {"I": 0.9})
    (I,) = asked.symbols("I")
    refuses(asked, by_decrease(asked, limits=[[I, HALF]], signed=[I * (1 - 2 * I)]))


def test_a_logarithm_stays_under_its_mean():
    """Averaging keeps mean(x), but moves x towards the class with the larger log k."""

    def asked(function):
        claim = f"lyapunov({function}, equilibrium)"
        return question(claim, {"x": "mean(x) - x"}, classes=TWO_CLASSES, initial={"x": "3 - k"})

    kept, weighted = asked("mean(x)"), asked("mean(log(k)*x)")
    accepts(kept, by_decrease(kept))
    refuses(weighted, by_decrease(weighted))


def test_the_function_has_no_kink():
    smooth, kinked = (
        question(f"lyapunov({V}, equilibrium)", {"x": "-x"}) for V in ("x^2", "abs(x)")
    )
    (x,) = smooth.symbols("x")
    accepts(smooth, by_decrease(smooth, signed=[2 * x**2]))
    refuses(kinked, by_decrease(kinked, signed=[2 * x**2]), "one branch")
