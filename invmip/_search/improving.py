"""The task that looks for better schedules.

A bound does not see which jobs are left, so a plain beam spends the handy ones early and pays at
the far end. A guide charges a state for how far its set is from one that is known to go on well:
that of the relaxed paths on average, or that of the best schedule.
"""

from itertools import count

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.beam import Guide
from invmip._search.board import Board
from invmip._search.jit import Floats
from invmip._search.moves import descend
from invmip._search.relaxation import View
from invmip._search.work import WAITING, Task


def polish(board: Board) -> Task:
    sequence = board.sequence()
    if sequence is None or not board.settings.uses("heuristics"):
        return
    unreported = 0
    for work in descend(board.kinds, sequence):
        unreported += work
        if unreported > 2000 * board.jobs:
            board.offer(sequence)
            unreported = 0
        yield work
    board.offer(sequence)


def improve(board: Board, random: np.random.Generator) -> Task:
    yield from polish(board)
    while board.relaxation is None and not board.prepared:
        yield WAITING
    if not board.settings.uses("heuristics"):
        return
    width, polished = 10_000 / max(100, board.jobs), board.target
    for turn in count():
        relaxation = board.relaxation
        if relaxation is None:
            return
        view = View(relaxation, from_front=bool(turn % 2))
        yield view.work
        for near_best in (False, True, True):
            guide = _guide(view, random, near_best)
            yield from view.search(int(width * (1 if near_best else 2)), guide)
            if board.target < polished:
                yield from polish(board)
                polished = board.target
        if width > 4 * view.widest:
            return
        del view
        width *= 1.25


def _guide(view: View, random: np.random.Generator, near_best: bool) -> Guide | None:
    relaxation, board = view.relaxation, view.relaxation.board
    kinds, sequence = board.kinds, board.sequence()
    gap = (min(board.target + 1 - relaxation.bound, board.ceiling / board.jobs)) / board.jobs
    weight = max(gap, 1e-3) * random.uniform(0.3, 1.7, len(kinds.cost)) / kinds.copies
    turn = -1 if view.from_front else 1
    if near_best and sequence is not None:
        weight *= np.exp(random.uniform(-0.5, 1.5))
        return Guide(weight, lambda left: _counts(sequence[::turn][:left], len(weight)))
    if relaxation.visits is None:
        return None
    done = np.cumsum(np.pad(relaxation.visits[:, ::turn] + 1e-9, ((0, 0), (1, 0))), axis=1)
    done = (done * (kinds.copies / done[:, -1])[:, None]).T.copy()
    place = np.interp(np.arange(board.jobs), done.sum(axis=1), np.arange(len(done)))

    def on_average(left: int) -> Floats:
        span = min(int(place[left]), len(done) - 2)
        return done[span] + (place[left] - span) * (done[span + 1] - done[span])

    return Guide(weight * np.exp(random.uniform(-0.5, 1.2)), on_average)


def _counts(sequence: Ints, kinds: int) -> Floats:
    return np.bincount(sequence, minlength=kinds).astype(float)
