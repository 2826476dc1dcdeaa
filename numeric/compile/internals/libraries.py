"""From LLVM's instructions to machine code."""

from __future__ import annotations

import pickle

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core.codegen import Codegen, CodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from epiproof.numeric.cache import read_entry, write_entry
from epiproof.numeric.compile.digest import entry_name, shared_paths
from epiproof.numeric.compile.fallback import DISK_CACHE

_LIBRARIES: dict[str, CodeLibrary] = {}


def optimise_once(library: CodeLibrary) -> None:
    """numba runs LLVM's optimiser three times, to prune reference counts. For code that has none,
    once gives the same speed."""

    def lay_out(module: llvm.ModuleRef) -> None:
        module.data_layout = library.codegen._data_layout

    def optimise() -> None:
        passes, builder = library.codegen._module_pass_manager(opt=2)
        passes.run(library._final_module, builder)

    library._optimize_functions, library._optimize_final_module = lay_out, optimise


def machine_code(module: ir.Module) -> int:
    """The address of the first function of an LLVM module. It is valid until the process ends."""
    codegen, text = cpu_target.target_context.codegen(), str(module)
    name = "generated_" + entry_name(codegen.magic_tuple(), text)
    with global_compiler_lock:
        if name not in _LIBRARIES:
            library = _loaded(codegen, name)
            if library is None:
                parsed = llvm.parse_assembly(text)
                parsed.get_function(module.functions[0].name).name = name
                library = _compiled(codegen, name, parsed)
            _LIBRARIES[name] = library
        return int(_LIBRARIES[name].get_pointer_to_function(name))


def _loaded(codegen: Codegen, name: str) -> CodeLibrary | None:
    if DISK_CACHE.is_available and (payload := read_entry(shared_paths(name))):
        with DISK_CACHE.attempt():
            return codegen.unserialize_library(pickle.loads(payload))
    return None


def _compiled(codegen: Codegen, name: str, module: llvm.ModuleRef) -> CodeLibrary:
    library = codegen.create_library(name)
    library.enable_object_caching()
    optimise_once(library)
    module.triple = llvm.get_process_triple()
    library.add_llvm_module(module)
    library.finalize()
    if DISK_CACHE.is_available:
        with DISK_CACHE.attempt():
            write_entry(shared_paths(name), pickle.dumps(library.serialize_using_object_code()))
    return library
