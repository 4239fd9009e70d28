"""The least runs of a product whose jobs are alike, and which is on one machine at a time.

Each of its runs begins with a *block* of as many jobs as make a least run. Any other job follows
the one before it at once. Other products' paths leave the least run out.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from invmip._core.arrays import Ints
from invmip._core.plant.plant import NONE
from invmip._search.plant.bounds.grid import Grid
from invmip._search.plant.model.lookup import NEVER
from invmip._search.plant.model.presolve import Presolved
from invmip._search.runtime.jit import Floats
from invmip._search.runtime.records import Records


class Blocks(NamedTuple):
    """Tables by route and cell. Without any block they have no cells."""

    jobs: Ints  # by route: those of a block; 1 where there are no blocks
    begins: Ints  # of a block that completes there; NONE if none can
    holding: Floats
    first_before: Ints  # the cells in which a job right before one that completes there may lie
    last_before: Ints
    last: (
        Ints  # by route and number of jobs made: the last cell of a block that keeps its deadlines
    )
    opening: Ints  # by route: the cell of a job that goes on with the machine's first run, or NONE


def blocks_of(presolved: Presolved, grid: Grid, routes: Records, may_overlap: Ints) -> Blocks:
    shop = presolved.shop
    plant = presolved.problem.plant
    first_type = np.searchsorted(shop.types["product"], routes["product"])
    job = shop.types[first_type]
    is_alike = job["copies"] * job["quantity"] == shop.products["supply"][routes["product"]]
    applies = is_alike & ~may_overlap[routes["product"]] & (not shop.allows_shortage)
    jobs = np.where(applies, -(-plant.min_run[routes["product"]] // job["quantity"]), 1)
    jobs = np.maximum(jobs, 1).astype(np.int64)
    with_blocks = np.flatnonzero(jobs > 1)
    shape = len(routes), grid.cells + 1 if len(with_blocks) else 0
    blocks = Blocks(
        jobs=jobs,
        begins=np.zeros(shape, dtype=np.int32),
        holding=np.zeros(shape),
        first_before=np.zeros(shape, dtype=np.int32),
        last_before=np.zeros(shape, dtype=np.int32),
        last=np.zeros((len(routes), job["copies"][with_blocks].max(initial=0) + 1), dtype=np.int64),
        opening=np.full(len(routes), NONE),
    )
    for route in with_blocks.tolist():
        _fill(presolved, grid, blocks, route, first_type[route], routes["machine"][route])
    return blocks


def _fill(
    presolved: Presolved, grid: Grid, blocks: Blocks, route: int, job_type: int, machine: int
) -> None:
    problem = presolved.problem
    job = presolved.shop.types[job_type]
    product = int(job["product"])
    clock = presolved.clocks[machine]
    duration = int(presolved.shop.options["duration"][job_type, machine])
    stride = duration + int(job["return_time"])
    count = int(blocks.jobs[route])
    first_end, last_end = grid.ends(clock)
    last_end[-1] = NEVER // 2

    def cell(end: Ints | int) -> Ints:
        return np.minimum(grid.clock.machine_times(clock.moments(end)) // grid.tick, grid.cells)

    blocks.begins[route] = grid.begins(clock, duration + (count - 1) * stride, may_pause=True)
    for earlier in range(count):
        held = int(problem.horizons[product]) - clock.moments(last_end - earlier * stride)
        blocks.holding[route] += job["holding"] * np.maximum(held, 0)
    blocks.first_before[route] = cell(first_end - stride)
    blocks.last_before[route] = np.where(last_end > stride, cell(last_end - stride), NONE)
    supplies = np.arange(job["copies"]) * job["quantity"]
    deadlines = [problem.deadline(product, supply) for supply in supplies.tolist()]
    last_time = int(last_end[-1])
    due = clock.machine_times(
        np.array([NEVER if t is None else t for t in deadlines], dtype=np.int64)
    )
    ends = sliding_window_view(np.minimum(due, last_time), count) + stride * np.arange(count)[::-1]
    blocks.last[route, count : len(due) + 1] = cell(ends.min(axis=1))
    if problem.plant.initial_product[machine] == product:
        blocks.opening[route] = cell(duration)
