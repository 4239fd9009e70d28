"""Seeded random plants.

Demands, earliest starts, caps, least runs and forbidden changeovers are all fitted around a hidden
schedule, which therefore keeps them. Demands are drawn in *working time*, the time within shifts,
and put on the clock at the end.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from invmip._core.arrays import Ints, group_sums, merge_rows, running_sums
from invmip._core.forms.classes import CLASSES
from invmip._core.instance import Instance
from invmip._core.plant.hours import OpenHours, Span
from invmip._core.plant.plant import NONE
from invmip.experiments._hidden_schedule import (
    HiddenSchedule,
    Jobs,
    Machines,
    Shifts,
    draw_breaks,
    draw_campaigns,
    draw_paces,
    draw_schedule,
    steps,
)

Range = tuple[int, int]

FLOOR_FEATURES = {
    "tools": ("idle",),
    "setters": ("idle", "changeover-times"),
    "min-runs": (),
    "no-pauses": ("idle",),
    "hold-times": (),
    "safety-times": (),
    "families": ("changeover-times",),
    "forbidden": (),
}
"""Each with the features that it brings along."""
FEATURES = (
    "idle",
    "routes",
    "changeover-times",
    "changeover-costs",
    "breaks",
    "shifts",
    "earliest-starts",
    "caps",
    *FLOOR_FEATURES,
)
_SHOP = ("idle", "routes", "changeover-times", "changeover-costs", "shifts")
SHAPES = {
    "general": (),
    "lot-sizing": ("idle", "changeover-costs"),
    "press-shop": _SHOP,
    "moulding": (*_SHOP, "tools", "setters", "min-runs", "safety-times"),
    "dairy": (*_SHOP, "families", "hold-times", "no-pauses"),
}
"""By shape, the features that it has unless others are asked for."""

_SHOPS = ("press-shop", "moulding", "dairy")  # with one lot a product, and steady demand
_FAMILIES = 3
_MACHINES_FOR_A_SETTER = 3
_PACK = 20  # a shop's lots are this many times the drawn quantities, so that they divide
_DELIVERIES = 4  # for each job of a press shop; the other shops' jobs are packs, and get one


@dataclass(frozen=True)
class Recipe:
    """The checked arguments of ``generate``."""

    jobs: int
    products: int
    seed: int
    problem_class: str
    durations: Range
    quantities: Range
    weights: Range
    tightness: float
    feasible: bool | None
    extras: bool
    shape: str
    machines: int
    features: frozenset[str]
    load: float
    campaign: float


class Demands(NamedTuple):
    product: Ints
    time: Ints
    quantity: Ints


def generate_plant(recipe: Recipe) -> Instance:
    return Instance.from_dict(_Draw(recipe).to_dict())


class _Draw:
    """One plant. Each step uses what the steps before it have drawn."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self.has = recipe.features.__contains__
        self.random = np.random.RandomState(recipe.seed)
        self.is_shop = recipe.shape in _SHOPS
        self.jobs = self._jobs()
        self.weight = self._draw(recipe.weights, recipe.products)
        self.shifts = Shifts.fitting(recipe.durations[1]) if self.has("shifts") else Shifts()
        self.working = self.shifts.hours([])
        self.breaks = self._breaks() if self.has("breaks") else []
        self.setter_count = -(-recipe.machines // _MACHINES_FOR_A_SETTER)
        self.machines = self._machines()
        self.hold_time = self._lead("hold-times")
        self.safety_time = self._lead("safety-times")
        self.hidden = self._hidden()
        demands, self.stock = self._even_demands() if self.is_shop else self._orders()
        self.demands = self._on_the_clock(demands)

    def _draw(self, span: Range, count: int | tuple[int, int]) -> Ints:
        return self.random.randint(span[0], span[1] + 1, size=count, dtype=np.int64)

    def _lead(self, feature: str) -> Ints:
        """By product, a length of up to about one campaign."""
        if not self.has(feature):
            return np.zeros(self.recipe.products, dtype=np.int64)
        longest = int(self.recipe.campaign * self.jobs.duration.mean())
        return self._draw((1, longest), self.recipe.products)

    def _jobs(self) -> Jobs:
        recipe = self.recipe
        draw = self._draw
        count = recipe.jobs
        products = recipe.products
        share = 0.3 + self.random.rand(products)
        product = self.random.choice(products, count, p=share / share.sum()).astype(np.int64)
        product[:products] = np.arange(min(count, products))
        self.random.shuffle(product)
        equal_durations, equal_lots = CLASSES[recipe.problem_class]
        duration = draw(recipe.durations, count)
        quantity = draw(recipe.quantities, count)
        if equal_lots or self.is_shop:
            quantity = draw(recipe.quantities, products)[product]
        if self.is_shop:
            duration = draw(recipe.durations, products)[product]
            quantity = _PACK * quantity
        back = draw((0, recipe.durations[1] // 2 * recipe.extras), products)
        if equal_durations:
            duration = duration[:1].repeat(count)
            back = back[:1].repeat(products)
        return Jobs(product, duration, quantity, back)

    def _breaks(self) -> list[tuple[int, Span]]:
        work = self.jobs.duration.sum() / self.recipe.machines / self.recipe.load
        makespan = self.working.start(int(work))
        return draw_breaks(self.random, self.jobs, self.recipe.machines, makespan)

    def _by_pair(self, span: Range) -> Ints:
        """A value for each changeover.

        With families it depends on those, and is least within one. Otherwise, in a shop it
        depends on the die that goes in, and is halved between sister products.
        """
        products = self.recipe.products
        if self.has("families"):
            by_family = self._draw(span, (_FAMILIES, _FAMILIES))
            np.fill_diagonal(by_family, span[0])
            family = np.arange(products) % _FAMILIES
            values = by_family[family[:, None], family]
            np.fill_diagonal(values, 0)
            return values
        values = self._draw(span, (1 if self.is_shop else products, products))
        if self.is_shop:
            family = np.arange(products) // 2
            values = np.where(family[:, None] == family, (values + 1) // 2, values)
        np.fill_diagonal(values, 0)
        return values

    def _machines(self) -> Machines:
        count = self.recipe.machines
        products = self.recipe.products
        paces = [dict.fromkeys(range(count), Fraction(1))] * products
        if self.has("routes") and count > 1:
            paces = draw_paces(self.random, self.jobs, count)
        tool = [NONE] * products
        if self.has("tools"):  # every second pair of sister products shares one
            tool = [p - 1 if p % 4 == 1 else p for p in range(products)]
            paces = [_whole(paces[own], self.jobs, p) for p, own in enumerate(tool)]
        times = np.broadcast_to(np.int64(0), (products, products))
        if self.has("changeover-times"):
            times = self._by_pair((1, max(1, int(self.jobs.duration.mean()))))
        setups = [NONE] * count
        changes = self.has("changeover-times") or self.has("changeover-costs")
        if changes and self.recipe.shape != "lot-sizing":
            for machine in range(count):
                taken = {tool[setup] for setup in setups if setup != NONE} - {NONE}
                able = [p for p in range(products) if machine in paces[p]]
                own = [p for p in able if tool[p] not in taken] or [NONE]
                setups[machine] = own[self.random.randint(len(own))]
        hours = [
            self.shifts.hours([s for m, s in self.breaks if m in (NONE, machine)])
            for machine in range(count)
        ]
        times_by_machine = [times] * count
        if self.has("families") and count > 1:
            times_by_machine[0] = (times + 1) // 2
        return Machines(
            initial_product=setups,
            paces=paces,
            changeover_time=times_by_machine,
            hours=hours,
            tool=tool,
            setters=self.shifts.setters(self.setter_count) if self.has("setters") else None,
            may_pause=not self.has("no-pauses"),
        )

    def _hidden(self) -> HiddenSchedule:
        recipe = self.recipe
        campaigns = draw_campaigns(
            self.random, self.jobs.product, recipe.campaign, cyclic=self.is_shop
        )
        load = min(recipe.load, 1) if self.has("idle") else 1
        return draw_schedule(self.random, self.jobs, self.machines, campaigns, load)

    def _releases(self) -> Ints:
        """By job, the working time from which its output may be demanded.

        Machines that may not idle meet a load below 1 by working ahead.
        """
        worked = np.array([self.working.machine_time(t) for t in self.hidden.completion.tolist()])
        if self.has("idle") or self.recipe.load >= 1:
            return worked
        return np.ceil(worked / self.recipe.load).astype(np.int64)

    def _orders(self) -> tuple[Demands, Ints]:
        """One or two demands after each job, and the initial stock that they need: none."""
        recipe = self.recipe
        jobs = self.jobs
        rand = self.random.rand
        releases = np.tile(self._releases(), 2)
        is_split = rand(recipe.jobs) < 0.5
        part = np.where(is_split, rand(recipe.jobs) * jobs.quantity, 0).astype(np.int64)
        rest = jobs.quantity - part
        if recipe.extras and recipe.feasible is not False:
            part[rand(recipe.jobs) < 0.2] = 0  # which leaves a surplus
        room = np.minimum((1 - recipe.tightness) * releases.max(), releases.max() - releases)
        time = releases + np.rint(rand(len(room)) * room).astype(np.int64)
        demands = Demands(np.tile(jobs.product, 2), time, np.concatenate([part, rest]))
        return demands, np.zeros(recipe.products, dtype=np.int64)

    def _even_demands(self) -> tuple[Demands, Ints]:
        """Deliveries at a steady rate until all is used, and the initial stock that they need."""
        recipe = self.recipe
        jobs = self.jobs
        releases = self._releases()
        count = -(-recipe.jobs // recipe.products)
        if recipe.shape == "press-shop":
            count *= _DELIVERIES
        makespan = int(releases.max())
        rounds = np.arange(1, 3 * count + 1)
        times = -(-rounds * makespan // count)
        stock = np.zeros(recipe.products, dtype=np.int64)
        parts = []
        for product in np.unique(jobs.product):
            own = np.sort(releases[jobs.product == product])
            lot = int(jobs.quantity[jobs.product == product][0])
            due = rounds * (lot * len(own)) // count
            short = (due - lot * np.searchsorted(own, times, side="right"))[:count].max()
            stock[product] = short + int((1 - recipe.tightness) * lot)
            due = np.minimum(due, stock[product] + lot * len(own))
            parts.append((np.full(len(times), product), times, np.diff(due, prepend=0)))
        return Demands(*map(np.concatenate, zip(*parts, strict=True))), stock

    def _on_the_clock(self, demands: Demands) -> Demands:
        """Unless the plant is to be feasible, all demands first move forward in proportion.

        They move as far as the time by which the machines cannot have run every job. Without a
        surplus, that is infeasible. For ``feasible=None`` they move a random part of that way.
        """
        product, time, quantity = (column[demands.quantity > 0] for column in demands)
        moments = time.tolist()
        if self.recipe.feasible is not True:
            last = max(moments)
            end = min(last, self._too_early())
            if self.recipe.feasible is None:
                end += int(self.random.rand() * (last - end + 1))
            moments = [-(-moment * end // last) for moment in moments]
        clock = np.array([_moment(self.working, worked) for worked in moments], dtype=np.int64)
        clock += (self.hold_time + self.safety_time)[product]  # which leaves the jobs' deadlines
        return Demands(*merge_rows(product, clock, quantity))

    def _too_early(self) -> int:
        """The last working time at which the jobs exceed the machines' time by the load, or 1."""
        work = Fraction(int(self.jobs.duration.sum())) / Fraction(max(self.recipe.load, 1))
        return -(-work // self.recipe.machines) - 1  # no pace is below 1

    def _caps(self) -> Ints:
        """By product, a little above the most stock that the hidden schedule holds."""
        jobs = self.jobs
        demands = self.demands
        product, _, change = merge_rows(
            np.concatenate([jobs.product, demands.product]),
            np.concatenate([self.hidden.completion + self.hold_time[jobs.product], demands.time]),
            np.concatenate([jobs.quantity, -demands.quantity]),
        )
        rise = np.zeros(self.recipe.products, dtype=np.int64)
        np.maximum.at(rise, product, running_sums(product, change))
        room = 1 + (1 - self.recipe.tightness) * self.random.rand(len(rise))
        return self.stock + np.maximum(rise, (rise * room).astype(np.int64))

    def _least_runs(self) -> Ints:
        """By product, a share of its shortest hidden run."""
        runs: list[list[int]] = [[] for _ in range(self.recipe.products)]
        for job, before, product, follows_at_once in steps(self.hidden, self.jobs, self.machines):
            if before != product or not follows_at_once:
                runs[product].append(0)
            runs[product][-1] += int(self.jobs.quantity[job])
        shortest = np.array([min(own, default=0) for own in runs])
        return (shortest * (1 + self.recipe.tightness) / 2).astype(np.int64)

    def _forbidden(self) -> set[tuple[int, int]]:
        """About a quarter of the changeovers that the hidden schedule does without."""
        products = self.recipe.products
        chosen = self.random.rand(products, products) < 0.25
        np.fill_diagonal(chosen, False)
        for _, before, product, _ in steps(self.hidden, self.jobs, self.machines):
            if before != NONE:
                chosen[before, product] = False
        return {(before, after) for before, after in np.argwhere(chosen).tolist()}

    def _changeover_costs(self) -> Ints:
        """Costs at which the economic lot is about one campaign long.

        A product whose jobs are needed an interval apart, in campaigns of k, pays for each job
        cost ÷ k + holding × (k − 1) ÷ 2, where holding = weight × quantity × interval. That is
        least at cost = holding × k² ÷ 2.
        """
        jobs = self.jobs
        recipe = self.recipe
        counts = group_sums(jobs.product, np.ones_like(jobs.product), recipe.products)
        interval = self.hidden.completion.max() / counts[jobs.product]
        holding = (interval * jobs.quantity * self.weight[jobs.product]).mean()
        cost = min(holding * recipe.campaign**2 / 2, 1e15)
        return self._by_pair((max(1, int(cost / 2)), max(2, int(cost * 3 / 2))))

    def to_dict(self) -> dict[str, Any]:
        recipe = self.recipe
        shape = recipe.problem_class if recipe.shape == "general" else recipe.shape
        by_time = np.argsort(self.demands.time, kind="stable")
        product, time, quantity = (column[by_time] for column in self.demands)
        return {
            "name": f"{shape}-n{recipe.jobs}-p{recipe.products}-m{recipe.machines}-s{recipe.seed}",
            "idle": self.has("idle"),
            "products": self._product_rows(),
            "jobs": self._job_rows(),
            "demands": _rows(product=_names("P", product), time=time, quantity=quantity),
            "changeovers": self._changeover_rows(),
            **self._machine_tables(),
            **self.shifts.to_dict(),
        }

    def _product_rows(self) -> list[dict[str, Any]]:
        recipe = self.recipe
        count = self.recipe.products
        family = np.arange(count) % _FAMILIES
        safety = self._draw((0, int(self.jobs.quantity.max()) // 2 * recipe.extras), count)
        return _rows(
            product=_names("P", range(count)),
            weight=self.weight,
            initial_stock=safety + self.stock,
            safety_stock=safety,
            return_time=self.jobs.return_time,
            max_stock=safety + self._caps() if self.has("caps") else [None] * count,
            late_weight=self._draw((1, 3 if recipe.extras else 1), count),
            family=_names("F", family if self.has("families") else [NONE] * count),
            tool=_names("T", self.machines.tool),
            min_run=self._least_runs() if self.has("min-runs") else [0] * count,
            may_pause=[self.machines.may_pause] * count,
            hold_time=self.hold_time,
            safety_time=self.safety_time,
        )

    def _job_rows(self) -> list[dict[str, Any]]:
        recipe = self.recipe
        jobs = self.jobs
        hidden = self.hidden
        rand = self.random.rand
        lead = rand(recipe.jobs) * (1 - recipe.tightness) * hidden.completion.max()
        earliest = np.maximum(hidden.start - lead.astype(np.int64), 0)
        waits = (rand(recipe.jobs) < 0.5) & self.has("earliest-starts")
        may_tie = recipe.extras and self.has("routes") and recipe.machines > 1
        tied = (rand(recipe.jobs) < 0.2) & may_tie
        return _rows(
            job=_names("j", range(recipe.jobs)),
            product=_names("P", jobs.product),
            duration=jobs.duration,
            quantity=jobs.quantity,
            earliest_start=earliest * waits,
            machine=_names("M", np.where(tied, hidden.machine, NONE)),
        )

    def _changeover_rows(self) -> list[dict[str, Any]]:
        time = self.machines.changeover_time[-1]
        cost = self._changeover_costs() if self.has("changeover-costs") else 0 * time
        forbidden = sorted(self._forbidden()) if self.has("forbidden") else []
        rows = {}  # by machine and pair, so that a forbidden one replaces its row
        prefix = "F" if self.has("families") else "P"
        tables: dict[str | None, Ints] = {None: time}
        if self.machines.changeover_time[0] is not time:
            tables["M1"] = self.machines.changeover_time[0]
        for machine, times in tables.items():
            for pair in np.argwhere(times + cost).tolist():
                named = [p % _FAMILIES for p in pair] if self.has("families") else pair
                values = {"time": int(times[*pair]), "cost": int(cost[*pair])}
                rows[machine, *_names(prefix, named)] = values
            for products in forbidden:
                rows[machine, *_names("P", products)] = {"forbidden": True}
        return [{"machine": m, "from": a, "to": b, **row} for (m, a, b), row in rows.items()]

    def _machine_tables(self) -> dict[str, Any]:
        count = self.recipe.machines
        setups = self.machines.initial_product
        names = _names("M", range(count))
        tables: dict[str, Any] = {
            "breaks": [
                {"start": start, "end": end, "machine": None if machine == NONE else names[machine]}
                for machine, (start, end) in self.breaks
            ]
        }
        if self.has("setters"):
            tables["setters"] = self.shifts.setter_rows(self.setter_count)
        if count > 1 or setups != [NONE]:
            tables["machines"] = _rows(machine=names, initial_product=_names("P", setups))
        if count > 1 and self.has("routes"):
            tables["routes"] = [
                {"product": f"P{product + 1}", "machine": names[machine], "pace": float(pace)}
                for product, paces in enumerate(self.machines.paces)
                for machine, pace in sorted(paces.items())
            ]
        return tables


def _whole(paces: dict[int, Fraction], jobs: Jobs, product: int) -> dict[int, Fraction]:
    """The paces, rounded up if they would not leave each of the product's durations whole."""
    if (jobs.duration[jobs.product == product] % 2).any():
        return {machine: Fraction(math.ceil(pace)) for machine, pace in paces.items()}
    return paces


def _moment(hours: OpenHours, worked: int) -> int:
    return hours.end(worked) if worked else 0


def _names(prefix: str, numbers: Any) -> list[str | None]:
    return [None if number == NONE else f"{prefix}{number + 1}" for number in numbers]


def _rows(**columns: Any) -> list[dict[str, Any]]:
    lists = [c.tolist() if isinstance(c, np.ndarray) else c for c in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]
