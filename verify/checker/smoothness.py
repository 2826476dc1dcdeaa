"""Where an expression is defined, and where it may be differentiated."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import Reduction, has_state, states, varies_by_class
from epiproof.verify.checker.certificate import Refused
from epiproof.verify.checker.conditions import (
    SWITCHES,
    branches,
    facts_from,
    in_this_class,
    opposite,
)
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.signs import NOT_MINUS, NOT_ZERO, PLUS

Moves = Callable[[sp.Basic], bool]
_MAX_SELECTIONS = 64


def require_defined(expr: sp.Basic, facts: Facts, moves: Moves | None = None) -> None:
    """With `moves`, the slope in whatever moves must be finite too."""
    if expr in (sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
        raise Refused("an expression is not a finite real number")
    if isinstance(expr, sp.Piecewise):
        for value, conditions in branches(expr):
            is_fixed = not any(has_state(condition) for condition, _ in conditions)
            inner = facts.in_one_class(conditions) if is_fixed or not moves else facts
            require_defined(value, inner, moves)
        for _, condition in expr.args:
            require_defined(condition, facts)
        return
    if isinstance(expr, Reduction):
        facts = facts.shared or facts
    for part in expr.args:
        require_defined(part, facts, moves)
    if isinstance(expr, sp.log):
        facts.require(expr.args[0], PLUS, f"{expr.args[0]}, under a logarithm, is positive")
    elif isinstance(expr, sp.Pow) and expr.exp.is_Integer:
        if expr.exp < 0:
            facts.require(expr.base, NOT_ZERO, f"the denominator {expr.base} is never 0")
    elif isinstance(expr, sp.Pow) and not facts.holds(expr.base, PLUS):
        facts.require(expr.base, NOT_MINUS, f"{expr.base}, under a power, is not negative")
        facts.require(expr.exp, PLUS, f"{expr} is defined at 0")
        if moves and moves(expr):
            facts.require(expr.exp - 1, NOT_MINUS, f"{expr} has a finite slope at 0")


def switches(expr: sp.Basic, moves: Moves = has_state) -> list[Expr]:
    """Each `if`, `min`, `max` and `abs` whose branch can change with what moves."""
    found = []
    for part in sp.postorder_traversal(expr):
        if isinstance(part, sp.Piecewise):
            if any(moves(condition) for _, condition in part.args):
                found.append(part)
        elif isinstance(part, SWITCHES) and moves(part):
            found.append(part)
    return found


def require_no_switch(expr: sp.Basic, moves: Moves = has_state) -> None:
    for switch in switches(expr, moves):
        raise Refused(f"it was not shown that {switch} keeps to one branch")


def require_no_jump(expr: sp.Basic, moves: Moves = has_state) -> None:
    for switch in switches(expr, moves):
        if isinstance(switch, sp.Piecewise):
            raise Refused(f"it was not shown that {switch} is continuous")


def decided(expr: Expr, facts: Facts) -> Expr:
    """The same function wherever the facts hold, without the switches that they decide."""
    if not expr.has(*SWITCHES):
        return expr
    expr = expr.func(*(decided(part, facts) for part in expr.args))
    if isinstance(expr, sp.Piecewise):
        possible = [pair for pair in expr.args if not facts.is_true(opposite(pair[1]))]
        if possible and (len(possible) == 1 or _is_everywhere(possible[0], possible[1], facts)):
            return possible[0][0]
    elif isinstance(expr, SWITCHES):
        for value, conditions in branches(expr):
            if all(facts.holds(*condition) for condition in conditions):
                return value
    return expr


def _is_everywhere(first: sp.Tuple, second: sp.Tuple, facts: Facts) -> bool:
    """Whether the first branch holds, or misses only x = 0, where the other agrees with it."""
    if facts.is_true(first[1]):
        return True
    if second[1] != sp.true or not isinstance(first[1], sp.Gt | sp.Lt):
        return False
    gap = first[1].gts - first[1].lts
    if not gap.is_Symbol or not facts.holds(gap, NOT_MINUS):
        return False
    try:
        require_defined(first[0], facts)
        return facts.is_zero(in_this_class(first[0] - second[0], {gap: sp.S.Zero}))
    except Refused:
        return False


def selections(expr: Expr, moves: Moves = has_state) -> Iterator[Expr]:
    """The expression with each choice of branches, whether or not it can occur."""
    found = switches(expr, moves)
    if 2 ** len(set(found)) > _MAX_SELECTIONS:
        raise Refused("there are too many switches")
    if not found:
        yield expr
        return
    if varies_by_class(found[-1]) and any(total.has(found[-1]) for total in expr.atoms(Reduction)):
        raise Refused(f"the classes may take different branches of {found[-1]}")
    for value, _ in branches(found[-1]):
        yield from selections(expr.xreplace({found[-1]: value}), moves)


def at(expr: sp.Basic, state: Mapping[Expr, Expr]) -> sp.Basic:
    """On the constant solution with these values."""
    return expr.xreplace({x: state[x.present] for x in states(expr) if x.present in state})


def near(expr: Expr, state: Mapping[Expr, Expr], facts: Facts) -> Expr:
    """The smooth function that the expression is on a neighbourhood of the state."""
    while found := switches(expr):
        expr = expr.xreplace({found[0]: _branch_near(found[0], state, facts)})
    require_defined_at(expr, state, facts, lambda _: True)
    return expr


def require_defined_at(
    expr: sp.Basic, state: Mapping[Expr, Expr], facts: Facts, moves: Moves | None = None
) -> None:
    """Before the values are put in, since sympy takes 1/(1/0) for 0."""
    for part in sp.postorder_traversal(expr):
        if isinstance(part, sp.Pow | sp.log) and has_state(part):
            arguments = (at(argument, state) for argument in part.args)
            require_defined(part.func(*arguments, evaluate=False), facts, moves)


def _branch_near(switch: Expr, state: Mapping[Expr, Expr], facts: Facts) -> Expr:
    def is_strictly(conditions: list) -> bool:
        return all(
            facts.holds(at(gap, state), signs - {0} if has_state(gap) else signs)
            for gap, signs in conditions
        )

    if not isinstance(switch, sp.Piecewise):
        choices = branches(switch)
    else:
        choices, earlier = [], sp.true
        for value, condition in switch.args:
            parts = sp.And.make_args(sp.And(earlier, condition))
            if all(isinstance(part, sp.Rel) for part in parts):
                choices.append((value, [fact for part in parts for fact in facts_from(part)]))
            earlier = sp.And(earlier, opposite(condition))
    for value, conditions in choices:
        if is_strictly(conditions):
            return value
    raise Refused(f"it was not shown that {switch} keeps to one branch near the equilibrium")


def slopes(expr: Expr, state: Mapping[Expr, Expr], facts: Facts) -> dict[Expr, Expr]:
    """The derivative by each quantity, present or delayed, where it is not 0 at the state."""
    expr = near(expr, state, facts)
    found = {x: facts.simplified(at(expr.diff(x), state)) for x in states(expr)}
    return {x: slope for x, slope in found.items() if slope != 0}
