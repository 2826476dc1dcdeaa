"""Compiled code on disk. The cache only ever saves time: what cannot be read is compiled again.

An entry is one file, written atomically, that starts with a checksum of its contents. Its name is
a digest of everything that the machine code depends on, including the kernels that it calls.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import CodeType
from typing import Any

import numba
import numpy as np
import platformdirs
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.extending import is_jitted

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def cache_folder() -> Path | None:
    """$EPIPROOF_CACHE, or else the user's cache folder; None if it cannot be made."""
    try:
        folder = Path(os.environ.get("EPIPROOF_CACHE") or platformdirs.user_cache_dir("epiproof"))
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError, KeyError):  # the last two: an account with no home
        return None
    return folder


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """`numba.njit` with the disk cache: `@kernel` or `@kernel(fastmath=True)`.

    The code is kept beside Python's bytecode or, where that is read-only, in `cache_folder()`.
    """
    if function is None:
        return partial(kernel, **options)
    compiled = numba.njit(**options)(function)
    if is_jitted(compiled):
        compiled._cache = DiskCache(function, repr(sorted(map(_option, options.items()))))
    return compiled


def _option(item: tuple[str, Any]) -> str:
    name, value = item
    return f"{name}={sorted(value) if isinstance(value, set) else value}"


class DiskCache(NullCache):
    """Takes the place of numba's cache, which trusts damaged files and misses changed callees."""

    def __init__(self, function: Any, salt: str = "") -> None:
        self.function, self.salt = function, salt

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        for path in self._paths(sig, target_context.codegen()):
            with suppress(Exception):
                stored = path.read_bytes()
                checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if hashlib.sha256(payload).digest() == checksum:
                    return CompileResult._rebuild(target_context, *pickle.loads(payload))
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        if data.library.has_dynamic_globals or data.lifted:
            return
        payload = dumps(data._reduce())
        for path in self._paths(sig, data.codegen):
            if _write(path, hashlib.sha256(payload).digest() + payload):
                return

    def _paths(self, sig: Any, codegen: Any) -> Iterator[Path]:
        versions = (sys.version, numba.__version__, np.__version__, codegen.magic_tuple())
        key = (versions, str(sig), self.salt, self.function.__qualname__, _inputs(self.function))
        name = hashlib.sha256(repr(key).encode()).hexdigest()[:32] + ".bin"
        source = Path(self.function.__code__.co_filename)
        if source.is_file():
            yield source.parent / "__pycache__" / name
        if folder := cache_folder():
            yield folder / "kernels" / name


def _write(path: Path, contents: bytes) -> bool:
    draft = path.with_suffix(f".{uuid.uuid4().hex[:12]}")
    try:
        path.parent.mkdir(exist_ok=True)
        draft.write_bytes(contents)
        draft.replace(path)
    except OSError:
        return False
    finally:
        with suppress(OSError):
            draft.unlink()
    return True


def _inputs(function: Any, callers: tuple[Any, ...] = ()) -> list[Any]:
    """The function's source, and the kernels and constants that numba freezes into it."""
    code = function.__code__
    found: list[Any] = [_source_digest(code.co_filename), code.co_firstlineno, code.co_code]
    values = [function.__globals__.get(name) for name in _names(code)]
    for value in [*values, *(cell.cell_contents for cell in function.__closure__ or ())]:
        if is_jitted(value) and value.py_func not in (function, *callers):
            found.append(_inputs(value.py_func, (function, *callers)))
        elif isinstance(value, np.ndarray):
            found.append(value.tobytes())
        elif isinstance(value, int | float | complex | str | tuple | np.generic):
            found.append(value)
    return found


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


@cache
def _source_digest(filename: str) -> str:
    try:
        return hashlib.sha256(Path(filename).read_bytes()).hexdigest()
    except OSError:
        return filename
