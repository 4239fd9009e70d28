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
from invmip._advice.words import Words
from invmip._core.check.evaluation import Evaluation
from invmip._core.data.calendar import SECOND, Calendar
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
    picture = svg_text(draw(scene))
    data = chart_data(scene)
    shown = left_out(scene, len(data["curves"]), len(data["lanes"]))
    return Chart(picture[picture.index("<svg") :], data, _script(), shown)


@cache
def _script() -> str:
    folder = files("invmip._report") / "templates" / "chart"
    parts = "\n".join((folder / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    return f'"use strict";\n{{\n{parts}}}\n'


def chart_data(scene: Scene) -> dict[str, Any]:
    """All that the script shows, in the user's units. Products are named by their index."""
    data = scene.instance._data
    shown = curves(scene, MOST_ROWS)
    colours = {curve.index: colour(rank) for rank, curve in enumerate(shown)}
    orders = _orders(scene)
    changeovers = _changeovers(scene)
    return {
        "end": _short(scene.end),
        "horizon": _short(scene.horizon),
        "finest": float(scene.step),
        "calendar": _calendar(scene.instance._clock.calendar),
        "names": [printable(name) for name in data.products],
        "colours": [colours.get(product, OTHER_COLOUR) for product in range(len(data.products))],
        "peak": _peak(scene),
        "curves": [_curve(curve) | {"orders": orders[curve.index]} for curve in shown],
        "lanes": [_lane(scene, lane, changeovers) for lane in lanes(scene, MOST_ROWS)],
    }


def _calendar(calendar: Calendar | None) -> dict[str, Any] | None:
    """In milliseconds, with the plant's clock taken for UTC, which has no summer time."""
    if calendar is None:
        return None
    return {
        "start": (calendar.start.replace(tzinfo=None) - datetime(1970, 1, 1)) / SECOND * 1000,
        "unit": calendar.unit // SECOND * 1000,
        "zone": calendar.start.tzname(),
    }


def _peak(scene: Scene) -> list[float] | None:
    peak = None if scene.check is None else scene.check._peak_at
    if peak is None:
        return None
    product = scene.instance._data.products.index(peak.product)
    return [product, _short(scene.time(peak.time)), peak.quantity]


def _orders(scene: Scene) -> dict[int, list[tuple[float, str]]]:
    """By product, the time and the number of each order that has one."""
    data = scene.instance._data
    times = floats(data.demand_time, scene.step).tolist()
    found = defaultdict(list)
    for row, order in enumerate(scene.instance._orders or ()):
        if order and data.demand_quantity[row]:
            found[int(data.demand_product[row])].append((_short(times[row]), printable(order)))
    return found


def _changeovers(scene: Scene) -> dict[int, list[float | None]]:
    """By the position of its job: the product before, start, end, work and cost."""
    words = Words(scene.instance)
    found = {}
    for one in [] if scene.check is None else scene.check._log.changeovers:
        times = [float(count * scene.step) for count in (one.start, one.end, one.time)]
        cost = float(words.exact(Objective.TOTAL, one.cost))
        found[one.position] = [one.product_before, *_column([*times, cost])]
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


def _lane(scene: Scene, lane: Lane, changeovers: dict[int, list[float | None]]) -> dict[str, Any]:
    assert scene.check is not None
    data = scene.instance._data
    log = scene.check._log
    return {
        "name": printable(lane.name),
        "jobs": [printable(job) for job in lane.jobs],
        "products": lane.products.tolist(),
        "starts": _column(lane.work[:, 0]),
        "ends": _column(lane.work[:, 1]),
        "free": _column(floats(log.free[lane.positions], scene.step)),
        "work": _column(floats(log.work[lane.positions], scene.step)),
        "quantities": _column(floats(data.quantity[log.job[lane.positions]], data.quantity_unit)),
        "changeovers": [
            [index, *changeovers[position]]
            for index, position in enumerate(lane.positions.tolist())
            if position in changeovers
        ],
        "closed": [_column(span) for span in lane.closed],
    }


def _column(values: Iterable[float | None]) -> list[float | None]:
    plain = values.tolist() if isinstance(values, np.ndarray) else values
    return [None if value is None else _short(value) for value in plain]


def _short(value: float) -> float:
    """Without the noise of binary fractions, so that equal times are equal and print briefly."""
    return int(value) if value.is_integer() and abs(value) < 2**53 else float(f"{value:.15g}")
