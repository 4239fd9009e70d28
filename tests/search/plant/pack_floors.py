"""Floors of 6 to 12 packs, on which runs, tools and setters all matter, with the MIP's optima."""

import functools
import random

import invmip


def pack_floor(seed, overloaded=False):
    rng = random.Random(seed)
    names = "ABC"[: rng.choice([2, 3, 3])]
    machines = [f"M{number}" for number in range(rng.choice([1, 2, 2, 3]))]
    products = []
    jobs = []
    demands = []
    for name in names:
        packs = rng.randint(3, 4)
        duration = rng.randint(2, 4)
        product = {"product": name, "weight": rng.randint(1, 3)}
        drawn = {
            "tool": rng.choice([name, name, "shared"]).lower(),
            "min_run": rng.choice([3, 4, 6]),
        }
        rare = {"may_pause": False, "hold_time": 2, "return_time": 1, "safety_time": 2}
        product |= {key: value for key, value in drawn.items() if rng.random() < 0.6}
        product |= {key: value for key, value in rare.items() if rng.random() < 0.15}
        products.append(product)
        is_alike = rng.random() < 0.8
        for pack in range(packs):
            own = duration if is_alike else rng.randint(2, 4)
            jobs.append({"job": f"{name}{pack}", "product": name, "duration": own, "quantity": 2})
    length = sum(job["duration"] for job in jobs) // len(machines) + 12
    if overloaded:
        length = length * 2 // 3
    for job in jobs:
        time = rng.randint(length // (4 if overloaded else 2), length)
        demands.append({"product": job["product"], "time": time, "quantity": 2})
    changeovers = [
        {"from": before, "to": after, "time": rng.randint(0, 3), "cost": rng.randint(0, 30)}
        for before in names
        for after in names
        if before != after
    ]
    floor = {
        "idle": True,
        "products": products,
        "jobs": jobs,
        "demands": demands,
        "machines": [{"machine": name} for name in machines],
        "changeovers": changeovers,
    }
    if rng.random() < 0.6:
        floor["machines"][0]["initial_product"] = names[0]
    if rng.random() < 0.5:
        pause = rng.randint(3, length)
        floor["breaks"] = [{"start": pause, "end": pause + 2, "machine": rng.choice(machines)}]
    if rng.random() < 0.6:
        away = rng.randint(3, length)
        floor["setters"] = [{"start": 0, "end": away}, {"start": away + 4}]
    if rng.random() < 0.2:
        changeovers[0] = {"from": names[0], "to": names[1], "forbidden": True}
    return floor


@functools.cache
def known_floor(seed, objective):
    """The instance, and its optimum in the normal form's units; None if there is no schedule."""
    instance = invmip.Instance.from_dict(pack_floor(seed, overloaded=objective == "late"))
    result = invmip.solve(instance, objective, "time-indexed", threads=1)
    assert result.status in ("optimal", "infeasible")
    if result.status == "infeasible":
        return instance, None
    return instance, round(result.objective / instance._data.unit(objective))
