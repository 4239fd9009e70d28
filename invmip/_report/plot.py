"""A Gantt chart above each product's stock. Its rows are the products, or a plant's machines.

Sizes are in inches, and the axes are placed by hand: a layout engine takes seconds for 30 of them.
"""

from datetime import UTC, datetime
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.dates import AutoDateLocator, WeekdayLocator, num2date
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import TICKDOWN
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from invmip._advice.explanation import Explanation
from invmip._core.data.calendar import elapsed
from invmip._core.instance import Instance
from invmip._core.run.outcome import Outcome
from invmip._core.text import number, printable
from invmip._report.canvas import Lettering, Picture
from invmip._report.curves import OTHER_COLOUR, Curve, Floats, Scene, colour, curves, left_out
from invmip._report.lanes import Lane, lanes, longest_open
from invmip._report.text import headline

MOST_PRODUCTS = 40
MOST_MACHINES = 60

_WIDTH = 10.0
_RIGHT = 0.7
_TOP = 0.95
_BOTTOM = 0.75
_NAMES = 2.6  # the most width that a row's name gets
_CROWD = 2000  # more shapes than this become pixels in a vector file
_ROOM = 0.16  # what a demand's triangle needs to itself, on average
_INK = "#222222"
_FAINT = "#e4e4e4"
_PEAK = "#c1121f"
_CLASH = "#6a1b9a"
_RETURN = "#b5b5b5"
_CLOSED = "#e2e2e2"
_HORIZON: dict[str, Any] = {"color": _INK, "linestyle": "-.", "linewidth": 0.8}
_BACKLOG: dict[str, Any] = {"color": _PEAK, "alpha": 0.55, "linewidth": 0}
_DIP: dict[str, Any] = {"color": "#e08a00", "alpha": 0.6, "linewidth": 0}
_KEY: dict[str, Any] = {
    "frameon": False,
    "fontsize": 8,
    "labelcolor": _INK,
    "columnspacing": 1,
    "handletextpad": 0.4,
}
_LINES: dict[str, dict[str, Any]] = {
    "demand": {"color": _INK, "marker": "v", "markersize": 4, "linestyle": "none"},
    "late": {"color": _PEAK, "marker": "v", "markersize": 6, "linestyle": "none"},
    "clash": {"color": _CLASH, "marker": "D", "markersize": 5, "linestyle": "none"},
    "peak": {"color": _PEAK, "marker": "o", "markersize": 6, "linestyle": "none"},
    "safety stock": {"color": _INK, "linestyle": "--", "linewidth": 0.8},
    "with safety time": {"color": _INK, "linestyle": ":", "linewidth": 0.8},
    "storage cap": {"color": _PEAK, "linestyle": ":", "linewidth": 1.1},
}


def plot(result: Outcome, clash: Explanation | None = None) -> Figure:
    return draw(Scene(result.instance, result.evaluation, clash), headline(result))


def draw(scene: Scene, verdict: str = "") -> Figure:
    """With a verdict, the picture has the instance's name and the verdict as its title."""
    return _Drawing(scene, verdict).figure


