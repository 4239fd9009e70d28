"""The random moves of simulated annealing.

A *segment* is a few jobs that follow each other on one machine: one job, part of a *campaign* of
one product, or a few whole campaigns. A move puts a segment somewhere else, or lets two trade
places. It rearranges one *stretch* of the list.
"""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.plant.model.data import Shop
from invmip._search.runtime.jit import helper
from invmip._search.runtime.records import Records
from invmip._search.shared.draws import draw, urn

LONGEST_SEGMENT = 48
_REACH = 20  # the most campaigns that a move to a nearby place passes
_CHAIN_REACH = 40  # positions for each machine, within which a segment is chained to another job
_CANDIDATES = 10  # the most jobs that are compared for that
_LONGEST_CHAIN = 16
_GAP = 8  # positions for each machine, within which its next job is looked for
_SCAN = 400  # the most positions searched for a job of the same product


# Styles of segment. _WHOLE + n is a campaign with the n after it.
_JOB, _HEAD, _TAIL, _WHOLE = range(4)
_STYLES = urn({_JOB: 6, _HEAD: 2, _TAIL: 2, _WHOLE: 7, _WHOLE + 1: 1, _WHOLE + 2: 1, _WHOLE + 3: 1})

# Kinds of move: next to, or in place of, a job of the same product; or so for any job nearby.
_JOIN, _SWAP_OWN, _SHIFT, _SWAP = range(4)
_KINDS = urn({_JOIN: 2, _SWAP_OWN: 1, _SHIFT: 4, _SWAP: 3})

_NO_MOVE = (0, -1)


class Move(NamedTuple):
    """Arrays by position in the list, which ``propose`` fills for one stretch."""

    source: Ints  # the position that the job comes from
    machine: Ints
    segments: Ints  # the positions of the two segments
    rng: Ints


@helper
def _next_on(jobs: Records, machine: int, position: int, direction: int, limit: int) -> int:
    """The position of a machine's next job in a direction, or −1 if none is near."""
    other = position + direction
    while 0 <= other < len(jobs) and abs(other - position) < limit:
        if jobs[np.uint64(other)].machine == machine:
            return other
        other += direction
    return -1


@helper
def _product(shop: Shop, jobs: Records, position: int) -> int:
    return shop.types[np.uint64(jobs[np.uint64(position)].job_type)].product


@helper
def _campaign_end(shop: Shop, jobs: Records, position: int, direction: int) -> int:
    """The position of the last job in a direction of the campaign at a position."""
    product = _product(shop, jobs, position)
    machine = jobs[position].machine
    for _ in range(LONGEST_SEGMENT):
        other = _next_on(jobs, machine, position, direction, _GAP * len(shop.machines))
        if other < 0 or _product(shop, jobs, other) != product:
            break
        position = other
    return position


@helper
def _segment(shop: Shop, jobs: Records, position: int, found: Ints, style: int) -> int:
    """Fills ``found`` with the rising positions of a segment there. Gives their count."""
    machine = jobs[position].machine
    limit = _GAP * len(shop.machines)
    first = last = position
    if style == _HEAD or style >= _WHOLE:
        first = _campaign_end(shop, jobs, position, -1)
    if style >= _TAIL:
        last = _campaign_end(shop, jobs, position, 1)
    for _ in range(style - _WHOLE):
        following = _next_on(jobs, machine, last, 1, limit)
        if following >= 0:
            last = _campaign_end(shop, jobs, following, 1)
    found[0] = first
    count = 1
    while found[count - 1] < last and count < LONGEST_SEGMENT:
        found[count] = _next_on(jobs, machine, found[count - 1], 1, limit)
        count += 1
    return count


@helper
def _style(shop: Shop, rng: Ints, reorders: bool) -> int:
    """Without changeovers a campaign means little, so most segments are single jobs."""
    has_changeovers = shop.end > 1
    if reorders or (not has_changeovers and draw(rng, 4)):
        return _JOB
    return _STYLES[draw(rng, len(_STYLES))]


