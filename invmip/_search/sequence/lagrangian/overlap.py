"""The overlap relaxation: a cheaper subproblem, in which the jobs of one product may overlap.

It needs no table over time. A product only chooses the order of its lot sizes, which is a shortest
path over its supply. Each job takes its cheapest completion up to the deadline that the supply
before it sets. Caps are ignored. Where quantities are rounded, a level counts as its largest
supply, which only makes deadlines later.

An *offer* is the least reduced cost at which a lot of some size can complete by some deadline.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.runtime.jit import Floats, helper, kernel
from invmip._search.runtime.simd import RUN, lower_run
from invmip._search.sequence.lagrangian.multipliers import (
    Multipliers,
    capacity_until,
    cell_count,
    constant,
    noise,
)
from invmip._search.sequence.model.presolve import JobTypes
from invmip._search.shared.binary_search import first_above
from invmip._search.shared.discretisation import Levels, levels_of


class _Layout(NamedTuple):
    enough: Ints  # by step of demand: the first level that can meet it
    top: Ints  # by product: the level of its whole supply
    first_size: Ints
    size: Ints  # the distinct lot sizes of each product in units, rising
    first_offer: Ints  # by size: its offers, one for each deadline of its product


class _Groups(NamedTuple):
    """The job types in groups of one product and one *span*: the duration whose hull they use."""

    first: Ints  # by group, with one more entry for the end
    span: Ints
    job_type: Ints  # by member
    share: Floats  # its duration ÷ the span
    cost: Floats  # its cost ÷ that share
    first_offer: Ints
    best: Floats  # scratch: the cheapest completion so far
    when: Ints


class _Hull(NamedTuple):
    """The lower convex hulls of the capacity price that a job of one duration pays.

    A *corner* is a completion at which that price bends. Following ``back`` from it gives the hull
    of all completions up to it.
    """

    time: Ints
    capacity: Floats
    back: Ints  # the corner before this one, or −1
    slope: Floats  # from that corner


class _Scratch(NamedTuple):
    offer: Floats  # by size and deadline: the least reduced cost,
    offered: Ints  # with its job type and completion
    reach: Floats  # by product and level, after RUN spare entries: the cheapest path
    step: Ints  # by level: the deadline of the next job


class OverlapRelaxation:
    """The subproblem on cells of length ``tick``, with about ``arcs`` arcs at most.

    With None it is a quick *estimate* that bounds nothing. A level is then a unit of quantity, and
    a job pays the mean price of the nearest whole number of cells, so that few hulls are needed.
    """

    temperature = 0.0

    def __init__(self, types: JobTypes, tick: int, arcs: int | None) -> None:
        self.types = types
        self.tick = tick
        # The more jobs a path has, the more often it can misuse one.
        self.assignment_step = min(0.8, 70 * len(types.supply) / int(types.copies.sum()))
        enough = []
        tops = []
        sizes = []
        size_of = []
        first_size = [0]
        for product, levels in enumerate(_levels(types, arcs)):
            distinct, index = np.unique(levels.step, return_inverse=True)
            needed = types.needed[types.steps_of(product)]
            enough.append(np.searchsorted(levels.most, needed))
            tops.append(len(levels.most) - 1)
            sizes.append(distinct)
            size_of.append(first_size[-1] + index)
            first_size.append(first_size[-1] + len(distinct))
        widths = np.diff(first_size)
        steps = np.diff(types.first_step) + 1
        self._layout = _Layout(
            np.concatenate(enough),
            np.array(tops),
            np.array(first_size),
            np.concatenate(sizes),
            np.append(0, np.cumsum(np.repeat(steps, widths))),
        )
        span = types.duration
        if arcs is None:
            span = np.minimum(np.maximum(1, (span + tick // 2) // tick) * tick, types.horizon or 1)
        self._groups = _grouped(types, span, self._layout.first_offer[np.concatenate(size_of)])
        leaders = self._groups.job_type[self._groups.first[:-1]]
        offers = int(widths @ steps)
        corners = 2 * cell_count(types, tick)
        self.levels = sum(tops)
        self.entries = 3 * offers + 4 * corners + (len(tops) + 1) * max(tops) + 2 * sum(tops)
        self.work = (
            int(np.array([(own < RUN).sum() / 2 + (own >= RUN).sum() / 6 for own in sizes]) @ tops)
            + int(np.diff(types.first_type) @ steps) * 3 // 2
            + 15 * int(steps[types.product[leaders]].sum())
            + (3 if arcs is None else 6) * corners * len(np.unique(span))
        )
        self._hull = _Hull(
            time=np.empty(corners, dtype=np.int64),
            capacity=np.empty(corners),
            back=np.empty(corners, dtype=np.int64),
            slope=np.empty(corners),
        )
        self._scratch = _Scratch(
            np.empty(offers),
            np.empty((offers, 2), dtype=np.int64),
            np.empty((len(tops), max(tops) + 3 * RUN)),
            np.empty(max(tops) + 1, dtype=np.int64),
        )
        self.picks = np.empty((sum(tops), 2), dtype=np.int64)

    def sweep(self, multipliers: Multipliers) -> tuple[float, int]:
        """Returns the bound at these multipliers, and how many jobs it has put in ``picks``."""
        types = self.types
        least, count = _sweep(
            types, self._layout, self._groups, multipliers, self._hull, self._scratch, self.picks
        )
        # A job's cost can be too high by one rounding for each corner that a hull has lost.
        error = noise(types, multipliers) * len(self._hull.time) / (int(types.copies.sum()) + 8)
        return least + constant(types, multipliers) - error, count

    def reaches(self, multipliers: Multipliers) -> Floats:
        """By product and level, the least reduced cost of the jobs that lead there."""
        self.sweep(multipliers)
        return self._scratch.reach[:, RUN:]


def _grouped(types: JobTypes, span: Ints, first_offer: Ints) -> _Groups:
    members = np.argsort(span, kind="stable")
    new_span = np.diff(span[members], prepend=0) > 0
    new_product = np.diff(types.product[members], prepend=0) > 0
    fresh = new_span | new_product
    share = types.duration[members] / span[members]
    return _Groups(
        np.append(np.flatnonzero(fresh), len(members)),
        span[members[fresh]],
        members,
        share,
        types.cost[members] / share,
        first_offer[members],
        np.empty(len(members)),
        np.empty_like(members),
    )


def _levels(types: JobTypes, arcs: int | None) -> Iterable[Levels]:
    if arcs is None:
        owns = np.split(np.arange(len(types.cost)), types.first_type[1:-1])
        return (
            Levels(own, types.quantity[own], False, np.arange(supply + 1))
            for own, supply in zip(owns, types.supply, strict=True)
        )
    pairs = np.unique(np.column_stack([types.product, types.quantity]), axis=0)
    return levels_of(types, np.bincount(pairs[:, 0]), arcs)


@kernel
def _sweep(
    types: JobTypes,
    layout: _Layout,
    groups: _Groups,
    multipliers: Multipliers,
    hull: _Hull,
    scratch: _Scratch,
    picks: Ints,
) -> tuple[float, int]:
    for index in range(len(scratch.offer)):
        scratch.offer[index] = np.inf
    duration = 0
    corners = 0
    for group in range(len(groups.span)):
        if groups.span[group] != duration:
            duration = groups.span[group]
            corners = _wrap(multipliers, duration, types.horizon, hull)
        _list_offers(types, groups, multipliers, group, hull, corners, scratch)
    least = 0.0
    count = 0
    for product in range(len(types.supply)):
        reduced, count = _choose(types, layout, product, scratch, picks, count)
        least += reduced
    return least, count


@helper
def _wrap(multipliers: Multipliers, duration: int, horizon: int, hull: _Hull) -> int:
    """Builds the hulls for a duration, and returns the number of corners. The price of a job's time
    bends only where its start or its end meets a cell's edge."""
    tick = multipliers.tick
    capacity = multipliers.capacity
    shift = duration // tick
    rest = duration % tick
    time = duration
    cell = 0
    corner = 0
    part = rest / tick
    while time <= horizon:
        edge = cell + shift
        if time == cell * tick + duration:  # starts on an edge
            value = capacity[edge] + (capacity[edge + 1] - capacity[edge]) * part - capacity[cell]
            following = time + tick - rest
            if rest == 0:
                cell += 1
        else:
            value = capacity[edge + 1] - capacity[cell + 1]
            value += (capacity[cell + 1] - capacity[cell]) * part
            following = time + rest
            cell = cell + 1
        back = corner - 1
        slope = -np.inf
        while back >= 0:
            slope = (value - hull.capacity[back]) / (time - hull.time[back])
            if slope > hull.slope[back]:
                break
            back = hull.back[back]
        hull.time[corner] = time
        hull.capacity[corner] = value
        hull.back[corner] = back
        hull.slope[corner] = slope
        time = following
        corner = corner + 1
    return corner


