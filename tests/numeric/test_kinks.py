import numpy as np
import pytest
from pytest import approx

import epiproof
from epiproof.numeric.kinks import kink_at
from epiproof.verify.study import Study
from support import model


def treated(term):
    equations = {"S": "1 - 2*S*I - S", "I": f"2*S*I - I - ({term})"}
    return model(equations, ["I"], initial={"S": 1, "I": 0.1})


@pytest.mark.parametrize(
    ("term", "level", "expected"),
    [
        ("max(I, 0)", 0, ""),
        ("I if I > 0 else 0", 0, ""),
        ("min(I, 0.2)", 0, ""),
        ("min(I, 0.2)", 0.2, "corner"),
        ("abs(I - 0.2)*I", 0.2, "corner"),
        ("max(I - 0.2, 0)^2", 0.2, ""),
        ("I*max(S - 1, 0)", 0, ""),
        ("1 if I > 0 else 0", 0, "jumps"),
        ("1 if I > 0 else 0", 0.1, ""),
    ],
)
def test_where_the_equations_have_a_derivative(term, level, expected):
    found = kink_at(Study(treated(term)).balance, np.array([[1.0], [level]]))
    assert expected in found and bool(found) == bool(expected)


def test_the_roots_come_from_the_feasible_side():
    free = epiproof.analyze(treated("1.5*max(I, 0)")).equilibria[0]
    assert free.stability == "stable" and free.roots[0].value == approx(2 - 1 - 1.5)


def test_a_jump_gives_no_verdict_and_no_R0():
    found = epiproof.analyze(treated("0.01 if I > 0 else 0"))
    free = found.equilibria[0]
    assert (found.R0, free.stability, free.certified) == (None, "inconclusive", False)
    assert "jumps" in free.reason and any("jumps" in text for text in found.findings)


def test_a_variable_that_goes_negative_is_not_taken_for_a_population():
    equations = {"S": "1 - 4*S*I - S", "I": "4*S*I - I + I*min(x, 0)", "x": "-1 - x"}
    study = Study(model(equations, ["I"], initial={"S": 1, "I": 0.1}))
    assert approx(2) == study.R0
    assert study.equilibria.of_kind("endemic")[0].state[:, 0] == approx([0.5, 0.25, -1])
