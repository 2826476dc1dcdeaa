"""The forms of equilibrium of a model."""

from __future__ import annotations

from functools import lru_cache

from epiproof.analytic.structure.branches import Branch as Branch
from epiproof.analytic.structure.branches import Family as Family
from epiproof.analytic.structure.branches import family as family
from epiproof.analytic.structure.branches import has_disease_free
from epiproof.analytic.structure.infections import supports
from epiproof.analytic.structure.structure import Structure


@lru_cache(maxsize=256)
def families(structure: Structure) -> tuple[Family, ...]:
    if structure.growth:
        return ()
    return tuple(family(structure, present) for present in supports(structure.core)[0])


def disease_free_branches(structure: Structure) -> tuple[Branch, ...] | None:
    """The one that R0 refers to comes first. None if they have no closed form."""
    if structure.core.infected and not has_disease_free(structure):
        return ()
    branches, first = family(structure, frozenset()).branches, structure.reference
    if not branches or not first:
        return branches
    return (branches[first], *branches[:first], *branches[first + 1 :])


def reference_branch(structure: Structure) -> Branch | None:
    """The form of the state that R0 refers to, at the model's values, if it has one."""
    branches = disease_free_branches(structure)
    return branches[0] if branches and structure.reference is not None else None
