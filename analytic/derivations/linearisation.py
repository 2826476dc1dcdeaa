"""The Jacobian blocks and the characteristic equation, for one representative class.

The linearisation is block diagonal plus low rank. With the bordered matrix of class k,

    M_k(z) = [ A_k  −U_k ]      A_k(z) = zI − Σ_τ (∂f/∂x(t − τ)) e^(−zτ), and U, V and W likewise
             [ −V_k −W_k ]      from ∂f/∂u, ∂h/∂x and ∂h/∂u,

the determinant lemma gives det Δ(z) = Π_k det A_k · det(I − reduce(W_k + V_k A_k⁻¹ U_k)).
A total with rate a makes a combination of rows divisible by z + a, and that factor is taken out.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import networkx as nx
import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.budget import within_terms
from epiproof.analytic.algebra.rational import (
    RationalFunctions,
    TooLarge,
    determinant,
    solve_linear,
    tidy,
)
from epiproof.analytic.model.symbols import Sojourn, Var, Z, states, steady, varies_by_class
from epiproof.analytic.structure.structure import Structure
from epiproof.analytic.structure.system import System
from epiproof.analytic.structure.totals import LinearTotal

_MAX_FACTORED_TERMS = 1_500  # factoring more is slow, and gives nothing short enough to print


@dataclass(frozen=True)
class MatrixTerm:
    """A term `coefficient · basis(z)` of M_k(z). The basis is z, e^(−zτ) or Sojourn(z + a, τ)."""

    row: int
    column: int
    basis: Expr
    coefficient: Expr


@dataclass(frozen=True, eq=False)
class Linearisation:
    """`reduced` is `full` with the factor z + a of each of `totals` taken out."""

    system: System
    compartments: tuple[Var, ...]
    full: tuple[MatrixTerm, ...]
    reduced: tuple[MatrixTerm, ...]
    totals: tuple[LinearTotal, ...]


def derivative(expr: Expr, var: Var) -> Expr:
    result = expr.diff(var)
    has_symbolic_power = any(not p.exp.is_number and p.base.has(var) for p in result.atoms(sp.Pow))
    return sp.powsimp(result, combine="exp") if has_symbolic_power else result  # finite at 0


def _gradient(expr: Expr, columns: Sequence[Var]) -> Iterator[tuple[int, Var, Expr]]:
    """(column, the term that is varied, derivative at rest)."""
    for var in states(expr):
        if var.present in columns and (slope := steady(derivative(expr, var))) != 0:
            yield columns.index(var.present), var, slope


def _sources(system: System, compartments: Sequence[Var]) -> list[Expr]:
    summands = (coupling.scale * coupling.summand for coupling in system.couplings)
    return [*(system.rate[var] for var in compartments), *summands]


@lru_cache(maxsize=256)
def jacobians(system: System) -> dict[Expr, sp.ImmutableMatrix]:
    """For each delay, the derivatives of (f, h) by (x, u), with couplings as plain symbols."""
    columns = list(system.copies)
    blocks = {sp.S.Zero: sp.zeros(len(columns))}
    for row, source in enumerate(_sources(system, system.compartments)):
        for column, term, slope in _gradient(source, columns):
            blocks.setdefault(term.lag, sp.zeros(len(columns)))[row, column] = slope
    return {delay: sp.ImmutableMatrix(block) for delay, block in blocks.items()}


@lru_cache(maxsize=512)
def linearisation(structure: Structure, infected_only: bool = False) -> Linearisation:
    """Of the whole system, or of the infected compartments with the others held still."""
    system = structure.core
    compartments = system.infected if infected_only else system.compartments
    columns = [*compartments, *(coupling.symbol for coupling in system.couplings)]
    full = [MatrixTerm(i, i, Z, sp.S.One) for i in range(len(compartments))]
    for row, source in enumerate(_sources(system, compartments)):
        full += [
            MatrixTerm(row, j, term.transform(Z), -slope)
            for j, term, slope in _gradient(source, columns)
        ]
    totals = tuple(
        total
        for total in structure.totals
        if all(var in compartments for var, _ in total.weights)
        and not (total.memory and varies_by_class(total.rate))
    )
    replaced = {columns.index(total.pivot): total for total in totals}
    reduced = [entry for entry in full if entry.row not in replaced]
    for row, total in replaced.items():
        reduced += [
            MatrixTerm(row, columns.index(var), sp.S.One, weight) for var, weight in total.weights
        ]
        for length, inflow in total.memory:
            reduced += [
                MatrixTerm(row, j, Sojourn(Z + total.rate, length), slope)
                for j, term, slope in _gradient(inflow, columns)
                if not term.is_delayed
            ]
    return Linearisation(system, compartments, tuple(full), tuple(reduced), totals)


@lru_cache(maxsize=256)
def balance_entries(structure: Structure) -> tuple[MatrixTerm, ...]:
    """The bordered matrix of Newton's method for the steady equations."""
    system = structure.core
    sources = [*structure.balance, *map(steady, _sources(system, ()))]
    return tuple(
        MatrixTerm(row, column, sp.S.One, -slope)
        for row, source in enumerate(sources)
        for column, _, slope in _gradient(source, list(system.copies))
    )


