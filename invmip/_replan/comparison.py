"""What a schedule changes against the last plan: run by run, and in its figures."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from invmip._core.check.evaluation import Evaluation
from invmip._core.decimals import Exact, int_if_whole, plain
from invmip._core.forms.scaled import Scaled
from invmip._core.lists.previous import Lot
from invmip._core.plant.plant import NONE
from invmip._core.run.changes import Changes, Figures, RunChange
from invmip._replan.matching import Match

_KINDS = ("let go", "moved", "new", "dropped", "earlier", "later", "resized")
_OTHER_MACHINE = 0.1  # makes two runs as unlike as this share of the plan's length between them


def changes_of(check: Evaluation, matches: list[Match], let_go: dict[Match, str]) -> Changes:
    data = check._instance._data
    old = [lot for match in matches if (lot := _still_to_do(match))]
    found = []
    for reason in dict.fromkeys(let_go.values()):
        lots = [match.lot for match in matches if let_go.get(match) == reason]
        found += [replace(_change("let go", run, None), reason=reason) for run in _runs(data, lots)]
    unchanged = 0
    for before, after in _pairs(_runs(data, old), _runs(data, _lots(check))):
        if kind := _kind(before, after):
            found.append(_change(kind, before, after))
        else:
            unchanged += 1
    found.sort(key=_place_in_list)
    figures = Figures(
        backlog=check.backlog, buffer_shortfall=check.buffer_shortfall, total=check.total
    )
    return Changes(
        runs=tuple(found), unchanged=unchanged, before=_figures(data, old), after=figures
    )


def _place_in_list(change: RunChange) -> tuple[int, float]:
    start = change.old_start if change.start is None else change.start
    return _KINDS.index(change.kind), start or 0


def _still_to_do(match: Match) -> Lot | None:
    """Of a running lot, that is what today's jobs have left of it."""
    if not match.is_running:
        return match.lot
    if not match.jobs:
        return None
    return match.lot._replace(start=0, quantity=match.lot.quantity - match.owed)


def _lots(check: Evaluation) -> list[Lot]:
    data = check._instance._data
    log = check._log
    return [
        Lot(
            data.products[data.job_product[job]],
            machine,
            start * data.time_unit,
            completion * data.time_unit,
            int(data.quantity[job]) * data.quantity_unit,
        )
        for job, machine, start, completion in zip(
            log.job,
            check._machine_names(),
            log.start.tolist(),
            log.completion.tolist(),
            strict=True,
        )
    ]


def _runs(data: Scaled, lots: list[Lot]) -> list[Lot]:
    """Joins a machine's lots of one product that have no open time between them but a return."""
    hours = dict(zip(data.plant.machines or (None,), data.plant.hours, strict=True))
    returns = dict(zip(data.products, data.return_time.tolist(), strict=True))
    runs: list[Lot] = []
    last: dict[str | None, int] = {}  # by machine
    for lot in lots:
        run = runs[last[lot.machine]] if lot.machine in last else None
        if run is not None and run.product == lot.product:
            end = run.completion // data.time_unit
            start = lot.start // data.time_unit
            if lot.machine in hours:
                end = hours[lot.machine].machine_time(end)
                start = hours[lot.machine].machine_time(start)
            if start - end <= returns.get(lot.product, 0):
                quantity = run.quantity + lot.quantity
                runs[last[lot.machine]] = run._replace(completion=lot.completion, quantity=quantity)
                continue
        last[lot.machine] = len(runs)
        runs.append(Lot(lot.product, lot.machine, lot.start, lot.completion, lot.quantity))
    return runs


def _pairs(old: list[Lot], new: list[Lot]) -> Iterator[tuple[Lot | None, Lot | None]]:
    """Each old run with the new one that it has become. Equal ones are paired first."""
    same = set(old) & set(new)
    yield from ((run, run) for run in same)
    length = float(max((run.completion for run in old + new), default=1))
    by_product: dict[str, tuple[list[Lot], list[Lot]]] = defaultdict(lambda: ([], []))
    for side, runs in enumerate((old, new)):
        for run in runs:
            if run not in same:
                by_product[run.product][side].append(run)
    for before, after in by_product.values():
        if len(before) <= len(after):
            yield from _aligned(before, after, length)
        else:
            yield from ((one, other) for other, one in _aligned(after, before, length))


