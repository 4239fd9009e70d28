"""Walks a product's cheapest path back through its tables, and marks what it uses."""

import numpy as np

from invmip._core.plant.plant import NONE
from invmip._search.plant.bounds.graph import Graph
from invmip._search.plant.decomposition.layout import Layout
from invmip._search.plant.decomposition.tables import (
    ANY_ON,
    ENTER,
    LOOSE,
    OFF,
    ON,
    PAID,
    Prices,
    Room,
)
from invmip._search.runtime.jit import helper
from invmip._search.runtime.records import Record


@helper
def trace_product(
    graph: Graph,
    layout: Layout,
    prices: Prices,
    room: Room,
    own: Record,
    origin: int,
    source: int,
    node: int,
    used: Prices,
) -> None:
    """Walks the cheapest path back from the sink."""
    cell = graph.nodes[node].last
    state = OFF
    while node != source:
        window = graph.nodes[node]
        row = window.row - origin
        if state == OFF:
            off = room.tables[OFF]
            while cell > window.first and off[row + cell - 1] == off[row + cell]:
                cell -= 1
            is_loose = own.may_overlap and room.tables[LOOSE, row + cell] == off[row + cell]
            state = LOOSE if is_loose else ANY_ON
        if state == ANY_ON:
            state = _cheapest_route(room, own, row, cell)
        table = room.tables[state]
        while cell > window.first:
            wait = room.wait[cell - 1] if state == LOOSE else 0.0
            if table[row + cell - 1] + wait != table[row + cell]:
                break
            cell -= 1
            used.held[_waiting_route(prices, own, state, cell), cell] += 1
        if layout.blocks.jobs[own.first_route] > 1:
            node, cell, state = _last_run(
                graph, layout, prices, room, own, origin, source, node, cell, state, used
            )
        else:
            node, cell, state = _last_job(
                graph, layout, prices, room, own, origin, node, cell, state, used
            )


@helper
def _cheapest_route(room: Room, own: Record, row: int, cell: int) -> int:
    best = np.inf
    state = ON
    for place in range(own.routes):
        value = room.tables[ON + place, row + cell] + room.sums[PAID, place, cell]
        if value < best:
            best = value
            state = ON + place
    return state


@helper
def _waiting_route(prices: Prices, own: Record, state: int, cell: int) -> int:
    if state != LOOSE:
        return own.first_route + state - ON
    cheapest = own.first_route
    for route in range(own.first_route, own.first_route + own.routes):
        if prices.held[route, cell] < prices.held[cheapest, cell]:
            cheapest = route
    return cheapest


@helper
def _last_job(
    graph: Graph,
    layout: Layout,
    prices: Prices,
    room: Room,
    own: Record,
    origin: int,
    node: int,
    cell: int,
    state: int,
    used: Prices,
) -> tuple[int, int, int]:
    """Marks the cheapest job that ends in a cell and a state. Gives the node, the cell and the
    state before it."""
    best = np.inf
    found = (0, 0, 0, 0, 0, 0)
    for index in range(graph.first_arc[node], graph.first_arc[node + 1]):
        arc = graph.arcs[index]
        if not arc.first <= cell <= arc.last:
            continue
        tail = graph.nodes[arc.tail]
        cost = layout.holding[arc.job_type, cell] - prices.assignment[arc.job_type]
        cost += graph.lateness[arc.row + cell] if len(graph.lateness) else 0.0
        for place in range(own.routes):
            row = layout.row[arc.job_type, layout.routes[own.first_route + place].machine]
            if row == NONE or state not in (LOOSE, ON + place):
                continue
            begin = layout.begins[row, cell]
            if begin == NONE:
                continue
            first, last = begin, begin
            goes_on = 0.0
            starts = room.sums[ENTER, place, begin]
            if state == LOOSE:
                first, last = layout.widest[arc.job_type, cell], cell
                goes_on = room.sums[PAID, place, cell] - room.sums[PAID, place, begin]
                starts += room.sums[PAID, place, cell]
            for earlier in range(max(first, tail.first), last + 1):
                for is_start in range(2):
                    before = state
                    if is_start:
                        before = ANY_ON if state == LOOSE else OFF
                    value = room.tables[before, tail.row - origin + earlier]
                    value += cost + (starts if is_start else goes_on)
                    if value < best:
                        best = value
                        found = (index, place, int(begin), int(earlier), before, is_start)
    index, place, begin, earlier, before, is_start = found
    used.assignment[graph.arcs[index].job_type] += 1
    used.started[own.first_route + place, begin] += is_start
    for taken in range(begin, cell):
        used.held[own.first_route + place, taken] += 1
    return graph.arcs[index].tail, earlier, before


@helper
def _last_run(
    graph: Graph,
    layout: Layout,
    prices: Prices,
    room: Room,
    own: Record,
    origin: int,
    source: int,
    node: int,
    cell: int,
    state: int,
    used: Prices,
) -> tuple[int, int, int]:
    """The same for a product with blocks, and for the whole run that ends there."""
    blocks = layout.blocks
    place = state - ON
    route = own.first_route + place
    job_type = graph.arcs[graph.first_arc[node]].job_type
    begins = layout.begins[layout.row[job_type, layout.routes[route].machine]]
    reward = prices.assignment[job_type]
    ended = room.ended[place]
    last_cell = cell
    last_node = node
    while True:  # back over the jobs that follow at once
        value = ended[graph.nodes[node].row - origin + cell]
        tail = graph.nodes[node - 1]
        found = NONE
        for earlier in range(
            max(blocks.first_before[route, cell], tail.first), blocks.last_before[route, cell] + 1
        ):
            if (
                ended[tail.row - origin + earlier] + layout.holding[job_type, cell] - reward
                == value
            ):
                found = earlier
        if found == NONE or begins[cell] == NONE:
            break
        node -= 1
        cell = found
    is_opening = cell == blocks.opening[route] and begins[cell] >= tail.first
    if is_opening:  # unless it is a block that completes in the same cell, as in the last it can
        opened = room.tables[OFF, tail.row - origin + begins[cell]]
        opened += room.sums[ENTER, place, begins[cell]]
        is_opening = opened + layout.holding[job_type, cell] - reward == value
    node -= 1 if is_opening else blocks.jobs[route]
    begin = int(begins[cell] if is_opening else blocks.begins[route, cell])
    at = graph.nodes[node].row - origin + min(begin, graph.nodes[node].last)
    if is_opening or room.tables[OFF, at] + room.sums[ENTER, place, begin] < room.tables[state, at]:
        state = OFF
        used.started[route, begin] += 1
    used.assignment[job_type] += last_node - node
    for taken in range(begin, last_cell):
        used.held[route, taken] += 1
    return node, min(begin, graph.nodes[node].last), state
