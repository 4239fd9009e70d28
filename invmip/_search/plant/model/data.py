"""A plant as the kernels see it: identical jobs merged into job types, and times in machine time.

Costs are floats. They hold whole numbers exactly up to 2⁵³, and ``noise`` covers larger ones.
"""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints, exact_sum, group_sums, largest
from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.forms.schedule import Schedule
from invmip._core.lists.timing import timed
from invmip._core.objectives import Objective
from invmip._core.plant.hours import OpenHours
from invmip._core.plant.plant import NONE
from invmip._search.plant.model.lookup import NEVER, Lookup, lookup_of
from invmip._search.runtime.jit import Floats

PRODUCT, QUANTITY, COPIES, SETUP, RETURN = range(5)  # the columns of ``Shop.types``
DURATION, EARLIEST, LATEST = range(3)  # of ``Shop.runs``; the last two are completions
SAFETY, CAP, SUPPLY = range(3)  # of ``Shop.products``
DUE, RELEASE = range(2)  # of ``Shop.windows``
FIRST_TIME, FIRST_SETUP, LAST_TIME, LAST_FIXED = range(4)  # of ``Shop.machines``
ROW, REQUIRED = range(2)  # of ``Shop.setups``


class Shop(NamedTuple):
    """A *set-up* is what a machine remembers of the job next to the one being placed.

    The first are those of the products, or just one without changeovers. Then comes ``end``, which
    follows a machine's last job; the start of each machine; and one for each fixed job.
    """

    forward: bool  # whether lists are timed from the front, as early as possible
    in_step: bool  # whether several machines are timed from the end, and have the same hours
    idle: bool
    allows_shortage: bool
    capped: bool
    has_fixed: bool
    horizon: int
    end: int
    types: Ints  # by job type, sorted by product
    runs: Ints  # by job type and machine
    holding: Floats  # by job type: the cost of completing one period earlier
    products: Ints
    late_weight: Floats
    peak_weight: Floats  # by product; empty unless a list pays for stock above ``peak_target``
    peak_target: Floats  # one number, which annealing lowers as it goes
    machines: Ints  # the state in which placing begins, the end of time, and the last fixed set-up
    setups: Ints  # its row in the two matrices, and the set-up that has to precede it, or NONE
    changeover_time: Ints  # the last row and column stand for no product
    changeover_cost: Floats
    lookup: Lookup  # rows: each product's levels of demand, its times, and each machine's hours
    area: Floats  # beside the lookup's keys: the area under the demand up to that step
    windows: Ints  # beside the levels, by machine: the step's time as a deadline and as a release


def machine_times(hours: OpenHours, moments: Ints) -> Ints:
    """``OpenHours.machine_time`` of many moments."""
    opens, worked = (np.array([min(t, NEVER) for t in c]) for c in (hours.opens, hours.worked))
    span = np.maximum(np.searchsorted(opens, moments, side="right") - 1, 0)
    reached = worked[span] + np.maximum(moments - opens[span], 0)
    return np.minimum(reached, np.append(worked, NEVER)[span + 1])


def moments_of(hours: OpenHours, machine_time: Ints) -> Ints:
    """``OpenHours.end`` of many machine times. Up to 0 they are their own moments."""
    opens, worked = (np.array([min(t, NEVER) for t in c]) for c in (hours.opens, hours.worked))
    span = np.searchsorted(worked, machine_time) - 1
    return np.where(span < 0, machine_time, opens[span] + machine_time - worked[span])


