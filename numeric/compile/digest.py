"""An entry in the cache is named by a digest of everything that its machine code depends on."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType

import numba
import numpy as np
from numba.extending import is_jitted

from epiproof.numeric.cache import cache_folder


def entry_name(*parts: object) -> str:
    versions = (sys.version, numba.__version__, np.__version__)
    return hashlib.sha256(repr((versions, parts)).encode()).hexdigest()[:32]


def shared_paths(name: str) -> Iterator[Path]:
    if folder := cache_folder():
        yield folder / "kernels" / f"{name}.bin"


def dependencies(function: FunctionType, seen: set[FunctionType]) -> list[object]:
    """The function's source, and the functions and constants that numba freezes into it."""
    code = function.__code__
    seen.add(function)
    found: list[object] = [_source_digest(code.co_filename), code.co_firstlineno, code.co_code]
    values = [function.__globals__.get(name) for name in _names(code)]
    for value in [*values, *(cell.cell_contents for cell in function.__closure__ or ())]:
        callee = getattr(value, "py_func", None) if is_jitted(value) else value
        if isinstance(callee, FunctionType):
            if callee not in seen and (is_jitted(value) or _is_ours(callee)):
                found.append(dependencies(callee, seen))
        elif isinstance(value, type) and _is_ours(value):
            found.append(_source_digest(sys.modules[value.__module__].__file__))
        elif isinstance(value, np.ndarray):
            found.append(value.tobytes())
        elif isinstance(value, int | float | complex | str | tuple | np.generic):
            found.append(value)
    return found


@cache
def compiler_sources() -> list[str]:
    """A function does not name the code that compiles it, yet depends on it."""
    return [_source_digest(path) for path in sorted(Path(__file__).parent.rglob("*.py"))]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_ours(value: FunctionType | type) -> bool:
    return str(value.__module__).startswith("epiproof.")


@cache
def _source_digest(filename: str | Path) -> str:
    try:
        return hashlib.sha256(Path(filename).read_bytes()).hexdigest()
    except OSError:
        return str(filename)
