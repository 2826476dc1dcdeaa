"""The characteristic function at one equilibrium."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp
from sympy import Expr

from epiproof.analytic.derivations.linearisation import Linearisation, linearisation
from epiproof.analytic.model.symbols import Z
from epiproof.numeric.balance import Balance, magnitude
from epiproof.numeric.kinks import kink_at
from epiproof.numeric.pencil import LINEAR, Pencil, pencil_of
from epiproof.verify.roots.bounds import height_bound, right_bound
from epiproof.verify.roots.kernels import evaluate, scratch


@dataclass(frozen=True, eq=False)
class CharacteristicFunction:
    """The roots of `full` are those of `reduced`, and −a for each of `law_rates` and each class.
    `shared_zeros` of the roots of `reduced` belong to totals that all classes conserve together.
    `scale` is a typical rate, against which a real part counts as 0."""

    full: Pencil
    reduced: Pencil
    total_rates: np.ndarray
    scale: float
    shared_zeros: int = 0
    kink: str = ""  # why the equations have no linearisation here

    @cached_property
    def is_finite(self) -> bool:
        terms = (*self.full.terms, *self.reduced.terms)
        return all(np.isfinite(term.values).all() for term in terms) and np.isfinite(self.scale)

    @cached_property
    def total_roots(self) -> dict[float, int]:
        """With their multiplicities, and without the zeros of conserved quantities."""
        counts: Counter[float] = Counter()
        for rates in self.total_rates:
            values, times = np.unique(-rates[rates != 0], return_counts=True)
            counts.update(dict(zip(values.tolist(), times.tolist())))
        return dict(counts)

    @cached_property
    def degree(self) -> int | None:
        """The number of roots of `reduced`, if it is a polynomial."""
        if self.reduced.longest_delay:
            return None
        return self.reduced.classes * sum(term.kind == LINEAR for term in self.reduced.terms)

    @cached_property
    def right(self) -> float:
        return right_bound(self.full, self.scale)

    def height(self, left: float, guess: float = 0.0) -> float:
        return height_bound(self.full, left, guess or self.scale)

    @cached_property
    def packed(self) -> tuple:
        """The arrays that the kernels read. Rows are scaled so that no determinant overflows."""
        pencil = self.reduced
        row_scales = np.ones((pencil.order, pencil.classes))
        for term in pencil.terms:
            row_scales[term.row] *= self.scale if term.kind == LINEAR else 1
        values = [term.values / row_scales[term.row] for term in pencil.terms]
        bases = [(term.rate, term.length, 0, 0) for term in pencil.terms]
        return (
            pencil.size,
            np.array([term[:3] for term in pencil.terms], dtype=np.int64).reshape(-1, 3),
            np.array(bases, dtype=float).reshape(-1, 4),
            np.array(values, dtype=float).reshape(-1, pencil.classes),
            np.vstack([np.empty((0, pencil.classes)), *pencil.weights]),
            pencil.offsets.astype(np.int64),
            *scratch(pencil.order, pencil.classes, int(pencil.offsets[-1])),
        )

    def factors(self, z: complex) -> np.ndarray:
        """Their product is the determinant of `reduced`, times a positive constant."""
        parts = np.empty((3, self.reduced.classes + 1))
        evaluate(self.packed, complex(z), parts)
        return np.ascontiguousarray(parts[:2].T).view(complex)[:, 0]


def characteristic_function(
    balance: Balance, state: np.ndarray, infected_only: bool = False
) -> CharacteristicFunction:
    linear = linearisation(balance.structure, infected_only)
    evaluator, at = balance.instance.floats, balance.values(state)
    with np.errstate(all="ignore"):
        full, reduced = (
            pencil_of(entries, len(linear.compartments), balance.core.couplings, evaluator, at)
            for entries in (linear.full, linear.reduced)
        )
    rates = evaluator.table(tuple(total.rate for total in linear.totals))
    function = CharacteristicFunction(full.pruned(), reduced.pruned(), rates, 1.0)
    typical = int(evaluator.probability.argmax())
    sizes = evaluator.table(_diagonal_sizes(linear), at)[:, typical]
    slopes = (abs(term.values[typical]) for term in function.full.terms if term.kind != LINEAR)
    scale = float(sizes.max(initial=0)) or float(min(filter(None, slopes), default=1))
    function = replace(function, kink=kink_at(balance, state, infected_only))
    return replace(
        function, scale=scale, shared_zeros=0 if infected_only else len(balance.shared_totals)
    )


@lru_cache(maxsize=512)
def _diagonal_sizes(linear: Linearisation) -> tuple[Expr, ...]:
    """The terms' sizes, since a difference that should be 0 holds their rounding error."""
    own = [e for e in linear.full if e.row == e.column < len(linear.compartments) and e.basis != Z]
    return tuple(magnitude(sp.expand_mul(entry.coefficient)) for entry in own)
