"""Compiled code on disk. The cache only ever saves time: what cannot be read is compiled again.

An entry is one file, written atomically, that starts with a checksum of its contents. Its name is
a digest of everything that the machine code depends on, including the kernels that it calls.
"""

from __future__ import annotations

import gc
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import llvmlite.binding as llvm
import numba
import numba.cpython.hashing  # defines symbols that loaded code may need
import numpy as np
import platformdirs
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.extending import is_jitted

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_LIBRARIES: dict[str, Any] = {}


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
        compiled.compile = _without_collection()(compiled.compile)
    return compiled


@contextmanager
def _without_collection() -> Iterator[None]:
    """A compiler's many small objects would make Python search them for cycles again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def optimise_once(library: Any) -> None:
    """numba runs LLVM's optimiser three times, to prune reference counts. For code that has none,
    once gives the same speed."""

    def lay_out(module: Any) -> None:
        module.data_layout = library.codegen._data_layout

    def optimise() -> None:
        passes, builder = library.codegen._module_pass_manager(opt=2)
        passes.run(library._final_module, builder)

    if hasattr(library.codegen, "_pass_builder"):  # from numba 0.62
        library._optimize_functions, library._optimize_final_module = lay_out, optimise


def _option(item: tuple[str, Any]) -> str:
    name, value = item
    return f"{name}={sorted(value) if isinstance(value, set) else value}"


class DiskCache(NullCache):
    """Takes the place of numba's cache, which trusts damaged files and misses changed callees."""

    def __init__(self, function: Any, salt: str = "") -> None:
        self.function, self.salt = function, salt

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # All that loading needs; numba's `refresh` would import its whole compiler.
        rtsys.initialize(target_context)
        paths = self._paths(sig, target_context.codegen())
        return _load(paths, lambda parts: CompileResult._rebuild(target_context, *parts))

    def save_overload(self, sig: Any, data: Any) -> None:
        if not (data.library.has_dynamic_globals or data.lifted):
            _save(self._paths(sig, data.codegen), data._reduce())

    def _paths(self, sig: Any, codegen: Any) -> Iterator[Path]:
        function = self.function
        name = _name(codegen, str(sig), self.salt, function.__qualname__, _inputs(function, set()))
        source = Path(function.__code__.co_filename)
        if source.is_file():
            yield source.parent / "__pycache__" / f"{name}.bin"
        yield from _shared_paths(name)


def machine_code(module: Any) -> int:
    """The address of the first function of an LLVM module. It is valid until the process ends."""
    codegen, text = cpu_target.target_context.codegen(), str(module)
    name = "generated_" + _name(codegen, text)
    with global_compiler_lock:
        if name not in _LIBRARIES:
            library = _load(_shared_paths(name), codegen.unserialize_library)
            if library is None:
                library = codegen.create_library(name)
                library.enable_object_caching()
                optimise_once(library)
                parsed = llvm.parse_assembly(text)
                parsed.triple = llvm.get_process_triple()
                parsed.get_function(module.functions[0].name).name = name
                library.add_llvm_module(parsed)
                _save(_shared_paths(name), library.serialize_using_object_code())
            _LIBRARIES[name] = library
        return int(_LIBRARIES[name].get_pointer_to_function(name))


def _name(codegen: Any, *parts: Any) -> str:
    versions = (sys.version, numba.__version__, np.__version__, codegen.magic_tuple())
    return hashlib.sha256(repr((versions, parts)).encode()).hexdigest()[:32]


def _shared_paths(name: str) -> Iterator[Path]:
    if folder := cache_folder():
        yield folder / "kernels" / f"{name}.bin"


def _load(paths: Iterator[Path], rebuild: Callable[[Any], Any]) -> Any:
    for path in paths:
        with suppress(Exception):
            stored = path.read_bytes()
            checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if _checksum(path, payload) == checksum:
                return rebuild(pickle.loads(payload))
    return None


def _save(paths: Iterator[Path], value: Any) -> None:
    payload = dumps(value)
    for path in paths:
        if _write(path, _checksum(path, payload) + payload):
            return


def _checksum(path: Path, payload: bytes) -> bytes:
    """It covers the name, so that one entry cannot pass for another."""
    return hashlib.sha256(path.name.encode() + payload).digest()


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


def _inputs(function: Any, seen: set[Any]) -> list[Any]:
    """The function's source, and the functions and constants that numba freezes into it."""
    code = function.__code__
    seen.add(function)
    found: list[Any] = [_source_digest(code.co_filename), code.co_firstlineno, code.co_code]
    values = [function.__globals__.get(name) for name in _names(code)]
    for value in [*values, *(cell.cell_contents for cell in function.__closure__ or ())]:
        callee = value.py_func if is_jitted(value) else value
        if isinstance(callee, FunctionType):
            if callee not in seen and (is_jitted(value) or _is_ours(callee)):
                found.append(_inputs(callee, seen))
        elif isinstance(value, type) and _is_ours(value):
            found.append(_source_digest(sys.modules[value.__module__].__file__))
        elif isinstance(value, np.ndarray):
            found.append(value.tobytes())
        elif isinstance(value, int | float | complex | str | tuple | np.generic):
            found.append(value)
    return found


def _is_ours(value: Any) -> bool:
    return str(value.__module__).startswith("epiproof.")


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
