"""A diagram with its prices, and the steps that make it tighter. Each step reports its bound."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from invmip._search.ascent import Ascent
from invmip._search.beam import Beam, Guide
from invmip._search.board import Board
from invmip._search.catalog import Kinds
from invmip._search.diagram import Diagram, split
from invmip._search.jit import Floats
from invmip._search.mirror import mirrored
from invmip._search.paths import Paths
from invmip._search.prices import Prices, noise, regridded
from invmip._search.pruning import Detours
from invmip._search.work import SECOND, Work

BYTES_AN_ARC = 200  # with its layout, a mirror image, and the copies made on the way
_BYTES_AN_ENTRY = 16  # the table, and that of the way back
_LONGEST_SWEEP = SECOND // 2
_FINEST = 16  # cells to a job of mean duration; up to 8 times as many while that is cheap
_CHEAP_SWEEP = SECOND // 1000


def affordable(board: Board, kinds: Kinds, diagram: Diagram, temperature: float = 0.0) -> Paths:
    """On the finest grid of time that is affordable."""
    room = (board.settings.memory - BYTES_AN_ARC * len(diagram.kind)) / _BYTES_AN_ENTRY
    worthwhile = kinds.horizon / board.jobs / _FINEST
    tick = 1 + int(worthwhile / 8)
    while True:
        paths = Paths(kinds, diagram, tick, temperature)
        work = _CHEAP_SWEEP + 4 * len(diagram.kind) if tick < worthwhile else _LONGEST_SWEEP
        excess = max(paths.work / work, paths.entries / max(room, 1))
        if excess <= 1 or tick > kinds.horizon:
            return paths
        leap = tick * min(max(excess, 1.3), 1e6)
        tick = math.ceil(min(leap, worthwhile) if tick < worthwhile else leap)


@dataclass(frozen=True)
class Relaxation:
    board: Board
    diagram: Diagram
    limit: int
    """Every schedule that waits no longer than this is in the diagram."""
    prices: Prices
    bound: float = -math.inf
    visits: Floats | None = None
    misuse: Floats | None = None

    def paths(self, temperature: float = 0.0) -> Paths:
        return affordable(self.board, self.board.kinds, self.diagram, temperature)

    def narrowed(self, limit: int) -> Work[Relaxation | None]:
        """Without what only schedules above ``limit`` use; None if that is everything."""
        board, paths = self.board, self.paths()
        limit, prices = min(limit, self.limit), regridded(board.kinds, self.prices, paths.tick)
        bound = paths.sweep(prices)[0] - noise(board.kinds, prices)
        board.prove(bound, self.limit)
        yield paths.work
        diagram: Diagram | None = self.diagram
        if bound > limit:
            return None
        if board.settings.uses("detours"):
            diagram = Detours(paths).within(limit - bound + noise(board.kinds, prices))
            yield 2 * paths.work + 20 * len(self.diagram.kind) + 50_000
        return self._with(diagram, limit, bound=max(bound, self.bound))

    def raised(self, paths: Paths, steps: int, reach: float, fall: float) -> Work[Relaxation]:
        """With better prices."""
        board = self.board
        ascent = Ascent(paths, self.prices, steps * board.settings.uses("prices"), reach, fall)
        yield from ascent.climb(board, self.limit)
        return self.after(ascent)

    def after(self, ascent: Ascent) -> Relaxation:
        return replace(
            self,
            prices=ascent.prices,
            bound=ascent.bound,
            visits=ascent.visits,
            misuse=ascent.misuse,
        )

    def refined(self) -> Work[Relaxation | None]:
        """With nodes that count each product's most misused kind, as far as there is room."""
        board, kinds = self.board, self.board.kinds
        if self.misuse is None or not board.settings.uses("splits"):
            return self
        worst = np.lexsort((self.misuse / kinds.copies, kinds.product))[kinds.first_kind[1:] - 1]
        worst = worst[self.misuse[worst] > self.misuse.max() / 4]
        clones = np.ones(len(kinds.supply), dtype=np.int64)
        clones[kinds.product[worst]] += kinds.copies[worst]
        arcs = int(clones @ np.diff(self.diagram.first_arc[self.diagram.first_node]))
        if not len(worst) or 2 * BYTES_AN_ARC * arcs > board.settings.memory:
            return self
        diagram = split(kinds, self.diagram, worst)
        yield 60 * arcs + 100_000
        misuse = self.misuse.copy()
        misuse[worst] = 0
        return replace(self, misuse=misuse)._with(diagram, self.limit, bound=self.bound)

    def _with(self, diagram: Diagram | None, limit: int, bound: float) -> Relaxation | None:
        if diagram is None:
            self.board.prove(math.inf, limit)
            return None
        return replace(self, diagram=diagram, limit=limit, bound=bound)


class View:
    """A relaxation swept towards one end, for beams that start at that end."""

    def __init__(self, relaxation: Relaxation, from_front: bool, temperature: float = 0.0) -> None:
        self.relaxation, board = relaxation, relaxation.board
        self.from_front = from_front and board.settings.uses("mirror")
        paths = relaxation.paths(temperature)
        prices, self._shift = regridded(board.kinds, relaxation.prices, paths.tick), 0
        if self.from_front:
            kinds, diagram, prices, self._shift = mirrored(board.kinds, paths.diagram, prices)
            paths = Paths(kinds, diagram, paths.tick, temperature)
        self.reached = -math.inf
        """The least rank that the last beam dropped."""
        self._empty = paths.sweep(prices)[0] == math.inf
        self._beam = Beam(paths, prices, self.from_front, board.settings.uses("merging"))
        self.work = paths.work + 20 * len(paths.diagram.kind) + 100_000
        used = BYTES_AN_ARC * len(paths.diagram.kind) // 2 + 8 * paths.entries
        self.widest = max(1, int((board.settings.memory - used) // self._beam.bytes_a_width))

    def search(
        self, width: int, guide: Guide | None = None, for_bound: bool = False, leeway: float = 0.0
    ) -> Work[bool]:
        """Reports what a beam finds and proves. Whether it had room for every state.

        With ``leeway`` it also returns schedules that are up to this much too dear to be news.
        """
        board, noise = self.relaxation.board, self._beam.noise
        limit = min(self.relaxation.limit, board.target)
        dropped = math.inf
        if not self._empty:
            width, cutoff = max(1, min(width, self.widest)), limit - self._shift + noise + leeway
            sequence, dropped = yield from self._beam.search(width, cutoff, guide, for_bound)
            if sequence is not None:
                board.offer(sequence[::-1] if self.from_front else sequence)
        self.reached = dropped + self._shift
        if guide is None or dropped == math.inf:
            board.prove(dropped + self._shift - noise, limit)
        return dropped == math.inf
