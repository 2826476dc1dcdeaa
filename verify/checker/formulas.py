"""Equations and inequalities between formulas, which may hold derivatives and an integral.

This rule serves what is no claim about a model: that a closed form solves a differential equation,
or that a printed formula is right. It proves the statements just as they are shown, wherever the
assumptions hold and both sides are defined.

An integral from a > 0 to infinity becomes ∫₀^(1/a) g(u) du for g(u) = f(1/u)/u². By the fundamental
theorem of calculus, that is G(1/a) − G(0) if G' = g and G is smooth for u ≥ 0. It is infinite if
x·f(x) is a positive constant.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import sympy as sp
from sympy import Expr
from sympy.core.function import AppliedUndef

from epiproof.verify.checker.certificate import Refused
from epiproof.verify.checker.facts import Facts, facts_from
from epiproof.verify.checker.judgement import Judgement, Step
from epiproof.verify.checker.polynomials import simplified
from epiproof.verify.checker.powers import are_equal
from epiproof.verify.checker.signs import NOT_MINUS, NOT_ZERO, PLUS


@dataclass(frozen=True)
class Statement:
    """`solutions` gives unknown functions their closed forms, as in {F(k, t): 1 − m²/k²}. Where
    `left` is an integral in x, `primitive` is G, written with x for u."""

    text: str
    left: Expr
    relation: Literal["=", ">", "<"]
    right: Expr
    solutions: Mapping[Expr, Expr] = field(default_factory=dict)
    primitive: Expr | None = None


def judge_formulas(statements: Sequence[Statement], assumed: Sequence[sp.Basic] = ()) -> Judgement:
    """Raises Refused, with the statement that was not shown."""
    facts = Facts().assuming(fact for condition in assumed for fact in facts_from(condition))
    if not statements or sp.false in assumed or facts.is_impossible():
        raise Refused("nothing is stated, or the assumptions contradict one another")
    steps, shown = [], set()
    for each in statements:
        if not _holds(each, facts):
            raise Refused(f"this was not shown: {each.text}")
        forms = [(f, "=", form) for f, form in each.solutions.items() if (f, form) not in shown]
        shown |= set(each.solutions.items())
        steps.append(Step(each.text, (*forms, (each.left, each.relation, each.right))))
    reason = "Each step holds in exact algebra, wherever its formulas are defined."
    kept = tuple(condition for condition in assumed if condition != sp.true)
    return Judgement("proved", reason, tuple(steps), kept)


def _holds(statement: Statement, facts: Facts) -> bool:
    hint = sp.S.Zero if statement.primitive is None else statement.primitive
    if sp.Tuple(statement.left, statement.right, hint, *statement.solutions.values()).has(sp.Float):
        raise Refused("a formula holds a rounded number")
    right = _worked_out(statement.right, statement.solutions)
    if isinstance(statement.left, sp.Integral):
        return statement.relation == "=" and _is_integral(statement, right, facts)
    left = _worked_out(statement.left, statement.solutions)
    if statement.relation == "=":
        return are_equal(left, right, facts)
    return facts.holds({">": left - right, "<": right - left}[statement.relation], PLUS)


def _is_integral(statement: Statement, value: Expr, facts: Facts) -> bool:
    ((x, low, high),) = statement.left.limits
    if high != sp.oo or low.has(x) or not facts.holds(low, PLUS):
        return False
    # Nothing that is assumed of x holds for the variable of integration.
    u = sp.Dummy("u")
    integrand = _put(_worked_out(statement.left.function, statement.solutions), {x: 1 / u})
    inside = facts.assuming([(u, PLUS)])
    if not _is_smooth(integrand, inside):
        return False
    if value == sp.oo:
        constant = simplified(integrand / u)
        return not constant.has(u) and facts.holds(constant, PLUS)
    if statement.primitive is None:
        return False
    primitive = _put(statement.primitive, {x: u})
    ends = _put(primitive, {u: 1 / low}) - _put(primitive, {u: sp.S.Zero})
    return (
        _is_smooth(primitive, facts.assuming([(u, NOT_MINUS)]))
        and are_equal(_derivative(primitive, u), integrand / u**2, inside)
        and are_equal(ends, value, facts)
    )


def _is_smooth(expr: Expr, facts: Facts) -> bool:
    if not all(_is_smooth(part, facts) for part in expr.args):
        return False
    if expr.is_Pow and expr.exp.is_Integer:
        return bool(expr.exp > 0) or facts.holds(expr.base, NOT_ZERO)
    if expr.is_Pow or isinstance(expr, sp.log):
        return facts.holds(expr.args[0], PLUS)
    return expr.is_Atom or expr.is_Add or expr.is_Mul or isinstance(expr, sp.exp)


def _worked_out(expr: Expr, solutions: Mapping[Expr, Expr]) -> Expr:
    """With the closed forms put in, and then the derivatives taken."""
    if not expr.has(AppliedUndef, sp.Derivative):
        return expr
    if isinstance(expr, sp.Derivative):
        result = _worked_out(expr.expr, solutions)
        for x in expr.variables:
            if not x.is_Symbol:
                raise Refused("a derivative is not taken by a symbol")
            result = _derivative(result, x)
        return result
    if hasattr(expr, "bound_symbols") or isinstance(expr, sp.Limit):
        raise Refused("a formula binds a variable of its own")
    arguments = [_worked_out(part, solutions) for part in expr.args]
    for unknown, form in solutions.items():
        if unknown.func == expr.func and len(unknown.args) == len(arguments):
            pairs = list(zip(unknown.args, arguments))
            values = {own: given for own, given in pairs if own.is_Symbol}
            if all(own.xreplace(values) == given for own, given in pairs):
                return _put(_worked_out(form, {}), values)
    return _finite(expr.func(*arguments))


def _put(expr: Expr, values: Mapping[Expr, Expr]) -> Expr:
    """As xreplace, which would let 1/(1/0) pass for 0."""
    if not expr.args or not expr.has(*values):
        return values.get(expr, expr)
    if hasattr(expr, "bound_symbols") or isinstance(expr, sp.Limit | sp.Derivative):
        raise Refused("a formula binds a variable of its own")
    return _finite(expr.func(*(_put(part, values) for part in expr.args)))


def _finite(expr: Expr) -> Expr:
    if expr in (sp.zoo, sp.nan):
        raise Refused("a formula is not defined where it is used")
    return expr


def _derivative(expr: Expr, x: sp.Symbol) -> Expr:
    """Of smooth functions only. An unknown function counts as smooth."""
    if not expr.has(x):
        return sp.S.Zero
    if expr == x:
        return sp.S.One
    kinds = sp.Add | sp.Mul | sp.Pow | sp.exp | sp.log | sp.sin | sp.cos | sp.tanh | AppliedUndef
    if not isinstance(expr, kinds):
        raise Refused(f"`{expr}` was not shown to have a derivative")
    moving = [(place, part) for place, part in enumerate(expr.args) if part.has(x)]
    return sp.Add(*(_partial(expr, place) * _derivative(part, x) for place, part in moving))


def _partial(expr: Expr, place: int) -> Expr:
    """The derivative by one argument."""
    if expr.is_Add:
        return sp.S.One
    if expr.is_Mul:
        return sp.Mul(*expr.args[:place], *expr.args[place + 1 :])
    if expr.is_Pow:
        return expr * (sp.log(expr.base) if place else expr.exp / expr.base)
    if isinstance(expr, AppliedUndef):
        return sp.Function(f"{expr.func.__name__}'{place}")(*expr.args)
    return expr.fdiff()
