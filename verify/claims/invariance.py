"""The claim that solutions which start in a region, with no compartment negative, stay in it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from epiproof.analytic.derivations.quantities import in_model_symbols
from epiproof.analytic.model.claims import Claim, EveryClass
from epiproof.analytic.model.errors import InputError
from epiproof.analytic.model.symbols import TIME, states
from epiproof.analytic.reading.toml.claim_parser import ClaimParser
from epiproof.analytic.structure.region import shares
from epiproof.numeric.histories import compatible
from epiproof.numeric.reference import reference_states
from epiproof.verify.claims.kind import Kind
from epiproof.verify.prover import catalog
from epiproof.verify.search.probe import Method, Probe, state_text
from epiproof.verify.search.values import Inputs, inputs_for, size_of
from epiproof.verify.study import Study

_RAYS = 15
_SCALES = (0.01, 1, 100)
_STEP = 1e-7  # of the state's size, for the rate at which it leaves
_LEAK = 1e-5  # a smaller share of the flow may be the error of that step
_ON_EDGE = 1e-11


@dataclass(frozen=True, eq=False)
class _Region:
    study: Study
    condition: sp.Basic
    fixed: Inputs

    def depth(self, state: np.ndarray) -> float:
        """Positive inside and negative outside, relative to the terms of the nearest side."""
        inputs = self.fixed | dict(zip(self.study.model.compartments, state))
        return float(self._depths(self.condition, inputs, float(np.abs(state).max())).min())

    def _depths(self, condition: sp.Basic, inputs: Inputs, size: float) -> np.ndarray:
        if isinstance(condition, EveryClass):
            return self._depths(condition.args[0], inputs, size).min(keepdims=True)
        if isinstance(condition, sp.Not):
            return -self._depths(condition.args[0], inputs, size)
        if isinstance(condition, sp.And | sp.Or):
            rows = np.broadcast_arrays(*(self._depths(c, inputs, size) for c in condition.args))
            return np.min(rows, axis=0) if isinstance(condition, sp.And) else np.max(rows, axis=0)
        exprs = (condition.lhs - condition.rhs, size_of(condition.lhs) + size_of(condition.rhs))
        difference, terms = map(np.ravel, self.study.instance.floats(exprs, inputs))
        gap = difference / (size if 0 in condition.args else terms + 1e-300)
        signed = {"==": -np.abs(gap), "!=": np.abs(gap), ">": gap, ">=": gap}
        return np.asarray(signed.get(condition.rel_op, -gap))

    def edge(self, inside: np.ndarray, outside: np.ndarray) -> np.ndarray:
        def between(share: float) -> np.ndarray:
            return inside + share * (outside - inside)

        return between(brentq(lambda x: self.depth(between(x)), 0, 1, xtol=1e-15, disp=False))


def _region(study: Study, claim: Claim) -> _Region:
    condition = in_model_symbols(claim.subject[0], study.model)
    return _Region(study, condition, inputs_for(condition, study))


def _rays(study: Study) -> Iterator[list[np.ndarray]]:
    """States of the same proportions and of all sizes; in some, one compartment is empty or holds
    nearly everyone. Only conserved totals and stages bind them."""
    balance, draw = study.balance, np.random.default_rng(3)
    count, classes = balance.start.shape
    resting = [point.state for point in study.equilibria.of_kind("disease_free")[:1]]
    size = np.abs([balance.start, *resting]).sum(axis=1).max() or 1.0
    for number in range(_RAYS):
        state = draw.dirichlet(np.full(count, 0.4))[:, None] * draw.uniform(0.5, 1, classes) + 1e-9
        if number % 3 == 0:
            state[number // 3 % count] = 0
        elif number % 3 == 1:
            state[number // 3 % count] = 1e4
        state *= size / (state.sum(axis=0).max() or 1)
        fitted = [
            compatible(balance, scale * state, at_limit=scale == 1, is_bounded=False)
            for scale in _SCALES
        ]
        yield [study.whole_state(x) for x in fitted if x is not None and (x >= 0).all()]


def _edges(study: Study, region: _Region) -> list[np.ndarray]:
    edges, inner, outer = [], [], []
    for ray in _rays(study):
        depths = [(region.depth(state), state) for state in ray]
        inside = [state for depth, state in depths if depth > _ON_EDGE]
        outside = [state for depth, state in depths if depth < -_ON_EDGE]
        edges += [state for depth, state in depths if abs(depth) <= _ON_EDGE][:1]
        if inside and outside:
            edges.append(region.edge(inside[-1], outside[0]))
        inner += inside[-1:]
        outer += outside[:1]
    edges += [region.edge(*pair) for pair in zip(inner, reversed(outer))][: _RAYS // 2]
    # What the model writes as 1 − I − R is a compartment too, and is not negative.
    hidden = tuple(
        share.limit * sp.Rational("1.00000000001") - share.total
        for share in shares(study.balance.core)
    )
    return [
        x for x in edges if not hidden or (study.at_rest(hidden, x[study.balance.rows]) >= 0).all()
    ]


def _pace(study: Study, state: np.ndarray) -> tuple[np.ndarray, float]:
    """The rates on a constant history, and the time in which they would change the state much."""
    rates = study.instance.rates(state)
    return rates, float(np.abs(state).max() / (np.abs(rates).max() + 1e-300))


def _probe(study: Study, claim: Claim) -> Probe:
    region = _region(study, claim)
    edges = _edges(study, region)
    slopes = []
    for state in edges:
        rates, time = _pace(study, state)
        slopes.append((region.depth(state + _STEP * time * rates) - region.depth(state)) / _STEP)
    if not edges or np.isnan(slopes).all():
        return Probe("undecided", "no state on the edge of the region was found")
    worst = int(np.nanargmin(slopes))
    if slopes[worst] > -_LEAK:
        detail = f"the flow does not point outward at {len(edges)} states on the region's edge"
        return Probe("holds", detail, (slopes[worst] + _LEAK,))
    detail = f"solutions leave the region at {state_text(study, edges[worst])}"
    return Probe("fails", detail, (slopes[worst],), edges[worst])


def _confirm(study: Study, claim: Claim, probe: Probe) -> str | None:
    region, state = _region(study, claim), probe.finding
    times = _pace(study, state)[1] * np.array([1e-5, 1e-4, 1e-3])
    later = reference_states(study.instance, times, state, 1e-11)
    if later is None or min(map(region.depth, later)) > -1000 * _ON_EDGE:
        return None
    return "an integrator that starts there leaves the region"


def _read(parser: ClaimParser, claim: Claim) -> Claim:
    parser.open("invariant")
    condition = parser.condition()
    parser.close()
    plain = in_model_symbols(condition, parser.model)
    moving = [var for var in states(plain) if not var.mark]
    if not moving or plain.has(TIME) or any(var.is_delayed for var in moving):
        cause = "`invariant` needs a condition on the compartments' present values"
        raise InputError(cause, "write it as in `invariant(S + I <= A/mu)`", parser.place)
    if isinstance(condition, EveryClass):  # which is understood
        (condition,) = condition.args
    return replace(claim, subject=(condition,))


def _wording(claim: Claim) -> str:
    return "solutions that start in this region, with no compartment negative, stay in it"


KINDS = (Kind("invariant", _read, _wording, Method(_probe, _confirm), (catalog.by_inward_field,)),)
