"""Volterra functions, V = Σ c_i x_i* g(x_i/x_i*), with their weights from a linear program.

Write a rate as Σ a_m M_m, where each M_m is a product of states divided by its value at the
equilibrium, so that Σ a_m = 0. With u = x/x*, the derivative of x* g(u) is Σ a_m (g(M_m) −
g(M_m/u)). So V' is a sum of terms g(M), whose coefficients are linear in c and must not be
positive. Before that, a delayed M is traded for the present one by an integral, and a saturating M
for the u that it lags behind, through g(u) = g(M) + g(u/M) + (M − 1)(u/M − 1).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.terms import monomials, undelayed
from epiproof.analytic.model.symbols import Var, states
from epiproof.verify.checker.certificate import Hints
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.limit_set import LimitSet
from epiproof.verify.checker.rules.lyapunov import LEVEL, volterra
from epiproof.verify.checker.signs import NOT_MINUS
from epiproof.verify.checker.smoothness import at
from epiproof.verify.prover.attempt import SampleValues
from epiproof.verify.prover.weights import Form, added, solve_weights, weighed

_ONE = sp.S.One


class _Derivative:
    """V', as terms g(M) and terms that are not positive. Each has a linear form in the weights."""

    def __init__(self, target: Mapping[Expr, Expr], facts: Facts) -> None:
        self.target, self.facts = target, facts
        self.terms: dict[Expr, Form] = defaultdict(dict)
        self.losses: list[tuple[Expr, Form]] = []
        self.memories: list[tuple[Expr, Expr, Form]] = []
        self.steady: list[tuple[Var, Expr, int]] = []

    def ratio(self, product: Expr) -> Expr:
        return product / at(product, self.target)

    def add(self, product: Expr, form: Form, factor: Expr | int = 1) -> None:
        """The term g of this product's ratio."""
        if states(product):
            key = sp.Mul(*(f for f in sp.Mul.make_args(product) if states(f)))
            self.terms[key] = added(self.terms[key], form, factor)

    def add_equation(self, x: Var, rate: Expr, place: int, scale: Expr, balances: bool) -> None:
        """For the integral of 1 − 1/σ, where σ is the ratio of `scale`. If it `balances`, the
        steady equation stands in for the compartment's own linear loss."""
        terms, sigma = dict(monomials(rate)), self.ratio(scale)
        for product in [m for m in terms if states(m) == [x] and m != x]:
            crowding = terms[product] * (product - x * at(product / x, self.target))
            if self.facts.holds(-(1 - 1 / sigma) * crowding, NOT_MINUS):
                self.losses.append((-(1 - 1 / sigma) * crowding, {place: _ONE}))
                terms[x] = terms.get(x, 0) + terms.pop(product) * at(product / x, self.target)
        fluxes = {m: c * at(m, self.target) for m, c in terms.items()}
        multiplier = sp.log(sigma)
        if balances:
            fluxes[x] = fluxes.get(x, 0) - sum(fluxes.values())
            multiplier = (1 - 1 / sigma) * self.ratio(x)
        for product, flux in fluxes.items():
            self.add(product, {place: flux})
            self.add(product / scale, {place: -flux})
        self.steady.append((x, multiplier, place))

    def trade_delays(self) -> None:
        for product in list(self.terms):
            present, lag = undelayed(product)
            if lag != 0:
                form = self.terms.pop(product)
                self.memories.append((volterra(self.ratio(present)), lag, form))
                self.add(present, form)

    def trade_saturation(self) -> list[Form]:
        """Gives the forms that must not be positive for the trades to be right."""
        conditions = []
        for product in list(self.terms):
            if all(
                f.as_base_exp()[0].is_Symbol and f.as_base_exp()[1].is_Integer
                for f in sp.Mul.make_args(product)
            ):
                continue
            for x in states(product):
                between = (self.ratio(product) - 1) * (self.ratio(x / product) - 1)
                if self.facts.holds(between, NOT_MINUS):
                    form = self.terms.pop(product)
                    self.add(x, form)
                    self.add(x / product, form, -1)
                    self.losses.append((self.facts.simplified(between), form))
                    conditions.append(added({}, form, -1))
                    break
        return conditions

    def hints(self, weights: list[Expr]) -> Hints:
        def nonzero(pairs: list[tuple[Expr, Form]]) -> list[tuple[Expr, Expr]]:
            valued = [(part, weighed(form, weights, self.facts)) for part, form in pairs]
            return [(part, value) for part, value in valued if value != 0]

        return {
            "volterra": [[-a, self.ratio(m)] for m, a in nonzero(list(self.terms.items()))],
            "signed": [a * loss for loss, a in nonzero(self.losses)],
            "memories": [
                [a * g, lag]
                for (g, lag), a in nonzero([((g, lag), f) for g, lag, f in self.memories])
            ],
            "steady": [[x, weights[place] * multiplier] for x, multiplier, place in self.steady],
        }


