"""Linear totals: the quantities that are conserved, or that relax at a constant rate.

    C(t) = w·x(t) + Σ_τ ∫₀^τ e^(−as) G_τ(t − s) ds        obeys        C' = b − aC.

With a = b = 0, C is conserved. Each total gives the characteristic root −a once for each class, and
can stand in for one compartment's equation. That form stays regular as a → 0.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations, islice

import networkx as nx
import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.linear import GenericPoint, constant_null_space, independent_columns
from epiproof.analytic.algebra.partial_fractions import is_divisor, with_independent_terms
from epiproof.analytic.algebra.rational import is_zero, null_space, tidy
from epiproof.analytic.algebra.terms import is_loss, monomials, undelayed, written_terms
from epiproof.analytic.model.symbols import Sojourn, Var, has_state, steady
from epiproof.analytic.structure.system import System

_MAX_TALLY_TRIALS = 200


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
    found = [total for rate in _possible_rates(system) for total in _totals_at(system, rate, sinks)]
    found.sort(key=lambda total: (total.rate != 0, not total.is_stage, bool(total.memory)))
    totals: list[LinearTotal] = []
    rows: list[list[Expr]] = []
    for total in found:
        weights = dict(total.weights)
        row = [weights.get(var, sp.S.Zero) for var in order]
        pivots = {order[column] for column in independent_columns([*rows, row])}
        if fresh := pivots - {known.pivot for known in totals}:
            totals.append(replace(total, pivot=fresh.pop()))
            rows.append(row)
    return tuple(totals)


@lru_cache(maxsize=256)
def _terms(system: System) -> list[dict[Expr, Expr]]:
    """Of each rate. As typed, unless a compartment's own loss stands over a denominator: terms
    such as I/(1 + I) and I²/(1 + I) are then not independent of I."""
    typed = [monomials(rate) for rate in system.rates]
    for terms in typed:
        if len(terms) > 1 and all(any(map(is_divisor, sp.Mul.make_args(m))) for m in terms):
            return with_independent_terms(system.rates)
    return typed


def _candidate_rates(system: System) -> list[Expr]:
    """0, each compartment's own loss rate, and its loss rate from the whole population."""
    rates = [sp.S.Zero]
    parts = _terms(system)
    for var, own in zip(system.compartments, parts):
        rates.append(-own.get(var, sp.S.Zero))
        rates.append(-sp.Add(*(other[var] for other in parts if var in other)))
    for survival in sorted(sp.Tuple(*system.rates).atoms(sp.exp), key=sp.default_sort_key):
        rates += [-survival.args[0] / delay for delay in system.delays if delay.is_Symbol]
    distinct = dict.fromkeys(tidy(rate) for rate in rates if not has_state(rate))
    return [rate for rate in distinct if not any(rate.has(d) for d in system.delays if d.is_Symbol)]


def _possible_rates(system: System) -> list[Expr]:
    """Without the candidates at which the conditions on w have full rank at one point."""
    rates, size = _candidate_rates(system), len(system.compartments)
    if system.delays:  # the conditions are then not linear in the rate
        return rates
    rows = _conditions(system, sp.S.Zero)[0]
    own = [[sp.S.One if x == term else sp.S.Zero for x in system.compartments] for term in rows]
    point = GenericPoint([*rates, *(entry for row in rows.values() for entry in row)])
    fixed, scaled = point.matrix(list(rows.values()), size), point.matrix(own, size)
    return [rate for rate in rates if (fixed + scaled * point.value(rate)).rank() < size]


def _conditions(system: System, rate: Expr) -> tuple[dict[Expr, list[Expr]], list[list[Expr]]]:
    """For each product of states, a row that w must annihilate; and the rows that it must
    annihilate as well if the total is to have no memory."""
    size = len(system.compartments)
    balance: dict[Expr, list[Expr]] = defaultdict(lambda: [sp.S.Zero] * size)
    delayed: dict[Expr, list[Expr]] = defaultdict(lambda: [sp.S.Zero] * size)
    for column, (var, terms) in enumerate(zip(system.compartments, _terms(system))):
        balance[var][column] += rate
        for monomial, coefficient in terms.items():
            if monomial == 1:
                continue
            present, delay = undelayed(monomial)
            balance[present][column] += coefficient * sp.exp(rate * delay)
            if delay != 0:
                delayed[monomial][column] += coefficient
    return balance, list(delayed.values())


