"""Positivity from the field on the boundary."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.domain import NONNEGATIVE, Domain
from epiproof.analytic.algebra.signs import NOT_MINUS, ZERO, signs
from epiproof.analytic.algebra.terms import monomials
from epiproof.analytic.derivations.derivation import total_with_memory
from epiproof.analytic.model.symbols import TIME, Sojourn, shifted, states, with_exponentials
from epiproof.analytic.structure.region import Bound, shares
from epiproof.analytic.structure.special_values import specialised
from epiproof.analytic.structure.structure import on_history, stage_totals
from epiproof.analytic.structure.system import System, system_of, with_couplings
from epiproof.analytic.structure.totals import LinearTotal
from epiproof.verify.prover.setting import Argument, Open, Setting
from epiproof.verify.verdict import Step

_ZERO = sp.S.Zero


@dataclass(frozen=True)
class _Region:
    """The states at which no compartment, and none of `shares`, is negative."""

    system: System
    domain: Domain
    shares: tuple[Bound, ...]

    def require_inward(self, rate: Expr, face: dict[Expr, Expr]) -> None:
        remainders = [b.limit - b.total for b in self.shares]
        slacks = {
            shifted(r, d): sp.Dummy() for r in remainders for d in (_ZERO, *self.system.delays)
        }
        inner = self.domain.assuming(dict.fromkeys(slacks.values(), NONNEGATIVE))
        on_face = {slacks.get(side, side): value for side, value in face.items()}
        forms = (rate.xreplace(face), rate.xreplace(slacks).xreplace(on_face))
        if not any(signs(form, inner) <= NOT_MINUS for form in forms):
            raise Open


def positivity(setting: Setting) -> Argument:
    system = specialised(system_of(setting.model), setting.structure.special_values)
    domain = with_couplings(setting.in_region.domain, system)
    for history in system.initial:
        setting.require(history, NOT_MINUS)
    try:
        steps = _steps(setting, _Region(system, domain, ()))
    except Open:
        steps = _steps(setting, _Region(system, domain, tuple(shares(system))))
    start = Step(
        "The history is not negative:",
        tuple((x, "=", e) for x, e in zip(system.compartments, system.initial)),
    )
    return Argument("The field points inward on the boundary.", (start, *steps))


def _steps(setting: Setting, region: _Region) -> list[Step]:
    system = region.system
    stages = {total.weights[0][0]: total for total in stage_totals(setting.model)}
    edges = []
    for var, rate in system.rate.items():
        if var not in stages:
            region.require_inward(rate, {var: _ZERO})
            edges.append((sp.Derivative(var, TIME), "=", rate.xreplace({var: _ZERO})))
    steps = [
        Step(
            "Where a compartment is empty and none is negative, its rate is not negative:",
            tuple(edges),
        )
    ]
    for bound in region.shares:
        rest = bound.limit - bound.total
        setting.require(on_history(rest, system), NOT_MINUS)
        change = -sp.Add(*(c * system.rate[x] for x, c in monomials(bound.total).items()))
        region.require_inward(change, {rest: _ZERO})
        steps.append(
            Step(
                "This share starts at 0 or above, and does not fall where it is 0:",
                ((rest, ">=", _ZERO),),
            )
        )
    return steps + [_stage_step(setting, region, total) for total in stages.values()]


def _stage_step(setting: Setting, region: _Region, total: LinearTotal) -> Step:
    (var, weight), system = total.weights[0], region.system
    excess = system.start[var]
    for delay, inflow in total.memory:
        region.require_inward(-inflow / weight, {})
        entering = on_history(-inflow / weight, system)
        if entering.has(TIME) or states(entering):
            raise Open
        excess -= Sojourn(total.rate, delay) * entering
    if not any(setting.signs(form) <= NOT_MINUS for form in (excess, with_exponentials(excess))):
        raise Open
    relation = "=" if setting.signs(with_exponentials(excess)) == ZERO else ">="
    text = "This compartment starts with all that the history put into it, so at all times"
    return Step(text, ((var, relation, var - total_with_memory(total) / weight),))
