"""Equilibria in terms of the couplings, and the self-consistency equations that remain."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.budget import within_terms
from epiproof.analytic.algebra.elimination import Case, eliminate
from epiproof.analytic.algebra.rational import TooLarge, is_finite, tidy
from epiproof.analytic.algebra.terms import at_zero
from epiproof.analytic.model.model import Assignments
from epiproof.analytic.model.symbols import Var, has_state, steady
from epiproof.analytic.structure.infections import supports, vanishing
from epiproof.analytic.structure.populations import all_susceptible
from epiproof.analytic.structure.structure import Structure


@dataclass(frozen=True)
class Branch:
    """Equilibria of one form: `values` at each choice of `unknowns` where `residuals` vanish.

    `in_couplings` and `consistency` (pairs of equal sides) are the steps on the way there.
    Compartments in `chosen` are not fixed by the equations, and took their values by convention.
    """

    values: Assignments
    unknowns: tuple[Var, ...]
    residuals: tuple[Expr, ...]
    in_couplings: Assignments = ()
    consistency: tuple[tuple[Expr, Expr], ...] = ()
    chosen: tuple[Var, ...] = ()


@dataclass(frozen=True)
class Family:
    """The equilibria at which the infected compartments in `present`, and no others, are occupied.
    `branches` is None where no closed form came in time; the steady equations then stand."""

    present: frozenset[Var]
    branches: tuple[Branch, ...] | None
    assumed: frozenset[Expr]  # the branches are whole only where none of these vanishes


@lru_cache(maxsize=256)
def families(structure: Structure) -> tuple[Family, ...]:
    if structure.growth:
        return ()
    return tuple(family(structure, present) for present in supports(structure.core)[0])


@lru_cache(maxsize=1024)
def family(structure: Structure, present: frozenset[Var]) -> Family:
    assumed: set[Expr] = set()
    # What is cached comes first, so that the work counted does not depend on earlier calls.
    structure.balance, _conventions(structure, present)
    branches = _attempt(lambda: _branches(structure, present, assumed))
    return Family(present, branches, frozenset(assumed))


def disease_free_branches(structure: Structure) -> tuple[Branch, ...] | None:
    """The fullest first, which is the one that R0 refers to."""
    if frozenset() not in supports(structure.core)[0] or (
        structure.growth and not structure.core.disease_free
    ):
        return ()
    return family(structure, frozenset()).branches


def _attempt(step: Callable[[], tuple[Branch, ...] | None]) -> tuple[Branch, ...] | None:
    try:
        return within_terms(step)
    except (TooLarge, ZeroDivisionError, RecursionError):
        return None


def _branches(
    structure: Structure, present: frozenset[Var], assumed: set[Expr]
) -> tuple[Branch, ...] | None:
    system = structure.core
    zero = vanishing(system, frozenset(system.infected) - present)
    occupied = vanishing(system, frozenset(system.infected)) - zero
    unknowns = [var for var in reversed(system.compartments) if var not in zero]
    start = Case(
        equations=tuple(at_zero(equation, zero) for equation in structure.balance),
        unknowns=tuple(sorted(unknowns, key=lambda var: var in system.infected)),
        nonzero=tuple(sorted(occupied, key=str)),
        signed=bool(system.infected),
        solved=dict.fromkeys(sorted(zero, key=str), sp.S.Zero),
        assumed=assumed,
    )
    if not all(map(is_finite, start.equations)):
        return None
    cases = (
        _overridden(start, structure) if system.infected and not present else [*eliminate(start)]
    )
    branches: list[Branch] = []
    for case, chosen in (pair for each in cases for pair in _settled(each, structure, present)):
        if system.has_classes and case.equations:
            return None  # each class has a nonlinear problem of its own
        branches += [replace(branch, chosen=chosen) for branch in _self_consistent(case, structure)]
    distinct = dict.fromkeys(branches)
    return tuple(sorted(distinct, key=lambda b: sum(value == 0 for _, value in b.values)))


def _overridden(case: Case, structure: Structure) -> list[Case]:
    """The user's values join the equations; where they contradict them, they replace their own."""
    given = {var: e for var, e in structure.core.disease_free if var in case.unknowns}
    demands = tuple(var - value for var, value in given.items())
    cases = [*eliminate(replace(case, equations=(*case.equations, *demands)))]
    if cases or not given:
        return cases
    kept = (e for x, e in zip(structure.core.compartments, case.equations) if x not in given)
    return [*eliminate(replace(case, equations=(*kept, *demands)))] or [
        *eliminate(replace(case, equations=demands))
    ]


def _settled(
    case: Case, structure: Structure, present: frozenset[Var], chosen: tuple[Var, ...] = ()
) -> list[tuple[Case, tuple[Var, ...]]]:
    """Gives values to the compartments that the equations leave free."""
    free = {var for var in case.unknowns if not any(e.has(var) for e in case.equations)}
    if not free:
        return [(case, chosen)]
    for var, value in _conventions(structure, present):
        current = case.solved.get(var, var)
        if var not in chosen and current.free_symbols & free:
            narrower = eliminate(replace(case, equations=(*case.equations, current - value)))
            return [p for c in narrower for p in _settled(c, structure, present, (*chosen, var))]
    return []


def _conventions(structure: Structure, present: frozenset[Var]) -> list[tuple[Var, Expr]]:
    """Without disease everyone is susceptible; otherwise a free compartment keeps its start."""
    system = structure.core
    if present or not system.infected:
        return list(system.start.items())[::-1]
    return list(all_susceptible(structure))


def _self_consistent(case: Case, structure: Structure) -> list[Branch]:
    system = structure.core
    in_couplings = tuple((var, case.solved.get(var, var)) for var in system.compartments)
    active = [coupling for coupling in system.couplings if coupling.symbol not in case.solved]
    if not active:
        return [Branch(_all_values(case.solved, structure), case.unknowns, case.equations)]
    consistency, residuals = [], []
    for coupling in active:
        symbol = coupling.symbol
        right = coupling.of(tidy(steady(coupling.summand).xreplace(case.solved)))
        consistency.append((symbol, right))
        divides = symbol in case.nonzero and symbol in sp.Mul.make_args(right)
        residuals.append(1 - right / symbol if divides else symbol - right)
    symbols = tuple(coupling.symbol for coupling in active)
    steps = Branch(_all_values(case.solved, structure), symbols, tuple(residuals))
    steps = replace(steps, in_couplings=in_couplings, consistency=tuple(consistency))
    if system.has_matrix and any(has_state(right) for _, right in consistency):
        return [steps]
    nonzero = tuple(symbol for symbol in symbols if symbol in case.nonzero)
    solutions = list(eliminate(Case(tuple(residuals), symbols, nonzero, assumed=case.assumed)))
    if any(len(s.unknowns) != len(s.equations) or not s.solved for s in solutions):
        return [steps]
    return [
        replace(
            steps,
            values=tuple((var, tidy(value.xreplace(s.solved))) for var, value in steps.values),
            unknowns=s.unknowns,
            residuals=s.equations,
        )
        for s in solutions
    ]


def _all_values(solved: dict[Var, Expr], structure: Structure) -> Assignments:
    return tuple((var, solved.get(var, var)) for var in structure.core.copies)
