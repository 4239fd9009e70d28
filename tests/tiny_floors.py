"""Seeded floors of a few jobs on a grid of 1, small enough for ``floor_reference``."""

import random
from datetime import datetime, timedelta
from functools import cache

from invmip import Instance
from tests.floor_reference import DAYS, STAGES, Floor

CALENDARS = ("none", "none", "none", "weekly", "weekly", "spring", "autumn")
_CLOCK_CHANGES = {"spring": datetime(2027, 3, 28, 2), "autumn": datetime(2027, 10, 31, 2)}


def tiny_floor(seed, most_jobs=4):
    """The dict of an awkward floor. The seed's remainder by 7 picks its calendar."""
    rng = random.Random(f"floor {seed}")
    machines = ["M1", "M2", "M3"][: rng.choice([1, 2, 2, 2, 2, 3])]
    names = "ABC"[: rng.randint(2, 3)]
    span = rng.randint(7, 11)
    jobs = _jobs(rng, names, rng.randint(3, most_jobs) if len(machines) < 3 else most_jobs - 1)
    if rng.random() < 0.15:
        jobs[-1]["earliest_start"] = rng.randint(1, 4)
    if rng.random() < 0.4:
        jobs[0]["machine"] = machines[0]
        jobs[1]["machine"] = machines[-1]
    products = [_product(rng, name) for name in names]
    data = {
        "idle": rng.random() < 0.85,
        "machines": [
            {"machine": m, "initial_product": rng.choice([None, *names * 2])} for m in machines
        ],
        "products": products,
        "jobs": jobs,
        "demands": [row for product in products for row in _demands(rng, product, jobs, span)],
        "changeovers": _changeovers(rng, products, machines),
        "breaks": [_span(rng, span, machines) for _ in range(rng.choice([0, 0, 1, 2]))],
    }
    if rng.random() < 0.2:
        data["routes"] = [
            {"product": "B", "machine": m, "pace": rng.randint(1, 2)} for m in machines
        ]
    if (
        any(row.get("tool") == "T1" for row in products)
        and rng.random() < 0.1 * len(machines) ** 1.5
    ):
        data["tools"] = [{"tool": "T1", "copies": 2}]
    if rng.random() < 0.6:
        data["setters"] = _setters(rng, span)
    calendar = CALENDARS[seed % len(CALENDARS)]
    if calendar != "none":
        _add_calendar(rng, data, calendar, span)
    return data


def _jobs(rng, names, count):
    packs = {name: (rng.randint(1, 2), rng.randint(1, 3)) for name in names}
    jobs = []
    for number in range(count):
        name = rng.choice(names)
        duration, quantity = packs[name]
        if rng.random() < 0.3:
            duration = rng.randint(1, 3)
            quantity = rng.randint(1, 4)
        jobs.append(
            {"job": f"j{number}", "product": name, "duration": duration, "quantity": quantity}
        )
    jobs[0]["duration"] = 1  # which sets the grid
    return jobs


def _product(rng, name):
    product = {"product": name, "weight": rng.choice([0, 1, 2, 3])}
    odds_and_values = {
        "late_weight": (0.4, [0, 2, 4]),
        "return_time": (0.15, [1]),
        "max_stock": (0.15, [3, 4, 6]),
        "safety_stock": (0.25, [1, 2]),
        "tool": (0.8, ["T1", "T1", "T2"]),
        "family": (0.5, ["F", "F", "G"]),
        "min_run": (0.4, [2, 3, 4, 9]),
        "may_pause": (0.35, [False]),
        "hold_time": (0.25, [1, 2]),
        "safety_time": (0.25, [1, 2]),
    }
    for key, (odds, values) in odds_and_values.items():
        if rng.random() < odds:
            product[key] = rng.choice(values)
    product["initial_stock"] = product.get("safety_stock", 0) + rng.choice([0, 0, 0, 0, 1])
    if rng.random() < 0.1:
        product["initial_stock"] = 0
    return product


def _demands(rng, product, jobs, span):
    name = product["product"]
    left = sum(job["quantity"] for job in jobs if job["product"] == name)
    left += product["initial_stock"] - product.get("safety_stock", 0) - rng.choice([0, 0, 0, 1, 3])
    while left > 0:
        quantity = rng.randint(1, left)
        time = max(rng.randint(1, span), rng.randint(3, span))
        yield {"product": name, "time": time, "quantity": quantity}
        left -= quantity