class Presolved:
    """A problem's ``shop``, and the way back from its job types and costs.

    Jobs that agree in everything can trade places in any schedule, so merging them loses no value.
    """

    def __init__(self, problem: PlantProblem, objective: Objective, merge: bool = True) -> None:
        self.problem, plant = problem, problem.plant
        fixed = np.full(problem.jobs, NONE)
        fixed[problem.prefix.order] = np.arange(len(problem.prefix.order))
        traits = [problem.product, problem.quantity, *plant.duration.T, plant.earliest_start, fixed]
        rows = np.column_stack(traits + [np.arange(problem.jobs)] * (not merge)).astype(np.int64)
        _, job, self.type_of = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        self.job: Ints = job
        """A job of each type."""
        self.base = problem.total_offset if objective is Objective.TOTAL else 0
        """A list's value is this plus its cost."""
        self.shop = _shop(problem, objective, job, np.bincount(self.type_of), fixed[job])
        shop = self.shop
        last = max(
            h.end(t + 1)
            for h, t in zip(problem.hours, shop.machines[:, LAST_TIME].tolist(), strict=True)
        )
        demands = np.abs(problem.closing_stock - problem.supply) + problem.safety + problem.supply
        demands = (demands + np.abs(problem.opening_stock)).astype(float)
        self.ceiling = float(
            shop.holding @ shop.types[:, COPIES] * shop.horizon
            + shop.changeover_cost.max() * problem.jobs
            + shop.late_weight @ demands * max(last, shop.horizon)
        )
        """No list costs more, and no term of a cost is larger."""
        self.noise = 0.0 if self.ceiling < 2**50 else self.ceiling * (problem.jobs + 8) * 2.0**-48
        """More than rounding can change the cost of a list."""

    def schedule(self, types: Ints, machines: Ints) -> Schedule:
        """The timed schedule for a list of job types in the order of placing."""
        step = 1 if self.shop.forward else -1
        order = np.empty(len(types), dtype=np.int64)
        order[np.argsort(types[::step], kind="stable")] = np.argsort(self.type_of, kind="stable")
        starts = np.full(len(types), NONE, dtype=self.problem.step_time.dtype)
        starts[self.problem.prefix.order] = self.problem.prefix.start
        return timed(
            self.problem, Schedule(order, machines[::step].astype(np.int64), starts[order])
        )

    def by_completion(self, schedule: Schedule) -> Schedule:
        """A timed schedule as the list that gives it, or a better one."""
        return schedule.picked(np.argsort(self.problem.completions(schedule), kind="stable"))

    def job_list(self, schedule: Schedule) -> tuple[Ints, Ints]:
        """The job types and machines of a list, in the order of placing."""
        step = 1 if self.shop.forward else -1
        assert schedule.machine is not None
        return self.type_of[schedule.order][::step], schedule.machine[::step]


def _shop(
    problem: PlantProblem, objective: Objective, job: Ints, copies: Ints, fixed: Ints
) -> Shop:
    plant, product = problem.plant, problem.product[job]
    forward = problem.allows_shortage or not plant.idle
    end = problem.products if plant.has_changeovers else 1
    count = plant.machine_count
    starts = end + 1 + np.arange(count)
    setup = np.where(fixed == NONE, product * plant.has_changeovers, starts[-1] + 1 + fixed)

    runs = np.zeros((len(job), count, 3), dtype=np.int64)
    runs[..., DURATION], runs[..., LATEST] = plant.duration[job], NEVER
    for machine, hours in enumerate(problem.hours):
        runs[:, machine, EARLIEST] = machine_times(
            hours, plant.earliest_start[job].astype(np.int64)
        )
    runs[..., EARLIEST] += runs[..., DURATION]
    last_fixed, required = starts.copy(), []
    for own, (start, machine, _) in zip(
        np.argsort(fixed)[(fixed == NONE).sum() :], problem.prefix.rows(), strict=True
    ):
        runs[own, np.arange(count) != machine, DURATION] = 0
        required.append(last_fixed[machine])
        last_fixed[machine] = setup[own]
        if start != NONE:
            hours, run = problem.hours[machine], runs[own, machine]
            done = hours.machine_time(start) + run[DURATION]
            run[EARLIEST] = max(run[EARLIEST], done + (not hours.is_open(start)))
            run[LATEST] = done

    initial = np.where(plant.initial_product == NONE, end, plant.initial_product)
    rows = np.concatenate([np.arange(end + 1), initial, problem.product[problem.prefix.order]])
    setups = np.column_stack([rows * plant.has_changeovers, np.full(len(rows), NONE)])
    setups[len(rows) - len(required) :, REQUIRED] = required
    last = _last_times(problem)
    first = (0 * last, starts) if forward else (last, np.full(count, end))

    def matrix(values: Ints) -> Ints:
        return np.pad(values, (0, 1)) if plant.has_changeovers else np.zeros((1, 1))

    lookup, area, windows = _steps(problem)
    by_total = objective is Objective.TOTAL
    return Shop(
        forward=forward,
        in_step=count > 1
        and not forward
        and all(h.spans == problem.hours[0].spans for h in problem.hours),
        idle=plant.idle,
        allows_shortage=problem.allows_shortage,
        capped=problem.capped,
        has_fixed=bool(required),
        horizon=problem.horizon,
        end=end,
        types=_table(product, problem.quantity[job], copies, setup, problem.return_time[product]),
        runs=runs,
        holding=problem.cost[job].astype(float) * by_total,
        products=_table(problem.safety, problem.cap, problem.supply),
        late_weight=plant.late_weight.astype(float) * (objective is Objective.LATE),
        peak_weight=problem.weight.astype(float)[: None if objective is Objective.MAX else 0],
        peak_target=np.zeros(1),
        machines=_table(*first, last, last_fixed),
        setups=setups.astype(np.int64),
        changeover_time=matrix(plant.changeover_time).astype(np.int64),
        changeover_cost=matrix(plant.changeover_cost).astype(float) * by_total,
        lookup=lookup,
        area=area,
        windows=windows,
    )


