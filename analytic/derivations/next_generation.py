"""R0 as the spectral radius of the next-generation operator.

The infected equations are split into new infections and transitions, x' = 𝓕 − 𝓥, and linearised
at the disease-free state. Where classes infect one another only through r couplings, the operator
has rank r, and R0 is the spectral radius of the r × r matrix reduce(H V⁻¹ F_u).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import networkx as nx
import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.budget import within_terms
from epiproof.analytic.algebra.rational import (
    TooLarge,
    is_finite,
    is_zero,
    shortest,
    size,
    solve_linear,
    tidy,
    without_leading_minus,
)
from epiproof.analytic.algebra.sides import with_known_sides
from epiproof.analytic.derivations.linearisation import derivative
from epiproof.analytic.derivations.steady_states import (
    Branch,
    disease_free_branches,
    reference_branch,
)
from epiproof.analytic.model.symbols import R0, Mix, Radius, Var, has_state, steady, varies_by_class
from epiproof.analytic.structure.infections import infected_rates, new_infections, vanishing
from epiproof.analytic.structure.structure import Structure
from epiproof.analytic.structure.system import Coupling


@dataclass(frozen=True)
class NextGeneration:
    """The matrices have a column for each of `compartments` and then one for each of `couplings`.
    They are in terms of the disease-free values, like `matrix` and `general`."""

    compartments: tuple[Var, ...]  # the infected ones that feed infection
    couplings: tuple[Coupling, ...]
    gains: sp.ImmutableMatrix  # [F, F_u]
    transitions: sp.ImmutableMatrix  # [V, V_u]
    readings: sp.ImmutableMatrix  # [H, W]: the summands' derivatives
    idle: sp.ImmutableMatrix  # V among the infected compartments that feed no new infection
    matrix: sp.ImmutableMatrix | None = None  # a small matrix whose spectral radius is R0
    general: Expr | None = None
    formula: Expr | None = None  # `general` at the disease-free state's closed form
    implicit: Expr | None = None  # equals 1 at R0, where there is no closed form
    equal_classes: Expr | None = None  # for a contact matrix, if all classes are alike
    ran_out: bool = False  # of work, in the search for the formulas


@lru_cache(maxsize=256)
def next_generation(structure: Structure) -> NextGeneration | None:
    """None if the model has no disease-free state, or no new infections at it."""
    branches = disease_free_branches(structure)
    if not structure.core.infected or branches == ():
        return None
    blocks = _blocks(structure)
    if blocks is None:
        return None
    branch = reference_branch(structure)
    explicit = None if branch is None or branch.unknowns else _at(blocks, branch, structure)
    try:
        found = within_terms(lambda: _with_formulas(blocks, explicit))
    except TooLarge:
        found = None
    except ZeroDivisionError:
        found = blocks
    return found or replace(blocks, ran_out=True)


def _at(blocks: NextGeneration, branch: Branch, structure: Structure) -> NextGeneration | None:
    def put(matrix: sp.ImmutableMatrix) -> sp.ImmutableMatrix:
        there = matrix.xreplace(dict(branch.values))
        return there.applyfunc(lambda entry: with_known_sides(entry, structure.domain))

    try:
        gains, moves, readings = map(put, (blocks.gains, blocks.transitions, blocks.readings))
    except (TypeError, ValueError):  # a comparison with 0/0
        return None
    return replace(blocks, gains=gains, transitions=moves, readings=readings)


def _blocks(structure: Structure) -> NextGeneration | None:
    system = structure.core
    zeros = dict.fromkeys(vanishing(system, frozenset(system.infected)), sp.S.Zero)
    columns = [*system.infected, *(coupling.symbol for coupling in system.couplings)]

    def slopes(expr: Expr) -> dict[Var, Expr]:
        found = {x: derivative(steady(expr), x).xreplace(zeros) for x in columns}
        return {var: slope for var, slope in found.items() if not is_zero(slope)}

    new = new_infections(structure)
    gains = {var: slopes(new[var]) for var in system.infected}
    losses = {var: slopes(new[var] - rate) for var, rate in infected_rates(structure).items()}
    losses |= {c.symbol: slopes(c.scale * c.summand) for c in system.couplings}
    if not any(new.values()):
        return None
    feeding = {var for row in gains.values() for var in row}
    while more := {var for fed in feeding for var in losses[fed]} - feeding:
        feeding |= more
    compartments = tuple(var for var in system.infected if var in feeding)
    couplings = tuple(c for c in system.couplings if c.symbol in feeding)
    symbols = [coupling.symbol for coupling in couplings]
    idle = [var for var in system.infected if var not in feeding]

    def matrix(rows: dict[Var, dict[Var, Expr]], names: list[Var]) -> sp.ImmutableMatrix:
        entries = [rows[name].get(var, 0) for name in names for var in (*compartments, *symbols)]
        return sp.ImmutableMatrix(len(names), len(compartments) + len(symbols), entries)

    return NextGeneration(
        compartments,
        couplings,
        matrix(gains, list(compartments)),
        matrix(losses, list(compartments)).applyfunc(_simplest),
        matrix(losses, symbols),
        sp.ImmutableMatrix(len(idle), len(idle), lambda i, j: losses[idle[i]].get(idle[j], 0)),
    )


def _simplest(expr: Expr) -> Expr:
    return without_leading_minus(shortest(expr)) if is_finite(expr) else expr


def _with_formulas(blocks: NextGeneration, explicit: NextGeneration | None) -> NextGeneration:
    if not blocks.compartments:
        return replace(blocks, general=sp.S.Zero, formula=sp.S.Zero)
    if not all(map(is_finite, (blocks.gains, blocks.transitions, blocks.readings))):
        return blocks
    matrix = _small_matrix(blocks)
    result = replace(blocks, matrix=matrix, general=None if matrix is None else radius(matrix))
    if explicit is None or not is_finite(explicit.gains) or not is_finite(explicit.transitions):
        return result
    matrix = _small_matrix(explicit) or _uniform_matrix(explicit)
    formula = None if matrix is None else radius(matrix)
    if formula is None or has_state(formula):
        return replace(result, implicit=_secular(explicit))
    alike = {r: Mix(r.args[0], 1) * r.summand for r in formula.atoms(Radius)}
    return replace(
        result, formula=formula, equal_classes=formula.xreplace(alike) if alike else None
    )


def _parts(matrix: sp.MatrixBase, count: int) -> tuple[sp.Matrix, sp.Matrix]:
    return sp.Matrix(matrix[:, :count]), sp.Matrix(matrix[:, count:])


def _small_matrix(blocks: NextGeneration) -> sp.ImmutableMatrix | None:
    count = len(blocks.compartments)
    (local, coupled), (losses, moves) = (
        _parts(blocks.gains, count),
        _parts(blocks.transitions, count),
    )
    if not blocks.couplings:
        by_class = any(map(varies_by_class, (*local, *losses)))
        return None if by_class else _on_new_infections(local, losses)
    reading, nesting = _parts(blocks.readings, count)
    response = solve_linear(losses, coupled)
    if response is None or any((*local, *moves, *nesting)):
        return None
    gain = (reading * response).applyfunc(tidy)
    reductions = [coupling.reduction for coupling in blocks.couplings]
    if not any(isinstance(reduction, Mix) for reduction in reductions):
        return sp.ImmutableMatrix(*gain.shape, lambda i, j: reductions[i].of(gain[i, j]))
    if len(reductions) > 1:
        return None
    return sp.ImmutableMatrix([Radius(reductions[0].args[0], gain[0, 0])])


def _on_new_infections(gains: sp.Matrix, losses: sp.Matrix) -> sp.ImmutableMatrix | None:
    """F V⁻¹, on the compartments that new infections enter."""
    entered = [row for row in range(gains.rows) if any(gains[row, :])]
    # Authors keep a compartment's total loss rate, such as γ + μ, in one piece.
    names = {rate: sp.Dummy() for rate in losses.diagonal() if rate.is_Add}
    stay = solve_linear(losses, sp.eye(gains.rows)[:, entered])
    if stay is None:
        return None
    named = solve_linear(losses.xreplace(names), sp.eye(gains.rows)[:, entered]) or stay
    whole = (gains[entered, :] * named).applyfunc(tidy).xreplace({v: k for k, v in names.items()})
    return sp.ImmutableMatrix(
        min((gains[entered, :] * stay).applyfunc(shortest), whole, key=_length)
    )


def _length(matrix: sp.MatrixBase) -> int:
    return sum(map(size, matrix))


def _uniform_matrix(blocks: NextGeneration) -> sp.ImmutableMatrix | None:
    """Where all classes are alike, the leading eigenvector is the same in each."""
    count = len(blocks.compartments)
    reading, nesting = _parts(blocks.readings, count)
    entries = (*blocks.gains, *blocks.transitions, *blocks.readings)
    reductions = [coupling.reduction for coupling in blocks.couplings]
    if any(map(varies_by_class, entries)) or any(nesting):
        return None
    if any(isinstance(reduction, Mix) for reduction in reductions):
        return None
    summed = sp.Matrix(*reading.shape, lambda i, j: reductions[i].of(reading[i, j]))
    both = sp.eye(count).col_join(summed)
    return _on_new_infections(blocks.gains * both, blocks.transitions * both)


def _secular(blocks: NextGeneration) -> Expr | None:
    """With infection within classes and through one coupling: reduce(H (R0 V − F)⁻¹ F_u) = 1."""
    count = len(blocks.compartments)
    (local, coupled), (losses, moves) = (
        _parts(blocks.gains, count),
        _parts(blocks.transitions, count),
    )
    if len(blocks.couplings) != 1 or any(moves) or isinstance(blocks.couplings[0].reduction, Mix):
        return None
    response = solve_linear(R0 * losses - local, coupled)
    if response is None:
        return None
    return blocks.couplings[0].reduction.of(tidy((blocks.readings[:, :count] * response)[0, 0]))


def radius(matrix: sp.MatrixBase) -> Expr | None:
    """The spectral radius of a non-negative matrix, where it has a closed form."""
    graph = nx.DiGraph()
    graph.add_nodes_from(range(matrix.rows))
    graph.add_edges_from(ij for ij, entry in matrix.todok().items() if not is_zero(entry))
    radii = []
    for members in map(sorted, nx.strongly_connected_components(graph)):
        block, links = matrix.extract(members, members), graph.subgraph(members).edges
        minors = (block[i, j] * block[0, 0] - block[i, 0] * block[0, j] for i, j in block.todok())
        if len(members) == 1 or (
            not is_zero(block[0, 0]) and len(links) == len(block) and all(map(is_zero, minors))
        ):
            radii.append(_simplest(block.trace()))
        elif len(links) == len(members):  # one cycle, as from host to vector and back
            cycle = tidy(sp.Mul(*(matrix[link] for link in links)))
            radii.append(sp.Pow(cycle, sp.Rational(1, len(members))))
        elif len(members) == 2:
            a, b, c, d = map(tidy, block)
            radii.append((a + d + sp.sqrt((a - d) ** 2 + 4 * b * c)) / 2)
        else:
            return None
    distinct = list(dict.fromkeys(value for value in radii if value != 0))
    return sp.Max(*distinct) if distinct else sp.S.Zero
