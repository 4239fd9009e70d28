"""Loads the kernels, and stops the clock if they have to be compiled first."""

import threading
from contextlib import ExitStack
from typing import Any

import numpy as np
from numba.core import event

from invmip._core.normal import Problem
from invmip._core.run import COMPILING, Run
from invmip._search.board import Board
from invmip._search.diagram import first_diagram
from invmip._search.moves import descend
from invmip._search.preparation import bound_by_lots
from invmip._search.prices import no_prices
from invmip._search.relaxation import Relaxation, View
from invmip._search.settings import Settings
from invmip._search.work import Task

_loaded = threading.Event()


def load_kernels(run: Run) -> None:
    if _loaded.is_set():
        return
    with ExitStack() as pause:

        class OnCompile(event.Listener):
            def on_start(self, _: Any) -> None:
                if run.activity != COMPILING:
                    run.activity = COMPILING
                    pause.enter_context(run.clock_stopped())

            def on_end(self, _: Any) -> None:
                pass

        with event.install_listener("numba:compile", OnCompile()):
            for _ in _call_every_kernel():
                run.check()
    run.activity = ""
    _loaded.set()


def _call_every_kernel() -> Task:
    """On two jobs that nothing is demanded of."""
    zero, one, two = np.array([0]), np.array([1]), np.array([1, 2])
    problem = Problem(zero.repeat(2), two, two**2, one, zero, 5 * one, zero, zero, zero, 15, 0)
    board = Board(Run(problem, "total"), Settings(2**20))
    yield from bound_by_lots(board, 2)
    yield from descend(board.kinds, np.arange(2))
    diagram = first_diagram(board.kinds, 100)
    assert diagram is not None
    relaxation = Relaxation(board, diagram, board.ceiling, no_prices(board.kinds, 1))
    yield from relaxation.narrowed(board.ceiling)
    yield from View(relaxation, from_front=False).search(1)
