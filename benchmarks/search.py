"""The search as a whole process: start-up, the first compile, and long schedules.

python benchmarks/search.py
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import invmip

# jobs, objective, seconds, and how the instance differs from the generator's defaults
LONG = [
    (1000, "total", 30, {}),
    (1000, "total", 30, {"tightness": 0.95}),
    (1000, "total", 30, {"tightness": 0.4}),
    (1000, "total", 30, {"problem_class": "equal-lots"}),
    (1000, "total", 30, {"durations": (600, 7200), "quantities": (500, 5000)}),
    (1000, "max", 30, {}),
    (10000, "total", 60, {}),
]


def measured(folder: Path, *arguments: object) -> tuple[str, float, float]:
    """The command's output, seconds and peak GB."""
    command = [sys.executable, "-m", "invmip", *map(str, arguments)]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    started = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    return output, time.monotonic() - started, usage.ru_maxrss / 1e6


def main(folder: Path) -> None:
    path = folder / "instance.json"
    invmip.write(invmip.generate(30, 4), path)
    print(f"--help: {measured(folder, '--help')[1]:.2f} s")
    for label in ("with the first compile", "once compiled"):
        print(f"30 jobs, {label}: {measured(folder, 'solve', path)[1]:.2f} s")
    print("| Jobs | Instance | Objective | Seconds | Bound ÷ value | Peak GB |")
    print("|---|---|---|---|---|---|")
    for jobs, objective, limit, shape in LONG:
        invmip.write(invmip.generate(jobs, 20, 1, **shape), path)
        name = ", ".join(f"{key} {value}" for key, value in shape.items()) or "general"
        options = ("--json", "--objective", objective, "--time-limit", limit)
        output, seconds, peak = measured(folder, "solve", path, *options)
        result = json.loads(output)
        share = result["bound"] / result["objective"]
        print(
            f"| {jobs:,} | {name} | {objective} | {seconds:.0f} | {share:.0%} | {peak:.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
