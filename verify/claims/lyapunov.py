"""The claim that a function does not increase along solutions in the feasible region."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np
from sympy import Expr

from epiproof.analytic.derivations.quantities import along_solutions, in_model_symbols
from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.errors import InputError
from epiproof.analytic.model.symbols import states, varies_by_class
from epiproof.analytic.reading.toml.claim_parser import ClaimParser
from epiproof.analytic.structure.system import System
from epiproof.numeric.histories import compatible, feasible_state
from epiproof.verify.claims.kind import Kind
from epiproof.verify.prover import catalog
from epiproof.verify.search.probe import Method, Probe, absent, state_text, subjects
from epiproof.verify.search.values import agree_below_zero, inputs_for, size_of
from epiproof.verify.study import Study

_STATES = 12
_NEARNESS = (1.0, 0.3, 1e-2, 1e-4)  # of the way from the equilibrium to a random state


@lru_cache(maxsize=64)
def _slope(function: Expr, system: System) -> tuple[Expr, Expr]:
    slope = along_solutions(function, system)
    return slope, size_of(slope)


def _evaluate(
    study: Study, exprs: tuple[Expr, ...], present: np.ndarray, past: np.ndarray
) -> list[np.ndarray]:
    """States have the compartment first, and may be a batch."""
    inputs = inputs_for(exprs[0], study)
    for var in states(*exprs):
        if not var.mark:
            is_now = not var.is_delayed or study.instance.floats.number(var.reach) == 0
            inputs[var] = (present if is_now else past)[study.model.compartments.index(var.present)]
    return study.instance.floats(exprs, inputs)


def _states_near(study: Study, centre: np.ndarray, far: list[np.ndarray]) -> list[np.ndarray]:
    """Feasible states on all sides of the equilibrium, and at all distances."""
    near = [centre + share * (state - centre) for state in far for share in _NEARNESS]
    if (centre > 0).all():
        moves = [(a - b) / (np.abs((a - b) / centre).max() + 1e-300) for a, b in pairwise(far)]
        near += [centre + share * move for move in moves for share in (0.5, 0.02)]
    fitted = (compatible(study.balance, state, at_limit=False) for state in near)
    is_signed = bool(study.model.infected)
    return [s for s in fitted if s is not None and not (is_signed and (s < 0).any())] or far


def _probe(study: Study, claim: Claim) -> Probe:
    targets = subjects(study, claim)
    if not targets:
        return absent(claim)
    centre, draw = targets[0].state, np.random.default_rng(2)
    far = [
        s for _ in range(_STATES) if (s := feasible_state(study.balance, centre, draw)) is not None
    ]
    if not far:
        return Probe("undecided", "no feasible state was found")
    near = _states_near(study, centre, far)
    whole = np.array([study.whole_state(state) for state in near]).transpose(1, 0, 2)
    present, past = (
        np.concatenate([whole, np.roll(whole, shift, 1)], 1) for shift in (0, len(_NEARNESS))
    )
    exprs = _slope(in_model_symbols(claim.subject[0], study.model), study.instance.system)
    slopes, sizes = (
        np.ravel(x + 0 * present[0, :, :1]) for x in _evaluate(study, exprs, present, past)
    )
    ratios = np.nan_to_num(slopes / (sizes + 1e-300), nan=-1)
    if not np.isfinite(slopes).any():
        return Probe("undecided", "the derivative is not a number")
    top = int(ratios.argmax())
    if ratios[top] < 1e-9:
        return Probe(
            "holds",
            f"the derivative is not positive at {len(ratios)} feasible states",
            (1e-9 - ratios[top],),
        )
    where = state_text(study, present[:, top])
    detail = f"the derivative is {slopes[top]:.4g} in the feasible region, at {where}"
    return Probe(
        "fails", detail, (-float(ratios[top]),), (present[:, top], past[:, top], slopes[top])
    )


def _confirm(study: Study, claim: Claim, probe: Probe) -> str | None:
    """By differences of V itself along the right-hand sides, with no symbolic derivative."""
    present, past, slope = probe.finding
    instance, function = study.instance, in_model_symbols(claim.subject[0], study.model)
    earlier = {delay: past if length else present for delay, length in instance.delays.items()}
    rates = instance.rates(present, earlier)
    sizes = np.where(present != 0, np.abs(present), np.abs(present).max())
    step = 1e-4 / np.abs(rates / sizes).max()
    after, before = (
        float(np.ravel(_evaluate(study, (function,), present + h * rates, past)[0])[0])
        for h in (step, -step)
    )
    measured = (after - before) / (2 * step)
    if probe.margins[0] > -1e-7 or not agree_below_zero(-1.0, -measured / slope):
        return None
    return f"differences of the function along the solution give the slope {measured:.4g}"


def _read(parser: ClaimParser, claim: Claim) -> Claim:
    parser.open("lyapunov")
    function = parser.quantity()
    parser.expect(",", "`lyapunov` takes two arguments")
    claim = parser.equilibrium(claim)
    parser.close()
    if varies_by_class(function):
        raise InputError("V has a value for each class", "sum it, as in `mean(k*I)`", parser.place)
    return replace(claim, subject=(function,))


def _wording(claim: Claim) -> str:
    return "the function does not increase along solutions in the feasible region"


KINDS = (
    Kind(
        "lyapunov",
        _read,
        _wording,
        Method(_probe, _confirm),
        (catalog.by_decrease,),
        needs_equilibrium=True,
    ),
)