def _totals_at(system: System, rate: Expr, sinks: Sequence[Var]) -> Iterator[LinearTotal]:
    size = len(system.compartments)
    conditions, delayed = _conditions(system, rate)
    balance = list(conditions.values())

    def solutions(rows: list[list[Expr]]) -> list[list[Expr]]:
        # Weights that hold parameters can have poles; only conserved quantities are worth that.
        return _conserved(rows, system, sinks) if rate == 0 else constant_null_space(rows, size)

    basis = solutions(balance)
    if basis and delayed:
        alone = [i for i in range(size) if all(is_zero(row[i]) for row in balance)]
        units = [[sp.S(int(i == j)) for j in range(size)] for i in alone]
        basis = [*units, *solutions([*balance, *delayed]), *basis]
    for weights in basis:
        yield _total(system, weights, rate)


def _conserved(rows: list[list[Expr]], system: System, sinks: Sequence[Var]) -> list[list[Expr]]:
    """The null space, but for the totals that follow the infected into several sinks.

    The share of them that ends in each sink gives a total. It counts no population, and holding it
    would keep some of the first infected out of the disease-free state. So where such totals
    overlap, the size of that population stands for them all.
    """
    names, size = system.compartments, len(system.compartments)
    # With the sinks last, each vector of the basis holds at most one sink that others do not.
    order = sorted(range(size), key=lambda i: names[i] in sinks)
    reordered = [[row[i] for i in order] for row in rows]
    basis = constant_null_space(reordered, size)
    if len(basis) + len(independent_columns(reordered)) < size:
        basis = null_space(reordered, size)
    vectors = [{names[i]: w for i, w in zip(order, vector) if w != 0} for vector in basis]
    ending = [v for v in vectors if v.keys() & set(sinks)]
    overlaps = nx.Graph()
    for vector in ending:
        nx.add_path(overlaps, vector)
    kept = [vector for vector in vectors if vector not in ending]
    for members in nx.connected_components(overlaps):
        block = [vector for vector in ending if vector.keys() <= members]
        if members & set(system.infected):
            block = _population(members, rows, system, sinks)
        kept += block
    return [[vector.get(var, sp.S.Zero) for var in names] for vector in kept]


def _population(
    members: set[Var], rows: list[list[Expr]], system: System, sinks: Sequence[Var]
) -> list[dict[Var, Expr]]:
    """The conserved sums of the members, less the fewest sinks, which count some people twice."""
    columns = {var: i for i, var in enumerate(system.compartments) if var in members}
    ends = [var for var in reversed(sinks) if var in members]
    choices = (left for count in range(len(ends)) for left in combinations(ends, count))
    for tallies in islice(choices, _MAX_TALLY_TRIALS):
        counted = [var for var in columns if var not in tallies]
        if all(is_zero(sp.Add(*(row[columns[var]] for var in counted))) for row in rows):
            return [dict.fromkeys(counted, sp.S.One)]
    return []


def _total(system: System, weights: list[Expr], rate: Expr) -> LinearTotal:
    source = sp.S.Zero
    memory: dict[Expr, Expr] = defaultdict(lambda: sp.S.Zero)
    combined: dict[Expr, Expr] = defaultdict(lambda: sp.S.Zero)
    for weight, terms in zip(weights, _terms(system)):
        for monomial, coefficient in terms.items() if weight != 0 else ():
            combined[monomial] += weight * coefficient
    for monomial, coefficient in combined.items():
        present, delay = undelayed(monomial)
        if monomial == 1:
            source = tidy(coefficient)
        elif delay != 0:
            memory[delay] += tidy(coefficient * sp.exp(rate * delay)) * present
    used = tuple((var, weight) for var, weight in zip(system.compartments, weights) if weight != 0)
    stored = tuple((delay, inflow) for delay, inflow in memory.items() if inflow != 0)
    return LinearTotal(used, rate, source, stored, pivot=used[0][0])
