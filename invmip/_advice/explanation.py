"""Why an instance has no schedule, and what would give it one."""

import math
from collections.abc import Collection
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from invmip._advice.blame import Blame
from invmip._advice.fixed_jobs import sure_conflicts
from invmip._advice.lateness import MAY_LEAVE_NO_SCHEDULE, lateness_as_remedy
from invmip._advice.overload import Needs, Overload, first_overload, needs_of
from invmip._advice.questions import Answer, Oracle, fewest, least
from invmip._advice.rounding import rounding_as_cause
from invmip._advice.rules import EARLIEST_STARTS, NO_IDLING, Rule
from invmip._advice.words import Words, listed
from invmip._core.arrays import Ints, exact_sum, largest
from invmip._core.copies import HandsOutCopies
from invmip._core.decimals import Number
from invmip._core.errors import raise_problems, range_problems
from invmip._core.forms.floor_rules import MAY_HAVE_TO_WAIT
from invmip._core.forms.plant_problem import plant_problem
from invmip._core.forms.scaled import Scaled
from invmip._core.forms.schedule import Schedule
from invmip._core.instance import Instance, require_instance
from invmip._core.lists.rows import Rows
from invmip._core.objectives import Objective
from invmip._core.plant.openings import misfits
from invmip._core.plant.plant import NONE
from invmip._core.run.outcome import Outcome, Status