@helper
def _list_offers(
    types: JobTypes,
    groups: _Groups,
    multipliers: Multipliers,
    group: int,
    hull: _Hull,
    corners: int,
    scratch: _Scratch,
) -> None:
    """Lowers the offers of a group's lot sizes, one for each deadline of its product.

    Up to a deadline, the reduced cost is least at the deadline, or at the last corner of the hull
    to which the capacity price rises by no more than the waiting saved.
    """
    low = groups.first[group]
    high = groups.first[group + 1]
    span = groups.span[group]
    members = groups.job_type[low:high]
    cost = groups.cost[low:high]
    share = groups.share[low:high]
    best = groups.best[low:high]
    when = groups.when[low:high]
    offers = groups.first_offer[low:high]
    product = types.product[members[0]]
    cheapest = np.inf
    dearest = -np.inf
    shortest = span
    for member in range(len(members)):
        best[member] = np.inf
        shortest = min(shortest, types.duration[members[member]])
        cheapest, dearest = min(cheapest, cost[member]), max(dearest, cost[member])
    first = types.first_step[product]
    tick = multipliers.tick
    seen = -1
    steps = types.first_step[product + 1] - first
    for step in range(steps + 1):
        due = types.due[first + step] if step < steps else types.horizon
        if due < shortest:
            continue
        due = max(due, span)
        time = due
        price = capacity_until(multipliers, due) - capacity_until(multipliers, due - span)
        corners_a_cell = 2 if span % tick else 1
        last = (due - span) // tick * corners_a_cell  # the last corner up to the deadline
        if last + 1 < corners and hull.time[last + 1] <= due:
            last += 1
        corner = last
        more = True
        while True:
            for member in range(len(members)):
                reduced = cost[member] * float(types.horizon - time) + price
                when[member] = time if reduced < best[member] else when[member]
                best[member] = reduced if reduced < best[member] else best[member]
            while corner > seen and hull.slope[corner] > dearest:
                corner = hull.back[corner]
            if corner <= seen or not more:
                break
            time = hull.time[corner]
            price = hull.capacity[corner]
            more = hull.slope[corner] > cheapest
            corner = hull.back[corner]
        seen = last
        for member in range(len(members)):
            job_type = np.uint64(members[member])
            offer = np.uint64(offers[member] + step)
            reduced = best[member] * share[member] - multipliers.assignment[job_type]
            if reduced < scratch.offer[offer]:
                scratch.offer[offer] = reduced
                scratch.offered[offer, 0], scratch.offered[offer, 1] = job_type, when[member]


