"""The bridge between the generic integrator and the code generated for one model."""

from __future__ import annotations

import hashlib
import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.ccallback import CFunc
from numba.extending import intrinsic

from epiproof.numeric.cache import DiskCache, kernel

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning. Nothing is
# allocated in compiled code, so arrays need no reference counts.
_OPTIONS = {"fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy", "_nrt": False}
outer = kernel(no_cfunc_wrapper=True, **_OPTIONS)
inner = kernel(no_cfunc_wrapper=True, no_cpython_wrapper=True, **_OPTIONS)

ARGUMENTS = "t, side, n, x, data, work, out"
_TYPES = (types.float64, types.float64, types.intp, *[types.CPointer(types.float64)] * 4)
_FUNCTIONS = {
    **{name: getattr(math, name) for name in ("exp", "expm1", "log", "sqrt", "sin", "cos", "tanh")},
    **{"minimum": np.minimum, "maximum": np.maximum, "absolute": math.fabs},
    **{"nan": math.nan, "inf": math.inf},
}


class Native(NamedTuple):
    """A generated function with the constants that it reads."""

    address: int
    classes: int
    data: np.ndarray
    work: np.ndarray


@cache
def compiled(body: str) -> CFunc:
    """A function of ARGUMENTS. It stays in memory, since others hold its bare address."""
    name = "model_" + hashlib.sha256(body.encode()).hexdigest()[:32]
    namespace: dict[str, Any] = {"__name__": __name__, **_FUNCTIONS}
    exec(compile(f"def {name}({ARGUMENTS}):\n{body}", "<model>", "exec"), namespace)
    function = CFunc(namespace[name], (_TYPES, types.void), {}, dict(_OPTIONS))
    function._cache = DiskCache(namespace[name])
    function.compile()
    return function


@intrinsic
def _call(typing, address, t, side, n, x, data, work, out):  # type: ignore[no-untyped-def]
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        arrays = zip(signature.args[4:], values[4:])
        pointers = [context.make_array(kind)(context, builder, a).data for kind, a in arrays]
        arguments = [*values[1:4], *pointers]
        function = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.inttoptr(values[0], function.as_pointer()), arguments)

    return types.void(address, *_TYPES[:3], x, data, work, out), generate


@outer
def call(native: Native, time: float, side: float, inputs: np.ndarray, out: np.ndarray) -> None:
    """Conditions on time are decided at `side`, which gives one-sided limits at a switch."""
    _call(native.address, time, side, native.classes, inputs, native.data, native.work, out)  # type: ignore
