"""LLVM instructions on eight doubles at once, written as ordinary arithmetic.

The eight lanes are the stages of a step. So the code is vectorised for any number of classes, and
LLVM lowers it to whatever registers the processor has.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial, partialmethod
from typing import TypeAlias

from llvmlite import ir
from numba.core import cgutils

from epiproof.numeric.backends import Backend
from epiproof.numeric.compile.lanes import WIDTH

DOUBLE = ir.DoubleType()
VECTOR = ir.VectorType(DOUBLE, WIDTH)
_LANE = ir.IntType(32)

Operand: TypeAlias = "Vector | ir.Value | Sequence[float] | float"


@dataclass(frozen=True)
class Vector:
    """A value in the code that `builder` writes; each operation appends an instruction."""

    builder: ir.IRBuilder
    value: ir.Value

    @classmethod
    def of(cls, builder: ir.IRBuilder, value: Operand) -> Vector:
        """From a vector, a list of eight numbers, or one number or double for all lanes."""
        if isinstance(value, Vector):
            return value
        if not isinstance(value, ir.Value):
            numbers = value if isinstance(value, Sequence) else [value] * WIDTH
            return cls(builder, VECTOR([float(number) for number in numbers]))
        if value.type == VECTOR:
            return cls(builder, value)
        single = builder.insert_element(VECTOR(ir.Undefined), value, _LANE(0))
        return cls(builder, single).picked([0] * WIDTH)

    @classmethod
    def load(cls, builder: ir.IRBuilder, pointer: ir.Value) -> Vector:
        return cls(builder, builder.load(builder.bitcast(pointer, VECTOR.as_pointer()), align=8))

    def store(self, pointer: ir.Value) -> None:
        self.builder.store(self.value, self.builder.bitcast(pointer, VECTOR.as_pointer()), align=8)

    def combined(self, instruction: str, other: Operand) -> Vector:
        right = Vector.of(self.builder, other).value
        return Vector(self.builder, getattr(self.builder, instruction)(self.value, right))

    __add__ = partialmethod(combined, "fadd")
    __sub__ = partialmethod(combined, "fsub")
    __mul__ = partialmethod(combined, "fmul")
    __truediv__ = partialmethod(combined, "fdiv")

    def lane(self, number: int | ir.Value) -> ir.Value:
        number = _LANE(number) if isinstance(number, int) else number
        return self.builder.extract_element(self.value, number)

    def picked(self, lanes: Sequence[int]) -> Vector:
        mask = ir.VectorType(_LANE, WIDTH)(list(lanes))
        return Vector(self.builder, self.builder.shuffle_vector(self.value, self.value, mask))

    def intrinsic(self, name: str, *others: Operand) -> Vector:
        values = [self.value, *(Vector.of(self.builder, other).value for other in others)]
        kind = ir.FunctionType(VECTOR, [VECTOR] * len(values))
        function = cgutils.get_or_insert_function(self.builder.module, kind, f"llvm.{name}.v8f64")
        return Vector(self.builder, self.builder.call(function, values))

    def from_libm(self, name: str) -> Vector:
        builder, result = self.builder, self.value
        kind = ir.FunctionType(DOUBLE, [DOUBLE])
        function = cgutils.insert_pure_function(builder.module, kind, name)
        for number in range(WIDTH):
            value = builder.call(function, [self.lane(number)])
            result = builder.insert_element(result, value, _LANE(number))
        return Vector(builder, result)

    def compared(self, relation: str, other: Operand) -> Vector:
        """A truth value in each lane. As in numpy, only != holds for NaN."""
        compare = self.builder.fcmp_unordered if relation == "!=" else self.builder.fcmp_ordered
        right = Vector.of(self.builder, other).value
        return Vector(self.builder, compare(relation, self.value, right))

    def chosen(self, true: Operand, false: Operand) -> Vector:
        values = (Vector.of(self.builder, branch).value for branch in (true, false))
        return Vector(self.builder, self.builder.select(self.value, *values))


def _extreme(relation: str, a: Vector, b: Vector) -> Vector:
    """NaN if either is."""
    return a.compared("!=", a).chosen(a, a.compared(relation, b).chosen(a, b))


def _whole_power(base: Vector, exponent: int) -> Vector:
    if exponent <= 0:
        one = Vector.of(base.builder, 1)
        return one / _whole_power(base, -exponent) if exponent else one
    if exponent == 1:
        return base
    half = _whole_power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half


def _sojourn(rate: Vector, length: Vector) -> Vector:
    return rate.compared("==", 0).chosen(
        length, (rate * length * -1).from_libm("expm1") / rate * -1
    )


def writing_backend(builder: ir.IRBuilder) -> Backend:
    """Code that runs on this Backend writes itself through `builder`."""

    def unary(name: str, x: Vector) -> Vector:
        return x.intrinsic(name)

    def binary(relation: str, a: Vector, b: Vector) -> Vector:
        return a.compared(relation, b)

    relations = {"lt": "<", "le": "<=", "eq": "==", "ne": "!="}
    functions = {
        **{name: partial(unary, name) for name in ("exp", "log", "sqrt", "sin", "cos")},
        **{name: partial(binary, relation) for name, relation in relations.items()},
        "absolute": partial(unary, "fabs"),
        "tanh": lambda x: x.from_libm("tanh"),
        "where": Vector.chosen,
        "minimum": partial(_extreme, "<"),
        "maximum": partial(_extreme, ">"),
        "both": lambda a, b: a.combined("and_", b),
        "either": lambda a, b: a.combined("or_", b),
        "negation": lambda a: Vector(builder, builder.not_(a.value)),
        "power": lambda base, exponent: base.intrinsic("pow", exponent),
        "whole_power": _whole_power,
        "sojourn": _sojourn,
        "rational": lambda p, q=1: Vector.of(builder, p / q),
        "pi": lambda: Vector.of(builder, math.pi),
    }
    return Backend(object, functions, nullcontext)
