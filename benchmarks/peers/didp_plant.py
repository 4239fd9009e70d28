"""DIDPPy on a plant: a dynamic programme over the jobs left, solved by anytime beam search (CABS).

A step puts one job on one machine. Where machines may idle and stock is what counts, the last job
comes first and each goes as late as it can. Otherwise jobs go in order, as early as they can.

A job is charged for the supply that the steps put before it. If another machine overtakes it, that
can only overstate shortage and stock, and the steps in the order of completion state them exactly.
So only that order is needed. The state keeps the moment that the steps have reached, and the dual
bounds start from it. Otherwise a beam could hide its costs by leaving one machine for later.
"""

import math
import time
from functools import reduce
from itertools import accumulate, pairwise
from operator import and_
from typing import Any

import didppy as dp
import numpy as np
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

_MOST_CELLS = 20_000_000  # in the tables over time and supply


def solve(
    instance: invmip.Instance,
    objective: str = "total",
    time_limit: float = 10,
    threads: int = 1,
    seed: int = 0,
) -> dict[str, Any] | str:
    """CABS draws nothing at random, so ``seed`` is idle."""
    started = time.monotonic()
    problem = normal_form(instance, objective)
    if problem.hopeless:
        return "infeasible"
    over_time = last_moment(problem) * 2 * (problem.products + problem.plant.machine_count)
    if over_time + 3 * int(problem.supply.sum()) > _MOST_CELLS:
        raise invmip.InputError("times or quantities are too large for tables over them")
    plan = _Model(problem, objective)
    built = time.monotonic() - started
    solution = dp.CABS(
        plan.model,
        f_operator=dp.FOperator.Max if objective == "max" else dp.FOperator.Plus,
        time_limit=max(time_limit - built, 0),
        threads=threads,
        quiet=True,
    ).search()
    if solution.is_infeasible:
        return "infeasible"
    placements = None if solution.cost is None else plan.placements(solution.transitions)
    least = solution.cost if solution.is_optimal else solution.best_bound
    offset = problem.total_offset if objective == "total" else 0
    bound = None if least is None or objective == "feasibility" else offset + math.ceil(least)
    return answer(instance, problem, objective, placements, bound, build_time=built)


def warm_up() -> None:
    solve(invmip.example("paper"))


class _Stock:
    """One product's tables, and the state's supply: that of the jobs before the edge.

    Numbers are floats, which are exact up to 2^53, while DIDPPy's integers have 32 bits.
    """

    def __init__(self, plan: "_Model", product: int) -> None:
        model, problem = plan.model, plan.problem
        self.number, supplies = plan.number, range(int(problem.supply[product]) + 1)
        self.supply = model.add_element_var(
            object_type=plan.numbers, target=supplies[-1] * plan.backward
        )
        moments = np.arange(plan.last + 1)
        demand = problem.demand_at(np.full_like(moments, product), moments)
        need = demand + problem.safety[product]
        self.demand = model.add_float_table(demand.astype(float).tolist())
        self.area = model.add_float_table([0.0, *map(float, accumulate(need.tolist()))])
        deadlines = np.searchsorted(need, supplies, side="right").clip(max=plan.last)
        self.deadline = model.add_element_table(deadlines.tolist())
        self.release = model.add_element_table([problem.release(product, s) for s in supplies])

    def shortfall(self, supply: Any, until: Any) -> Any:
        """The area, before a moment, by which a supply falls short of demand and safety stock."""
        since, number = dp.min(self.deadline[supply], until), self.number
        return self.area[until] - self.area[since] - number[supply] * number[until - since]


