"""A plant's definitions in plain Python, for whole numbers, and tiny plants to try methods on.

It tries every machine and every start for every job, and counts stock period by period.
"""

import math
import random
from functools import cache

from invmip import Instance

OBJECTIVES = ("total", "max", "feasibility", "late", "max-then-total", "late-then-total")


def tiny_plant(seed, **forced):
    """The dict of an awkward plant of 2 to 4 jobs on a grid of 1. Keywords replace its keys."""
    rng = random.Random(seed)
    names, machines = "ABC"[: rng.randint(1, 3)], ["M1", "M2"][: rng.choice([1, 1, 2])]
    jobs = [
        {"job": f"j{n}", "product": rng.choice(names), "duration": rng.randint(1, 2) if n else 1}
        | {"quantity": rng.randint(1, 5)}
        for n in range(rng.randint(2, 5 - len(machines)))
    ]
    span, products, demands = rng.randint(5, 9), [], []
    for name in names:
        product = {"product": name, "weight": rng.choice([0, 1, 2, 3])}
        product["late_weight"] = rng.choice([0, 1, 1, 1, 4])
        if rng.random() < 0.35:
            product |= {"safety_stock": 1, "initial_stock": rng.choice([0, 1, 1, 2])}
        if rng.random() < 0.2:
            product["return_time"] = 1
        if rng.random() < 0.25:
            product["max_stock"] = rng.randint(2, 7)
        left = sum(job["quantity"] for job in jobs if job["product"] == name)
        left -= rng.choice([0, 0, 0, 1, 4]) + (product.get("initial_stock") == 0)
        while left > 0:
            amount = rng.randint(1, left)
            time = max(rng.randint(0, span), rng.randint(1, span))
            demands.append({"product": name, "time": time, "quantity": amount})
            left -= amount
        products.append(product)
    data = {"idle": rng.random() < 0.7, "products": products, "jobs": jobs, "demands": demands}
    if len(machines) > 1 or rng.random() < 0.4:
        data["machines"] = [
            {"machine": m, "initial_product": rng.choice([None, *names])} for m in machines
        ]
        routed = [name for name in names if name != jobs[0]["product"] and rng.random() < 0.5]
        data["routes"] = [
            {"product": name, "machine": m, "pace": rng.choice([1, 2])}
            for name in routed
            for m in rng.sample(machines, rng.randint(1, len(machines)))
        ]
        if rng.random() < 0.3:
            jobs[0]["machine"] = rng.choice(machines)
    if rng.random() < 0.6:
        pairs = [(a, b) for a in (None, *names) for b in names if a != b and rng.random() < 0.6]
        data["changeovers"] = [
            {"from": a, "to": b, "time": rng.choice([0, 1, 1, 2]), "cost": rng.choice([0, 2, 9])}
            for a, b in pairs
        ]
    if rng.random() < 0.5:
        start, machine = rng.randrange(span), rng.choice([None, *machines])
        machine = machine if "machines" in data else None
        data["breaks"] = [{"start": start, "end": start + rng.randint(1, 3), "machine": machine}]
    if rng.random() < 0.25:
        rng.choice(jobs)["earliest_start"] = rng.randint(1, 4)
    return data | forced


def hard_plant(seed, overloaded=False):
    """The dict of a plant of 7 to 10 jobs on 1 to 3 machines, on a grid of 1.

    Its demands trail a random schedule closely, or come before it if ``overloaded``.
    """
    rng = random.Random(f"hard {seed}")
    machines = ["M1", "M2", "M3"][: (3, 2, 3, 1)[seed % 4]]
    names = "ABCD"[: rng.randint(2, 4)]
    products = {name: {"product": name, "weight": rng.randint(1, 4)} for name in names}
    for product in products.values():
        product["late_weight"] = rng.randint(1, 3)
        product["return_time"] = rng.choice([0, 0, 0, 1])
        product["initial_stock"] = product["safety_stock"] = rng.choice([0, 0, 2])
    paces = {(name, machine): rng.choice([1, 1, 1, 2]) for name in names for machine in machines}
    paces["A", "M1"] = 1
    changeovers = {}
    if seed % 3:
        changeovers = {(a, b): rng.randint(0, 3) for a in names for b in names if a != b}
    setups = {machine: rng.choice([None, *names]) for machine in machines}
    data = {
        "idle": seed % 5 > 0,
        "machines": [{"machine": m, "initial_product": setups[m]} for m in machines],
        "routes": [{"product": p, "machine": m, "pace": pace} for (p, m), pace in paces.items()],
        "changeovers": [
            {"from": a, "to": b, "time": time, "cost": rng.choice([0, 3, 12])}
            for (a, b), time in changeovers.items()
        ],
        "breaks": [],
        "jobs": [],
        "demands": [],
    }
    pause = rng.choice([0, 1, 2])
    if pause:
        start, machine = rng.randint(2, 7), rng.choice([None, *machines])
        data["breaks"].append({"start": start, "end": start + pause, "machine": machine})

    clocks = dict.fromkeys(machines, pause)
    lots = {name: (rng.randint(1, 3), rng.randint(2, 6)) for name in names}
    for number in range(rng.randint(7, 8 if len(machines) == 3 else 10)):
        name, machine = rng.choice(names), min(machines, key=clocks.get)
        duration, quantity = lots[name]
        if rng.random() < 0.5:
            duration, quantity = rng.randint(1, 4), rng.randint(1, 7)
        job = {"job": f"j{number}", "product": name, "duration": duration, "quantity": quantity}
        if rng.random() < 0.15:
            job["earliest_start"] = max(0, clocks[machine] - pause)
        data["jobs"].append(job)
        clocks[machine] += changeovers.get((setups[machine], name), 0)
        clocks[machine] += duration * paces[name, machine]
        due = clocks[machine] * 2 // 3 if overloaded else clocks[machine] + rng.randint(0, 2)
        part = rng.randint(1, quantity)
        data["demands"].append({"product": name, "time": due, "quantity": part})
        if rng.random() < 0.9:
            later = due + rng.randint(0, 3)
            data["demands"].append({"product": name, "time": later, "quantity": quantity - part})
        clocks[machine] += products[name]["return_time"]
        setups[machine] = name
    if rng.random() < 0.3:
        products["A"]["max_stock"] = rng.randint(8, 11)
    return data | {"products": list(products.values())}