def _table(*columns: Ints) -> Ints:
    return np.ascontiguousarray(np.column_stack(columns), dtype=np.int64)


def _last_times(problem: PlantProblem) -> Ints:
    """By machine, a machine time by which some best schedule has done all its work.

    No job waits once the last constraint in time has passed. Unless shortages are allowed, only
    surplus jobs are left by then.
    """
    work, ends = exact_sum(problem.most_work), []
    longest, smallest = np.zeros_like(problem.supply), problem.supply + 1
    np.maximum.at(longest, problem.product, problem.most_work)
    np.minimum.at(smallest, problem.product, problem.quantity)
    surplus = np.maximum(problem.closing_stock - problem.safety, 0) // smallest
    own = group_sums(problem.product, problem.most_work, problem.products).tolist()
    left = sum(
        map(min, own, (a * b for a, b in zip(surplus.tolist(), longest.tolist(), strict=True)))
    )
    assert problem.prefix.start is not None
    waits = max(largest(problem.plant.earliest_start), largest(problem.prefix.start))
    for hours in problem.hours:
        settled = hours.machine_time(problem.last_constraint)
        if not problem.allows_shortage:
            end = settled + left + largest(problem.return_time)
            ends.append(end if problem.plant.idle else min(end, work))
        else:
            ends.append(
                work
                + problem.plant.idle * (settled if problem.capped else hours.machine_time(waits))
            )
    return np.array(ends)


def _steps(problem: PlantProblem) -> tuple[Lookup, Floats, Ints]:
    """The lookup with its two side tables. Each row has one more slot, for passing its end."""
    curves, hours = problem.curves, problem.hours
    worked = [[min(time, NEVER) for time in own.worked] for own in hours]
    lookup = lookup_of(
        [curve.levels for curve in curves] + [curve.times for curve in curves] + worked,
        [curve.times for curve in curves]
        + [curve.levels for curve in curves]
        + [[min(a - b, NEVER) for a, b in zip(h.opens, h.worked, strict=True)] for h in hours],
    )
    area = np.array([float(area) for curve in curves * 2 for area in (*curve.areas, 0)])
    times = lookup.value[: len(area) // 2]
    windows = np.empty((len(times), len(hours), 2), dtype=np.int64)
    for machine, own in enumerate(hours):
        windows[:, machine, DUE] = np.where(times == NEVER, NEVER, machine_times(own, times))
        windows[:, machine, RELEASE] = (
            machine_times(own, np.minimum(times - 1, problem.horizon)) + 1
        )
    return lookup, area, windows
