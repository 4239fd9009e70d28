"""CP-SAT on a plant: optional intervals in machine time, and a circuit for the changeovers.

Where a product's jobs are identical, their order is fixed and its stock limits are time windows.
Any other product has a literal for "done by this demand time".
"""

import time
from itertools import combinations, pairwise
from typing import Any

from ortools.sat.python import cp_model
from shared_plant import (
    Placement,
    PlantProblem,
    answer,
    kinds,
    known_supplies,
    last_moment,
    machine_horizons,
    normal_form,
)

import invmip


def solve(
    instance: invmip.Instance,
    objective: str = "total",
    time_limit: float = 10,
    threads: int = 1,
    seed: int = 0,
) -> dict[str, Any] | str:
    started = time.monotonic()
    problem = normal_form(instance, objective)
    if problem.hopeless:
        return "infeasible"
    plan = _Model(problem, objective)
    plan.hint(instance)
    built = time.monotonic() - started
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = max(time_limit - built, 0)
    solver.parameters.num_workers = threads
    solver.parameters.random_seed = seed
    if threads == 1:  # these slow a lone worker down, so that it finds worse schedules or none
        solver.parameters.linearization_level = 0
        solver.parameters.cp_model_probing_level = 0
        solver.parameters.symmetry_level = 0
    status = solver.solve(plan.model)
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(plan.model.validate())
    if status == cp_model.INFEASIBLE:
        return "infeasible"
    placements = None if status == cp_model.UNKNOWN else plan.placements(solver)
    bound = None if objective == "feasibility" else plan.offset + round(solver.best_objective_bound)
    proto = plan.model.proto
    size = {"variables": len(proto.variables), "constraints": len(proto.constraints)}
    return answer(instance, problem, objective, placements, bound, build_time=built, **size)


def warm_up() -> None:
    solve(invmip.example("paper"))


