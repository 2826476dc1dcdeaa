"""How the integrator is compiled: an `outer` function, its `inner` parts, and `primitive`s.

All three are ordinary Python, and the same source runs in three ways: as vector code, under plain
numba if that fails, and as it stands under NUMBA_DISABLE_JIT=1. For the sake of the first, it may
not allocate, nor use closures, array expressions or negative indices.
"""

from __future__ import annotations

import dis
from collections.abc import Callable
from functools import cache, wraps
from types import FunctionType
from typing import Any, ParamSpec, TypeVar

import numba
from numba.extending import register_jitable

from epiproof.numeric.compile.fallback import VECTOR_CODE
from epiproof.numeric.compile.kernels import Function, kernel

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_INNER: list[Callable[..., Any]] = []
_PRIMITIVES: list[Callable[..., Any]] = []


def inner(function: Function) -> Function:
    """A part of an `outer` function. Its return annotation is its type in compiled code."""
    _INNER.append(function)
    return function


def primitive(function: Function) -> Function:
    """An operation that vector code replaces with instructions of its own."""
    _PRIMITIVES.append(function)
    return function


def outer(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A function that Python calls. It is compiled in its first call."""

    @wraps(function)
    def run(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        if VECTOR_CODE.is_available:
            # Vector code raises nothing once it runs, so a failure leaves the arguments untouched.
            with VECTOR_CODE.attempt():
                return _as_vector_code(function)(*arguments, **keywords)
        return _by_plain_numba(function)(*arguments, **keywords)

    return run


@cache
def _as_vector_code(function: Callable[..., Any]) -> Callable[..., Any]:
    from epiproof.numeric.compile.internals import declarations, instructions

    instructions.declare_lagrange_bases()
    for part in _INNER:
        declarations.declare_inner(part)
    return kernel(function, **declarations.OUTER_OPTIONS)


@cache
def _by_plain_numba(function: FunctionType) -> Callable[..., Any]:
    if not numba.config.DISABLE_JIT:
        function = _with_plain_parts(function)
    return kernel(function, error_model="numpy")


@cache
def _plain_part(function: FunctionType) -> FunctionType:
    return register_jitable(error_model="numpy")(_with_plain_parts(function))


def _with_plain_parts(function: FunctionType) -> FunctionType:
    """A copy that calls copies: numba may already know the originals as vector code."""
    scope = dict(function.__globals__)
    names = {i.argval for i in dis.get_instructions(function) if i.opname == "LOAD_GLOBAL"}
    for name in names:
        value = scope.get(name)
        if isinstance(value, FunctionType) and (value in _INNER or value in _PRIMITIVES):
            scope[name] = _plain_part(value)
    return FunctionType(function.__code__, scope, closure=function.__closure__)
