"""The decomposition never exceeds the value of a schedule.

Each floor is fitted tightly around a random schedule, which is then the best or nearly so. If the
relaxation lacked that schedule, or overcharged it, the multipliers would find that out.
"""

import random
from collections import Counter, defaultdict
from itertools import count, islice

import numpy as np
import pytest

from invmip import Instance, evaluate
from invmip._core.objectives import Objective
from invmip._search.plant.bounds.dual import Multipliers
from invmip._search.plant.bounds.graph import affordable_graph
from invmip._search.plant.decomposition.bound import Decomposition
from invmip._search.plant.decomposition.layout import layout_of
from invmip._search.plant.model.presolve import Presolved


class Fitted:
    """``data`` is a floor whose jobs take at least ``shortest``, and ``rows`` is its schedule."""

    def __init__(self, seed, shortest, objective):
        self.rng = rng = random.Random(seed)
        self.shortest = shortest
        self.machines = ["M1", "M2", "M3"][: rng.choice([1, 2, 2, 3])]
        self.products = {name: self.product(name) for name in "ABC"[: rng.randint(2, 3)]}
        self.packs = {name: self.lot() for name in self.products if rng.random() < 0.6}
        self.paces = {
            (p, m): rng.choice([1, 1, 1, 2]) for p in self.products for m in self.machines
        }
        self.changeovers = {
            (m, a, b): {"time": rng.randint(0, 2 * shortest), "cost": rng.choice([0, 5, 40])}
            for m in self.machines
            for a in self.products
            for b in self.products
            if a != b
        }
        self.initial = {m: rng.choice([None, *self.products]) for m in self.machines}
        self.breaks = [self.pause() for _ in range(rng.choice([0, 0, 2, 5]))]
        self.jobs = []
        self.rows = []
        self.demands = []
        self.changing = Counter()  # by period
        self.made_changeovers = set()
        self.runs = defaultdict(list)
        self.pausing = set()
        self.ties = rng.choice([0, 0.5, 1])
        self.lateness = rng.randint(0, 4 * shortest) if objective == "late" else 0
        free = 0
        takes_turns = rng.random() < 0.4  # which a tool with one copy needs
        for machine in self.machines:
            done = self.fill(machine, free)
            free = done if takes_turns else 0
        self.data = self.tightened()

    def product(self, name):
        product = {"product": name, "weight": self.rng.choice([1, 20, 50])}
        for key in ("return_time", "hold_time", "safety_time"):
            product[key] = self.rng.choice([0, 0, 0, 1, 3])
        return product

    def lot(self):
        duration = self.rng.choice([1, 1, 1, 2, 7]) * self.shortest + self.rng.randrange(
            self.shortest
        )
        return {"duration": duration, "quantity": self.rng.randint(1, 3)}

    def pause(self):
        start = self.rng.randrange(16 * self.shortest)
        machine = self.rng.choice([None, *self.machines])
        return {"start": start, "end": start + self.rng.randint(1, 5), "machine": machine}

    def fill(self, machine, since):
        """Gives the machine some runs, and returns their end."""
        rng = self.rng
        own = [row for row in self.breaks if row["machine"] in (None, machine)]
        periods = (t for t in count(since) if not any(b["start"] <= t < b["end"] for b in own))
        setup = self.initial[machine]
        end = since

        def take(length):
            return list(islice(periods, length))

        def wait():
            return take(rng.choice([0, 0, 0, 1, 3 * self.shortest]))

        for number in range(rng.randint(1, 3)):
            name = rng.choice([*self.products, "A"])
            product = self.products[name]
            waited = wait()
            changeover = take(self.changeovers.get((machine, setup, name), {}).get("time", 0))
            waited += wait()
            self.changing.update(changeover)
            self.made_changeovers.add((machine, setup, name))
            goes_on = (number, since, setup, waited) == (0, 0, name, [])
            self.runs[name].append(1000 if goes_on else 0)
            for _ in range(rng.randint(1, 3)):
                job = {"job": f"j{len(self.jobs)}", "product": name}
                job |= self.packs.get(name) or self.lot()
                work = take(job["duration"] * self.paces[name, machine])
                take(product["return_time"])
                end = work[-1] + 1
                if end - work[0] > len(work):
                    self.pausing.add(name)
                if name not in self.packs and rng.random() < self.ties:
                    job |= {"machine": machine, "earliest_start": work[0]}
                due = end + product["hold_time"] + product["safety_time"] - self.lateness
                self.demands.append(
                    {"product": name, "time": max(due, 0), "quantity": job["quantity"]}
                )
                self.jobs.append(job)
                row = {"job": job["job"], "machine": machine, "start": work[0]}
                self.rows.append(row | {"changeover_start": changeover[0] if changeover else None})
                self.runs[name][-1] += job["quantity"]
                changeover = []
            setup = name
        return end

    def tightened(self):
        rng = self.rng
        for name, product in self.products.items():
            product["may_pause"] = name in self.pausing or rng.random() < 0.3
            if rng.random() < 0.7:
                product["min_run"] = min(self.runs[name], default=0)
        for key in self.changeovers:
            if key not in self.made_changeovers and rng.random() < 0.3:
                self.changeovers[key] = {"forbidden": True}
        data = {
            "idle": True,
            "machines": [{"machine": m, "initial_product": p} for m, p in self.initial.items()],
            "products": list(self.products.values()),
            "routes": [{"product": p, "machine": m, "pace": v} for (p, m), v in self.paces.items()],
            "changeovers": [
                {"machine": m, "from": a, "to": b, **row}
                for (m, a, b), row in self.changeovers.items()
            ],
            "breaks": self.breaks,
            "jobs": self.jobs,
            "demands": self.demands,
        }
        if self.changing and rng.random() < 0.6:
            data["setters"] = [
                {"start": t, "end": t + 1, "count": n} for t, n in self.changing.items()
            ]
        for name, product in self.products.items():
            if rng.random() < 0.6:
                product["tool"] = f"T{name}"
                if evaluate(Instance.from_dict(data), self.rows).conflicts:
                    del product["tool"]
        return data


