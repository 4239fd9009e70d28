"""Carries out runs, each under its guard: on this machine, or on the workers of a Dask cluster."""

import json
import platform
import subprocess
import tempfile
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cache
from typing import Any

import psutil

from invmip._core.errors import InputError, shown
from invmip._core.objectives import Objective
from invmip._core.processes import signal_group, start_module
from invmip._core.run.provenance import versions
from invmip._core.run.run import available_cores
from invmip.experiments._bench.guard import Job, Outcome, last_words
from invmip.experiments._bench.plan import Trial

Cancelled = Callable[[], bool]

_PEERS = ("ortools", "didppy")
_THREAD_POOLS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

_rehearsing = threading.Lock()
_rehearsed: set[str] = set()

Record = Callable[[Trial, Outcome], None]

_CONNECTING = 10  # seconds


class Abandoned(Exception):
    """The experiment no longer wants the run."""


@dataclass(frozen=True)
class Rehearsal:
    """A trial start of the methods without an instance, once on each machine before its runs.

    That compiles the kernels while nothing is being timed, and shows a missing solver or a
    callable that cannot be loaded.
    """

    token: str
    jobs: dict[str, Job]
    """By their place in the experiment file, which an error message names."""

    def hold(self, cancelled: Cancelled) -> None:
        with _rehearsing:
            if self.token in _rehearsed:
                return
            outcomes = {place: _guarded(job, cancelled) for place, job in self.jobs.items()}
            problems = [
                f"{place}: {o['message']}" for place, o in outcomes.items() if "failure" in o
            ]
            if problems:
                raise InputError(problems)
            _rehearsed.add(self.token)


def job_of(trial: Trial) -> Job:
    return asdict(trial.entrant) | {
        "instance": trial.case.instance.to_dict(),
        "lp_bound": trial.entrant.lp_bound and Objective(trial.objective).has_value,
        "objective": trial.objective,
        "plant": trial.needs_plant_methods,
        "seed": trial.seed,
        "limits": asdict(trial.limits),
    }


def execute(job: Job, rehearsal: Rehearsal, cancelled: Cancelled) -> Outcome:
    rehearsal.hold(cancelled)
    return _guarded(job, cancelled) | surroundings()


def _guarded(job: Job, cancelled: Cancelled) -> Outcome:
    if cancelled():
        raise Abandoned
    threads = dict.fromkeys(_THREAD_POOLS, str(job["limits"]["threads"]))
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as log:
        guard = start_module("invmip.experiments._bench.guard", output, log, **threads)
        assert guard.stdin
        try:
            with suppress(OSError):  # its death shows below
                guard.stdin.write(json.dumps(job).encode() + b"\n")
                guard.stdin.flush()
            while guard.poll() is None:
                if cancelled():
                    raise Abandoned
                with suppress(subprocess.TimeoutExpired):
                    guard.wait(0.1)
        finally:
            with suppress(OSError):
                guard.stdin.close()
            if guard.wait():  # it could not clear up
                signal_group(guard)
        output.seek(0)
        with suppress(ValueError):
            return json.loads(output.read())
        return {"failure": "crash", "message": last_words("the run's guard", guard, log)}


@cache
def surroundings() -> dict[str, Any]:
    """The library versions and the machine, as a row records them."""
    processor = platform.machine()
    with suppress(OSError, StopIteration), open("/proc/cpuinfo") as lines:
        processor = next(s for s in lines if s.startswith("model name")).partition(":")[2].strip()
    memory = psutil.virtual_memory().total / 1e9
    machine = f"{processor}, {available_cores()} cores, {memory:.0f} GB, {platform.system()}"
    return {"versions": versions(*_PEERS), "machine": machine}


def run_locally(
    trials: Sequence[Trial], rehearsal: Rehearsal, record: Record, workers: int
) -> None:
    """Carries out ``workers`` runs at a time. Each is a process, for which a thread waits."""
    stop = threading.Event()

    def work(trial: Trial) -> Outcome:
        return execute(job_of(trial), rehearsal, stop.is_set)

    pool = ThreadPoolExecutor(workers, "invmip-bench")
    try:
        futures = {pool.submit(work, trial): trial for trial in trials}
        for future in as_completed(futures):
            record(futures.pop(future), future.result())
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def run_on_dask(
    trials: Sequence[Trial], rehearsal: Rehearsal, record: Record, address: str
) -> None:
    """Carries out the runs on a cluster, which repeats those of a lost worker elsewhere."""
    try:
        import distributed
    except ImportError:
        raise InputError("scheduler: needs Dask; pip install 'invmip[dask]'") from None
    try:
        client = distributed.Client(address, timeout=_CONNECTING, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: cannot connect to {shown(address)}: {error}") from None
    with client:
        futures = {client.submit(_Task(job_of(t), rehearsal), pure=False): t for t in trials}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = {"failure": "crash", "message": "every worker that took the run died"}
            except InputError:
                raise
            except Exception as error:  # no fault of the run, so it gets no row
                raise InputError(
                    f"scheduler: the cluster failed ({type(error).__name__}: {error});"
                    " the same command resumes"
                ) from None
            record(futures.pop(future), outcome)


class _Task:
    """An object, because Dask would search plain arguments for names of its own tasks."""

    def __init__(self, job: Job, rehearsal: Rehearsal) -> None:
        self.job = job
        self.rehearsal = rehearsal

    def __call__(self) -> Outcome:
        import distributed

        worker = distributed.get_worker()
        key = worker.get_current_task()

        def cancelled() -> bool:
            """Whether Dask has dropped the task, as it does once the experiment has gone."""
            task = worker.state.tasks.get(key)
            return task is None or task.state == "cancelled"

        return execute(self.job, self.rehearsal, cancelled)
