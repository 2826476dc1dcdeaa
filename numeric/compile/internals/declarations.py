"""Tells numba what a call of one of our Python functions becomes in vector code."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import compiler
from numba.core.base import BaseContext
from numba.core.typing.templates import AbstractTemplate, Signature, infer_global
from numba.extending import lower_builtin

from epiproof.numeric.compile.internals.libraries import optimise_once
from epiproof.numeric.compile.internals.pipeline import LeanCompiler

Values: TypeAlias = Sequence[ir.Value]
Writer: TypeAlias = Callable[[BaseContext, ir.IRBuilder, Signature, Values], "ir.Value | None"]

# What a function's return annotation stands for.
RESULTS = {"None": types.none, "float": types.float64, "int": types.intp, "bool": types.boolean}

# Compiled code allocates nothing, so arrays need no reference counts.
OUTER_OPTIONS = {
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "_nrt": False,
    "pipeline_class": LeanCompiler,
}


def declare_type(function: Callable[..., Any], result: Callable[..., types.Type | None]) -> None:
    """`result` gives the type of a call from those of its arguments, or None to refuse it."""

    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: Sequence[types.Type], keywords: object) -> Signature | None:
            kind = result(*arguments)
            return None if kind is None else kind(*arguments)

    infer_global(function, types.Function(Template))


def declare(function: Callable[..., Any], write: Writer) -> None:
    """A call of `function` becomes the instructions that `write` appends, and has the type that
    the function's annotation names."""

    def written(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values
    ) -> ir.Value:
        result = write(context, builder, signature, values)
        return context.get_dummy_value() if result is None else result

    declare_type(function, lambda *_: RESULTS[function.__annotations__["return"]])
    lower_builtin(function, types.VarArg(types.Any))(written)


@cache
def declare_inner(function: Callable[..., Any]) -> None:
    """It is compiled into its caller's library and optimised once, where a numba function of its
    own would be optimised again in every caller above it."""

    def write(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values
    ) -> ir.Value:
        library = context.active_code_library
        parts = vars(library).setdefault("inner_functions", {})
        optimise_once(library)
        if (function, signature) not in parts:
            flags = compiler.Flags()
            flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
            flags.error_model, flags.nrt = "numpy", False
            kinds = signature.args, signature.return_type
            pipeline = LeanCompiler(context.typing_context, context, library, *kinds, flags, {})
            parts[function, signature] = pipeline.compile_extra(function).fndesc
        return context.call_internal(builder, parts[function, signature], signature, values)

    declare(function, write)
