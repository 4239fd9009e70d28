"""From schedules to runs and back, and the first runs where there is no schedule yet."""

from collections import defaultdict

import numpy as np

from invmip._core.arrays import Ints
from invmip._core.forms.schedule import Schedule
from invmip._core.plant.plant import NONE
from invmip._search.plant.model.lookup import NEVER
from invmip._search.plant.model.presolve import Presolved
from invmip._search.plant.runs.chains import (
    AFTER,
    BEFORE,
    CHAIN,
    MACHINE,
    PRODUCT,
    RUN,
    TALLY,
    TOOL,
    Chains,
)
from invmip._search.plant.runs.editing import MAY_GAIN
from invmip._search.plant.runs.floor import Floor
from invmip._search.plant.runs.local_search import SUMS, Walk, find_ends, find_windows
from invmip._search.plant.runs.proposing import EDIT, MOST_EDITS, Move
from invmip._search.runtime.records import Records, records


def walk_of(floor: Floor, given: Records, seed: int) -> Walk:
    """All runs wait to be timed. They are given in each product's order, with their job type,
    machine, count and key. Their cells are booked, so that each finds a setter again."""
    shop = floor.shop
    first = 2 * floor.chains
    size = first + int(shop.types["copies"].sum()) + 1
    runs = records(RUN, size)
    _fill_ends(floor, runs[:first])
    own = runs[first : first + len(given)]
    for name in given.dtype.names or ():
        own[name] = given[name]
    job = shop.types[own["job_type"]]
    own["product"] = job["product"]
    own["tool"] = floor.rules["tool"][own["job_type"]]
    own["row"] = floor.rules["row"][own["job_type"]]
    own["quantity"] = own["count"] * job["quantity"]
    duration = shop.options["duration"][own["job_type"], own["machine"]]
    own["work"] = own["count"] * (duration + job["return_time"])
    own["supply"] = NONE
    own["is_waiting"] = MAY_GAIN

    by_key = np.argsort(own["key"], kind="stable")
    links = _links(floor, size, own, by_key)
    waiting = np.zeros(size, dtype=np.int64)
    waiting[: len(own)] = first + (by_key[::-1] if shop.forward else by_key)
    ranks = runs["key"][waiting] * (-1 if shop.forward else 1)
    chains = Chains(
        runs=runs,
        links=links,
        near=2 * np.arange(floor.chains),
        tally=records(TALLY, 1, waiting=len(own), used=first + len(own)),
        saved=np.zeros(size, dtype=np.int64),
        old_runs=runs.copy(),
        old_links=links.copy(),
        waiting=waiting,
        ranks=ranks,
    )
    find_windows(floor, chains)
    free = floor.setters.copy()
    for low, high in given[["first_cell", "last_cell"]].tolist():
        free[floor.cells.value[low:high]] -= 1
    move = Move(records(EDIT, MOST_EDITS), np.zeros(1, dtype=np.int64), np.array([seed]))
    return Walk(chains, free, records(SUMS, 2, best_cost=np.inf), records(RUN, size), move)


def _fill_ends(floor: Floor, ends: Records) -> None:
    """Heads and tails stand in for the runs before the first and behind the last."""
    ends["product"] = NONE
    ends["tool"] = NONE
    heads, tails = ends[::2], ends[1::2]
    heads["key"] = -np.inf
    heads["quantity"] = NEVER
    heads["made"] = NEVER
    tails["key"] = np.inf
    tails["taken"] = NEVER - 1
    count = len(floor.machines)
    for name in ("product", "tool", "row"):
        heads[name][:count] = floor.machines[name]
    tails["changeover"][:count] = floor.machines["finish"]


def _links(floor: Floor, size: int, own: Records, by_key: Ints) -> Ints:
    first = 2 * floor.chains
    spare = len(floor.machines)
    members: dict[int, list[int]] = defaultdict(list)
    members[spare] = list(range(first + len(own), size))
    for index, product in enumerate(own["product"].tolist()):
        members[spare + 1 + product].append(first + index)
    for index in by_key.tolist():
        members[int(own["machine"][index])].append(first + index)
        if (tool := own["tool"][index]) != NONE:
            members[int(floor.tools["chain"][tool] + own["copy"][index])].append(first + index)
    links = np.full((size, 3, 3), NONE)
    for chain in range(floor.chains):
        kind = PRODUCT if chain <= spare + len(floor.shop.products) else TOOL
        kind = MACHINE if chain < spare else kind
        chained = np.array([2 * chain, *members[chain], 2 * chain + 1])
        links[chained[:-1], kind, AFTER] = chained[1:]
        links[chained[1:], kind, BEFORE] = chained[:-1]
        links[chained, kind, CHAIN] = chain
    return links


def schedule_of(presolved: Presolved, floor: Floor, runs: Records) -> Schedule:
    """The schedule of timed runs, by start."""
    runs = runs[runs["count"] > 0]
    count = runs["count"]
    ends = np.empty(count.sum(), dtype=np.int64)
    find_ends(floor, runs, ends)
    types = runs["job_type"].repeat(count)
    machines = runs["machine"].repeat(count)
    begins = ends - floor.shop.options["duration"][types, machines]
    changeovers = np.full(len(ends), NONE)
    if len(floor.setters) or presolved.problem.prefix.changeover is not None:
        takes_time = runs["changeover"] < runs["begin"]
        changeovers[(count.cumsum() - count)[takes_time]] = runs["changeover"][takes_time]
    for machine, clock in enumerate(presolved.clocks):
        for times in (begins, changeovers):
            here = (machines == machine) & (times != NONE)
            times[here] = clock.moments(times[here] + 1) - 1
    by_start = np.lexsort((machines, begins))
    order = presolved.jobs_of(types[by_start])
    has_changeovers = (changeovers != NONE).any()
    return Schedule(
        order,
        machines[by_start],
        begins[by_start],
        changeovers[by_start] if has_changeovers else None,
    )
