"""Seeded random smooth epidemic models, built from the parts that papers use.

Run as a script, it counts the complete lists among the seeds from its first argument to its second.
"""

import random
import sys

import numpy as np
from scipy.optimize import root

from epiproof.analytic.reading.files import model_from_tables
from epiproof.verify.prover.at_point_lists import CheckedStudy
from epiproof.verify.study import Study

INCIDENCES = (
    "{b}*S*{J}",
    "{b}*S*{J}/N",
    "{b}*S*{J}/(1 + a*{J})",
    "{b}*S*{J}/(1 + a*{J}^2)",
    "{b}*S*{J}*(1 + a*{J})",
    "{b}*S*{J}^2/(1 + a*{J}^2)",
    "{b}*S*{J}/(1 + a*S + c*{J})",
    "{b}*S*{J}*exp(-a*{J})",
    "{b}*S*(1 - exp(-{J}))",
)
RANGES = {"mu": (0.02, 0.3), "p": (0.1, 0.9), "q": (0.05, 0.6), "b": (0.3, 5), "b2": (0.3, 5)}


def smooth_model(seed):
    """Every infection ends in a return to S or in a death, so the equilibria are isolated."""
    draw = random.Random(seed)
    layout = draw.choice(["plain", "plain", "plain", "degrees", "matrix", "separate"])
    births = draw.choice(["constant", "constant", "closed", "logistic"])
    has_second_strain = draw.random() < 0.2
    tables, definitions, size = {}, {}, 1
    contacts = {"plain": "{}", "separate": "{}", "matrix": "mix(C, {})"}.get(layout)
    if layout == "degrees":
        size, contacts = draw.choice([2, 3, 4, 30]), "(mean(k*{})/mean(k))"
        tables["classes"] = {"values": f"1..{size}", "weight": draw.choice(["k^-2", "k^-2.5"])}
    elif layout != "plain":
        size = draw.choice([2, 2, 3])
        tables["classes"] = {"values": f"1..{size}"}
    incidence = draw.choice(INCIDENCES[:3] if draw.random() < 0.5 else INCIDENCES)
    scale = "" if layout == "plain" else "*k"
    flows, infected = {}, ["I"]
    first = "E" if draw.random() < 0.4 else "I"
    flows[f"S -> {first}"] = incidence.format(b="b" + scale, J=contacts.format("I"))
    if first == "E":
        flows["E -> I"], infected = "sigma*E", ["E", "I"]
    end = draw.choice("SRR")
    flows[f"I -> {end}"] = "gamma*I" + draw.choice(["", "", "", " + r*I/(1 + c*I)"])
    if end == "R" and (births == "closed" or draw.random() < 0.5):
        flows["R -> S"] = "omega*R"
    if end == "R" and draw.random() < 0.2:
        flows[f"R -> {first}"] = f"q*b*R*{contacts.format('I')}"
    if draw.random() < 0.25:
        flows |= {"S -> V": "p*S", "V -> S": "nu*V"}
        flows[f"V -> {first}"] = f"q*b*V*{contacts.format('I')}"
    if has_second_strain:
        flows["S -> J"] = draw.choice(INCIDENCES[:3]).format(b="b2", J=contacts.format("J"))
        flows[f"J -> {end}"], infected = "delta*J", [*infected, "J"]
    names = sorted({name for flow in flows for name in flow.split(" -> ")})
    if births != "closed":
        flows |= {f"{name} ->": f"mu*{name}" for name in names}
        flows["-> S"] = "mu" if births == "constant" else "S*(1 - S)"
        flows["I ->"] += draw.choice(["", " + alpha*I"])
    definitions["N"] = " + ".join(names)
    words = "".join(c if c.isalnum() else " " for c in " ".join(flows.values())).split()
    used = sorted({word for word in words if word.islower()} - {"k", "exp", "mean", "mix"})
    parameters = {name: round(draw.uniform(*RANGES.get(name, (0.1, 2))), 2) for name in used}
    if layout == "matrix":
        entries = [0, *(round(draw.uniform(0.1, 1), 1) for _ in range(5))]
        parameters["C"] = [draw.choices(entries, k=size) for _ in range(size)]
    initial = dict.fromkeys(infected, 0.01) | {"S": 0.9}
    tables |= {"parameters": parameters, "definitions": definitions, "initial": initial}
    return model_from_tables({"flows": flows, "infected": infected, **tables})


def dense_equilibria(study, starts=30):
    """By SciPy's hybrid method on the plain right-hand sides, at the totals of [initial]."""
    instance, draw = study.instance, np.random.default_rng(0)
    start, found = instance.history(), []
    is_closed = np.abs(instance.rates(draw.random(start.shape)).sum(axis=0)).max() < 1e-12

    def residual(flat):
        state = flat.reshape(start.shape)
        rates = instance.rates(state)
        if is_closed:
            rates[0] = (state - start).sum(axis=0)
        return rates.ravel()

    for _ in range(starts):
        guess = draw.random(start.shape) ** 2 * (draw.random(start.shape) < 0.85)
        x = root(residual, guess.ravel(), tol=1e-13).x
        is_occupied = x.reshape(start.shape).sum(axis=0).min() > 1e-6
        if np.abs(residual(x)).max() < 1e-13 and x.min() > -1e-10 and is_occupied:
            found.append(x.reshape(start.shape))
    return found


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]), int(sys.argv[2]))
    complete = sum(CheckedStudy(Study(smooth_model(seed))).complete_lists() for seed in seeds)
    print(f"{complete} of {len(seeds)} lists are complete")
