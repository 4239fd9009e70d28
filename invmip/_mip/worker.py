"""The worker process: takes tasks on standard input, and reports on standard output."""

import ctypes
import os
import pickle
import queue
import signal
import sys
import threading
import time
import traceback
from typing import Any, NoReturn

from invmip._core.errors import InputError

_PR_SET_PDEATHSIG = 1


def main() -> None:
    # SCIP and others end early on SIGINT, and the parent sends it for that alone.
    signal.signal(signal.SIGINT, lambda *_: None)
    reports = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a solver prints must not mix with the reports
    sending = threading.Lock()

    def send(kind: str, content: Any) -> None:
        with sending:
            pickle.dump((kind, content), reports)
            reports.flush()

    tasks: queue.SimpleQueue[tuple[Any, threading.Event]] = queue.SimpleQueue()
    threading.Thread(target=_watch, args=(os.getppid(),), daemon=True).start()
    from invmip._mip.tasks import perform

    threading.Thread(target=_listen, args=(tasks,), daemon=True).start()
    while True:
        task, stop = tasks.get()
        _die_with_parent(task.solver.startswith("scip"))
        try:
            perform(task, send, stop.is_set)
        except InputError as error:
            send("refused", error.problems)
        except Exception:
            send("failed", traceback.format_exc())
        send("done", None)


def _listen(tasks: queue.SimpleQueue[tuple[Any, threading.Event]]) -> None:
    """A message is a task, or None to stop the current one."""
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
    """The input stays open after the parent's death if a fork of it lives on."""
    while os.getppid() == parent:
        time.sleep(0.5)
    _leave()


def _die_with_parent(wanted: bool) -> None:
    """SCIP holds the interpreter's lock, so no thread here could notice the parent's death."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL) if wanted else 0, 0, 0, 0)


def _leave() -> NoReturn:
    if sys.platform != "win32" and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)  # with any solver program that this process started
    os._exit(0)


if __name__ == "__main__":
    main()