def _changeovers(rng, products, machines):
    names = [row["product"] for row in products]
    families = sorted({row["family"] for row in products if "family" in row})
    rows = []
    for machine in [None, *machines]:
        for before in [None, *names, *families]:
            for after in [*names, *families]:
                odds = 0.06 if machine else 0.2
                if not machine and not before:
                    odds = 0.7
                if (before == after and after in names) or rng.random() > odds:
                    continue
                row = {"machine": machine, "from": before, "to": after}
                if rng.random() < 0.15:
                    rows.append(row | {"forbidden": True})
                else:
                    rows.append(
                        row | {"time": rng.choice([0, 1, 1, 2]), "cost": rng.choice([0, 2, 9])}
                    )
    return rows


def _span(rng, span, machines):
    start = rng.randrange(span)
    return {
        "start": start,
        "end": start + rng.randint(1, 2),
        "machine": rng.choice([None, *machines]),
    }


def _setters(rng, span):
    start = rng.randint(0, 3)
    window = {"start": start, "end": start + rng.randint(1, 4), "count": rng.randint(1, 2)}
    later = {"start": rng.randint(3, span + 3)}
    return rng.choice([[{"count": 1}], [{"count": 1}, window], [window], [window, later]])


def _add_calendar(rng, data, calendar, span):
    """Weekly rows lie around the start, which is near the week's end or a change of the clock."""
    if calendar == "weekly":
        hours = 6
        start = datetime(2027, 1, 4) - timedelta(hours=hours * rng.randint(0, 5))
    else:
        hours = 1
        start = _CLOCK_CHANGES[calendar] - timedelta(hours=rng.randint(1, 4))
        data["time_zone"] = "Europe/Berlin"
    data["start"] = start.isoformat()
    data["time_unit"] = f"{hours} hours"

    def weekly(first, length):
        begin = start + timedelta(hours=hours * first)
        end = begin + timedelta(hours=hours * length)
        return {"day": DAYS[begin.weekday()], "start": f"{begin:%H}:00", "end": f"{end:%H}:00"}

    machines = [row["machine"] for row in data["machines"]]
    if rng.random() < 0.85:
        data["shifts"] = []
        first = rng.randint(-2, 1)
        while first < span:
            length = rng.randint(2, 3)
            owner = rng.choice(machines) if rng.random() < 0.15 else None
            data["shifts"].append(weekly(first, length) | {"machine": owner})
            first += length + rng.choice([0, 0, 1, 2])
        if rng.random() < 0.6:
            data["overtime"] = [_span(rng, span + 3, machines) for _ in range(rng.randint(1, 2))]
    if rng.random() < 0.75:
        firsts = (rng.randint(-1, 3), rng.randint(2, span))
        crews = [weekly(first, rng.randint(2, 3)) for first in firsts]
        data["setters"] = crews + rng.choice([[], [], data.get("setters", [])])


@cache
def known_floor(seed):
    """``tiny_floor`` as an instance, and as a reference that remembers its answers."""
    return Instance.from_dict(tiny_floor(seed)), Floor(tiny_floor(seed))


def assert_true(result, best, *, proven=True):
    """The result is the reference's answer; or unless ``proven``, does not contradict it."""
    objective = result.objective_name
    assert not result.statistics.get("contradictions")
    if best is None:
        assert result.status == "infeasible" or (result.status == "unknown" and not proven)
        return
    assert result.status != "infeasible"
    least = best.values.of(objective)
    if result.bound is not None:
        assert result.bound <= least[-1]
    if result.evaluation is not None:
        reached = tuple(getattr(result.evaluation, stage) for stage in STAGES[objective])
        assert reached == least if result.status == "optimal" else reached >= least
    if proven:
        assert result.status == ("optimal" if least else "feasible")


def with_a_fault(rng, floor, rows):
    """The rows with one small change, which may break a rule."""
    rows = [dict(row) for row in rows]
    row = rng.choice(rows)
    change = rng.choice(["machine", "start", "changeover", "both", "both", "swap"])
    step = rng.choice([-2, -1, -1, 1, 1, 2])
    if change == "machine":
        row["machine"] = rng.choice(list(floor.initial))
    if change == "swap":
        other = rng.choice(rows)
        row["job"], other["job"] = other["job"], row["job"]
    if change in ("start", "both"):
        row["start"] = max(0, row["start"] + step)
    if change in ("changeover", "both") and row["changeover_start"] is not None:
        row["changeover_start"] = max(0, row["changeover_start"] + step)
    if change in ("machine", "swap") or rng.random() < 0.2:
        for row in rows:
            row["changeover_start"] = None
    return rows
