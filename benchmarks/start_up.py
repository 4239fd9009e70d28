"""How long the command takes to start, with and without the first compile of the search.

Run: python benchmarks/start_up.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import invmip


def seconds(folder: Path, *arguments: object) -> float:
    """The wall time of one command, with the compiled kernels cached in ``folder``."""
    command = [sys.executable, "-m", "invmip", *map(str, arguments)]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    started = time.monotonic()
    subprocess.run(command, capture_output=True, env=environment, check=True)
    return time.monotonic() - started


def main(folder: Path) -> None:
    path = folder / "instance.json"
    invmip.write(invmip.generate(30, 4), path)
    print(f"--help: {seconds(folder, '--help'):.2f} s")
    for label in ("with the first compile", "once compiled"):
        print(f"30 jobs, {label}: {seconds(folder, 'solve', path):.2f} s")
    for shape in ("press-shop", "moulding"):
        empty = folder / shape
        empty.mkdir()
        invmip.write(invmip.generate(200, 10, machines=3, shape=shape), path)
        first, later = (seconds(empty, "solve", path, "--time-limit", 1) for _ in range(2))
        print(f"a plant of the shape {shape}, the first compile alone: {first - later:.1f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
