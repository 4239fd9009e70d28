"""A floor's definitions in plain Python, for whole numbers. It imports nothing from invmip.

In each period, each machine tries everything that it could do. Partial schedules that leave the
same jobs, with their machines in the same state, have the same future, so the best schedule is a
shortest path. No horizon is assumed: once all that happens only once has passed, a moment stands
for the same moment of every later week.
"""

import heapq
import itertools
import math
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
STAGES = {
    "feasibility": (),
    "total": ("total",),
    "max": ("max",),
    "late": ("late",),
    "late-then-total": ("late", "total"),
    "service": ("backlog", "late", "total"),
}
NO_RUN = -1
_MOMENTS = ("start", "end", "earliest_start")


class Values(NamedTuple):
    total: int = 0
    max: int = 0
    late: int = 0
    backlog: int = 0

    def plus(self, other):
        return Values(
            self.total + other.total,
            max(self.max, other.max),
            self.late + other.late,
            self.backlog + other.backlog,
        )

    def of(self, objective):
        return tuple(getattr(self, stage) for stage in STAGES[objective])


class Best(NamedTuple):
    values: Values
    rows: list[dict]


class Lane(NamedTuple):
    """A machine on its way to the completion of its next job; or without one, for good."""

    job: str | None = None
    todo: str = ""
    """A letter for each open period: return, changeover and work. Capitals mark a first period."""
    has_tool: bool = False
    owed: int = NO_RUN
    """What the run that is going on still lacks."""


class Floor:
    """``data`` is an instance's dict. Its time unit, if any, is a whole number of hours."""

    def __init__(self, data):
        self.data = data
        self.jobs = {job["job"]: job for job in data["jobs"]}
        self.products = {row["product"]: row for row in data["products"]}
        machines = data.get("machines") or [{"machine": None}]
        self.initial = {row["machine"]: row.get("initial_product") for row in machines}
        self.copies = {row["tool"]: row.get("copies", 1) for row in self.rows("tools")}
        self.horizon = max((row["time"] for row in data["demands"]), default=0)
        if len(machines) == 1:
            returns = (self.trait(job, "return_time") for job in self.jobs)
            work = sum(job["duration"] for job in data["jobs"]) + sum(returns)
            self.horizon = max(self.horizon, work)
        self.hours = int(data.get("time_unit", "1 hour").split()[0])
        self.is_open = cache(self._is_open)
        self.setters = cache(self._setters)
        self.stock = cache(self._stock)
        self.changeover = cache(self._changeover)
        self.optimum = cache(self.best)

    def rows(self, table, machine=...):
        rows = self.data.get(table, [])
        return [row for row in rows if machine is ... or row.get("machine") in (None, machine)]

    def trait(self, job, key, default=0):
        return self.products[self.jobs[job]["product"]].get(key, default)

    def supply(self, product, jobs):
        return sum(
            self.jobs[job]["quantity"] for job in jobs if self.jobs[job]["product"] == product
        )

    def demand(self, product, moment):
        own = (row for row in self.data["demands"] if row["product"] == product)
        return sum(row["quantity"] for row in own if row["time"] <= moment)

    def hour_of_week(self, moment):
        zone = ZoneInfo(self.data.get("time_zone", "UTC"))
        start = datetime.fromisoformat(self.data["start"]).replace(tzinfo=zone).astimezone(UTC)
        local = (start + timedelta(hours=moment * self.hours)).astimezone(zone)
        return 24 * local.weekday() + local.hour

    def covers(self, row, moment):
        if "day" not in row:
            return row.get("start", 0) <= moment < row.get("end", math.inf)
        start = int(row["start"][:2])
        length = (int(row["end"][:2]) - start - 1) % 24 + 1
        return (self.hour_of_week(moment) - 24 * DAYS.index(row["day"]) - start) % 168 < length

    def _is_open(self, machine, moment):
        def within(table):
            return any(self.covers(row, moment) for row in self.rows(table, machine))

        on_duty = not self.rows("shifts", machine) or within("shifts") or within("overtime")
        return on_duty and not within("breaks")

    def _setters(self, moment):
        if not self.rows("setters"):
            return math.inf
        return sum(row.get("count", 1) for row in self.rows("setters") if self.covers(row, moment))

    def _changeover(self, machine, before, after):
        """The row that applies; an empty one if none does."""
        if before in (None, after):
            return {}
        sources = [before, self.products[before].get("family"), None]
        targets = [after, self.products[after].get("family")]
        for key in itertools.product([machine, None], sources, targets):
            for row in self.rows("changeovers"):
                if key == (row.get("machine"), row.get("from"), row["to"]):
                    return row
        return {}

    def duration(self, job, machine):
        """None where it cannot run."""
        job = self.jobs[job]
        routes = [row for row in self.rows("routes") if row["product"] == job["product"]]
        paces = {row["machine"]: row.get("pace", 1) for row in routes} or {machine: 1}
        if machine not in paces or job.get("machine") not in (None, machine):
            return None
        return job["duration"] * paces[machine]

    def _level(self, name, moment, made):
        """What a product adds to the values at a moment; None if it is over its cap."""
        product = self.products[name]
        stock = product.get("initial_stock", 0) + made - self.demand(name, moment)
        if moment <= self.horizon and stock > product.get("max_stock", math.inf):
            return None
        coming = self.demand(name, moment + product.get("safety_time", 0))
        need = product.get("safety_stock", 0) + coming - self.demand(name, moment)
        weighted = product.get("weight", 1) * max(stock, 0)
        values = Values(
            total=weighted if moment < self.horizon else 0,
            max=weighted if moment <= self.horizon else 0,
            late=product.get("late_weight", 1) * max(need - stock, 0),
            backlog=product.get("late_weight", 1) * max(-stock, 0),
        )
        return values, stock < need

    def _stock(self, moment, unfinished):
        """The values that the jobs complete at a moment settle, and whether anything is short.

        For each product, that is the stock one hold time later; at time 0 also all before.
        """
        values = Values()
        is_short = False
        for name, product in self.products.items():
            made = self.supply(name, self.jobs.keys() - unfinished)
            seen = moment + product.get("hold_time", 0)
            for then in range(seen if moment else 0, seen + 1):
                level = self._level(name, then, made)
                if level is None:
                    return None, True
                values = values.plus(level[0])
                is_short = is_short or level[1]
        return values, is_short

    def best(self, objective, fixed=()):
        """A best schedule among those that begin with the fixed rows; None if there is none."""
        return _Paths(self, objective, fixed, keeps_changeovers=False).shortest()

    def score(self, rows):
        """The values of a whole schedule, with shortages allowed; None if it breaks a rule."""
        rows = sorted(rows, key=lambda row: row["start"])
        best = _Paths(self, "service", rows, keeps_changeovers=True).shortest()
        return best and best.values


