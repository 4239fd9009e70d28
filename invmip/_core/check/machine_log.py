"""What the machines do under a schedule. Reports and the checks of the rules read only this."""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._core.forms.scaled import Scaled
from invmip._core.forms.schedule import Schedule, moments
from invmip._core.plant.hours import OpenHours


class LoggedChangeover(NamedTuple):
    """A changeover that takes time or costs something."""

    position: int  # of that job in the schedule
    machine: int
    product_before: int
    product: int
    start: int
    end: int
    time: int  # the open time that it takes
    cost: int


class LoggedRun(NamedTuple):
    """A longest series of one product's jobs on one machine, with no open time between them."""

    machine: int
    product: int
    positions: list[int]
    quantity: int
    goes_on: bool  # with a run of the machine's initial product from before time 0


class MachineLog(NamedTuple):
    """Arrays are by position in the schedule. Moments are on the clock."""

    job: Ints
    machine: Ints
    product_before: Ints  # on that machine; NONE if there is none
    start: Ints
    completion: Ints
    free: Ints  # when the job's return ends
    work: Ints  # the open time that the job takes
    wait: Ints
    """The open time in which the machine stands still since its last job, its changeover aside.

    It is negative where they overlap earlier work.
    """
    changeovers: list[LoggedChangeover]  # by position
    hours: list[OpenHours]  # by machine

    @property
    def changeover_cost(self) -> int:
        return sum(changeover.cost for changeover in self.changeovers)

    def runs(self, data: Scaled) -> list[LoggedRun]:
        """In the order of their starts."""
        runs: list[LoggedRun] = []
        last: dict[int, int] = {}  # by machine, the number of its last run
        columns = (self.machine, data.job_product[self.job], self.product_before, self.wait)
        rows = zip(*(column.tolist() for column in columns), strict=True)
        for position, (machine, product, before, wait) in enumerate(rows):
            follows = product == before and wait <= 0
            if not (follows and machine in last):
                last[machine] = len(runs)
                runs.append(LoggedRun(machine, product, [], 0, follows))
            run = runs[last[machine]]
            run.positions.append(position)
            quantity = run.quantity + int(data.quantity[self.job[position]])
            runs[last[machine]] = run._replace(quantity=quantity)
        return runs


def machine_log(data: Scaled, schedule: Schedule) -> MachineLog:
    """The schedule is in the order of its starts. Only the paper's problem may leave them out."""
    if schedule.start is None:
        return _back_to_back(data, schedule.order)
    assert schedule.machine is not None
    plant = data.plant
    set_up_for = plant.initial_product.tolist()
    ready = [0] * plant.machine_count  # by machine, the machine time at which its work so far ends
    completions, frees, waits, befores = [], [], [], []
    stated = schedule.changeover_starts()
    changeovers = []
    for position, (start, machine, job) in enumerate(schedule.rows()):
        hours = plant.hours[machine]
        product = int(data.job_product[job])
        begin = hours.machine_time(start)
        time, cost = plant.changeovers.between(machine, set_up_for[machine], product)
        if time or cost:
            changing = changed = start
            if time:
                changing = stated.get(job, hours.start(max(0, begin - time)))
                changed = hours.end(hours.machine_time(changing) + time)
            changeover = LoggedChangeover(
                position=position,
                machine=machine,
                product_before=set_up_for[machine],
                product=product,
                start=changing,
                end=changed,
                time=time,
                cost=cost,
            )
            changeovers.append(changeover)
        done = begin + int(plant.duration[job, machine])
        returned = done + int(data.return_time[product])
        completions.append(hours.end(done))
        frees.append(hours.end(returned))
        waits.append(begin - time - ready[machine])
        ready[machine] = max(ready[machine], returned)
        befores.append(set_up_for[machine])
        set_up_for[machine] = product
    free = moments(frees)  # no other time is later, so its type holds them all
    return MachineLog(
        job=schedule.order,
        machine=schedule.machine,
        product_before=np.array(befores, dtype=np.int64),
        start=schedule.start.astype(free.dtype),
        completion=np.array(completions, dtype=free.dtype),
        free=free,
        work=plant.duration[schedule.order, schedule.machine],
        wait=np.array(waits, dtype=object),
        changeovers=changeovers,
        hours=plant.hours,
    )


def _back_to_back(data: Scaled, order: Ints) -> MachineLog:
    work = data.duration[order]
    back = data.return_time[data.job_product[order]]
    free = np.cumsum(work + back)
    return MachineLog(
        job=order,
        machine=np.zeros_like(order),
        product_before=np.append(data.plant.initial_product, data.job_product[order])[:-1],
        start=free - back - work,
        completion=free - back,
        free=free,
        work=work,
        wait=np.zeros_like(order),
        changeovers=[],
        hours=data.plant.hours,
    )
