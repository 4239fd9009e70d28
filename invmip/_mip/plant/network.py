"""The network in which a machine's schedule is a path. Its times are machine times.

A *state* says what a machine is set up for. Without changeovers all products share one state.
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
        self.kinds: dict[int, list[int]] = defaultdict(list)
        """By state, the kinds that run in it."""
        for k in data.kinds:
            if data.duration[k][machine]:
                ordinary = data.product[k] if data.plant.changeovers else 0
                self.kinds[fixed.get(k, ordinary)].append(k)
        self.product = {state: data.product[kinds[0]] for state, kinds in self.kinds.items()}
        self.product[self.first] = int(data.plant.initial_product[machine])
        self._last_fixed = self.first + len(fixed)
        self._ordinary = [state for state in self.kinds if state < self.first]

    def after(self, state: int) -> list[int]:
        """The states in which the next job can run."""
        return [state + 1] if self.first <= state < self._last_fixed else self._ordinary

    def changeover(self, before: int, after: int) -> tuple[int, int]:
        """Its time and its cost."""
        return self.plant.changeovers.between(
            self.machine, self.product[before], self.product[after]
        )


class Network:
    """The arcs that can be reached from time 0 and that keep the jobs' time windows.

    A *free* node is a machine that has ended a job and its return, or a wait. A move leads from
    there to a *ready* node, which only a job can leave. So no changeover is made in two steps.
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

        def add_jobs(state: int, start: int) -> None:
            ends = ((k, start + duration[k]) for k in states.kinds[state])
            self.jobs[state, start] = [
                (k, t) for k, t in ends if t in windows[k] and data.may_complete(k, hours.end(t))
            ]
            for k, t in self.jobs[state, start]:
                self.arrivals[state, t + data.return_time[k]].append((k, t))
                heappush(reached, (t + data.return_time[k], state))

        reached = [(0, states.first)]
        while reached and reached[0][0] <= last_start:
            t, state = heappop(reached)
            if (state, t) in self.moves:
                continue
            ready = [(new, t + states.changeover(state, new)[0]) for new in states.after(state)]
            for node in ready:
                if node not in self.jobs:
                    add_jobs(*node)
            self.moves[state, t] = [node for node in ready if self.jobs[node]]
            if data.plant.idle:
                heappush(reached, (t + 1, state))
