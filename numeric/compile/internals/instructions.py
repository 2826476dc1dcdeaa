"""Each primitive of lanes.py, and the call of a model's function, as vector instructions.

The functions marked `@_traced` run while compiling, on vectors.Vector, so their loops cost nothing
later.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, TypeAlias

from llvmlite import ir
from llvmlite.ir import IRBuilder, Value
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing.templates import Signature
from numba.extending import lower_builtin, models, register_model

from epiproof.numeric.compile import functions, lanes
from epiproof.numeric.compile.internals.declarations import (
    RESULTS,
    Values,
    Writer,
    declare,
    declare_type,
)
from epiproof.numeric.compile.internals.pipeline import element
from epiproof.numeric.compile.internals.vectors import DOUBLE, VECTOR, Vector
from epiproof.numeric.compile.kernels import Function
from epiproof.numeric.compile.lanes import WIDTH

_Traced: TypeAlias = Callable[..., Vector | list[Vector]]


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")
register_model(_LanesType)(partial(models.PrimitiveModel, be_type=VECTOR))
RESULTS |= {"Lanes": _LANES, "Matrix": types.UniTuple(_LANES, WIDTH)}


def _trace(
    function: _Traced,
    context: BaseContext,
    builder: IRBuilder,
    signature: Signature,
    values: Values,
) -> Value:
    def vector(kind: types.Type, value: Value) -> Vector | list[Vector]:
        if isinstance(kind, types.UniTuple):
            return [Vector(builder, part) for part in cgutils.unpack_tuple(builder, value)]
        if isinstance(kind, types.Number):
            value = context.cast(builder, value, kind, types.float64)
        return Vector.of(builder, value)

    result = function(*map(vector, signature.args, values))
    if isinstance(result, list):
        return cgutils.pack_array(builder, [column.value for column in result])
    return result.value if signature.return_type == _LANES else result.lane(0)


def _traced(primitive: Callable[..., Any]) -> Callable[[Function], Function]:
    """A number among the arguments fills all lanes; a `float` result is the first lane."""

    def register(function: Function) -> Function:
        declare(primitive, partial(_trace, function))
        return function

    return register


def _written(primitive: Callable[..., Any]) -> Callable[[Writer], None]:
    return partial(declare, primitive)


def _overload(name: Callable[..., Any], function: _Traced, *signatures: tuple[object, ...]) -> None:
    declare_type(name, lambda *kinds: _LANES if _LANES in kinds else None)
    for signature in signatures:
        lower_builtin(name, *signature)(partial(_trace, function))


for _name in ("add", "sub", "mul", "truediv"):
    for _operator in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _mixed = (_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES)
        _overload(_operator, getattr(operator, _name), *_mixed)


def _pointer(
    context: BaseContext, builder: IRBuilder, kinds: Sequence[types.Type], values: Values
) -> Value:
    indices = [context.cast(builder, i, kind, types.intp) for kind, i in zip(kinds[1:], values[1:])]
    assert kinds[0].ndim == len(indices) + 1
    return element(context, builder, kinds[0], values[0], indices, WIDTH)


@_written(functions.call)
def _call(context: BaseContext, builder: IRBuilder, signature: Signature, values: Values) -> None:
    arrays = zip(signature.args[2:], values[2:])
    pointers = [element(context, builder, kind, array, []) for kind, array in arrays]
    arguments = [values[1], *pointers]
    function = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
    builder.call(builder.inttoptr(values[0], function.as_pointer()), arguments)


@_written(lanes.get)
def _get(context: BaseContext, builder: IRBuilder, signature: Signature, values: Values) -> Value:
    return Vector.load(builder, _pointer(context, builder, signature.args, values)).value


@_written(lanes.put)
def _put(context: BaseContext, builder: IRBuilder, signature: Signature, values: Values) -> None:
    assert signature.args[-1] == _LANES
    Vector(builder, values[-1]).store(_pointer(context, builder, signature.args[:-1], values[:-1]))


@_written(lanes.lane)
def _lane(context: BaseContext, builder: IRBuilder, signature: Signature, values: Values) -> Value:
    return Vector(builder, values[0]).lane(values[1])


@_written(lanes.lanes_from)
def _lanes_from(
    context: BaseContext, builder: IRBuilder, signature: Signature, values: Values
) -> Value:
    first = element(context, builder, signature.args[0], values[0], values[1:])
    return Vector.load(builder, first).value


@_written(lanes.columns)
def _columns(
    context: BaseContext, builder: IRBuilder, signature: Signature, values: Values
) -> Value:
    first = _pointer(context, builder, (*signature.args, types.intp), (*values, cgutils.intp_t(0)))
    rows = [builder.gep(first, [cgutils.intp_t(j * WIDTH)]) for j in range(WIDTH)]
    return cgutils.pack_array(builder, [Vector.load(builder, row).value for row in rows])


def _extreme(
    relation: str, context: BaseContext, builder: IRBuilder, signature: Signature, values: Values
) -> Value:
    a, b = values
    assert a.type == b.type == DOUBLE
    return builder.select(builder.fcmp_ordered(relation, a, b), a, b)


declare(lanes.least, partial(_extreme, "<"))
declare(lanes.most, partial(_extreme, ">"))


@_traced(lanes.filled)
def _filled(number: Vector) -> Vector:
    return number


@_traced(lanes.absolute)
def _absolute(x: Vector) -> Vector:
    return x.intrinsic("fabs")


@_traced(lanes.clamped)
def _clamped(x: Vector, low: Vector, high: Vector) -> Vector:
    return x.compared("<", low).chosen(low, x.compared(">", high).chosen(high, x))


@_traced(lanes.spliced)
def _spliced(head: Vector, tail: Vector, first: Vector) -> Vector:
    return first.compared(">", list(range(WIDTH))).chosen(head, tail)


@_traced(lanes.larger)
def _larger(a: Vector, b: Vector) -> Vector:
    """Sizes are in the order of their bits, with NaN last."""
    builder, integers = a.builder, ir.VectorType(ir.IntType(64), WIDTH)
    left, right = (builder.bitcast(size.value, integers) for size in (a, b))
    chosen = builder.select(builder.icmp_unsigned(">", left, right), left, right)
    return Vector(builder, builder.bitcast(chosen, VECTOR))


@_traced(lanes.largest)
def _largest(sizes: Vector) -> Vector:
    for distance in (4, 2, 1):
        sizes = _larger(sizes, sizes.picked([number ^ distance for number in range(WIDTH)]))
    return sizes


@_traced(lanes.transform)
def _transform(matrix: list[Vector], x: Vector) -> Vector:
    sums = [matrix[j] * x.picked([j] * WIDTH) for j in range(2)]
    for j in range(2, WIDTH):
        sums[j % 2] = matrix[j].intrinsic("fmuladd", x.picked([j] * WIDTH), sums[j % 2])
    return sums[0] + sums[1]


_REAL, _IMAGINARY = [0, 0, 2, 2, 4, 4, 6, 6], [1, 1, 3, 3, 5, 5, 7, 7]
_SWAPPED = [1, 0, 3, 2, 5, 4, 7, 6]


@_traced(lanes.product)
def _product(a: Vector, b: Vector) -> Vector:
    crossed = a.picked(_IMAGINARY) * b.picked(_SWAPPED)
    return crossed.intrinsic("fmuladd", [-1, 1] * (WIDTH // 2), a.picked(_REAL) * b)


@_traced(lanes.reciprocal)
def _reciprocal(a: Vector) -> Vector:
    squares = a * a
    return a * ([1, -1] * (WIDTH // 2)) / (squares + squares.picked(_SWAPPED))


def declare_lagrange_bases() -> None:
    for basis in lanes.LAGRANGE_BASES:
        _declare_lagrange(basis)


@cache
def _declare_lagrange(basis: Callable[[lanes.Lanes], lanes.Matrix]) -> None:
    nodes, weights = lanes.LAGRANGE_BASES[basis]

    @_traced(basis)
    def lagrange(theta: Vector) -> list[Vector]:
        """Column j is the product of the factors before j and those after it."""
        gaps = [theta - node for node in nodes]
        before, after = [theta], [Vector.of(theta.builder, 1)]
        for j in range(WIDTH - 1):
            before.append(before[-1] * gaps[j])
            after.append(after[-1] * gaps[-1 - j])
        return [a * b * weight for a, b, weight in zip(before, reversed(after), weights)]
