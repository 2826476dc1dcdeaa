"""The value of R0."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import sympy as sp
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs
from sympy import Expr

from epiproof.analytic.derivations.linearisation import MatrixTerm
from epiproof.analytic.derivations.moments import power_law_moment, with_closed_moments
from epiproof.analytic.derivations.next_generation import NextGeneration, next_generation
from epiproof.analytic.derivations.steady_states import disease_free_branches
from epiproof.analytic.model.symbols import Mean, Total, has_state
from epiproof.numeric.balance import Balance
from epiproof.numeric.classes import on_degrees, span
from epiproof.numeric.equilibria import is_same_state
from epiproof.numeric.instance import Instance
from epiproof.numeric.pencil import pencil_of
from epiproof.numeric.quadrature import tail_decay

_MAX_DENSE = 400


def reproduction_number(balance: Balance, reference: np.ndarray | None) -> float | None:
    """R0 at the disease-free `reference`; infinite if a moment diverges or nobody recovers."""
    blocks = next_generation(balance.structure)
    if blocks is None or reference is None:
        return None
    if not is_sound_split(blocks, balance, reference):
        return None
    value = np.nan
    if (formula := formula_at(balance, reference)) is not None:
        value = continuum_value(formula, balance.instance)
    if np.isnan(value):
        value = spectral_radius(blocks, balance, reference)
    return None if np.isnan(value) else float(value)


def formula_at(balance: Balance, reference: np.ndarray) -> Expr | None:
    """R0's closed form, unless its disease-free state is infeasible at these values."""
    blocks, branches = next_generation(balance.structure), disease_free_branches(balance.structure)
    if blocks is None or blocks.formula is None or not branches:
        return None
    if len(branches) > 1:
        values = tuple(dict(branches[0].values)[var] for var in balance.core.compartments)
        if not is_same_state(balance.instance.floats.table(values), reference):
            return None
    return blocks.formula


def continuum_value(formula: Expr, instance: Instance) -> float:
    """A formula of parameters and moments, with exact moments where the classes are continuous."""
    if not instance.is_discretised:
        return float(instance.floats.number(formula))
    growth = {m: -d for m in formula.atoms(Mean, Total) if (d := _decay(m, instance)) <= 0}
    if not growth:
        closed = instance.floats.number(with_closed_moments(formula, instance.model))
        return float(closed if np.isfinite(closed) else instance.floats.number(formula))
    # A divergent moment grows like a power of the cut-off, or like its logarithm.
    near, far = (
        instance.floats.number(
            formula.xreplace(
                {m: sp.Integer(10) ** int(cut * (1 + 4 * g)) for m, g in growth.items()}
            )
        )
        for cut in (10, 20)
    )
    return float(far) if far < 10 * near else np.inf


def _decay(moment: Mean | Total, instance: Instance) -> float:
    """The a in the integrand's tail k^(−1−a)."""
    model = instance.model
    assert model.classes is not None
    if has_state(moment) or np.isfinite(span(instance.floats, model.classes)[1]):
        return np.inf
    if closed := power_law_moment(moment, model):
        decays = [instance.floats.number(condition) for condition in closed.conditions]
        return 0.0 if closed.value == sp.oo else min(decays, default=np.inf)
    weight = model.classes.weight if isinstance(moment, Mean) else 1
    integrand = (moment.summand * weight,)
    return float(tail_decay(lambda k: on_degrees(model, integrand, k), 1e30)[0]) - 1e-6


@lru_cache(maxsize=256)
def _entries(blocks: NextGeneration) -> tuple[tuple[MatrixTerm, ...], tuple[MatrixTerm, ...]]:
    """F and V as bordered matrices."""

    def bordered(top: sp.MatrixBase) -> tuple[MatrixTerm, ...]:
        whole = top.col_join(-blocks.readings) if blocks.couplings else top
        return tuple(MatrixTerm(i, j, sp.S.One, value) for (i, j), value in whole.todok().items())

    return bordered(blocks.gains), bordered(blocks.transitions)


def is_sound_split(blocks: NextGeneration, balance: Balance, reference: np.ndarray) -> bool:
    """Whether the infected would die out, or at least not multiply, with no new infections."""
    size, at = len(blocks.compartments), balance.values(reference)
    if not size:
        return True
    losses = pencil_of(_entries(blocks)[1], size, blocks.couplings, balance.instance.floats, at)
    try:
        return not (losses.solve(losses.blocks(), np.ones((size, losses.classes))) < 0).any()
    except np.linalg.LinAlgError:
        return True


def spectral_radius(
    blocks: NextGeneration, balance: Balance, reference: np.ndarray, max_dense: int = _MAX_DENSE
) -> float:
    """Of F V⁻¹, from the matrices alone; by Arnoldi's method past `max_dense` unknowns."""
    size, at = len(blocks.compartments), balance.values(reference)
    if not size:
        return 0.0
    gains, transitions = (
        pencil_of(entries, size, blocks.couplings, balance.instance.floats, at)
        for entries in _entries(blocks)
    )
    if not all(np.isfinite(term.values).all() for term in (*gains.terms, *transitions.terms)):
        return np.nan
    unknowns = size * gains.classes
    try:
        if unknowns <= max(2, max_dense):
            generation = np.linalg.solve(transitions.dense(), gains.dense())
            return float(np.abs(np.linalg.eigvals(generation)).max())
        losses = transitions.blocks()

        def generate(x: np.ndarray) -> np.ndarray:
            return transitions.solve(losses, gains.apply(x.reshape(size, -1))).ravel()

        operator = LinearOperator((unknowns, unknowns), generate, dtype=float)
        return float(abs(eigs(operator, 1, v0=np.ones(unknowns), return_eigenvectors=False)[0]))
    except np.linalg.LinAlgError:
        return np.inf
    except ArpackError:
        return np.nan
