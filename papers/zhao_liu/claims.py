"""The paper's statements beyond the theorems in its model file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

import epiproof
from epiproof import Model
from epiproof.analytic.algebra.rational import tidy
from epiproof.analytic.derivations.linearisation import bordered, linearisation
from epiproof.analytic.model.symbols import Mean, Var, marked
from epiproof.papers.checking import Referee, all_of
from epiproof.papers.variants import scalar_values, tables_of, variant
from epiproof.papers.zhao_liu import settings
from epiproof.papers.zhao_liu.settings import EXPONENTS, NAME, PRINTED_R0, THIRD
from epiproof.verify.checker.formulas import Statement
from epiproof.verify.formulas import formula_verdict
from epiproof.verify.perturbation import measured_root
from epiproof.verify.prover.at_point_lists import CheckedStudy
from epiproof.verify.roots.function import characteristic_function
from epiproof.verify.roots.spectrum import spectrum
from epiproof.verify.search.probe import root_text
from epiproof.verify.study import Study
from epiproof.verify.verdict import Step, Verdict, Witness

_BOX = {"lambda": "0.01..5", "mu": "0.0001..0.2", "gamma": "0.01..1", "tau": "0..100"}
_LEVEL = "mu*lambda*k*Theta / (mu*(mu + gamma) + lambda*k*Theta*(mu + gamma - gamma*exp(-mu*tau)))"


def formula_verdicts(model: Model, referee: Referee) -> Iterator[Verdict]:
    printed = "R0 == lambda*mean(k*phi) / ((mu + gamma)*mean(k))"
    yield referee(NAME, "Equation (3.1)", printed, over=_BOX)
    in_theta = f"all(endemic(I) == endemic({_LEVEL}))"
    level = referee(NAME, "Equation (3.4)", in_theta, given="R0 > 1", over="all")
    yield level
    parts = [level, _level_in_coupling(model)]
    yield all_of("Equation (3.5)", "The self-consistency equation", parts)


def _level_in_coupling(model: Model) -> Verdict:
    (_, I, _), (theta, coupling) = model.compartments, model.definitions[-1]
    rate, mu, gamma, tau = sp.symbols("lambda mu gamma tau")
    k, phi = Var("k", "index", True), Var("phi", "constant", True)
    force = rate * k * theta
    below = mu * (mu + gamma) + force * (mu + gamma - gamma * sp.exp(-mu * tau))
    substitution = Statement(
        "With (3.4) in the definition of Θ, it equals the right side of (3.5).",
        coupling.xreplace({I: mu * force / below}),
        "=",
        Mean(phi * mu * force / below) / Mean(k),
    )
    return formula_verdict("Its mean over classes", "(3.4) gives (3.5)", [substitution])


def reduction_verdict(model: Model) -> Verdict:
    """(3.8) keeps S and I, and leaves the survival factor out."""
    own = tables_of(NAME)["equations"]
    kept = {name: own[name] for name in "SI"}
    dropped = kept | {"S": kept["S"].replace("exp(-mu*tau)*", "")}
    right, wrong = (Study(epiproof.load(variant(NAME, equations=each))) for each in (kept, dropped))
    blocks = (bordered(linearisation(s.balance.structure).full, 3)[:2, :2] for s in (right, wrong))
    derived, printed = (marked(tidy(block.det()), "*") for block in blocks)
    names = [Var(name, "constant", True) for name in ("chi", "A")]
    steps = (
        Step(
            "For S and I, each class's factor of the characteristic function is",
            ((names[0], "=", derived),),
        ),
        Step("From (3.8), at the same equilibrium, it is", ((names[1], "=", printed),)),
        Step("They agree only if μτ = 0:", ((names[1] - names[0], "=", tidy(printed - derived)),)),
    )
    point = right.equilibria.of_kind("endemic")[0]
    true = right.spectrum(point).roots[0].value
    other = spectrum(characteristic_function(wrong.balance, point.state), 1).roots[0].value
    measured = measured_root(right, point)
    confirmations = []
    if CheckedStudy(right).is_positive(wrong.model.equations[0], point):
        confirmations.append("Ball arithmetic shows that E* is not an equilibrium of (3.8).")
    if measured is not None and abs(measured - true) < abs(measured - other) / 4:
        confirmations.append(f"A simulation of (2.1) gives the exponent {root_text(measured)}.")
    return Verdict(
        "Equations (3.8) and (3.12)",
        "They are the reduced system and the characteristic equation of (2.1)",
        "refuted" if confirmations else "inconclusive",
        f"They lack the factor exp(−μτ) of (2.1). At the base values the rightmost root is "
        f"{root_text(true)}, and without that factor it is {root_text(other)}.",
        Witness(scalar_values(model), tuple(confirmations)) if confirmations else None,
        steps,
        evidence="numerical" if confirmations else None,
    )


def positivity_verdicts(referee: Referee) -> Iterator[Verdict]:
    yield referee(
        NAME, "Positivity, with Figure 1(a)'s history", "nonnegative", set={"lambda": 0.07}
    )
    third = settings.third_figure(0, EXPONENTS[0])
    yield referee(third, "Positivity, with Figure 3(a)'s history", "nonnegative")
    compatible = settings.with_compatible_history({})
    yield referee(compatible, "Positivity, with a compatible history", "nonnegative")


def printed_value_verdicts(referee: Referee) -> Iterator[Verdict]:
    def values(exponent: float, prefixes: tuple[str, ...]) -> list[Verdict]:
        chosen = {name: pair for name, pair in PRINTED_R0.items() if name.startswith(prefixes)}
        return [
            referee(NAME, f"{name}, printed {value}", f"R0 ~= {value}", set=at | {"r": exponent})
            for name, (at, value) in chosen.items()
        ]

    stated, fitted = EXPONENTS
    for exponent, label, prefixes in (
        (stated, "all figures", ("Figure",)),
        (fitted, "Figures 1 and 2", ("Figure 1", "Figure 2")),
        (fitted, "Figure 3", ("Figure 3",)),
    ):
        statement = f"The exponent {exponent} gives the printed values of R0"
        yield all_of(f"R0 in {label}, exponent {exponent}", statement, values(exponent, prefixes))
    caption, at = f"R0 ~= {settings.CAPTION_R0}", PRINTED_R0["Figure 1(b)"][0]
    parts = [referee(NAME, f"Exponent {r}", caption, set=at | {"r": r}) for r in EXPONENTS]
    statement = (
        f"R0 is {settings.CAPTION_R0} in Figure 1(b), where the text has "
        f"{PRINTED_R0['Figure 1(b)'][1]}"
    )
    yield all_of("Figure 1's caption", statement, parts)


def bifurcation_verdict(referee: Referee) -> Verdict:
    parts = [
        referee(NAME, f"Exponent {r}", "unstable(endemic)", set=THIRD | {"mu": 0, "r": r})
        for r in EXPONENTS
    ]
    verdict = all_of("Figure 3(a)", "At μ = 0 the endemic state has lost its stability", parts)
    note = (
        " These roots hold for a compatible history. The figure's history starts with Q empty, "
        "which at μ = 0 changes a conserved quantity for good, and so leads to another state."
    )
    return replace(verdict, reason=verdict.reason + note)


def level_verdicts(referee: Referee) -> Iterator[Verdict]:
    inside = "0 < endemic(Theta) < 1"
    for text, span in (("a up to 1", "0.1..1"), ("any a", "0.1..20")):
        yield referee(
            NAME, f"Θ* lies in (0, 1), for {text}", inside, given="R0 > 1", over=_BOX | {"a": span}
        )
    yield referee(NAME, "R0 is free of τ", "independent(R0, tau)", over=_BOX)
    for name, form, text in (
        ("I", "decreasing", "falls with"),
        ("Q", "increasing", "rises with"),
        ("S", "independent", "is free of"),
    ):
        holds = f"{form}(endemic(mean({name})), tau)"
        yield referee(NAME, f"{name}* {text} τ", holds, given="R0 > 1", over=_BOX)
