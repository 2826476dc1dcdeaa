"""How the integrator's own code is compiled, and how it calls the code written for one model."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import compiler
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from epiproof.numeric.cache import kernel, optimise_once
from epiproof.numeric.simulation.pipeline import PlainCompiler, element

Function = TypeVar("Function", bound=Callable[..., Any])

# What a function's return annotation stands for.
RESULTS = {"None": types.none, "float": types.float64, "int": types.intp, "bool": types.boolean}

# Compiled code allocates nothing, so arrays need no reference counts.
outer = kernel(no_cfunc_wrapper=True, error_model="numpy", _nrt=False, pipeline_class=PlainCompiler)


def declare_type(function: Any, result: Callable[..., Any]) -> None:
    """`result` gives the type of a call from those of its arguments, or None to refuse it."""

    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            kind = result(*arguments)
            return None if kind is None else kind(*arguments)

    infer_global(function, types.Function(Template))


def declare(function: Function, write: Callable[..., Any]) -> Function:
    """A call of `function` in compiled code becomes `write(context, builder, signature, values)`,
    and has the type that its annotation names."""
    declare_type(function, lambda *_: RESULTS[function.__annotations__["return"]])
    lower_builtin(function, types.VarArg(types.Any))(write)
    return function


def primitive(write: Callable[..., Any]) -> Any:
    """A function that is written in LLVM's instructions; see `declare`."""

    def written(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = write(context, builder, signature, values)
        return context.get_dummy_value() if result is None else result

    return declare(write, written)


def inner(function: Function) -> Function:
    """A part of an `outer` function. It is compiled into its caller's library and optimised once,
    where a numba function of its own would be optimised again in every caller above it."""

    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        library = context.active_code_library
        parts = vars(library).setdefault("inner_functions", {})
        optimise_once(library)
        if (function, signature) not in parts:
            flags = compiler.Flags()
            flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
            flags.error_model, flags.nrt = "numpy", False
            kinds = signature.args, signature.return_type
            pipeline = PlainCompiler(context.typing_context, context, library, *kinds, flags, {})
            parts[function, signature] = pipeline.compile_extra(function).fndesc
        return context.call_internal(builder, parts[function, signature], signature, values)

    return declare(function, write)


class Native(NamedTuple):
    """A model's function, with the constants that it reads and its scratch space."""

    address: int
    data: np.ndarray
    work: np.ndarray


@primitive
def call(context: Any, builder: Any, signature: Any, values: Any) -> None:
    """call(address, number, *arrays) calls a C function of the number and the arrays' data."""
    arrays = zip(signature.args[2:], values[2:])
    pointers = [element(context, builder, kind, array, []) for kind, array in arrays]
    arguments = [values[1], *pointers]
    function = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
    builder.call(builder.inttoptr(values[0], function.as_pointer()), arguments)
