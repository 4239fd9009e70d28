"""The pool of worker processes in which models are built and solved.

Neither Pyomo nor a solver's presolve can be interrupted, so only a process that can be killed
gives a hard time limit. A worker that ends its task in time is kept for the next one.
"""

import atexit
import os
import pickle
import queue
import shutil
import signal
import subprocess
import tempfile
import time
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from threading import Thread
from typing import Any

from invmip._core.errors import InputError
from invmip._core.processes import Process, signal_group, start_module
from invmip._mip.solving.tasks import Send, Task

_POLL = 0.02
_PATIENCE = 0.6  # seconds from the request to stop until the kill
_MOST_IDLE = 4
_MOST_NONZEROS_KEPT = 300_000  # a worker would hold on to the memory of a larger model


class WorkerLost(RuntimeError):
    """The process ended in the middle of a task."""


class Worker:
    """A worker process. It leads a process group, which holds any solver program it starts."""

    def __init__(self) -> None:
        self.reports: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        started: Future[Process] = Future()
        Thread(target=self._host, args=(started,), name="invmip-worker", daemon=True).start()
        self.process = started.result()

    def _host(self, started: Future[Process]) -> None:
        """Starts the process and relays its reports until it ends.

        Linux counts the starting thread as the parent, so this one must outlive the process.
        """
        try:
            log = tempfile.TemporaryFile()  # noqa: SIM115
            process = start_module("invmip._mip.solving.worker", subprocess.PIPE, log)
        except OSError as error:
            started.set_exception(WorkerLost(f"the solver's process could not be started: {error}"))
            return
        started.set_result(process)
        assert process.stdout
        with log:
            with suppress(OSError), process, suppress(EOFError, pickle.UnpicklingError):
                while True:
                    self.reports.put(pickle.load(process.stdout))
            signal_group(process)  # a solver program must not outlive its worker
            log.seek(max(log.seek(0, os.SEEK_END) - 2000, 0))
            self.reports.put(("lost", log.read().decode(errors="replace")))

    def tell(self, message: Task | None) -> None:
        assert self.process.stdin
        with suppress(OSError, ValueError):  # its death comes as a report
            pickle.dump(message, self.process.stdin)
            self.process.stdin.flush()

    def kill(self) -> None:
        if self.process.poll() is None:
            signal_group(self.process)
        self.process.kill()


_idle: list[Worker] = []  # pop and append are atomic, so threads need no lock


def delegate(task: Task, receive: Send, over: Callable[[], bool]) -> None:
    """Has a worker do the task, and passes its reports on. Ends soon after ``over`` is true."""
    worker = _take()
    keep = False
    small = True
    kill_at = None
    folder = os.path.join(tempfile.gettempdir(), f"invmip-{uuid.uuid4().hex}")
    try:
        worker.tell(replace(task, folder=folder))
        while kill_at is None or time.monotonic() < kill_at:
            if kill_at is None and over():
                kill_at = time.monotonic() + _PATIENCE
                worker.tell(None)
                if task.solver != "highs":
                    signal_group(worker.process, signal.SIGINT)
            try:
                kind, content = worker.reports.get(timeout=_POLL)
            except queue.Empty:
                continue
            if kind == "done" or (kind == "lost" and kill_at):
                keep = small and kind == "done"
                return
            if kind == "refused":
                raise InputError(content)
            if kind == "failed":
                raise RuntimeError(f"the solver's process failed:\n{content}")
            if kind == "lost":
                status = worker.process.returncode
                raise WorkerLost(
                    f"the solver's process ended with status {status} {content}".strip()
                )
            if kind == "built":
                small = content[1]["nonzeros"] <= _MOST_NONZEROS_KEPT
            receive(kind, content)
    finally:
        if keep and len(_idle) < _MOST_IDLE:
            _idle.append(worker)
        else:
            worker.kill()
        shutil.rmtree(folder, ignore_errors=True)


def _take() -> Worker:
    with suppress(IndexError):
        while True:
            worker = _idle.pop()
            if worker.process.poll() is None and worker.reports.empty():
                return worker
    return Worker()


@atexit.register
def _dismiss() -> None:
    while _idle:
        _idle.pop().kill()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)  # they stay the parent's
