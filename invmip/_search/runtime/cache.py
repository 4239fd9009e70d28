"""The kernels' cache on disk. Whatever is wrong with it, a kernel is simply compiled again.

It stands in for Numba's own, which has three faults here. That one trusts its files, so damaged
object code aborts the process. It lets errors of reading and writing through. And it notices an
edit only in the kernel's own file, not in the helpers and constants that come from others.

Numba promises none of the names that this needs. So each is used only where a failure is caught,
and a release that changes one costs the cache and nothing else.
"""

import functools
import hashlib
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba

_PACKAGE = "invmip._search."
_ROOT = Path(__file__).parents[1]
_CHECKSUM_BYTES = 32

on_compile: list[Callable[[bool], None]] = []
"""Each is called before a kernel is compiled, with whether there is a folder to cache it in."""


def attach(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Gives the cache to what Numba has made of a function."""
    with suppress(Exception):
        dispatcher._cache = _KernelCache(function, dispatcher._cache)


class _KernelCache:
    """The cache of one kernel. A file holds a checksum and the code for one signature, so one
    that is torn or is written by two processes at once counts as missing."""

    def __init__(self, function: Callable[..., Any], null_cache: Any) -> None:
        self._module = function.__module__.removeprefix(_PACKAGE)
        self._name = function.__name__
        self._null_cache = null_cache

    def __getattr__(self, name: str) -> Any:
        """Whatever else Numba asks of a cache is answered by its own, which stores nothing."""
        return getattr(self._null_cache, name)

    def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
        with suppress(Exception):
            return self._load(*arguments, **keywords)
        for listener in tuple(on_compile):
            listener(_folder() is not None)
        return None

    def save_overload(self, *arguments: Any, **keywords: Any) -> None:
        with suppress(Exception):
            self._save(*arguments, **keywords)

    def _load(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult

        context.refresh()
        path = self._path(signature, context.codegen())
        stored = path.read_bytes()
        code = stored[_CHECKSUM_BYTES:]
        if stored[:_CHECKSUM_BYTES] != _checksum(path, code):
            raise OSError("the file is damaged")
        return CompileResult._rebuild(context, *pickle.loads(code))

    def _save(self, signature: Any, result: Any) -> None:
        from numba.core.serialize import dumps

        if result.library.has_dynamic_globals:  # such code holds addresses of this process
            return
        path = self._path(signature, result.codegen)
        code = dumps(result._reduce())
        path.parent.mkdir(parents=True, exist_ok=True)
        _clear_old(path.parent)
        path.unlink(missing_ok=True)  # which also gets rid of a file that cannot be opened
        path.write_bytes(_checksum(path, code) + code)

    def _path(self, signature: Any, codegen: Any) -> Path:
        if (folder := _folder()) is None:
            raise OSError("no folder for the cache can be written to")
        target = repr((signature, codegen.magic_tuple(), sys.implementation.cache_tag))
        variant = hashlib.sha256(target.encode()).hexdigest()[:12]
        return folder / f"{_prefix(self._module)}{self._name}-{variant}.nbc"


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


@functools.cache
def _folder() -> Path | None:
    """Where Numba would cache this package: the first that can be written to of
    ``NUMBA_CACHE_DIR``, the package's ``__pycache__`` and the user's cache folder."""
    with suppress(Exception):
        from numba.core.caching import CacheImpl

        for place in CacheImpl._locator_classes:
            if locator := place.from_function(_checksum, str(_ROOT / "__init__.py")):
                return Path(locator.get_cache_path())
    return None


@functools.cache
def _prefix(module: str) -> str:
    """How the names of a module's cached files begin. It changes with the compiler, and with the
    text of each module of the search that this one imports, directly or not."""
    digest = hashlib.sha256(f"{numba.__version__} {llvmlite.__version__}".encode())
    modules = [module]
    for name in modules:
        path = _ROOT.joinpath(*name.split("."))
        files = sorted(path.rglob("*.py")) if path.is_dir() else [path.with_suffix(".py")]
        for file in files:
            text = file.read_bytes()
            digest.update(text)
            for other in re.findall(rf"(?:from|import) {_PACKAGE}([\w.]+)", text.decode()):
                if other not in modules:
                    modules.append(other)
    return f"{module}-{digest.hexdigest()[:12]}-"


def _clear_old(folder: Path) -> None:
    """Deletes the kernels of other sources and compilers, and the files of Numba's own cache."""
    for file in folder.glob("*.nb[ic]*"):
        with suppress(OSError, ValueError):  # such as for a module that is gone
            if file.name.startswith(_prefix(file.name.partition("-")[0])):
                continue
        with suppress(OSError):
            file.unlink()
