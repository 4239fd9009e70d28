"""How large a plant's model would be, without building it and without importing Pyomo."""

import math

from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.objectives import Objective
from invmip._mip.plant.data import PlantData
from invmip._mip.plant.network import States

_START_UP_TERMS = 30  # by product and time, in the start-up inequalities and their running sums
_SHORTAGE_TERMS = 14  # the same in the rows about shortfalls
_FLOOR_TERMS = 30  # and in those about tools and least runs


def plant_size(
    problem: PlantProblem, formulation: str, objective: str, textbook: bool, merge: bool
) -> int:
    """A generous estimate of the non-zeros."""
    data = PlantData(problem, objective, merge=merge)
    jobs = data.problem.jobs
    kinds = len(data.kinds)
    products = len(data.made)
    steps = [len(data.demand_times(p)) + 1 for p in data.products]
    peaks = data.objective is Objective.MAX or data.problem.capped
    if formulation == "position":
        moves = 3 * products**2 if data.plant.changeovers else 0
        return jobs * (20 * kinds + moves + 5 * products + 8 * sum(steps) * (1 + peaks))

    size = sum(steps[p] * len(data.kinds_of[p]) * (12 + 6 * peaks) for p in data.made)
    per_arc = 5 + (data.objective is Objective.MAX) + data.problem.allows_shortage
    for machine in data.machines:
        windows = [window for k in data.kinds if (window := data.window(k, machine))]
        times = min(max((w.stop for w in windows), default=0), _most_times(data, machine))
        size += per_arc * sum(min(w.stop - w.start, times) for w in windows)
        states = States(data, machine)
        per_move = 4 if data.plant.changeovers else 2
        per_time = sum(2 + per_move * len(states.after(state)) for state in states.product)
        if data.problem.allows_shortage:
            per_time += _SHORTAGE_TERMS * products
        elif data.plant.changeovers:
            per_time += _START_UP_TERMS * products
        if "tools" in problem.features or "min_run" in problem.features:
            per_time += _FLOOR_TERMS * products
        if "setters" in problem.features:
            per_time += int(data.plant.changeovers.times_on(machine).sum()) + 2 * products
        size += per_time * times
    return size


def _most_times(data: PlantData, machine: int) -> int:
    """How many machine times can be reached: without idle time, only sums of lengths."""
    last = data.last_time[machine]
    if data.plant.idle:
        return last + 1
    lengths = [data.duration[k][machine] + data.return_time[k] for k in data.kinds]
    if data.plant.changeovers:
        lengths += data.plant.changeovers.times_on(machine).ravel().tolist()
    times = last // (math.gcd(*lengths) or 1) + 1
    # A path may repeat a kind, so it reaches the sums of any lengths that fit.
    own = {length for length in lengths if length}
    if len(own) > 64:
        return times
    return min(times, math.comb(last // min(own, default=1) + len(own), len(own)))
