"""Claims on (41), the SIS model of a static network, from the general engine's results."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import sympy as sp
from sympy import Expr

from epiproof.analytic.derivations.derivation import Derivation
from epiproof.analytic.growth.identities import Identity, vanishes
from epiproof.analytic.growth.rule import DEGREE, INDEX
from epiproof.analytic.model.symbols import R0, Mean
from epiproof.papers.jia.printed import FORMULAS, infection, m, recovery
from epiproof.verify.analysis import Equilibrium
from epiproof.verify.growth import proof
from epiproof.verify.verdict import Verdict

_POSITIVE = (infection > 0, recovery > 0, m > 0)
_AGREEMENT = 1e-9


def threshold_claim(derived: Derivation) -> Verdict:
    printed = infection * Mean(INDEX**2) / (recovery * Mean(INDEX))
    moments = {moment.mean: moment.value for moment in derived.moments}
    first, second = (_mean(INDEX**power) for power in (1, 2))
    values = dict(derived.model.parameters)
    steps = [
        Identity(
            "The next-generation operator gives the printed threshold.",
            R0,
            printed,
            derived.R0 is not None and vanishes(derived.R0 - printed),
        ),
        Identity("The mean degree is finite.", Mean(INDEX), first, first == moments[Mean(INDEX)]),
        Identity(
            "The second moment diverges, so R0 is infinite.",
            Mean(INDEX**2),
            sp.oo,
            second == moments[Mean(INDEX**2)] == sp.oo,
        ),
    ]
    statement = "R0 is λ⟨k²⟩/(γ⟨k⟩), which is infinite for p = 2m²/k³"
    reason = "The derived R0 is the printed one, and the integral for ⟨k²⟩ diverges."
    verdict = proof("The static threshold", statement, steps, _POSITIVE, reason)
    return replace(verdict, measured={"R0": float((printed.replace(Mean, _mean)).xreplace(values))})


def endemic_claim(derived: Derivation, found: Equilibrium) -> Verdict:
    """The closed form of Θ*, which must also match the equilibrium found numerically."""
    (form,) = derived.other_forms
    ((one, right),) = form.conditions
    (theta,) = right.free_symbols - {infection, recovery, m, INDEX}
    condition = right.replace(Mean, _mean)
    ratio = recovery / (infection * m)
    root = ratio / (sp.exp(ratio) - 1)
    gap = _positively(condition.xreplace({theta: root}) - one, sp.simplify)
    number = float(root.xreplace(dict(derived.model.parameters)))
    steps = [
        Identity("The condition on Θ has at most one root.", one, right, form.is_monotone),
        Identity("With p = 2m²/k³ it is this equation.", one, condition, True),
        Identity("Substitution shows that this is its root.", theta, root, gap == 0),
        Identity(
            "The numerical equilibrium agrees.",
            theta,
            sp.Float(found.couplings["Theta"], 12),
            abs(number - found.couplings["Theta"]) < _AGREEMENT,
        ),
    ]
    statement = "there is one endemic state, with Θ* = 1/(ℓm(exp(1/(ℓm)) − 1)) for ℓ = λ/γ"
    reason = "The condition on Θ is monotone, and substitution shows that this is its root."
    verdict = proof("The static endemic state", statement, steps, _POSITIVE, reason)
    numbers = f" At the model's values Θ* = {number:.10g}, and {found.means['I']:.10g} is infected."
    measured = {"Theta": number, "prevalence": found.means["I"]}
    return replace(verdict, reason=verdict.reason + numbers, measured=measured)


def degree_claim(derived: Derivation) -> Verdict:
    share = derived.endemic["I"].xreplace({INDEX: DEGREE})
    slope = sp.factor(share.diff(DEGREE))
    is_positive = _positively(slope, lambda expr: sp.S(bool(expr.is_positive))) == sp.true
    text = "At the endemic state the slope is a ratio of positive factors."
    step = Identity(text, sp.Derivative(share, DEGREE), slope, is_positive)
    statement = "in (41), the infected share rises with the degree"
    return proof("Figure 6, equations", statement, [step], _POSITIVE, "Its slope in k is positive.")


def _mean(summand: Expr) -> Expr:
    integral = sp.Integral(
        summand.xreplace({INDEX: DEGREE}) * FORMULAS["limit"], (DEGREE, m, sp.oo)
    )
    return _positively(integral, lambda x: sp.expand_log(sp.logcombine(sp.factor(x.doit()))))


def _positively(expr: Expr, step: Callable[[Expr], Expr]) -> Expr:
    """The step, taken with every symbol positive."""
    positive = {symbol: sp.Dummy(positive=True) for symbol in expr.atoms(sp.Symbol)}
    return step(expr.xreplace(positive)).xreplace({new: old for old, new in positive.items()})
