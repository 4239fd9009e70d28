"""The cheapest path of each product through its graph, its machines and time.

At each node and cell a product is *off*, or *on* one of its routes. It pays for the cells in which
it is on, and for each start. Tables for a route leave out what all its cells so far would cost, so
that neither waiting nor a job changes them by more than the job's own cost.

A product without a tool may also have campaigns that overlap. From its second start until it is off
again it is then *loose*. Each job pays for its own cells on its cheapest route, and may complete at
any time after the one before. A cell between jobs pays the least price among the routes. That
leaves further starts unpaid, and some cells, which is why no multiplier may be negative.
"""

import numpy as np

from invmip._core.plant.plant import NONE
from invmip._search.plant.bounds.graph import Graph
from invmip._search.plant.bounds.paths import less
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
from invmip._search.plant.decomposition.tracing import trace_product
from invmip._search.runtime.jit import Floats, helper, kernel
from invmip._search.runtime.records import Record


@kernel
def product_paths(graph: Graph, layout: Layout, prices: Prices, room: Room, used: Prices) -> float:
    """The sum of the cheapest paths. Adds what they use to ``used``."""
    total = 0.0
    for product in range(len(layout.products)):
        source = graph.first_node[product]
        sink = graph.first_node[product + 1] - 1
        if source == sink:
            continue
        own = layout.products[product]
        origin = graph.nodes[source].row + graph.nodes[source].first
        _sum_prices(layout, prices, room, own)
        for node in range(source, sink + 1):
            _fill(graph, layout, prices, room, own, origin, source, node)
        last = graph.nodes[sink]
        if last.first > last.last or room.tables[OFF, last.row - origin + last.last] == np.inf:
            return np.inf
        total += room.tables[OFF, last.row - origin + last.last]
        trace_product(graph, layout, prices, room, own, origin, source, sink, used)
    return total


@helper
def _sum_prices(layout: Layout, prices: Prices, room: Room, own: Record) -> None:
    for cell in range(len(room.wait)):
        room.wait[cell] = np.inf
    for place in range(own.routes):
        held = prices.held[own.first_route + place]
        started = prices.started[own.first_route + place]
        paid = 0.0
        for cell in range(len(held)):
            room.sums[PAID, place, cell] = paid
            room.sums[ENTER, place, cell] = started[cell] - paid
            room.wait[cell] = less(held[cell], room.wait[cell])
            paid += held[cell]


@helper
def _set(table: Floats, value: float) -> None:
    for cell in range(len(table)):
        table[cell] = value


@helper
def _fill(
    graph: Graph,
    layout: Layout,
    prices: Prices,
    room: Room,
    own: Record,
    origin: int,
    source: int,
    node: int,
) -> None:
    """Fills one node's tables, from those of the nodes before it."""
    window = graph.nodes[node]
    if window.first > window.last:
        return
    low = window.row - origin + window.first
    high = window.row - origin + window.last + 1
    off = room.tables[OFF, low:high]
    _set(off, 0.0 if node == source else np.inf)
    for place in range(own.routes):
        _set(room.ended[place, low:high], np.inf)
    if own.may_overlap:
        _set(room.tables[LOOSE, low:high], np.inf)
        _set(room.tables[ANY_ON, low:high], np.inf)
    for index in range(graph.first_arc[node], graph.first_arc[node + 1]):
        if layout.blocks.jobs[own.first_route] > 1:
            _extend_run(graph, layout, prices, room, own, origin, source, graph.arcs[index])
        else:
            _extend(graph, layout, prices, room, own, origin, graph.arcs[index])

    on_any = room.tables[ANY_ON if own.may_overlap else OFF, low:high]
    for place in range(own.routes):
        on = room.tables[ON + place, low:high]
        ended = room.ended[place, low:high]
        paid = room.sums[PAID, place, window.first :]
        least = np.inf
        for cell in range(len(on)):
            least = less(ended[cell], least)
            on[cell] = least
            on_any[cell] = less(least + paid[cell], on_any[cell])
    if own.may_overlap:
        loose = room.tables[LOOSE, low:high]
        wait = room.wait[window.first :]
        held = np.inf
        for cell in range(len(loose)):
            held = less(loose[cell], held)
            loose[cell] = held
            off[cell] = less(less(held, on_any[cell]), off[cell])
            held += wait[cell]
    least = np.inf
    for cell in range(len(off)):
        least = less(off[cell], least)
        off[cell] = least


