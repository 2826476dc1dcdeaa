"""Takes the place of numba's cache, which trusts damaged files and misses changed callees."""

from __future__ import annotations

import gc
import pickle
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import FunctionType

import numba.cpython.hashing  # noqa: F401 (it defines symbols that loaded code may need)
from numba.core.base import BaseContext
from numba.core.caching import NullCache
from numba.core.codegen import Codegen
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from epiproof.numeric.cache import read_entry, write_entry
from epiproof.numeric.compile.digest import compiler_sources, dependencies, entry_name, shared_paths
from epiproof.numeric.compile.fallback import DISK_CACHE


def with_disk_cache(dispatcher: Dispatcher, options: Mapping[str, object]) -> Dispatcher:
    own_cache, own_compile = dispatcher._cache, dispatcher.compile
    disk_cache = _DiskCache(dispatcher.py_func, repr(sorted(map(_option, options.items()))))

    @_without_collection()
    def compile(signature: object) -> object:
        """The cache is to blame for a failure only if numba succeeds without it."""
        dispatcher._cache = disk_cache if DISK_CACHE.is_available else own_cache
        try:
            return own_compile(signature)
        except Exception as error:
            if dispatcher._cache is own_cache:
                raise
            dispatcher._cache = own_cache
            compiled = own_compile(signature)
            DISK_CACHE.give_up(error)
            return compiled

    dispatcher.compile = compile
    return dispatcher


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


def _option(item: tuple[str, object]) -> str:
    name, value = item
    return f"{name}={sorted(value) if isinstance(value, set) else value}"


class _DiskCache(NullCache):
    def __init__(self, function: FunctionType, options: str) -> None:
        self.function, self.options = function, options

    def load_overload(self, sig: object, target_context: BaseContext) -> CompileResult | None:
        # All that loading needs; numba's `refresh` would import its whole compiler.
        rtsys.initialize(target_context)
        payload = read_entry(self._paths(sig, target_context.codegen()))
        if payload is None:
            return None
        try:
            parts = pickle.loads(payload)
        except (ImportError, AttributeError):  # stale: it names a class that has since moved
            return None
        return CompileResult._rebuild(target_context, *parts)

    def save_overload(self, sig: object, data: CompileResult) -> None:
        if not (data.library.has_dynamic_globals or data.lifted):
            write_entry(self._paths(sig, data.codegen), dumps(data._reduce()))

    def _paths(self, sig: object, codegen: Codegen) -> Iterator[Path]:
        function = self.function
        sources = function.__qualname__, compiler_sources(), dependencies(function, set())
        name = entry_name(codegen.magic_tuple(), str(sig), self.options, sources)
        source = Path(function.__code__.co_filename)
        if source.is_file():
            yield source.parent / "__pycache__" / f"{name}.bin"
        yield from shared_paths(name)
