"""The task that looks for better schedules."""

import math

import numpy as np

from invmip._search.beam import Guide
from invmip._search.board import Board
from invmip._search.diving import dive
from invmip._search.guides import like, typical
from invmip._search.moves import descend
from invmip._search.preparation import diagram_room
from invmip._search.relaxation import View
from invmip._search.work import STATE, WAITING, Task, Work

_DIVES = 1, 0.45, 0.7, 0.3  # the share of the schedule that each dive in turn builds anew
_MOST_EFFORT = 200
_EVEN_JOBS = 230  # at which dives and beams get the same work
_TURN_OVER = -1  # yielded where a way holds no tables, so that the other can have the memory
_STEPS = 50
_BEAMS = 2  # from each end, before the prices change and the width grows


def polish(board: Board) -> Task:
    sequence = board.sequence()
    if sequence is None or not board.settings.uses("heuristics"):
        return
    unreported = 0
    for work in descend(board.kinds, sequence):
        unreported += work
        if unreported > 2000 * board.jobs:
            board.run.offer(board.catalog.order(sequence))
            unreported = 0
        yield work
    board.offer(sequence)
    board.polished = board.target


def improve(board: Board, random: np.random.Generator, standby: bool = False) -> Task:
    """Gets the larger share of the work while it keeps finding something, or no proof is in sight.
    On ``standby`` it works only in the second case."""
    spent, last_gain, target = 0, 0, board.target
    while standby and not board.far_from_proof:
        yield WAITING
    for work in _improve(board, random):
        spent += work
        if board.target < target:
            last_gain, target = spent, board.target
        if board.far_from_proof:
            yield -(-work // 4)
        else:
            yield -(-work // 2) if spent < 3 * last_gain and not standby else 3 * work


def _improve(board: Board, random: np.random.Generator) -> Task:
    """Dives and beams take turns. The longer the schedule, the more work the dives get, unless
    the gap is so narrow that a beam can hardly drift."""
    yield from polish(board)
    while not board.priced:
        yield WAITING
    if not board.settings.uses("heuristics"):
        return
    dives, beams = _dives(board, random), _widening(board, random)
    spent = {dives: 0.0, beams: 0.0}
    while spent:
        way = min(spent, key=spent.__getitem__)
        rate = 1 if way is beams else 2 if board.close_to_proof else (_EVEN_JOBS / board.jobs) ** 3
        for work in way:
            if work == _TURN_OVER:
                break
            spent[way] += rate * work
            yield work
        else:
            del spent[way]


def _dives(board: Board, random: np.random.Generator) -> Task:
    """A dive loses the most at its far end, so most keep the end of the best schedule."""
    effort = 1.0
    while effort < _MOST_EFFORT and board.lot_prices is not None and diagram_room(board):
        for share in _DIVES:
            yield from dive(board, math.ceil(share * board.jobs), effort / share**0.5, random)
            if board.target < board.polished:
                yield from polish(board)
            yield _TURN_OVER
        effort *= 1.5


def _widening(board: Board, random: np.random.Generator) -> Task:
    width = float(board.first_width(200))
    while (yield from _beams(board, random, width)):
        width *= 1.3
        yield _TURN_OVER


def _beams(board: Board, random: np.random.Generator, width: float) -> Work[bool]:
    """Guided beams from both ends. Whether there is room for wider ones."""
    while board.relaxation is None and not board.prepared:
        yield WAITING
    if (base := board.relaxation) is None:
        return False
    gap = max(1, min(board.target + 1 - base.bound, board.ceiling / board.jobs))
    temperature = gap / board.jobs * random.choice([0, 0.6, 0.9, 1.2])
    # No single job of a good schedule is likely to lose half of the gap.
    core = math.ceil(max(base.bound, board.bound) + gap / 2)
    relaxation = base
    if base.paths().tick == 1:
        relaxation = (yield from base.narrowed(core)) or base
    leeway = board.target - relaxation.limit + 0.4 * gap
    paths = relaxation.paths(temperature)
    if temperature and paths.work * _STEPS < 2 * _BEAMS * width * board.jobs * STATE:
        relaxation = yield from relaxation.raised(paths, _STEPS, 0.3 * gap, 0.05)
    else:
        temperature = 0.0
    del paths
    for from_front in (False, True):
        view = View(relaxation, from_front, temperature)
        yield view.work
        for number in range(_BEAMS):
            if base.visits is None and board.relaxation is not base:
                break  # far better prices have come in
            guide = _guide(view, random, gap / board.jobs, fresh=not number)
            yield from view.search(int(width), guide, leeway=max(leeway, 0.4 * gap))
            if board.target < board.polished:
                yield from polish(board)
        widest = view.widest
        del view
    return width <= 4 * widest


def _guide(view: View, random: np.random.Generator, loss: float, fresh: bool) -> Guide | None:
    """A job out of place is charged about as much as a good schedule loses for each job."""
    board = view.relaxation.board
    weight = loss * random.uniform(0.3, 1.7, len(board.kinds.cost))
    weight *= np.exp(random.uniform(-0.7, 1.2))
    elite = list(board.elite.values())
    if fresh or not elite:
        return typical(view, weight)
    chosen = elite[:1] if random.random() < 0.3 else list(random.permutation(elite)[:3])
    return like(view, weight, chosen, random.uniform(0.3, 1))
