"""The task that looks for better schedules."""

from itertools import count

import numpy as np

from invmip._search.beam import Guide
from invmip._search.board import Board
from invmip._search.guides import like, typical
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
    """A job out of place is charged a few times its share of the gap."""
    board = view.relaxation.board
    gap = min(board.target + 1 - view.relaxation.bound, board.ceiling / board.jobs)
    weight = max(gap, 1) / board.jobs * random.uniform(0.3, 1.7, len(board.kinds.cost))
    weight *= np.exp(random.uniform(-0.5, 1.4))
    sequence = board.sequence() if near_best else None
    return typical(view, weight) if sequence is None else like(view, weight, sequence)
