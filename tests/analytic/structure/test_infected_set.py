import pytest

from support import model

HOSTS = {"S": "1 - S*V - S", "I": "S*V - I"}


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ({"S": "-S*I", "E": "S*I - E", "L": "E - L", "I": "L - I", "R": "I"}, "ELI"),
        ({"S": "1 - S*I - S", "I": "S*I + R*I + R - 2*I", "R": "I - R*I - 2*R"}, "IR"),
        ({"S": "-S*I", "E": "S*I - E*I - E", "I": "E*I + E - I"}, "EI"),
        ({"E": "2*I*(1 - E - I) - E", "I": "E - I"}, "EI"),
        ({"S": "R - S*V", "I": "S*V - I", "R": "I - R", "U": "V - U*I", "V": "U*I - V"}, "IV"),
        ({"I": "2*V*(1 - I) - I", "V": "I*(1 - V) - V"}, "IV"),
        ({"E": "3*I - E", "I": "E - I"}, "EI"),
        (HOSTS | {"V": "I - V - S*V"}, "IV"),
        (HOSTS | {"V": "2*V*(1 - V) - V"}, "IV"),
        ({"S": "1 - S*(1 - exp(-W)) - S", "I": "S*(1 - exp(-W)) - I", "W": "I(t - 1) - W"}, "IW"),
        ({"S": "1 - S*W/(1 + W) - S", "I": "S*W/(1 + W) - I", "W": "I - W"}, "IW"),
    ],
)
def test_what_feeds_infection_is_added_with_a_note(equations, expected):
    found = model(equations, ["I"])
    assert "".join(var.label for var in found.infected) == expected
    assert all(f"`{name}`" in found.notes[-1] for name in expected if name != "I")


@pytest.mark.parametrize(
    "equations",
    [
        {"S": "1 - S*I - S", "I": "S*I + R*I - 2*I", "R": "I - R*I - R"},  # only reinfection
        {"S": "I - S*I - S/10", "I": "S*I + S/10 - I"},  # the susceptibles fall ill by themselves
        {"S": "-S*I - S/10", "I": "S*I + S/10 - I", "R": "I"},
        HOSTS | {"V": "1 + I - V"},  # a reservoir that never empties
    ],
)
def test_nothing_else_is_added(equations):
    found = model(equations, ["I"])
    assert [var.label for var in found.infected] == ["I"] and not found.notes
