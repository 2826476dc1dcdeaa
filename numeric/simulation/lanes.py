"""`Lanes`: eight doubles as one value in compiled code, with + − * / and abs.

Lanes hold one number for each stage of a step, or four complex numbers as (real, imaginary) pairs.
In an array they are the last axis. A `Matrix` is eight columns of Lanes. The functions marked
`@traced` run while compiling, on vectors.Vector, so their loops cost nothing later.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model

from epiproof.numeric.simulation.native import RESULTS, declare, declare_type, primitive
from epiproof.numeric.simulation.pipeline import element
from epiproof.numeric.simulation.tableau import BARYCENTRIC, NODES
from epiproof.numeric.simulation.vectors import DOUBLE, VECTOR, WIDTH, Vector

Lanes: TypeAlias = Any
Matrix: TypeAlias = Any
_BYTES = 8 * WIDTH


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")
register_model(_LanesType)(partial(models.PrimitiveModel, be_type=VECTOR))
RESULTS |= {"Lanes": _LANES, "Matrix": types.UniTuple(_LANES, WIDTH)}


def zeros(*shape: int) -> np.ndarray:
    """An array of Lanes, none of which straddles two cache lines."""
    spare = np.zeros(int(np.prod(shape)) * WIDTH + WIDTH)
    skipped = -spare.ctypes.data % _BYTES // 8
    return spare[skipped : skipped - WIDTH].reshape(*shape, WIDTH)


def _write(function: Any, context: Any, builder: Any, signature: Any, values: Any) -> Any:
    def vector(kind: Any, value: Any) -> Any:
        if isinstance(kind, types.UniTuple):
            return [Vector(builder, part) for part in cgutils.unpack_tuple(builder, value)]
        if isinstance(kind, types.Number):
            value = context.cast(builder, value, kind, types.float64)
        return Vector.of(builder, value)

    result = function(*map(vector, signature.args, values))
    if isinstance(result, list):
        return cgutils.pack_array(builder, [column.value for column in result])
    return result.value if signature.return_type == _LANES else result.lane(0)


def traced(function: Callable[..., Any]) -> Any:
    """A number among the arguments fills all lanes; a `float` result is the first lane."""
    return declare(function, partial(_write, function))


def _overload(name: Any, function: Any, *signatures: tuple[Any, ...]) -> None:
    declare_type(name, lambda *kinds: _LANES if _LANES in kinds else None)
    for signature in signatures:
        lower_builtin(name, *signature)(partial(_write, function))


for _name in ("add", "sub", "mul", "truediv"):
    for _operator in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _mixed = (_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES)
        _overload(_operator, getattr(operator, _name), *_mixed)
_overload(abs, lambda x: x.intrinsic("fabs"), (_LANES,))


def _pointer(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    indices = [context.cast(builder, i, kind, types.intp) for kind, i in zip(kinds[1:], values[1:])]
    assert kinds[0].ndim == len(indices) + 1
    return element(context, builder, kinds[0], values[0], indices, WIDTH)


@primitive
def get(context: Any, builder: Any, signature: Any, values: Any) -> Lanes:
    """get(array, *index)"""
    return Vector.load(builder, _pointer(context, builder, signature.args, values)).value


@primitive
def put(context: Any, builder: Any, signature: Any, values: Any) -> None:
    """put(array, *index, lanes or number)"""
    pointer = _pointer(context, builder, signature.args[:-1], values[:-1])
    Vector.of(builder, values[-1]).store(pointer)


@primitive
def lane(context: Any, builder: Any, signature: Any, values: Any) -> float:
    """lane(lanes, number)"""
    return Vector(builder, values[0]).lane(values[1])


@primitive
def lanes_from(context: Any, builder: Any, signature: Any, values: Any) -> Lanes:
    """lanes_from(array, first) is array[first : first + 8]."""
    first = element(context, builder, signature.args[0], values[0], values[1:])
    return Vector.load(builder, first).value


@primitive
def columns(context: Any, builder: Any, signature: Any, values: Any) -> Matrix:
    """columns(array, *index) is the matrix whose columns are the rows of array[index]."""
    first = _pointer(context, builder, (*signature.args, types.intp), (*values, cgutils.intp_t(0)))
    rows = [builder.gep(first, [cgutils.intp_t(j * WIDTH)]) for j in range(WIDTH)]
    return cgutils.pack_array(builder, [Vector.load(builder, row).value for row in rows])


def _scalar_extreme(relation: str, builder: Any, a: Any, b: Any) -> Any:
    assert a.type == b.type == DOUBLE
    return builder.select(builder.fcmp_ordered(relation, a, b), a, b)


@primitive
def least(context: Any, builder: Any, signature: Any, values: Any) -> float:
    """The min of two floats; numba's own takes long to compile."""
    return _scalar_extreme("<", builder, *values)


