"""The model's own equations, without definitions, and with a name for each coupling.

    x_k' = f(x_k, u)        u = a mean, a sum or a mix of h(x_k)

Both x and u may be delayed.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import count

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import (
    TIME,
    Mix,
    Reduction,
    Var,
    has_state,
    shifted,
    states,
    variables,
)
from epiproof.verify.checker.certificate import Refused


class Equations:
    """`fixed` holds values to put in for parameters. `couplings` is in order of dependence."""

    def __init__(self, model: Model, fixed: Mapping[sp.Symbol, Expr] | None = None) -> None:
        self.model, self.fixed = model, dict(fixed or {})
        self.couplings: dict[Var, Reduction] = {}
        rates = map(self.plain, model.equations)
        self.rates = {x: self.coupled(rate) for x, rate in zip(model.compartments, rates)}
        self.history = dict(zip(model.compartments, map(self.plain, model.initial)))

    def plain(self, expr: sp.Basic) -> sp.Basic:
        """Without definitions, and at the fixed values."""
        expr = self.model.without_definitions(sp.S(expr))
        delayed = [var for var in variables(expr) if var.is_delayed]
        lags = {var: var.through(var.kernel.mapped(self._length)) for var in delayed}
        return expr.xreplace(lags).xreplace(self.fixed)

    def _length(self, lag: Expr) -> Expr:
        return sp.expand(self.model.without_definitions(lag).xreplace(self.fixed))

    def coupled(self, expr: Expr) -> Expr:
        if not expr.args or not has_state(expr) or not expr.has(Reduction):
            return expr
        expr = expr.func(*map(self.coupled, expr.args))
        if not isinstance(expr, Expr):
            return expr
        return sp.Mul(*map(self._named, sp.Mul.make_args(expr)))

    def _named(self, expr: Expr) -> Expr:
        if not isinstance(expr, Reduction) or not has_state(expr):
            return expr
        lags = {var.lag for var in states(expr)}
        lag = lags.pop() if len(lags) == 1 else sp.S.Zero
        present = shifted(expr, -lag)
        for symbol, known in self.couplings.items():
            if known == present:
                return symbol.delayed(lag)
        own = dict((*self.model.parameters, *self.model.definitions))
        taken = {str(symbol) for symbol in (*own, *self.model.compartments, *self.couplings)}
        label = next(name for number in count(1) if (name := f"u_{number}") not in taken)
        symbol = Var(label, "coupling", isinstance(present, Mix))
        self.couplings[symbol] = present
        return symbol.delayed(lag)

    def uncoupled(self, expr: Expr) -> Expr:
        """With each coupling written as its sum over classes."""
        while used := [var for var in states(expr) if var.present in self.couplings]:
            expr = expr.xreplace({u: shifted(self.couplings[u.present], u.lag) for u in used})
        return expr

    def on_history(self, expr: Expr) -> Expr:
        """An expression of the state, as a function of t ≤ 0."""
        expr = self.uncoupled(expr)
        return expr.xreplace({x: shifted(self.history[x.present], x.lag) for x in states(expr)})

    def require_autonomous(self) -> None:
        if any(expr.has(TIME) for expr in (*self.rates.values(), *self.couplings.values())):
            raise Refused("the equations change with time")
