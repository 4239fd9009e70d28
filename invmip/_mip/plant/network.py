"""The network in which a machine's schedule is a path. Its times are machine times.

A *state* says what a machine is set up for. Without changeovers and tools, all products share one.
The beginning has a state of its own, and so has each fixed job, which keeps those jobs in front.
"""

from collections import defaultdict
from heapq import heappop, heappush

from invmip._mip.plant.data import PlantData

Node = tuple[int, int]
"""A state and a machine time."""


class States:
    """A machine's states, and the moves between them."""

    def __init__(self, data: PlantData, machine: int) -> None:
        self.plant = data.plant
        self.machine = machine
        self.first = len(data.products)
        fixed = {k: self.first + n for n, k in enumerate(data.fixed_on[machine], start=1)}
        by_product = bool(data.plant.changeovers) or "tools" in data.plant.features
        self.kinds: dict[int, list[int]] = defaultdict(list)
        """By state, the kinds that run in it."""
        for k in data.kinds:
            if data.duration[k][machine]:
                ordinary = data.product[k] if by_product else 0
                self.kinds[fixed.get(k, ordinary)].append(k)
        self.product = {state: data.product[kinds[0]] for state, kinds in self.kinds.items()}
        self.product[self.first] = int(data.plant.initial_product[machine])
        self._last_fixed = self.first + len(fixed)
        self._ordinary = [state for state in self.kinds if state < self.first]

    def after(self, state: int) -> list[int]:
        """The states in which the next job can run."""
        following = [state + 1] if self.first <= state < self._last_fixed else self._ordinary
        forbids = self.plant.changeovers.forbids
        return [
            new
            for new in following
            if not forbids(self.machine, self.product[state], self.product[new])
        ]

    def changeover(self, before: int, after: int) -> tuple[int, int]:
        """Its time and its cost."""
        return self.plant.changeovers.between(
            self.machine, self.product[before], self.product[after]
        )


class Network:
    """The arcs that can be reached from time 0 and that keep the jobs' time windows.

    A *free* node is a machine that has ended a job and its return, or a wait. A move leads from
    there to a *ready* node, which only a job can leave. So no changeover is made in two steps.
    Where a changeover may have to be done ahead of its job, a ready machine can wait too.
    """

    def __init__(self, data: PlantData, machine: int) -> None:
        self.states = states = States(data, machine)
        self.hours = hours = data.problem.hours[machine]
        self.moves: dict[Node, list[Node]] = {}
        """By free node, the ready nodes that it leads to."""
        self.jobs: dict[Node, list[tuple[int, int]]] = {}
        """By ready node, the kind and the completion of each job that can start there."""
        self.arrivals: dict[Node, list[tuple[int, int]]] = defaultdict(list)
        """The same jobs by the free node that they lead to."""

        duration = [durations[machine] for durations in data.duration]
        windows = [data.window(k, machine) for k in data.kinds]
        last_start = max(
            (w[-1] - d for w, d in zip(windows, duration, strict=True) if w), default=-1
        )

        self.waiting: list[Node] = []
        """The ready nodes from which the machine can wait for a period."""
        may_wait = data.plant.idle and bool(
            {"setters", "changeover_start"} & set(data.problem.features)
        )
        last_starts = {
            state: max((windows[k][-1] - duration[k] for k in kinds if windows[k]), default=-1)
            for state, kinds in states.kinds.items()
        }

        def add_jobs(state: int, start: int) -> None:
            ends = ((k, start + duration[k]) for k in states.kinds[state])
            jobs = [(k, t) for k, t in ends if t in windows[k] and data.may_run(k, machine, t)]
            self.jobs[state, start] = jobs
            for k, t in jobs:
                self.arrivals[state, t + data.return_time[k]].append((k, t))
                heappush(reached, (t + data.return_time[k], state))

        def add_ready(state: int, time: int) -> bool:
            """Whether a job can follow from this ready node."""
            last = last_starts[state] if may_wait else time
            for t in range(time, last + 1):
                if (state, t) in self.jobs:
                    break
                add_jobs(state, t)
                if t < last:
                    self.waiting.append((state, t))
            return time <= last and (time < last or bool(self.jobs[state, time]))

        def may_begin(state: int, t: int, time: int) -> bool:
            """Whether a changeover of this time to a state may begin at t."""
            given = data.given_changeover.get(states.kinds[state][0])
            return not time or given in (None, hours.start(t))

        reached = [(0, states.first)]
        following = {state: states.after(state) for state in states.product}
        while reached and reached[0][0] <= last_start:
            t, state = heappop(reached)
            if (state, t) in self.moves:
                continue
            self.moves[state, t] = []
            for new in following[state]:
                time, _ = states.changeover(state, new)
                if may_begin(new, t, time) and add_ready(new, t + time):
                    self.moves[state, t].append((new, t + time))
            if data.plant.idle:
                heappush(reached, (t + 1, state))
