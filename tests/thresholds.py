"""Models whose R0 is easy to get wrong, each with its value from F V⁻¹ on paper."""

from math import exp, log, sqrt

import cases
from support import model

RATES = {"b": 0.6, "g": 0.2, "m": 0.02}
START = {"S": 0.97, "I": 0.03}


def _model(equations, infected, initial=START, **more):
    return model(equations, infected.split(), parameters=RATES | more, initial=initial)


def _births(incidence, loss="(g + m)*I", **more):
    equations = {"S": f"m - ({incidence}) - m*S", "I": f"{incidence} - {loss}"}
    return _model(equations, "I", **more)


def _classes(equations, initial, **more):
    classes = {"values": [1, 2, 3]}
    return model(equations, ["I"], parameters=RATES | more, classes=classes, initial=initial)


def _water(pathogen, **more):
    force = "S*(b*I + w*W)"
    equations = {"S": f"m - {force} - m*S", "I": f"{force} - (g + m)*I", "W": pathogen}
    return _model(equations, "I W", w=0.3, x=0.1, **more)


KNOWN = {
    "tuberculosis": (cases.tuberculosis, 3 * 0.5 / (1.6 * 2.1 - 0.5 * 0.4)),
    "vector and host": (cases.vector_host, sqrt(6 / 0.55)),
    "two strains": (cases.two_strains, 2 / 1.1),
    "latent delay": (cases.latent_delay, 0.6 * exp(-0.08) / 0.22),
    "fixed immunity": (cases.fixed_immunity, 2),
    "exponential force": (cases.transcendental, 2 / 0.6),
    "age groups": (cases.age_groups, 1.75 + sqrt(0.3125)),
    "shedding": (lambda: _water("x*(I - W)"), 0.9 / 0.22),
    "growing pathogen": (
        lambda: _water("x*I + r*W*(1 - W/K) - d*W", r=0.2, K=5, d=0.3),
        0.9 / 0.22,
    ),
    "saturation": (lambda: _births("b*S*I/(1 + a*I)", a=3), 0.6 / 0.22),
    "saturation in S": (lambda: _births("b*S*I/(1 + a*S)", a=3), 0.15 / 0.22),
    "saturated treatment": (
        lambda: _births("b*S*I/(1 + a*I)", "(g + m)*I - r*I/(1 + c*I)", a=3, r=0.4, c=2),
        0.6 / 0.62,
    ),
    "masks": (lambda: _births("(1 - p)*b*S*I", p=0.3), 0.42 / 0.22),
    "logarithm": (lambda: _births("-10*log(1 - c)*S*I", c=0.05), -10 * log(0.95) / 0.22),
    "negative parameter": (lambda: _births("-c*S*I", c=-0.5), 0.5 / 0.22),
    "chance of escape": (lambda: _births("S*(1 - (1 - p)^I)", p=0.3), -log(0.7) / 0.22),
    "deaths by density": (lambda: _births("b*S*I", "g*I - d*I^2", d=0.5), 3),
    "floor at zero": (lambda: _births("b*max(S, 0)*max(I, 0)"), 0.6 / 0.22),
    "size of I": (lambda: _births("b*S*abs(I)"), 0.6 / 0.22),
    "guard on I": (lambda: _births("(b*S*I if I > 0 else 0)"), 0.6 / 0.22),
    "guard on N": (lambda: _births("(b*S*I/(S + I) if S + I > 0 else 0)"), 0.6 / 0.22),
    "capacity": (lambda: _births("b*S*I", "m*I - min(g*I, c)", c=0.01), 0.6 / 0.22),
    "capacity per head": (
        lambda: _births("b*S*I", "m*I - min(g*I, c*(S + I))", c=0.01),
        0.6 / 0.22,
    ),
    "capacity as a choice": (
        lambda: _births("b*S*I", "m*I - (g*I if I < c*S else g*c*S)", c=0.01),
        0.6 / 0.22,
    ),
    "capacity that cures": (
        lambda: _model({"S": "min(g*I, m*S) - b*S*I", "I": "b*S*I - min(g*I, m*S)"}, "I"),
        3,
    ),
    "pairs": (lambda: _births("b*min(S, I)"), 0.6 / 0.22),
    "lesser of two rates": (lambda: _births("b*S*I", "min(g*I, c*I)", c=0.3), 3),
    "standard incidence": (
        lambda: _model(
            {
                "S": "A - b*S*I/(S + E + I + R) - m*S",
                "E": "b*S*I/(S + E + I + R) - (s + m)*E",
                "I": "s*E - (g + m)*I",
                "R": "g*I - m*R",
            },
            "E I",
            A=5,
            s=0.3,
        ),
        0.6 * 0.3 / (0.32 * 0.22),
    ),
    "closed standard SIS": (
        lambda: _model({"S": "g*I - b*S*I/(S + I)", "I": "b*S*I/(S + I) - g*I"}, "I"),
        3,
    ),
    "crowding": (
        lambda: _model(
            {"S": "m - b*S*I + g*I - m*(S + I)*S", "I": "b*S*I - g*I - m*(S + I)*I"}, "I"
        ),
        0.6 / 0.22,
    ),
    "crowding and latency": (
        lambda: _model(
            {
                "S": "m - b*S*I + g*I - m*(S + E + I)*S",
                "E": "b*S*I - s*E - m*(S + E + I)*E",
                "I": "s*E - g*I - m*(S + E + I)*I",
            },
            "E I",
            s=0.3,
        ),
        0.6 * 0.3 / (0.32 * 0.22),
    ),
    "share": (
        lambda: _model({"I": "b*I*(1 - I - R) - (g + m)*I", "R": "g*I - m*R"}, "I", {"I": 0.1}),
        0.6 / 0.22,
    ),
    "share with latency": (
        lambda: _model({"E": "b*I*(1 - E - I) - s*E", "I": "s*E - g*I"}, "E I", {"I": 0.1}, s=0.3),
        3,
    ),
    "share with vaccine": (
        lambda: _model(
            {"I": "b*I*(1 - I - V) + e*b*V*I - g*I", "V": "f*(1 - I - V) - e*b*V*I - m*V"},
            "I",
            {"I": 0.1},
            e=0.25,
            f=0.06,
        ),
        3 * (0.25 + 0.25 * 0.75),
    ),
    "absorbed virus": (
        lambda: _model(
            {"S": "m - b*S*V - m*S", "I": "b*S*V - g*I", "V": "p*I - c*V - b*S*V"}, "I V", p=9, c=2
        ),
        0.6 * 9 / (0.2 * 2.6),
    ),
    "killer cells": (
        lambda: _model(
            {"S": "m - b*S*I - m*S", "I": "b*S*I - g*I - p*I*Z", "Z": "a + c*I*Z - d*Z"},
            "I",
            p=0.5,
            a=0.1,
            c=0.3,
            d=0.25,
        ),
        0.6 / 0.4,
    ),
    "two free states": (
        lambda: _model({"S": "S*(S/a - 1)*(1 - S/z) - b*S*I", "I": "b*S*I - g*I"}, "I", a=0.1, z=2),
        6,
    ),
    "two free states, swapped": (
        lambda: _model({"S": "S*(S/a - 1)*(1 - S/z) - b*S*I", "I": "b*S*I - g*I"}, "I", a=2, z=0.1),
        6,
    ),
    "several ends": (
        lambda: _model(
            {"S": "-b*S*I", "I": "b*S*I - (g + m)*I", "R": "g*I", "D": "m*I", "C": "b*S*I"},
            "I",
            {"S": 0.8, "I": 0.1, "R": 0.1},
        ),
        0.6 / 0.22,
    ),
    "closed with reinfection": (
        lambda: _model(
            {"S": "-b*S*I", "I": "b*(S + e*R)*I - g*I", "R": "g*I - e*b*R*I"},
            "I",
            {"S": 0.3, "I": 0.1, "R": 0.6},
            e=0.1,
        ),
        3,
    ),
    "closed groups": (
        lambda: _model(
            {
                "S": "-b*S*(I + J)",
                "I": "b*S*(I + J) - g*I",
                "T": "-c*T*(I + J)",
                "J": "c*T*(I + J) - g*J",
                "R": "g*(I + J)",
            },
            "I J",
            {"S": 0.5, "I": 0.1, "T": 0.2, "J": 0.2},
            c=0.1,
        ),
        (0.6 * 0.6 + 0.1 * 0.4) / 0.2,
    ),
    "a class without turnover": (
        lambda: _classes(
            {"S": "u - b*S*mean(I) - u*S", "I": "b*S*mean(I) - (g + u)*I", "R": "g*I - u*R"},
            {"S": 1.5, "I": 0.1, "R": 0.4},
            u=[0.1, 0.2, 0],
        ),
        0.2 * (1 / 0.3 + 1 / 0.4 + 2 / 0.2),
    ),
    "an empty class": (
        lambda: _classes(
            {
                "S": "g*I - b*S*sum(I/(S + I) if S + I > 0 else 0)",
                "I": "b*S*sum(I/(S + I) if S + I > 0 else 0) - g*I",
            },
            {"S": "0.9*n", "I": "0.1*n"},
            n=[20, 50, 0],
        ),
        6,
    ),
    "closed patches with travel": (
        lambda: _classes(
            {"S": "mix(L, S) - b*S*I", "I": "mix(L, I) + b*S*I - g*I", "R": "mix(L, R) + g*I"},
            {"S": "0.3*k", "I": 0.1, "R": 0.3},
            L=[[-1, 1, 0], [1, -2, 1], [0, 1, -1]],
        ),
        3,
    ),
}
