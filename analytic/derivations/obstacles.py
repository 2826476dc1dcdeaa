"""What shows, before any equilibrium is computed, that the formula for R0 would mean nothing."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import sympy as sp

from epiproof.analytic.algebra.rational import is_finite, is_zero
from epiproof.analytic.algebra.terms import at_zero
from epiproof.analytic.derivations.hypotheses import (
    MULTIPLYING,
    NO_SLOPE,
    failed_hypothesis,
    is_growing,
)
from epiproof.analytic.derivations.linearisation import derivative
from epiproof.analytic.derivations.next_generation import next_generation
from epiproof.analytic.derivations.steady_states import reference_branch
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import states
from epiproof.analytic.structure.class_values import table_by_class
from epiproof.analytic.structure.structure import Structure
from epiproof.analytic.structure.switches import switches
from epiproof.analytic.structure.system import System, vanishing


def obstacle_to_R0(structure: Structure, model: Model) -> str:
    """The reason, or nothing. Where classes are coupled, only `analyze` tests the matrices."""
    blocks = next_generation(structure)
    if blocks is None:
        return ""
    if switch := jump_at_start(structure.core):
        return f"the equations have no derivative at the disease-free state, at `{switch}`"
    branch = reference_branch(structure)
    if branch is None or branch.unknowns or blocks.couplings or not blocks.compartments:
        return ""
    matrices = (blocks.gains, blocks.transitions, blocks.idle)
    entries = tuple(e.xreplace(dict(branch.values)) for matrix in matrices for e in matrix)
    size, idle = len(blocks.compartments), blocks.idle.rows
    for row in table_by_class(entries, model) or ():
        if not all(entry.is_real for entry in row):
            return NO_SLOPE if not model.classes else ""
        gains, moves, rest = np.split(np.array(row, dtype=float), [size**2, 2 * size**2])
        if reason := failed_hypothesis(gains.reshape(size, size), moves.reshape(size, size)):
            return reason
        if idle and is_growing(rest.reshape(idle, idle)):
            return MULTIPLYING
    return ""


@lru_cache(maxsize=256)
def jump_at_start(system: System) -> str:
    """A switch that the first infective throws, and whose two sides differ in value or slope."""
    empty = vanishing(system, frozenset(system.infected))
    sources = [*(system.rate[x] for x in system.infected), *(c.summand for c in system.couplings)]
    for source in sources:
        for switch in switches(source):
            if not is_zero(at_zero(switch.gap, empty)):
                continue
            first, second = (source.xreplace({switch.part: side}) for side in switch.sides)
            slopes = (derivative(first - second, var) for var in states(source))
            gaps = [at_zero(sp.S(gap), empty) for gap in (first - second, *slopes)]
            if not all(is_finite(gap) and is_zero(gap) for gap in gaps):
                return str(switch)
    return ""
