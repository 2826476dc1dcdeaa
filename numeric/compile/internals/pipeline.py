"""A shorter way through numba for the integrator, whose compilation a first run waits for.

The wait follows the number of LLVM instructions, and numba's general loops and indexing make half
of them. The code here may not use closures, array expressions or negative indices.
"""

from __future__ import annotations

from collections.abc import Sequence

from llvmlite.ir import IRBuilder, Value
from numba import types
from numba.core import cgutils, compiler, ir, typed_passes, untyped_passes
from numba.core.base import BaseContext
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.funcdesc import FunctionDescriptor
from numba.core.lowering import Lower


def _member(
    context: BaseContext, builder: IRBuilder, kind: types.Type, value: Value, name: str
) -> Value:
    return context.data_model_manager[kind].get(builder, value, name)


def element(
    context: BaseContext,
    builder: IRBuilder,
    kind: types.Type,
    array: Value,
    indices: Sequence[Value],
    width: int = 1,
) -> Value:
    """A pointer into a C array. `width` is the length of a last axis that has no index."""
    assert kind.layout == "C"
    data = _member(context, builder, kind, array, "data")
    if not indices:
        return data
    shape, offset = _member(context, builder, kind, array, "shape"), indices[0]
    for axis, index in enumerate(indices[1:], start=1):
        offset = builder.add(builder.mul(offset, builder.extract_value(shape, axis)), index)
    return builder.gep(data, [builder.mul(offset, cgutils.intp_t(width))], inbounds=True)


class _Lower(Lower):
    def setup_function(self, fndesc: FunctionDescriptor) -> None:
        super().setup_function(fndesc)
        for attribute in ("optsize", "noinline"):  # loops are vectors already; copies only cost
            self.function.attributes.add(attribute)

    def lower_inst(self, inst: ir.Inst) -> None:
        if isinstance(inst, ir.SetItem) and self._is_element(inst.target, inst.index):
            value = self._cast(inst.value, self.typeof(inst.target.name).dtype)
            self.builder.store(value, self._element(inst.target, inst.index))
        else:
            super().lower_inst(inst)

    def lower_expr(self, resty: types.Type, expr: ir.Expr) -> Value:
        builder = self.builder
        if expr.op == "call" and resty == types.range_state64_type:
            given = [self._cast(argument, types.intp) for argument in expr.args]
            if len(given) == 1:
                given.insert(0, cgutils.intp_t(0))
            if len(given) == 2:
                given.append(cgutils.intp_t(1))
            return self._struct(resty, *given)
        if expr.op not in (
            "getiter",
            "iternext",
            "pair_first",
            "pair_second",
            "getitem",
            "getattr",
        ):
            return super().lower_expr(resty, expr)
        kind = self.typeof(expr.value.name)
        if expr.op == "getiter" and kind == types.range_state64_type:
            start, stop, step = self._members(expr.value, "start", "stop", "step")
            position = cgutils.alloca_once(builder, start.type)
            builder.store(start, position)
            return self._struct(resty, position, stop, step)
        if expr.op == "iternext" and kind == types.range_iter64_type:
            position, stop, step = self._members(expr.value, "iter", "stop", "step")
            now = builder.load(position)
            builder.store(builder.add(now, step, flags=["nsw"]), position)
            sides = (builder.icmp_signed(relation, now, stop) for relation in "<>")
            is_rising = builder.icmp_signed(">", step, step.type(0))
            return self._struct(resty, now, builder.select(is_rising, *sides))
        if expr.op.startswith("pair_"):
            return self._members(expr.value, expr.op.removeprefix("pair_"))[0]
        if expr.op == "getattr" and isinstance(kind, types.Array) and expr.attr == "shape":
            return self._members(expr.value, "shape")[0]
        if expr.op == "getitem" and self._is_element(expr.value, expr.index):
            return builder.load(self._element(expr.value, expr.index))
        if expr.op == "getitem" and isinstance(kind, types.BaseTuple):
            number = self.typeof(expr.index.name).literal_value
            return builder.extract_value(self.loadvar(expr.value.name), number)
        return super().lower_expr(resty, expr)

    def _cast(self, variable: ir.Var, kind: types.Type) -> Value:
        name = variable.name
        return self.context.cast(self.builder, self.loadvar(name), self.typeof(name), kind)

    def _members(self, variable: ir.Var, *names: str) -> list[Value]:
        kind, value = self.typeof(variable.name), self.loadvar(variable.name)
        return [_member(self.context, self.builder, kind, value, name) for name in names]

    def _struct(self, kind: types.Type, *members: Value) -> Value:
        value = self.context.get_constant_undef(kind)
        for number, part in enumerate(members):
            value = self.builder.insert_value(value, part, number)
        return value

    def _is_element(self, array: ir.Var, index: ir.Var) -> bool:
        kind, indices = self.typeof(array.name), self.typeof(index.name)
        kinds = list(indices) if isinstance(indices, types.BaseTuple) else [indices]
        return (
            isinstance(kind, types.Array)
            and isinstance(kind.dtype, types.Number)
            and [types.unliteral(each) for each in kinds] == [types.intp] * kind.ndim
        )

    def _element(self, array: ir.Var, index: ir.Var) -> Value:
        value, kind = self.loadvar(index.name), self.typeof(array.name)
        indices = cgutils.unpack_tuple(self.builder, value) if kind.ndim > 1 else [value]
        return element(self.context, self.builder, kind, self.loadvar(array.name), indices)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "lean_lowering"
    lowering_class = _Lower


class LeanCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[PassManager]:
        passes = PassManager("lean")
        for step in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            untyped_passes.IRProcessing,
            untyped_passes.ReconstructSSA,
            typed_passes.NopythonTypeInference,
            typed_passes.PreLowerStripPhis,
            typed_passes.AnnotateTypes,
            _Lowering,
            typed_passes.NoPythonBackend,
        ):
            passes.add_pass(step, step.name())
        passes.finalize()
        return [passes]