class _Paths:
    """A node is a moment, the jobs that no machine has chosen, and each machine's lane."""

    def __init__(self, floor, objective, fixed, keeps_changeovers):
        self.floor = floor
        self.objective = objective
        self.machines = list(floor.initial)
        self.given = {row["job"]: row for row in fixed}
        self.keeps_changeovers = keeps_changeovers
        self.choices = cache(self._choices)
        self.moves = cache(lambda *key: list(self._moves(*key)))

        once = [*floor.rows("breaks"), *floor.rows("overtime"), *floor.rows("setters"), *fixed]
        moments = [row.get(key) for row in [*once, *floor.jobs.values()] for key in _MOMENTS]
        self.settled = 1 + max(floor.horizon, *(t for t in moments if isinstance(t, int)), 0)
        if "time_zone" in floor.data:  # its clocks change on the first day, or not for months
            self.settled += 24
        self.week = 168 // floor.hours if "start" in floor.data else 1

    def _choices(self, machine, last_job, owed, left):
        """Each lane that can follow a job, or the beginning, with the changeover's cost."""
        floor = self.floor
        before = floor.jobs[last_job]["product"] if last_job else floor.initial[machine]
        queue = [job for job, row in self.given.items() if row.get("machine") == machine]
        candidates = [job for job in queue if job in left][:1]
        choices = []
        if not candidates:
            free = sorted(left - self.given.keys(), reverse=True)
            candidates = {str(floor.jobs[job] | {"job": ""}): job for job in free}.values()
            if owed <= 0:
                choices.append((Lane(), 0))
        for job in candidates:
            after = floor.jobs[job]["product"]
            change = floor.changeover(machine, before, after)
            duration = floor.duration(job, machine)
            if change.get("forbidden") or not duration or (after != before and owed > 0):
                continue
            back = "r" * floor.trait(last_job, "return_time") if last_job else ""
            todo = back + ("c" * change.get("time", 0)).capitalize() + ("w" * duration).capitalize()
            tool = floor.trait(job, "tool", None)
            has_tool = before is not None and floor.products[before].get("tool") == tool
            lane = Lane(job, todo, has_tool, owed if after == before else NO_RUN)
            choices.append((lane, change.get("cost", 0)))
        return choices

    def _moves(self, machine, lane, moment):
        """Each lane after a period, with the letter that was worked in it, if any."""
        floor = self.floor
        if lane.job is None:
            yield lane, ""
            return
        step = lane.todo[0]
        given = self.given.get(lane.job, {})
        due = given.get({"C": "changeover_start", "W": "start"}.get(step))
        if due is not None and moment > due:
            return
        if not floor.is_open(machine, moment):
            if step != "w" or floor.trait(lane.job, "may_pause", True):
                yield lane, ""
            return
        if step in "CW" and floor.data.get("idle") and lane.owed <= 0:
            yield lane._replace(owed=NO_RUN), ""
        if due not in (None, moment):
            return
        if step == "C" and due is None and self.keeps_changeovers:
            free = sum(floor.is_open(machine, t) for t in range(moment, given["start"]))
            if free != lane.todo.index("W"):
                return
        owed = lane.owed
        if step == "W":
            job = floor.jobs[lane.job]
            if moment < job.get("earliest_start", 0):
                return
            if owed == NO_RUN:
                supply = floor.supply(job["product"], floor.jobs)
                owed = min(floor.trait(lane.job, "min_run"), supply)
            owed = max(owed - job["quantity"], 0)
        yield Lane(lane.job, lane.todo[1:], lane.has_tool or step != "r", owed), step

    def _has_resources(self, moves, moment):
        floor = self.floor
        if sum(step in ("C", "c") for _, step in moves) > floor.setters(moment):
            return False
        held = [floor.trait(lane.job, "tool", None) for lane, _ in moves if lane.has_tool]
        return all(held.count(tool) <= floor.copies.get(tool, 1) for tool in held if tool)

    def _go_on(self, lanes, left, number=0):
        """Each way to give a next job, or none, to the machines that have just completed one."""
        if number == len(lanes):
            if not left or any(lane.job for lane in lanes):
                yield lanes, left, 0
            return
        lane = lanes[number]
        choices = [(lane, 0)]
        if lane.job is not None and not lane.todo:
            choices = self.choices(self.machines[number], lane.job, lane.owed, left)
        for choice, cost in choices:
            chosen = (*lanes[:number], choice, *lanes[number + 1 :])
            for final, rest, more in self._go_on(chosen, left - {choice.job}, number + 1):
                yield final, rest, cost + more

    def _following(self, node):
        moment, left, lanes = node
        later = moment + 1
        if later == self.settled + self.week:
            later = self.settled
        options = [self.moves(*pair, moment) for pair in zip(self.machines, lanes, strict=True)]
        for moves in itertools.product(*options):
            if self._has_resources(moves, moment):
                for after, rest, cost in self._go_on(tuple(lane for lane, _ in moves), left):
                    yield (later, rest, after), cost, moves

    def shortest(self):
        floor = self.floor
        if floor.stock(self.settled, frozenset())[1]:  # too little supply
            return None
        allows_shortage = "late" in STAGES[self.objective]
        heap = []
        keys = {}
        ties = itertools.count()

        def reach(node, values, cost, path):
            moment, left, lanes = node
            stock, is_short = floor.stock(moment, left | {lane.job for lane in lanes} - {None})
            if stock is None or (is_short and not allows_shortage):
                return
            values = values.plus(stock._replace(total=stock.total + cost) if cost else stock)
            key = values.of(self.objective)
            if node not in keys or key < keys[node]:
                keys[node] = key
                heapq.heappush(heap, (key, -next(ties), node, values, path))

        # An empty name for the job before: a run of the initial product owes nothing.
        beginning = (Lane("", owed=0),) * len(self.machines)
        for lanes, left, cost in self._go_on(beginning, frozenset(floor.jobs)):
            reach((0, left, lanes), Values(), cost, None)
        while heap:
            key, _, node, values, path = heapq.heappop(heap)
            if key != keys[node]:
                continue
            if node[0] >= floor.horizon and not any(lane.job for lane in node[2]):
                return Best(values, self._rows(path))
            for following, cost, moves in self._following(node):
                reach(following, values, cost, (path, moves))
        return None

    def _rows(self, path):
        periods = []
        while path:
            path, moves = path
            periods.insert(0, moves)
        rows = []
        changeover_starts = {}
        for moment, moves in enumerate(periods):
            for machine, (lane, step) in zip(self.machines, moves, strict=True):
                if step == "C":
                    changeover_starts[lane.job] = moment
                if step == "W":
                    row = {"job": lane.job, "machine": machine, "start": moment}
                    rows.append(row | {"changeover_start": changeover_starts.get(lane.job)})
        return rows