class _Model:
    """A state is the jobs left, each product's supply, and each machine's edge and set-up.

    A machine's *edge* is the machine time at which its placed jobs end, or backward, begin.
    """

    def __init__(self, problem: PlantProblem, objective: str) -> None:
        plant, self.problem, self.objective = problem.plant, problem, objective
        self.backward, self.last = plant.idle and objective != "late", last_moment(problem)
        self.model = model = dp.Model(float_cost=True)
        count = max(self.last, int(problem.supply.max(initial=0)), problem.products) + 1
        self.numbers = model.add_object_type(number=count)
        self.number = model.add_float_table(list(map(float, range(count))))
        self.job_type = model.add_object_type(number=max(problem.jobs, 1))
        self.left = model.add_set_var(object_type=self.job_type, target=list(range(problem.jobs)))
        self.stocks = [_Stock(self, product) for product in range(problem.products)]
        self._add_machines()
        self.reached: Any = None  # on one machine, the edge says as much
        if plant.machine_count > 1:
            self.reached = model.add_element_resource_var(
                self.numbers, target=self.last * self.backward, less_is_better=not self.backward
            )
        waits_for = {b: a for own in kinds(problem) for a, b in pairwise(own[:: self._direction])}
        for job, machine in np.argwhere(plant.duration).tolist():
            self._add_step(job, machine, waits_for.get(job))
        self._add_ending()
        self._add_pruning()

    @property
    def _direction(self) -> int:
        return -1 if self.backward else 1

    def placements(self, steps: list[dp.Transition]) -> list[Placement]:
        problem, state, placed = self.problem, self.model.target_state, []
        for step in steps:
            job, machine = map(int, step.name.split())
            state = step.apply(state, self.model)
            length = (
                problem.plant.duration[job, machine] + problem.return_time[problem.product[job]]
            )
            start = state[self.edges[machine]] - int(length) * (not self.backward)
            placed.append((job, machine, start))
        return placed

    def _add_machines(self) -> None:
        model, problem, plant = self.model, self.problem, self.problem.plant
        self.no_setup = problem.products
        lasts = problem.supply[problem.product] - problem.quantity
        pairs = zip(problem.product.tolist(), lasts.tolist(), strict=True)
        self.all_due = all(
            problem.deadline(product, supply) is not None for product, supply in pairs
        )
        self.edges, self.setups, self.clock, self.worked = [], [], [], []
        for machine, horizon in enumerate(machine_horizons(problem)):
            hours = problem.hours[machine]
            end = hours.machine_time(problem.horizon) if self.all_due else horizon
            if plant.idle:  # a state with more room dominates
                edge = model.add_element_resource_var(
                    self.numbers, target=end * self.backward, less_is_better=not self.backward
                )
            else:
                edge = model.add_element_var(self.numbers, target=0)
            self.edges.append(edge)
            first = int(plant.initial_product[machine])
            setup = self.no_setup if self.backward or first < 0 else first
            self.setups.append(model.add_element_var(self.numbers, target=setup))
            self.clock.append(model.add_element_table([0, *map(hours.end, range(1, horizon + 1))]))
            worked = [min(hours.machine_time(moment), horizon) for moment in range(self.last + 1)]
            self.worked.append(model.add_element_table(worked))

        # By a job's product and the set-up at the edge: the time and the cost between the two.
        gaps, costs = np.zeros((2, problem.products + 1, problem.products + 1), dtype=np.int64)
        times, prices = plant.changeovers.times_on(0), plant.changeovers.costs_on(0)
        gaps[:-1, :-1] = times + problem.return_time[:, None] if self.backward else times.T
        if self.objective == "total":
            costs[:-1, :-1] = prices if self.backward else prices.T
        self.gap = model.add_element_table(gaps.tolist())
        self.cost = model.add_float_table(costs.astype(float).tolist())
        self.costs, self.has_setups = costs, bool(gaps.any() or costs.any())

    def _timing(self, job: int, machine: int, before: Any, after: Any) -> tuple[Any, Any, Any]:
        """A job's end in machine time, the edge after the step, and the condition for both."""
        problem, product = self.problem, int(self.problem.product[job])
        stock, edge, worked = self.stocks[product], self.edges[machine], self.worked[machine]
        duration = int(problem.plant.duration[job, machine])
        earliest = int(problem.plant.earliest_start[job])
        least = problem.hours[machine].machine_time(earliest) + duration
        gap = self.gap[product, self.setups[machine]]
        if self.backward:
            end = dp.min(dp.max(edge, gap) - gap, worked[stock.deadline[before]])
            if self.reached is not None:
                end = dp.min(end, worked[self.reached])
            return end, end - duration, end >= least
        end = edge + gap + duration
        if problem.plant.idle:
            end = dp.max(end, least)
            if problem.capped:
                end = dp.max(end, worked[dp.max(stock.release[after], 1) - 1] + 1)
        return end, end + int(problem.return_time[product]), end >= least

    def _add_step(self, job: int, machine: int, twin: int | None) -> None:
        problem, left, number = self.problem, self.left, self.number
        product, quantity = int(problem.product[job]), int(problem.quantity[job])
        stock, horizon = self.stocks[product], problem.horizon
        before = stock.supply - quantity * self.backward
        after = before + quantity
        end, edge, fits = self._timing(job, machine, before, after)
        completion = self.clock[machine][end]
        conditions = [left.contains(job), *([] if twin is None else [~left.contains(twin)]), fits]
        if problem.capped:
            conditions.append(completion >= stock.release[after])
        if not (self.backward or problem.allows_shortage):
            conditions.append(completion <= stock.deadline[before])
        if self.reached is not None and self.objective == "late":
            completion = dp.max(completion, self.reached)  # out of order, it only counts as later
        elif self.reached is not None and not self.backward:
            conditions.append(completion >= self.reached)

        rest = dp.FloatExpr.state_cost()
        if self.objective == "total":
            holding = float(problem.cost[job]) * number[horizon - dp.min(completion, horizon)]
            value = (holding + self.cost[product, self.setups[machine]]) + rest
        elif self.objective == "max":
            peak = float(problem.weight[product]) * (number[after] - stock.demand[completion])
            value = dp.max((completion <= horizon).if_then_else(peak, 0.0), rest)
        elif self.objective == "late":
            late = stock.shortfall(before, completion) - stock.shortfall(after, completion)
            value = float(problem.plant.late_weight[product]) * late + rest
        else:
            value = 0.0 + rest
        effects: list[Any] = [(left, left.remove(job)), (self.edges[machine], edge)]
        effects.append((stock.supply, before if self.backward else after))
        effects += [(self.setups[machine], product)] * self.has_setups
        effects += [(self.reached, completion)] * (self.reached is not None)
        self.model.add_transition(
            dp.Transition(f"{job} {machine}", value, preconditions=conditions, effects=effects)
        )

    def _add_ending(self) -> None:
        """Backward, the changeovers from the initial products come last."""
        problem, conditions = self.problem, [self.left.is_empty()]
        cost: Any = float(problem.peak_floor if self.objective == "max" else 0)
        for machine, first in enumerate(problem.plant.initial_product.tolist()):
            if self.backward and first >= 0:
                setup = self.setups[machine]
                times = [*problem.plant.changeovers.times_on(0)[first].tolist(), 0]
                conditions.append(self.edges[machine] >= self.model.add_element_table(times)[setup])
                if self.objective == "total":
                    cost = cost + self.cost[first, setup]
        self.model.add_base_case(conditions, cost=cost)

    def _add_pruning(self) -> None:
        """What rules a state out early, and the dual bound."""
        model, problem, number = self.model, self.problem, self.number
        moments = [clock[edge] for clock, edge in zip(self.clock, self.edges, strict=True)]
        # Every job left completes before this moment, or forward, after it.
        moment = reduce(dp.max if self.backward else dp.min, moments)
        if problem.jobs and (self.backward or (self.all_due and not problem.allows_shortage)):
            self._add_capacity()
        if not (self.backward or problem.allows_shortage):
            for stock in self.stocks:
                model.add_state_constr(stock.deadline[stock.supply] > moment)
                if self.reached is not None:
                    model.add_state_constr(stock.deadline[stock.supply] >= self.reached)
        if self.reached is not None:
            moment = (dp.min if self.backward else dp.max)(moment, self.reached)
        bound: Any = float(problem.peak_floor if self.objective == "max" else 0)
        if self.objective == "late":
            for stock, weight in zip(self.stocks, problem.plant.late_weight.tolist(), strict=True):
                bound = bound + float(weight) * stock.shortfall(stock.supply, moment)
        elif self.objective == "total":
            bound = self._least_holding(moment) + self._least_changeovers()
        elif self.objective == "max" and self.backward:  # all that is left is made by the moment
            for stock, weight in zip(self.stocks, problem.weight.tolist(), strict=True):
                peak = float(weight) * (number[stock.supply] - stock.demand[moment])
                bound = dp.max(bound, (moment <= problem.horizon).if_then_else(peak, 0.0))
        model.add_dual_bound(bound)

    def _add_capacity(self) -> None:
        """The jobs left must fit into the machines' time, and those with one machine into its."""
        problem, model, rooms = self.problem, self.model, []
        duration = problem.plant.duration
        for edge, worked, own in zip(self.edges, self.worked, duration.T, strict=True):
            room = edge if self.backward else dp.max(worked[problem.horizon], edge) - edge
            if self.reached is not None and self.backward:
                room = dp.min(room, worked[self.reached])
            elif self.reached is not None:  # a machine that is too far behind gets no more jobs
                step = int(own.max() + problem.plant.changeovers.times_on(0).max())
                room = (edge + step >= worked[self.reached]).if_then_else(room, 0)
            rooms.append(self.number[room])
            tied = own * (own == duration.sum(axis=1))
            if self.reached is not None and tied.any():
                work = model.add_float_table(tied.astype(float).tolist())
                model.add_state_constr(work[self.left] <= rooms[-1])
        shortest = [float(min(filter(None, own))) for own in duration.tolist()]
        model.add_state_constr(model.add_float_table(shortest)[self.left] <= sum(rooms))

    def _least_holding(self, moment: Any) -> Any:
        """What is left is held from its deadline at the latest, and backward, from the edge."""
        problem, number, horizon = self.problem, self.number, self.problem.horizon
        latest = dp.min(moment, horizon) if self.backward else dp.ElementExpr(horizon)
        before, bound = known_supplies(problem), dp.FloatExpr(0.0)
        if before and problem.jobs * horizon <= _MOST_CELLS:
            held = np.zeros((problem.jobs, horizon + 1))
            for job, supply in before.items():
                deadline = problem.deadline(int(problem.product[job]), supply)
                ends = np.arange(horizon + 1).clip(max=horizon if deadline is None else deadline)
                held[job] = float(problem.cost[job]) * (horizon - ends)
            bound = self.model.add_float_table(held.tolist())[self.left, latest]
        else:
            before = {}
        for product in {p for job, p in enumerate(problem.product.tolist()) if job not in before}:
            stock = self.stocks[product]  # for unlike jobs, each unit has a deadline of its own
            area = stock.shortfall(stock.supply, latest)
            if self.backward:
                area = stock.shortfall(0, latest) - area
                area = area + number[stock.supply] * number[horizon - latest]
            bound = bound + float(problem.weight[product]) * area
        return bound

    def _least_changeovers(self) -> Any:
        """Once all machines are set up, each other product with jobs left needs a changeover."""
        problem, bound = self.problem, dp.FloatExpr(0.0)
        for product, stock in enumerate(self.stocks):
            costs = np.delete(self.costs[product, :-1], product)
            if len(costs) and costs.min():
                done = 0 if self.backward else int(problem.supply[product])
                others = ((setup != product) & (setup != self.no_setup) for setup in self.setups)
                needed = reduce(and_, others, stock.supply != done)
                bound = bound + needed.if_then_else(float(costs.min()), 0.0)
        return bound
