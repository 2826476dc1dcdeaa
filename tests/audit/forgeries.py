"""Damaged certificates, and sound ones that are offered for another claim or another model.

Many still show something true. What matters is that the checker never crashes, and that the
oracle bears out whatever it accepts.
"""

import copy
import re
from dataclasses import replace

import epiproof
from audit.draft import log_uniform, rounded
from audit.families import FAMILIES, specimen
from audit.oracle import Oracle
from audit.specimen import Flow
from audit.statements import draw_statement, ranges
from audit.verdicts import claim_of, compare
from epiproof.verify.checker.certificate import Refused, certificate_from_dict
from epiproof.verify.checker.judge import judge

_JUNK = (None, True, -1, 10**6, 0.5, "", "1/0", [], {}, [[]], {"expression": "-1"}, "at_point")


def _places(node):
    """Each container within the JSON, with each of its keys."""
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield node, key
            yield from _places(node[key])


def damaged(stored, rng):
    forged = copy.deepcopy(stored)
    places = list(_places(forged))
    # Expressions have most of the nodes, yet the steps and flags around them matter as much.
    steps = [(node, key) for node, key in places if not _is_expression(node)]
    hints = [(node, key) for node, key in places if node is forged.get("hints")]
    node, key = rng.choice(rng.choice([places, steps, hints or steps]))
    value, how = node[key], rng.random()
    if how < 0.25 and node is not forged.get("hints"):
        del node[key]
    elif how < 0.25 and isinstance(value, list):  # as if there were no totals, or no steps
        node[key] = []
    elif how < 0.35:
        node[key] = copy.deepcopy(rng.choice(_JUNK))
    elif how < 0.45:
        other, other_key = rng.choice(places)
        node[key] = copy.deepcopy(other[other_key])
    else:
        node[key] = _changed(value, rng)
    return forged


def _is_expression(node):
    return isinstance(node, list) and bool(node) and isinstance(node[0], str)


def _changed(value, rng):
    if isinstance(value, bool):
        return not value
    if isinstance(value, int):
        return value + rng.choice([-1, 1])
    if isinstance(value, float):
        return value * rng.choice([-1, 0, 1e-3, 0.5, 1.001, 2])
    if isinstance(value, str) and (fraction := re.fullmatch(r"(-?\d+)(/\d+)?", value)):
        return (
            f"{int(fraction[1]) * rng.choice([-1, 0, 2]) + rng.choice([0, 1])}{fraction[2] or ''}"
        )
    if isinstance(value, dict) and "expression" in value:
        return {"expression": ["Mul", rng.choice(["-1", "0", "1/2", "2"]), value["expression"]]}
    if isinstance(value, list):
        return rng.choice([value[::-1], value[:1], value[1:], value + value[:1], []])
    return copy.deepcopy(rng.choice(_JUNK))


def _same(original, table, rng):
    return original, table


def _false_claim(original, table, rng):
    return original, table | {"holds": draw_statement(original, Oracle(original), rng, 0)}


def _other_given(original, table, rng):
    given = rng.choice(["R0 > 1", "R0 < 1", "R0 > 0.7", "R0 < 1.5"])
    return original, table | {"given": given}


def _wider_box(original, table, rng):
    """The certificate's range is now narrower than the claim's."""
    box = ranges(original, table) or {"beta": [original.parameters["beta"]] * 2}
    wider = {}
    for name, (low, high) in box.items():
        low = 0 if name in original.may_vanish else rounded(low / 10)
        wider[name] = [low, min(rounded(high * 10), original.ceilings[name])]
    return original, table | {"over": wider}


def _other_values(original, table, rng):
    moved = {
        name: min(rounded(original.parameters[name] * log_uniform(rng, 0.2, 5)), ceiling)
        for name, ceiling in original.ceilings.items()
    }
    return replace(original, parameters=original.parameters | moved), table


def _other_equations(original, table, rng):
    """One more flow, which leaves R0 alone and can make the bifurcation backward."""
    infection = next(flow for flow in original.flows if flow.is_infection)
    size = rounded(Oracle(original).scale)
    factor = rng.choice([f"30*I/{size}", f"max(0, 300*I/{size} - 3)"])
    extra = Flow(*infection._replace(rate=f"{factor}*{infection.rate}"))
    features = [*original.features, "switch: added"] if "max" in factor else original.features
    return replace(original, flows=[*original.flows, extra], features=features), table


def _other_model(original, table, rng):
    family = list(FAMILIES).index(original.features[0])
    other = specimen(family + len(FAMILIES) * rng.randrange(10**6))
    table = dict(table)
    if isinstance(table.get("over"), dict):
        shared = {name: span for name, span in table["over"].items() if name in other.ceilings}
        table["over"] = shared
    if table["holds"].startswith(("increasing", "decreasing", "invariant", "lyapunov")):
        table["holds"] = "attracts(disease_free)"
    return other, table


_OFFERS = {
    "its own claim": _same,
    "a false claim": _false_claim,
    "another given": _other_given,
    "a wider box": _wider_box,
    "other values": _other_values,
    "other equations": _other_equations,
    "another model": _other_model,
}


def audit_forgeries(tally, original, table, stored, rng, offers):
    for name in rng.sample(list(_OFFERS), offers):
        target, offered = _OFFERS[name](original, table, rng)
        model = epiproof.load(target.tables())
        claim = claim_of(model, offered)
        first = damaged(stored, rng) if name == "its own claim" else stored
        for forged in (first, damaged(stored, rng), damaged(damaged(stored, rng), rng)):
            tally.count("Forgeries offered for", name)
            with tally.guard("Forgeries", target.tables([offered]) | {"certificate": forged}):
                try:
                    certificate = certificate_from_dict(forged)
                    judgement = judge(model, claim, certificate)
                except Refused:
                    tally.count("Forgeries", "refused")
                    continue
                compare(tally, "Forgeries", target, offered, judgement, certificate.witness, rng)
