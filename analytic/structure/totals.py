"""Linear totals: the quantities that are conserved, or that relax at a constant rate.

    C(t) = w·x(t) + Σ_τ ∫₀^τ e^(−as) G_τ(t − s) ds        obeys        C' = b − aC.

With a = b = 0, C is conserved. Each total gives the characteristic root −a once for each class, and
can stand in for one compartment's equation. That form stays regular as a → 0.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.rational import null_space, row_reduce, tidy
from epiproof.analytic.algebra.terms import is_loss, monomials, undelayed, written_terms
from epiproof.analytic.model.symbols import Sojourn, Var, has_state, steady
from epiproof.analytic.structure.system import System


@dataclass(frozen=True)
class LinearTotal:
    weights: tuple[tuple[Var, Expr], ...]  # w, without its zeros
    rate: Expr  # a
    source: Expr  # b
    memory: tuple[tuple[Expr, Expr], ...]  # (τ, G_τ)
    pivot: Var  # the compartment whose equation the total stands in for

    @property
    def present(self) -> Expr:
        return sp.Add(*(weight * var for var, weight in self.weights))

    @property
    def at_rest(self) -> Expr:
        """C on a constant solution."""
        stored = (Sojourn(self.rate, delay) * steady(inflow) for delay, inflow in self.memory)
        return self.present + sp.Add(*stored)

    @property
    def is_conserved(self) -> bool:
        return self.rate == 0 and self.source == 0

    @property
    def is_growth(self) -> bool:
        """C changes at a constant rate for ever, so there is no equilibrium."""
        return self.rate == 0 and self.source != 0

    @property
    def is_stage(self) -> bool:
        """One compartment holds what entered it during the last τ; compatible data has C = 0."""
        inflows = [inflow for _, inflow in self.memory]
        return (
            len(self.weights) == 1
            and self.source == 0
            and any(is_loss(term) for inflow in inflows for term in written_terms(inflow))
        )


def find_totals(system: System, sinks: Sequence[Var] = ()) -> tuple[LinearTotal, ...]:
    """Independent totals. Pivots come from `sinks` first, and are infected only if need be."""
    backwards = list(reversed(system.compartments))
    order = sorted(backwards, key=lambda x: (x not in sinks, x in system.infected))
    found = [total for rate in _candidate_rates(system) for total in _totals_at(system, rate)]
    found = _without_branching(found, system, sinks)
    found.sort(key=lambda total: (total.rate != 0, not total.is_stage, bool(total.memory)))
    totals: list[LinearTotal] = []
    rows: list[list[Expr]] = []
    for total in found:
        row = [dict(total.weights).get(var, sp.S.Zero) for var in order]
        pivots = {order[column] for column in row_reduce([*rows, row])[1]}
        if fresh := pivots - {known.pivot for known in totals}:
            totals.append(replace(total, pivot=fresh.pop()))
            rows.append(row)
    return tuple(totals)


def _without_branching(
    totals: list[LinearTotal], system: System, sinks: Sequence[Var]
) -> list[LinearTotal]:
    """The share of the infected that ends in each sink gives a total too. It counts no population,
    and holding it would keep some of the first infected out of the disease-free state."""

    def is_branching(total: LinearTotal) -> bool:
        weights = dict(total.weights)
        ends = any(var in weights for var in sinks) and any(x in weights for x in system.infected)
        return ends and not total.memory and not all(w.is_number for w in weights.values())

    dropped = [total for total in totals if total.rate == 0 and is_branching(total)]
    members = {var for total in dropped for var, _ in total.weights}
    summed = sp.Add(*(system.rate[var] for var in members))
    kept = [total for total in totals if total not in dropped]
    if members and all(tidy(c) == 0 for term, c in monomials(summed).items() if term != 1):
        kept.append(
            _total(system, [sp.S(int(x in members)) for x in system.compartments], sp.S.Zero)
        )
    return kept


def _candidate_rates(system: System) -> list[Expr]:
    """0, each compartment's own loss rate, and its loss rate from the whole population."""
    rates = [sp.S.Zero]
    for var, rate in system.rate.items():
        rates.append(-monomials(rate).get(var, sp.S.Zero))
        rates.append(-sp.Add(*(monomials(other).get(var, 0) for other in system.rates)))
    for survival in sp.Tuple(*system.rates).atoms(sp.exp):
        rates += [-survival.args[0] / delay for delay in system.delays if delay.is_Symbol]
    distinct = dict.fromkeys(tidy(rate) for rate in rates if not has_state(rate))
    return [rate for rate in distinct if not any(rate.has(d) for d in system.delays if d.is_Symbol)]


def _totals_at(system: System, rate: Expr) -> Iterator[LinearTotal]:
    size = len(system.compartments)
    balance: dict[Expr, list[Expr]] = defaultdict(lambda: [sp.S.Zero] * size)
    delayed: dict[Expr, list[Expr]] = defaultdict(lambda: [sp.S.Zero] * size)
    for column, (var, expr) in enumerate(system.rate.items()):
        balance[var][column] += rate
        for monomial, coefficient in monomials(expr).items():
            if monomial == 1:
                continue
            present, delay = undelayed(monomial)
            balance[present][column] += coefficient * sp.exp(rate * delay)
            if delay != 0:
                delayed[monomial][column] += coefficient
    basis = null_space(list(balance.values()), size)
    if basis and delayed:
        basis = [*null_space([*balance.values(), *delayed.values()], size), *basis]
        alone = [i for i in range(size) if all(tidy(row[i]) == 0 for row in balance.values())]
        basis = [*([sp.S(int(i == j)) for j in range(size)] for i in alone), *basis]
    for weights in basis:
        # Weights that hold parameters can have poles; only conserved quantities are worth that.
        if rate == 0 or all(weight.is_number for weight in weights):
            yield _total(system, weights, rate)


def _total(system: System, weights: list[Expr], rate: Expr) -> LinearTotal:
    source = sp.S.Zero
    memory: dict[Expr, Expr] = defaultdict(lambda: sp.S.Zero)
    combined = sp.Add(*(weight * expr for weight, expr in zip(weights, system.rates)))
    for monomial, coefficient in monomials(combined).items():
        present, delay = undelayed(monomial)
        if monomial == 1:
            source = tidy(coefficient)
        elif delay != 0:
            memory[delay] += tidy(coefficient * sp.exp(rate * delay)) * present
    used = tuple((var, weight) for var, weight in zip(system.compartments, weights) if weight != 0)
    stored = tuple((delay, inflow) for delay, inflow in memory.items() if inflow != 0)
    return LinearTotal(used, rate, source, stored, pivot=used[0][0])