def all_schedules(data):
    """Each way to run the jobs that keeps the machines' rules, the caps and the total supply.

    Gives pairs of rows (job, machine, start, completion) and {"total", "max", "late", "short"}.
    No job waits once the last time that the plant names has passed.
    """
    data = Instance.from_dict(data).to_dict()
    products = {row["product"]: row for row in data["products"]}
    setups = {m["machine"]: m.get("initial_product") for m in data.get("machines", [])}
    setups = setups or {None: None}
    routes = {(r["product"], r["machine"]): r["pace"] for r in data.get("routes", [])}
    changes = {
        (c.get("from"), c["to"]): (c["time"], c["cost"]) for c in data.get("changeovers", [])
    }
    work = sum(job["duration"] + products[job["product"]]["return_time"] for job in data["jobs"])
    horizon = max([work * (len(setups) == 1), *(row["time"] for row in data["demands"])])
    settled = max([horizon, *(job.get("earliest_start", 0) for job in data["jobs"])])

    def is_open(machine, moment):
        own = (b for b in data.get("breaks", []) if b.get("machine", machine) == machine)
        return not any(b["start"] <= moment < b["end"] for b in own)

    @cache
    def after(machine, moment, periods):
        while periods:
            moment, periods = moment + 1, periods - is_open(machine, moment)
        return moment

    def extend(machines, free, setup, left, rows, cost):
        if not left:
            yield rows, cost
            return
        machine, *others = machines
        if others:
            yield from extend(others, 0, setups[others[0]], left, rows, cost)
        for job in left:
            name = job["product"]
            pace = routes.get((name, machine), 0 if any(p == name for p, _ in routes) else 1)
            if not pace or job.get("machine", machine) != machine:
                continue
            time, price = changes.get((setup, name), changes.get((None, name), (0, 0)))
            time, price = (0, 0) if setup in (None, name) else (time, price)
            start = after(machine, free, time + 1) - 1
            while True:
                end = after(machine, start, pace * job["duration"])
                if start >= job.get("earliest_start", 0):
                    row = {"job": job["job"], "machine": machine, "start": start, "completion": end}
                    ready = after(machine, end, products[name]["return_time"])
                    rest = [other for other in left if other is not job]
                    yield from extend(machines, ready, name, rest, [*rows, row], cost + price)
                if start >= settled or not data.get("idle"):
                    break
                start = after(machine, start + 1, 1) - 1

    @cache
    def stock_side(name, releases):
        product, total, peak, late, short = products[name], 0, 0, 0, False
        events = [*releases]
        events += [(d["time"], -d["quantity"]) for d in data["demands"] if d["product"] == name]
        for moment in range(max([horizon, *(time for time, _ in events)]) + 1):
            stock = product["initial_stock"] + sum(c for time, c in events if time <= moment)
            missing = max(0, product["safety_stock"] - stock)
            late, short = late + product.get("late_weight", 1) * missing, short or missing > 0
            if moment <= horizon:
                if stock > product.get("max_stock", math.inf):
                    return None
                peak = max(peak, product["weight"] * stock)
                total += product["weight"] * max(stock, 0) * (moment < horizon)
        return None if missing else (total, peak, late, short)

    jobs, first = {job["job"]: job for job in data["jobs"]}, next(iter(setups))
    for rows, cost in extend(list(setups), 0, setups[first], data["jobs"], [], 0):
        made = {name: [] for name in products}
        for row in rows:
            made[jobs[row["job"]]["product"]].append(
                (row["completion"], jobs[row["job"]]["quantity"])
            )
        sides = [stock_side(name, tuple(sorted(own))) for name, own in made.items()]
        if None not in sides:
            total, peak, late, short = zip(*sides, strict=True)
            values = {"total": cost + sum(total), "max": max(peak), "late": sum(late)}
            yield rows, values | {"short": any(short)}


def best_values(schedules, objective):
    """The least values of an objective's stages over ``all_schedules``; None if infeasible."""
    stages = [stage for stage in objective.split("-then-") if stage != "feasibility"]
    allowed = (values for _, values in schedules if "late" in stages or not values["short"])
    return min((tuple(values[stage] for stage in stages) for values in allowed), default=None)


@cache
def known_plant(seed):
    """``tiny_plant`` as an instance, with the list of all its schedules."""
    return Instance.from_dict(tiny_plant(seed)), list(all_schedules(tiny_plant(seed)))


def assert_best(result, schedules):
    """The result is the proven answer among these schedules."""
    best = best_values(schedules, result.objective_name)
    if best is None:
        assert result.status == "infeasible"
    elif not best:
        assert result.status == "feasible"
    else:
        assert (result.status, result.objective, result.bound) == ("optimal", best[-1], best[-1])
        assert getattr(result.evaluation, result.objective_name.split("-")[0]) == best[0]
