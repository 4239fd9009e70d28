"""Small results that several test files use. All are quick to solve: none needs the search."""

from dataclasses import replace

import invmip

NAMES = [
    "$a_b$",
    "<b>x</b>",
    "=1+1",
    "_x",
    "Sitz grün",
    "A\xa01",
    "</script>",
    "$\\oops{$",
    'a,"b";@c',
]
DATES = {"start": "2027-03-15 06:00", "time_unit": "hours"}


def named(names=NAMES, **more):
    """Each name is a product and its job. The one feasible order has no stock but at the end."""
    rows = [{"job": name, "product": name, "duration": 1, "quantity": 2} for name in names]
    demands = [{"product": name, "time": t, "quantity": 2} for t, name in enumerate(names, 1)]
    demands[-1]["time"] += 1
    return invmip.Instance.from_dict({"name": names[0], "jobs": rows, "demands": demands, **more})


def doors(door=4, seat=5, **more):
    """Two jobs of 2 units of time, and the times at which their 5 pieces are due."""
    return invmip.Instance.from_dict(
        {
            "jobs": [
                {"job": "doors", "product": "door", "duration": 2, "quantity": 5},
                {"job": "seats", "product": "seat", "duration": 2, "quantity": 5},
            ],
            "demands": [
                {"product": "door", "time": door, "quantity": 5},
                {"product": "seat", "time": seat, "quantity": 5},
            ],
            **more,
        }
    )


def scheduled(instance, rows, objective="service"):
    """The result of a solve that has found this schedule."""
    check = invmip.evaluate(instance, rows, objective)
    assert check.feasible, check.conflicts
    return invmip.Result(
        status=invmip.Status.FEASIBLE,
        objective=check.total,
        bound=0,
        gap=1.0,
        method="search",
        runtime=0,
        objective_name=objective,
        sequence=check.schedule["job"].tolist(),
        instance=check._instance,
        _schedule=check._schedule,
    )


def moulding(**more):
    """Two presses work two shifts, and the setter leaves at 14:00. Time 0 is Monday 06:00.

    P1 makes 10 boxes of caps until 16:00, which wait 2 hours. Order SO1 gets its last ones 3 hours
    late. P2 is set up at 07:00 for lids, which it makes from 15:00, around a stop; their order only
    dips into the safety stock. On Tuesday P2 takes over P1's mould, for plugs.
    """
    boxes = {"cap": 10, "lid": 5, "plug": 1}
    data = {
        "name": "Moulding",
        "idle": True,
        "products": [
            {"product": "cap", "tool": "M-1", "hold_time": 2},
            {"product": "lid", "tool": "M-2", "initial_stock": 300, "safety_stock": 200},
            {"product": "plug", "tool": "M-1"},
            {"product": "old"},
        ],
        "machines": [
            {"machine": "P1", "initial_product": "cap"},
            {"machine": "P2", "initial_product": "old"},
        ],
        "jobs": [
            {"job": f"{product}-{n}", "product": product, "duration": 1, "quantity": 100}
            for product, count in boxes.items()
            for n in range(count)
        ],
        "demands": [
            {"product": "cap", "time": 9, "quantity": 1000},
            {"product": "lid", "time": 4, "quantity": 250},
            {"product": "plug", "time": 40, "quantity": 100},
        ],
        "changeovers": [{"to": product, "time": 1, "cost": 30} for product in boxes],
        "shifts": [
            {"day": day, "start": start, "end": end}
            for day in ("mon", "tue")
            for start, end in (("06:00", "14:00"), ("14:00", "22:00"))
        ],
        "setters": [{"day": day, "start": "06:00", "end": "14:00"} for day in ("mon", "tue")],
        "breaks": [{"start": 11, "end": 12, "machine": "P2"}],
    }
    instance = invmip.Instance.from_dict(data | DATES | more)
    instance._orders = ("SO1", "SO2", "SO3")
    rows = [{"job": f"cap-{n}", "machine": "P1", "start": n} for n in range(10)]
    for n, start in enumerate((9, 10, 12, 13, 14)):
        rows.append({"job": f"lid-{n}", "machine": "P2", "start": start})
    rows[10]["changeover_start"] = 1
    rows.append({"job": "plug-0", "machine": "P2", "start": 39, "changeover_start": 24})
    return scheduled(instance, rows)


def without_schedule(status):
    if status == "infeasible":
        return invmip.solve(doors(3, 3))
    blank = dict.fromkeys(("sequence", "objective", "gap"))
    return replace(invmip.solve(doors()), status=invmip.Status.UNKNOWN, **blank)
