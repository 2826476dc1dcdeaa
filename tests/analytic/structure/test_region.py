import numpy as np
import pytest
from scipy.integrate import solve_ivp

from epiproof.analytic.structure.region import bounds, bounds_at
from epiproof.analytic.structure.structure import structure_of
from epiproof.numeric.instance import Instance
from support import model

VALUES = {"b": 2, "g": 1, "d": 0.1, "e": 0.3, "w": 5}
LOGISTIC = {"S": "d*S*(1 - S) - b*S*I", "I": "b*S*I - g*I"}


def limits(source, found):
    return {str(x.total): float(x.limit.xreplace(dict(source.parameters))) for x in found}


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        (LOGISTIC, {"S": 1}),
        (LOGISTIC | {"S": LOGISTIC["S"] + " + w*R", "R": "g*I - w*R"}, {}),
        ({"S": "1 - b*S*I - d*S + g*I", "I": "b*S*I - (g + e)*I"}, {"I + S": 10}),
        ({"S": "1 - b*S*I - e*S", "I": "b*S*I - d*I"}, {"I + S": 10, "S": 1 / 0.3}),
        ({"I": "b*I*(1 - I - R) - g*I", "R": "g*I - w*R"}, {"I + R": 1}),
        ({"I": "b*I*(1 - I - R) - g*I", "R": "w*I - d*R"}, {}),
        ({"I": "2*V*(1 - I) - I", "V": "3*I*(1 - V) - V"}, {"I": 1, "V": 1}),
    ],
)
def test_the_region_holds_only_bounds_that_solutions_keep(equations, expected):
    source = model(equations, ["I"], parameters=VALUES)
    structure, instance = structure_of(source), Instance(source)
    found = bounds(structure, structure.domain)
    assert limits(source, found) == pytest.approx(expected)
    start = np.random.default_rng(0).dirichlet(np.ones(len(equations)))
    path = solve_ivp(lambda _, x: instance.rates(x[:, None])[:, 0], (0, 5), start, rtol=1e-7).y
    for bound in found:
        total = instance.floats((bound.total,), dict(zip(source.compartments, path)))[0]
        assert total.max() <= expected[str(bound.total)] + 1e-6


def test_more_is_known_at_the_models_own_values():
    equations = {"S": "1 - b*S*I - e*S + (d + g)*I", "I": "b*S*I - (e + g)*I"}
    source = model(equations, ["I"], parameters=VALUES)
    structure = structure_of(source)
    assert bounds(structure, structure.domain) == ()
    assert limits(source, bounds_at(source)) == pytest.approx({"I + S": 1 / 0.2})