class _Drawing:
    def __init__(self, scene: Scene, verdict: str) -> None:
        self.scene = scene
        self.end = scene.end
        self.horizon = scene.horizon
        instance = scene.instance
        check = scene.check
        data = instance._data
        self.curves = curves(scene, MOST_PRODUCTS)
        self.scheduled = check is not None
        self.colours = {curve.index: colour(rank) for rank, curve in enumerate(self.curves)}
        is_plant = data.plant.features or data.plant.machines
        self.lanes = lanes(scene, MOST_MACHINES) if is_plant else []
        rows: list[Curve | Lane] = [*self.curves, *self.lanes]
        self.letters = Lettering([instance.name, *data.products, *data.jobs, *data.plant.machines])
        self.names = {row.name: self.letters.fitted(row.name, 9, _NAMES) for row in rows}
        written = [*self.names.values(), *(curve.fault for curve in self.curves if curve.fault)]
        self.left = 0.3 + max([0.3, *(self.letters.width(n, 9) for n in written)])
        self.width = _WIDTH - self.left - _RIGHT
        self.ticks, self.labels, self.unit = time_ticks(instance, self.end)
        self.key: dict[str, Any] = {}

        count = max(len(self.curves), 1)
        panel = float(np.clip(4.5 / count, 0.42, 1.05))
        gap = 0.1
        head = _TOP if verdict else 0.6
        gantt = count * float(np.clip(2.4 / count, 0.17, 0.32))
        if self.lanes:
            gantt = len(self.lanes) * float(np.clip(3 / len(self.lanes), 0.22, 0.5))
            head += 0.1  # for their key
        top = head + gantt + 0.75 if self.scheduled else head
        self.height = top + count * (panel + gap) + _BOTTOM
        self.figure = Picture(figsize=(_WIDTH, self.height), facecolor="white")
        self.figure.set_layout_engine("none")
        if self.lanes:
            self._machines(self._axes(head, gantt, "Machines", labelled=True))
        elif self.scheduled:
            self._gantt(self._axes(head, gantt, "Jobs", labelled=True))
        first_title = "Stock" if self.scheduled else "Demand"
        for row, curve in enumerate(self.curves):
            title = "" if row else first_title
            axes = self._axes(top + row * (panel + gap), panel, title, labelled=row == count - 1)
            self._name(axes, curve.name, 0.5, curve.fault)
            self._stock(axes, curve, panel)
            if row == count - 1:
                axes.set_xlabel(self.unit, color=_INK, **self.letters.style(9))
        if verdict:
            self._text(self.letters.fitted(instance.name or "Plan", 12, 4.5), 12, 0.28)
            self._text(verdict, 8.5 * min(1, 9.6 / self.letters.width(verdict, 8.5)), 0.6)
        self._legend()

    def _axes(self, top: float, height: float, title: str, labelled: bool) -> Axes:
        bottom = 1 - (top + height) / self.height
        axes = self.figure.add_axes(
            (self.left / _WIDTH, bottom, self.width / _WIDTH, height / self.height),
            facecolor="white",
        )
        margin = self.end * 0.008
        axes.set_xlim(-margin, self.end + margin)
        axes.grid(False)
        axes.spines[["top", "left", "right"]].set_visible(False)
        axes.spines["bottom"].set_color("#999999")
        axes.tick_params(labelsize=8, length=2, color="#999999", labelcolor=_INK)
        # One collection draws the grid: each tick of Matplotlib is five artists.
        axes.vlines(
            self.ticks, 0, 1, _FAINT, lw=0.6, transform=axes.get_xaxis_transform(), zorder=0
        )
        if self.horizon < self.end:
            axes.axvline(self.horizon, label="horizon", zorder=5, **_HORIZON)
        axes.set_xticks(self.ticks if labelled else [], self.labels if labelled else [])
        if title:
            style = self.letters.style(9)
            axes.set_title(title, loc="left", y=1, pad=4, color=_INK, weight="bold", **style)
        return axes

    def _name(self, axes: Axes, name: str, y: float, fault: str = "") -> None:
        place: dict[str, Any] = {"ha": "right", "va": "center", "transform": axes.transAxes}
        axes.text(-0.01, y, self.names[name], color=_INK, **place, **self.letters.style(9))
        if fault:
            below: dict[str, Any] = {"ha": "right", "va": "top", "textcoords": "offset points"}
            below |= {"xycoords": "axes fraction", "color": _CLASH}
            axes.annotate(fault, (-0.01, y), (0, -6), **below, **self.letters.style(7))

    def _rows(self, axes: Axes, names: list[str]) -> None:
        """Lays out the rows of a Gantt chart."""
        axes.set_ylim(max(len(names), 1) - 0.5, -0.5)
        axes.set_yticks([])
        axes.hlines(np.arange(len(names)), 0, self.end, _FAINT, lw=0.6, zorder=0)
        for row, name in enumerate(names):
            self._name(axes, name, 1 - (row + 0.5) / len(names))

    def _gantt(self, axes: Axes) -> None:
        self._rows(axes, [curve.name for curve in self.curves])
        crowded = sum(len(curve.jobs) for curve in self.curves) > _CROWD
        for row, curve in enumerate(self.curves):
            work = np.stack([curve.starts, curve.completions], axis=1)
            self._jobs(axes, row, work, [self.colours[curve.index]] * len(work), crowded)
            if curve.return_time and curve.jobs:
                back = curve.completions[:, None] + [0, curve.return_time]
                _bars(axes, back, row, 0.15, color=_RETURN, lw=0, rasterized=crowded)
                self.key["return time"] = Patch(color=_RETURN)
            for job in self._wide(work):
                self._label(axes, row, *work[job], curve.jobs[job])

    def _machines(self, axes: Axes) -> None:
        self._rows(axes, [lane.name for lane in self.lanes])
        crowded = sum(len(lane.runs) + len(lane.closed) for lane in self.lanes) > _CROWD
        products = self.scene.instance._data.products
        key: dict[str, Any] = {}
        for row, lane in enumerate(self.lanes):
            colours = [self.colours.get(run.product, OTHER_COLOUR) for run in lane.runs]
            self._jobs(axes, row, lane.work, colours, crowded)
            # The outline shows a changeover that takes no time. It thins as they crowd the lane.
            outline = min(0.8, 40 / max(len(lane.changeovers), 1))
            layers: list[tuple[str, Floats, float, dict[str, Any]]] = [
                ("changeover", lane.changeovers, 0.2, {"color": _INK, "lw": outline}),
                ("return time", lane.returns, 0.12, {"color": _RETURN, "lw": 0}),
                # On top, so that work which pauses shows faintly through the closed hours.
                ("closed", lane.closed, 0.5, {"color": _CLOSED, "lw": 0, "alpha": 0.9}),
            ]
            for label, spans, half, style in layers:
                if len(spans):
                    _bars(axes, spans, row, half, label=label, rasterized=crowded, **style)
                    key[label] = Patch(**style)
            if OTHER_COLOUR in colours:
                key["other products"] = Patch(color=OTHER_COLOUR)
            for index in self._wide(lane.work):
                run = lane.runs[index]
                names = [products[run.product]]
                if len(run.positions) == 1:
                    names.insert(0, run.name)
                self._label(axes, row, *longest_open(lane, *lane.work[index]), *names)
        if self.horizon < self.end:
            key["horizon"] = Line2D([], [], **_HORIZON)
        if key:
            place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1)}
            axes.legend(key.values(), key, ncols=len(key), borderaxespad=0, **place, **_KEY)

    def _jobs(self, axes: Axes, row: int, work: Floats, colours: list[str], crowded: bool) -> None:
        wide = np.diff(work).ravel() * self.width / self.end > 0.04
        edges = np.where(wide, "white", colours).tolist() if colours else "white"
        style = {"facecolors": colours, "edgecolors": edges, "linewidths": 0.6}
        _bars(axes, work, row, 0.42, label="jobs", rasterized=crowded, **style)

    def _wide(self, work: Floats) -> list[int]:
        """The jobs whose bars might hold a name."""
        return np.flatnonzero(np.diff(work).ravel() * self.width / self.end > 0.12).tolist()

    def _label(self, axes: Axes, row: int, left: float, right: float, *names: str) -> None:
        """Writes the first of the names that fits between two times."""
        room = (right - left) * self.width / self.end - 0.03
        for name in map(printable, names):
            if len(name) < 200 and self.letters.width(name, 7) < room:
                place: dict[str, Any] = {"ha": "center", "va": "center", "color": "black"}
                axes.text((left + right) / 2, row, name, **place, **self.letters.style(7))
                return

    def _stock(self, axes: Axes, curve: Curve, inches: float) -> None:
        colour = self.colours[curve.index]
        crowded = len(curve.times) + len(curve.demands) > _CROWD / 4
        tips = curve.demands
        if self.scheduled:
            shape: dict[str, Any] = {"color": colour, "rasterized": crowded}
            held = np.maximum(curve.stock, 0)
            axes.fill_between(curve.times, held, step="post", alpha=0.3, lw=0, **shape)
            self._shortages(axes, curve, crowded)
            axes.step(curve.times, curve.stock, where="post", lw=0.6 if crowded else 1.3, **shape)
            tips = curve.stock_at(curve.demand_times)
            for label, level, until in (
                ("safety stock", curve.safety_stock or None, self.end),
                ("storage cap", curve.max_stock, self.horizon),
            ):
                if level is not None:
                    self._line(axes, label, [0, until], [level, level])
        else:
            thickness = float(np.clip(self.width * 36 / max(len(tips), 1), 0.4, 2))
            axes.vlines(curve.demand_times, 0, tips, colour, lw=thickness, rasterized=crowded)
        self._marks(axes, "demand", curve.demand_times, tips)
        if curve.late:
            due = np.array([late.time for late in curve.late])
            self._marks(axes, "late", due, curve.stock_at(due))
        if curve.clashes:
            times = [clash.time for clash in curve.clashes]
            axes.axvspan(0, times[-1], color=_CLASH, alpha=0.08, lw=0, zorder=0)
            place = axes.get_xaxis_transform()
            axes.vlines(times, 0, 0.85, _CLASH, lw=1, transform=place)
            self._line(axes, "clash", times, [0.85] * len(times), transform=place)
        high = max(curve.stock.max(initial=0), tips.max(initial=0))
        if self.scheduled:
            high = max(high, curve.max_stock or 0, curve.wanted.max())
        high = high or curve.demands.max(initial=1)
        low = curve.stock.min(initial=0)
        axes.set_ylim(1.06 * low, high + (high - low) * self._peak(axes, curve) / inches)
        if low < 0:
            axes.spines["bottom"].set_color(_FAINT)
            axes.axhline(0, color="#999999", lw=0.8, zorder=1)
        bins = 3 if inches > 0.6 else 2
        locator = MaxNLocator(bins, steps=[1, 2, 5, 10], integer=high - low >= 3)
        levels = [y for y in locator.tick_values(low, high) if low <= y <= high]
        if len(levels) < 2:
            levels = [low, high]
        axes.yaxis.tick_right()
        axes.set_yticks(levels, [f"{level:.6g}" for level in levels], fontsize=7)

    def _shortages(self, axes: Axes, curve: Curve, crowded: bool) -> None:
        steps: dict[str, Any] = {"step": "post", "rasterized": crowded}
        if curve.backlog:
            below = np.minimum(curve.stock, 0)
            axes.fill_between(curve.times, below, label="backlog", **steps, **_BACKLOG)
            self.key["backlog"] = Patch(**_BACKLOG)
        if curve.buffer_shortfall:
            label = "buffer shortfall"
            axes.fill_between(curve.times, curve.buffer, curve.wanted, label=label, **steps, **_DIP)
            self.key[label] = Patch(**_DIP)
        if curve.has_safety_time:
            line: dict[str, Any] = {"drawstyle": "steps-post", "rasterized": crowded}
            self._line(axes, "with safety time", curve.times, curve.wanted, **line)

    def _marks(self, axes: Axes, label: str, times: Floats, levels: Floats) -> None:
        """Triangles on the curve. Where they would hide it, thin ticks below the panel instead."""
        if not len(times):
            return
        gaps = np.diff(times) * self.width / self.end
        if len(times) < 8 or np.median(gaps) >= _ROOM:
            self._line(axes, label, times, levels)
            return
        # Ticks closer than a line is wide could not be told apart, so one stands for them all.
        _, first = np.unique(np.floor(times * self.width / self.end / 0.02), return_index=True)
        style: dict[str, Any] = _LINES[label] | {"marker": TICKDOWN, "markersize": 3}
        style["markeredgewidth"] = 1.2 if label == "late" else 0.4
        place: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        place["rasterized"] = len(first) > _CROWD / 20
        axes.plot(times[first], np.zeros(len(first)), label=label, **place, **style)
        name = "often late" if label == "late" else "frequent demand"
        style |= {"marker": "|", "markersize": 6}
        self.key[name] = Line2D([], [], **style)

    def _peak(self, axes: Axes, curve: Curve) -> float:
        """Marks the peak if this product has it. Returns the room to leave above the stock."""
        check = self.scene.check
        if check is None or (peak := check._peak_at) is None or peak.product != curve.name:
            return 0.06
        time = self.scene.time(peak.time)
        self._line(axes, "peak", [time], [peak.quantity])
        text = f"peak {number(peak.quantity)}"
        if curve.weight != 1:
            text += f" × weight {number(curve.weight)} = {number(check.max)}"
        late = time > self.end / 2
        axes.annotate(
            text,
            (time, peak.quantity),
            (-5 if late else 5, 3),
            textcoords="offset points",
            ha="right" if late else "left",
            color=_PEAK,
            **self.letters.style(8),
        )
        return 0.2

    def _line(self, axes: Axes, label: str, x: Any, y: Any, **more: Any) -> None:
        style: dict[str, Any] = _LINES[label] | more
        axes.plot(x, y, label=label, clip_on=False, zorder=4, markeredgewidth=0, **style)
        self.key[label] = Line2D([], [], **_LINES[label])

    def _text(self, text: str, size: float, top: float) -> None:
        self.figure.text(0.015, 1 - top / self.height, text, color=_INK, **self.letters.style(size))

    def _legend(self) -> None:
        if shown := left_out(self.scene, len(self.curves), len(self.lanes)):
            self._text(shown, 8.5, self.height - 0.1)
        if self.key:
            count = len(self.key) if len(self.key) <= 4 else (len(self.key) + 1) // 2
            self.figure.legend(self.key.values(), self.key, loc="upper right", ncols=count, **_KEY)


