"""Derives a growth rule's distribution, follows it numerically, and compares the two."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp
from sympy import Expr

from epiproof.analytic.growth.characteristics import Solution
from epiproof.analytic.growth.derivation import GrowthDerivation, derive
from epiproof.analytic.growth.epidemic import DensitySystem, density_system
from epiproof.analytic.growth.rule import GrowthRule
from epiproof.numeric.growth.distribution import TOLERANCE, Course, follow
from epiproof.numeric.growth.formulas import evaluate
from epiproof.numeric.growth.march import Outbreak
from epiproof.numeric.growth.population import Profile
from epiproof.numeric.growth.tail import tail_exponent
from epiproof.numeric.progress import Progress, silent
from epiproof.verify.growth_proofs import proofs
from epiproof.verify.verdict import Verdict

OUTBREAK = sp.Symbol("t_0")
AGREEMENT = 1e-6  # between a closed form and the characteristics, relative
_MISMATCH = 1e-3  # beyond this a closed form does not describe the rule at its values
_OUTPUTS = 200


@dataclass(frozen=True, eq=False)
class GrowthStudy:
    """`exponent` is None where it was not found, and infinite for a tail that is no power law."""

    rule: GrowthRule
    derivation: GrowthDerivation
    exponent: Expr | None
    course: Course
    outbreak: Outbreak | None
    system: DensitySystem | None
    verdicts: tuple[Verdict, ...]
    notes: tuple[str, ...]

    @property
    def formulas(self) -> dict[str, Expr | None]:
        found = self.derivation
        solution, limit, joint = found.solution, found.limit, found.joint
        return {
            "velocity": found.transport.velocity,
            "F": solution and solution.cumulative,
            "p": solution and solution.density,
            "mean_degree": found.transport.mean_degree,
            "exponent": self.exponent,
            "limit": limit and limit.density,
            "joint": joint and joint.density,
            "marginal": joint and joint.marginal,
            "conditional": joint and joint.conditional,
            "assortativity": joint and joint.assortativity,
        }


def study(
    rule: GrowthRule, until: float, outbreak: Outbreak | None = None, progress: Progress = silent
) -> GrowthStudy:
    times = output_times(outbreak.start, until) if outbreak else np.array([until])
    course = follow(rule, times, outbreak, progress)
    derivation = derive(rule)
    solution = derivation.solution
    if solution and not deviation(rule, solution, course.profiles) < _MISMATCH:
        derivation = replace(derivation, solution=None, joint=None)
    system = density_system(outbreak.spread, derivation.transport, OUTBREAK) if outbreak else None
    verdicts = (*proofs(rule, derivation, system), *_measurements(rule, derivation, course))
    exponent = _exponent(rule, derivation)
    notes = tuple(_notes(rule, course, outbreak))
    return GrowthStudy(rule, derivation, exponent, course, outbreak, system, verdicts, notes)


def output_times(start: float, until: float) -> np.ndarray:
    """Closer together at first, since an outbreak is much quicker than growth."""
    times = start + (until - start) * np.linspace(0, 1, _OUTPUTS + 1) ** 2
    return np.append(times[:-1], until)


def deviation(rule: GrowthRule, solution: Solution, profiles: Sequence[Profile]) -> float:
    """The largest relative gap between the closed density and the one along the characteristics,
    which in an epidemic is the sum over compartments; or the largest gap in F."""
    gaps = [0.0]
    for profile in (profile for profile in profiles if profile.time > 0):
        total = profile.shares.sum(axis=0) if len(profile.shares) else 1.0
        density, cumulative = (
            evaluate(formula, rule, profile.time, profile.degrees)
            for formula in (solution.density, solution.cumulative)
        )
        younger = (profile.time - profile.births) / rule.number(rule.nodes, profile.time)
        with np.errstate(all="ignore"):
            gaps.append(np.abs(total * profile.density / density - 1).max())
        gaps.append(np.abs(cumulative - younger).max())
    return float(np.max(gaps))


def _measurements(
    rule: GrowthRule, derivation: GrowthDerivation, course: Course
) -> Iterator[Verdict]:
    last = course.profiles[-1]
    if derivation.solution:
        gap = deviation(rule, derivation.solution, course.profiles)
        summed = "the sum of the compartments' densities" if len(last.shares) else "the density"
        times = f"{len(course.profiles)} times to" if len(course.profiles) > 1 else "t ="
        yield _bound(
            "Characteristics",
            f"{summed}, integrated numerically, keeps to the closed form within {AGREEMENT:g}",
            f"On {len(last.degrees)} characteristics, at {times} {last.time:g}, the largest gap is",
            gap,
            AGREEMENT,
        )
    yield _bound(
        "Convergence",
        f"the numerical shares are accurate to {TOLERANCE:g}",
        "The last halving of the mesh changed them by at most",
        course.error,
        TOLERANCE,
    )


def _bound(name: str, statement: str, found: str, gap: float, allowed: float) -> Verdict:
    return numerical_verdict(name, statement, gap <= allowed, f"{found} {gap:.1e}.", gap=gap)


def numerical_verdict(
    name: str, statement: str, holds: bool, reason: str, **measured: object
) -> Verdict:
    """One computation in floating point can support a statement, and never refutes it."""
    if holds:
        return Verdict(
            name, statement, "supported", reason, measured=measured, evidence="numerical"
        )
    return Verdict(name, statement, "inconclusive", reason, measured=measured)


def _exponent(rule: GrowthRule, derivation: GrowthDerivation) -> Expr | None:
    if derivation.limit:
        return derivation.limit.exponent
    exponent = tail_exponent(rule)
    return None if exponent is None else sp.Float(exponent, 7)


def _notes(rule: GrowthRule, course: Course, outbreak: Outbreak | None) -> Iterator[str]:
    last = course.profiles[-1]
    founders = last.cohort_weights[0]
    if founders > 0 and last.cohort_degrees[0] < course.final.degrees[-1] * (1 - 1e-9):
        yield (
            "The founders start with fewer edges than some later nodes, so they do not lead. F and "
            f"p count the added nodes only, and leave out a share of {founders:.3g}."
        )
    if not course.final.is_ordered:
        yield (
            "Some nodes arrive with more edges than older ones have, so F(m(t), t) = 0 fails at "
            "times. F and p add up all the characteristics through each degree."
        )
    crowded = last.births[evaluate(rule.edges - rule.nodes, rule, last.births) > 0]
    if crowded.size:
        yield (
            f"At t = {crowded[-1]:.4g} a new node brings more edges than there are nodes, which a "
            "graph without repeated edges cannot follow."
        )
    if outbreak:
        yield from _epidemic_notes(rule, course, outbreak)


def _epidemic_notes(rule: GrowthRule, course: Course, outbreak: Outbreak) -> Iterator[str]:
    model = outbreak.spread.model
    for name, original in outbreak.spread.names:
        if name != original:
            yield f"The rule also uses the name {original}, so the model's is called {name}."
    rows = [model.compartments.index(x) for x in model.infected]
    times = course.times
    infected = course.means[:, rows].sum(axis=1) * evaluate(rule.nodes, rule, times)
    lowest = int(np.argmin(infected))
    if rows and infected[lowest] < 1 <= infected[lowest:].max() and lowest > 0:
        yield (
            f"Less than one node is infected at t = {times[lowest]:.4g}. The equations let the "
            "infection return, where a real one would probably have died out."
        )
