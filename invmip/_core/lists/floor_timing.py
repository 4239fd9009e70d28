"""Gives starts to a job list under the floor's rules. It is a heuristic, and proves nothing.

A *block* is the jobs of one product that must follow each other at once, to make a least run. A
*mounting* is the blocks in a row on one machine that have the same tool, which stays there between
them. Mountings are placed in the list's order, each as early as its tool and the setters allow.
Then, from the end, each block moves as late as it can. What cannot be kept is left for ``evaluate``
to name.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.forms.schedule import Schedule, moments
from invmip._core.lists.bookings import Bookings
from invmip._core.plant.hours import Span
from invmip._core.plant.plant import NONE

_TRIES = 200  # openings in which a block that may not pause is tried


@dataclass(eq=False)
class _Block:
    """Times are machine times."""

    machine: int
    product: int
    before: "_Block | None"  # on its machine
    setup: int  # the time of its changeover
    places: list[int] = field(default_factory=list)  # in the list
    spans: list[Span] = field(default_factory=list)  # of its jobs, from its begin
    quantity: int = 0
    least: int = 0  # the first and the last begin that its jobs' windows allow
    most: int | None = None
    is_given: bool = False
    is_pinned: bool = False  # it goes on with a run that is too short without it
    changeover: int = NONE  # when that begins, once it is placed or if it is given
    has_given_changeover: bool = False
    begin: int = 0
    after: "_Block | None" = None

    @property
    def end(self) -> int:
        return self.begin + self.spans[-1][1]


def timed_on_floor(problem: PlantProblem, job_list: Schedule) -> Schedule:
    """The schedule in the list's order. Starts that it has are kept."""
    return _Floor(problem, job_list).timed(may_delay=problem.plant.idle)


def earliest_on_floor(problem: PlantProblem, job_list: Schedule) -> Schedule:
    """The same with each job as early as it can be. The list need not have all jobs."""
    return _Floor(problem, job_list).timed(may_delay=False)


def compacted(problem: PlantProblem, schedule: Schedule) -> Schedule:
    """Times the jobs again that start when nothing counts any more, so that they do not wait long.

    Without any, it is the schedule itself. The rows must be in the order of their starts.
    """
    assert schedule.start is not None
    is_far = schedule.start > problem.last_constraint
    if problem.allows_shortage or not problem.plant.idle or not is_far.any():
        return schedule
    changeover = schedule.changeover
    if changeover is not None:
        changeover = np.where(is_far, NONE, changeover)
    start = np.where(is_far, NONE, schedule.start)
    return timed_on_floor(problem, schedule._replace(start=start, changeover=changeover))