def volterra_functions(
    known: LimitSet, rates: dict[Var, Expr], sample: SampleValues
) -> Iterator[Hints]:
    setting = known.setting
    compartments = [x for x in rates if x in setting.rates]
    couplings = [x for x in rates if x in setting.couplings]
    if len(couplings) > 1 or not compartments:
        return
    saturating = {x: _saturating_scale(known, x, rates[x]) for x in compartments}
    seen = []
    for scales in ({x: x for x in compartments}, saturating):
        for balanced in (setting.infected, compartments):
            found = _function(known, rates, scales, balanced, sample)
            if found and found not in seen:
                seen.append(found)
                yield found


def _saturating_scale(known: LimitSet, x: Var, rate: Expr) -> Expr:
    """The incidence as a function of the susceptibles alone, where it is not linear in them."""
    for product in monomials(rate) if x not in known.setting.infected else ():
        others = {y: known.target[y.present] for y in states(product) if y != x}
        if others and product.has(x) and (product / x).has(x):
            return product.xreplace(others)
    return x


def _function(
    known: LimitSet,
    rates: dict[Var, Expr],
    scales: dict[Var, Expr],
    balanced: list[Var],
    sample: SampleValues,
) -> Hints | None:
    slope = _Derivative(known.target, known.facts)
    for place, (x, scale) in enumerate(scales.items()):
        slope.add_equation(x, rates[x], place, scale, x in balanced)
    count, classes = len(scales), None
    unit = next(place for place, x in enumerate(scales) if x in known.setting.infected)
    for u in (x for x in rates if x not in scales):
        # Jensen's inequality takes g(θ) away, and gives back the terms of the summand.
        unit, count, summand = count, count + 1, rates[u]
        slope.add(u, {unit: -_ONE})
        for x, coefficient in monomials(summand).items():
            share = at(coefficient * x / summand, known.target)
            slope.add(x, {unit: share})
            slope.add(known.facts.simplified(x / summand), {unit: -share})
        classes = {"coupling": u, "jensen": _ONE, "own": sp.S.Zero, "exchange": sp.S.Zero}
    slope.trade_delays()
    conditions = slope.trade_saturation()
    conditions += [*slope.terms.values(), *({place: -_ONE} for place in range(count))]
    conditions = [
        {j: e for j, c in form.items() if (e := known.facts.simplified(c)) != 0}
        for form in conditions
    ]
    weights = solve_weights(
        count, [], [form for form in conditions if form], unit, sample, known.facts
    )
    if weights is None:
        return None
    potentials = [
        [x, weight * (1 - 1 / slope.ratio(scale).xreplace({x: LEVEL}))]
        for (x, scale), weight in zip(scales.items(), weights)
        if weight != 0
    ]
    return {
        "move": "lyapunov",
        "potentials": potentials,
        "classes": classes,
        **slope.hints(weights),
    }


def by_infection(expr: Expr, infected: list[Var], facts: Facts) -> list[Expr]:
    """Its terms, gathered by the infected compartments that they hold."""
    groups: dict[tuple[Var, ...], Expr] = defaultdict(lambda: sp.S.Zero)
    for product, coefficient in monomials(expr).items():
        groups[tuple(x for x in infected if product.has(x))] += coefficient * product
    return [term for term in map(facts.simplified, groups.values()) if term != 0]


def decompositions(
    function: Expr, slope: Expr, rates: dict[Var, Expr], target: Mapping[Expr, Expr], facts: Facts
) -> Iterator[Hints]:
    """Ways to see that a given function's derivative is not positive: as it stands; or, for a sum
    of Volterra terms, as terms g(M)."""
    yield {"volterra": [], "signed": [-slope], "steady": []}
    if absent := [x for x in rates if target.get(x) == 0]:
        yield {"volterra": [], "signed": by_infection(-slope, absent, facts), "steady": []}
    if not rates or any(target.get(x, 0) == 0 for x in rates):
        return
    weights = [facts.simplified(function.diff(x) / (1 - target[x] / x)) for x in rates]
    if not states(*weights):
        for balanced in (False, True):
            found = _Derivative(target, facts)
            for place, (x, rate) in enumerate(rates.items()):
                found.add_equation(x, rate, place, x, balanced)
            found.trade_saturation()
            yield {key: value for key, value in found.hints(weights).items() if key != "memories"}
