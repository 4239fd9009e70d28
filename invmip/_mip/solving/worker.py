"""The worker process: takes tasks on standard input, and reports on standard output."""

import os
import pickle
import queue
import shutil
import signal
import sys
import tempfile
import threading
import time
import traceback
from importlib.util import find_spec
from typing import Any, NoReturn

from invmip._core.errors import InputError
from invmip._core.processes import KILL, PR_SET_PDEATHSIG, prctl

_folder = ""  # the current task's temporary folder


def main() -> None:
    global _folder
    # A signal ends the task, not the process. The parent sends SIGINT to make a solver report
    # early, and a batch queue sends SIGTERM to every process of a job.
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    reports = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a solver prints must not mix with the reports
    sending = threading.Lock()

    def send(kind: str, content: Any) -> None:
        with sending:
            pickle.dump((kind, content), reports)
            reports.flush()

    tasks: queue.SimpleQueue[tuple[Any, threading.Event]] = queue.SimpleQueue()
    threading.Thread(target=_watch, args=(os.getppid(),), daemon=True).start()
    from invmip._mip.solving.performing import perform

    threading.Thread(target=_listen, args=(tasks,), daemon=True).start()
    while True:
        task, stop = tasks.get()
        embedded_scip = task.solver.startswith("scip") and find_spec("pyscipopt") is not None
        # SCIP holds the interpreter's lock while it solves, so _watch cannot run. Linux then has
        # to kill this process when the parent dies.
        prctl(PR_SET_PDEATHSIG, KILL if embedded_scip else 0)
        try:
            if task.solver != "highs" and not embedded_scip:  # those two write no files
                _folder = tempfile.tempdir = os.environ["TMPDIR"] = task.folder
                os.mkdir(_folder, 0o700)
            perform(task, send, stop.is_set)
        except InputError as error:
            send("refused", error.problems)
        except Exception:
            send("failed", traceback.format_exc())
        shutil.rmtree(_folder, ignore_errors=True)
        send("done", None)


def _listen(tasks: queue.SimpleQueue[tuple[Any, threading.Event]]) -> None:
    """Reads the parent's messages: each is a task, or None to stop the current one."""
    stop = threading.Event()
    try:
        while True:
            task = pickle.load(sys.stdin.buffer)
            if task is None:
                stop.set()
            else:
                stop = threading.Event()
                tasks.put((task, stop))
    finally:
        _leave()


def _watch(parent: int) -> None:
    """Ends this process once the parent is dead. A fork of the parent may keep the input open."""
    while os.getppid() == parent:
        time.sleep(0.5)
    _leave()


def _leave() -> NoReturn:
    """Ends this process when the parent is gone, and so cannot clean up after it."""
    shutil.rmtree(_folder, ignore_errors=True)
    if sys.platform != "win32" and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)  # with any solver program that this process started
    os._exit(0)


if __name__ == "__main__":
    main()
