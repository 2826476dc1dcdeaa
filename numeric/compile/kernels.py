"""`@kernel`: a function that numba compiles, and whose machine code is kept on disk."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, overload

import numba
import numpy as np

from epiproof.numeric.compile.fallback import DISK_CACHE

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def kernel(function: Function, /, **options: object) -> Function: ...
@overload
def kernel(**options: object) -> Callable[[Function], Function]: ...
def kernel(function: Callable[..., Any] | None = None, /, **options: object) -> Callable[..., Any]:
    """`numba.njit` with the disk cache: `@kernel` or `@kernel(fastmath=True)`.

    The code is kept beside Python's bytecode or, where that is read-only, in `cache_folder()`.
    Under NUMBA_DISABLE_JIT=1 the function runs as Python, where small integers are not widened
    before arithmetic: a kernel must convert those whose product can overflow.
    """
    if function is None:
        return partial(kernel, **options)
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)  # as silent as machine code
    if DISK_CACHE.is_available:
        with DISK_CACHE.attempt():
            from epiproof.numeric.compile.internals.caching import with_disk_cache

            return with_disk_cache(numba.njit(**options)(function), options)
    return numba.njit(**options)(function)
