"""The cheapest path of each machine over its open cells and its products.

It pays the true changeovers, and the setters' price for their cells. It earns a route's multipliers
for each cell of a campaign, and for its start. A changeover may be done well before that.
"""

from typing import NamedTuple

import numpy as np

from invmip._search.plant.bounds.paths import less
from invmip._search.plant.decomposition.layout import Layout
from invmip._search.plant.decomposition.tables import Prices
from invmip._search.runtime.jit import Floats, helper, kernel
from invmip._search.runtime.records import Record


class Room(NamedTuple):
    """Scratch for one machine at a time, by open cell and by its routes. Each value is the price
    of the cheapest path up to there. The last column stands for the machine's start."""

    done: Floats  # a campaign may end here; less ``setter``
    ready: Floats  # a changeover to the route has ended
    stay: Floats  # a campaign is past its least length; less ``earned``
    earned: Floats  # the route's multipliers for all cells so far
    setter: Floats  # by open cell: the setters' price for all cells so far


def room_for(layout: Layout) -> Room:
    shape = layout.machines["cells"].max() + 1, layout.machines["routes"].max() + 1
    done, ready, stay, earned = np.empty((4, *shape))
    return Room(done, ready, stay, earned, np.empty(shape[0]))


@kernel
def machine_paths(layout: Layout, prices: Prices, room: Room, used: Prices) -> float:
    """The sum of the cheapest paths. Takes what they earn from ``used``, and adds their setters."""
    total = 0.0
    for machine in range(len(layout.machines)):
        own = layout.machines[machine]
        _sum_prices(layout, prices, room, machine)
        for cell in range(own.cells + 1):
            _fill_campaigns(layout, prices, room, machine, cell)
            for place in range(own.routes):
                ready = _changeover(layout, room, own, place, cell) + room.setter[cell]
                room.ready[cell, place] = (
                    less(ready, room.ready[cell - 1, place]) if cell else ready
                )
        total += _trace(layout, prices, room, machine, used)
    return total


@helper
def _sum_prices(layout: Layout, prices: Prices, room: Room, machine: int) -> None:
    own = layout.machines[machine]
    cells = layout.open_cells[machine]
    room.setter[0] = 0.0
    for cell in range(own.cells):
        price = prices.setter[cells[cell]] if layout.needs_setter[machine, cells[cell]] else 0.0
        room.setter[cell + 1] = room.setter[cell] + price
    for place in range(own.routes):
        held = prices.held[layout.own_routes[own.first_route + place]]
        earned = 0.0
        for cell in range(own.cells + 1):
            room.earned[cell, place] = earned
            earned += held[np.uint64(cells[cell])]


@helper
def _started(
    layout: Layout, prices: Prices, room: Room, machine: int, place: int, cell: int
) -> float:
    """The price of a campaign that has just its least length at a cell, as ``stay`` has it."""
    route = np.uint64(layout.own_routes[np.uint64(layout.machines[machine].first_route + place)])
    if cell < layout.routes[route].shortest:
        return np.inf
    begin = np.uint64(cell - layout.routes[route].shortest)
    start = prices.started[route, np.uint64(layout.open_cells[machine, begin])]
    return room.ready[begin, place] - start + room.earned[begin, place]


@helper
def _fill_campaigns(layout: Layout, prices: Prices, room: Room, machine: int, cell: int) -> None:
    """Since no multiplier is negative, a campaign may as well go on until the next changeover."""
    routes = layout.machines[machine].routes
    for place in range(routes):
        stay = _started(layout, prices, room, machine, place, cell)
        if cell:
            stay = less(stay, room.stay[cell - 1, place])
        room.stay[cell, place] = stay
        room.done[cell, place] = stay - room.earned[cell, place] - room.setter[cell]
    room.done[cell, routes] = -room.setter[cell]


@helper
def _changeover(layout: Layout, room: Room, own: Record, place: int, cell: int) -> float:
    """The cheapest path that ends a changeover to a route at a cell, less ``setter``."""
    least = np.inf
    first = own.first_pair + place * (own.routes + 1)
    for before in range(own.routes + 1):
        pair = layout.pairs[np.uint64(first + before)]
        if pair.length <= cell:
            least = less(
                room.done[np.uint64(cell - pair.length), np.uint64(before)] + pair.cost, least
            )
    return least


@helper
def _trace(layout: Layout, prices: Prices, room: Room, machine: int, used: Prices) -> float:
    """Walks the cheapest path back, and gives its price."""
    own = layout.machines[machine]
    cells = layout.open_cells[machine]
    cell = own.cells
    place = own.routes
    least = 0.0
    for last in range(own.routes):
        price = room.stay[cell, last] - room.earned[cell, last]
        if price < least:
            least = price
            place = last
    while place < own.routes:
        route = layout.own_routes[own.first_route + place]
        end = cell
        while cell and room.stay[cell - 1, place] == room.stay[cell, place]:
            cell -= 1
        cell -= layout.routes[route].shortest
        used.started[route, cells[cell]] -= 1
        for taken in range(cell, end):
            used.held[route, cells[taken]] -= 1
        while cell and room.ready[cell - 1, place] == room.ready[cell, place]:
            cell -= 1
        best = np.inf
        length = 0
        first = own.first_pair + place * (own.routes + 1)
        for before in range(own.routes + 1):
            pair = layout.pairs[first + before]
            if pair.length <= cell and room.done[cell - pair.length, before] + pair.cost < best:
                best = room.done[cell - pair.length, before] + pair.cost
                length = pair.length
                place = before
        for taken in range(cell - length, cell):
            used.setter[cells[taken]] += layout.needs_setter[machine, cells[taken]]
        cell -= length
    return least