@helper
def _extend(
    graph: Graph, layout: Layout, prices: Prices, room: Room, own: Record, origin: int, arc: Record
) -> None:
    """Lowers the head's tables by the paths through an arc."""
    tail = graph.nodes[arc.tail]
    before = tail.row - origin
    after = graph.nodes[arc.head].row - origin + arc.first
    count = arc.last - arc.first + 1
    holding = layout.holding[arc.job_type, arc.first :]
    is_late = len(graph.lateness) > 0
    late = graph.lateness[arc.row + arc.first :] if is_late else holding
    reward = prices.assignment[arc.job_type]
    if own.may_overlap:
        for state in range(LOOSE, ANY_ON + 1):
            _least_since_begin(layout, room, state, before, tail.first, arc)
    off = room.tables[OFF]
    first = tail.first
    for place in range(own.routes):
        row = layout.row[arc.job_type, layout.routes[own.first_route + place].machine]
        if row == NONE:
            continue
        begins = layout.begins[row, arc.first :]
        on = room.tables[ON + place]
        into = room.ended[place, after:]
        enter = room.sums[ENTER, place]
        for cell in range(count):
            begin = begins[cell]
            if begin >= first:
                at = np.uint64(before + begin)
                value = less(on[at], off[at] + enter[np.uint64(begin)]) + holding[cell] - reward
                into[cell] = less(value + late[cell] if is_late else value, into[cell])
        if not own.may_overlap:
            continue
        into = room.tables[LOOSE, after:]
        paid = room.sums[PAID, place]
        for cell in range(count):
            if begins[cell] != NONE:
                begin = np.uint64(begins[cell])
                goes_on = room.least[0, cell] - paid[begin]
                value = less(goes_on, room.least[1, cell] + enter[begin])
                value += paid[np.uint64(arc.first + cell)] + holding[cell] - reward
                into[cell] = less(value + late[cell] if is_late else value, into[cell])


@helper
def _extend_run(
    graph: Graph,
    layout: Layout,
    prices: Prices,
    room: Room,
    own: Record,
    origin: int,
    source: int,
    arc: Record,
) -> None:
    """The same for a product with blocks: the job follows another at once, or ends a block."""
    blocks = layout.blocks
    after = graph.nodes[arc.head].row - origin
    holding = layout.holding[arc.job_type]
    reward = prices.assignment[arc.job_type]
    off = room.tables[OFF]
    for place in range(own.routes):
        route = own.first_route + place
        ended = room.ended[place]
        enter = room.sums[ENTER, place]
        tail = graph.nodes[arc.tail]
        before = tail.row - origin
        first = tail.first
        begins = layout.begins[layout.row[arc.job_type, layout.routes[route].machine]]
        first_before = blocks.first_before[route]
        last_before = blocks.last_before[route]
        for cell in range(np.uint64(arc.first), np.uint64(arc.last + 1)):
            earlier = last_before[cell]
            if begins[cell] != NONE and earlier >= first:
                least = ended[np.uint64(before + earlier)]
                while earlier > max(first_before[cell], first):
                    earlier -= 1
                    least = less(ended[np.uint64(before + earlier)], least)
                ended[np.uint64(after + np.int64(cell))] = least + holding[cell] - reward
        opening = blocks.opening[route]
        if arc.first <= opening <= arc.last and begins[opening] >= first:
            value = (
                off[before + begins[opening]] + enter[begins[opening]] + holding[opening] - reward
            )
            ended[after + opening] = less(value, ended[after + opening])

        jobs = blocks.jobs[route]
        if arc.head - source < jobs:
            continue
        tail = graph.nodes[arc.head - jobs]
        before = tail.row - origin
        first = tail.first
        last = tail.last
        on = room.tables[ON + place]
        begins = blocks.begins[route]
        of_block = blocks.holding[route]
        for cell in range(
            np.uint64(arc.first),
            np.uint64(min(arc.last, blocks.last[route, arc.head - source]) + 1),
        ):
            begin = begins[cell]
            if begin >= first:
                at = np.uint64(before + min(begin, last))
                value = (
                    less(on[at], off[at] + enter[np.uint64(begin)]) + of_block[cell] - jobs * reward
                )
                into = np.uint64(after + np.int64(cell))
                ended[into] = less(value, ended[into])


@helper
def _least_since_begin(
    layout: Layout, room: Room, state: int, before: int, first: int, arc: Record
) -> None:
    """For each of an arc's cells, the least of its tail's table from the job's begin up to there.

    The queue has the cells of that sliding window whose values rise.
    """
    table = room.tables[state]
    queue = room.queue
    widest = layout.widest[arc.job_type]
    front = back = 0
    seen = max(min(widest[arc.first], arc.first), first)
    for cell in range(arc.first, arc.last + 1):
        while seen <= cell:
            newest = table[np.uint64(before + seen)]
            while back > front and table[np.uint64(before + queue[np.uint64(back - 1)])] >= newest:
                back -= 1
            queue[np.uint64(back)] = seen
            back += 1
            seen += 1
        while queue[np.uint64(front)] < min(widest[np.uint64(cell)], cell):
            front += 1
        room.least[state - LOOSE, np.uint64(cell - arc.first)] = table[
            np.uint64(before + queue[np.uint64(front)])
        ]
