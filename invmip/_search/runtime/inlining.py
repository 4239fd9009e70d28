"""Spares Numba the work on a helper that it repeats in the kernel.

Numba optimises each helper and makes machine code for it, with all the helpers that it calls. It
does so once for each constant that is passed. No one runs that code, since a kernel inlines its
helpers. Leaving it out saves a third of the first compile.

Numba promises none of the names that this needs. Where one is missing, it compiles as usual.
"""

from contextlib import suppress
from typing import Any


def compile_once(dispatcher: Any) -> None:
    """Lets constants count as any other number when a helper is called with them."""
    with suppress(Exception):
        from numba.core.types.misc import unliteral

        template_for = dispatcher.get_call_template

        def for_plain_types(arguments: Any, keywords: Any) -> Any:
            return template_for(tuple(map(unliteral, arguments)), keywords)

        dispatcher.get_call_template = for_plain_types


def pipeline() -> dict[str, Any]:
    """The option that leaves a helper's optimisation and machine code to its kernel."""
    with suppress(Exception):
        from numba.core.compiler import Compiler

        class LeftToKernel(Compiler):  # type: ignore[misc, unused-ignore]
            def compile_extra(self, function: Any) -> Any:
                state = self.state
                with suppress(Exception):
                    library = state.targetctx.codegen().create_library(function.__qualname__)
                    if library._shared_module is None and library._optimize_final_module:
                        library._optimize_final_module = lambda: _keep_for_linking(library)
                        state.library = library
                return super().compile_extra(function)

        return {"pipeline_class": LeftToKernel}
    return {}


def _keep_for_linking(library: Any) -> None:
    """Callers link a copy of the module. In the module itself, no function gets machine code."""
    copy = library._final_module.clone()
    for function in copy.functions:
        if not function.is_declaration and function.linkage.name == "external":
            function.linkage = "linkonce_odr"
    library._shared_module = copy
    for function in library._final_module.functions:
        if not function.is_declaration:
            function.linkage = "available_externally"
