"""Atomic writing: a file is either its old content or the whole new one."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from invmip._core.errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def os_errors(path: PathLike, action: str) -> Iterator[None]:
    """Turns an OSError into an InputError which says that ``path`` "cannot be ``action``"."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be {action}: {error.strerror or error}") from None


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yields a scratch file, with the same suffix, that takes ``path``'s place on success."""
    target = Path(os.path.realpath(path))
    scratch = _scratch(path)
    try:
        with os_errors(path, "written"):
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def require_writable(path: PathLike) -> None:
    """Raises now the error that writing would raise after a long computation."""
    _scratch(path).unlink()


def require_writable_folder(path: PathLike) -> None:
    """The same for a folder, which is not made yet if it is absent."""
    folder = Path(os.path.realpath(path))
    existing = next(each for each in (folder, *folder.parents) if os.path.exists(each))
    if not existing.is_dir():
        raise InputError(f"{path}: cannot be made a folder: {existing} is a file")
    with os_errors(path, "written"):
        _new_file(existing, "").unlink()


def _scratch(path: PathLike) -> Path:
    target = Path(os.path.realpath(path))
    with os_errors(path, "written"):
        if not target.parent.is_dir():
            cause = f"the folder {Path(path).parent} does not exist"
        elif target.exists():
            cause = _why_irreplaceable(target)
        else:
            cause = ""
        if cause:
            raise InputError(f"{path}: cannot be written: {cause}")
        return _new_file(target.parent, Path(path).suffix)


def _why_irreplaceable(target: Path) -> str:
    """What keeps an existing file from being replaced; empty if nothing does."""
    if target.is_dir():
        return "it is a folder"
    if not target.is_file():
        return "it is not a regular file"
    if not os.access(target, os.W_OK):
        return "it is read-only"
    try:
        # Windows calls a file writable while Excel holds it. Only opening it tells.
        os.close(os.open(target, os.O_WRONLY))
    except PermissionError:
        return "it is locked; close it in the program that has it open, or choose another name"
    return ""


def _new_file(folder: Path, suffix: str) -> Path:
    scratch = folder / f".invmip-{uuid.uuid4().hex[:12]}{suffix}"
    scratch.touch(exist_ok=False)
    return scratch


def make_folder(path: PathLike) -> Path:
    with os_errors(path, "made a folder"):
        Path(path).mkdir(parents=True, exist_ok=True)
    return Path(path)