@primitive
def most(context: Any, builder: Any, signature: Any, values: Any) -> float:
    return _scalar_extreme(">", builder, *values)


@traced
def filled(number: Vector) -> Lanes:
    return number


@traced
def clamped(x: Vector, low: Vector, high: Vector) -> Lanes:
    return x.compared("<", low).chosen(low, x.compared(">", high).chosen(high, x))


@traced
def spliced(head: Vector, tail: Vector, first: Vector) -> Lanes:
    """The lanes of `head` before the number `first`, and from there those of `tail`."""
    return first.compared(">", list(range(WIDTH))).chosen(head, tail)


@traced
def larger(a: Vector, b: Vector) -> Lanes:
    """For sizes, whose sign bit is clear. Compared as integers, NaN is the largest."""
    builder, integers = a.builder, ir.VectorType(ir.IntType(64), WIDTH)
    left, right = (builder.bitcast(size.value, integers) for size in (a, b))
    chosen = builder.select(builder.icmp_unsigned(">", left, right), left, right)
    return Vector(builder, builder.bitcast(chosen, VECTOR))


@traced
def largest(sizes: Vector) -> float:
    for distance in (4, 2, 1):
        sizes = larger(sizes, sizes.picked([number ^ distance for number in range(WIDTH)]))
    return sizes  # type: ignore[return-value]


@traced
def transform(matrix: Matrix, x: Vector) -> Lanes:
    """matrix · x"""
    sums = [matrix[j] * x.picked([j] * WIDTH) for j in range(2)]
    for j in range(2, WIDTH):
        sums[j % 2] = matrix[j].intrinsic("fmuladd", x.picked([j] * WIDTH), sums[j % 2])
    return sums[0] + sums[1]


@traced
def lagrange(theta: Vector) -> Matrix:
    """The matrix that takes a step's stages to its change at each θ: its column j is ℓ_j(θ), the
    product of the factors before j and those after it."""
    gaps = [theta - node for node in NODES]
    before, after = [theta], [Vector.of(theta.builder, 1)]
    for j in range(WIDTH - 1):
        before.append(before[-1] * gaps[j])
        after.append(after[-1] * gaps[-1 - j])
    return [a * b * weight for a, b, weight in zip(before, reversed(after), BARYCENTRIC)]


_REAL, _IMAGINARY = [0, 0, 2, 2, 4, 4, 6, 6], [1, 1, 3, 3, 5, 5, 7, 7]
_SWAPPED = [1, 0, 3, 2, 5, 4, 7, 6]


@traced
def product(a: Vector, b: Vector) -> Lanes:
    """Of complex pairs."""
    crossed = a.picked(_IMAGINARY) * b.picked(_SWAPPED)
    return crossed.intrinsic("fmuladd", [-1, 1] * (WIDTH // 2), a.picked(_REAL) * b)


@traced
def reciprocal(a: Vector) -> Lanes:
    """Of complex pairs."""
    squares = a * a
    return a * ([1, -1] * (WIDTH // 2)) / (squares + squares.picked(_SWAPPED))
