"""Proofs of identities, inequalities and dependence on a parameter."""

from __future__ import annotations

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.rational import shortest, tidy, without_leading_minus
from epiproof.analytic.algebra.signs import MINUS, NOT_MINUS, NOT_PLUS, PLUS, ZERO, Signs
from epiproof.analytic.derivations.linearisation import derivative
from epiproof.analytic.derivations.moments import moments_in, with_closed_moments
from epiproof.analytic.derivations.monotonicity import direction
from epiproof.analytic.derivations.quantities import distributed, hidden_parameters
from epiproof.analytic.model.symbols import Reduction, Var, marked, states, with_exponentials
from epiproof.verify.prover.setting import Argument, Open, Setting
from epiproof.verify.verdict import Step

_ALLOWED = {">": PLUS, ">=": NOT_MINUS, "<": MINUS, "<=": NOT_PLUS, "==": ZERO, "!=": PLUS | MINUS}
_SIGN_TEXT = {PLUS: ">", MINUS: "<", ZERO: "=", NOT_MINUS: ">=", NOT_PLUS: "<="}


def _gap_signs(setting: Setting, left: Expr, right: Expr) -> Signs:
    """The signs of left − right."""
    unknowns = tuple(states(left, right))
    found = setting.signs(left - right, unknowns)
    plain = [setting.without_constants(side) for side in (left, right)]
    forms = [distributed(plain[0] - plain[1]), distributed(with_exponentials(plain[0] - plain[1]))]
    forms.append(with_closed_moments(forms[0], setting.model))
    has_root = any(not power.exp.is_Integer for power in sp.Tuple(*plain).atoms(sp.Pow))
    if has_root and all(setting.signs(side, unknowns) <= NOT_MINUS for side in plain):
        forms.append(distributed(plain[0] ** 2 - plain[1] ** 2))
    if isinstance(left, sp.Max) and isinstance(right, sp.Max):
        forms.append(sp.Max(*map(tidy, plain[0].args)) - sp.Max(*map(tidy, plain[1].args)))
    for form in forms:
        if len(found) > 1 and not form.has(sp.oo, sp.nan, sp.zoo):
            found &= setting.signs(form, unknowns)
    if (
        len(found) > 1
        and not unknowns
        and not forms[0].has(Reduction)
        and _simplifies(setting, forms[1])
    ):
        return ZERO
    if not found:
        raise Open
    return found


def _simplifies(setting: Setting, gap: Expr) -> bool:
    """For roots and logarithms, which the rational-function algebra leaves alone."""
    if not gap.atoms(sp.Function) and all(power.exp.is_Integer for power in gap.atoms(sp.Pow)):
        return False
    positive = {s: sp.Dummy(positive=True) for s in gap.free_symbols if setting.signs(s) == PLUS}
    return bool(sp.simplify(gap.xreplace(positive)) == 0)


def _closed_steps(setting: Setting, *sides: Expr) -> list[Step]:
    pairs = [(side, "=", marked(setting.closed(side), "*")) for side in sides if not side.is_number]
    derived = tuple(pair for pair in pairs if pair[0] != pair[2])
    steps = [Step("The derivation gives", derived)] * bool(derived)
    if moments := moments_in(
        sp.Tuple(*(setting.without_constants(pair[2]) for pair in pairs)), setting.model
    ):
        steps.append(
            Step(
                "Where they converge, the moments are",
                tuple((m.mean, "=", m.value) for m in moments),
            )
        )
    return steps


def identity(setting: Setting) -> Argument:
    left, right = setting.claim.subject
    if _gap_signs(setting, setting.closed(left), setting.closed(right)) != ZERO:
        raise Open
    last = Step(
        "Over a common denominator, the difference of the sides vanishes.",
        ((left - right, "=", sp.S.Zero),),
    )
    return Argument(
        "The two sides are the same expression.", (*_closed_steps(setting, left, right), last)
    )


def inequality(setting: Setting) -> Argument:
    steps = _condition(setting, setting.claim.subject[0])
    return Argument("The difference of the sides has a fixed sign.", tuple(steps))


def _condition(setting: Setting, condition: sp.Basic) -> list[Step]:
    if isinstance(condition, sp.And):
        return [step for part in condition.args for step in _condition(setting, part)]
    if not isinstance(condition, sp.Rel):
        raise Open
    left, right = map(setting.closed, condition.args)
    found = _gap_signs(setting, left, right)
    if not found <= _ALLOWED[condition.rel_op] or found not in _SIGN_TEXT:
        raise Open
    gap = marked(without_leading_minus(shortest(left - right)), "*")
    step = Step(
        "Under the assumptions, the difference has a fixed sign:",
        ((gap, _SIGN_TEXT[found], sp.S.Zero),),
    )
    return [*_closed_steps(setting, *condition.args), step]


def dependence(setting: Setting) -> Argument:
    quantity, parameter = setting.claim.subject
    closed = setting.closed(quantity)
    steps = _closed_steps(setting, quantity)

    def opened(expr: Expr) -> Expr:
        return (
            setting.without_constants(expr)
            if setting.without_constants(expr).has(parameter)
            else expr
        )

    if parameter in hidden_parameters(setting.model, setting.structure.special_values):
        raise Open
    hides = any(setting.without_constants(name).has(parameter) for name in closed.atoms(Var))
    closed = opened(closed) if hides else closed
    slope = closed.diff(parameter)
    unknowns = tuple(states(closed))
    if unknowns:
        branch = setting.branch("endemic")
        if not direction(branch, setting.domain):
            raise Open
        residual, unknown = branch.residuals[0], branch.unknowns[0]
        if any(setting.without_constants(name).has(parameter) for name in residual.atoms(Var)):
            residual = opened(residual)
        shift = -residual.diff(parameter) / derivative(residual, unknown)
        slope += derivative(closed, unknown) * shift
        text = "The self-consistency equation is strictly monotone, so its root moves at the rate"
        steps.append(
            Step(text, ((sp.Derivative(unknown.marked("*"), parameter), "=", marked(shift, "*")),))
        )
    found = setting.signs(slope, unknowns)
    if len(found) > 1:
        found &= setting.signs(distributed(slope), unknowns)
    if len(found) != 1:
        raise Open
    shown = (
        sp.S.Zero
        if found == ZERO
        else marked(without_leading_minus(slope if unknowns else shortest(slope)), "*")
    )
    name = sp.Derivative(quantity, parameter, evaluate=False)
    relations = ((name, "=", shown), *([(name, _SIGN_TEXT[found], sp.S.Zero)] * (found != ZERO)))
    steps.append(Step("The derivative is", relations))
    wanted = {"increasing": PLUS, "decreasing": MINUS, "independent": ZERO}[setting.claim.form]
    if found not in (wanted, ZERO):
        raise Open
    word = {PLUS: "is positive", MINUS: "is negative", ZERO: "vanishes identically"}[found]
    return Argument(
        f"The derivative {word}.", tuple(steps), "proved" if found == wanted else "refuted"
    )
