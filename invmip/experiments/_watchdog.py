"""A time limit for a user's function that runs in the caller's own thread.

Another process would be easier to stop, but a closure could then no longer change what it refers
to, and a lambda could not be sent there on every system.
"""

import ctypes
import signal
import sys
import threading
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

_AGAIN = 0.05  # seconds between interruptions, in case the function swallows one


class Overdue(BaseException):
    """The time is over. As with Ctrl-C, an ``except Exception`` does not catch it."""


def call_within(seconds: float | None, function: Callable[[], T]) -> T:
    """The function's result. After ``seconds``, Overdue is raised inside it, and out of here."""
    if seconds is None:
        return function()
    caller = threading.get_ident()
    running = True
    overdue = False
    finished = threading.Lock()  # unlike an Event, it is released in one step
    finished.acquire()

    def on_signal(*_: object) -> None:
        if running and overdue:
            raise Overdue

    # A signal also ends a sleep or a wait, but only the main thread gets one. SIGURG leaves
    # SIGALRM to the function, and is ignored if it comes late.
    previous = None
    if sys.platform != "win32" and threading.current_thread() is threading.main_thread():
        previous = signal.getsignal(signal.SIGURG)

    def watch() -> None:
        nonlocal overdue
        delay = min(float(seconds), threading.TIMEOUT_MAX)
        while not finished.acquire(timeout=delay):
            overdue = True
            delay = _AGAIN
            if previous is None:
                inject = ctypes.pythonapi.PyThreadState_SetAsyncExc
                inject(ctypes.c_ulong(caller), ctypes.py_object(Overdue))
            else:
                signal.pthread_kill(caller, signal.SIGURG)

    watchdog = threading.Thread(target=watch, name="invmip-watchdog", daemon=True)
    if previous is not None:
        signal.signal(signal.SIGURG, on_signal)
    try:
        watchdog.start()
        result = function()
    except Exception:
        if not overdue:  # otherwise the function has wrapped the interruption in its own error
            raise
    finally:
        running = False
        finished.release()
        if watchdog.is_alive():
            watchdog.join()
        if previous is not None:
            signal.signal(signal.SIGURG, previous)
    if overdue:
        raise Overdue
    return result
