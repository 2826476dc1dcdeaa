"""Claims on (41), the SIS model of a static network, argued from the model's own equations."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp
from sympy import Expr

from epiproof import Model
from epiproof.analytic.growth.rule import INDEX
from epiproof.papers.checking import Referee, all_of
from epiproof.papers.jia.printed import FORMULAS, infection, k, m, recovery
from epiproof.papers.variants import reproduction_number
from epiproof.verify.analysis import Equilibrium
from epiproof.verify.checker.formulas import Statement
from epiproof.verify.formulas import formula_verdict, integral
from epiproof.verify.verdict import Verdict

_THETA = sp.Symbol("Theta")
_POSITIVE = (infection > 0, recovery > 0, m > 0)
_ENDEMIC = (*_POSITIVE, k > 0, _THETA > 0)
_DEGREES = FORMULAS["limit"]
_LEVEL = infection * k * _THETA / (recovery + infection * k * _THETA)
_MEAN_DEGREE = integral("The mean degree is finite.", k * _DEGREES, k, m, 2 * m)


def threshold_claim(model: Model, referee: Referee) -> Verdict:
    printed = "R0 == lambda*mean(k^2) / (gamma*mean(k))"
    second = integral("The second moment diverges.", k**2 * _DEGREES, k, m, sp.oo)
    parts = [
        referee(model.source, "The formula", printed, over="all"),
        formula_verdict("The moments", "⟨k²⟩/⟨k⟩ is infinite", [_MEAN_DEGREE, second], _POSITIVE),
    ]
    statement = "R0 is λ⟨k²⟩/(γ⟨k⟩), which is infinite for p = 2m²/k³"
    verdict = all_of("The static threshold", statement, parts)
    return replace(verdict, measured={"R0": reproduction_number(model)})


def endemic_claim(model: Model, found: Equilibrium) -> Verdict:
    """The closed form of Θ*, beside the equilibrium that was found numerically."""
    ratio = recovery / (infection * m)
    root, condition = ratio / (sp.exp(ratio) - 1), sp.log(1 + ratio / _THETA) / ratio
    G = sp.Function("G")
    known, zero = {G(_THETA): condition}, sp.S.Zero
    steps = [
        *_level_statements(model),
        _MEAN_DEGREE,
        integral(
            "So ⟨kI⟩/⟨k⟩ is Θ·G(Θ), and an endemic state needs G = 1.",
            k * _LEVEL * _DEGREES / (2 * m),
            k,
            m,
            _THETA * G(_THETA),
            known,
        ),
        Statement("G falls.", sp.Derivative(G(_THETA), _THETA), "<", zero, known),
        Statement("This is therefore the only root.", G(root), "=", sp.S.One, known),
        Statement("It is positive.", root, ">", zero),
    ]
    verdict = formula_verdict(
        "The static endemic state",
        "there is one endemic state, with Θ* = 1/(ℓm(exp(1/(ℓm)) − 1)) for ℓ = λ/γ",
        steps,
        _ENDEMIC,
        summary="The condition on Θ is monotone, and substitution shows that this is its root.",
    )
    number = float(root.xreplace(dict(model.parameters)))
    numbers = (
        f" At the model's values the formula gives Θ* = {number:.10g}. A numerical solution gives "
        f"{found.couplings['Theta']:.10g}, with {found.means['I']:.10g} infected."
    )
    measured = {"Theta": number, "prevalence": found.means["I"]}
    return replace(verdict, reason=verdict.reason + numbers, measured=measured)


def degree_claim(model: Model) -> Verdict:
    rises = Statement("That share rises with k.", sp.Derivative(_LEVEL, k), ">", sp.S.Zero)
    return formula_verdict(
        "Figure 6, equations",
        "in (41), the infected share rises with the degree",
        [*_level_statements(model), rises],
        _ENDEMIC,
        summary="At an endemic state its slope in k is positive.",
    )


def _level_statements(model: Model) -> list[Statement]:
    (S, I), rates = model.compartments, _rates(model)
    return [
        Statement("The rates add up to 0, so S = 1 − I.", rates[0], "=", -rates[1]),
        Statement(
            "Then I is at rest for just one value:",
            rates[1].xreplace({S: 1 - I}),
            "=",
            (recovery + infection * k * _THETA) * (_LEVEL - I),
        ),
    ]


def _rates(model: Model) -> list[Expr]:
    """Of S and I, with k and Θ as plain symbols."""
    ((coupling, _),) = model.definitions
    return [rate.xreplace({coupling: _THETA, INDEX: k}) for rate in model.equations]