def _bars(axes: Axes, spans: Floats, row: int, half: float, **style: Any) -> None:
    """Draws each span as a bar that reaches ``half`` above and below its row."""
    x = spans[:, [0, 1, 1, 0]]
    y = np.broadcast_to(row + half * np.array([-1, -1, 1, 1]), x.shape)
    axes.add_collection(PolyCollection(list(np.stack([x, y], axis=2)), **style), autolim=False)


def time_ticks(instance: Instance, end: float) -> tuple[list[float], list[str], str]:
    """The ticks, their labels and the axis' title. With a calendar, ticks are at round dates."""
    calendar = instance._clock.calendar
    title = "time"
    if calendar is not None:
        title = f"time 0 is {calendar.text(0)}; one unit of time is {calendar.span(1)}"
        first = calendar.date(0).replace(tzinfo=None)
        last = calendar.date(end).replace(tzinfo=None)
        # Matplotlib looks a few ticks past either end, which must be dates too.
        if (last - first).total_seconds() >= 10 and first.year > 1000 and last.year < 5000:
            dates = _round_dates(first, last)
            # Of an hour that the clock skips, a tick would lie on a later one.
            by_time = {elapsed(calendar.start, date) / calendar.unit: date for date in dates}
            return list(by_time), _labels(list(by_time.values())), title
    rounded = MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(0, end)
    ticks = [float(tick) for tick in rounded if 0 <= tick <= end * (1 + 1e-9)]
    return ticks, [f"{tick:.8g}" for tick in ticks], title


def _round_dates(first: datetime, last: datetime) -> list[datetime]:
    limits = first.replace(tzinfo=UTC), last.replace(tzinfo=UTC)
    locator = WeekdayLocator(0, tz=UTC)  # Mondays
    if not 21 <= (last - first).days < 63:
        any_dates = AutoDateLocator(UTC, minticks=4, maxticks=10, interval_multiples=True)
        locator = any_dates.get_locator(*limits)
    dates = [num2date(day, UTC).replace(tzinfo=None) for day in locator.tick_values(*limits)]
    return [date for date in dates if first <= date <= last]


def _labels(dates: list[datetime]) -> list[str]:
    """The time of day, unless all are at midnight, and below it the day where that changes."""
    clock = "%H:%M:%S" if any(date.second for date in dates) else "%H:%M"
    has_times = any(date.hour or date.minute or date.second for date in dates)
    labels = []
    previous = None
    for date in dates:
        lines = [date.strftime(clock)] if has_times else []
        if date.date() != previous:
            lines.append(date.date().isoformat())
        labels.append("\n".join(lines))
        previous = date.date()
    return labels