def _aligned(few: list[Lot], many: list[Lot], length: float) -> list[tuple[Lot | None, Lot]]:
    """Gives each of the few one of the many, in order, so that they are most alike."""
    spare = len(many) - len(few)
    starts = np.array([float(run.start) for run in many])
    quantities = np.array([float(run.quantity) for run in many])
    machines = np.array([run.machine for run in many], dtype=object)
    costs = [np.zeros(spare + 1)]  # by run of the few, and by how many have been passed over
    for place, run in enumerate(few):
        near = slice(place, place + spare + 1)
        quantity = float(run.quantity)
        cost = abs(starts[near] - float(run.start)) / length
        cost += _OTHER_MACHINE * (machines[near] != run.machine)
        cost += _OTHER_MACHINE * abs(quantities[near] - quantity) / (quantities[near] + quantity)
        costs.append(cost + np.minimum.accumulate(costs[-1]))
    partners: list[Lot | None] = [None] * len(many)
    for place in reversed(range(len(few))):
        spare = int(np.argmin(costs[place + 1][: spare + 1]))
        partners[place + spare] = few[place]
    return list(zip(partners, many, strict=True))


def _kind(before: Lot | None, after: Lot | None) -> str | None:
    if before is None:
        return "new"
    if after is None:
        return "dropped"
    if before.machine != after.machine:
        return "moved"
    shift = after.start - before.start
    if not shift and before.quantity != after.quantity:
        return "resized"
    shift = shift or after.completion - before.completion
    if shift:
        return "later" if shift > 0 else "earlier"
    return None


def _change(kind: str, before: Lot | None, after: Lot | None) -> RunChange:
    either = after or before
    assert either is not None
    change = RunChange(kind=kind, product=either.product)
    if after is not None:
        change = replace(
            change,
            machine=after.machine,
            start=plain(after.start),
            completion=plain(after.completion),
            quantity=plain(after.quantity),
        )
    if before is not None:
        change = replace(
            change,
            old_machine=before.machine,
            old_start=plain(before.start),
            old_completion=plain(before.completion),
            old_quantity=plain(before.quantity),
        )
    return change


def _figures(data: Scaled, lots: list[Lot]) -> Figures:
    """As ``evaluate`` counts them, but from the completions that the lots state. They need be
    neither today's jobs nor possible on today's machines."""
    plant = data.plant
    products = {name: number for number, name in enumerate(data.products)}
    lots = [lot for lot in lots if lot.product in products]
    # By product and moment: the changes of its stock, and of the demand within its safety time.
    events: list[dict[Exact, list[Exact]]] = [defaultdict(lambda: [0, 0]) for _ in products]
    for lot in lots:
        product = products[lot.product]
        release = int_if_whole(lot.completion / data.time_unit) + int(plant.hold_time[product])
        events[product][release][0] += int_if_whole(lot.quantity / data.quantity_unit)
    demands = (data.demand_product, data.demand_time, data.demand_quantity)
    for product, time, quantity in zip(*(column.tolist() for column in demands), strict=True):
        events[product][time][0] -= quantity
        events[product][time][1] -= quantity
        events[product][max(time - int(plant.safety_time[product]), 0)][1] += quantity

    total: Exact = _changeover_cost(data, lots, products)
    backlog: Exact = 0
    late: Exact = 0
    for product, own in enumerate(events):
        stock: Exact = int(data.initial_stock[product])
        needed: Exact = int(data.safety_stock[product])
        late_weight = int(plant.late_weight[product])
        for since, until in pairwise(sorted({0, *own, data.horizon})):
            stock += own[since][0]
            needed += own[since][1]
            if since < data.horizon:
                total += int(data.weight[product]) * max(stock, 0) * (until - since)
            backlog += late_weight * max(-stock, 0) * (until - since)
            late += late_weight * max(needed - stock, 0) * (until - since)
    return Figures(
        backlog=plain(backlog * data.unit("late")),
        buffer_shortfall=plain((late - backlog) * data.unit("late")),
        total=plain(total * data.unit("total")),
    )


def _changeover_cost(data: Scaled, lots: list[Lot], products: dict[str, int]) -> int:
    machines = {name: number for number, name in enumerate(data.plant.machines or (None,))}
    set_up_for = data.plant.initial_product.tolist()
    cost = 0
    for lot in lots:
        if (machine := machines.get(lot.machine, NONE)) != NONE:
            product = products[lot.product]
            cost += data.plant.changeovers.between(machine, set_up_for[machine], product).cost
            set_up_for[machine] = product
    return cost