@helper
def _choose(
    types: JobTypes, layout: _Layout, product: int, scratch: _Scratch, picks: Ints, count: int
) -> tuple[float, int]:
    """Finds one product's cheapest path, adds its jobs to ``picks``, and returns cost and count.

    Levels are settled a *run* of ``RUN`` at a time. A lot of at least that size comes from a level
    that is settled already, so it serves the whole run in one step.
    """
    reach = scratch.reach[product]
    top = layout.top[product]
    own = layout.first_size[product : product + 2]
    sizes = layout.size[own[0] : own[1]]
    offers = layout.first_offer[own[0] : own[1]]
    enough = layout.enough[types.first_step[product] : types.first_step[product + 1]]
    steps = scratch.step
    small = first_above(sizes, 0, len(sizes), RUN - 1)
    step = 0
    for index in range(top + 3 * RUN):
        reach[index] = 0.0 if index == RUN else np.inf
    for level in range(top + 1):
        while step < len(enough) and enough[step] <= level:
            step += 1
        steps[level] = step
    for run in range(0, top + 1, RUN):
        for size in range(small, len(sizes)):
            _serve_run(scratch, reach, enough, top, run, run - sizes[size], offers[size])
        if not small:
            continue
        for level in range(run, min(run + RUN, top)):
            here = reach[RUN + level]
            step = steps[level]
            if here == np.inf:
                continue
            for size in range(small):
                after = np.uint64(RUN + level + sizes[size])
                reduced = here + scratch.offer[np.uint64(offers[size] + step)]
                reach[after] = reduced if reduced < reach[after] else reach[after]
    reach = reach[RUN:]
    level = top if reach[top] < np.inf else 0
    while level:
        for size in range(len(sizes)):
            before = level - sizes[size]
            offer = offers[size] + steps[before]
            if reach[before] + scratch.offer[offer] == reach[level]:
                break
        picks[count, 0], picks[count, 1] = scratch.offered[offer, 0], scratch.offered[offer, 1]
        level = before
        count = count + 1
    return reach[top], count


@helper
def _serve_run(
    scratch: _Scratch,
    reach: Floats,
    enough: Ints,
    top: int,
    run: int,
    source: int,
    first_offer: int,
) -> None:
    """Lowers a run from the one at ``source``, in a piece for each deadline there."""
    level = max(source, 0)
    while level < source + RUN:
        step = scratch.step[np.uint64(level)]  # unsigned indices are not checked for a sign
        end = enough[np.uint64(step)] if step < len(enough) else top + 1
        reduced = scratch.offer[np.uint64(first_offer + step)]
        lower_run(reach, RUN + run, RUN + source, reduced, level - source, end - 1 - source)
        level = end
