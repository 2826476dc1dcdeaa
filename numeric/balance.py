"""The steady equations of an Instance, and Newton's method on them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.terms import monomials
from epiproof.analytic.derivations.linearisation import balance_entries, derivative
from epiproof.analytic.model.symbols import Absolute, Var, states, steady
from epiproof.analytic.structure.structure import Structure, structure_of
from epiproof.numeric.instance import Instance
from epiproof.numeric.pencil import CONSTANT, Pencil, Term, pencil_of

_MAX_DENSE = 1200
_MAX_ITERATIONS = 80


class Balance:
    """States here have a row for each compartment of `structure.core`."""

    def __init__(self, instance: Instance, structure: Structure | None = None) -> None:
        self.instance = instance
        self.structure = structure or structure_of(instance.model)
        self.core = self.structure.core
        self.rows = [instance.system.compartments.index(var) for var in self.core.compartments]

    @cached_property
    def start(self) -> np.ndarray:
        return self.instance.history()[self.rows]

    @cached_property
    def is_population(self) -> np.ndarray:
        """For each row, whether it cannot be negative."""
        is_signed = np.array([var in self.structure.signed for var in self.core.compartments])
        return ((self.start >= 0).all(axis=1) & ~is_signed)[:, None]

    def values(self, state: np.ndarray) -> dict[Var, np.ndarray]:
        return self.instance.at_rest(state, self.core)

    def residual(self, state: np.ndarray) -> np.ndarray:
        return self.instance.floats.table(self.structure.balance, self.values(state))

    def imbalance(self, state: np.ndarray) -> float:
        """The largest residual, relative to the terms that it is the sum of."""
        exprs = (*self.structure.balance, *_magnitudes(self.structure))
        residual, terms = np.split(self.instance.floats.table(exprs, self.values(state)), 2)
        with np.errstate(all="ignore"):
            ratios = np.where(residual == 0, 0, np.abs(residual) / (terms + 1e-290))
        return float(np.nan_to_num(ratios, nan=np.inf).max())

    def jacobian(self, state: np.ndarray, absent: frozenset[Var] = frozenset()) -> Pencil:
        """Minus the derivative of the residual, with the absent compartments held at 0."""
        held = {i for i, var in enumerate(self.core.compartments) if var in absent}
        entries = tuple(e for e in balance_entries(self.structure) if not {e.row, e.column} & held)
        evaluator, at = self.instance.floats, self.values(state)
        pencil = pencil_of(entries, len(state), self.core.couplings, evaluator, at)
        ones: np.ndarray = np.ones(pencil.classes)
        return replace(
            pencil, terms=(*pencil.terms, *(Term(i, i, CONSTANT, 0, 0, ones) for i in held))
        )

    @cached_property
    def shared_totals(self) -> np.ndarray:
        """Rows w such that w·state is conserved by movement between classes."""
        size = self.start.size
        if not _has_exchange(self.structure) or size > _MAX_DENSE:
            return np.empty((0, size))
        draw = np.random.default_rng(0)
        scale = np.abs(self.start).max() or 1.0
        states = scale * draw.uniform(0.1, 1, (3, *self.start.shape))
        slopes = np.hstack([self.jacobian(state).dense() for state in states])
        if not np.isfinite(slopes).all():
            return np.empty((0, size))
        norms = np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-300
        left, sizes, _ = np.linalg.svd(slopes / norms, full_matrices=False)
        totals = (left[:, sizes < 1e-11] / norms).T
        totals /= np.linalg.norm(totals, axis=1, keepdims=True)
        residual = self.residual(states[0]).ravel()
        return totals[np.abs(totals @ residual) <= 1e-9 * np.abs(totals) @ np.abs(residual)]

    def settle(
        self,
        state: np.ndarray,
        absent: frozenset[Var] = frozenset(),
        pace: float = np.inf,
        known: Sequence[np.ndarray | None] = (),
        classes: np.ndarray | None = None,
    ) -> np.ndarray | None:
        """An equilibrium by Newton's method, or None. A finite `pace` is a first time step: the
        iteration then follows the flow, and so finds stable equilibria from far away. It gives up
        once it is clearly closing in on one that is `known`. A mask of `classes` keeps infection
        out of the others."""
        is_present = np.array([var not in absent for var in self.core.compartments])[:, None]
        if classes is not None:
            is_free = np.array([[var not in self.core.infected] for var in self.core.compartments])
            is_present = is_present & (is_free | classes)
        state, is_signed = state * is_present, bool(self.core.infected)
        start_size = np.abs(state).max()
        occupied = [self.core.compartments.index(x) for x in self.core.infected if x not in absent]
        for _ in range(_MAX_ITERATIONS):
            try:
                with np.errstate(all="ignore"):
                    step = self._step(state, absent, pace, is_present)
            except np.linalg.LinAlgError:
                return state if self.imbalance(state) < 1e-12 else None
            if not np.isfinite(step).all():
                return None
            moved = (state + step) * is_present
            if is_signed:  # a step may shrink a compartment, but not past 0
                moved = np.where((moved < 0) & self.is_population, 0.01 * np.abs(state), moved)
            size = np.abs(moved).max()
            if np.all(np.abs(step) <= 1e-11 * np.abs(moved) + 1e-15 * size) or size < 1e-100:
                for candidate in (moved, np.where(np.abs(moved) < 1e-13 * size + 1e-99, 0, moved)):
                    if self.imbalance(candidate) < 1e-10:
                        return candidate
            for other in (other for other in known if other is not None):
                if np.abs(moved - other).max() < 0.05 * np.abs(step).max() and np.allclose(
                    moved, other, 1e-2, 0
                ):
                    return None
            if occupied and np.abs(moved[occupied]).max(axis=1).min() < 1e-14 * start_size:
                return None  # it is heading for an equilibrium with fewer infections
            state, pace = moved, pace * 1.6
        return None

    def _step(
        self, state: np.ndarray, absent: frozenset[Var], pace: float, is_present: np.ndarray
    ) -> np.ndarray:
        pencil, residual = self.jacobian(state, absent), self.residual(state) * is_present
        pivots = {total.pivot for total in self.structure.levels}
        moving = [i for i, var in enumerate(self.core.compartments) if var not in pivots]
        inertia = np.full(pencil.classes, 1 / pace)
        extra = (Term(i, i, CONSTANT, 0, 0, inertia) for i in moving)
        pencil = replace(pencil, terms=(*pencil.terms, *extra))
        totals = self.shared_totals
        if not len(totals):
            try:
                return pencil.solve(pencil.blocks(), residual)
            except np.linalg.LinAlgError:
                if state.size > _MAX_DENSE:
                    raise
        totals = totals * np.broadcast_to(is_present, state.shape).ravel()
        missing = self.shared_totals @ (self.start - state).ravel()
        matrix, right = np.vstack([pencil.dense(), totals]), np.append(residual, missing)
        if not np.isfinite(matrix).all():
            raise np.linalg.LinAlgError
        return np.linalg.lstsq(matrix, right)[0].reshape(state.shape) * is_present


@lru_cache(maxsize=256)
def _magnitudes(structure: Structure) -> tuple[Expr, ...]:
    return tuple(magnitude(equation) + _sensitivity(equation) for equation in structure.balance)


def _sensitivity(expr: Expr) -> Expr:
    """A term such as sin(x) or log(K/x) vanishes by itself, and so says nothing of its rounding."""
    inside = states(*expr.atoms(sp.sin, sp.cos, sp.log, sp.tanh))
    sizes = ((x, Absolute(x * derivative(expr, x))) for x in inside)
    return sp.Add(*(sp.Piecewise((0, sp.Eq(x, 0)), (size, True)) for x, size in sizes))


@lru_cache(maxsize=1024)
def magnitude(expr: Expr) -> Expr:
    """The sum of the sizes of an expression's terms, which bounds its rounding error."""
    terms = (m * part for m, c in monomials(expr).items() for part in sp.Add.make_args(c))
    return sp.Add(*map(Absolute, terms))


@lru_cache(maxsize=256)
def _has_exchange(structure: Structure) -> bool:
    """Whether a coupling is a flow by itself, as migration is."""
    symbols = {coupling.symbol for coupling in structure.core.couplings}
    return any(symbols & set(monomials(steady(rate))) for rate in structure.core.rates)
