"""The decorators for *kernels*, the functions that Numba compiles to machine code."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from invmip._search.runtime import inlining
from invmip._search.runtime.cache import attach

Floats = NDArray[np.float64]
Function = TypeVar("Function", bound=Callable[..., Any])


def _known(**options: bool) -> dict[str, bool]:
    """Those of these private options that Numba still has. They only save time."""
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}
    return {}


def kernel(function: Function) -> Function:
    """Marks a function that Python calls. It is compiled on its first call, cached on disk, and run
    without the GIL.

    It may use helpers and constants from any module of ``invmip._search`` that is imported by its
    full name. An edit anywhere else does not renew the cache.
    """
    # Kernels allocate nothing, so they need no reference counts, which halves the compile time.
    savings = _known(_nrt=False, no_cfunc_wrapper=True)
    compiled = numba.njit(nogil=True, error_model="numpy", **savings)(function)
    attach(compiled, function)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Marks a function that only kernels call. It is compiled as part of them."""
    savings = _known(_nrt=False, no_cfunc_wrapper=True, no_cpython_wrapper=True, forceinline=True)
    compiled = numba.njit(error_model="numpy", **savings, **inlining.pipeline())(function)
    inlining.compile_once(compiled)
    return cast(Function, compiled)
