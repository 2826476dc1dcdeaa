"""A Lyapunov function, and LaSalle's principle.

Theorem (LaSalle 1960; Hale and Verduyn Lunel 1993, 5.3.1). Let V be continuous on a limit set, with
V' ≤ 0. Each of its solutions comes from, and tends to, solutions on which V' = 0 throughout. If
those have one value of V, then V is constant on all of them, and V' = 0 on the whole set.

V is a sum of integrals ∫m(q)dq of quantities q, of integrals of G over a delay, and of a formula.
V' is minus a sum of terms that are not negative, such as a·g(M) with g(M) = M − 1 − ln M
(Korobeinikov 2004, Math. Med. Biol. 21, 75; McCluskey 2010, Nonlinear Anal. RWA 11, 55).

With classes, V is that of one class. Let the coupling be u = Σ C_kj h_j, with θ = u/u* and υ =
h/h*. Then θ_k = Σ P_kj υ_j for a stochastic matrix P, and the classes are weighted with its
stationary distribution, which is positive if C is irreducible (Guo, Li and Shuai 2008, Proc. AMS
136, 2793). By Jensen's inequality g(θ) − g(υ) then sums to 0 or less. For a mean or a sum, θ is the
weighted sum of υ, so χ(θ)(υ − θ) sums to 0, and a term g(θ) has the derivative (1 − 1/θ)υ'.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import (
    TIME,
    Mix,
    Var,
    has_state,
    shifted,
    states,
    varies_by_class,
)
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.limit_set import LimitSet
from epiproof.verify.checker.polynomials import coefficients, factors
from epiproof.verify.checker.premises import Premises
from epiproof.verify.checker.region import derivative_of
from epiproof.verify.checker.signs import NOT_MINUS, NOT_ZERO, PLUS
from epiproof.verify.checker.smoothness import at, require_defined, require_no_switch

LEVEL = Var("y", "constant")  # the variable of a multiplier m
V = sp.Function("V")(TIME)
_ZERO = sp.S.Zero
_MAX_ROUNDS = 200


def volterra(ratio: Expr) -> Expr:
    return ratio - 1 - sp.log(ratio)


def lasalle(known: LimitSet, premises: Premises, hints: Hints) -> LimitSet:
    if hints.get("formula"):
        known = replace(known, facts=known.facts.joined(premises.facts))
    setting, facts, plain = known.setting, known.facts, known.setting.equations.plain
    slope, parts = _ZERO, []
    for quantity, multiplier in (map(plain, pair) for pair in hints["potentials"]):
        _require_smooth(quantity, facts)
        span = facts.assuming([(LEVEL, PLUS)]) if facts.holds(quantity, PLUS) else facts
        _require_smooth(multiplier, span, lambda part: part.has(LEVEL))
        if has_state(multiplier) or quantity.has(LEVEL):
            raise Refused("a multiplier depends on more than its own quantity")
        slope += multiplier.xreplace({LEVEL: quantity}) * known.change(quantity)
        parts.append(sp.Integral(multiplier, (LEVEL, at(quantity, known.target), quantity)))
    used = [plain(quantity) for quantity, _ in hints["potentials"]]
    for integrand, length in (map(plain, pair) for pair in hints["memories"]):
        _require_smooth(integrand, facts)
        if length not in setting.lags or any(x.is_delayed for x in states(integrand)):
            raise Refused(f"{length} is not a delay of the model")
        slope += integrand - shifted(integrand, length)
        parts.append(sp.Integral(shifted(integrand, LEVEL), (LEVEL, 0, length)))
        used.append(integrand)
    if (formula := plain(hints.get("formula", 0))) != 0:
        _require_smooth(formula, facts)
        slope, parts, used = slope + known.change(formula), [*parts, formula], [*used, formula]
    exchanged = _ZERO
    if hints.get("classes"):
        shared, exchanged, own, summand = _across_classes(known, hints["classes"])
        slope, parts, used = slope + shared, [*parts, own], [*used, summand]
    elif any(x.role == "coupling" for x in states(at(slope, known.settled))):
        raise Refused("the classes' functions were not weighted")
    steady = {x: at(known.rate(x), known.target) for x, _ in hints["steady"] if x in setting.rates}
    resting = [(steady[x], plain(multiplier)) for x, multiplier in hints["steady"]]
    losses, vanishing = dissipation(
        slope - exchanged, hints, resting, facts, lambda e: known.reduced(plain(e)), plain
    )
    result = _where_constant(known, vanishing)
    if states(result.reduced(sp.Tuple(*used))):
        raise Refused("LaSalle's principle was not completed: V' = 0 on more than the equilibrium")
    weighted = " summed over the classes with positive weights," if hints.get("classes") else ""
    known = known.saying(f"Take this function,{weighted}", (V, "=", sp.Add(*parts)))
    known = known.saying(
        "By the steady equations its derivative is minus a sum of terms that are not negative:",
        (derivative_of(V), "<=" if hints.get("classes") else "=", -losses),
    )
    fresh = [x for x in setting.rates if x in result.settled and x not in known.settled]
    text = "Where they vanish for all time, and so by LaSalle's principle in the limit,"
    return known.saying(text, *((x, "=", known.target[x]) for x in fresh)).settling(result.settled)


def _require_smooth(
    expr: Expr, facts: Facts, moves: Callable[[sp.Basic], bool] = has_state
) -> None:
    require_no_switch(expr, moves)
    require_defined(expr, facts, moves)
    if expr.has(TIME):
        raise Refused("the function changes with time")


def _across_classes(known: LimitSet, hints: Hints) -> tuple[Expr, Expr, Expr, Expr]:
    """The derivative of the term in θ, what sums to 0 or less, that term, and the summand."""
    setting, u = known.setting, hints["coupling"]
    jensen, own, exchange = (
        setting.equations.plain(hints[key]) for key in ("jensen", "own", "exchange")
    )
    summand = setting.field[u]
    if any(x.is_delayed or x.role == "coupling" for x in states(summand)) or not known.is_generic:
        raise Refused("the coupling is not a sum of the present compartments")
    summand = known.reduced(summand)
    level = known.reduced(at(summand, known.target))
    known.facts.require(summand * level, PLUS, "the coupling's summand is positive")
    known.facts.require(u * known.target[u], PLUS, "the coupling is positive")
    known.facts.require(jensen, NOT_MINUS, "Jensen's inequality is used the right way round")
    if not known.reaches_every_class(u):
        raise Refused("it was not shown that the coupling links all classes")
    is_mix = isinstance(setting.couplings[u], Mix)
    if (
        any(map(varies_by_class, (jensen, own, exchange)))
        or has_state(jensen)
        or has_state(own)
        or (is_mix and (own != 0 or exchange != 0))
    ):
        raise Refused("a weight of the coupling differs between classes")
    _require_smooth(sp.Tuple(jensen, own, exchange, summand), known.facts)
    theta, upsilon = u / known.target[u], summand / level
    shared = own * (1 - 1 / theta) * known.change(summand) / level
    exchanged = jensen * (volterra(theta) - volterra(upsilon)) + exchange * (upsilon - theta)
    return shared, exchanged, own * volterra(theta), summand if own != 0 else _ZERO


def dissipation(
    slope: Expr,
    hints: Hints,
    resting: list[tuple[Expr, Expr]],
    facts: Facts,
    reduced: Callable[[Expr], Expr],
    plain: Callable[[Expr], Expr],
) -> tuple[Expr, list[Expr]]:
    """Checks that −slope is the sum of the hints `volterra` and `signed`, up to multiples of
    expressions that are 0. Gives that sum, and what vanishes with it."""
    total, vanishing = _ZERO, []
    for weight, ratio in (map(plain, pair) for pair in hints["volterra"]):
        require_defined(sp.Tuple(weight, ratio), facts)
        facts.require(weight, NOT_MINUS, f"the weight of g({ratio}) is not negative")
        facts.require(ratio, PLUS, f"{ratio} is positive")
        total += weight * volterra(ratio)
        vanishing.append(weight * (ratio - 1))
    for term in map(plain, hints["signed"]):
        require_defined(term, facts)
        facts.require(term, NOT_MINUS, "the derivative of V is not positive")
        total += term
        vanishing.append(term)
    require_defined(sp.Tuple(*(multiplier for _, multiplier in resting)), facts)
    gap = slope + total - sp.Add(*(zero * multiplier for zero, multiplier in resting))
    if not facts.is_zero(_with_simple_logs(reduced(gap))):
        raise Refused("the derivative of V is not the sum that the certificate gives")
    return total, vanishing


class _Logarithm(sp.Function):
    """ln|p|, as an atom."""


def _with_simple_logs(expr: Expr) -> Expr:
    """ln M as the sum of ln|p| over the factors p of M."""
    logs = {}
    for log in expr.atoms(sp.log):
        parts = [(abs(b) if b.is_Rational else b, power) for b, power in factors(log.args[0])]
        number = sp.Mul(*(b**power for b, power in parts if b.is_Rational))
        others = [(b, power) for b, power in parts if not b.is_Rational]
        primes = sp.factorrat(number, limit=1000).items()
        logs[log] = sp.Add(*(power * _Logarithm(base) for base, power in (*primes, *others)))
    return expr.xreplace(logs)


def _where_constant(known: LimitSet, equations: list[Expr]) -> LimitSet:
    """What follows on solutions on which these expressions are 0 for all time, as at the target."""
    smooth = [e for e in equations if all(x.role == "compartment" for x in states(e))]
    implied: list[Expr] = []
    for equation in smooth:
        if (single := _only_factor(known.reduced(equation), known.facts)) is not None:
            require_no_switch(single)
            if single.is_polynomial(*states(single)) and len({x.lag for x in states(single)}) == 1:
                implied += [single, known.change(single)]
    for _ in range(_MAX_ROUNDS):
        resting = [known.rate(x) for x in known.setting.rates if x in known.settled]
        found = _at_target(known, [*equations, *resting, *implied])
        if not found:
            break
        known = known.settling(found)
    return known


def _at_target(known: LimitSet, equations: list[Expr]) -> dict[Expr, Expr]:
    """A quantity that the equations hold at the target, after eliminating others."""
    pending = [known.reduced(e - at(e, known.target)) for e in equations]
    while True:
        linear: list[tuple[int, int, Var, Expr]] = []
        for equation in pending:
            if (single := _only_factor(equation, known.facts)) is None:
                continue
            for x in states(single):
                parts = coefficients(single, x)
                if parts is not None and len(parts) == 2 and known.facts.holds(parts[1], NOT_ZERO):
                    if len(states(single)) == 1:
                        return {x.present: known.target[x.present]}
                    linear.append(
                        (len(sp.Add.make_args(single)), len(linear), x, -parts[0] / parts[1])
                    )
        if not linear:
            return {}
        *_, x, value = min(linear)
        pending = [known.facts.simplified(e.xreplace({x: value})) for e in pending]


def _only_factor(equation: Expr, facts: Facts) -> Expr | None:
    parts = [base for base, power in factors(facts.prepared(equation)) if power > 0]
    possible = [part for part in parts if not facts.holds(part, NOT_ZERO)]
    return possible[0] if len(possible) == 1 and has_state(possible[0]) else None