class _Model:
    """Its objective is never negative, so the bound of 0 at which CP-SAT starts is valid too."""

    def __init__(self, problem: PlantProblem, objective: str) -> None:
        self.problem, self.objective = problem, objective
        self.model = model = cp_model.CpModel()
        self.product, self.quantity = problem.product.tolist(), problem.quantity.tolist()
        self.duration = problem.plant.duration.tolist()
        self.before, self.horizons = known_supplies(problem), machine_horizons(problem)
        self.last, jobs = last_moment(problem), range(problem.jobs)
        self.windows = [self._window(job) for job in jobs]
        # A job's completion on the clock, and in the machine time of the machine that runs it.
        self.completion = [model.new_int_var(0, self.last, "") for _ in jobs]
        self.worked = [model.new_int_var(0, max(self.horizons), "") for _ in jobs]
        self.runs = [
            {machine: model.new_bool_var("") for machine, length in enumerate(own) if length}
            for own in self.duration
        ]
        for job in jobs:
            self._place(job)
        self.next_twin = {a: b for own in kinds(problem) for a, b in pairwise(own)}
        for first, second in self.next_twin.items():
            model.add(self.completion[first] <= self.completion[second])
            if len(self.runs[first]) == 1:  # on the same machine, so one follows the other
                model.add(self.worked[first] + max(self.duration[second]) <= self.worked[second])
        costs = [cost for m in range(len(self.horizons)) for cost in self._sequence(m)]

        self.literals: dict[tuple[int, int], Any] = {}
        highest = int((problem.weight * (problem.supply + problem.opening_stock)).max(initial=0))
        self.peak = model.new_int_var(problem.peak_floor, max(highest, problem.peak_floor), "")
        lateness = [term for p in range(problem.products) for term in self._stock(p)]
        self.offset = {"total": problem.total_offset, "max": problem.peak_floor}.get(objective, 0)
        if objective == "total":
            model.minimize(sum(costs) + sum(map(self._holding, jobs)))
        elif objective == "max":
            model.minimize(self.peak - problem.peak_floor)
        elif objective == "late":
            model.minimize(sum(lateness))

    def placements(self, solver: cp_model.CpSolver) -> list[Placement]:
        return [
            (job, machine, solver.value(self.worked[job]) - self.duration[job][machine])
            for job, own in enumerate(self.runs)
            for machine, runs in own.items()
            if solver.value(runs)
        ]

    def hint(self, instance: invmip.Instance) -> None:
        """Suggests the plan of a dispatching rule: by due date, on the machine that ends first."""
        problem, supply, due = self.problem, [0] * self.problem.products, {}
        for job in problem.plant.earliest_start.argsort(kind="stable").tolist():
            deadline = problem.deadline(self.product[job], supply[self.product[job]])
            due[instance._data.jobs[job]] = self.last if deadline is None else deadline
            supply[self.product[job]] += self.quantity[job]
        plan = invmip.evaluate(instance, sorted(due, key=due.__getitem__), self.objective)
        columns = (plan._order, plan._log.machine, plan._completion)
        for job, chosen, completion in zip(*(column.tolist() for column in columns), strict=True):
            self.model.add_hint(self.completion[job], completion)
            for machine, runs in self.runs[job].items():
                self.model.add_hint(runs, machine == chosen)

    def _window(self, job: int) -> tuple[int, int]:
        """The first and the last moment at which stock could let a job complete."""
        problem, product, quantity = self.problem, self.product[job], self.quantity[job]
        least = self.before.get(job, 0)
        most = self.before.get(job, int(problem.supply[product]) - quantity)
        deadline = None if problem.allows_shortage else problem.deadline(product, most)
        release = problem.release(product, least + quantity)
        return release, self.last if deadline is None else deadline

    def _place(self, job: int) -> None:
        """Chooses the machine, and the span of open hours in which the job completes."""
        model, problem, worked = self.model, self.problem, self.worked[job]
        release, deadline = self.windows[job]
        model.add(self.completion[job] >= release)
        model.add(self.completion[job] <= deadline)
        model.add_exactly_one(self.runs[job].values())
        calendars: dict[tuple[tuple[int, int], ...], list[int]] = {}
        for machine, runs in self.runs[job].items():
            hours = problem.hours[machine]
            earliest = hours.machine_time(int(problem.plant.earliest_start[job]))
            model.add(worked >= earliest + self.duration[job][machine]).only_enforce_if(runs)
            model.add(worked <= hours.machine_time(deadline)).only_enforce_if(runs)
            calendars.setdefault(tuple(hours.spans(deadline)), []).append(machine)
        for spans, machines in calendars.items():
            choices = []
            for opens, closes in spans:
                if closes >= release:
                    past = problem.hours[machines[0]].machine_time(opens)
                    choices.append(within := model.new_bool_var(""))
                    limits = (opens + 1, min(closes, deadline))
                    completion = self.completion[job]
                    model.add_linear_constraint(completion, *limits).only_enforce_if(within)
                    model.add(completion == worked + opens - past).only_enforce_if(within)
            model.add(sum(choices) == sum(self.runs[job][machine] for machine in machines))

    def _sequence(self, machine: int) -> list[Any]:
        """Keeps a machine's jobs apart. Gives the terms of its changeover costs."""
        model, plant = self.model, self.problem.plant
        runs = {job: own[machine] for job, own in enumerate(self.runs) if machine in own}
        start = {job: self.worked[job] - self.duration[job][machine] for job in runs}
        back = self.problem.return_time[self.problem.product].tolist()
        length = {job: self.duration[job][machine] + back[job] for job in runs}
        model.add_no_overlap(
            model.new_optional_fixed_size_interval_var(start[job], length[job], runs[job], "")
            for job in runs
        )
        priced = self.objective == "total" and plant.changeovers.costs_on(machine).any()
        if not (priced or plant.changeovers.times_on(machine).any()):
            if not plant.idle:  # the jobs fill the time up to their sum
                load = model.new_int_var(0, self.horizons[machine], "")
                model.add(load == sum(length[job] * runs[job] for job in runs))
                for job in runs:
                    model.add(start[job] + length[job] <= load).only_enforce_if(runs[job])
            return []

        # Node 0 is the machine's beginning and end, and node j + 1 is job j.
        unused, costs = model.new_bool_var(""), []
        arcs: list[Any] = [(0, 0, unused)]
        for job in runs:
            model.add_implication(unused, ~runs[job])
            arcs += [(job + 1, job + 1, ~runs[job]), (job + 1, 0, model.new_bool_var(""))]
            for other in (-1, *(other for other in runs if self._may_follow(other, job))):
                setup = int(plant.initial_product[machine]) if other < 0 else self.product[other]
                gap, cost = plant.changeovers.between(machine, setup, self.product[job])
                ready = gap if other < 0 else start[other] + length[other] + gap
                arc = model.new_bool_var("")
                rule = start[job] >= ready if plant.idle else start[job] == ready
                model.add(rule).only_enforce_if(arc)
                arcs.append((other + 1, job + 1, arc))
                costs += [cost * arc] * (cost > 0)
        model.add_circuit(arcs)
        return costs

    def _may_follow(self, first: int, second: int) -> bool:
        """Whether one job could come right after another on a machine."""
        if first in self.before and self.product[first] == self.product[second]:
            alone = len(self.runs[first]) == 1
            return self.next_twin.get(first) == second if alone else first < second
        return first != second and self.windows[first][0] < self.windows[second][1]

    def _holding(self, job: int) -> Any:
        horizon = self.problem.horizon
        held = horizon - self.completion[job]
        if self.windows[job][1] > horizon:
            early, held = held, self.model.new_int_var(0, horizon, "")
            self.model.add_max_equality(held, [early, 0])
        return int(self.problem.cost[job]) * held

    def _done(self, job: int, moment: int) -> Any:
        if (job, moment) not in self.literals:
            self.literals[job, moment] = done = self.model.new_bool_var("")
            self.model.add(self.completion[job] <= moment).only_enforce_if(done)
            self.model.add(self.completion[job] > moment).only_enforce_if(~done)
        return self.literals[job, moment]

    def _stock(self, product: int) -> list[Any]:
        """Keeps a product's stock within its limits. Gives the terms of its lateness."""
        model, problem, curve = self.model, self.problem, self.problem.curves[product]
        jobs = [job for job in range(problem.jobs) if self.product[job] == product]
        in_order, weight = all(job in self.before for job in jobs), int(problem.weight[product])

        def supply(moment: int) -> Any:
            return sum(self.quantity[job] * self._done(job, moment) for job in jobs)

        # Stock is highest just before a demand or at T, and lowest at a demand.
        highs = [*(moment - 1 for moment in curve.times[1:]), problem.horizon]
        for moment, level, high in zip(curve.times, curve.levels, highs, strict=True):
            if not in_order:
                if not problem.allows_shortage:
                    model.add(supply(moment) - level >= int(problem.safety[product]))
                if problem.capped:
                    model.add(supply(high) - level <= int(problem.cap[product]))
                if self.objective == "max":
                    model.add(weight * (supply(high) - level) <= self.peak)
            elif self.objective == "max":
                for job in jobs:
                    reached = weight * (self.before[job] + self.quantity[job] - level)
                    if reached > problem.peak_floor:
                        model.add(self.peak >= reached).only_enforce_if(self._done(job, high))
        if self.objective != "late":
            return []
        terms = map(self._delay, jobs) if in_order else self._deliveries(product, jobs)
        return [int(problem.plant.late_weight[product]) * term for term in terms]

    def _needs(self, product: int) -> list[tuple[int, int, int]]:
        """Each demand's time, with the supply that is needed before it and with it."""
        curve, safety = self.problem.curves[product], int(self.problem.safety[product])
        needed = [0, *(max(0, level + safety) for level in curve.levels)]
        steps = zip(curve.times, pairwise(needed), strict=True)
        return [(moment, low, high) for moment, (low, high) in steps if low < high]

    def _delay(self, job: int) -> Any:
        """The lateness of a job whose place is known, which is convex in its completion."""
        first, last = self.before[job], self.before[job] + self.quantity[job]
        late, line = self.model.new_int_var(0, self.quantity[job] * self.last, ""), 0
        for moment, low, high in self._needs(self.product[job]):
            if (served := min(high, last) - max(low, first)) > 0:
                line = line + served * (self.completion[job] - moment)
                self.model.add(late >= line)
        return late

    def _deliveries(self, product: int, jobs: list[int]) -> list[Any]:
        """The lateness of unlike jobs: what each gives to each demand, times its delay."""
        model, supply, terms = self.model, int(self.problem.supply[product]), []
        before: dict[int, Any] = dict.fromkeys(jobs, 0)
        for one, other in combinations(jobs, 2):
            first = model.new_bool_var("")
            model.add(self.completion[one] <= self.completion[other]).only_enforce_if(first)
            model.add(self.completion[one] > self.completion[other]).only_enforce_if(~first)
            before[other] = before[other] + self.quantity[one] * first
            before[one] = before[one] + self.quantity[other] * (1 - first)
        earlier = {job: model.new_int_var(0, supply - self.quantity[job], "") for job in jobs}
        for job in jobs:
            model.add(earlier[job] == before[job])
        for moment, low, high in self._needs(product):
            amounts = []
            for job in jobs:
                most = min(self.quantity[job], high - low)
                overlap = model.new_int_var(-supply, most, "")
                ends = [earlier[job] + self.quantity[job] - low, high - earlier[job]]
                model.add_min_equality(overlap, [most, *ends])
                amounts.append(model.new_int_var(0, most, ""))
                model.add_max_equality(amounts[-1], [overlap, 0])
                delay = model.new_int_var(0, self.last, "")
                model.add_max_equality(delay, [self.completion[job] - moment, 0])
                terms.append(model.new_int_var(0, most * self.last, ""))
                model.add_multiplication_equality(terms[-1], [amounts[-1], delay])
            model.add(sum(amounts) == high - low)  # redundant, and helps the bound
        return terms
