"""Bounds what a state of the beam has yet to pay, from the tables of the Lagrangian relaxation."""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.plant.bounds.graph import Graph
from invmip._search.plant.bounds.paths import cheapest
from invmip._search.plant.bounds.relaxation import Tables
from invmip._search.plant.exact.states import Columns, jobs_left
from invmip._search.plant.model.data import Shop
from invmip._search.plant.model.lookup import NEVER
from invmip._search.runtime.jit import helper
from invmip._search.runtime.records import Records, record_type, records
from invmip._search.shared.binary_search import first_above
from invmip._search.shared.packing import Packing

# The quantity of a product's jobs that are left, their node, and its price at the state's own cell.
_PRODUCT = record_type("left node", "price")


class Reading(NamedTuple):
    """What ``read_state`` has found out about the state that is being expanded."""

    products: Records
    cells: Ints  # by machine

    @staticmethod
    def of(shop: Shop) -> "Reading":
        cells = np.empty(len(shop.machines), dtype=np.int64)
        return Reading(records(_PRODUCT, len(shop.products)), cells)


@helper
def _cell(shop: Shop, tables: Tables, machine: int, time: int) -> int:
    """The last cell of the grid in which a machine in this state can still have a job."""
    if len(shop.machines) > 1:
        edges = tables.edges[machine]
        return first_above(edges, 0, len(edges), -time if shop.forward else time) - 1
    place = tables.length - time if shop.forward else time
    return place if tables.tick == 1 else place // tables.tick


@helper
def read_state(
    shop: Shop,
    graph: Graph,
    tables: Tables,
    packing: Packing,
    columns: Columns,
    reading: Reading,
    row: Ints,
) -> float:
    """Fills the reading, and gives the state's share of a bound but for the machines'."""
    for product in range(len(shop.products)):
        reading.products[product].left = 0
        reading.products[product].node = graph.first_node[product]
    share = 0.0
    for job_type in range(len(shop.types)):
        count = jobs_left(packing, row, job_type)
        own = reading.products[shop.types[job_type].product]
        own.left += count * shop.types[job_type].quantity
        own.node += count * graph.step[job_type]
        share += count * tables.assignment[job_type]
    front = 0
    for machine in range(len(shop.machines)):
        reading.cells[machine] = _cell(shop, tables, machine, row[columns.times + machine])
        front = max(front, reading.cells[machine])
    for product in range(len(shop.products)):
        own = reading.products[product]
        own.price = cheapest(graph, tables.off, own.node, front)
        share += own.price
    return share


@helper
def bound_after(
    shop: Shop,
    graph: Graph,
    tables: Tables,
    reading: Reading,
    job_type: int,
    machine: int,
    time: int,
    known: float,
    most: float,
) -> float:
    """The bound after one more job, which brings its machine to ``time``.

    ``known`` is the cost so far plus the share from ``read_state``. The sum may stop short once it
    is above ``most``.
    """
    job = shop.types[job_type]
    node = reading.products[job.product].node - graph.step[job_type]
    cell = _cell(shop, tables, machine, time)
    if cell < 0:
        return np.inf
    front = cell  # the last cell that any job can still take
    bound = known - tables.assignment[job_type] - reading.products[job.product].price
    if len(tables.enter):  # the product's campaign goes on, or it has begun with this job
        goes_on = cheapest(graph, tables.on, node, cell) + tables.stay[job.product, cell]
        has_begun = cheapest(graph, tables.off, node, cell) + tables.enter[job.product, cell]
        bound += min(goes_on, has_begun)
    else:
        last = NEVER
        if shop.in_step:  # the other machines' time after this job is lost
            last = _cell(shop, tables, machine, time + shop.options[job_type, machine].duration)
        for each in range(len(shop.machines)):
            own = cell if each == machine else min(last, reading.cells[each])
            front = max(front, own)
            bound += tables.stay[each, own]
        if len(shop.machines) > 1 and not shop.idle:  # no later job completes before this one
            front = _cell(shop, tables, machine, time - job.return_time)
        bound += cheapest(graph, tables.off, node, front)
    # So far the other products have had all the time that they had before, which costs no more.
    for product in range(len(shop.products)):
        if not bound <= most:
            break
        if product != job.product:
            other = reading.products[product]
            bound += cheapest(graph, tables.off, other.node, front) - other.price
    return bound
