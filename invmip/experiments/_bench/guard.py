"""The guard: a process that starts one run, and kills it if it exceeds its time or memory.

The guard is not a thread of the run, because a solver that holds the interpreter's lock would
block it. It is not a thread of the experiment either, so that it can still clean up if the
experiment is killed.

It reads the run's description, a *job*, as one JSON line from standard input. It stops the run
when that input is closed. It writes the outcome to standard output.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import psutil

from invmip._core.processes import PR_SET_CHILD_SUBREAPER, Process, prctl

Job = dict[str, Any]
Outcome = dict[str, Any]

_POLL = 0.1
_WARM_UP = 600  # seconds for imports and compiling
_LP_IMPORTS = 5  # seconds that building the relaxation gets on top of the run's limits
_LONGEST_LOG = 10**7  # bytes; of a longer one, the end is kept


def resident(processes: Iterable[psutil.Process]) -> int:
    """The resident memory of the processes, in bytes."""
    total = 0
    for process in processes:
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def lp_time(job: Job) -> float:
    """The seconds for solving the linear relaxation."""
    limits = job["limits"]
    return limits["lp_time"] or limits["time"] + limits["grace"]


class Tree:
    """This process's descendants, including those seen once whose own parent has since ended."""

    def __init__(self) -> None:
        prctl(PR_SET_CHILD_SUBREAPER, 1)  # on Linux, no orphan leaves the tree in the first place
        self._seen: set[psutil.Process] = set()

    def members(self) -> set[psutil.Process]:
        self._seen.update(psutil.Process().children(recursive=True))
        self._seen = {process for process in self._seen if process.is_running()}
        return self._seen

    def kill(self) -> None:
        for _ in range(10):  # a process may start another just as it is killed
            members = self.members()
            if not members:
                return
            for process in members:
                with suppress(psutil.Error):
                    process.kill()
            psutil.wait_procs(members, timeout=0.5)


def main() -> None:
    parent = os.getppid()
    stop = threading.Event()
    line = sys.stdin.buffer.readline()
    if not line.endswith(b"\n"):
        return

    def listen() -> None:
        os.read(0, 1)
        stop.set()

    def cancelled() -> bool:
        # The input stays open after the parent's death if a fork of it lives on.
        return stop.is_set() or os.getppid() != parent

    threading.Thread(target=listen, daemon=True).start()
    signal.signal(signal.SIGTERM, lambda *_: stop.set())
    tree = Tree()
    with tempfile.TemporaryDirectory(prefix="invmip-run-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / "job.json").write_bytes(line)
        command = [sys.executable, "-P", "-m", "invmip.experiments._bench.runner", name]
        try:
            with (folder / "log").open("wb") as log:
                run = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
            outcome = _watch(run, tree, folder, json.loads(line), cancelled)
        finally:
            tree.kill()
    if outcome is not None:
        print(json.dumps(outcome), flush=True)


def _watch(
    run: Process, tree: Tree, folder: Path, job: Job, cancelled: Callable[[], bool]
) -> Outcome | None:
    limits = job["limits"]
    span = limits["time"] + limits["grace"]
    allowed = {"start": _WARM_UP, "ready": span, "answer": span + _LP_IMPORTS + lp_time(job)}
    stage = "start"
    since = time.monotonic()
    peak = 0
    breach = None
    most = limits["memory"] * 1e9
    while run.poll() is None and breach is None:
        if cancelled():
            return None
        memory = resident(tree.members())
        reached = next((name for name in ("answer", "ready") if (folder / name).exists()), "start")
        if reached != stage:
            stage = reached
            since = time.monotonic()
        if stage != "answer":
            peak = max(peak, memory)
        if memory > most:
            breach = "memory"
        elif time.monotonic() - since > allowed[stage]:
            breach = "timeout"
        else:
            with suppress(subprocess.TimeoutExpired):
                run.wait(_POLL)

    left = {
        name: json.loads((folder / name).read_bytes())
        for name in ("answer", "size", "lp", "failure")
        if (folder / name).exists()
    }
    with (folder / "log").open("rb") as log:
        ending = last_words("the process", run, log)
    peak = max(peak, left.get("answer", {}).pop("memory", 0))
    runtime = time.monotonic() - since if stage == "ready" else None
    outcome: Outcome = {"peak_memory": peak / 1e9, "runtime": runtime}
    if job["log"]:
        with (folder / "log").open("rb") as log:
            outcome["log"] = _tail(log, _LONGEST_LOG)
    if peak > most:
        return outcome | {"failure": "memory", "message": f"took over {limits['memory']:g} GB"}
    if "answer" in left:
        outcome |= left["answer"] | {"lp_bound": left.get("lp", {}).get("bound")}
        if "size" in left:
            outcome["statistics"] |= left["size"]
        if job["lp_bound"] and ("lp" not in left or left["lp"]["is_late"]):
            cause = f"none within {lp_time(job):g} s" if "lp" in left else breach or ending
            outcome["message"] = f"{outcome.get('message', '')} No LP bound: {cause}.".strip()
        return outcome
    if "failure" in left:
        failure = left["failure"]
        return outcome | {"failure": failure["status"], "message": failure["message"][:2000]}
    if breach == "timeout":
        doing = "its warm-up" if stage == "start" else "the run"
        return outcome | {"failure": breach, "message": f"killed {allowed[stage]:g} s into {doing}"}
    return outcome | {"failure": breach or "crash", "message": ending}


def last_words(who: str, process: Process, log: IO[bytes]) -> str:
    """A message on a process that died: its exit status and the last line of its log."""
    last = _tail(log, 500).strip().splitlines()[-1:]
    return ": ".join([f"{who} ended with status {process.returncode}", *last])


def _tail(log: IO[bytes], size: int) -> str:
    log.seek(max(log.seek(0, os.SEEK_END) - size, 0))
    return log.read().decode(errors="replace")


if __name__ == "__main__":
    main()