@helper
def _same_product(
    shop: Shop, jobs: Records, position: int, direction: int, skips: int, by_campaign: bool
) -> int:
    """The position of a job of the same product, past some jobs or campaigns of it; or −1."""
    product = _product(shop, jobs, position)
    other = position
    for _ in range(skips + 1):
        if by_campaign:
            other = _campaign_end(shop, jobs, other, direction)
        other += direction
        while 0 <= other < len(jobs) and _product(shop, jobs, other) != product:
            other += direction
        if not 0 <= other < len(jobs) or abs(other - position) >= _SCAN:
            return -1
    return other


@helper
def _nearby(
    shop: Shop, jobs: Records, machine: int, position: int, direction: int, rng: Ints
) -> int:
    """A job of a machine a few campaigns away, mostly the last of its campaign; or −1."""
    campaigns = 1 + draw(rng, 1 + draw(rng, 1 + draw(rng, _REACH)))
    for passed in range(campaigns):
        start = _next_on(jobs, machine, position, direction, _SCAN)
        if start < 0:
            return position if passed else -1
        position = _campaign_end(shop, jobs, start, direction)
    if draw(rng, 5):
        return position
    inside = start + direction * draw(rng, abs(position - start) + 1)
    return _next_on(jobs, machine, inside - direction, direction, _SCAN)


@helper
def _any_machine(shop: Shop, job_type: int, rng: Ints) -> int:
    """A random machine, most likely one that can run the job."""
    machine = 0
    for _ in range(len(shop.machines)):
        machine = draw(rng, len(shop.machines))
        if shop.options[job_type, machine].duration:
            break
    return machine


@helper
def _can_run(shop: Shop, jobs: Records, segment: Ints, machine: int) -> bool:
    able = True
    for position in segment:
        able &= shop.options[jobs[position].job_type, machine].duration > 0
    return able


@helper
def propose(shop: Shop, jobs: Records, move: Move) -> tuple[int, int]:
    """Draws a move, and gives the first and the last position of its stretch; or (0, −1)."""
    rng = move.rng
    if shop.end > 1 and 3 * draw(rng, len(jobs)) < 2 * len(shop.products):
        return _rechain(shop, jobs, move)
    # Unlike jobs of one product often trade places, since their order sets all their deadlines.
    reorders = draw(rng, 3 * len(jobs)) < len(shop.types) - len(shop.products)
    kind = _SWAP_OWN if reorders else _KINDS[draw(rng, len(_KINDS))]
    direction = 2 * draw(rng, 2) - 1
    style = _style(shop, rng, reorders)
    size = _segment(shop, jobs, draw(rng, len(jobs)), move.segments[0], style)
    moved = move.segments[0][:size]
    edge = moved[size - 1] if direction > 0 else moved[0]
    machine = receiver = jobs[edge].machine

    is_own = kind in (_JOIN, _SWAP_OWN)
    is_swap = kind in (_SWAP_OWN, _SWAP)
    if is_own:
        skips = draw(rng, 1 + draw(rng, 8 if reorders else 4))
        target = _same_product(shop, jobs, edge, direction, skips, not reorders)
        receiver = jobs[target].machine
    else:
        if draw(rng, 2):
            receiver = _any_machine(shop, jobs[edge].job_type, rng)
        target = _nearby(shop, jobs, receiver, edge, direction, rng)
    if target < 0:  # a machine without a job nearby can still take the segment
        target = edge + direction
        is_swap = False
        if is_own or receiver == machine or not 0 <= target < len(jobs):
            return _NO_MOVE

    count = 0
    if is_swap:
        count = _segment(shop, jobs, target, move.segments[1], _style(shop, rng, reorders))
    swapped = move.segments[1][:count]
    last = max(moved[size - 1], target)
    if is_swap:
        target = swapped[0]
        last = max(moved[size - 1], swapped[count - 1])
        if receiver == machine and target <= moved[size - 1] and moved[0] <= swapped[count - 1]:
            return _NO_MOVE  # they overlap
    if not (_can_run(shop, jobs, moved, receiver) and _can_run(shop, jobs, swapped, machine)):
        return _NO_MOVE
    first = min(moved[0], target)
    behind = draw(rng, 2) > 0 if kind == _JOIN else direction > 0
    _rearrange(jobs, move, first, last, moved, swapped, target, receiver, behind)
    return first, last


