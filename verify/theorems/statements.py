"""The theorems that a paper on this model would state, as claims would be typed in its file."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp

from epiproof.analytic.algebra.rational import is_zero, tidy
from epiproof.analytic.algebra.signs import NOT_MINUS, signs
from epiproof.analytic.derivations.next_generation import next_generation
from epiproof.analytic.model.errors import EpiproofError, InputError
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import TIME, states, varies_by_class
from epiproof.analytic.reading.settings import with_values
from epiproof.analytic.structure.assumptions import widest_domain
from epiproof.analytic.structure.free_parameters import rate_parameters, share_bounds
from epiproof.analytic.structure.infections import new_infections
from epiproof.analytic.structure.region import bounds
from epiproof.analytic.structure.structure import structure_of
from epiproof.verify.study import Study
from epiproof.verify.theorems.strains import Strain, reproduction_number, strains
from epiproof.verify.theorems.typed import typed

_BELOW, _ABOVE = "R0 < 1", "R0 > 1"


@dataclass(frozen=True)
class Theorem:
    name: str
    holds: str
    given: str = ""


def with_positive_rates(model: Model) -> Model:
    """A rate of 0 hides terms that the theorems, which are for all positive rates, must keep."""
    values = dict(model.parameters)
    zeros = [symbol for symbol in rate_parameters(model) if values[symbol] == 0]
    return with_values(model, {s: sp.Rational(1, 101 + 2 * i) for i, s in enumerate(zeros)})


def standard_theorems(model: Model) -> Iterator[Theorem]:
    """Raises an EpiproofError, after the first, for a model that has no equilibria to analyse."""
    yield Theorem("Solutions stay non-negative", "nonnegative", _sensible_start(model))
    model = with_positive_rates(model)
    yield from _bounded_regions(model)
    if not model.infected:
        yield Theorem("There is one equilibrium", "unique(equilibrium)")
        yield Theorem("The equilibrium is stable", "stable(equilibrium)")
        yield Theorem("The equilibrium attracts", "attracts(equilibrium)")
        return
    yield Theorem("There is a disease-free state", "exists(disease_free)")
    if not has_threshold(model):
        yield from _endemic("")
        return
    yield Theorem("Below the threshold it is stable", "stable(disease_free)", _BELOW)
    yield Theorem("Above the threshold it is unstable", "unstable(disease_free)", _ABOVE)
    yield Theorem("Below the threshold infection dies out", "attracts(disease_free)", _BELOW)
    found = strains(model)
    if len(found) > 1:
        yield Theorem("Above the threshold there is an endemic state", "exists(endemic)", _ABOVE)
        yield from _for_each_strain(model, found)
        return
    carrier = found[0].name if found else model.infected[0].label
    yield Theorem("Above the threshold infection persists", f"persistent({carrier})", _ABOVE)
    yield from _endemic(_ABOVE)


def has_threshold(model: Model) -> bool:
    """There is none without an R0, or where a moment of the degrees makes it infinite."""
    R0 = Study(model).R0
    return R0 is not None and math.isfinite(R0)


def _endemic(given: str) -> Iterator[Theorem]:
    yield Theorem("There is one endemic state", "unique(endemic)", given)
    yield Theorem("The endemic state is stable", "stable(endemic)", given)
    yield Theorem("The endemic state attracts", "attracts(endemic)", given)


def _sensible_start(model: Model) -> str:
    """Where [initial] depends on the rates, only those at which it is not negative count."""
    free, domain = rate_parameters(model), widest_domain(with_positive_rates(model))
    conditions = []
    for history in model.initial:
        if history.has(*free) and not history.has(TIME) and not signs(history, domain) <= NOT_MINUS:
            text = f"{typed(history)} >= 0"
            conditions.append(f"all({text})" if varies_by_class(history) else text)
    return " and ".join(conditions)


def _bounded_regions(model: Model) -> Iterator[Theorem]:
    if not model.infected:
        return
    structure, sides, bounded = structure_of(model), [], set()
    for bound in bounds(structure, widest_domain(model)):
        with suppress(InputError):
            sides.append(f"{typed(bound.total)} <= {typed(bound.limit)}")
            bounded |= set(states(bound.total))
    name = "Solutions stay in a bounded region"
    if not bounded >= set(structure.core.compartments):
        name = "Some compartments stay within bounds"
    if sides:
        yield Theorem(name, f"invariant({' and '.join(dict.fromkeys(sides))})")


def _for_each_strain(model: Model, found: list[Strain]) -> Iterator[Theorem]:
    own = {strain: _number(model, strain) for strain in found}
    for strain in found:
        if own[strain] is None:
            continue
        state, name, thrives = f"endemic_with({strain.name})", strain.name, f"{own[strain]} > 1"
        yield Theorem(f"There is one state of {name} alone", f"unique({state})", thrives)
        rivals = [other for other in found if not strain.produced >= set(other.compartments)]
        invasions = [_number(model, rival, strain) for rival in rivals]
        # Without its invasion number, a rival is taken to be below its own threshold.
        limits = [invasion or own[rival] for rival, invasion in zip(rivals, invasions)]
        if all(limits):
            given = " and ".join([thrives, *(f"{limit} < 1" for limit in limits)])
            yield Theorem(f"The state of {name} alone is stable", f"stable({state})", given)
            yield Theorem(f"The state of {name} alone attracts", f"attracts({state})", given)
        for rival, invasion in zip(rivals, invasions):
            if invasion:
                title = f"{rival.name} invades the state of {name} alone"
                yield Theorem(title, f"unstable({state})", f"{thrives} and {invasion} > 1")
    if len(found) == 2 and all(own.values()):
        first, second = found
        there = reproduction_number(model, first, second)
        back = reproduction_number(model, second, first)
        # Where one invasion number is the other's reciprocal, they never both exceed 1.
        if there is not None and back is not None and not is_zero(there * back - 1):
            numbers = [*own.values(), _number(model, first, second), _number(model, second, first)]
            given = " and ".join(f"{number} > 1" for number in numbers)
            holds = f"exists(endemic_with({first.name}, {second.name}))"
            yield Theorem("Strains that invade each other coexist", holds, given)


def _number(model: Model, strain: Strain, resident: Strain | None = None) -> str | None:
    with suppress(EpiproofError):
        if (formula := reproduction_number(model, strain, resident)) is not None:
            return typed(tidy(formula))
    return None


def transmission_parameter(model: Model) -> sp.Symbol | None:
    """The parameter by which papers take R0 through 1: one that acts through new infections and
    leaves the disease-free state and the transitions alone."""
    model = with_positive_rates(model)
    structure = structure_of(model)
    blocks = next_generation(structure)
    if blocks is None or not has_threshold(model) or len(strains(model)) != 1:
        return None
    free = rate_parameters(model)
    gains, losses = (
        model.without_definitions(sp.Tuple(*m)) for m in (blocks.gains, blocks.transitions)
    )
    terms = [model.without_definitions(term) for term in new_infections(structure).values()]
    formula = model.without_definitions(sp.S(blocks.formula or 0))
    formula = formula.base if formula.is_Pow else formula  # a root, where vectors carry it
    shares = sp.Tuple(*share_bounds(model, free))
    candidates = [p for p in free if gains.has(p) and not losses.has(p)]

    def merit(p: sp.Symbol) -> tuple[bool, ...]:
        scales = all(term.xreplace({p: sp.S.Zero}) == 0 for term in terms)
        is_linear = not formula.diff(p).has(p)
        return not shares.has(p), is_linear, scales, p.name.startswith(("beta", "lam"))

    return max(candidates, key=merit, default=None)
