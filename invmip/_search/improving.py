"""The task that looks for better schedules."""

import numpy as np

from invmip._search.board import Board
from invmip._search.guides import like, typical
from invmip._search.moves import descend
from invmip._search.relaxation import View
from invmip._search.work import STATE, WAITING, Task

_STEPS = 50
_WIDE_GAP = 0.08  # no proof is to be expected from here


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
    """Gets the larger share of the work for as long as it keeps finding something."""
    spent, last_gain, target = 0, 0, board.target
    for work in _improve(board, random):
        spent += work
        if board.target < target:
            last_gain, target = spent, board.target
        hopeful = spent < 3 * last_gain or target - board.bound > _WIDE_GAP * board.value
        yield -(-work // 2) if hopeful else 2 * work


def _improve(board: Board, random: np.random.Generator) -> Task:
    yield from polish(board)
    while board.relaxation is None and not board.prepared:
        yield WAITING
    width, polished = float(board.first_width(120)), board.target
    while board.relaxation is not None and board.settings.uses("heuristics"):
        relaxation = board.relaxation
        # The gap for each job: how much a good schedule loses against the cheapest paths.
        loss = (
            max(1, min(board.target + 1 - relaxation.bound, board.ceiling / board.jobs))
            / board.jobs
        )
        temperature = loss * random.choice([0, 0.5, 1, 1.3])
        paths = relaxation.paths(temperature)
        if temperature and paths.work * _STEPS < 8 * width * board.jobs * STATE:
            relaxation = yield from relaxation.raised(paths, _STEPS, 0.3 * loss * board.jobs, 0.05)
        else:
            temperature = 0.0
        del paths
        for from_front in (False, True):
            view = View(relaxation, from_front, temperature)
            yield view.work
            for near_best in (False, True):
                if relaxation.visits is None and board.relaxation.visits is not None:
                    break  # far better prices have come in
                weight = loss * random.uniform(0.3, 1.7, len(board.kinds.cost))
                weight *= np.exp(random.uniform(-0.5, 1.3))
                best = board.sequence() if near_best else None
                guide = typical(view, weight) if best is None else like(view, weight, best)
                yield from view.search(int(width if near_best else 2 * width), guide)
                if board.target < polished:
                    yield from polish(board)
                    polished = board.target
            widest = view.widest
            del view
        if width > 4 * widest:
            return
        width *= 1.3
