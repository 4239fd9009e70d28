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
_RENT_CELLS = 128  # at least
_RENT_WORK = 300_000  # cells times distinct durations, at most
FINE_CELLS = 3  # for each job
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
            yield from _first_prices(board)
        board.lot_prices, board.priced = board.prices, True
        if board.jobs >= 3 * _MANY_JOBS:  # the diagram's sweeps will be few
            yield from bound_by_lots(board, 600, 0.15, 2 * FINE_CELLS * board.jobs, detail=5)
        board.relaxation = yield from _relax(board)
    finally:
        board.run.activity = "searching"
        board.priced = board.prepared = True


def _first_prices(board: Board) -> Task:
    """The rent finds its level on a coarse grid, and its detail on finer ones."""
    for _ in range(4):
        before = board.catalog.total(board.bound)
        yield from bound_by_lots(board, 120, 3, board.jobs // 12)
        if board.catalog.total(board.bound) < 1.2 * before:
            break
    yield from bound_by_lots(board, 150, 1, board.jobs // 2)
    yield from bound_by_lots(board, 300, 0.2, FINE_CELLS * board.jobs)


def lots_of(board: Board, cells: int, detail: int = 1) -> Lots | None:
    """With up to this many cells of time and ``detail`` times the usual levels, if affordable."""
    kinds = board.kinds
    if not board.settings.uses("lots"):
        return None
    arcs = int(min(detail * _ARCS_A_JOB * board.jobs, MOST_ARCS, board.settings.memory / 20))
    cells = max(_RENT_CELLS, min(cells, _RENT_WORK // len(np.unique(kinds.duration))))
    lots = Lots(kinds, -(-kinds.horizon // cells), arcs)
    size = 8 * (lots.entries + SPANS * len(kinds.cost))
    return lots if lots.work <= SECOND // 2 and size <= board.settings.memory else None


def bound_by_lots(
    board: Board, steps: int, share: float = 1, cells: int = 0, detail: int = 1
) -> Task:
    if (lots := lots_of(board, cells, detail)) is None:
        return
    # As if every job waited for a few others, unless a schedule shows that the gap is less.
    reach = max(1, min(board.ceiling / board.jobs * 0.1, board.target + 1 - board.bound))
    steps, start = min(steps, 20 * SECOND // lots.work), no_prices(board.kinds, lots.tick)
    ascent = Ascent(lots, board.prices or start, steps, share * reach, 0.05)
    yield from ascent.climb(board, board.ceiling)
    board.prices = ascent.prices


def diagram_room(board: Board) -> int:
    """The arcs that a first diagram may have; 0 if they are too few for any."""
    kinds, room = board.kinds, board.settings.memory / BYTES_AN_ARC / 1.5
    arcs = int(min(_DIAGRAM_ARCS, _ARCS_A_JOB * board.jobs, room))
    # A product needs at least a node for each of its jobs.
    return arcs if int(np.diff(kinds.first_kind)[kinds.product] @ kinds.copies) <= arcs else 0


def first_relaxation(board: Board) -> Work[Relaxation | None]:
    """None if there is no room for a diagram, or if it shows that there is no schedule."""
    kinds, arcs = board.kinds, diagram_room(board)
    if not arcs:
        return None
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
            board.relaxation, before = relaxation, board.bound
            relaxation = yield from raised_on_core(relaxation, steps, share / 3, fall, work)
            board.prices, board.relaxation = relaxation.prices, relaxation
            if board.bound - before < (board.target - before) / 1000:
                return relaxation  # another round would pick the same core, and gain as little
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
