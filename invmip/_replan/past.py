"""What has happened before ``now``, and the instance in which nothing else can.

Each machine gets a break from the end of its last begun job until now. Every schedule that keeps
``now`` is one of that instance too, with the same values, so bounds and proofs carry over. The
reverse fails only where the break hides a wait: on a machine that may not idle, or in a least run.
"""

import numpy as np

from invmip._core.check.conflicts import CHECKS, missing_setters, short_runs
from invmip._core.check.machine_log import MachineLog, machine_log
from invmip._core.data import schema
from invmip._core.decimals import Exact
from invmip._core.forms.plant_problem import plant_problem
from invmip._core.forms.scaled import Scaled
from invmip._core.forms.scaling import scale
from invmip._core.forms.schedule import Schedule, moments
from invmip._core.instance import Instance
from invmip._core.lists.floor_timing import earliest_on_floor
from invmip._core.lists.given import Given
from invmip._core.plant.plant import NONE
from invmip._replan.matching import Match, can_run
from invmip._replan.variants import narrowed, with_data


def begun_jobs(instance: Instance, matches: list[Match], now: Exact) -> tuple[Given, list[Match]]:
    """What the last plan had begun by now, with its times; and the lots that cannot have run so."""
    data = instance._data
    begun = []
    for match in matches:
        lot = match.lot
        is_able = all(can_run(data, job, match.machine) for job in match.jobs)
        if match.jobs and is_able and min(lot.start, _changeover_start(match)) < now:
            begun.append(match)
    impossible: list[Match] = []
    while broken := _first_broken(instance, begun):
        later = begun[begun.index(broken) :]
        impossible += [match for match in later if match.machine == broken.machine]
        begun = [match for match in begun if match not in impossible]
    return _given(begun), impossible


def _changeover_start(match: Match) -> Exact:
    return match.lot.start if match.lot.changeover is None else match.lot.changeover


def _given(matches: list[Match]) -> Given:
    machines = {job: match.machine for match in matches for job in match.jobs}
    starts = {}
    changeovers = {}
    for match in matches:
        if match.is_running:
            continue
        starts[match.jobs[0]] = match.lot.start
        if match.lot.changeover is not None and match.lot.changeover >= 0:
            changeovers[match.jobs[0]] = match.lot.changeover
    return Given("previous", np.array(list(machines), np.int64), machines, starts, changeovers)


def _first_broken(instance: Instance, matches: list[Match]) -> Match | None:
    """A run may yet go on, and the solve may yet find a setter where no time is given."""
    given = _given(matches)
    instance = instance._holding(given)
    data = instance._data
    log = _earliest_log(data, instance._prefix(given))
    positions = []
    for check in set(CHECKS) - {short_runs}:
        for conflict in check(data, log):
            if check is not missing_setters or log.job[conflict.position] in given.changeovers:
                positions.append(conflict.position)
    if not positions:
        return None
    return next(match for match in matches if log.job[min(positions)] in match.jobs)


def _earliest_log(data: Scaled, prefix: Schedule) -> MachineLog:
    """Jobs without a start are as early as they can be."""
    timed = earliest_on_floor(plant_problem(data, allows_shortage=True), prefix)
    return machine_log(data, timed.by_start())


class Past:
    """The fixed jobs that begin before ``now``, on the grid of their instance."""

    def __init__(self, instance: Instance, prefix: Schedule, now: Exact) -> None:
        self._instance = instance
        data = instance._data
        self.now = -(-now // data.time_unit)
        self.free = [0] * data.plant.machine_count
        """By machine, when its last begun job and that job's return end."""
        self.set_up_for: list[int] = data.plant.initial_product.tolist()
        self.assumed: list[int] = []
        """The jobs that had no start, and are taken to have begun as early as they could."""
        self.prefix = prefix
        if now and len(prefix.order):
            self._take_in(_earliest_log(data, prefix))

    def _take_in(self, log: MachineLog) -> None:
        data = self._instance._data
        changeovers = {each.position: each.start for each in log.changeovers}
        begun = {}
        for position, (job, start) in enumerate(zip(log.job, log.start.tolist(), strict=True)):
            if changeovers.get(position, start) < self.now:
                begun[job] = start
                self.free[log.machine[position]] = int(log.free[position])
                self.set_up_for[log.machine[position]] = int(data.job_product[job])
        if data.plant.idle:  # elsewhere the order implies the starts
            rows = self.prefix.rows()
            self.assumed = [job for start, _, job in rows if start == NONE and job in begun]
            starts = [begun.get(job, start) for start, _, job in rows]
            self.prefix = self.prefix.spelled_out()._replace(start=moments(starts))

    def idle_machines(self) -> list[int]:
        """Those that have been open since their last job."""
        idle = []
        for machine, hours in enumerate(self._instance._data.plant.hours):
            if hours.machine_time(self.free[machine]) < hours.machine_time(self.now):
                idle.append(machine)
        return idle

    def closed(self) -> Instance:
        """The instance with the breaks, on the same grid."""
        instance = self._instance
        if not (machines := self.idle_machines()):
            return instance
        data = instance._data
        tables = schema.checked(schema.tables_of_dict(instance.to_dict(), []), [])
        breaks = tables["breaks"]
        for machine in machines:
            breaks["machine"].append(data.plant.machines[machine] if data.plant.machines else None)
            breaks["start"].append(self.free[machine] * data.time_unit)
            breaks["end"].append(self.now * data.time_unit)
        closed = scale(tables, data.plant.idle, instance._calendar, [data.time_unit])
        return with_data(instance, closed)

    def with_waits(self, closed: Instance) -> Instance:
        """A narrower instance, in which no least run can go on across one of the breaks."""
        data = closed._data
        plant = data.plant
        if not plant.idle or "min_run" not in plant.features:
            return closed
        is_free = np.ones(len(data.jobs), dtype=bool)
        is_free[self.prefix.order] = False
        earliest = plant.earliest_start.copy()
        for machine in self.idle_machines():
            hours = plant.hours[machine]
            is_pack = data.quantity < plant.min_run[data.job_product]
            could_go_on = is_free & is_pack & (data.job_product == self.set_up_for[machine])
            after_a_wait = hours.start(hours.machine_time(self.now)) + 1
            earliest[could_go_on] = np.maximum(earliest[could_go_on], after_a_wait)
        return narrowed(closed, "earliest_start", earliest_start=earliest)
