"""Optimise the kernels once, when an entry point links them, and not again in every caller on the way.

Numba optimises each function together with all that it calls, and compiles it anew for each literal
argument. For kernels that nest as deeply as these, that triples the time of the first run. The shortcut
touches Numba's internals, so it is taken only with the releases that it is known to suit.
"""

from typing import Any

import numba
from llvmlite import binding
from numba.core import codegen, compiler, types

_SUITED_RELEASES = {(0, 68)}


class _DeferredLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    def finalize(self) -> None:
        # No machine code is made here: an entry point's calls would bind to it, and not to their optimised copies.
        # Numba only needs the variables in which it keeps each function's environment.
        names = [value.name for value in self._final_module.global_variables if "NumbaEnv" in value.name]
        variables = "\n".join(f'@"{name}" = common global ptr null' for name in names)
        self._codegen._add_module(binding.parse_assembly(variables))
        self._finalize_dynamic_globals()
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        module = super()._get_module_for_linking().clone()
        for library in dict.fromkeys(self._linking_libraries):
            module.link_in(library._get_module_for_linking(), preserve=True)
        return module


class _DeferringCompiler(compiler.Compiler):  # type: ignore[misc]
    def __init__(self, typing_context: Any, target_context: Any, _library: Any, *rest: Any) -> None:
        library = _DeferredLibrary(target_context.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing_context, target_context, library, *rest)


def compile_for_linking(function: Any, **options: Any) -> Any:
    if numba.version_info.short not in _SUITED_RELEASES:
        return numba.njit(**options)(function)
    dispatcher = numba.njit(pipeline_class=_DeferringCompiler, **options)(function)
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: template(tuple(map(types.unliteral, args)), keywords)
    return dispatcher
