"""The page's chart: a picture that needs no script, and a script that makes it one to explore.

The script is in ``templates/chart``. It is the same in every page, and gets the plan as JSON.
"""

import base64
import hashlib
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from invmip._advice.explanation import Explanation
from invmip._core.check.evaluation import Evaluation
from invmip._core.data.calendar import SECOND
from invmip._core.instance import Instance
from invmip._core.objectives import Objective
from invmip._core.text import printable
from invmip._report.curves import OTHER_COLOUR, Curve, Scene, colour, curves, floats, left_out
from invmip._report.lanes import Lane, lanes

MOST_ROWS = 1000
"""Of products, and of machines."""

_SCRIPTS = ("time.js", "shapes.js", "lane.js", "product.js", "view.js")


class Chart(NamedTuple):
    """What ``templates/chart/chart.html`` needs."""

    picture: str
    data: dict[str, Any]
    script: str
    shown: str

    @property
    def script_hash(self) -> str:
        """For the page's content security policy, which lets no other script run."""
        return f"sha256-{base64.b64encode(hashlib.sha256(self.script.encode()).digest()).decode()}"


def chart(
    instance: Instance, check: Evaluation | None = None, clash: Explanation | None = None
) -> Chart:
    """The chart of a schedule, of the reason why there is no plan, of both, or of the demands."""
    from invmip._report.canvas import svg_text
    from invmip._report.plot import draw

    scene = Scene(instance, check, clash)
    picture, data = svg_text(draw(scene)), chart_data(scene)
    shown = left_out(scene, len(data["curves"]), len(data["lanes"]))
    return Chart(picture[picture.index("<svg") :], data, _script(), shown)


@cache
def _script() -> str:
    folder = files("invmip._report") / "templates" / "chart"
    parts = "\n".join((folder / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    return f'"use strict";\n{{\n{parts}}}\n'


def chart_data(scene: Scene) -> dict[str, Any]:
    """All that the script shows, in the user's units. Products are named by their index."""
    data, calendar, check = scene.instance._data, scene.instance._calendar, scene.check
    shown = curves(scene, MOST_ROWS)
    colours = {curve.index: colour(rank) for rank, curve in enumerate(shown)}
    orders = _orders(scene.instance)
    peak = None if check is None else check._peak_at
    return {
        "end": _short(scene.end),
        "horizon": _short(scene.horizon),
        "finest": float(data.time_unit),
        "calendar": calendar
        and {  # in milliseconds, with the plant's clock taken for UTC, which has no summer time
            "start": (calendar.start.replace(tzinfo=None) - datetime(1970, 1, 1)) / SECOND * 1000,
            "unit": calendar.unit // SECOND * 1000,
            "zone": calendar.start.tzname(),
        },
        "names": [printable(name) for name in data.products],
        "colours": [colours.get(product, OTHER_COLOUR) for product in range(len(data.products))],
        "peak": peak and [data.products.index(peak.product), peak.time, peak.quantity],
        "curves": [_curve(curve) | {"orders": orders[curve.index]} for curve in shown],
        "lanes": [] if check is None else [_lane(check, one) for one in lanes(check, MOST_ROWS)],
    }


def _orders(instance: Instance) -> dict[int, list[tuple[float, str]]]:
    """By product, the time and the number of each order that has one."""
    data, found = instance._data, defaultdict(list)
    times = floats(data.demand_time, data.time_unit).tolist()
    for row, order in enumerate(instance._orders or ()):
        if order and data.demand_quantity[row]:
            found[int(data.demand_product[row])].append((_short(times[row]), printable(order)))
    return found


def _curve(curve: Curve) -> dict[str, Any]:
    return {
        "product": curve.index,
        "times": _column(curve.times[:-1]),
        "stock": _column(curve.stock[:-1]),
        "due": _column(curve.demand_times),
        "demands": _column(curve.demands),
        "safety": curve.safety_stock,
        "cap": curve.max_stock,
        "late": [_column(late) for late in curve.late],
        "clashes": [_column(clash) for clash in curve.clashes],
        "fault": curve.fault,
    }


def _lane(check: Evaluation, lane: Lane) -> dict[str, Any]:
    data, log = check._instance._data, check._log
    plant, jobs, products = data.plant, check._order[lane.positions], lane.products.tolist()
    setups = [int(plant.initial_product[lane.machine]), *products]
    changeovers = []
    for job, pair in enumerate(zip(setups, products, strict=False)):
        time, cost = plant.changeovers.between(lane.machine, *pair)
        if time or cost:
            start = int(log.changeover_start[lane.positions[job]]) * data.time_unit
            amounts = start, time * data.time_unit, cost * data.unit(Objective.TOTAL)
            changeovers.append([job, pair[0], *_column(map(float, amounts))])
    return {
        "name": printable(lane.name),
        "jobs": [printable(job) for job in lane.jobs],
        "products": products,
        "starts": _column(lane.work[:, 0]),
        "ends": _column(lane.work[:, 1]),
        "free": _column(floats(log.free[lane.positions], data.time_unit)),
        "work": _column(floats(plant.duration[jobs, lane.machine], data.time_unit)),
        "quantities": _column(floats(data.quantity[jobs], data.quantity_unit)),
        "changeovers": changeovers,
        "closed": [_column(span) for span in lane.closed],
    }


def _column(values: Iterable[float | None]) -> list[float | None]:
    plain = values.tolist() if isinstance(values, np.ndarray) else values
    return [None if value is None else _short(value) for value in plain]


def _short(value: float) -> float:
    """Without the noise of binary fractions, so that equal times are equal and print briefly."""
    return int(value) if value.is_integer() and abs(value) < 2**53 else float(f"{value:.15g}")
