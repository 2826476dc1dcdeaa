"""One class on its own: the section on which the paper argues about extinction."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

import epiproof
from epiproof.analytic.model.symbols import R0
from epiproof.papers.checking import Referee, all_of
from epiproof.papers.variants import Tables, reproduction_number, tables_of, variant
from epiproof.reports.document.blocks import Table
from epiproof.reports.document.mathematics import plain
from epiproof.verify.verdict import Step, Verdict

_NAME = "random-immunisation"
_RATES = {0.3: 5, 0.2: 7}  # the least degree at which the paper finds (7) to hold
_PRINTED = "-delta_0 + sqrt(delta_0^2 + 4*k*a*b*c)"
_DOUBTED = {"k": 4, "delta_r": 0.3}  # the paper rules extinction out here
_LARGEST = 1000


def section(is_named: bool = False, **settings: float) -> Tables:
    """With no other class infected, Θ is c_k I_k. `is_named` keeps a_k and c_k as plain symbols."""
    tables = tables_of(_NAME)
    own = {"a": tables["definitions"]["a"], "c": "gamma*m^gamma*k^(-gamma - 1)"}
    parameters = tables["parameters"] | {"k": 1} | dict.fromkeys(own if is_named else (), 1)
    definitions = ({} if is_named else own) | {"Theta": "c*I"}
    return variant(_NAME, settings, classes=None, parameters=parameters, definitions=definitions)


def least_rate() -> tuple[sp.Expr, sp.Expr]:
    """The section's R0, and the immunisation rate at which that is 1."""
    formula, rate = epiproof.derive(section(is_named=True)).R0, sp.Symbol("delta_r")
    assert formula is not None
    roots = sp.solve(formula - 1, rate)
    return formula, next(
        root for root in roots if root.xreplace(dict.fromkeys(root.free_symbols, 1)) > 0
    )


def condition_verdicts(referee: Referee) -> Iterator[Verdict]:
    formula, least = least_rate()
    steps = (
        Step("On the section, with a and c for the class's a_k and c_k,", ((R0, "=", formula),)),
        Step("This is below 1 just where", ((sp.Symbol("delta_r"), ">", sp.factor(least)),)),
    )
    box = {"k": "1..10", "delta_r": "0.1..0.3"}
    fails = f"delta_r <= {_PRINTED}"
    found = referee(section(), "Condition (7)", "unstable(disease_free)", given=fails, set=_DOUBTED)
    statement = "Extinction on a class's section needs δr > −δ0 + √(δ0² + 4 k a b c)"
    reason = (
        "The bound lacks a factor 1/2. At k = 4 and 30% (7) fails, and yet "
        f"{found.reason[0].lower()}{found.reason[1:]}"
    )
    yield replace(
        found, statement=statement, steps=steps, reason=reason if found.witness else found.reason
    )
    corrected = f"delta_r > {plain(least)}"
    yield referee(
        section(), "Condition (7), corrected", "stable(disease_free)", given=corrected, over=box
    )
    parts = [
        referee(section(delta_r=rate), f"{rate:.0%}, k in {span}", holds, over={"k": span})
        for rate, degree in _RATES.items()
        for holds, span in (
            (fails, f"1..{degree - 1}"),
            (f"delta_r > {_PRINTED}", f"{degree}..{_LARGEST}"),
        )
    ]
    yield all_of(
        "The degrees that meet (7)",
        "As printed, (7) holds from k = 5 at 30%, and from k = 7 at 20%",
        parts,
    )


def degree_table() -> Table:
    rows = []
    for rate, printed in _RATES.items():
        degrees = (
            k for k in range(1, _LARGEST) if reproduction_number(section(delta_r=rate, k=k)) < 1
        )
        whole = reproduction_number(variant(_NAME, {"delta_r": rate}))
        rows.append([f"{rate:.0%}", str(printed), str(next(degrees)), f"{whole:.4f}"])
    caption = (
        "The least degree that meets condition (7). It concerns one class at a time, so it "
        "does not "
        "give extinction: R0 of the whole network stays above 1."
    )
    return Table(["Immunisation", "As printed", "Corrected", "R0"], rows, caption)
