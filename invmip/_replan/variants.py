"""Instances that differ from another only in what they allow, so that schedules fit both."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from invmip._core.forms.plant_problem import plant_problem
from invmip._core.forms.scaled import Scaled
from invmip._core.forms.schedule import Schedule
from invmip._core.instance import Instance
from invmip._core.plant.plant import Homes


def with_data(instance: Instance, data: Scaled) -> Instance:
    other = copy(instance)
    other._data = data
    for name, member in vars(Instance).items():
        if isinstance(member, cached_property):
            vars(other).pop(name, None)
    return other


def narrowed(instance: Instance, rule: str, **columns: Any) -> Instance:
    """With other arrays for the plant, which bring in a rule. It is only for solving."""
    plant = instance._data.plant
    if all(np.array_equal(getattr(plant, name), columns[name]) for name in columns):
        return instance
    plant = replace(plant, features=tuple(dict.fromkeys([*plant.features, rule])), **columns)
    return with_data(instance, replace(instance._data, plant=plant))


def tied(instance: Instance, machines: Mapping[int, int]) -> Instance:
    """Each of these jobs can run on its machine only."""
    duration = instance._data.plant.duration
    jobs = list(machines)
    own = list(machines.values())
    narrower = duration.copy()
    narrower[jobs] = 0
    narrower[jobs, own] = duration[jobs, own]
    return narrowed(instance, "routes", duration=narrower)


def priced(instance: Instance, homes: Homes) -> Instance:
    data = instance._data
    return with_data(instance, replace(data, plant=replace(data.plant, homes=homes)))


def in_turns(instance: Instance, machines: Mapping[int, int], plan: Schedule) -> Instance:
    """Each product keeps, by and large, the order in which a plan takes it to its machines.

    A *turn* is its jobs in a row on one machine. Those that are listed may not start so early that
    they could stand in for the last job of the turn before. The plan stays feasible.
    """
    data = instance._data
    if not data.plant.idle:
        return instance
    problem = plant_problem(data)
    earliest = data.plant.earliest_start.copy()
    supply = [0] * problem.products
    last: dict[int, tuple[int, int | None]] = {}  # by product: its last job's machine and deadline
    release = [0] * problem.products  # of the present turn
    for start, machine, job in plan.rows():
        product = int(problem.product[job])
        machine_before, deadline = last.get(product, (machine, None))
        if machine != machine_before:
            hours = problem.hours[machine]
            release[product] = start
            if deadline is not None:
                begin = hours.machine_time(deadline) - int(data.plant.duration[job, machine]) + 1
                release[product] = min(start, hours.start(begin))
        last[product] = machine, problem.deadline(product, supply[product])
        supply[product] += int(problem.quantity[job])
        if job in machines:
            earliest[job] = max(earliest[job], release[product])
    return narrowed(instance, "earliest_start", earliest_start=earliest)
