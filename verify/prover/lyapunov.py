"""The derivative of a Lyapunov function, and the linear one that R0's matrices suggest."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.rational import (
    shortest,
    size,
    solve_linear,
    tidy,
    without_leading_minus,
)
from epiproof.analytic.algebra.signs import NOT_MINUS, NOT_PLUS, PLUS
from epiproof.analytic.algebra.terms import monomials
from epiproof.analytic.derivations.next_generation import next_generation
from epiproof.analytic.derivations.quantities import (
    MARKS,
    along_solutions,
    distributed,
    in_direction,
    in_model_symbols,
)
from epiproof.analytic.model.symbols import R0, TIME, Mix, Var, states
from epiproof.analytic.structure.region import Bound, bounds
from epiproof.analytic.structure.special_values import specialised
from epiproof.analytic.structure.system import system_of
from epiproof.verify.prover.setting import Argument, Open, Setting
from epiproof.verify.verdict import Step

_V = sp.Function("V")(TIME)
_SLOPE = sp.Derivative(_V, TIME)


def given_function(setting: Setting) -> Argument:
    function = setting.claim.subject[0]
    plain = setting.closed(function)
    marks = {var.mark for var in states(in_model_symbols(function, setting.model))} - {""}
    if any(setting.branch(MARKS[mark]).unknowns for mark in marks):
        raise Open
    return Argument(
        "Its derivative is not positive in the feasible region.",
        _decrease(setting, function, plain),
    )


def suggested_function(setting: Setting) -> Argument:
    """Evidence for global stability, which stops short of LaSalle's principle."""
    if setting.claim.equilibrium != "disease_free":
        raise Open
    function = _linear_function(setting)
    first = Step("The next-generation matrices suggest a linear Lyapunov function.")
    last = Step("LaSalle's principle would give attraction; that step is not made here.")
    return Argument("", (first, *_decrease(setting, function, function), last), None)


def _linear_function(setting: Setting) -> Expr:
    """w·V⁻¹x, where w·x is the rate of new infections, or their Perron combination."""
    blocks, branch = next_generation(setting.structure), setting.branch("disease_free")
    if blocks is None or branch.unknowns or not blocks.compartments or len(blocks.couplings) > 1:
        raise Open
    count, state = len(blocks.compartments), dict(branch.values)
    gains, losses = (
        sp.Matrix(m[:, :count]).xreplace(state) for m in (blocks.gains, blocks.transitions)
    )
    rows = sp.Matrix(blocks.readings[:, :count]).xreplace(state) if blocks.couplings else gains
    weights = solve_linear(losses.T, rows.T)
    entered = [i for i in range(rows.rows) if any(rows[i, :])]
    if weights is None or not 1 <= len(entered) <= 2:
        raise Open
    functions = [weights[:, i].dot(blocks.compartments) for i in entered]
    if blocks.couplings:
        if isinstance(blocks.couplings[0].reduction, Mix):
            raise Open
        return blocks.couplings[0].reduction.of(tidy(functions[0]))
    if len(entered) == 1:
        return shortest(functions[0])
    # With two kinds of new infection, (1, K₁₂) bounds the Perron vector's inequalities at R0 ≤ 1.
    own, cross = weights[entered[1], entered[1]], weights[entered[1], entered[0]]
    setting.require(1 - own, PLUS)
    return tidy(1 - own) * functions[0] + tidy(cross) * functions[1]


def _decrease(setting: Setting, shown: Expr, function: Expr) -> tuple[Step, ...]:
    setting = setting.in_region
    system = specialised(system_of(setting.model), setting.structure.special_values)
    slope = distributed(along_solutions(function, system))
    region = bounds(setting.structure, setting.domain)
    steps = [Step("Along solutions,", ((_V, "=", shown), (_SLOPE, "=", _named(setting, slope))))]
    for used, text, bound in _bounds_on(setting, slope, region):
        if setting.signs(bound) <= NOT_PLUS:
            limits = tuple(
                (b.total, "=" if b.kind == "conserved" or text == _ON else "<=", b.limit)
                for b in used
            )
            steps += [
                Step("In the feasible region no compartment is negative, and", limits)
            ] * bool(used)
            relation = "<=" if text == _RISES else "="
            steps += [Step(text, ((_SLOPE, relation, _named(setting, bound)),))] * bool(used)
            return (*steps, Step("Under the assumptions this is not positive."))
    raise Open


_RISES = "The derivative rises with the uninfected compartments that it holds, so at their limits"
_ON = "With these totals put in,"
_BELOW = "With what the totals lack of their limits written as a compartment of its own,"


def _bounds_on(
    setting: Setting, slope: Expr, region: tuple[Bound, ...]
) -> Iterator[tuple[list[Bound], str, Expr]]:
    """Expressions that are at least the derivative, with the bounds that each uses."""
    yield [], "", slope
    upper, used = slope, []
    for bound in region:
        for var, weight in monomials(bound.total).items():
            if (
                var not in setting.model.infected
                and upper.has(var)
                and setting.signs(weight) == PLUS
            ):
                push = Var("push", "compartment", var.per_class)
                if setting.signs(distributed(in_direction(upper, {var: push}))) <= NOT_MINUS:
                    upper = distributed(upper.xreplace({var: bound.limit / weight}))
                    used += [bound] * (bound not in used)
    yield used, _RISES, upper
    for text in (_BELOW, _ON):
        replaced, slacks = slope, {}
        for number, bound in enumerate(region, 1):
            weights = monomials(bound.total)
            pivots = sorted(
                (x for x in weights if replaced.has(x)),
                key=lambda x: (x in setting.model.infected, setting.model.compartments.index(x)),
            )
            if pivots and setting.signs(weights[pivots[0]]) == PLUS:
                is_exact = bound.kind == "conserved" or (bound.kind == "relaxing" and text == _ON)
                slack = (
                    sp.S.Zero
                    if is_exact
                    else Var(f"lack_{number}", "compartment", pivots[0].per_class)
                )
                slacks[bound] = slack
                value = pivots[0] + (bound.limit - bound.total - slack) / weights[pivots[0]]
                replaced = distributed(replaced.xreplace({pivots[0]: value}))
        if text == _BELOW or all(slack == 0 for slack in slacks.values()):
            yield list(slacks), text if any(slacks.values()) else _ON, replaced


def _named(setting: Setting, expr: Expr) -> Expr:
    """In terms of the couplings and of R0, where that is shorter."""
    for coupling in setting.structure.core.couplings:
        expr = expr.xreplace({coupling.reduction: coupling.symbol / coupling.scale})
    forms = [shortest(expr)]
    formula = setting.formula
    scaling = [
        p for p in sp.Mul.make_args(formula or 0) if p.is_Symbol and not (formula / p).has(p)
    ]
    forms += [tidy(expr.xreplace({p: R0 * p / formula})) for p in scaling]
    return without_leading_minus(min(forms, key=size))
