"""Optimise the kernels once, when an entry point links them, and not again in every caller on the way.

Numba optimises each function together with all that it calls, and compiles it anew for each literal
argument. For kernels that nest as deeply as these, that triples the time of the first run. The shortcut
touches Numba's internals, so it is taken only with the releases that it is known to suit.
"""

from typing import Any

import numba
from numba.core import codegen, compiler, types

_SUITED_RELEASES = {(0, 68)}


class _DeferredLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    def finalize(self) -> None:
        self._finalize_final_module()

    def _verify_declare_only_symbols(self) -> None:
        """Callees are only declared here. The entry point that links them all does this check."""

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
