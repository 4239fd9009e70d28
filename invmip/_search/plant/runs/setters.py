"""Finds a setter for a changeover, and books the cells that it takes.

A booking stays until its run is timed again. So unlike everything else, where a changeover lies
does not follow from the chains alone.
"""

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.plant.model.lookup import first_above
from invmip._search.plant.runs.floor import Floor
from invmip._search.runtime.jit import helper
from invmip._search.runtime.records import Record


@helper
def book(floor: Floor, free: Ints, run: Record, setters: int) -> None:
    """Takes so many setters in the run's cells; −1 gives one back."""
    for index in range(run.first_cell, run.last_cell):
        free[np.uint64(floor.cells.value[np.uint64(index)])] -= setters


@helper
def latest_slot(floor: Floor, free: Ints, run: Record, length: int) -> None:
    """Moves the run's changeover earlier until it has a setter. Before time 0 there is one."""
    cells = floor.cells
    end = run.changeover + length
    if end <= 0:
        return
    index = first_above(cells, floor.machines[run.machine].clock, end - 1)
    run.last_cell = index
    while True:
        index -= 1
        begins = cells.key[np.uint64(index)]
        if free[np.uint64(cells.value[np.uint64(index)])] <= 0:
            end = begins
            run.last_cell = index
        if begins <= max(end - length, 0):
            break
    run.first_cell = index
    run.changeover = end - length


@helper
def earliest_slot(floor: Floor, free: Ints, run: Record, length: int) -> None:
    """Moves the run's changeover later until it has a setter. In the last cell there is one."""
    cells = floor.cells
    index = first_above(cells, floor.machines[run.machine].clock, run.changeover) - 1
    run.first_cell = index
    while cells.key[np.uint64(index)] < run.changeover + length:
        is_taken = free[np.uint64(cells.value[np.uint64(index)])] <= 0
        index += 1
        if is_taken:
            run.changeover = cells.key[np.uint64(index)]
            run.first_cell = index
    run.last_cell = index