@dataclass(frozen=True)
class Characteristic:
    """det Δ(z) = Π_k [Π common · class_factor_k] · det(coupling_matrix), up to a constant."""

    common: tuple[tuple[Expr, int], ...]  # factors that are the same for all classes, with powers
    class_factor: Expr
    coupling_matrix: sp.ImmutableMatrix | None  # None if a contact matrix is not of low rank


def bordered(entries: Sequence[MatrixTerm], size: int) -> sp.Matrix:
    matrix = sp.zeros(size)
    for entry in entries:
        matrix[entry.row, entry.column] += entry.coefficient * entry.basis
    return matrix


@lru_cache(maxsize=512)
def characteristic(
    structure: Structure, at: tuple[tuple[Var, Expr], ...] = ()
) -> Characteristic | None:
    """In factored form, with the values `at` put in. None if that takes too much work; the
    determinant of the Jacobian blocks then stands."""
    try:
        return within_terms(lambda: _factored(linearisation(structure), dict(at)))
    except (TooLarge, ZeroDivisionError):
        return None


def _factored(linear: Linearisation, values: dict[Var, Expr]) -> Characteristic | None:
    system, size = linear.system, len(linear.compartments)
    matrix = bordered(linear.reduced, size + len(system.couplings)).xreplace(values)
    if matrix.has(sp.nan, sp.zoo):
        return None
    powers: dict[Expr, int] = {}
    factors = [(Z + total.rate, 1) for total in linear.totals]
    for block in _diagonal_blocks(matrix[:size, :size]):
        factors += _small_factors(determinant(block))
    for base, power in factors:
        if base.has(Z):
            monic = _monic(base)
            powers[monic] = powers.get(monic, 0) + power
    common = tuple((base, power) for base, power in powers.items() if not varies_by_class(base))
    own = sp.Mul(*(base**power for base, power in powers.items() if varies_by_class(base)))
    if not system.couplings and all(base != 0 for base, _ in factors):
        return Characteristic(common, own, sp.ImmutableMatrix(0, 0, []))
    response = solve_linear(matrix[:size, :size], matrix[:size, size:])
    if response is None or system.has_matrix:
        return Characteristic(common, own, None)
    feedback = matrix[size:, :size] * response - matrix[size:, size:]
    rank = len(system.couplings)

    def reduced(i: int, j: int) -> Expr:
        return sp.S(int(i == j)) - system.couplings[i].reduction.of(tidy(feedback[i, j]))

    return Characteristic(common, own, sp.ImmutableMatrix(rank, rank, reduced))


def _diagonal_blocks(matrix: sp.Matrix) -> list[sp.Matrix]:
    """Those of its triangular form, whose determinants multiply to the whole one."""
    graph = nx.DiGraph(list(matrix.todok()))
    graph.add_nodes_from(range(matrix.rows))
    blocks = sorted(map(sorted, nx.strongly_connected_components(graph)))
    return [matrix.extract(block, block) for block in blocks]


def _small_factors(expr: Expr) -> list[tuple[Expr, int]]:
    field = RationalFunctions([expr])
    top, bottom = field.fraction(expr)
    if len(top) > _MAX_FACTORED_TERMS:
        raise TooLarge
    return field.factor_list(top, bottom)


def _monic(factor: Expr) -> Expr:
    """Scaled so that the highest power of z has the coefficient 1, where it is a polynomial's."""
    degrees = [
        (sp.degree(t.as_independent(sp.exp, Sojourn)[0], Z), t) for t in sp.Add.make_args(factor)
    ]
    degree = max(degree for degree, _ in degrees)
    lead = sp.Add(*(term for d, term in degrees if d == degree)) / Z**degree
    if degree < 1 or lead.has(Z) or lead == 1:
        return factor
    return sp.Add(*(tidy(term / lead) for term in sp.Add.make_args(factor)))
