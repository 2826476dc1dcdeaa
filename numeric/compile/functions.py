"""A model's function, which evaluates all stages of a step at once:

    function(n, times, start, changes, lagged, data, work, out)

Arrays hold rows of n classes. The state is `start` plus the lanes of `changes`; `times` holds the
lanes of t and of SIDE. `data` holds the scalars, the columns, and then the weights of the sums,
with matrices transposed. The function depends on neither n nor any parameter's value.

Vector code calls it as machine code. Everything else calls the numpy version that is here.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numba
import numpy as np
import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import TIME, Var
from epiproof.numeric.backends import FLOAT
from epiproof.numeric.compile.fallback import VECTOR_CODE
from epiproof.numeric.compile.lanes import WIDTH
from epiproof.numeric.compile.loops import primitive
from epiproof.numeric.compile.lowering import SIDE, Lowered, Sum, numbered
from epiproof.numeric.program import Routine, routine

HUGE = 1e150


@dataclass(frozen=True, eq=False)
class ModelFunction:
    """Writes a row of `out` for each of `outputs`. With `only_lane`, it writes that lane alone,
    and 0 for what is not below HUGE: √x has no slope at 0, and Newton's method needs none."""

    form: Lowered
    sums: tuple[Sum, ...]
    outputs: tuple[Expr, ...]
    only_lane: int | None = None

    @cached_property
    def _routines(self) -> list[Routine]:
        summands = [(total.summand,) for total in self.sums]
        return [routine(exprs, FLOAT) for exprs in (*summands, self.outputs)]

    @cached_property
    def _symbols(self) -> list[sp.Symbol]:
        form = self.form
        named = [("x", form.inputs), ("p", form.scalars), ("c", form.columns)]
        return [TIME, SIDE, *(s for prefix, group in named for s in numbered(prefix, len(group)))]

    def evaluate(
        self,
        times: np.ndarray,
        start: np.ndarray,
        changes: np.ndarray,
        lagged: np.ndarray,
        data: np.ndarray,
        out: np.ndarray,
    ) -> None:
        """By numpy, on values with the axes class and lane."""
        form, n = self.form, start.shape[1]
        scalars, rows = data[: len(form.scalars)], data[len(form.scalars) : -1].reshape(-1, n)
        columns, first = rows[: len(form.columns), :, None], len(form.columns)
        weights = {}
        for kind in form.weights:
            count = n if isinstance(kind, Var) else 1
            block = rows[first : first + count]
            weights[kind] = block.T if isinstance(kind, Var) else block
            first += count
        state = start[:, :, None] + changes
        known = dict(zip(self._symbols, [*times, *state, *lagged, *scalars, *columns]))

        def values(code: Routine) -> list[np.ndarray]:
            return code.run(*[None] * 4, *(known[symbol] for symbol in code.arguments))

        for total, code in zip(self.sums, self._routines):
            terms = np.broadcast_to(values(code)[0], (n, WIDTH))
            known[total.symbol] = weights[total.weights] @ terms
        for row, value in enumerate(values(self._routines[-1])):
            if self.only_lane is None:
                out[row] = value
            else:
                kept = np.broadcast_to(value, (n, WIDTH))[:, self.only_lane]
                out[row] = np.where(np.abs(kept) < HUGE, kept, 0.0)


class Native(NamedTuple):
    """A model's function, with the constants that it reads and its scratch space."""

    address: int
    data: np.ndarray
    work: np.ndarray


_FUNCTIONS: dict[int, ModelFunction] = {}


def address_of(function: ModelFunction) -> int:
    """What `call` takes. Where there is no machine code it is negative, and a mere key."""
    address = -1 - len(_FUNCTIONS)
    if VECTOR_CODE.is_available:
        with VECTOR_CODE.attempt():
            from epiproof.numeric.compile.internals.generation import module_of
            from epiproof.numeric.compile.internals.libraries import machine_code

            address = machine_code(module_of(function))
    _FUNCTIONS[address] = function
    return address


@primitive
def call(
    address: int,
    n: int,
    times: np.ndarray,
    start: np.ndarray,
    changes: np.ndarray,
    lagged: np.ndarray,
    data: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    with numba.objmode():
        _evaluate(address, times, start, changes, lagged, data, out)


@np.errstate(all="ignore")
def _evaluate(address: int, *arrays: np.ndarray) -> None:
    _FUNCTIONS[address].evaluate(*arrays)
