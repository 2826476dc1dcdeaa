"""The value of R0."""

from __future__ import annotations

from functools import lru_cache
from itertools import product

import numpy as np
import sympy as sp
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs
from sympy import Expr

from epiproof.analytic.derivations.hypotheses import (
    MULTIPLYING,
    NO_SLOPE,
    UNENDING,
    failed_decay,
    failed_sign,
    is_growing,
)
from epiproof.analytic.derivations.linearisation import MatrixTerm
from epiproof.analytic.derivations.moments import power_law_moment, with_closed_moments
from epiproof.analytic.derivations.next_generation import NextGeneration, next_generation
from epiproof.analytic.derivations.steady_states import reference_branch
from epiproof.analytic.model.symbols import Mean, Total, has_state
from epiproof.numeric.balance import Balance
from epiproof.numeric.classes import on_degrees, span
from epiproof.numeric.equilibria import is_same_state
from epiproof.numeric.instance import Instance
from epiproof.numeric.kinks import kink_at
from epiproof.numeric.pencil import Pencil, pencil_of
from epiproof.numeric.quadrature import tail_decay

_MAX_DENSE = 400
_MAX_SIGN_CLASSES = 40


def reproduction_number(balance: Balance, reference: np.ndarray | None) -> float | None:
    """R0 at the disease-free `reference`; infinite only if a moment diverges."""
    blocks = next_generation(balance.structure)
    if blocks is None or reference is None or unmet_hypothesis(blocks, balance, reference):
        return None
    value = np.nan
    if (formula := formula_at(balance, reference)) is not None:
        value = continuum_value(formula, balance.instance)
    if np.isnan(value) or (np.isinf(value) and not balance.instance.is_discretised):
        value = spectral_radius(blocks, balance, reference)
    return None if np.isnan(value) else float(value)


def formula_at(balance: Balance, reference: np.ndarray) -> Expr | None:
    """R0's closed form, if it belongs to that state."""
    blocks, branch = next_generation(balance.structure), reference_branch(balance.structure)
    if blocks is None or blocks.formula is None or branch is None:
        return None
    values = tuple(dict(branch.values)[var] for var in balance.core.compartments)
    if not branch.unknowns and not is_same_state(balance.instance.floats.table(values), reference):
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


def _pencils(blocks: NextGeneration, balance: Balance, reference: np.ndarray) -> list[Pencil]:
    size, at = len(blocks.compartments), balance.values(reference)
    floats = balance.instance.floats
    return [pencil_of(entries, size, blocks.couplings, floats, at) for entries in _entries(blocks)]


def unmet_hypothesis(blocks: NextGeneration, balance: Balance, reference: np.ndarray) -> str:
    """Why the next-generation method gives no R0 at that state, or nothing."""
    if kink := kink_at(balance, reference, infected_only=True):
        return f"the equations have no derivative at the disease-free state: {kink}"
    if count := blocks.idle.rows:
        entries = balance.instance.floats.table(tuple(blocks.idle), balance.values(reference))
        if not np.isfinite(entries).all():
            return NO_SLOPE
        if is_growing(entries.T.reshape(-1, count, count)):
            return MULTIPLYING
    if not blocks.compartments:
        return ""
    gains, transitions = _pencils(blocks, balance, reference)
    if not all(np.isfinite(term.values).all() for term in (*gains.terms, *transitions.terms)):
        return NO_SLOPE
    if not _has_plain_signs(gains, transitions) and (sign := _failed_sign(gains, transitions)):
        return sign
    return _failed_decay(transitions)


def _has_plain_signs(gains: Pencil, transitions: Pencil) -> bool:
    """Whether every single term has the right sign, so that no sum needs a test."""
    size = gains.size
    return (
        all((term.values >= 0).all() for term in gains.terms if term.row < size)
        and all(
            (t.values <= 0).all() for t in transitions.terms if t.row >= size or t.row != t.column
        )
        and all((weights >= 0).all() for weights in gains.weights)
    )


def _failed_sign(gains: Pencil, transitions: Pencil) -> str:
    """Column by column; of very many classes, those of an even sample."""
    classes = np.unique(np.linspace(0, gains.classes - 1, _MAX_SIGN_CLASSES).astype(int))
    for column in product(range(gains.size), classes):
        unit = np.zeros((gains.size, gains.classes))
        unit[column] = 1
        if reason := failed_sign(gains.apply(unit), transitions.apply(unit) * (1 - unit)):
            return reason
    return ""


def _failed_decay(transitions: Pencil) -> str:
    size, blocks = transitions.size, transitions.blocks()
    is_coupled = any(term.row < size <= term.column for term in transitions.terms)
    if is_coupled and size * transitions.classes <= _MAX_DENSE:
        return failed_decay(transitions.dense())
    if not is_coupled:
        return failed_decay(blocks[:, :size, :size])
    try:
        stays = transitions.solve(blocks, np.ones((size, transitions.classes)))
    except np.linalg.LinAlgError:
        return UNENDING
    return "" if (stays > 0).all() else MULTIPLYING


def spectral_radius(
    blocks: NextGeneration, balance: Balance, reference: np.ndarray, max_dense: int = _MAX_DENSE
) -> float:
    """Of F V⁻¹, from the matrices alone; by Arnoldi's method past `max_dense` unknowns."""
    size = len(blocks.compartments)
    if not size:
        return 0.0
    gains, transitions = _pencils(blocks, balance, reference)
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
    except (np.linalg.LinAlgError, ArpackError):
        return np.nan
