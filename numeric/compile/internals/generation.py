"""Writes a ModelFunction as LLVM code."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import sympy as sp
from llvmlite import ir
from numba.core import cgutils
from sympy import Expr

from epiproof.analytic.model.symbols import TIME, Var
from epiproof.numeric.compile.functions import HUGE, ModelFunction
from epiproof.numeric.compile.internals.vectors import DOUBLE, VECTOR, Vector, writing_backend
from epiproof.numeric.compile.lanes import WIDTH
from epiproof.numeric.compile.lowering import SIDE, Lowered, Sum, numbered
from epiproof.numeric.program import routine


def module_of(function: ModelFunction) -> ir.Module:
    writer = _LoopWriter(function.form, function.sums)
    with writer.classes() as k:
        for row, value in enumerate(writer.values(function.outputs, k)):
            if function.only_lane is None:
                value.store(writer.at(writer.out, row, k, WIDTH))
            else:
                finite = value.intrinsic("fabs").compared("<", HUGE).chosen(value, 0)
                writer.builder.store(finite.lane(function.only_lane), writer.at(writer.out, row, k))
    return writer.finished()


class _LoopWriter:
    def __init__(self, form: Lowered, sums: Sequence[Sum]) -> None:
        self.form, self.module = form, ir.Module()
        kind = ir.FunctionType(ir.VoidType(), [cgutils.intp_t, *[DOUBLE.as_pointer()] * 7])
        function = ir.Function(self.module, kind, "model")
        for argument in function.args[1:]:
            argument.add_attribute("noalias")
        self.n, times, self.start, self.changes, self.lagged, data, work, self.out = function.args
        self.builder = builder = ir.IRBuilder(function.append_basic_block())
        self.backend, self.work = writing_backend(builder), work
        self.columns = self._past(data, len(form.scalars))
        self.known = {TIME: Vector.load(builder, times)}
        self.known[SIDE] = Vector.load(builder, self._past(times, WIDTH))
        for number, symbol in enumerate(numbered("p", len(form.scalars))):
            self.known[symbol] = self._number(self._past(data, number))
        self.mixed: list[sp.Symbol] = []
        for total in sums:
            (self._mix if total.is_mix else self._sum)(total)

    def finished(self) -> ir.Module:
        self.builder.ret_void()
        return self.module

    @contextmanager
    def classes(self) -> Iterator[ir.Value]:
        with cgutils.for_range(self.builder, self.n) as loop:
            yield loop.index

    def at(self, array: ir.Value, row: int | ir.Value, k: ir.Value, width: int = 1) -> ir.Value:
        builder, whole = self.builder, cgutils.intp_t
        index = builder.add(builder.mul(whole(row) if isinstance(row, int) else row, self.n), k)
        return builder.gep(array, [builder.mul(index, whole(width))])

    def values(self, exprs: Sequence[Expr], k: ir.Value) -> list[Vector]:
        code = routine.__wrapped__(tuple(exprs), self.backend)  # not worth keeping
        return code.run(*[None] * 4, *(self._value(symbol, k) for symbol in code.arguments))

    def _past(self, array: ir.Value, count: int) -> ir.Value:
        return self.builder.gep(array, [cgutils.intp_t(count)])

    def _number(self, pointer: ir.Value) -> Vector:
        return Vector.of(self.builder, self.builder.load(pointer))

    def _lanes(self, array: ir.Value, row: int, k: ir.Value) -> Vector:
        return Vector.load(self.builder, self.at(array, row, k, WIDTH))

    def _value(self, symbol: sp.Symbol, k: ir.Value) -> Vector:
        if symbol in self.known:
            return self.known[symbol]
        if symbol in self.mixed:
            return self._lanes(self.work, self.mixed.index(symbol), k)
        row, count = int(symbol.name[1:]), len(self.form.results)
        if symbol.name[0] == "c":
            return self._number(self.at(self.columns, row, k))
        if row >= count:
            return self._lanes(self.lagged, row - count, k)
        return self._number(self.at(self.start, row, k)) + self._lanes(self.changes, row, k)

    def _weights(self, total: Sum) -> ir.Value:
        before = self.form.weights[: self.form.weights.index(total.weights)]
        matrices = sum(isinstance(weights, Var) for weights in before)
        row = len(self.form.columns) + len(before) - matrices
        squares = self.builder.mul(cgutils.intp_t(matrices), self.builder.mul(self.n, self.n))
        return self.at(self.columns, row, squares)

    def _sum(self, total: Sum) -> None:
        builder, weights = self.builder, self._weights(total)
        running = cgutils.alloca_once_value(builder, VECTOR(None))
        with self.classes() as k:
            term = self.values([total.summand], k)[0] * self._number(self.at(weights, 0, k))
            (Vector.load(builder, running) + term).store(running)
        self.known[total.symbol] = Vector.load(builder, running)

    def _mix(self, total: Sum) -> None:
        weights, row = self._weights(total), len(self.mixed)
        with self.classes() as k:
            Vector.of(self.builder, 0).store(self.at(self.work, row, k, WIDTH))
        with self.classes() as j:
            (term,) = self.values([total.summand], j)
            with self.classes() as k:
                weight, running = (
                    self._number(self.at(weights, j, k)),
                    self._lanes(self.work, row, k),
                )
                term.intrinsic("fmuladd", weight, running).store(self.at(self.work, row, k, WIDTH))
        self.mixed.append(total.symbol)
