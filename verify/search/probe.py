"""What a claim does at one set of parameter values, and the ways of finding that out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import sympy as sp

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.structure.infections import supports
from epiproof.numeric.equilibria import SteadyState
from epiproof.verify.study import Study

# `excluded`: `given` is false. `silent`: what the claim speaks of does not exist.
Status = Literal["holds", "fails", "undecided", "silent", "excluded"]


@dataclass(frozen=True)
class Probe:
    """The search lowers each of `margins` in turn. The first is negative where the claim fails."""

    status: Status
    detail: str = ""
    margins: tuple[float, ...] = ()
    finding: Any = None  # whatever the same method's `confirm` needs to test a failure again
    shown_by: tuple[str, ...] = ()  # a command that shows the failure, and its options
    neighbour: sp.Rational | None = None  # a second value of the parameter, for dependence


@dataclass(frozen=True)
class Method:
    """`confirm` tests a failure by independent means, and gives a sentence if they bear it out by
    a margin far above their errors. `simulate` is a slower, deeper probe."""

    probe: Callable[[Study, Claim], Probe]
    confirm: Callable[[Study, Claim, Probe], str | None]
    simulate: Callable[[Study, Claim], Probe] | None = None


def candidates(study: Study, claim: Claim) -> list[SteadyState]:
    """Every equilibrium of the kind that the claim names."""
    points = study.equilibria.of_kind(claim.equilibrium)
    if not claim.present:
        return points
    infected = frozenset(study.balance.core.infected)
    named = infected & set(claim.present)
    produced = infected.intersection(*(s for s in supports(study.balance.core)[0] if named <= s))
    return [point for point in points if named <= infected - point.absent <= produced]


def subjects(study: Study, claim: Claim) -> list[SteadyState]:
    """Every endemic state; the disease-free one of R0; or the equilibrium nearest [initial]."""
    points = candidates(study, claim)
    return points if claim.equilibrium == "endemic" else points[:1]


def address(study: Study, point: SteadyState) -> tuple[str, int]:
    """Finds the point again in an equal study."""
    return point.kind, study.equilibria.of_kind(point.kind).index(point)


def addressed(study: Study, probe: Probe) -> SteadyState:
    kind, position = probe.finding
    return study.equilibria.of_kind(kind)[position]


def named(kind: str | None) -> str:
    return {"endemic": "endemic equilibrium", "disease_free": "disease-free equilibrium"}.get(
        kind or "", "equilibrium"
    )


def subject_name(claim: Claim) -> str:
    if not claim.present:
        return named(claim.equilibrium)
    return "endemic equilibrium of " + " and ".join(var.label for var in claim.present)


def absent(claim: Claim) -> Probe:
    return Probe("silent", f"no {subject_name(claim)} was found")


def described(study: Study, point: SteadyState) -> str:
    """Such as `the endemic equilibrium with mean I = 0.12`."""
    core = study.balance.core
    if point.kind == "disease_free" and point is study.equilibria.of_kind(point.kind)[0]:
        return f"the {named(point.kind)}"
    var = next((x for x in core.infected if x not in point.absent), core.compartments[0])
    level = point.state[core.compartments.index(var)] @ study.instance.floats.probability
    return f"the {named(point.kind)} with {'mean ' * core.has_classes}{var.label} = {level:.6g}"


def root_text(root: complex) -> str:
    return f"{root.real:.6g}" + (f" ± {root.imag:.6g}i" if root.imag else "")


def state_text(study: Study, state: np.ndarray) -> str:
    """Of a state with a row for every compartment."""
    means = zip(study.model.compartments, state @ study.instance.floats.probability)
    text = ", ".join(f"{var.label} = {mean:.4g}" for var, mean in means)
    return f"a state with the means {text}" if study.model.classes else text
