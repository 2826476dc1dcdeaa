"""Random epidemic models. Their structures are few, since each is derived and compiled once."""

from typing import NamedTuple

from hypothesis import strategies as st

from support import model


class Structure(NamedTuple):
    equations: dict
    infected: tuple
    definitions: dict
    has_classes: bool


_THETA = {"Theta": "mean(k*I)/mean(k)"}

STRUCTURES = {
    "SEIR with births and saturating incidence": Structure(
        {
            "S": "mu - new - mu*S",
            "E": "new - (sigma + mu)*E",
            "I": "sigma*E - (gamma + mu)*I",
            "R": "gamma*I - mu*R",
        },
        ("E", "I"),
        {"new": "beta*S*I/(1 + a*I)"},
        False,
    ),
    "SIRS with delayed incidence and a fixed immune period": Structure(
        {
            "S": "mu - beta*S*I(t - tau) + gamma*exp(-mu*w)*I(t - w) - mu*S",
            "I": "beta*S*I(t - tau) - (gamma + mu)*I",
            "R": "gamma*I - gamma*exp(-mu*w)*I(t - w) - mu*R",
        },
        ("I",),
        {},
        False,
    ),
    "closed network SIS whose contacts rise with prevalence": Structure(
        {"S": "gamma*I - new", "I": "new - gamma*I"},
        ("I",),
        {**_THETA, "new": "beta*k*S*Theta*(1 + a*I)"},
        True,
    ),
    "network SIR with a delayed coupling and caution": Structure(
        {
            "S": "mu - new - mu*S",
            "I": "new - (gamma + mu)*I",
            "R": "gamma*I - mu*R",
        },
        ("I",),
        {**_THETA, "P": "mean(I)", "new": "beta*k*S*Theta(t - tau)/(1 + a*P)"},
        True,
    ),
    "network SEIS with two routes and two delays": Structure(
        {
            "S": "mu - new + gamma*exp(-mu*w)*I(t - w) - mu*S",
            "E": "new - (sigma + mu)*E",
            "I": "sigma*E - (gamma + mu)*I",
        },
        ("E", "I"),
        {**_THETA, "P": "mean(E)", "new": "beta*S*(k*Theta + a*P(t - tau)/4)"},
        True,
    ),
}

# In hundredths, so that each value is a short exact decimal.
_RANGES = {
    "beta": (5, 300),
    "gamma": (10, 150),
    "sigma": (10, 200),
    "mu": (1, 30),
    "a": (5, 300),
    "tau": (5, 800),
    "w": (5, 800),
}


@st.composite
def random_models(draw):
    """Valid models with `infected`, positive parameters and a non-negative history."""
    structure = STRUCTURES[draw(st.sampled_from(list(STRUCTURES)))]
    texts = " ".join([*structure.equations.values(), *structure.definitions.values()])
    used = set("".join(c if c.isalpha() else " " for c in texts).split())
    parameters = {
        name: draw(st.integers(*span)) / 100 for name, span in _RANGES.items() if name in used
    }
    initial = {"I": draw(st.integers(1, 20)) / 1000, "S": "1 - I"}
    if "w" in used and "R" in structure.equations:
        initial |= {"R": "gamma*I*(1 - exp(-mu*w))/mu", "S": "1 - I - R"}
    tables = {"parameters": parameters, "definitions": structure.definitions, "initial": initial}
    if structure.has_classes:
        degrees = sorted(draw(st.sets(st.integers(1, 9), min_size=2, max_size=4)))
        weights = [draw(st.integers(1, 9)) for _ in degrees]
        tables["classes"] = {"values": degrees, "weight": weights}
    return model(structure.equations, structure.infected, **tables)
