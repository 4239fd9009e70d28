"""The prices that products pay, and the tables in which their cheapest paths are found."""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.plant.bounds.graph import Graph
from invmip._search.plant.decomposition.layout import Layout
from invmip._search.runtime.jit import Floats

OFF, LOOSE, ANY_ON, ON = range(4)  # the tables; each route has one from ON on
PAID, ENTER = range(2)


class Prices(NamedTuple):
    held: Floats  # by route and cell
    started: Floats
    assignment: Floats  # by job type: the reward for running a job of it
    setter: Floats  # by cell


class Room(NamedTuple):
    """Scratch for one product at a time."""

    tables: Floats  # by state, and by node and cell
    ended: Floats  # the same by route, for paths whose last job completes just in that cell
    sums: Floats  # by PAID or ENTER, route and cell
    wait: Floats  # by cell: the least price of its routes
    least: Floats  # by LOOSE or ANY_ON, and cell
    queue: Ints


def room_for(graph: Graph, layout: Layout) -> Room:
    cells = layout.holding.shape[1]
    routes = int(layout.products["routes"].max())
    sizes = np.maximum(graph.nodes["last"] - graph.nodes["first"] + 1, 0)
    entries = int(np.add.reduceat(sizes, graph.first_node[:-1]).max())
    return Room(
        np.empty((ON + routes, entries + 1)),
        np.empty((routes, entries + 1)),
        np.empty((2, routes, cells)),
        np.empty(cells),
        np.empty((2, cells)),
        np.empty(cells, dtype=np.int64),
    )
