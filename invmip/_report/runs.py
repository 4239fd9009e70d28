"""A schedule as the runs that people see."""

from typing import NamedTuple

from invmip._core.check.evaluation import Evaluation
from invmip._core.data.fields import FLOOR_FORMAT
from invmip._core.instance import Instance


class Run(NamedTuple):
    """Jobs of one product that follow each other at once on one machine."""

    name: str  # that of its job if it has only one
    machine: int
    product: int
    positions: list[int]  # of its jobs in the schedule
    quantity: int
    start: int
    completion: int
    free: int  # when its return ends
    work: int


def is_for_planners(instance: Instance) -> bool:
    """Whether reports lead with orders and runs, rather than with the objective and the jobs."""
    return instance._calendar is not None or instance._format == FLOOR_FORMAT


def runs_of(check: Evaluation) -> list[Run]:
    """In the order of their starts. A job stands alone if a return follows it."""
    data = check._instance._data
    log = check._log
    groups = [[position] for position in range(len(log.job))]
    if is_for_planners(check._instance):
        groups = []
        for logged in log.runs(data):
            if data.return_time[logged.product]:
                groups += [[position] for position in logged.positions]
            else:
                groups.append(logged.positions)
        groups.sort()
    names = check._instance._sequence(log.job)
    machines = log.machine.tolist()
    products = data.job_product[log.job].tolist()
    quantities = data.quantity[log.job].tolist()
    starts = log.start.tolist()
    completions = log.completion.tolist()
    frees = log.free.tolist()
    works = log.work.tolist()
    runs = []
    for number, positions in enumerate(groups, start=1):
        first = positions[0]
        last = positions[-1]
        run = Run(
            name=names[first] if first == last else f"run {number}",
            machine=machines[first],
            product=products[first],
            positions=positions,
            quantity=sum(quantities[position] for position in positions),
            start=starts[first],
            completion=completions[last],
            free=frees[last],
            work=sum(works[position] for position in positions),
        )
        runs.append(run)
    return runs
