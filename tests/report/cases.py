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


def without_schedule(status):
    if status == "infeasible":
        return invmip.solve(doors(3, 3))
    blank = dict.fromkeys(("sequence", "objective", "gap"))
    return replace(invmip.solve(doors()), status=invmip.Status.UNKNOWN, **blank)
