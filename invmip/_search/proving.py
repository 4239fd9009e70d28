"""The tasks that raise the bound."""

import math

from invmip._search.board import Board
from invmip._search.preparation import bound_by_lots, prepare
from invmip._search.relaxation import Relaxation, View
from invmip._search.work import SECOND, STATE, WAITING, Task, Work


def rivalling(board: Board, task: Task) -> Task:
    """Which way to a bound is best depends on the instance, so the one ahead gets more work."""
    bound = board.bound
    for work in task:
        if board.bound > bound and work != WAITING:
            board.leader = task
        ahead = board.leader is task or board.relaxation is None
        yield -(-work // 2) if ahead else 2 * work
        bound = board.bound


def widen(board: Board) -> Task:
    """Ever wider beams, from the end that has given the better bound for its work."""
    while not board.prepared:
        yield WAITING
    relaxation, width, from_front = board.relaxation, board.first_width(500), False
    comparisons = (width, 9 * width)
    while relaxation is not None:
        if board.target < relaxation.limit:
            relaxation = yield from relaxation.narrowed(board.target)
            continue
        if width in comparisons:
            from_front = yield from _better_end(relaxation, width)
        view = View(relaxation, from_front)
        yield view.work
        width *= 3
        yield from view.search(width, for_bound=True)
        if width > view.widest:
            return
        del view


def _better_end(relaxation: Relaxation, width: int) -> Work[bool]:
    marks = []
    for from_front in (False, True):
        view = View(relaxation, from_front)
        yield view.work
        yield from view.search(width, for_bound=True)
        marks.append(view.reached)
        del view
    return marks[1] > marks[0]


def refine(board: Board) -> Task:
    """Refutes ever higher limits on the waiting. The lower a limit, the more of the diagram it
    prunes, and the more jobs the rest can afford to count."""
    yield from prepare(board)
    base = board.relaxation
    if base is None:
        for share in (0.5, 0.2, 0.1):
            yield from bound_by_lots(board, 4000, share)
        return
    rise = (board.target + 1 - base.bound) / 16
    while base is not None:
        limit = board.target
        if board.bound + 1.5 * rise < limit:
            limit = math.ceil(board.bound + rise)
        spent = 0
        for work in _refute(base, limit):
            spent += work
            yield work
        if board.bound <= min(limit, board.target):  # out of memory
            return
        rise *= 1.5 if spent < SECOND / 10 else 0.8
        if board.target < base.limit:
            base = yield from base.narrowed(board.target)


def _refute(base: Relaxation, limit: int) -> Task:
    board, from_front, width = base.board, False, 1
    relaxation = yield from base.narrowed(limit)
    while relaxation is not None and board.bound <= limit:
        paths, steps = relaxation.paths(), 30
        reach = 0.03 * (relaxation.limit + 1 - relaxation.bound)
        relaxation = yield from relaxation.raised(paths, steps, reach, 0.1)
        width = max(width, paths.work * steps // (board.jobs * STATE))
        del paths
        relaxation = yield from relaxation.narrowed(board.target)
        if relaxation is None:
            return
        view = View(relaxation, from_front := not from_front)
        yield view.work
        if (yield from view.search(width, for_bound=True)):
            return
        widest = view.widest
        del view
        finer = yield from relaxation.refined()
        if finer is relaxation:
            if width > widest:
                return
            width *= 2
        relaxation = finer