@helper
def _link(shop: Shop, jobs: Records, one: int, other: int, machine: int) -> float:
    """How dear the changeover between the jobs at two positions is, if they follow each other in
    the list. It is only a guide, so time and cost are simply added."""
    if one < 0 or other < 0:
        return 0.0
    before = _product(shop, jobs, one if shop.forward else other)
    after = _product(shop, jobs, other if shop.forward else one)
    changeover = shop.changeovers[shop.machines[machine].table, np.uint64(before), np.uint64(after)]
    return changeover.time + changeover.cost


@helper
def _rechain(shop: Shop, jobs: Records, move: Move) -> tuple[int, int]:
    """Puts a segment behind a job that suits its first, and ends it where that suits best.

    Where most products are made only once, a random move makes three dear changeovers, and is
    hardly ever accepted.
    """
    rng = move.rng
    limit = _GAP * len(shop.machines)
    start = draw(rng, len(jobs))
    machine = jobs[start].machine
    reach = 2 + draw(rng, _CHAIN_REACH * len(shop.machines))
    low = max(0, start - reach)
    high = min(len(jobs), start + reach)
    previous = _next_on(jobs, machine, start, -1, limit)
    target = -1
    least = np.inf
    for _ in range(1 + draw(rng, _CANDIDATES)):
        other = low + draw(rng, high - low)
        if other not in (start, previous):
            price = _link(shop, jobs, other, start, jobs[other].machine)
            if price < least:
                least = price
                target = other
    if target < 0:
        return _NO_MOVE

    receiver = jobs[target].machine
    following = _next_on(jobs, receiver, target, 1, limit)
    size = 0
    least = np.inf
    position = start
    for count in range(1 + draw(rng, _LONGEST_CHAIN)):
        move.segments[0, count] = position
        behind = _next_on(jobs, machine, position, 1, limit)
        price = _link(shop, jobs, position, following, receiver)
        price += _link(shop, jobs, previous, behind, machine)
        price -= _link(shop, jobs, position, behind, machine)
        if price < least:
            least = price
            size = count + 1
        if behind < 0 or behind == target:
            break
        position = behind
    moved = move.segments[0][:size]
    if not _can_run(shop, jobs, moved, receiver):
        return _NO_MOVE
    first = min(start, target)
    last = max(moved[size - 1], target)
    _rearrange(jobs, move, first, last, moved, moved[:0], target, receiver, True)
    return first, last


@helper
def _put(move: Move, at: int, source: int, machine: int) -> int:
    move.source[at] = source
    move.machine[at] = machine
    return at + 1


@helper
def _rearrange(
    jobs: Records,
    move: Move,
    first: int,
    last: int,
    moved: Ints,
    swapped: Ints,
    target: int,
    receiver: int,
    behind: bool,
) -> None:
    """Writes the stretch: ``moved`` goes to ``target``, and ``swapped`` to where it came from.

    ``behind`` says on which side of the target's job it goes, if that job stays.
    """
    at = first
    passed_moved = passed_swapped = 0
    for position in range(first, last + 1):
        stays = True
        if passed_moved < len(moved) and position == moved[passed_moved]:
            if passed_moved == 0:
                for source in swapped:
                    at = _put(move, at, source, jobs[position].machine)
            stays = False
            passed_moved += 1
        elif passed_swapped < len(swapped) and position == swapped[passed_swapped]:
            stays = False
            passed_swapped += 1
        gives_way = position == target and not behind
        if stays and not gives_way:
            at = _put(move, at, position, jobs[position].machine)
        if position == target:
            for source in moved:
                at = _put(move, at, source, receiver)
        if stays and gives_way:
            at = _put(move, at, position, jobs[position].machine)
