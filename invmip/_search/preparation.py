"""The first task: prices, a diagram, and a schedule good enough to prune it with."""

import math

import numpy as np

from invmip._search.ascent import SPANS, Ascent
from invmip._search.board import Board
from invmip._search.cores import raised_on_core
from invmip._search.diagram import first_diagram
from invmip._search.lots import Lots
from invmip._search.prices import MOST_ARCS, no_prices
from invmip._search.relaxation import BYTES_AN_ARC, Relaxation, View
from invmip._search.work import SECOND, Task, Work

_DIAGRAM_ARCS = 2_000_000
_ARCS_A_JOB = 4000  # a small instance is done sooner with rounded quantities
_RENT_CELLS = 128
_MANY_JOBS = 150  # below this the diagram alone is quick enough

# Steps of the ascent, their reach as a share of the gap, how far they fall, the work for each.
_ROUNDS = (
    (80, 0.3, 0.05, SECOND / 150),
    (200, 1, 0.008, SECOND / 150),
    (200, 0.5, 0.008, SECOND / 150),
)


def prepare(board: Board) -> Task:
    try:
        board.run.activity = "bounding"
        if board.prices is None and board.jobs >= _MANY_JOBS:
            yield from bound_by_lots(board, 250)
        board.relaxation = yield from _relax(board)
    finally:
        board.run.activity = "searching"
        board.prepared = True


def bound_by_lots(board: Board, steps: int, share: float = 1) -> Task:
    kinds = board.kinds
    if not board.settings.uses("lots"):
        return
    arcs = int(min(_ARCS_A_JOB * board.jobs, MOST_ARCS, board.settings.memory / 20))
    lots = Lots(kinds, -(-kinds.horizon // _RENT_CELLS), arcs)
    if (
        lots.work > SECOND // 2
        or 8 * (lots.entries + SPANS * len(kinds.cost)) > board.settings.memory
    ):
        return
    # As if every job waited for a few others, unless a schedule shows that the gap is less.
    reach = max(1, min(board.ceiling / board.jobs * 0.1, board.target + 1 - board.bound))
    steps = min(steps, 20 * SECOND // lots.work)
    ascent = Ascent(lots, board.prices or no_prices(kinds, lots.tick), steps, share * reach, 0.02)
    yield from ascent.climb(board, board.ceiling)
    board.prices = ascent.prices


def first_relaxation(board: Board) -> Work[Relaxation | None]:
    """None if there is no room for a diagram, or if it shows that there is no schedule."""
    kinds = board.kinds
    room = board.settings.memory / BYTES_AN_ARC / 1.5
    arcs = int(min(_DIAGRAM_ARCS, _ARCS_A_JOB * board.jobs, room))
    if int(np.diff(kinds.first_kind)[kinds.product] @ kinds.copies) > arcs:
        return None  # a product needs at least a node for each of its jobs
    diagram = first_diagram(kinds, arcs)
    if diagram is None:
        board.prove(math.inf, board.ceiling)
        return None
    yield 60 * len(diagram.kind) + 100_000 * len(kinds.supply)
    return Relaxation(board, diagram, board.ceiling, board.prices or no_prices(kinds))


def _relax(board: Board) -> Work[Relaxation | None]:
    relaxation = yield from first_relaxation(board)
    if relaxation is None:
        return None
    for number, (steps, share, fall, work) in enumerate(_ROUNDS):
        work *= max(1, board.jobs / 200)
        if relaxation.paths().work > SECOND / 5:  # too dear to prune with a gap this wide
            board.relaxation = relaxation
            relaxation = yield from raised_on_core(relaxation, steps, share / 3, fall, work)
            board.prices, board.relaxation = relaxation.prices, relaxation
            continue
        view = View(relaxation, from_front=bool(number % 2))
        yield view.work
        if (yield from view.search(board.first_width(200) * (number + 1))):
            return None
        del view
        relaxation = yield from relaxation.narrowed(board.target)
        if relaxation is None:
            return None
        relaxation = yield from raised_on_core(relaxation, steps, share, fall, work)
        board.prices, board.relaxation = relaxation.prices, relaxation
    return (yield from relaxation.narrowed(board.target))