class _Floor:
    def __init__(self, problem: PlantProblem, job_list: Schedule) -> None:
        self._problem = problem
        self._plant = plant = problem.plant
        self._list = job_list.spelled_out()
        self._setters = None
        if plant.setters is not None and "setters" in plant.features:
            self._setters = Bookings(plant.setters)
        self._tools = [Bookings.of_copies(copies) for copies in plant.copies]
        self._blocks = self._cut_into_blocks()

    def _cut_into_blocks(self) -> list[_Block]:
        problem, plant = self._problem, self._plant
        rows = self._list.rows()
        given_changeovers = self._list.changeover_starts()
        left = self._left_in_campaigns()
        supply = [0] * problem.products
        last: dict[int, _Block] = {}
        blocks = []
        for place, (start, machine, job) in enumerate(rows):
            product = int(problem.product[job])
            block = last.get(machine)
            least_run = plant.min_run[product]
            is_same = block is not None and block.product == product
            is_needed = (
                is_same and block is not None and min(block.quantity, left[place]) < least_run
            )
            if block is None or not is_needed or block.is_given or start != NONE:
                previous = plant.initial_product[machine] if block is None else block.product
                setup = plant.changeovers.between(machine, previous, product).time
                block = last[machine] = _Block(machine, product, block, setup)
                block.is_given = start != NONE
                block.is_pinned = is_needed or (previous == product and left[place] < least_run)
                if block.before is not None:
                    block.before.after = block
                if setup and job in given_changeovers:
                    block.changeover = problem.hours[machine].machine_time(given_changeovers[job])
                    block.has_given_changeover = True
                blocks.append(block)
            self._add_job(block, place, job, start, supply[product])
            supply[product] += int(problem.quantity[job])
        return blocks

    def _left_in_campaigns(self) -> list[int]:
        """By place, the quantity of that job and of the same product's that follow it directly."""
        left = []
        following: dict[int, tuple[int, int]] = {}  # by machine: the product, and its quantity
        for _, machine, job in reversed(self._list.rows()):
            product = int(self._problem.product[job])
            later_product, later = following.get(machine, (product, 0))
            left.append(
                int(self._problem.quantity[job]) + (later if later_product == product else 0)
            )
            following[machine] = product, left[-1]
        return left[::-1]

    def _add_job(self, block: _Block, place: int, job: int, start: int, supply: int) -> None:
        problem, plant = self._problem, self._plant
        hours = problem.hours[block.machine]
        quantity = int(problem.quantity[job])
        offset = block.spans[-1][1] + int(problem.return_time[block.product]) if block.spans else 0
        end = offset + int(plant.duration[job, block.machine])
        block.places.append(place)
        block.spans.append((offset, end))
        block.quantity += quantity
        if start != NONE:
            block.least = block.most = hours.machine_time(start)
            return
        release = problem.release(block.product, supply + quantity)
        ready = hours.machine_time(int(plant.earliest_start[job])) - offset
        block.least = max(block.least, ready, hours.machine_time(release - 1) + 1 - end)
        deadline = problem.deadline(block.product, supply)
        if deadline is not None and (
            plant.late_weight[block.product] or not problem.allows_shortage
        ):
            most = hours.machine_time(deadline) - end
            block.most = most if block.most is None else min(block.most, most)

    def timed(self, may_delay: bool) -> Schedule:
        mountings = self._mountings()
        # Those that cannot wait come first, each after the earlier ones of its machine.
        urgent = {m[0].machine: n for n, m in enumerate(mountings) if self._cannot_wait(m)}
        first = [m for n, m in enumerate(mountings) if n <= urgent.get(m[0].machine, -1)]
        others = [m for n, m in enumerate(mountings) if n > urgent.get(m[0].machine, -1)]
        for mounting in first + others:
            self._mount(mounting)
        if may_delay:
            for mounting in sorted(mountings, key=self._held, reverse=True):
                self._delay(mounting)

        starts = [start for start, _, _ in self._list.rows()]
        changeovers = [NONE] * len(starts)
        for block in self._blocks:
            hours = self._problem.hours[block.machine]
            for place, (offset, _) in zip(block.places, block.spans, strict=True):
                if not block.is_given:
                    starts[place] = hours.start(block.begin + offset)
            if block.setup:
                changeovers[block.places[0]] = hours.start(block.changeover)
        changeover = moments(changeovers)
        if self._list.changeover is not None:
            changeover = np.where(self._list.changeover != NONE, self._list.changeover, changeover)
        return self._list._replace(start=moments(starts), changeover=changeover)

    def _tool(self, product: int) -> int:
        return NONE if product == NONE else int(self._plant.tool[product])

    def _mountings(self) -> list[list[_Block]]:
        mountings: list[list[_Block]] = []
        current: dict[int, list[_Block]] = defaultdict(list)  # by machine
        for block in self._blocks:
            tool = self._tool(block.product)
            if block.before is None or tool == NONE or self._tool(block.before.product) != tool:
                current[block.machine] = []
                mountings.append(current[block.machine])
            current[block.machine].append(block)
        return mountings

    def _is_mounted_from_the_start(self, block: _Block) -> bool:
        tool = self._tool(self._plant.initial_product[block.machine])
        return block.before is None and tool != NONE and tool == self._tool(block.product)

    def _cannot_wait(self, mounting: list[_Block]) -> bool:
        is_tied = any(block.is_given or block.is_pinned for block in mounting)
        return is_tied or self._is_mounted_from_the_start(mounting[0])

    def _held(self, mounting: list[_Block]) -> Span:
        first = mounting[0]
        hours = self._problem.hours[first.machine]
        since = hours.start(first.changeover if first.setup else first.begin)
        return 0 if self._is_mounted_from_the_start(first) else since, hours.end(mounting[-1].end)

    def _free(self, block: _Block) -> int:
        """When its machine has done the work before it."""
        if block.before is None:
            return 0
        return block.before.end + int(self._problem.return_time[block.before.product])

    def _mount(self, mounting: list[_Block]) -> None:
        """Places the blocks as early as they can be, and books their tool and their setters."""
        tool = self._tool(mounting[0].product)
        hours = self._problem.hours[mounting[0].machine]
        not_before = 0
        while True:
            for block in mounting:
                self._place(block, max(not_before, self._free(block)))
            if tool == NONE or not self._plant.idle or self._cannot_wait(mounting):
                break
            blocked = list(self._tools[tool].blocked(self._held(mounting)))
            if not blocked or mounting[0].has_given_changeover:
                break
            not_before = hours.machine_time(blocked[-1][1])
        if tool != NONE:
            self._tools[tool].add(self._held(mounting))
        for block in mounting:
            self._book_setter(block)

    def _place(self, block: _Block, free: int) -> None:
        hours = self._problem.hours[block.machine]
        ready = block.changeover if block.has_given_changeover else free
        if (
            self._setters is not None
            and block.setup
            and self._plant.idle
            and not block.has_given_changeover
        ):
            last = max(free, self._problem.last_times[block.machine])
            ready = self._setters.earliest(hours, block.setup, free, last) or free
        if block.is_given:
            block.begin = block.least
        elif self._plant.idle:
            block.begin = self._within_openings(block, max(ready + block.setup, block.least), 1)
        else:
            block.begin = free + block.setup
        self._place_changeover(block, free)

    def _place_changeover(self, block: _Block, free: int) -> None:
        """As late as there is a setter; without one, right before the block."""
        if block.has_given_changeover:
            return
        block.changeover = max(block.begin - block.setup, 0)
        if self._setters is not None and block.setup:
            hours = self._problem.hours[block.machine]
            found = self._setters.latest(hours, block.setup, free, block.changeover)
            block.changeover = block.changeover if found is None else found

    def _book_setter(self, block: _Block, is_booked: bool = True) -> None:
        if self._setters is not None:
            hours = self._problem.hours[block.machine]
            for piece in hours.pieces(block.changeover, block.changeover + block.setup):
                (self._setters.add if is_booked else self._setters.remove)(piece)

    def _within_openings(self, block: _Block, begin: int, direction: int) -> int:
        """The nearest begin in a direction at which none of its jobs pauses, if there is one."""
        if self._plant.may_pause[block.product]:
            return begin
        hours = self._problem.hours[block.machine]
        tried = begin
        for _ in range(_TRIES):
            paused = [(a, b) for a, b in block.spans if hours.pauses(tried + a, tried + b)]
            if not paused:
                return tried
            start, end = paused[0]
            pieces = list(hours.pieces(tried + start, tried + end))
            if direction > 0:
                tried = hours.machine_time(pieces[-1][0]) - start
            else:
                tried = hours.machine_time(pieces[0][1]) - end
        return begin if direction > 0 else block.begin

    def _delay(self, mounting: list[_Block]) -> None:
        """Moves the blocks as late as their deadlines, their machine and their tool allow."""
        problem = self._problem
        tool = self._tool(mounting[0].product)
        hours = problem.hours[mounting[0].machine]
        held = self._held(mounting)
        if tool != NONE:
            self._tools[tool].remove(held)
        for block in reversed(mounting):
            length = block.spans[-1][1]
            # Without a deadline, it is enough to complete just after T, when no stock counts.
            most = hours.machine_time(int(problem.horizons[block.product])) + 1 - block.spans[0][1]
            most = most if block.most is None else block.most
            if (after := block.after) is not None:
                taken = after.changeover if after.setup else after.begin
                most = min(most, taken - int(problem.return_time[block.product]) - length)
            if tool != NONE:
                lost = next(self._tools[tool].blocked((held[1], hours.end(most + length))), None)
                most = most if lost is None else min(most, hours.machine_time(lost[0]) - length)
            if most > block.begin and not (block.is_given or block.is_pinned):
                self._book_setter(block, is_booked=False)
                block.begin = max(block.begin, self._within_openings(block, most, -1))
                self._place_changeover(block, block.changeover)
                self._book_setter(block)
        if tool != NONE:
            self._tools[tool].add(self._held(mounting))
