"""What the machines do under a schedule, and which of their rules it breaks."""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints, integers
from invmip._core.decimals import plain
from invmip._core.errors import shown
from invmip._core.forms.scaled import Scaled
from invmip._core.forms.schedule import Schedule
from invmip._core.plant.hours import OpenHours


class MachineLog(NamedTuple):
    """Arrays are by position in the schedule, and hold moments on the clock."""

    machine: Ints
    changeover_start: Ints  # the changeover is taken to lie right before the job
    start: Ints
    completion: Ints
    free: Ints  # when the job's return ends
    changeover_cost: int
    conflicts: list[str]
    hours: list[OpenHours]  # by machine


def machine_log(data: Scaled, schedule: Schedule) -> MachineLog:
    """The schedule is in the order of its starts. Only the paper's problem may leave them out."""
    plant, order = data.plant, schedule.order
    hours = plant.hours
    if schedule.start is None:
        back = data.return_time[data.job_product[order]]
        free = np.cumsum(data.duration[order] + back)
        start = free - back - data.duration[order]
        return MachineLog(np.zeros_like(order), start, start, free - back, free, 0, [], hours)

    def moment(count: int) -> str:
        return f"time {plain(count * data.time_unit)}"

    setups, ready = plant.initial_product.tolist(), [0] * plant.machine_count
    rows, costs, conflicts = [], 0, []
    for begin, machine, job in schedule.rows():
        product, own = int(data.job_product[job]), hours[machine]
        changeover, cost = plant.changeovers.between(machine, setups[machine], product)
        worked, due = own.machine_time(begin), ready[machine] + changeover
        name = shown(plant.machines[machine]) if plant.machines else "the machine"
        causes = {
            f"when {name} is closed": not own.is_open(begin),
            "before its earliest start": begin < plant.earliest_start[job],
            f"but {name} is not ready until {moment(own.start(due))}": worked < due,
            f"but {name} may not idle from {moment(own.start(due))} on": worked > due
            and not plant.idle,
        }
        conflicts += [
            f"job {shown(data.jobs[job])} starts at {moment(begin)}, {cause}"
            for cause, applies in causes.items()
            if applies
        ]
        done = worked + int(plant.duration[job, machine])
        released = done + int(data.return_time[product])
        ready[machine], setups[machine] = max(ready[machine], released), product
        costs += cost
        changing = own.start(max(0, worked - changeover)) if changeover else begin
        rows.append((changing, begin, own.end(done), own.end(released)))
    times = np.array(rows, dtype=object).reshape(-1, 4)
    changing_at, start, completion, free = integers(times, 4 * times.max(initial=0)).T
    assert schedule.machine is not None
    return MachineLog(
        schedule.machine, changing_at, start, completion, free, costs, conflicts, hours
    )
