"""The bordered matrices M_k(z) of a linearisation, with numbers in them.

Rows and columns are the compartments and then the couplings. A coupling's row is a summand: it is
reduced over classes with that coupling's `weights`, and then joins the identity.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb, arb_mat
from sympy import Expr

from epiproof.analytic.derivations.linearisation import MatrixTerm
from epiproof.analytic.model.symbols import Mean, Mix, Sojourn, Z
from epiproof.analytic.structure.system import Coupling
from epiproof.numeric.evaluator import Evaluator, Inputs

CONSTANT, LINEAR, DELAYED, SOJOURN = range(4)  # 1, z, e^(−zτ) and Sojourn(z + a, τ)


class Term(NamedTuple):
    row: int
    column: int
    kind: int
    rate: float | arb
    length: float | arb
    values: np.ndarray  # one for each class
    source: Expr = sp.S.One  # the basis as an expression


@dataclass(frozen=True, eq=False)
class Pencil:
    size: int  # the number of compartments
    classes: int
    terms: tuple[Term, ...]
    weights: tuple[np.ndarray, ...]  # for each coupling, one row or, for `mix`, a square matrix

    @property
    def order(self) -> int:
        return self.size + len(self.weights)

    @cached_property
    def offsets(self) -> np.ndarray:
        """Where each coupling's unknowns start, and where the last ends."""
        return np.cumsum([0, *map(len, self.weights)])

    @cached_property
    def longest_delay(self) -> float:
        return max((float(term.length) for term in self.terms), default=0.0)

    def pruned(self) -> Pencil:
        """Without the terms that lie on no loop, and so do not touch the determinant."""
        reach = np.eye(self.order, dtype=bool)
        for term in self.terms:
            reach[term.row, term.column] = True
        for _ in range(self.order.bit_length()):
            reach = reach @ reach
        return replace(self, terms=tuple(t for t in self.terms if reach[t.column, t.row]))

    def blocks(self, z: complex = 0) -> np.ndarray:
        """M_k(z), with the class on the first axis. On balls, only for constant terms."""
        kinds = (np.asarray(z), *(term.values for term in self.terms))
        blocks = np.zeros((self.classes, self.order, self.order), np.result_type(float, *kinds))
        for term in self.terms:
            blocks[:, term.row, term.column] += term.values * _basis(term, z)
        return blocks

    def coupling_matrix(self, feedback: np.ndarray) -> np.ndarray:
        """I − reduce(feedback), where feedback has the axes class, coupling and coupling."""
        rows = [
            [
                _reduced(weights, feedback[:, i, j], len(self.weights[j]) > 1)
                for j in range(len(self.weights))
            ]
            for i, weights in enumerate(self.weights)
        ]
        return np.eye(self.offsets[-1], dtype=int) - np.block(rows)

    def solve(self, blocks: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The state x with Δx = right, in O(n). Raises LinAlgError or ZeroDivisionError if Δ or a
        class's block is singular."""
        size = self.size
        sides = np.concatenate([right.T[:, :, None], -blocks[:, :size, size:]], axis=2)
        response = _solve(blocks[:, :size, :size], sides)
        if not self.weights:
            return response[:, :, 0].T
        read = -blocks[:, size:, :size] @ response
        matrix = self.coupling_matrix(read[:, :, 1:] - blocks[:, size:, size:])
        known = np.concatenate([w @ read[:, i, 0] for i, w in enumerate(self.weights)])
        couplings = np.split(
            _solve(matrix[None], known[None, :, None])[0, :, 0], self.offsets[1:-1]
        )
        return response[:, :, 0].T + sum(
            response[:, :, 1 + j].T * u for j, u in enumerate(couplings)
        )

    def apply(self, state: np.ndarray) -> np.ndarray:
        """Δ(0) times a state."""
        blocks, values = self.blocks(), np.zeros((self.order, self.classes))
        values[: self.size] = state
        for row, weights in enumerate(self.weights, self.size):  # each reads only earlier ones
            values[row] = -weights @ (blocks[:, row].T * values).sum(axis=0)
        return np.einsum("kij,jk->ik", blocks[:, : self.size], values)

    def dense(self, z: complex = 0) -> np.ndarray:
        """Δ(z) on all compartments of all classes, with the couplings written out."""
        blocks, size, count = self.blocks(z), self.size, self.classes
        spread = [np.eye(count)] * size
        spread += [np.eye(count) if len(w) > 1 else np.ones((count, 1)) for w in self.weights]
        gather = [np.eye(count)] * size + list(self.weights)
        whole = np.block(
            [
                [(left * blocks[:, i, j]) @ right for j, right in enumerate(spread)]
                for i, left in enumerate(gather)
            ]
        )
        cut = size * count
        nested = np.eye(self.offsets[-1]) + whole[cut:, cut:]
        return whole[:cut, :cut] - whole[:cut, cut:] @ np.linalg.solve(nested, whole[cut:, :cut])


def _reduced(weights: np.ndarray, values: np.ndarray, is_per_class: bool) -> np.ndarray:
    return weights * values if is_per_class else (weights @ values)[:, None]


def _solve(matrices: np.ndarray, sides: np.ndarray) -> np.ndarray:
    if object not in (matrices.dtype, sides.dtype):
        return np.linalg.solve(matrices, sides)
    solved = [arb_mat(a.tolist()).solve(arb_mat(b.tolist())) for a, b in zip(matrices, sides)]
    return np.array([solution.tolist() for solution in solved], dtype=object)


def _basis(term: Term, z: complex) -> complex:
    if term.kind in (CONSTANT, LINEAR):
        return 1 if term.kind == CONSTANT else z
    if term.kind == DELAYED:
        return np.exp(-z * term.length)
    rate = z + term.rate
    return term.length if rate == 0 else -np.expm1(-rate * term.length) / rate


@lru_cache(maxsize=1024)
def _parts(entries: tuple[MatrixTerm, ...]) -> tuple[list[int], tuple[Expr, ...], tuple[Expr, ...]]:
    """The kinds, the coefficients, and each entry's rate and length in turn."""
    kinds, scalars = [], []
    for basis in (entry.basis for entry in entries):
        if isinstance(basis, Sojourn):
            kinds.append(SOJOURN)
            scalars += [basis.args[0] - Z, basis.args[1]]
        elif isinstance(basis, sp.exp):
            kinds.append(DELAYED)
            scalars += [sp.S.Zero, basis.args[0].xreplace({Z: -sp.S.One})]
        else:
            kinds.append(LINEAR if basis == Z else CONSTANT)
            scalars += [sp.S.Zero, sp.S.Zero]
    coefficients = (e.coefficient * (e.basis if e.basis.is_number else 1) for e in entries)
    return kinds, tuple(coefficients), tuple(scalars)


def pencil_of(
    entries: tuple[MatrixTerm, ...],
    size: int,
    couplings: Sequence[Coupling],
    evaluator: Evaluator,
    at: Inputs,
) -> Pencil:
    """The entries at the state and couplings `at`, without those that vanish there."""
    kinds, coefficients, scalars = _parts(entries)
    values = evaluator.table(coefficients, at)
    numbers = evaluator.constants(scalars)
    terms = []
    rows = zip(entries, kinds, values, ~(values == 0).all(axis=1), numbers[::2], numbers[1::2])
    for entry, kind, row, is_used, rate, length in rows:
        if is_used and not (kind == SOJOURN and length == 0):
            kind = CONSTANT if kind == DELAYED and length == 0 else kind
            terms.append(Term(entry.row, entry.column, kind, rate, length, row, entry.basis))
    weights = tuple(_weights(coupling, evaluator) for coupling in couplings)
    return Pencil(size, len(evaluator.index), tuple(terms), weights)


def _weights(coupling: Coupling, evaluator: Evaluator) -> np.ndarray:
    if isinstance(coupling.reduction, Mix):
        return evaluator.matrix(coupling.reduction.args[0])
    is_mean = isinstance(coupling.reduction, Mean)
    return (evaluator.probability if is_mean else evaluator.measure)[None]
