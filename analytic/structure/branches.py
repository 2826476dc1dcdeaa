"""Equilibria in terms of the couplings, and the self-consistency equations that remain."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.budget import within_terms
from epiproof.analytic.algebra.elimination import PartialSolution, eliminate
from epiproof.analytic.algebra.rational import TooLarge, is_finite, tidy
from epiproof.analytic.algebra.signs import NOT_MINUS, signs
from epiproof.analytic.model.model import Assignments
from epiproof.analytic.model.symbols import Var, has_state, steady
from epiproof.analytic.structure.infections import supports, vanishing
from epiproof.analytic.structure.parts import Structure
from epiproof.analytic.structure.populations import after_infection, all_susceptible, gathered
from epiproof.analytic.structure.system import with_couplings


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
    `branches` is None where no closed form was found; the steady equations then stand."""

    present: frozenset[Var]
    branches: tuple[Branch, ...] | None
    assumed: frozenset[Expr]  # the branches are whole only where none of these vanishes
    ran_out: bool = False  # of work, before the elimination ended


def has_disease_free(structure: Structure) -> bool:
    """Whether the infected compartments can stay empty while the others rest."""
    system = structure.core
    if not system.infected or frozenset() not in supports(system)[0]:
        return False
    return not structure.growth or bool(system.disease_free)


@lru_cache(maxsize=1024)
def family(structure: Structure, present: frozenset[Var]) -> Family:
    assumed: set[Expr] = set()
    # What is cached comes first, so that the work counted does not depend on earlier calls.
    structure.balance, _conventions(structure, present)
    positive = _not_negative(structure)
    try:
        found = within_terms(lambda: [_branches(structure, present, positive, assumed)])
    except (TooLarge, RecursionError):
        found = None
    except ZeroDivisionError:
        found = [None]
    branches = found[0] if found else None
    if structure.core.infected and not present:
        for divisor, inner in structure.zero_classes:
            branches = _joined(branches, divisor, family(inner, present).branches)
    return Family(present, branches, frozenset(assumed), ran_out=not found)


def _joined(
    usual: tuple[Branch, ...] | None, divisor: Expr, special: tuple[Branch, ...] | None
) -> tuple[Branch, ...] | None:
    """One form for all classes, of which some have `divisor` = 0."""
    if not usual or not special or len(special) > 1 or any(b.unknowns for b in usual + special):
        return None
    own = dict(special[0].values)

    def joined(var: Var, value: Expr) -> Expr:
        if not var.per_class or var not in own:
            return value
        is_special = sp.Eq(divisor, 0)
        return sp.Piecewise((own[var], is_special), (value.xreplace({is_special: sp.false}), True))

    if any(var.role == "coupling" and value != 0 for var, value in own.items()):
        return None
    return tuple(replace(b, values=tuple((x, joined(x, e)) for x, e in b.values)) for b in usual)


@lru_cache(maxsize=256)
def _not_negative(structure: Structure) -> frozenset[Expr]:
    """The symbols and functions in the steady equations that are known not to be negative."""
    system = structure.core
    if not system.infected:
        return frozenset()
    domain = with_couplings(replace(structure.domain, where_defined=True), system)
    atoms = sp.Tuple(*structure.balance).atoms(sp.Symbol, sp.Function, sp.Min, sp.Max, sp.Pow)
    return frozenset(x for x in atoms if signs(x, domain) <= NOT_MINUS)


def _branches(
    structure: Structure, present: frozenset[Var], positive: frozenset[Expr], assumed: set[Expr]
) -> tuple[Branch, ...] | None:
    system = structure.core
    zero = vanishing(system, frozenset(system.infected) - present)
    occupied = vanishing(system, frozenset(system.infected)) - zero
    unknowns = [var for var in reversed(system.compartments) if var not in zero]
    start = PartialSolution(
        equations=tuple(system.without(equation, zero) for equation in structure.balance),
        unknowns=tuple(sorted(unknowns, key=lambda var: var in system.infected)),
        nonzero=tuple(sorted(occupied, key=str)),
        positive=positive,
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


def _overridden(case: PartialSolution, structure: Structure) -> list[PartialSolution]:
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
    case: PartialSolution,
    structure: Structure,
    present: frozenset[Var],
    chosen: tuple[Var, ...] = (),
) -> list[tuple[PartialSolution, tuple[Var, ...]]]:
    """Gives values to the compartments that the equations leave free."""
    free = {var for var in case.unknowns if not any(e.has(var) for e in case.equations)}
    if not free:
        return [(case, chosen)]
    for var, value in _conventions(structure, present):
        current = case.solved.get(var, var)
        if var not in chosen and current.free_symbols & free:
            narrower = eliminate(
                replace(case, equations=(*case.equations, current - value.xreplace(case.solved)))
            )
            return [p for c in narrower for p in _settled(c, structure, present, (*chosen, var))]
    return []


def _conventions(structure: Structure, present: frozenset[Var]) -> list[tuple[Var, Expr]]:
    """Without disease everyone is susceptible; otherwise a free compartment keeps its start."""
    system = structure.core
    if present or not system.infected:
        return list(system.start.items())[::-1]
    # Those whom the susceptibles feed without infection, such as the vaccinated, share their total.
    groups, late = gathered(structure), {*after_infection(structure), *system.infected}
    fed = {x for pool, group in groups.items() for x in group if x != pool and x not in late}
    values = [
        (var, value - sp.Add(*fed.intersection(groups.get(var, ()))))
        for var, value in all_susceptible(structure)
    ]
    return sorted(values, key=lambda pair: pair[0] in fed)


def _self_consistent(case: PartialSolution, structure: Structure) -> list[Branch]:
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
    solutions = list(
        eliminate(PartialSolution(tuple(residuals), symbols, nonzero, assumed=case.assumed))
    )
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
