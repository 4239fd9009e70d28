"""Why an instance has no schedule, and what would give it one."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from invmip._advice.overload import Needs, Overload, first_overload, needs_of
from invmip._advice.questions import Answer, Oracle, fewest, least
from invmip._advice.rounding import rounding_as_cause
from invmip._advice.words import Words, listed
from invmip._core.arrays import Ints, exact_sum
from invmip._core.check.machine_log import machine_log
from invmip._core.copies import HandsOutCopies
from invmip._core.decimals import Number
from invmip._core.errors import raise_problems, range_problems
from invmip._core.forms.plant_problem import plant_problem
from invmip._core.forms.scaled import Scaled
from invmip._core.forms.schedule import Schedule
from invmip._core.instance import Instance, require_instance
from invmip._core.lists.rows import Rows
from invmip._core.lists.timing import timed
from invmip._core.objectives import Objective
from invmip._core.plant.plant import NONE
from invmip._core.run.outcome import Outcome, Status

_ALLOW_SHORTAGES = (
    "The objectives late and late-then-total allow shortages, and look for the least late plan."
)


@dataclass(frozen=True, kw_only=True)
class Explanation(HandsOutCopies):
    """The reason why there is no schedule. Printing it gives a few plain sentences."""

    cause: str
    """``supply``, ``machine``, ``fixed``, ``caps``, or ``unknown`` if unproven."""
    text: str = field(repr=False)
    products: list[str] = field(default_factory=list)
    """The products involved."""
    demands: list[dict[str, Any]] = field(default_factory=list)
    """Rows that cannot all be met. Each sums its product's demands since the row before."""
    missing: dict[str, Number] = field(default_factory=dict)
    """By product, the quantity that no order can supply."""
    head_start: Number | None = None
    """Starting the machine this much earlier meets every demand, storage caps aside.

    None where breaks, shifts, earliest starts or fixed starts tie the plan to the clock.
    """
    head_start_bound: Number | None = None
    """Any head start below this is proven to fail. It equals ``head_start`` if that is least."""

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __str__(self) -> str:
        return self.text


def explain(
    instance: Instance | Outcome,
    time_limit: float | None = 10,
    *,
    fixed: Rows | None = None,
) -> Explanation | None:
    """Why no sequence is feasible; None if one is.

    It speaks of the instance, so it is None too where only a model's added constraints clash.

    Args:
        instance: an instance, or its result, whose proof of infeasibility is then not repeated.
            If the result's objective allows shortages, they are not a reason.
        time_limit: wall seconds. With less time the explanation is longer, or says what is open.
        fixed: jobs that stay at the front, as for ``solve``; by default those of a result.
    """
    refuted = own_model = allows_shortage = False
    prefix = None
    if isinstance(instance, Outcome):
        result, instance = instance, instance.instance
        allows_shortage = Objective(result.objective_name).allows_shortage
        if fixed is None:  # or else the result answers another question
            if result.sequence is not None:
                return None
            fixed, prefix = result.fixed, result._prefix
            refuted, own_model = result.status == Status.INFEASIBLE, result.own_model
    require_instance(instance)
    raise_problems([] if time_limit is None else range_problems("time_limit", time_limit, 0))
    prefix, oracle = prefix or instance._prefix(fixed), Oracle(time_limit, allows_shortage)
    found = _Inquiry(instance, prefix, oracle).explain(refuted and not own_model)
    if found is None or found.cause == "unknown":
        return found
    if cause := rounding_as_cause(instance._data, prefix, oracle):
        found = replace(found, text=f"{found} {cause}")
    if own_model:  # the head start may not be enough under the added constraints
        text = f"There is no schedule even without the added constraints. Without them: {found}"
        return replace(found, text=text, head_start=None)
    return found


