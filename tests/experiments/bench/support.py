"""Small experiments, and rows made without a process."""

import sys
import time
from pathlib import Path

import psutil

from invmip.experiments._bench.launch import surroundings
from invmip.experiments._bench.plan import read_plan
from invmip.experiments._bench.rows import row_of

BENCHMARKS = Path(__file__).parents[3] / "benchmarks"
COMMAND = [sys.executable, "-m", "invmip", "bench"]
TIMINGS = ["runtime", "build_time", "solve_time", "cpu_time", "peak_memory", "finished"]


def experiment(methods=({"method": "polynomial"},), seeds=1, **more):
    grid = {"problem_class": "uniform", "jobs": 5, "products": 2, "seed": seeds}
    base = {"format": "invmip-bench/1", "instances": [{"generate": grid}]}
    return base | {"methods": list(methods)} | more


def made_row(trial, runtime=0.5, **answer):
    blank = {"sequence": None, "bound": None, "status": None, "runtime": runtime}
    return row_of(trial, blank | answer | surroundings())


def trials(*arguments, **more):
    return read_plan(experiment(*arguments, **more)).trials


def until(condition):
    """The patience only keeps a failing test from hanging."""
    give_up = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < give_up
        time.sleep(0.02)
    return value


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
