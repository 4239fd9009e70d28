"""Loads a family of kernels with the clock stopped, and says so if they must be compiled first.

A *family* is named by a module with ``WARM_UPS``: one or two functions without arguments, each of
which returns a task that calls some of the kernels. Where there is something to compile and a
thread to spare, another process takes the second, so it should be the shorter one.
"""

import atexit
import gc
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress
from importlib import import_module
from typing import Any

from invmip._core.run.run import COMPILING, Run

_loaded: set[str] = set()


def load_kernels(run: Run[Any], family: str) -> None:
    """Returns once the family's kernels are ready. Call it before importing any of them: the
    import of Numba alone can take most of a short time limit."""
    if family in _loaded:
        return
    with run.clock_stopped(), ExitStack() as stack:
        from invmip._search.runtime.cache import on_compile

        caller = threading.current_thread()
        warm_ups = import_module(family).WARM_UPS
        assistants: list[subprocess.Popen[bytes]] = []

        def announce(can_be_cached: bool) -> None:
            if threading.current_thread() is caller and run.activity != COMPILING:
                run.activity = COMPILING
                if can_be_cached and run.threads > 1 and len(warm_ups) > 1:
                    assistants.extend(_assist(stack, family))

        on_compile.append(announce)
        stack.callback(on_compile.remove, announce)
        for warm_up in warm_ups:
            while any(assistant.poll() is None for assistant in assistants):
                time.sleep(0.02)
                run.check()
            for _ in warm_up():
                run.check()
    run.activity = ""
    _loaded.add(family)
    atexit.register(gc.freeze)  # spares the last collection, which takes long over Numba's objects


def _assist(stack: ExitStack, family: str) -> list[subprocess.Popen[bytes]]:
    """Numba compiles on one core, so a second process fills the cache for the last warm-up."""
    command = [sys.executable, "-P", "-c", f"import {family} as f; list(f.WARM_UPS[-1]())"]
    nowhere = subprocess.DEVNULL
    with suppress(OSError):
        process = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)
        stack.callback(process.wait)
        stack.callback(process.kill)
        return [process]
    return []