class _Inquiry:
    def __init__(self, instance: Instance, prefix: Schedule, oracle: Oracle) -> None:
        self._data, self._words = instance._data, Words(instance)
        self._problem = plant_problem(self._data).with_prefix(prefix)
        self._prefix, self._oracle = prefix, oracle
        self._uncapped = self._data.uncapped()

    def explain(self, refuted: bool) -> Explanation | None:
        if plain := self._short_supply() or self._conflict():
            return plain
        needs = needs_of(self._data)
        if self._oracle.allows_shortage:
            needs = Needs(*(column[:0] for column in needs))
        if overload := first_overload(self._data, needs):
            return self._overloaded(needs, overload)
        answer = False if refuted else self._oracle.feasible(self._data, self._prefix, 0.6)
        if answer is None:
            text = "No schedule was found in the time allowed, and none was ruled out."
            return Explanation(cause="unknown", text=text)
        if answer:
            return None
        # Without demands and caps, only an earliest start on a machine that may not idle can fail.
        plant = self._data.plant
        held = [] if plant.idle else np.flatnonzero(plant.earliest_start).tolist()
        startable = not held or self._startable(held, self._prefix)
        capped, fixed = bool((self._data.max_stock >= 0).any()), bool(len(self._prefix.order))
        if startable is False or not (capped or len(needs.time)):
            return self._held_back(held)
        if not len(needs.time) or (
            capped and self._oracle.feasible(self._uncapped, self._prefix) is not False
        ):
            return self._overfull()
        prefix = (
            self._prefix
            if fixed and self._oracle.feasible(self._uncapped, None) is not False
            else None
        )
        rows, minimal = fewest(
            np.argsort(needs.time, kind="stable").tolist(),
            lambda rows: self._oracle.feasible(self._only(needs, rows), prefix, 0.1),
        )
        opening = "With the fixed jobs first, no order" if prefix else "No order"
        fewer = ", of which fewer may do" * (not (minimal and startable))
        return self._late(needs, sorted(rows), f"{opening} meets these demands{fewer}:", prefix, 1)

    def _conflict(self) -> Explanation | None:
        """Fixed jobs that break a rule of the machines. ``timed`` breaks none that it can keep."""
        if not len(self._prefix.order):
            return None
        if not (conflicts := machine_log(self._data, timed(self._problem, self._prefix)).conflicts):
            return None
        more = f" There are {len(conflicts)} such conflicts in all." * (len(conflicts) > 1)
        text = f"The fixed jobs break the rules of the machines: {conflicts[0]}.{more}"
        return Explanation(cause="fixed", text=text)

    def _startable(self, jobs: list[int], prefix: Schedule | None) -> Answer:
        """Whether the earliest starts of these jobs can be kept, whatever happens to stock."""
        plant, bare = self._data.plant, self._only(needs_of(self._data), [])
        earliest = np.zeros_like(plant.earliest_start)
        earliest[jobs] = plant.earliest_start[jobs]
        plant = replace(plant, earliest_start=earliest)
        return self._oracle.feasible(replace(bare, plant=plant), prefix, 0.15)

    def _held_back(self, jobs: list[int]) -> Explanation:
        data, words = self._data, self._words
        fixed = len(self._prefix.order) > 0 and self._startable(jobs, None) is not False
        jobs, _ = fewest(jobs, lambda some: self._startable(some, self._prefix if fixed else None))
        starts = listed(
            f"{words.job(job)} at {words.moment(data.plant.earliest_start[job])}" for job in jobs
        )
        text = (
            f"No machine may idle, and{' with the fixed jobs first' * fixed} no order fills the"
            f" time up to the earliest start of {starts}. Setting idle to true lets machines wait."
        )
        products = self._names(np.unique(data.job_product[jobs]))
        return Explanation(cause="fixed" if fixed else "machine", text=text, products=products)

    def _overloaded(self, needs: Needs, overload: Overload) -> Explanation:
        words, machines = self._words, overload.machines
        names = [words.product(product) for product in needs.product[overload.needs]]
        opening = (
            f"By {words.moment(overload.time)}, {listed(names)} need{'s' * (len(names) < 2)}"
            f" {'at least ' * (not overload.exact)}{words.span(overload.work, 'unit')}"
            " of machine time"
        )
        if self._data.plant.features:
            opening += (
                f" on {words.machines(machines)}, which {'are' if machines[1:] else 'is'} open for"
                f" {words.span(overload.available, 'unit')}{' in all' * (len(machines) > 1)}"
            )
        too_late = -((overload.available - overload.work) // len(machines))
        return self._late(needs, overload.needs, f"{opening}:", None, too_late)

    def _short_supply(self) -> Explanation | None:
        data, words = self._data, self._words
        at_first = (data.safety_stock - data.initial_stock) * (not self._oracle.allows_shortage)
        in_all = data.safety_stock - self._problem.closing_stock
        short, sentences = np.flatnonzero((at_first > 0) | (in_all > 0)).tolist(), []
        for product in short:
            name = words.product(product)
            if at_first[product] > 0:
                sentences.append(
                    f"{name} starts {words.amount(at_first[product])} below its safety stock."
                )
            if in_all[product] > 0:
                kept = " and safety stock" * bool(data.safety_stock[product])
                sentences.append(
                    f"All jobs and stock of {name} fall {words.amount(in_all[product])} short of"
                    f" its demand{kept}."
                )
        if not short:
            return None
        missing = {data.products[p]: words.quantity(max(at_first[p], in_all[p])) for p in short}
        sentences.append("No order and no head start can make up for that.")
        text = " ".join(sentences if (in_all > 0).any() else [*sentences, _ALLOW_SHORTAGES])
        return Explanation(cause="supply", text=text, products=list(missing), missing=missing)

    def _only(self, needs: Needs, rows: list[int]) -> Scaled:
        """With these needs as its only demands."""
        product, time, demand = (column[np.array(sorted(rows), dtype=int)] for column in needs)
        earlier = np.where(np.diff(product, prepend=-1) == 0, np.roll(demand, 1), 0)
        return replace(
            self._uncapped,
            demand_product=product,
            demand_time=time,
            demand_quantity=demand - earlier,
        )

    def _late(
        self, needs: Needs, rows: list[int], opening: str, prefix: Schedule | None, too_late: int
    ) -> Explanation:
        data, words, only = self._data, self._words, self._only(needs, rows)
        wanted = listed(
            f"{words.amount(needs.demand[row])} of {words.product(needs.product[row])} in all"
            f" by {words.moment(needs.time[row])}"
            for row in sorted(rows, key=lambda row: needs.time[row])
        )
        columns = (only.demand_product.tolist(), only.demand_time, only.demand_quantity)
        demands = [
            {"product": data.products[p], "time": words.time(t), "quantity": words.quantity(q)}
            for p, t, q in zip(*columns, strict=True)
        ]
        found = Explanation(
            cause="fixed" if prefix else "machine",
            text=f"{opening} {wanted}.",
            products=self._names(np.unique(only.demand_product)),
            demands=demands,
        )
        found = self._with_head_start(found, too_late)
        return replace(found, text=f"{found} {_ALLOW_SHORTAGES}")

    def _with_head_start(self, found: Explanation, too_late: int) -> Explanation:
        """Starting earlier is the same as later demands, if nothing else is tied to the clock."""
        data, words = self._uncapped, self._words
        has_starts = any(start != NONE for start, _, _ in self._prefix.rows())
        if has_starts or {"breaks", "shifts", "earliest_start"} & set(data.plant.features):
            return found

        def feasible(lead: int) -> Answer:
            earlier = replace(data, demand_time=data.demand_time + lead)
            return self._oracle.feasible(earlier, self._prefix)

        # With the time of all work as a head start, every job is done before the first demand.
        low, high = least(too_late, exact_sum(self._problem.most_work), feasible)
        aside = ", storage caps aside" * bool((self._data.max_stock >= 0).any())
        remedy = f"Starting {words.span(high)} earlier would meet every demand{aside}; " + (
            "no less will do."
            if low == high
            else f"it is proven that less than {words.span(low)} will not."
        )
        text = f"{found} {remedy}"
        return replace(
            found, text=text, head_start=words.time(high), head_start_bound=words.time(low)
        )

    def _overfull(self) -> Explanation:
        data, words, problem = self._data, self._words, self._problem
        standing = problem.opening_stock
        if not data.plant.features:  # in a plant, jobs may complete after T, when no cap counts
            standing = np.maximum(standing, problem.closing_stock)
        if len(over := np.flatnonzero(standing > problem.cap)):
            text = " ".join(
                f"{words.product(p)}"
                f" {'starts' if standing[p] == problem.opening_stock[p] else 'ends'}"
                f" with {words.amount(standing[p])} in stock whatever the order, but its cap is"
                f" {words.amount(problem.cap[p])}."
                for p in over.tolist()
            )
            return Explanation(cause="caps", text=text, products=self._names(over))

        def feasible(products: list[int], room: int = 0) -> Answer:
            caps = self._uncapped.max_stock.copy()
            caps[products] = data.max_stock[products] + room
            return self._oracle.feasible(replace(data, max_stock=caps), self._prefix, 0.15)

        capped = np.flatnonzero(data.max_stock >= 0).tolist()
        products, _ = fewest(capped, feasible)
        first = " with the fixed jobs first" * bool(len(self._prefix.order))
        caps = listed(
            f"{words.product(p)} at most {words.amount(data.max_stock[p])}" for p in products
        )
        meets = "meets every demand and " * (not self._oracle.allows_shortage)
        text = f"No order{first} {meets}keeps the stock of {caps}."
        plenty = int((data.initial_stock + problem.supply).max())
        low, high = least(1, plenty, lambda room: feasible(capped, room))
        if high < plenty:
            text += f" Room for {words.amount(high)} more in each capped store would do"
            text += "; no less will." if low == high else "."
        return Explanation(cause="caps", text=text, products=self._names(np.array(products)))

    def _names(self, products: Ints) -> list[str]:
        return [self._data.products[product] for product in products.tolist()]