def highest_bound(dual, target, steps):
    """By subgradient steps towards a target, which are bent away from the last one."""
    multipliers = dual.first_multipliers()
    least = dual.rows["least"][:, None]
    direction = 0
    best = -np.inf
    for _ in range(steps):
        bound = dual.sweep(multipliers)
        best = max(best, bound - dual.noise(multipliers))
        if bound >= target:
            break
        slope = dual.subgradient()
        slope.rates[(multipliers.rates <= least) & (slope.rates < 0)] = 0
        flat = np.append(*slope)
        if not flat.any():
            break
        against = min(np.sum(flat * direction), 0)
        direction = flat - 1.5 * against / np.sum(direction**2) * direction if against else flat
        moved = np.append(*multipliers) + (target - bound) / np.sum(direction**2) * direction
        assignment, rates = np.split(moved, [len(slope.assignment)])
        multipliers = Multipliers(assignment, np.maximum(rates.reshape(slope.rates.shape), least))
    return best


def bound_and_value(seed, steps=200):
    rng = random.Random(f"grid {seed}")
    tick = rng.choice([1, 1, 2, 3, 4])
    objective = Objective(rng.choice(["total", "total", "late"]))
    floor = Fitted(seed, tick, objective)
    instance = Instance.from_dict(floor.data)
    check = evaluate(instance, floor.rows, objective)
    assert check.feasible
    problem = instance._normal_form(objective)
    presolved = Presolved(problem, objective)
    until = problem.last_constraint * rng.choice([2, 4, 4, 5]) // 4
    grid, graph = affordable_graph(presolved, 10**7, until, tick)
    value = getattr(check._score, objective) - presolved.base
    if (layout := layout_of(presolved, grid)) is None:
        return None, value
    dual = Decomposition(presolved, grid, graph, layout)
    return highest_bound(dual, 1.05 * (value + presolved.base) - presolved.base + 5, steps), value


# 75 has three overlapping campaigns, and 138 and 431 a long job beside two short campaigns. In 5027
# a machine's first job completes in the last cell.
@pytest.mark.parametrize("seed", [*range(40), 75, 138, 431, 5027])
def test_no_multipliers_lift_the_bound_above_a_schedule(seed):
    bound, value = bound_and_value(seed)
    assert bound is None or bound <= value
