"""Where a walk's runs come from: a schedule, an earlier walk, or a simple rule."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from itertools import groupby

import numpy as np

from invmip._core.arrays import Ints
from invmip._core.forms.schedule import Schedule
from invmip._core.lists.plant_construction import free_jobs_with_deadlines
from invmip._core.plant.plant import NONE
from invmip._search.plant.model.lookup import row_span
from invmip._search.plant.model.presolve import Presolved
from invmip._search.plant.runs.floor import Floor
from invmip._search.runtime.jit import Floats
from invmip._search.runtime.records import Records, record_type, records

UNTIMED = record_type("job_type machine count copy first_cell last_cell", "key")
"""A run that is yet to be timed. Each product's are in their order."""

_WORK_A_CHANGEOVER = 4  # a first run is at least so many times as long as its changeover


def runs_of_walk(runs: Records) -> Records:
    runs = runs[runs["count"] > 0]
    runs = runs[np.argsort(runs["supply"], kind="stable")]
    return records(UNTIMED, len(runs), **{name: runs[name] for name in UNTIMED.names or ()})


def runs_of_schedule(presolved: Presolved, floor: Floor, schedule: Schedule) -> Records:
    """A run goes on while its product's next completion is that of a like job, right behind it."""
    problem = presolved.problem
    completions = problem.completions(schedule)
    changeovers = problem.changeover_starts(schedule) if len(floor.setters) else {}
    rows = schedule.rows()
    setups = problem.plant.initial_product.tolist()
    runs = records(UNTIMED, len(rows))
    count = 0
    last_of: dict[int, int] = {}  # by product, its last run
    last_on: dict[int, int] = {}  # by machine
    free: dict[int, int] = {}  # by machine, the machine time at which its last job is done
    for position in np.argsort(completions, kind="stable").tolist():
        start, machine, job = rows[position]
        job_type = presolved.grouping.type_of[job]
        product = int(problem.product[job])
        hours = problem.hours[machine]
        goes_on = last_of.get(product, NONE) == last_on.get(machine)
        goes_on = goes_on and runs["job_type"][last_on[machine]] == job_type
        if goes_on and problem.quantity[job] < problem.plant.min_run[product]:
            goes_on = hours.machine_time(start) == free[machine]
        if not goes_on:
            run = runs[count]
            run["job_type"] = job_type
            run["machine"] = machine
            run["key"] = completions[position]
            if job in changeovers:
                begin = hours.machine_time(changeovers[job])
                end = (
                    begin
                    + problem.plant.changeovers.between(machine, setups[machine], product).time
                )
                run["first_cell"], run["last_cell"] = _cells(floor, machine, begin, end)
            last_on[machine] = last_of[product] = count
            count += 1
        runs["count"][last_on[machine]] += 1
        setups[machine] = product
        free[machine] = hours.machine_time(completions[position]) + problem.return_time[product]
    return _with_copies(floor, runs[:count])


def _cells(floor: Floor, machine: int, begin: int, end: int) -> tuple[int, int]:
    """The first cell that some machine time touches, and the one behind the last."""
    first, last = row_span(floor.cells, floor.machines["clock"][machine])
    begins = floor.cells.key[first:last]
    return first + bisect_right(begins, begin) - 1, first + bisect_left(begins, end)


def _with_copies(floor: Floor, runs: Records) -> Records:
    """A machine keeps the copy that it has. Any other run takes the one that has rested longest."""
    last_used: dict[int, list[float]] = {}  # by tool and copy
    held: dict[int, tuple[int, int]] = {}  # by machine: the tool and the copy of its last run
    for index in np.argsort(runs["key"], kind="stable"):
        run = runs[index]
        tool = int(floor.rules["tool"][run["job_type"]])
        last_tool, copy = held.get(run["machine"], (NONE, 0))
        if tool != NONE:
            used = last_used.setdefault(tool, [-math.inf] * floor.tools["copies"][tool])
            if last_tool != tool:
                copy = int(np.argmin(used))
            used[copy] = run["key"]
            run["copy"] = copy
        held[run["machine"]] = tool, copy
    return runs


def first_runs(presolved: Presolved, floor: Floor) -> Records:
    """The fixed jobs, and then campaigns of the economic size by their deadlines, each on the
    machine that is done with it first. They may break any rule."""
    problem = presolved.problem
    shop = floor.shop
    type_of = presolved.grouping.type_of
    load = np.zeros(len(floor.machines))
    rows: list[tuple[int, int, int, float]] = []
    fixed = Counter((type_of[job], machine) for _, machine, job in problem.prefix.rows())
    for position, ((job_type, machine), count) in enumerate(fixed.items()):
        rows.append((job_type, machine, count, position - len(fixed)))
        load[machine] += count * shop.options["duration"][job_type, machine]
    for deadline, types in _campaigns(presolved, floor):
        duration = shop.options["duration"][types]
        is_able = (duration > 0).all(axis=0)
        machine = int(np.argmin(np.where(is_able, load + duration.sum(axis=0), np.inf)))
        load[machine] += duration[:, machine].sum()
        for job_type, like in groupby(types):
            rows.append((job_type, machine, len(list(like)), deadline))
    columns = zip(("job_type", "machine", "count", "key"), zip(*rows, strict=True), strict=True)
    runs = records(UNTIMED, len(rows), **dict(columns))
    return _with_copies(floor, runs)


def _campaigns(presolved: Presolved, floor: Floor) -> list[tuple[float, list[int]]]:
    """The job types of each campaign with its first deadline, in the order of those."""
    problem = presolved.problem
    shop = floor.shop
    free, deadlines = free_jobs_with_deadlines(problem)
    is_able = shop.options["duration"] > 0
    campaigns: list[tuple[float, list[int]]] = []
    for product in np.unique(problem.product[free]).tolist():
        own = problem.product[free] == product
        types = presolved.grouping.type_of[free[own]]
        size = _economic_size(floor, types, deadlines[own])
        count = max(1, int(len(types) // size))
        for part in np.array_split(np.arange(len(types)), count):
            pieces = [part] if is_able[types[part]].all(axis=0).any() else part[:, None]
            campaigns += [(deadlines[own][piece[0]], types[piece].tolist()) for piece in pieces]
    return sorted(campaigns, key=lambda campaign: campaign[0])


def _economic_size(floor: Floor, types: Ints, deadlines: Floats) -> float:
    """The number of jobs at which a changeover costs as much as the stock, by Harris's formula."""
    shop = floor.shop
    jobs = shop.types[types]
    rules = floor.rules[types[0]]
    to_it = shop.changeovers[:, :, rules["row"]]
    holding = jobs["holding"].mean() * np.ptp(deadlines) / len(types)
    economic = math.sqrt(2 * to_it["cost"].mean() / holding) if holding else 1.0
    duration = shop.options["duration"][types].max(axis=1).mean()
    for_capacity = _WORK_A_CHANGEOVER * to_it["time"].mean() / duration
    return max(1.0, economic, for_capacity, math.ceil(rules["least_run"] / jobs["quantity"].mean()))
