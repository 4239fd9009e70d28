"""How much work a schedule takes off its old machines, and whether that is worth it."""

from bisect import bisect_right
from collections import defaultdict
from itertools import accumulate

import numpy as np

from invmip._core.check.evaluation import Evaluation
from invmip._core.forms.scaled import Scaled
from invmip._core.forms.schedule import Schedule
from invmip._core.objectives import Objective
from invmip._core.plant.plant import NONE, Homes
from invmip._replan.matching import Match

_CALM = 0.15  # the most of its jobs that a calm plan moves
_LEAST_GAIN = 0.01
_GREAT_GAIN = 0.1
_GREAT_GAIN_IN_SHORTAGE = 0.25
_TRIFLING_DELAY = 0.1  # as a share of a job's duration
_SHORTEST_JOB = 1 / 200  # of the horizon; or else small packs would move for next to nothing
_PRICE = 1 / 3  # of a moved job: as a share of its part of the total, or of its duration as a delay


class OldMachines:
    """A product's nth unit had the machine of the lot that made its nth unit."""

    def __init__(self, data: Scaled, matches: list[Match]) -> None:
        self._data = data
        quantities = defaultdict(list)
        self._machines: dict[str, list[int]] = defaultdict(list)
        for match in matches:
            quantity = match.lot.quantity
            if match.is_running:
                quantity -= match.owed
            quantities[match.lot.product].append(float(quantity / data.quantity_unit))
            self._machines[match.lot.product].append(match.machine)
        self._made = {product: list(accumulate(own)) for product, own in quantities.items()}

    def of(self, schedule: Schedule) -> np.ndarray:
        """By position, the old machine of the job's middle unit; NONE if there is none."""
        data = self._data
        made = [0] * len(data.products)
        machines = []
        for product, quantity in zip(
            data.job_product[schedule.order].tolist(),
            data.quantity[schedule.order].tolist(),
            strict=True,
        ):
            name = data.products[product]
            lot = bisect_right(self._made.get(name, []), made[product] + quantity / 2)
            own = self._machines[name]
            machines.append(own[lot] if lot < len(own) else NONE)
            made[product] += quantity
        return np.array(machines, dtype=np.int64)

    def homes(self, total: int) -> Homes:
        """With prices for moving, where a plan has this total."""
        data = self._data
        count = len(data.products)
        jobs = np.bincount(data.job_product, minlength=count)
        supply = np.bincount(data.job_product, data.quantity.astype(float), count)
        made = []
        machines = []
        for name, most in zip(data.products, supply.tolist(), strict=True):
            steps = {0: NONE}
            for level, machine in zip(self._made.get(name, []), self._machines[name], strict=True):
                steps.setdefault(round(min(level, most)), machine)
            made.append(list(steps))
            machines.append(list(steps.values()))
        work = np.bincount(data.job_product, data.duration.astype(float), count)
        a_job = _PRICE * total / len(data.jobs)
        total_price = a_job * jobs / np.maximum(supply, 1)
        duration = np.maximum(work / np.maximum(jobs, 1), _SHORTEST_JOB * data.horizon)
        late_price = _PRICE * data.plant.late_weight * duration
        return Homes(made, machines, total_price.tolist(), late_price.tolist())

    def moved_share(self, schedule: Schedule) -> float:
        old = self.of(schedule)
        has_moved = (old != NONE) & (old != schedule.spelled_out().machine)
        return int(has_moved.sum()) / max(int((old != NONE).sum()), 1)

    def is_better(self, other: Evaluation, best: Evaluation, goal: Objective) -> bool:
        """In the first stage with a real difference. Without any, the one that moves less is."""
        shares = [self.moved_share(check._schedule) for check in (best, other)]
        calmer, bolder = (best, other) if shares[0] <= shares[1] else (other, best)
        for stage in goal.stages:
            value = calmer._score.of(stage)
            gain = value - bolder._score.of(stage)
            if gain < 0:
                break
            if gain > 0 and gain >= self._real_gain(stage, value, min(shares), max(shares)):
                return bolder is other
        return calmer is other

    def _real_gain(self, stage: Objective, value: int, fewer: float, more: float) -> float:
        """How much of a value must be gained if a larger share of the jobs is to move."""
        if fewer == more:
            return 0
        if more <= _CALM:
            return max((more - fewer) / 2, _LEAST_GAIN) * value
        if not stage.allows_shortage:
            return _GREAT_GAIN * value
        # Much of a trifling shortage is still a trifle, so it is held against the moved work too.
        data = self._data
        a_period_late = (data.plant.late_weight[data.job_product] * data.quantity).astype(float)
        all_late = float(a_period_late @ data.duration.astype(float)) * _TRIFLING_DELAY
        return max(_GREAT_GAIN_IN_SHORTAGE * value, (more - fewer) * all_late)

    def relabelled(self, schedule: Schedule, prefix: Schedule) -> Schedule:
        """Identical machines without fixed jobs trade all their work, so that the most stays."""
        from scipy.optimize import linear_sum_assignment

        if schedule.machine is None:
            return schedule
        plant = self._data.plant
        twins = defaultdict(list)
        for machine in set(range(plant.machine_count)) - {row[1] for row in prefix.rows()}:
            traits = (
                plant.hours[machine],
                plant.changeovers.table_of[machine],
                plant.initial_product[machine],
                *plant.duration[:, machine].tolist(),
            )
            twins[traits].append(machine)
        old = self.of(schedule)
        staying = np.zeros((plant.machine_count, plant.machine_count))
        np.add.at(staying, (schedule.machine[old != NONE], old[old != NONE]), 1)
        label = np.arange(plant.machine_count)
        for group in map(np.array, twins.values()):
            _, columns = linear_sum_assignment(staying[np.ix_(group, group)], maximize=True)
            label[group] = group[columns]
        return schedule._replace(machine=label[schedule.machine]).by_start()
