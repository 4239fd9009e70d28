"""Raises the prices of a diagram that is too large to sweep hundreds of times.

The *core* is the part around the cheapest paths. It is small, so it can have a finer grid, and the
prices that suit it mostly suit the whole. The whole diagram has the last word on the bound.
"""

from dataclasses import replace

import numpy as np

from invmip._search.ascent import Ascent
from invmip._search.catalog import Kinds
from invmip._search.diagram import Diagram
from invmip._search.paths import Paths
from invmip._search.prices import constant, noise, regridded
from invmip._search.pruning import Detours
from invmip._search.relaxation import Relaxation, affordable
from invmip._search.work import Work


def raised_on_core(
    start: Relaxation, steps: int, share: float, fall: float, work: float
) -> Work[Relaxation]:
    """Takes ``steps`` steps of about ``work`` each, which reach for ``share`` of the gap."""
    board, paths = start.board, start.paths()
    reach = share * max(1, min(start.limit + 1 - start.bound, board.ceiling / board.jobs))
    if paths.work <= work or not board.settings.uses("detours"):
        return (yield from start.raised(paths, steps, reach, fall))
    paths = yield from _core(start, paths, work)
    if paths.work > 10 * work:
        return start
    ascent = Ascent(paths, start.prices, steps * board.settings.uses("prices"), reach, fall)
    yield from ascent.climb(board, None)
    raised = start.after(ascent)
    del paths, ascent
    bound = yield from _bound_of(raised)
    board.prove(bound, start.limit)
    return replace(raised, bound=bound) if bound > start.bound else start


def _core(whole: Relaxation, paths: Paths, work: float) -> Work[Paths]:
    kinds = whole.board.kinds
    prices = regridded(kinds, whole.prices, paths.tick)
    bound, error = paths.sweep(prices)[0], noise(kinds, prices)
    yield paths.work
    if bound == np.inf:
        return paths
    detours, core = Detours(paths), paths
    slack = max(2, (whole.limit - bound) * min(1, 4 / len(kinds.supply)))
    yield paths.work
    while core.work > work and slack > 1:
        slack *= min(0.7, (work / core.work / core.tick * paths.tick**0.5) ** 0.6)
        diagram = detours.within(slack + 2 * error)
        assert diagram is not None  # the cheapest paths have no detour
        core = replace(whole, diagram=diagram).paths()
        yield 20 * len(whole.diagram.kind) + paths.work // 4
    return core


def _bound_of(whole: Relaxation) -> Work[float]:
    """Sweeps one product at a time, which leaves room for a finer grid than all would."""
    kinds, diagram = whole.board.kinds, whole.diagram
    largest = int(np.diff(diagram.first_arc[diagram.first_node]).argmax())
    tick = affordable(whole.board, *_alone(kinds, diagram, largest)[1:]).tick
    prices = regridded(kinds, whole.prices, tick)
    bound = constant(kinds, prices) - noise(kinds, prices)
    for product in range(len(kinds.supply)):
        own, its_kinds, its_diagram = _alone(kinds, diagram, product)
        paths = Paths(its_kinds, its_diagram, tick)
        its_prices = prices._replace(reward=prices.reward[own])
        bound += paths.sweep(its_prices)[0] - constant(its_kinds, its_prices)
        yield paths.work
    return bound


def _alone(kinds: Kinds, diagram: Diagram, product: int) -> tuple[slice, Kinds, Diagram]:
    """One product's share, fit only for sweeping."""
    own = slice(*kinds.first_kind[product : product + 2])
    source, end = diagram.first_node[product : product + 2]
    arcs = slice(diagram.first_arc[source], diagram.first_arc[end])
    return (
        own,
        kinds._replace(
            duration=kinds.duration[own], cost=kinds.cost[own], copies=kinds.copies[own]
        ),
        Diagram(
            first_node=np.array([0, end - source]),
            first_arc=diagram.first_arc[source : end + 1] - arcs.start,
            tail=diagram.tail[arcs] - source,
            head=diagram.head[arcs] - source,
            kind=diagram.kind[arcs] - own.start,
            earliest=diagram.earliest[arcs],
            latest=diagram.latest[arcs],
            exact=diagram.exact,
        ),
    )