_SECONDS_TO_BLAME = 3  # of a limited time, so that a plain reason still comes quickly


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

    None where breaks, shifts, setters, earliest or fixed starts tie the plan to the clock.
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
        result = instance
        instance = result.instance
        allows_shortage = Objective(result.objective_name).allows_shortage
        if fixed is None:  # or else the result answers another question
            if result.sequence is not None:
                return None
            fixed = result.fixed
            prefix = result._prefix
            refuted = result.status == Status.INFEASIBLE
            own_model = result.own_model
    require_instance(instance)
    if time_limit is not None:
        raise_problems(range_problems("time_limit", time_limit, 0))
    if prefix is None:
        front = instance._given_front(fixed)
        instance = instance._holding(front)
        prefix = instance._prefix(front)
    oracle = Oracle(time_limit, allows_shortage)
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
        self._instance = instance
        self._data = instance._data
        self._words = Words(instance)
        self._problem = plant_problem(self._data).with_prefix(prefix)
        self._prefix = prefix
        self._oracle = oracle
        self._uncapped = self._data.uncapped()
        self._has_fixed_jobs = len(prefix.order) > 0
        self._has_fixed_starts = any(start != NONE for start, _, _ in prefix.rows())
        self._has_caps = bool((self._data.max_stock >= 0).any())
        self._has_floor_rules = not MAY_LEAVE_NO_SCHEDULE.isdisjoint(self._data.plant.features)
        self._remedy = lateness_as_remedy(self._data, self._has_fixed_jobs) or ""

    def explain(self, refuted: bool) -> Explanation | None:
        if plain := self._short_supply() or self._misfit() or self._conflict():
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
        # Without demands and caps, only the rules of the floor can fail, or an earliest start on a
        # machine that may not idle.
        plant = self._data.plant
        held = np.flatnonzero(plant.earliest_start).tolist()
        startable: Answer = True
        if self._has_floor_rules or (held and not plant.idle):
            startable = self._oracle.feasible(self._bare(held), self._prefix, 0.15)
        has_needs = len(needs.time) > 0
        if startable is False or not (self._has_caps or has_needs):
            return self._unrunnable(held) if self._has_floor_rules else self._held_back(held)
        if not has_needs:
            return self._overfull()
        if self._has_caps and self._oracle.feasible(self._uncapped, self._prefix) is not False:
            return self._overfull()
        return self._clash(needs, is_startable=bool(startable))

    def _misfit(self) -> Explanation | None:
        """A job that may not pause and fits in no shift."""
        data = self._data
        words = self._words
        found = misfits(data.plant, data.job_product)
        if not found:
            return None
        job, machine, duration, opening = found[0]
        text = (
            f"Job {words.job(job)} may not pause, and fits in no shift: it takes"
            f" {words.span(duration)} on {words.machines([machine])}, which is never open for more"
            f" than {words.span(opening)} at a stretch."
        )
        products = np.unique(data.job_product[[misfit.job for misfit in found]])
        if len(found) > 1:
            text += f" There are {len(found)} such jobs, of {listed(map(words.product, products))}."
        return Explanation(cause="machine", text=text, products=self._names(products))

    def _conflict(self) -> Explanation | None:
        """Fixed jobs that break a rule of the machines, however the rest is planned."""
        conflicts = sure_conflicts(self._instance, self._problem, self._prefix)
        if not conflicts:
            return None
        text = f"The fixed jobs break the rules of the machines: {conflicts[0]}."
        if len(conflicts) > 1:
            text += f" There are {len(conflicts)} such conflicts in all."
        return Explanation(cause="fixed", text=text)

    def _unrunnable(self, held: list[int]) -> Explanation:
        bare = self._bare(held)
        prefix = self._prefix_if_needed(bare, 0.15)
        opening = "With the fixed jobs first, no schedule" if prefix else "No schedule"
        text = _joined(
            f"{opening} runs all the jobs, however late.", self._rules_to_blame(bare, prefix)
        )
        return Explanation(cause="fixed" if prefix else "machine", text=text)

    def _bare(self, jobs: list[int]) -> Scaled:
        """Without demands and caps, and with only the earliest starts of these jobs."""
        plant = self._data.plant
        earliest = np.zeros_like(plant.earliest_start)
        earliest[jobs] = plant.earliest_start[jobs]
        bare = self._only(needs_of(self._data), [])
        return replace(bare, plant=replace(plant, earliest_start=earliest))

    def _held_back(self, jobs: list[int]) -> Explanation:
        data = self._data
        words = self._words
        prefix = self._prefix_if_needed(self._bare(jobs), 0.15)
        jobs, _ = fewest(jobs, lambda some: self._oracle.feasible(self._bare(some), prefix, 0.15))
        starts = listed(
            f"{words.job(job)} at {words.moment(data.plant.earliest_start[job])}" for job in jobs
        )
        no_order = "no order" if prefix is None else "with the fixed jobs first no order"
        text = _joined(
            f"No machine may idle, and {no_order} fills the time up to the earliest start of"
            f" {starts}.",
            self._rules_to_blame(self._bare(jobs), prefix, (NO_IDLING, EARLIEST_STARTS)),
            "Setting idle to true lets machines wait.",
        )
        products = self._names(np.unique(data.job_product[jobs]))
        return Explanation(cause="fixed" if prefix else "machine", text=text, products=products)

    def _prefix_if_needed(self, clash: Scaled, share: float) -> Schedule | None:
        """The fixed jobs, unless the clash is proven to be there without them."""
        if self._has_fixed_jobs and self._oracle.feasible(clash, None, share) is not False:
            return self._prefix
        return None

    def _rules_to_blame(
        self, clash: Scaled, prefix: Schedule | None, spared: Collection[Rule] = ()
    ) -> str:
        seconds = self._oracle.left
        if seconds < math.inf:
            seconds = min(seconds / 2, _SECONDS_TO_BLAME)
            self._oracle.left -= seconds
        oracle = Oracle(seconds, self._oracle.allows_shortage)
        sentence = Blame(self._instance, clash, prefix, oracle, spared).sentence()
        self._oracle.left += oracle.left
        return sentence

    def _overloaded(self, needs: Needs, overload: Overload) -> Explanation:
        words = self._words
        machines = overload.machines
        names = [words.product(product) for product in needs.product[overload.needs]]
        verb = "needs" if len(names) == 1 else "need"
        work = words.span(overload.work, "unit")
        if not overload.exact:
            work = f"at least {work}"
        opening = f"By {words.moment(overload.time)}, {listed(names)} {verb} {work} of machine time"
        if self._data.plant.features:
            available = words.span(overload.available, "unit")
            opening += f" on {words.machines(machines)}, which"
            if len(machines) == 1:
                opening += f" is open for {available}"
            else:
                opening += f" are open for {available} in all"
        too_late = -((overload.available - overload.work) // len(machines))
        return self._late(needs, overload.needs, f"{opening}:", None, too_late)

    def _clash(self, needs: Needs, is_startable: bool) -> Explanation:
        """As few demands as are found that no schedule meets."""
        prefix = self._prefix_if_needed(self._uncapped, 0.25)
        rows, minimal = fewest(
            np.argsort(needs.time, kind="stable").tolist(),
            lambda rows: self._oracle.feasible(self._only(needs, rows), prefix, 0.1),
        )
        opening = "With the fixed jobs first, no order" if prefix else "No order"
        opening += " meets these demands"
        if not (minimal and is_startable):
            opening += ", of which fewer may do"
        return self._late(needs, sorted(rows), f"{opening}:", prefix, 1)

    def _short_supply(self) -> Explanation | None:
        data = self._data
        words = self._words
        in_all = data.safety_stock - self._problem.closing_stock
        at_first = data.safety_stock - data.initial_stock
        if self._oracle.allows_shortage:
            at_first = np.zeros_like(at_first)
        short = np.flatnonzero((at_first > 0) | (in_all > 0)).tolist()
        if not short:
            return None
        sentences = []
        for product in short:
            name = words.product(product)
            if at_first[product] > 0:
                sentences.append(
                    f"{name} starts {words.amount(at_first[product])} below its safety stock."
                )
            if in_all[product] > 0:
                wanted = "demand and safety stock" if data.safety_stock[product] else "demand"
                sentences.append(
                    f"All jobs and stock of {name} fall {words.amount(in_all[product])} short of"
                    f" its {wanted}."
                )
        sentences.append("No order and no head start can make up for that.")
        if not (in_all > 0).any():
            sentences.append(self._remedy)
        missing = {data.products[p]: words.quantity(max(at_first[p], in_all[p])) for p in short}
        text = _joined(*sentences)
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
        data = self._data
        words = self._words
        only = self._only(needs, rows)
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
        # Waiting meets no demand sooner, unless a start depends on the clock or on other machines.
        may_wait = data.plant.earliest_start.any() or self._has_fixed_starts
        may_wait = may_wait or not MAY_HAVE_TO_WAIT.isdisjoint(data.plant.features)
        rules = self._rules_to_blame(only, prefix, () if may_wait else (NO_IDLING,))
        found = Explanation(
            cause="fixed" if prefix else "machine",
            text=_joined(f"{opening} {wanted}.", rules),
            products=self._names(np.unique(only.demand_product)),
            demands=demands,
        )
        found = self._with_head_start(found, too_late)
        return replace(found, text=_joined(found.text, self._remedy))

    def _with_head_start(self, found: Explanation, too_late: int) -> Explanation:
        """Starting earlier is the same as later demands, if nothing else is tied to the clock."""
        data = self._uncapped
        words = self._words
        plant = data.plant
        if self._has_fixed_starts or {"breaks", "shifts", "earliest_start"} & set(plant.features):
            return found
        if plant.setters is not None and (plant.setters.are_weekly or plant.setters.last_change):
            return found

        def feasible(lead: int) -> Answer:
            earlier = replace(data, demand_time=data.demand_time + lead)
            return self._oracle.feasible(earlier, self._prefix)

        # With the time of all work as a head start, every job is done before the first demand, if
        # the rules of the floor allow any schedule.
        enough = exact_sum(self._problem.most_work) + largest(plant.hold_time + plant.safety_time)
        if self._has_floor_rules and not feasible(enough):
            return found
        low, high = least(too_late, enough, feasible)
        text = f"{found} Starting {words.span(high)} earlier would meet every demand"
        if self._has_caps:
            text += ", storage caps aside"
        if low == high:
            text += "; no less will do."
        else:
            text += f"; it is proven that less than {words.span(low)} will not."
        return replace(
            found, text=text, head_start=words.time(high), head_start_bound=words.time(low)
        )

    def _overfull(self) -> Explanation:
        if plain := self._overfull_in_any_order():
            return plain
        data = self._data
        words = self._words

        def with_caps(products: list[int], room: int = 0) -> Scaled:
            caps = self._uncapped.max_stock.copy()
            caps[products] = data.max_stock[products] + room
            return replace(data, max_stock=caps)

        def feasible(products: list[int], room: int = 0) -> Answer:
            return self._oracle.feasible(with_caps(products, room), self._prefix, 0.15)

        capped = np.flatnonzero(data.max_stock >= 0).tolist()
        products, _ = fewest(capped, feasible)
        caps = listed(
            f"{words.product(p)} at most {words.amount(data.max_stock[p])}" for p in products
        )
        no_order = "No order with the fixed jobs first" if self._has_fixed_jobs else "No order"
        keeps = "keeps" if self._oracle.allows_shortage else "meets every demand and keeps"
        spared = () if data.plant.features else (NO_IDLING,)  # which is the paper's problem itself
        rules = self._rules_to_blame(with_caps(products), self._prefix, spared)
        text = _joined(f"{no_order} {keeps} the stock of {caps}.", rules)
        plenty = int((data.initial_stock + self._problem.supply).max())
        low, high = least(1, plenty, lambda room: feasible(capped, room))
        if high < plenty:
            text += f" Room for {words.amount(high)} more in each capped store would do"
            text += "; no less will." if low == high else "."
        return Explanation(cause="caps", text=text, products=self._names(np.array(products)))

    def _overfull_in_any_order(self) -> Explanation | None:
        words = self._words
        problem = self._problem
        standing = problem.opening_stock
        if not self._data.plant.features:  # a plant's jobs may complete after T, when no cap counts
            standing = np.maximum(standing, problem.closing_stock)
        over = np.flatnonzero(standing > problem.cap)
        if not len(over):
            return None
        sentences = []
        for product in over.tolist():
            verb = "starts" if standing[product] == problem.opening_stock[product] else "ends"
            sentences.append(
                f"{words.product(product)} {verb} with {words.amount(standing[product])} in stock"
                f" whatever the order, but its cap is {words.amount(problem.cap[product])}."
            )
        return Explanation(cause="caps", text=" ".join(sentences), products=self._names(over))

    def _names(self, products: Ints) -> list[str]:
        return [self._data.products[product] for product in products.tolist()]


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
